"""Results on disk: netCDF with a format version, replaced whole or not at all."""

import json
import os
import platform
import tempfile
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .errors import InputError
from .older_results import completed
from .row_export import write_columns, write_rows

FORMAT_VERSION = 1
_MOST_LINES = 100_000  # of sweep.csv
_LIBRARIES = ("soffit", "jax", "numpy", "scipy", "xarray", "pymc", "nutpie", "optuna")
# netCDF attributes hold only text and numbers. Others are stored as JSON, and this attribute lists their names.
_AS_JSON = "json_attributes"


class Result(xr.DataTree):
    """In a notebook, its verdict, warnings and findings stand above its groups."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        from .report import render

        summary = ""
        # A tree that was cut down may lack what the summary reads.
        with suppress(KeyError, ValueError, TypeError):
            summary = render(self, "notebook.html") if "format_version" in self.attrs else ""
        return summary + super()._repr_html_()


def new_result(kind: str, groups: Mapping[str, xr.DataTree], **attributes: Any) -> xr.DataTree:
    versions = {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}
    root = xr.Dataset(attrs={"format_version": FORMAT_VERSION, "kind": kind, "versions": versions, **attributes})
    return Result(root, groups)


def _encoded(attributes: Mapping[Any, Any]) -> dict[Any, Any]:
    def is_plain(value: Any) -> bool:
        return isinstance(value, str | int | float | np.number | np.ndarray) and not isinstance(value, bool)

    others = {
        name: json.dumps(value, default=lambda x: x.tolist())
        for name, value in attributes.items()
        if not is_plain(value)
    }
    return {**attributes, **others, **({_AS_JSON: json.dumps(list(others))} if others else {})}


def _decoded(attributes: Mapping[Any, Any]) -> dict[Any, Any]:
    plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in attributes.items()}
    return plain | {name: json.loads(plain[name]) for name in json.loads(plain.pop(_AS_JSON, "[]"))}


def _with_attributes(result: xr.DataTree, convert: Callable[[Mapping[Any, Any]], dict[Any, Any]]) -> xr.DataTree:
    groups = {node.path: node.to_dataset(inherit=False).copy() for node in result.subtree}
    for group in groups.values():
        group.attrs = convert(group.attrs)
        for variable in group.variables.values():
            variable.attrs, variable.encoding = convert(variable.attrs), {}
    return Result.from_dict(groups)


def _netcdf_writer(result: xr.DataTree) -> Callable[[Path], Any]:
    stored = _with_attributes(result, _encoded)
    stored.attrs.setdefault("format_version", FORMAT_VERSION)
    return lambda path: stored.to_netcdf(path, engine="h5netcdf")


def save(result: xr.DataTree, path: str | os.PathLike[str]) -> None:
    """Write a result so that `load` gives it back, with attributes such as None, True or a dict."""
    _replace({Path(path): _netcdf_writer(result)})


def load(path: str | os.PathLike[str]) -> xr.DataTree:
    """Read a result.nc whole, and close it."""
    if not os.path.isfile(path):
        raise InputError(f"{path}: there is no such file; give the path of a result.nc")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            stored = opened.load()
    except (OSError, ValueError, KeyError):
        raise InputError(f"{path}: this is not a readable result; run the study again to replace it") from None
    found = stored.attrs.get("format_version")
    if not isinstance(found, int | np.integer):
        raise InputError(f"{path}: this netCDF file has no format version, so soffit did not write it")
    if found > FORMAT_VERSION:
        raise InputError(
            f"{path}: its format version is {found}, and this soffit reads up to {FORMAT_VERSION}; upgrade"
        )
    return completed(_with_attributes(stored, _decoded))


def prepare_folder(folder: Path) -> None:
    """Find out before a long run, and without leaving a folder behind, whether its result can be written."""
    existing = next(each for each in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(each))
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write a folder here ({error.strerror}); choose another with --out"
        ) from None


def write_folder(result: xr.DataTree, folder: Path) -> None:
    from .report import render

    page = render(result)
    writers = {"result.nc": _netcdf_writer(result), "report.html": lambda path: path.write_text(page, "utf-8")}
    if result.attrs["kind"] != "study":
        writers["rows.csv"] = lambda path: write_rows(result, path)
    for name, group in result.children.items():
        if name == "schedule" or (name == "sweep" and group["status"].size <= _MOST_LINES):
            writers[f"{name}.csv"] = partial(write_columns, group.to_dataset())
    _replace({folder / name: write for name, write in writers.items()})
    if "sweep" in result.children and "sweep.csv" not in writers:
        with suppress(OSError):  # it would pass for this sweep's
            (folder / "sweep.csv").unlink()


def rebuild_report(path: Path, folder: Path | None) -> Path:
    from .report import render

    result = load(path)
    if "kind" not in result.attrs:
        raise InputError(f"{path}: this is not the whole result of a command, so it has no report")
    page, target = render(result), (folder or path.parent) / "report.html"
    _replace({target: lambda draft: draft.write_text(page, "utf-8")})
    return target


def _replace(writers: Mapping[Path, Callable[[Path], Any]]) -> None:
    """No file is replaced until all are written."""
    drafts = {path: path.with_name(f".{path.name}.{uuid.uuid4().hex}") for path in writers}
    path = next(iter(writers))
    try:
        for path, write in writers.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.is_dir():
                raise IsADirectoryError(0, "it is a folder")
            write(drafts[path])
            with drafts[path].open("r+b") as written:
                os.fsync(written.fileno())
        for path, draft in drafts.items():
            os.replace(draft, path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot write it ({error.strerror or error}); close it if it is open, or write elsewhere"
        ) from None
    finally:
        for draft in drafts.values():
            if os.path.exists(draft):
                draft.unlink()
