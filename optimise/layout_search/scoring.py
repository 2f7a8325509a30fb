"""How layouts fare: their material, their checks and their reliability, worked out in batches."""

import math
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...models.arrays import Value
from ...models.exceptions import MemberError
from ...models.model import Member
from ...reliability.approximation.batched_beta import margins_at, planes_at
from ...reliability.compiling.kernels import Kernel, kernel_for
from ...reliability.compiling.packing import Packed, packed
from ...reliability.numeric.runtime import IN_BULK
from ...reliability.problems.cases import Cases
from ..members.first_order import quick_indices
from ..members.materials import CONCRETE, Item, Pricing
from ..members.situation import Situation
from ..techniques.technique import Pick, Technique
from .layouts import Layouts

GAIN, RELIABILITY, DESIGN = "gain within the tests", "reliability index", "design check: "
TOLERANCE = 1e-9
_PROBED_TOGETHER = 1024
_MANY = 20_000  # layouts, which in a long schedule repay a kernel that prices them by rows
_SMALL = 256  # layouts in a call, for the many small batches


def with_layout(technique: Technique, bare: Situation, pick: Pick) -> tuple[Situation, Member]:
    """The `bare` member with the layouts that `pick` chooses of a `technique`, and its inputs as designed."""
    situation = bare.changed(**technique.inputs(bare, pick))
    return situation, bare.model.member(bare.model.design_inputs(situation.design_inputs))


def take_off(technique: Technique, pricing: Pricing, bare: Situation, pick: Pick) -> tuple[Value, Value]:
    """The objective, and the concrete, which parts layouts that are equal in it."""
    items = technique.items(bare, with_layout(technique, bare, pick)[1], pick)
    concrete = sum(item.amount("volume") for item in items if item.material == CONCRETE)
    return pricing.total(pricing.objective, items), concrete


def demands(technique: Technique, bare: Situation, pick: Pick) -> dict[tuple[int, str, str], tuple[Value, Value]]:
    """Each check's value and limit, under its position, name and unit. The bound on the gain is left at 1."""
    situation, x = with_layout(technique, bare, pick)
    model, unit = bare.model, bare.model.family.result.unit
    modes = model.design(**situation.member, **situation.factors).modes
    found: list[Any] = [(DESIGN + mode, situation.design_load, modes[mode], unit) for mode in bare.modes]
    found += [*situation.checks().values(), *technique.limits(x, pick)]
    if "n_perimeters" in model.inputs or "fco" in model.inputs:
        after, before = model(**situation.member), model(**bare.member)
        found.append((GAIN, after.governing / before.governing, 1.0, ""))
    return {(i, name, unit): (value, limit) for i, (name, value, limit, unit) in enumerate(found)}


def margins(technique: Technique, bare: Situation, pick: Pick, points: Array) -> Array:
    """Each mode's margin with one layout, at its own row of standard normal `points`."""
    return margins_at(with_layout(technique, bare, pick)[0].problem(), points)


def _spread(found: Any, pick: Pick) -> Any:
    return jax.tree.map(lambda value: jnp.broadcast_to(value, next(iter(pick.values())).shape), found)


def _price(technique: Technique, pricing: Pricing, member: Packed[Situation], pick: Pick) -> tuple[Array, ...]:
    x = with_layout(technique, bare := member.opened(), pick)[1]
    broken = reduce(jnp.logical_or, [rule.broken for rule in bare.model.all_rules(x)])
    return _spread((*take_off(technique, pricing, bare, pick), technique.buildable(x, pick) & ~broken), pick)


_priced = kernel_for("technique", "pricing")(_price)


@kernel_for("technique", "pricing", "name")
def _priced_along(
    technique: Technique, pricing: Pricing, name: str, values: Array, member: Packed[Situation], pick: Pick
) -> tuple[Array, ...]:
    """As (layout, value): each layout with all `values` of one choice. What that does not change is worked out once."""

    def along(one: Pick) -> tuple[Array, ...]:
        return jax.vmap(lambda value: _price(technique, pricing, member, {**one, name: value}))(values)

    return jax.vmap(along)(pick)


@kernel_for("technique")
def _checked(technique: Technique, member: Packed[Situation], pick: Pick) -> Any:
    """The keys of the `demands`, and their numbers as (check, 2, layout): each array that is returned costs time."""
    found = _spread(demands(technique, member.opened(), pick), pick)
    return dict.fromkeys(found), jnp.array(list(found.values()))


