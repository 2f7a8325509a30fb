"""Modes of failure that one costly formula gives, so that it is compiled once for all of them.

The limits of a beam's section are such modes: each is the same equilibrium, with a strain at another depth.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

from .arrays import Value, choose
from .model import Member, Model, _resistance

# For each mode by name, whether it is the one that is asked for. The flags may be traced.
Wanted: TypeAlias = Mapping[str, Value]


@dataclass(frozen=True)
class AlikeModes:
    """The `resistance` of some `Formulas`, whose `formula` takes the member and the mode that is wanted, if any.

    Where one is, only its entry of the result need be right.
    """

    formula: Callable[[Member, Wanted | None], Mapping[str, Value]]

    def __call__(self, x: Member, wanted: Wanted | None = None) -> Mapping[str, Value]:
        return self.formula(x, wanted)


def has_alike_modes(model: Model) -> bool:
    """Whether `wanted_resistance` serves this `model`."""
    return isinstance(model.formulas.resistance, AlikeModes)


def wanted_resistance(model: Model, wanted: Wanted, inputs: Mapping[str, Value]) -> Value:
    """A `model`'s resistance in the mode that is `wanted`, for `inputs` that JAX is tracing."""
    narrowed = replace(model.formulas, resistance=partial(model.formulas.resistance, wanted=wanted))  # type: ignore[call-arg]
    # Without its `jit`, whose cache would keep the traced flags.
    found = replace(model, formulas=narrowed)._apply(_resistance.__wrapped__, inputs)  # type: ignore[attr-defined]
    return pick(wanted, found.modes)


def pick(wanted: Wanted, values: Mapping[str, Value]) -> Value:
    """Of the `values` of several modes, that of the one which is `wanted`."""
    first, *others = wanted
    value = values[first]
    for name in others:
        value = choose(wanted[name], values[name], value)
    return value
