"""Sweeps of β by the whole command, from the start of Python to the report: by FORM, and by the default simulation."""

import tempfile
from pathlib import Path

from measure import measured

from soffit.studies.bundled import example_path

AXES = """[sweep]
method = "{method}"
d = {{ from = "150 mm", to = "300 mm", count = 100 }}
variable = {{ from = "50 kN", to = "400 kN", count = 100 }}
fc = {{ from = "25 MPa", to = "45 MPa", count = {strengths} }}
"""
PROGRAM = "from soffit.studies.cli import main; main()"

for method, strengths in (("form", 100), ("conditional", 10)):
    with tempfile.TemporaryDirectory() as cache:
        study = example_path("sweep").read_text("utf-8").split("[sweep]")[0]
        Path(cache, "wide.toml").write_text(study + AXES.format(method=method, strengths=strengths), "utf-8")
        seconds, megabytes, _ = measured("-c", PROGRAM, "run", "wide.toml", cache=cache)
        print(f"{10_000 * strengths:,} β by {method}, empty caches: {seconds:.0f} s, {megabytes:.0f} MB", flush=True)