@kernel_for("technique")
def _described(technique: Technique, member: Packed[Situation], pick: Pick) -> Any:
    """The inputs that the layouts set, and the sizes of their items under all else that describes each."""
    bare = member.opened()
    items = technique.items(bare, with_layout(technique, bare, pick)[1], pick)
    sizes = {(at, item.name, item.material, tuple(item.products)): item[2:6] for at, item in enumerate(items)}
    return _spread((technique.inputs(bare, pick), sizes), pick)


@kernel_for("technique")
def _margins(technique: Technique, points: Array, member: Packed[Situation], pick: Pick) -> Array:
    return jax.vmap(lambda one: margins(technique, member.opened(), one, points))(pick)


class Solved(NamedTuple):
    """FORM's result for one layout: β of the system, and each mode's β and unit normal."""

    beta: float
    mode_beta: np.ndarray
    normal: np.ndarray  # (mode, variable)


class Scores:
    """Without a target, which is then NaN, the checks alone decide."""

    def __init__(self, layouts: Layouts, target: float, modes: tuple[str, ...]) -> None:
        self.layouts, self.target, self.technique = layouts, target, layouts.technique
        self.aims = bool(np.isfinite(target))
        self.bare = replace(layouts.bare, modes=modes, batched=self.aims).with_fixed_structure()
        # Kernels that need no scatter are given none, and so serve every error and target.
        plain = replace(self.bare, scatter={}, error=None, mode_errors={}, correlation={}, batched=False)
        self._plain, self._with_modes, self._whole = map(packed, (replace(plain, modes=()), plain, self.bare))
        self._ones: dict[int, Situation] = {}
        self.solved: dict[int, Solved] = {}
        self._excused: tuple[str, ...] = ()

    def excusing(self, checks: Iterable[str]) -> "Scores":
        """The same scores, without the checks of these names."""
        twin = copy(self)
        twin._excused = (*self._excused, *checks)
        return twin

    def _compiled(self, kernel: Kernel) -> Callable[..., Any]:
        is_cheap = self.layouts.alone and self.technique.quick_to_score and not self.bare.model.formulas.sampled_with
        return kernel.light if is_cheap else kernel.optimised

    def _in_lanes(
        self, kernel: Callable[..., Any], bare: Packed, numbers: np.ndarray, width: int = 0, axis: int = 0
    ) -> Any:
        """Calls have one width, so that each kernel compiles once. The layouts lie along this `axis` of its results."""
        width = width or self.technique.lanes
        starts = range(0, max(len(numbers), 1), width)
        pick = self.layouts.pick(numbers if len(numbers) else np.zeros(1, int))
        parts = [kernel(bare, {name: _filled(x[at : at + width], width) for name, x in pick.items()}) for at in starts]

        def joined(*arrays: Array) -> np.ndarray:
            whole = np.concatenate([np.asarray(each) for each in arrays], axis)
            return whole[..., : len(numbers)] if axis else whole[: len(numbers)]

        return jax.tree.map(joined, *parts)

    def priced(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The objective, which is infinite for a layout that cannot be built, and the concrete."""
        layouts, fixed = self.layouts, (self.technique, self.layouts.pricing)
        if IN_BULK.get() and layouts.is_every(numbers) and layouts.size >= _MANY:
            last, count = list(layouts.choices)[-1], layouts.shape[-1]
            kernel = partial(_priced_along.optimised, *fixed, last, layouts.pick(np.arange(count))[last])
            found = self._in_lanes(kernel, self._plain, numbers[::count])
        else:
            found = self._in_lanes(partial(_priced.optimised, *fixed), self._plain, numbers)
        objective, concrete, buildable = map(np.ravel, found)
        # Equal amounts must compare as equal, however they were multiplied out.
        fraction, power = np.frexp(objective)
        return np.where(buildable & np.isfinite(objective), np.ldexp(fraction.round(10), power), np.inf), concrete

    def checks(self, numbers: np.ndarray) -> dict[tuple[str, str], tuple[np.ndarray, np.ndarray]]:
        """By name and unit, the value and limit of each check in force but reliability. NaN does not apply."""
        kernel, found = partial(self._compiled(_checked), self.technique), {}
        keys, pairs = self._in_lanes(kernel, self._with_modes, numbers, axis=-1)
        for (_, name, unit), (value, limit) in zip(keys, pairs, strict=True):
            if name == GAIN:
                found[name, unit] = value, limit * self.layouts.max_gain
            elif name.startswith(DESIGN) and self.layouts.code_checks:
                found[name, unit] = value, np.nan_to_num(limit, posinf=np.inf)
            elif not name.startswith(DESIGN):
                found[name, unit] = value, limit
        void = (*self._excused, *[GAIN] * math.isinf(self.layouts.max_gain))
        return {key: pair for key, pair in found.items() if key[0] not in void}

    def utilisations(self, numbers: np.ndarray) -> dict[str, np.ndarray]:
        """A check is met at 1 or less."""
        with np.errstate(all="ignore"):
            return {
                name: np.where(limit < 0, np.inf, x / limit) for (name, _), (x, limit) in self.checks(numbers).items()
            }

    def worst(self, numbers: np.ndarray) -> np.ndarray:
        """The greatest utilisation of each of the layouts with these `numbers`."""
        return reduce(np.fmax, self.utilisations(numbers).values(), np.zeros(len(numbers)))

    def situation(self, numbers: np.ndarray) -> Situation:
        """The member with the layouts of these `numbers`, whose inputs are then arrays."""
        return self.bare.changed(
            **self._in_lanes(partial(self._compiled(_described), self.technique), self._plain, numbers, _SMALL)[0]
        )

    def one(self, number: int) -> Situation:
        """The member with the layout of this `number`."""
        if number not in self._ones:
            listed = self.situation(np.array([number]))
            self._ones[number] = jax.tree.map(lambda x: x.item() if getattr(x, "shape", ()) == (1,) else x, listed)
        return self._ones[number]

    def items(self, numbers: Any) -> list[Item]:
        """With plain numbers for one layout, and arrays for several."""
        each = np.atleast_1d(numbers)
        sizes = self._in_lanes(partial(self._compiled(_described), self.technique), self._plain, each, _SMALL)[1]
        index = self.layouts.pick(numbers).get("product", 0)
        return [
            Item._make((name, material, *(x if np.ndim(numbers) else x.item() for x in own), products, index))
            for (_, name, material, products), own in sizes.items()
        ]

    def reliability(self, numbers: np.ndarray) -> np.ndarray:
        """β of the series system of modes, by FORM's quick search. NaN where it has no answer."""
        new = np.array(sorted(set(numbers.tolist()) - self.solved.keys()), int)
        if len(new):
            found = quick_indices(self.situation(new), len(new))
            self.solved.update(zip(new.tolist(), map(Solved, found.beta, found.mode_beta, found.normal), strict=True))
        return np.array([self.solved[number].beta for number in numbers.tolist()])

    def probe(self, like: int, beta: float) -> np.ndarray:
        """For each mode, the point at this distance towards the design point of a solved layout."""
        return -beta * self.solved[like].normal

    def margins(self, points: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """As (layout, mode): the margins of the layouts with these `numbers`, each mode at its row of `points`.

        β is the distance to the nearest failure, so a layout that fails at a `probe` has less than its distance.
        """
        kernel = partial(self._compiled(_margins), self.technique, points)
        return self._in_lanes(kernel, self._whole, numbers, min(self.technique.lanes, _PROBED_TOGETHER))

    def tangent_planes(self, numbers: np.ndarray) -> Callable[[int, np.ndarray, np.ndarray], tuple[np.ndarray, ...]]:
        """`planes_at` for the layouts with these `numbers`, as a function of the mode, the point and their places."""
        cases = Cases(self.situation(numbers).labelled("layout").problem())
        return partial(planes_at, cases.block(np.arange(len(numbers))))


def _filled(values: np.ndarray, width: int) -> np.ndarray:
    return values if len(values) == width else np.concatenate([values, np.full(width - len(values), values[0])])


def kinds_of_item(layouts: Layouts) -> list[Item]:
    """The items of the first of some `layouts`. All have their names, materials and products."""
    return Scores(layouts, np.nan, ("",)).items(0)


def first_buildable(layouts: Layouts) -> Situation:
    """A member with some layout, by which to tell its kind and its modes. Its numbers mean nothing."""
    scores = Scores(layouts, np.nan, ("",))
    sample = (
        np.random.default_rng(0).integers(layouts.size, size=4096) if layouts.size > 4096 else np.arange(layouts.size)
    )
    buildable = sample[np.isfinite(scores.priced(sample)[0])]
    if not len(buildable):
        raise MemberError(
            "none of these layouts can be built on this member; check the lists against its size and shape"
        )
    return replace(scores.one(int(buildable[0])), modes=())
