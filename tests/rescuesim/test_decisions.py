"""A recommendation of more than sites: its candidates, and the scenario that it writes."""

import pickle
from dataclasses import replace

import pytest

import rescuesim
from optim.deployment.search import STAY_PUT
from optim.search.deployment import relocation_of, with_relocation
from rescuesim.studies.optimize.options import Options
from rescuesim.studies.optimize.question import question_for
from rescuesim.studies.optimize.search import best_plan
from scenarios.world import build_world
from sim.model import Model
from tests.rescuesim.test_optimize import town

pytestmark = pytest.mark.usefixtures("brief_confirmation")
POLICY = {"ambulance": {"method": "dmexclp", "busy_fraction": 0.4, "max_trip": "25 min"}}


@pytest.fixture
def brief(tmp_path):
    return town(tmp_path).set(run={"duration": "10 d", "replications": 3})


def test_a_policy_is_part_of_a_plan():
    plan = rescuesim.Plan([("A", "ambulance", 2)])
    moving = with_relocation(plan, POLICY)
    assert len({plan, moving, with_relocation(plan, POLICY), with_relocation(moving, {})}) == 2
    assert pickle.loads(pickle.dumps(moving)) == moving
    assert relocation_of(moving.with_rows([("B", "ambulance", 1)])) == relocation_of(moving)


def test_the_written_scenario_gives_the_reported_figures(brief, tmp_path, monkeypatch):
    def relocate(question, simulator, choice):
        plan = question.space.plan(choice.recommended)
        moving = with_relocation(plan, POLICY)
        return replace(choice, recommended=moving, references={STAY_PUT: plan})

    monkeypatch.setattr("rescuesim.studies.optimize.search.decide", relocate)
    brief.set(vehicles__ambulance__breakdowns={"every": "3 d", "duration": "5 h"})
    options = {"decide": ["sites", "relocation"], "evaluations": 100, "out": tmp_path / "out"}
    result = rescuesim.optimize(brief.path, **options)
    reported = result.summary["plans"]
    for engine in ("simpy", "compiled"):
        again = rescuesim.simulate(tmp_path / "out", "recommended", engine=engine).summary["plans"]
        for key in ("on_time", "mean_response_min"):
            assert again["recommended"][key] == pytest.approx(reported["recommended"][key])
    as_before = rescuesim.load_scenario(tmp_path / "out").with_values({"dispatch": None})
    staying = rescuesim.simulate(as_before, {"current": "current", "ours": result.plan()}).summary
    assert staying["plans"]["current"]["on_time"] == pytest.approx(reported["current"]["on_time"])
    assert staying["plans"]["ours"]["on_time"] != reported["recommended"]["on_time"]


def test_pinned_vehicles_stay_and_barred_sites_stay_empty(brief):
    scenario = brief.load()
    model, today = Model(build_world(scenario)), scenario.plans["current"]
    assert "E" in best_plan(question_for(model, today, Options()), 200).open_sites()
    options = Options(pinned=rescuesim.Plan([("A", "ambulance", 2)]), barred=["E"])
    plan = best_plan(question_for(model, today, options), 200)
    assert plan.counts()["A", "ambulance"] >= 2
    assert "E" not in plan.open_sites()


def test_a_search_can_be_watched_and_stopped(brief):
    scenario, shares = brief.load(), []
    question = question_for(Model(build_world(scenario)), scenario.plans["current"], Options())
    plan = best_plan(
        question,
        100_000,
        progress=lambda _, done, __: shares.append(done),
        stop=lambda: len(shares) > 3,
    )
    assert plan.fleet().total() == 4
    assert 0 < shares[-1] < 0.01


def test_an_unknown_decision(brief):
    with pytest.raises(rescuesim.InputError, match="did you mean 'shifts'"):
        rescuesim.optimize(brief.path, decide="shift")


def test_a_search_that_stops_at_once_keeps_todays_plan(brief):
    """No model's plan has been shown to be better, and in a large city they are often worse."""
    scenario = brief.load()
    question = question_for(Model(build_world(scenario)), scenario.plans["current"], Options())
    assert best_plan(question, 1000, stop=lambda: True) == scenario.plans["current"]


def test_maximal_covering_spreads_its_spare_vehicles(brief):
    """One site covers everything, so the model itself has no use for the other three vehicles."""
    brief.set(incidents__call__target="60 min")
    assert len(rescuesim.optimize(brief.path, evaluations=20).plan("max-cover").rows) == 4
