"""Fits, sensitivities and figures, kept on disk for a run in which nothing that they depend on has changed."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from ...reliability.compiling.cache_keys import lasting_digest
from ...reliability.compiling.disk_cache import STAGE, read_entry, write_entry
from .delegating import delegated
from .environment import environment
from .worker import Worker

Result = TypeVar("Result")


def remembered(job: Callable[[], Result], worker: Worker | None = None) -> Callable[[], Result]:
    """As `delegated`, but a `job` that has been done before, on the same values and code, is not done again.

    The job must be a `partial` that holds all that it reads. One that holds a user's own code is always done.
    """
    if (key := lasting_digest(job, environment())) is None:
        return job
    if (stored := read_entry(STAGE, key)) is not None:
        with suppress(Exception):  # it was pickled with another release of some library
            earlier = pickle.loads(stored)
            return lambda: earlier
    result = delegated(job, worker)

    def kept() -> Result:
        write_entry(STAGE, key, pickle.dumps(found := result()))
        return found

    return kept
