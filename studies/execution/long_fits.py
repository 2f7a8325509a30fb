"""Sampling a model error in a worker, which leaves this process's interpreter free to compile meanwhile."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np

from ...reliability.compiling.cache_keys import lasting_digest
from ...reliability.model_errors.convergence import LONG_FITS, Fit
from .worker import Worker, WorkerError


@contextmanager
def while_sampling(start: Callable[[], None], worker: Worker | None) -> Iterator[None]:
    """Within it, the first fit that is not on disk calls `start`. Any `worker` runs the fits."""
    start = cache(start)

    def run(fit: Fit) -> dict[str, np.ndarray]:
        start()
        with suppress(WorkerError):
            if worker is not None and (key := lasting_digest(fit)) and (found := worker.call(_if_alike, fit, key)):
                return found
        return fit()

    token = LONG_FITS.set(run)
    try:
        yield
    finally:
        LONG_FITS.reset(token)


def _if_alike(fit: Fit, key: str) -> dict[str, np.ndarray]:
    """Empty if the code here is not that of the first process, which may have been patched."""
    return fit() if lasting_digest(fit) == key else {}
