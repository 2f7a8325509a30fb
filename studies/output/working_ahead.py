"""Work on a report that is begun while the last stages run. No result depends on it."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from importlib import import_module

import xarray as xr

from ..execution.delegating import begun
from ..execution.worker import Worker


def draw_ahead(worker: Worker, system: str, groups: Mapping[str, xr.DataTree]) -> None:
    """Draw the figures of some finished `groups` in a `system` of units, to be kept. An idle `worker` does it."""
    if not (drawn := {name: groups[name] for name in ("search", "sensitivity") if name in groups}):
        return
    job = partial(_draw, xr.DataTree(xr.Dataset(attrs={"unit_system": system}), drawn))
    if worker.is_idle:
        begun(job, worker)
        return
    with suppress(Exception):  # the report meets the fault again
        job()
    if "search" in drawn and not worker.is_idle:
        import_module("ezdxf")


def _draw(unfinished: xr.DataTree) -> None:
    from .report import render

    render(unfinished, "ahead.html")
