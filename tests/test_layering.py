import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {"models": set(), "reliability": set(), "optimise": {"models", "reliability"}}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_those_below_it(package):
    imported = set()
    for path in (ROOT / package).rglob("*.py"):
        depth = len(path.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == depth:
                imported |= {node.module.split(".")[0]} if node.module else {alias.name for alias in node.names}
            elif isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
                assert "soffit" not in ast.unparse(node), f"{path} must import relatively"
    assert imported <= MAY_IMPORT[package]


@pytest.mark.parametrize(
    ("program", "unwanted"),
    [
        (
            "from soffit.reliability import *; form(Problem(lambda x: 3 - x, {'x': Normal(0, 1)}))",
            "pymc optuna matplotlib",
        ),
        ("import soffit.studies.cli", "jax xarray"),
        (
            "from soffit.studies import bundled, study_reading; study_reading.read_study(bundled.example_path('slab'))",
            "xarray pandas pint",
        ),
    ],
)
def test_heavy_libraries_load_only_when_needed(program, unwanted):
    listing = f"{program}; import sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", listing], capture_output=True, text=True, check=True).stdout.split()
    assert not set(unwanted.split()) & set(loaded)
