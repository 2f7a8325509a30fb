"""What the `soffit` command does to finish sooner, and a library may not do to the program that imports it.

A worker encodes the result as netCDF while the report is drawn. It imports this module, which does not need JAX.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import TYPE_CHECKING

from .memory import reuse_freed_memory
from .worker import Worker

if TYPE_CHECKING:
    import xarray as xr

_on_exit: list[ExitStack] = []


@contextmanager
def as_own_process() -> Iterator[None]:
    """Within it, `start_up` may treat the process as soffit's own."""
    reuse_freed_memory()
    with ExitStack() as stack:
        _on_exit.append(stack)
        try:
            yield
        finally:
            _on_exit.clear()
            start_up.cache_clear()


@cache
def start_up() -> Worker | None:
    """Prepare for a command that writes a result. Returns the worker that is to encode it, if there is one."""
    if not _on_exit:
        return None
    has_spare_core = (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1) > 1
    worker = _on_exit[0].enter_context(Worker(f"{__name__}:prepare_worker")) if has_spare_core else None
    with _hidden("dask.array", "pint"):
        _first_tree()
    return worker


@contextmanager
def _hidden(*modules: str) -> Iterator[None]:
    """xarray looks once for the arrays of Dask and Pint, and imports them in half a second. soffit gives it neither.

    Should some release of xarray insist on one of these `modules`, it imports that later, and only time is lost.
    """
    hidden = [name for name in modules if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        with suppress(ImportError):
            yield
    finally:
        for name in hidden:
            del sys.modules[name]


def _first_tree() -> "xr.DataTree":
    import xarray as xr

    return xr.DataTree(xr.Dataset(coords={"row": [0]}))


def prepare_worker() -> None:
    """Import all that `netcdf_bytes` needs."""
    with _hidden("dask.array", "pint"):
        _first_tree()
    netcdf_bytes(_first_tree())


def netcdf_bytes(stored: "xr.DataTree") -> bytes:
    """The file that holds a tree of `stored` groups; empty if it must be written in the usual way."""
    with _hidden("distributed"):  # xarray asks it which locks to use
        return bytes(stored.to_netcdf(engine="h5netcdf"))
    return b""
