"""Work on a report that is begun while the last stages run. No result depends on it."""

from collections.abc import Mapping
from functools import partial
from importlib import import_module

import xarray as xr

from ..execution.delegating import begun
from ..execution.worker import Worker


def import_for_drawing(worker: Worker) -> None:
    """For as long as a `worker` is busy, import what the drawing of a layout and the figures of a report need."""
    for name in (".report", "ezdxf", "matplotlib", "matplotlib.figure", "matplotlib.backends.backend_svg"):
        if not worker.is_idle:
            import_module(name, __package__)


def draw_ahead(worker: Worker, system: str, groups: Mapping[str, xr.DataTree]) -> None:
    """Have an idle `worker` draw the figures of some finished `groups` in a `system` of units. They are then kept."""
    drawn = {name: groups[name] for name in ("search", "sensitivity") if name in groups}
    if drawn and worker.is_idle:
        begun(partial(_draw, xr.DataTree(xr.Dataset(attrs={"unit_system": system}), drawn)), worker)


def _draw(unfinished: xr.DataTree) -> None:
    from .report import render

    render(unfinished, "ahead.html")
