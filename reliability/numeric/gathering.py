"""Jobs that take turns, so that their like requests are served together.

One small solve leaves most lanes of a kernel idle, and costs as much Python as a large one. Each job here is plain code
on a thread of its own, which waits at a request until the others have made theirs. Only one runs at any time.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from contextvars import copy_context
from queue import SimpleQueue
from threading import Thread, current_thread
from typing import Any, NamedTuple, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class _Request(NamedTuple):
    serve: Callable[[list[Any]], list[Any]]
    kind: Hashable
    item: Any
    answer: Future[Any]


class _Turn(Thread):
    """One job. Whenever it stops it posts its request, or None at its end."""

    def __init__(self, job: Callable[[Any], Any], item: Any) -> None:
        super().__init__(daemon=True)
        self.posted, self.outcome = SimpleQueue[_Request | None](), Future[Any]()
        self.is_cancelled, self._given = False, (job, item)
        self._variables = copy_context()

    def run(self) -> None:
        try:
            self._variables.run(_settle, self.outcome, *self._given)
        except BaseException as error:
            self.outcome.set_exception(error)
        self.posted.put(None)


def gathered(serve: Callable[[list[Item]], list[Result]], item: Item, kind: Callable[[Item], Hashable]) -> Result:
    """What `serve` gives for an `item`. Within `in_turns`, it gets the items of all jobs that are of one `kind`.

    The result for an item must not depend on the others.
    """
    if not isinstance(turn := current_thread(), _Turn):
        return serve([item])[0]
    turn.posted.put(request := _Request(serve, kind(item), item, Future()))
    if turn.is_cancelled:
        raise CancelledError
    return request.answer.result()


def in_turns(job: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Map a `job` over some `items` in order, and serve together what the jobs ask of `gathered`."""
    turns, waiting = [_Turn(job, item) for item in items], dict[_Turn, _Request | None]()
    try:
        for turn in turns:
            turn.start()
            waiting[turn] = turn.posted.get()
        while requests := {turn: each for turn, each in waiting.items() if each is not None}:
            for turn, answer in _served(requests).items():
                _settle(requests[turn].answer, Future.result, answer)
                waiting[turn] = turn.posted.get()
    finally:  # after an interrupt, no job is left waiting
        for turn in turns:
            turn.is_cancelled = True
            for request in filter(None, [waiting.get(turn), None if turn.posted.empty() else turn.posted.get()]):
                request.answer.cancel()
    return [turn.outcome.result() for turn in turns]


def _served(requests: dict[_Turn, _Request]) -> dict[_Turn, Future[Any]]:
    alike, answers = defaultdict(list), {turn: Future[Any]() for turn in requests}
    for turn, request in requests.items():
        alike[request.serve, request.kind].append(turn)
    for (serve, _), turns in alike.items():
        with suppress(Exception):
            for turn, result in zip(turns, serve([requests[each].item for each in turns]), strict=True):
                answers[turn].set_result(result)
        # The fault of one item is raised in its own job, and spoils no other.
        for turn in (each for each in turns if not answers[each].done()):
            _settle(answers[turn], lambda item, serve=serve: serve([item])[0], requests[turn].item)
    return answers


def _settle(future: Future[Any], function: Callable[..., Any], argument: Any) -> None:
    try:
        future.set_result(function(argument))
    except Exception as error:
        future.set_exception(error)
