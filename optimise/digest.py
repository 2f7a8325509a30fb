"""A name for all that some stored work depends on, the code of soffit included."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..models import Model
from ..reliability.distribution import Distribution


@cache
def _source() -> bytes:
    root = Path(__file__).parents[1]
    files = sorted(
        path for part in ("models", "reliability", "optimise", "studies") for path in (root / part).rglob("*.py")
    )
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).digest()


def digest(*things: Any) -> str:
    found = hashlib.sha256(_source())
    for part in _parts(things):
        found.update(len(part).to_bytes(8) + part)
    return found.hexdigest()


def _parts(thing: Any) -> Iterator[bytes]:
    yield type(thing).__name__.encode()
    if isinstance(thing, Model | type) or hasattr(thing, "__qualname__"):
        yield getattr(thing, "__qualname__", repr(thing)).encode()
    elif isinstance(thing, Distribution):
        yield from _parts(thing._stated)
    elif isinstance(thing, xr.DataTree):
        yield from _parts([{name: each.values for name, each in node.variables.items()} for node in thing.subtree])
    elif isinstance(thing, xr.DataArray):
        yield from _parts([thing.dims, thing.values])
    elif dataclasses.is_dataclass(thing):
        yield from _parts([getattr(thing, each.name) for each in dataclasses.fields(thing)])
    elif isinstance(thing, Mapping):
        yield from _parts(sorted(thing.items(), key=lambda pair: str(pair[0])))
    elif isinstance(thing, list | tuple):
        yield str(len(thing)).encode()
        yield from (part for each in thing for part in _parts(each))
    elif hasattr(thing, "dtype"):
        array = np.asarray(thing)
        yield repr(array.tolist()).encode() if array.dtype == object else repr(array.shape).encode() + array.tobytes()
    else:
        yield repr(thing).encode()
