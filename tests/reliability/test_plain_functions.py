"""A function goes untraced only while all that it reads stays the same. Expected values are closed forms."""

import math
import random
from functools import partial
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from soffit.reliability import Normal, Problem, form
from soffit.reliability.problems import modes
from soffit.reliability.problems.compiled_problem import split
from soffit.reliability.tracing.plain_functions import state_of

LOADED = {"fc": Normal(30, 3), "S": Normal(100, 10)}
K, SETTINGS = 6.0, SimpleNamespace(k=6.0)


def margin_at_means(function):
    compiled, numbers, shared = split(Problem(function, LOADED))
    return float(compiled.system_margin(jnp.zeros(2), compiled.prepare(numbers, shared), shared))


def strength(fc, times=1.0, *, share=1.0):
    return K * times * share * fc


def by_helper(fc, S):
    return strength(fc) - S


def test_an_unchanged_function_is_traced_once_even_if_it_is_made_anew(monkeypatch):
    traced, trace_users = [], modes.trace_users
    monkeypatch.setattr(modes, "trace_users", lambda *given: traced.append(1) or trace_users(*given))
    for k, traces in ((4.25, 1), (4.25, 1), (4.5, 2)):
        assert margin_at_means(lambda fc, S, k=k: k * jnp.abs(fc) - math.e * S) == pytest.approx(30 * k - 100 * math.e)
        assert len(traced) == traces
    with jax.numpy_rank_promotion("raise"):
        margin_at_means(lambda fc, S, k=k: k * jnp.abs(fc) - math.e * S)
    assert len(traced) == 3


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setitem(globals(), "K", 4.0),
        lambda patch: patch.setitem(globals(), "strength", lambda fc: 4.0 * fc),
        lambda patch: patch.setattr(strength, "__defaults__", (2 / 3,)),
        lambda patch: patch.setitem(strength.__kwdefaults__, "share", 2 / 3),
        lambda patch: patch.setattr(strength, "__code__", (lambda fc, times, *, share: 4.0 * fc).__code__),
    ],
)
def test_any_change_to_a_helper_takes_effect(change, monkeypatch):
    assert state_of(by_helper) is not None
    assert margin_at_means(by_helper) == pytest.approx(80)
    change(monkeypatch)
    assert margin_at_means(by_helper) == pytest.approx(20)


def test_any_change_to_its_data_takes_effect(monkeypatch):
    data = {"list": [1.0], "array": np.ones(3), "load": Normal(1, 1)}
    monkeypatch.setattr(math, "half", 1.0, raising=False)

    def margin(k, library, fc, S):
        return k * data["list"][0] * (data["array"] * fc).sum() * data["load"].mean * library.half - S

    function, resistance = partial(margin, 8.0, math), 720
    for change in (
        lambda: data["list"].insert(0, 0.5),
        lambda: data["array"].fill(0.5),
        lambda: data.update(load=Normal(0.5, 1)),
        lambda: setattr(math, "half", 0.5),
    ):
        assert state_of(function) is not None
        assert margin_at_means(function) == pytest.approx(resistance - 100)
        change()
        resistance /= 2
    assert margin_at_means(function) == pytest.approx(resistance - 100)


def test_an_equal_array_does_not_bring_back_a_trace_of_one_that_has_since_changed():
    def with_table(table):
        return lambda fc, S: (table * fc).sum() - S

    first = np.full(64, 1 / 16)
    assert form(Problem(with_table(first), LOADED)).beta == pytest.approx(20 / math.hypot(12, 10))
    first *= 2
    assert form(Problem(with_table(np.full(64, 1 / 16)), LOADED)).beta == pytest.approx(20 / math.hypot(12, 10))


def importing(fc):
    import os

    return os.getpid() * fc


@pytest.mark.parametrize(
    "function",
    [
        importing,
        lambda fc: SETTINGS.k * fc,
        lambda fc: random.random() * fc,
        lambda fc: np.random.default_rng().random() * fc,
        lambda fc: np.loadtxt("k.txt") * fc,
        lambda fc: jnp.load("k.npy") * fc,
        lambda fc: globals()["K"] * fc,
        lambda fc: strength.__globals__["K"] * fc,
        lambda fc, helper=jax.jit(strength): helper(fc),  # noqa: B008
        lambda fc, cells=np.array([SETTINGS]): cells[0].k * fc,  # noqa: B008
    ],
)
def test_whatever_could_change_unseen_is_not_plain(function):
    assert state_of(function) is None


def test_a_library_function_that_is_replaced_is_not_plain(monkeypatch):
    monkeypatch.setattr(math, "cosh", lambda x: SETTINGS.k)
    assert state_of(lambda fc: math.cosh(0) * fc) is None
