"""Layouts in order of their material, with checks and FORM spent only as far as the order is read."""

from collections.abc import Callable, Iterator

import numpy as np

from .scoring import TOLERANCE, Scores

# Called with the stage's name, the work done and the work in all.
Progress = Callable[[str, int, int], None]
_SOLVED_TOGETHER, _MOST_TOGETHER, _HOPEFUL = 256, 2048, 16
_LEAST_RISE = 0.01  # in β, between neighbours on a front


class Ranking:
    """Layouts in order of their objective. Iterating gives the numbers of those that pass, lightest first.

    Args:
        scores: Judges the layouts.
        pool: The numbers of the layouts to rank.
        progress: Is told how far the enumeration has come.
    """

    def __init__(self, scores: Scores, pool: np.ndarray, progress: Progress) -> None:
        objective, concrete = scores.priced(pool)
        order = np.lexsort((concrete, objective))[: np.isfinite(objective).sum()]
        self.scores, self.numbers, self.objective = scores, pool[order], objective[order]
        # Layouts with one rank take the same material.
        self._rank = np.cumsum(np.r_[0, (np.diff(self.objective) > 0) | (np.diff(concrete[order]) > 1e-3)])
        self._worst, self._progress = np.full(len(order), np.nan), progress
        self._margins = np.full(len(order), -np.inf)  # at the last probe of each
        self._like: int | None = None  # the solved layout towards whose design points the others are probed
        self.floor = scores.target  # the β below which a layout is of no interest; the reader may raise it

    def _allowed(self) -> Iterator[np.ndarray]:
        """Positions of those that pass the checks, in runs that part no rank."""
        start = int((~np.isnan(self._worst)).sum())  # judged on an earlier reading
        yield np.flatnonzero(self._worst[:start] <= 1 + TOLERANCE)
        while start < len(self.numbers):
            self._progress("Enumerating", start, len(self.numbers))
            end = self._end_of_rank(
                min(start + 2 * self.scores.technique.lanes - _SOLVED_TOGETHER, len(self.numbers)) - 1
            )
            self._worst[start:end] = self.scores.worst(self.numbers[start:end])
            yield start + np.flatnonzero(self._worst[start:end] <= 1 + TOLERANCE)
            start = end

    def _end_of_rank(self, position: int) -> int:
        return int(np.searchsorted(self._rank, self._rank[position], side="right"))

    def __iter__(self) -> Iterator[int]:
        """Those that reach the floor by FORM; of equal ones, the safest first."""
        # The first batch has only to find a direction in which to probe, and most searches end with the second.
        scores, like, together = self.scores, self._like, 1
        for left in filter(len, self._allowed()):
            if not scores.aims:
                used = [x for name, x in scores.utilisations(self.numbers[left]).items() if name.startswith("design")]
                yield from self.numbers[left[np.lexsort((np.max(used, axis=0), self._rank[left]))]].tolist()
                continue
            while len(left):
                if like is not None and self.floor > 0:
                    self._margins[left] = scores.least_margins(scores.probe(like, self.floor), self.numbers[left])
                    left = left[~(self._margins[left] < 0)]
                if not len(left):
                    break
                end = self._end_of_rank(left[min(together, len(left)) - 1])
                together, floor = 1 if like is None else max(together, _SOLVED_TOGETHER), self.floor
                batch, left = left[left < end], left[left >= end]
                beta = scores.reliability(self.numbers[batch])
                if np.isfinite(beta).any():
                    like = self._like = int(self.numbers[batch[np.nanargmin(abs(beta - max(self.floor, 0)))]])
                for at in np.lexsort((-beta, self._rank[batch])):
                    if beta[at] >= self.floor:
                        yield int(self.numbers[batch[at]])
                # While the floor stays, another probe would rule out few, so the batches grow.
                if len(batch) >= _SOLVED_TOGETHER:
                    together = min(2 * together, _MOST_TOGETHER) if self.floor == floor else _SOLVED_TOGETHER

    def front(self, least: float = -np.inf) -> list[int]:
        """The numbers of the layouts with a β of at `least` this that are notably safer than all lighter ones."""
        kept, steps, self.floor = self.floor, [], least
        for number in self:
            steps.append(number)
            self.floor = self.scores.solved[number].beta + _LEAST_RISE
        self.floor = kept
        return steps

    def nearest_miss(self) -> int:
        """The number of the safest layout that passes the checks, or else of the one that fails them least.

        Checks that no layout can meet, such as the loss of the FRP, have no say in which layout that is.
        """
        if self.scores.aims and (front := self.front(self._nearly_safest())):
            return front[-1]
        used = self.scores.utilisations(self.numbers)
        rules = {name: np.nan_to_num(value) for name, value in used.items() if not name.startswith("design")}
        if hopeless := [name for name, value in rules.items() if (value > 1 + TOLERANCE).all()]:
            otherwise = Ranking(self.scores.excusing(hopeless), self.numbers, self._progress)
            winner = next(iter(otherwise), None)
            return otherwise.nearest_miss() if winner is None else winner
        # A layout that breaks only the design checks shows best how far off the member is.
        breaks_rules = np.max([np.zeros(len(self.numbers)), *rules.values()], axis=0) > 1 + TOLERANCE
        worst = np.fmax.reduce(list(used.values())).round(6)
        return int(self.numbers[np.lexsort((worst, breaks_rules))[0]])

    def _nearly_safest(self) -> float:
        """A β just below that of the layouts which fared best at their probes, from which a front is short."""
        probed = np.flatnonzero(np.isfinite(self._margins))
        hopeful = self.numbers[probed[np.argsort(-self._margins[probed], kind="stable")[:_HOPEFUL]]]
        return np.fmax.reduce(self.scores.reliability(hopeful), initial=-np.inf) - _LEAST_RISE

    def nearly_allowed(self, lighter_than: float) -> list[int]:
        """The numbers of the judged layouts `lighter_than` this objective that pass or nearly do, best first."""
        judged = np.flatnonzero((self.objective < lighter_than) & (self._worst < 1.15))
        return self.numbers[judged[np.argsort(np.maximum(self._worst[judged], 1) - 1e-9 * judged)]].tolist()
