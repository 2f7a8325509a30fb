"""Keeping the compiled formulas of soffit's own models on disk, while a study runs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from ...models.model import COMPILER, Model
from ...reliability.compiling.kernels import Kernel

_FEW = 64  # members. Unless their formula is costly, they are worked out sooner than optimised code is compiled
_OF_A_LAYOUT = ("technique", "pattern")  # choices in which winners differ, so one compiled formula serves them all


@cache
def _disk_cached(formula: Callable[..., Any]) -> Callable[..., Any]:
    kernel = Kernel(formula, ("model", "choices"))

    def call(model: Model, choices: Any, numbers: dict[str, Any]) -> Any:
        # The code 0 is "none", which leaves most of a formula out.
        numbers = numbers | {name: code for name, code in choices if name in _OF_A_LAYOUT and code}
        choices = tuple(pair for pair in choices if pair[0] not in numbers)
        is_few = all(np.size(each) <= _FEW for each in numbers.values()) and not model.formulas.sampled_with
        return (kernel.light if is_few else kernel.optimised)(model, choices, numbers)

    return call


@contextmanager
def caching_formulas_on_disk() -> Iterator[None]:
    """Within it, a model that is called on plain numbers runs as a `Kernel`."""
    token = COMPILER.set(_disk_cached)
    try:
        yield
    finally:
        COMPILER.reset(token)
