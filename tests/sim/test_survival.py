"""Survival: the curves against their papers, and the figure against arithmetic."""

import numpy as np
import pytest

import rescuesim
from scenarios.schema.survival import Survival

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
LINE = {"minutes": [0, 10], "chances": [0.6, 0.1]}


def chance(curve, *minutes):
    return Survival.model_validate(curve).chance(np.array(minutes, float))


def test_de_maio_gives_the_rates_of_its_abstract():
    published = [0.120, 0.095, 0.075, 0.059, 0.046]
    assert chance("de-maio", 5, 6, 7, 8, 9) == pytest.approx(published, abs=0.0005)


def test_valenzuela_counts_from_the_collapse():
    def paper(cpr, shock):
        return 1 / (1 + np.exp(-0.260 + 0.106 * cpr + 0.139 * shock))

    assert chance("valenzuela", 4, 8) == pytest.approx([paper(5, 6), paper(9, 10)])
    own = {"curve": "valenzuela", "before_call": "2 min", "to_shock": "30 s", "bystander_cpr": 0.25}
    assert chance(own, 4) == pytest.approx(0.25 * paper(2, 6.5) + 0.75 * paper(6, 6.5))


@pytest.mark.parametrize("table", [LINE, [[0, 0.6], [10, 0.1]], {"0": 0.6, "10": 0.1}])
def test_a_table_is_joined_by_lines_and_nobody_coming_is_no_chance(table):
    assert chance(table, 0, 6, 99, np.nan) == pytest.approx([0.6, 0.3, 0.1, 0])


@pytest.mark.parametrize(
    ("curve", "said"),
    [
        ("demaio", "de-maio"),
        ({"minutes": [0, 5], "chances": [0.1, 0.2]}, "reward a delay"),
        ({"minutes": [5, 0], "chances": [0.2, 0.1]}, "in order"),
        ({"minutes": [0, 5], "chances": [0.2]}, "one chance for each"),
        ({"minutes": [0, 5], "chances": [60, 10]}, "less than or equal to 1"),
        ({"curve": "de-maio", "to_shock": "1 min"}, "only the curve valenzuela"),
        ({"curve": "de-maio"} | LINE, "either"),
        ([0.6, 0.1], "each row"),
    ],
)
def test_a_bad_curve_is_refused(toy, curve, said):
    with pytest.raises(rescuesim.InputError, match=f"incidents.call.survival.*{said}"):
        toy.set(incidents__call__survival=curve).load()


def test_calls_out_of_reach_count_as_deaths_and_other_classes_do_not_count(toy):
    toy.places("demand", P=(6, 0), Q=(500, 0)).with_helicopter(range="100 km")
    toy.set(
        incidents__call__survival=LINE,
        incidents__call__rate="4 /d",
        incidents__minor={"rate": "4 /d", "target": "30 min"},
    )
    result = toy.simulate(("A", "helicopter", 9), engine="simpy")
    calls, plan = result.tables["incidents"], result.summary["plans"]["plan"]
    near = (calls[calls["class"] == "call"]["zone"] == "P").mean()
    assert 0.3 < near < 0.7
    assert plan["survival"]["mean"] == pytest.approx(near * 0.5)  # a flight of 2 minutes
    assert plan["survival"]["low"] < 0.25 < plan["survival"]["high"]
    assert plan["classes"]["minor"]["survival"]["mean"] is None
    assert "Survival (estimate from a curve)" in repr(result)
    assert any("not observed" in text for text in result.summary["assumed"])


def test_without_a_curve_there_is_no_figure_and_no_objective(toy):
    assert "survival" not in toy.simulate("A", engine="simpy").summary["plans"]["plan"]
    with pytest.raises(rescuesim.InputError, match="objective"):
        rescuesim.optimize(toy.path, objective="survival", fleet=1)


def test_survival_prefers_being_close_to_most_over_being_in_time_for_all(toy):
    toy.places("sites", A=(0, 0), B=(8, 0))
    toy.places("demand", P=(0, 0, {"weight": 2}), Q=(16, 0, {"weight": 1}))
    toy.set(incidents__call={"rate": "3 /d", "target": "10 min", "survival": "de-maio"})
    options = {"fleet": 1, "evaluations": 40, "workers": 1}
    for objective, site in (("on-time", "B"), ("survival", "A")):
        plan = rescuesim.optimize(toy.path, objective=objective, **options).plan()
        assert [row.site for row in plan.rows] == [site]
