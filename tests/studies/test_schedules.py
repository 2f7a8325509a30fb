"""A schedule gives each member what a study of its own would."""

import csv
from contextvars import copy_context

import numpy as np
import pytest

from soffit.optimise.layout_search import scoring
from soffit.reliability.numeric.runtime import IN_BULK
from soffit.studies import run
from soffit.studies.bundled import example_path
from soffit.studies.inputs.reading import read_study
from soffit.studies.results.summary import as_json
from soffit.studies.running import planned
from soffit.studies.stages.schedules import members

ROWS = """name;count;fc [MPa];permanent [kN];variable [kN]
heavy;3;;225;140
=light;1;35;100;55,5
slip;1;thirty;225;140
hopeless;1;;900;500
unloaded;1;;;
"""
FEW = ("[search]", "[search]\nholes = [8, 16]\nn_perimeters = [3, 5]\nstrips = [2, 3, 6]\ntrials = 8")


def test_bad_and_infeasible_rows_stop_no_other(soffit, edited, tmp_path):
    (tmp_path / "building.csv").write_text(ROWS)
    both = ('fc = "30 MPa"', 'fc = "30 MPa"\nc1 = "300 mm"\nrho = "1.45 %"')
    found = soffit("run", edited(both, FEW, example="building"), "--json", status=1)["schedule"]
    heavy, light, slip, hopeless, unloaded = found["members"]
    assert [each["status"] for each in found["members"]] == [
        *("found", "no strengthening needed", "bad input", "infeasible", "bad input")
    ]
    assert (slip["row"], "thirty" in slip["reason"], "loads" in unloaded["reason"]) == (4, True, True)
    assert (hopeless["layout"], hopeless["volume"], light["volume"], found["complete"]) == (None, None, 0, False)
    assert found["total"]["cost"] == pytest.approx(3 * heavy["cost"])
    with (tmp_path / "study-results/schedule.csv").open(encoding="utf-8-sig") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["heavy", "'=light", "slip", "hopeless", "unloaded"]
    assert "without the 3 that are open" in (tmp_path / "study-results/report.html").read_text("utf-8")

    alone = ('[schedule]\ntable = "building.csv"', '[loads]\npermanent = "225 kN"\nvariable = "140 kN"')
    own = as_json(run(edited(both, FEW, alone, example="building")))["search"]
    assert heavy["layout"] == own["layout"]
    for name in ("beta", "beta_simulated", "volume", "cost"):
        assert heavy[name] == pytest.approx(own[name], rel=1e-4)


def test_a_fault_of_every_row_is_the_studys(soffit, edited, tmp_path):
    (tmp_path / "building.csv").write_text(ROWS)
    assert "no row can be used; row 2: member.c1" in soffit("run", edited(example="building"), status=2)


@pytest.mark.slow
def test_members_that_share_their_solves_get_what_each_would_alone(edited, tmp_path, monkeypatch):
    """Some lack a load or a span, so that their problems differ in structure."""
    more = "thick;1;40;250;150\nno variable load;1;28;380;0\nweak;1;24;200;130\n"
    spans = ["span [m]", "6", "", "6", "6", "6", "", "6", "5"]
    (tmp_path / "building.csv").write_text(
        "\n".join(map(";".join, zip((ROWS + more).splitlines(), spans, strict=True)))
    )
    study = edited(
        ('fc = "30 MPa"', 'fc = "30 MPa"\nc1 = "300 mm"\nrho = "1.45 %"'), ('span = "6 m"', ""), FEW, example="building"
    )
    alone = run(study)["schedule"]
    monkeypatch.setattr(members, "_MANY_ROWS", 2)
    together = run(study)["schedule"]
    assert list(alone["status"].values).count("found") >= 3
    for name in ("status", "verdict", "description", "binding", "proven_optimal"):
        assert list(together[name].values) == list(alone[name].values)
    assert "a few likely misses" in together["reason"].values[3]
    assert "the nearest miss" in alone["reason"].values[3]
    for name in ("beta_bare", "beta", "beta_simulated"):
        assert together[name].values == pytest.approx(alone[name].values, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("example", ["edge", "column", "deck", pytest.param("beam", marks=pytest.mark.slow)])
def test_a_long_schedule_prices_every_layout_as_one_member_does(example, monkeypatch):
    path = example_path(example)
    monkeypatch.setattr(scoring, "_MANY", 2)
    for layouts in planned(path, *read_study(path)[:2]).study.layouts:
        scores, every = scoring.Scores(layouts, np.nan, ("",)), np.arange(layouts.size)
        (in_bulk := copy_context()).run(IN_BULK.set, True)
        np.testing.assert_allclose(in_bulk.run(scores.priced, every), scores.priced(every), rtol=1e-9)
