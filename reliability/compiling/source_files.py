"""soffit's own source as it was when it was imported, and whether it has been edited since."""

import hashlib
import operator
import os
import sys
import time
import uuid
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

_FOLDERS = [Path(__file__).parents[2] / part for part in ("models", "reliability", "optimise", "studies")]
_PREFIX = __name__.partition(".")[0] + "."
_COARSEST_CLOCK = 3 * 10**9  # in ns, of any file system

# A file's path, and the time of its last change, its inode and its size.
_Stamp = tuple[str, int, int, int]


def _stamps_in(folder: str | Path) -> Iterator[_Stamp]:
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.endswith(".py"):
                status = entry.stat()
                yield entry.path, max(status.st_mtime_ns, status.st_ctime_ns), status.st_ino, status.st_size
            elif entry.name != "__pycache__" and entry.is_dir():
                yield from _stamps_in(entry.path)


def _stamps() -> list[_Stamp]:
    return sorted(stamp for folder in _FOLDERS if folder.is_dir() for stamp in _stamps_in(folder))


def _digest(stamps: list[_Stamp]) -> bytes:
    if not stamps:  # as in a zip archive: nothing vouches for the code, so no key lasts
        return uuid.uuid4().bytes
    return hashlib.sha256(b"".join(Path(path).read_bytes() for path, *_ in stamps)).digest()


_imported_at, _imported_stamps = time.time_ns(), _stamps()
IMPORTED_SOURCE = _digest(_imported_stamps)
# A file that had only just been written could be written again within the same tick of the clock.
_stamps_suffice = max((stamp[1] for stamp in _imported_stamps), default=_imported_at) < _imported_at - _COARSEST_CLOCK
_vouched_for: list[object] = []  # the specs of the modules that were loaded when the files were last found unchanged


def is_one_source() -> bool:
    """Whether all modules of soffit that are loaded come from the files as they were when it was first imported."""
    # An edit reaches this process only by an import or a reload, and either gives a module a new spec.
    specs = [getattr(sys.modules.get(name), "__spec__", None) for name in _own_names(tuple(sys.modules))]
    if len(specs) != len(_vouched_for) or not all(map(operator.is_, specs, _vouched_for)):
        if not _is_unchanged():
            return False
        _vouched_for[:] = specs
    return True


@lru_cache(maxsize=1)
def _own_names(modules: tuple[str, ...]) -> list[str]:
    return [name for name in modules if name.startswith(_PREFIX)]


def _is_unchanged() -> bool:
    stamps = _stamps()
    return (_stamps_suffice and stamps == _imported_stamps) or _digest(stamps) == IMPORTED_SOURCE
