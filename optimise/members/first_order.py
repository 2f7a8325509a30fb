"""FORM's quick search on the members of a situation, together with those of other jobs that wait for the same."""

from collections.abc import Hashable
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import numpy as np

from ...reliability.approximation.batched_beta import Indices, indices
from ...reliability.numeric.gathering import gathered
from ...reliability.problems.cases import SEARCH_UP_TO, Cases
from .situation import Situation


class _Members(NamedTuple):
    leaves: list[Any]  # a number, a value for each member, or a table with two axes
    structure: Any
    size: int
    reported: bool


def quick_indices(situation: Situation, count: int = 1, reported: bool = False) -> Indices:
    """Solve the `count` members of a `situation`, whose modes are known.

    A solver within a model hides its kinks, such as whether a beam's bars yield, and β may then be far too high. If it
    is to be `reported`, such a model is searched from scattered starts too.
    """
    return gathered(_solved, _Members(*jax.tree.flatten(situation), count, reported), _kind)


def _kind(members: _Members) -> Hashable:
    """All that decides the structure of the problem: the tables, and which inputs are left out."""
    traits = [
        id(leaf)
        if getattr(leaf, "ndim", 0) > 1
        else bool(np.isnan(leaf).all() if isinstance(leaf, np.ndarray) else leaf != leaf)
        for leaf in members.leaves
    ]
    return members.structure, tuple(traits), members.reported


def _solved(groups: list[_Members]) -> list[Indices]:
    sizes = [each.size for each in groups]
    if sum(sizes) > SEARCH_UP_TO and len(groups) > 1:  # so many would be compiled anew
        return _solved(groups[: len(groups) // 2]) + _solved(groups[len(groups) // 2 :])
    leaves = [_joined(each, sizes) for each in zip(*(group.leaves for group in groups), strict=True)]
    cases = Cases(jax.tree.unflatten(groups[0].structure, leaves).labelled("member").problem())
    found = indices(cases, audited=groups[0].reported and not all(mode.complete for mode in cases.compiled.modes))
    # Members that differ in nothing that the limit state reads are one case.
    found = Indices(*(np.broadcast_to(field, (sum(sizes), *field.shape[1:])) for field in found))
    return [Indices(*(field[start:end] for field in found)) for start, end in pairwise(np.cumsum([0, *sizes]))]


def _joined(values: tuple[Any, ...], sizes: list[int]) -> Any:
    first, axes = values[0], {getattr(each, "ndim", 0) for each in values}
    if len(values) == 1 or axes == {2} or (axes == {0} and all(each == first or each != each for each in values)):
        return first
    return np.concatenate([np.full(size, each, float) for each, size in zip(values, sizes, strict=True)])
