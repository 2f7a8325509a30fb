"""The search against brute force, on a problem whose β is a closed form."""

import numpy as np
import pytest
from specimens import bundled, calculation_inputs

from soffit.models import punching
from soffit.optimise import search as searching
from soffit.optimise.punching_layouts import Layouts, Sheet
from soffit.optimise.scoring import GAIN, Scores
from soffit.optimise.situation import Situation
from soffit.reliability import Lognormal
from soffit.reliability.load_formats import FORMATS

MODEL, SHEET = punching.nbr6118_2014, Sheet(0.165, 227e3, 25.0)
SLAB = {"d": 145.0, "h": 180.0, "c1": 300.0, "fc": 30.0, "rho": 0.0145}
BARE = Situation(
    MODEL,
    SLAB,
    {"permanent": 410e3, "variable": 0.0},
    "nbr8681",
    FORMATS["nbr8681"].factors,
    MODEL.factors,
    error=Lognormal(1.1, cov=0.2),
)
CHOICES = {
    "technique": ["dowel", "stitch"],
    "pattern": ["cross", "ring", "star"],
    "holes": [8, 10, 12],
    "n_perimeters": [3, 4],
    "s0": [50.0, 70.0, 80.0],
    "sr": [75.0, 100.0],
    "strips": [2, 3, 4, 5, 6, 9],
}
LAYOUTS = Layouts(BARE, SHEET, CHOICES)


def searched(target, max_gain=1.62):
    scores = Scores(LAYOUTS, target, max_gain)
    return scores, searching.search(scores, 64, 0, lambda *_: None)


def exact_beta(numbers):
    variance = np.log(1.04)
    return (np.log(1.1 * MODEL(**SLAB, **LAYOUTS.inputs(numbers)).governing / 410e3) - variance / 2) / variance**0.5


def feasible(scores):
    numbers = np.flatnonzero(scores.worst(np.arange(scores.size)) <= 1)
    return numbers[exact_beta(numbers) >= scores.target]


def test_the_winner_is_the_lightest_of_all_that_pass():
    scores, found = searched(4.2)
    assert found.feasible
    assert found.proven
    assert LAYOUTS.volume(found.number) == pytest.approx(LAYOUTS.volume(feasible(scores)).min())
    assert scores.beta[found.number] == pytest.approx(float(exact_beta(found.number)), abs=1e-3)
    # Lighter trials were proposed, and none of them was taken for feasible.
    lighter = LAYOUTS.volume(found.trials) < LAYOUTS.volume(found.number)
    assert lighter.any()
    assert not found.trial_feasible[lighter].any()


def test_the_next_best_takes_over_when_simulation_rejects_one(monkeypatch):
    real = searching.confirm
    monkeypatch.setattr(
        searching, "confirm", lambda *arguments: (found := real(*arguments)).assign(beta=found.beta - 0.5)
    )
    _, found = searched(3.9)
    assert found.rejected
    assert LAYOUTS.volume(found.number) == pytest.approx(LAYOUTS.volume(feasible(Scores(LAYOUTS, 4.4, 1.62))).min())


def test_the_gain_of_the_tests_bounds_the_search():
    scores, found = searched(4.2, max_gain=1.35)
    assert not found.feasible
    assert scores.utilisations(np.array([found.number]))[GAIN] <= 1
    assert scores.beta[found.number] == pytest.approx(
        float(exact_beta(np.flatnonzero(scores.worst(np.arange(scores.size)) <= 1)).max()), abs=1e-3
    )


def test_a_space_too_large_to_enumerate_is_not_called_proven(monkeypatch):
    monkeypatch.setattr(searching, "ENUMERABLE", 100)
    _, found = searched(3.8)
    assert found.number in found.trials
    assert not found.proven


def test_spacing_rules_hold_for_every_allowed_layout():
    scores = Scores(LAYOUTS, 3.8, 1.62)
    for number in np.flatnonzero(scores.worst(np.arange(scores.size)) <= 1)[::7]:
        centres = LAYOUTS.hole_centres(int(number))
        from_face = np.linalg.norm(np.maximum(abs(centres[0]) - 150, 0), axis=1)
        apart = np.linalg.norm(centres.reshape(-1, 1, 2) - centres.reshape(-1, 2), axis=-1)
        assert 12.5 <= from_face.min() <= 72.5
        assert apart[apart > 0].min() >= 50


@pytest.mark.parametrize("specimen", ["LC-D", "LR-D", "LC-S2", "LR-S"])
def test_sheet_areas_of_santos_table_4_3(specimen):
    inputs, _, labels = bundled("santos2014")
    row = list(labels["specimen"]).index(specimen)
    words = {name: MODEL.inputs[name].choices[int(inputs[name][row])] for name in ("technique", "pattern")}
    choices = words | {"holes": 8, "n_perimeters": 6, "s0": 70.0, "sr": 90.0, "strips": 4}
    layouts = Layouts(BARE.changed(arm_width=220.0), SHEET, {name: [value] for name, value in choices.items()})
    assert layouts.volume(0) / 0.165e6 == pytest.approx(calculation_inputs().sheet_area_m2[row], rel=0.03)
