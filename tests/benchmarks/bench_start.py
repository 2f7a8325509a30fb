"""Whole programs from the start of Python: with empty caches, and then again. Name examples to time only those."""

import sys
import tempfile
from pathlib import Path

from measure import measured

from soffit.studies.bundled import example_names, example_path

FIRST_FORM = """
from soffit.reliability import Gumbel, Lognormal, Problem, form
form(Problem(lambda R, S: R - S, {"R": Lognormal(10, 1.5), "S": Gumbel(4, cov=0.25)}))
"""
COMMAND = "from soffit.studies.cli import main; main()"


def show(name, *runs, cache, status=0):
    found = [measured("-c", *arguments, cache=cache, status=status) for arguments in runs]
    times = ", then ".join(f"{seconds:.1f} s" for seconds, *_ in found)
    print(f"{name}: {times}; {max(megabytes for _, megabytes, _ in found):.0f} MB", flush=True)


with tempfile.TemporaryDirectory() as cache:
    show("first FORM", [FIRST_FORM], [FIRST_FORM], cache=cache)
    show("help", *[[COMMAND, "--help"]] * 2, cache=cache)
    slab = example_path("slab").read_text("utf-8")
    for name, slip in (("a mistyped key", ("[target]", "[targt]")), ("a wrong unit", ('"145 mm"', '"145 kN"'))):
        Path(cache, "bad.toml").write_text(slab.replace(*slip), "utf-8")
        show(name, *[[COMMAND, "run", "bad.toml"]] * 2, cache=cache, status=2)

for name in sys.argv[1:] or example_names():
    with tempfile.TemporaryDirectory() as cache:
        # A folder of its own for each run, so that none resumes from another.
        show(name, *[[COMMAND, "run", "--example", name, "--out", out] for out in ("first", "second")], cache=cache)
        if name == "slab":
            Path(cache, "heavier.toml").write_text(slab.replace('"160 kN"', '"175 kN"'), "utf-8")
            show("slab with other loads", [COMMAND, "run", "heavier.toml"], cache=cache)
