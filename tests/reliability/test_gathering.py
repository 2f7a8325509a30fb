"""Jobs that take turns get their own answers and their own errors, and none is left behind."""

import threading

import pytest

from soffit.reliability.numeric.gathering import gathered, in_turns


def parity(number):
    return number % 2


def test_like_requests_are_served_together_and_each_job_gets_its_own():
    batches = []

    def squares(numbers):
        batches.append(numbers)
        return [number**2 for number in numbers]

    def job(number):
        return [gathered(squares, number + step, parity) for step in range(number)]

    assert in_turns(job, range(4)) == [[], [1], [4, 9], [9, 16, 25]]
    assert sorted(batches) == [[1, 3], [2], [3], [4], [5]]
    assert job(2) == [4, 9]


def test_one_bad_request_spoils_no_other():
    def job(number):
        try:
            return gathered(reciprocals, number, parity)
        except ZeroDivisionError:
            return "refused"

    def reciprocals(numbers):
        return [1 / number for number in numbers]

    assert in_turns(job, [2, 0, 4]) == [0.5, "refused", 0.25]
    with pytest.raises(ZeroDivisionError):
        in_turns(lambda number: gathered(reciprocals, number, parity), [2, 0, 4])


def test_an_interrupt_ends_every_job():
    threads = []

    def interrupted(_):
        raise KeyboardInterrupt

    def job(number):
        threads.append(threading.current_thread())
        return gathered(interrupted, number, parity)

    with pytest.raises(KeyboardInterrupt):
        in_turns(job, range(3))
    for thread in threads:
        thread.join(60)
    assert [thread.is_alive() for thread in threads] == [False] * 3
