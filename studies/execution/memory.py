"""How a process that is soffit's own manages its memory. This module imports nothing that is slow."""

import ctypes
import gc
import os
import platform

# glibc's settings, by the numbers that `mallopt` knows them by.
_MOST_ARENAS, _LEAST_MAPPED, _MOST_KEPT = -8, -3, -1


def collect_seldom() -> None:
    """Tracing makes millions of small objects that stay alive, and searching them for cycles takes a tenth of a run."""
    gc.set_threshold(1_000_000)


def reuse_freed_memory() -> None:
    """glibc gives each thread a heap of its own, and returns large arrays to the system only to ask for them again."""
    if platform.system() == "Linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for setting, value in (
            (_MOST_ARENAS, max(os.cpu_count() or 1, 2)),
            (_LEAST_MAPPED, 32 * 2**20),
            (_MOST_KEPT, 128 * 2**20),
        ):
            mallopt(setting, value)
