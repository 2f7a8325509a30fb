"""The loads and statistics printed by Santos (2014)."""

import numpy as np
import pandas as pd
import pytest
from specimens import DATA
from thesis import INPUTS, LABELS, OUTER, PRINTED, REPORTED, USED, printed, resistance, statistics

from soffit.models import punching


def loads(code):
    found = resistance(code)
    inside, outside = found.modes["inside"], found.modes["outside"]
    if code == "MC2010":
        # The tables put no cap on the CFRP's strain, and take the crushing load as three times the bare one.
        # At a cap of 0.01 the first root is still theirs.
        inside = resistance(code, eps_fe=0.01).modes["inside"]
        crushing = 3 * resistance(code, n_perimeters=0).modes["inside"]
        return {"V_cs": inside, "V_out": outside, "V_max": crushing, "governing": np.minimum(inside, outside)}
    # The library floors the inside load at the bare one, so the two shares are read from much larger areas.
    share = (
        resistance(code, Asw=INPUTS["Asw"] * 11).modes["inside"]
        - resistance(code, Asw=INPUTS["Asw"] * 10).modes["inside"]
    )
    concrete = resistance(code, Asw=INPUTS["Asw"] * 10).modes["inside"] - 10 * share
    crushing = found.modes["crushing"]
    if code == "ACI318":  # which has a crushing limit only with reinforcement
        stud_layout = {"technique": "dowel", "n_perimeters": 1, "Asw": 1, "s0": 30, "sr": 60, "Ef": 7e4, "u_out": 1e4}
        crushing = resistance(code, **stud_layout).modes["crushing"]
    return {
        "V_Rc": concrete,
        "V_frp": share,
        "V_cs": inside,
        "V_out": outside,
        "V_max": crushing,
        "governing": found.governing,
    }


@pytest.mark.parametrize("code", OUTER)
def test_every_reproducible_load_is_within_one_and_a_half_per_cent(code):
    compared = 0
    for quantity, ours in loads(code).items():
        theirs = printed(code, quantity)
        error = np.abs(np.asarray(ours) / theirs - 1)
        assert not dict(zip(LABELS["specimen"][error > 0.015], error[error > 0.015], strict=True)), quantity
        compared += np.isfinite(error).sum()
    assert compared == ((PRINTED.code == code) & (PRINTED.status != "not-reproduced")).sum()


@pytest.mark.parametrize(
    ("code", "mean", "cov", "demerit"),
    [("ACI318", 1.89, 0.23, 84), ("EC2", 1.41, 0.18, 51), ("NBR6118", 1.10, 0.12, 64), ("MC2010", 1.65, 0.13, 62)],
)
def test_printed_statistics(code, mean, cov, demerit):
    found = statistics(code)
    assert (found["mean"], found["cov"]) == pytest.approx((mean, cov), abs=0.0051)
    assert abs(found["demerit"] - demerit) <= 1  # some ratios lie on a class boundary


@pytest.mark.parametrize(("code", "mean"), [("EC2", 1.45), ("NBR6118", 1.15)])
def test_the_lower_effective_strain(code, mean):
    """The thesis prints 1.26 for NBR; a separate recomputation gives 1.15."""
    assert statistics(code, eps_fe=0.0025)["mean"] == pytest.approx(mean, abs=0.0075)


def test_yield_line_loads_of_table_3_5():
    """Its moment capacities are 1.2 to 4.9 % below those of its own formula, so the loads are compared per moment."""
    own = LABELS["series"] == "Santos"
    x = {name: value[own] for name, value in (REPORTED | INPUTS).items()}
    moment = x["rho"] * x["fy"] * x["d"] ** 2 * (1 - 0.5 * x["rho"] * x["fy"] / x["fc"])
    table = pd.read_csv(DATA.parents[1] / "studies/data/santos2014.csv")["yield_line_load [kN]"][own]
    assert np.asarray(punching.nbr6118_2014(**x).modes["flexure"] / moment) == pytest.approx(
        (table / USED.m_u_knm_per_m[own]).values, rel=2e-3
    )
