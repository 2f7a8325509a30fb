"""A sweep of a million β values by the whole command, from the start of Python to the report."""

import tempfile
from pathlib import Path

from measure import measured

from soffit.studies.bundled import example_path

AXES = """[sweep]
d = { from = "150 mm", to = "300 mm", count = 100 }
variable = { from = "50 kN", to = "400 kN", count = 100 }
fc = { from = "25 MPa", to = "45 MPa", count = 100 }
"""
PROGRAM = "from soffit.studies.cli import app; app(['run', 'million.toml'])"

with tempfile.TemporaryDirectory() as cache:
    Path(cache, "million.toml").write_text(example_path("sweep").read_text("utf-8").split("[sweep]")[0] + AXES, "utf-8")
    for state in ("empty caches", "again"):
        seconds, megabytes, output = measured("-c", PROGRAM, cache=cache)
        print(f"a million β, {state}: {seconds:.0f} s, {megabytes:.0f} MB", flush=True)
    print(output)
