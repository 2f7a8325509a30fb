"""Long jobs in the command's worker, which leaves this process's interpreter free for other stages meanwhile."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from typing import TypeVar

import numpy as np

from ...reliability.compiling.cache_keys import lasting_digest
from ...reliability.model_errors.convergence import LONG_FITS, Fit
from .formulas import caching_formulas_on_disk
from .worker import Worker, WorkerError

Result = TypeVar("Result")


def delegated(job: Callable[[], Result], worker: Worker | None) -> Callable[[], Result]:
    """Have any `worker` begin a `job`. The function that is returned waits for its result, or else does it here.

    A job stays here if it holds a user's own code, or if the worker's code differs from this process's.
    """
    if worker is None or (answer := begun(job, worker)) is None:
        return cache(job)

    @cache
    def result() -> Result:
        with suppress(WorkerError):
            if found := answer.result():
                return found[0]
        return job()

    return result


def begun(job: Callable[[], Result], worker: Worker) -> Future[list[Result]] | None:
    """The coming result of a `job`, in a list that is empty if the `worker` gives it up. None if it cannot be sent."""
    key = lasting_digest(job)
    return None if key is None else worker.submit(_if_alike, job, key)


@caching_formulas_on_disk()
def _if_alike(job: Callable[[], Result], key: str) -> list[Result]:
    with suppress(Exception):  # the first process then meets the fault itself, and keeps its worker
        if lasting_digest(job) == key:
            return [job()]
    return []


@contextmanager
def while_sampling(start: Callable[[], None], worker: Worker | None) -> Iterator[None]:
    """Within it, the first fit that is not on disk calls `start`. Any `worker` runs the fits."""
    start = cache(start)

    def run(fit: Fit) -> dict[str, np.ndarray]:
        draws = delegated(fit, worker)
        start()
        for name in ("scipy.optimize", "scipy.stats"):  # with which the fit is validated next
            import_module(name)
        return draws()

    token = LONG_FITS.set(run)
    try:
        yield
    finally:
        LONG_FITS.reset(token)
