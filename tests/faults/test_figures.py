"""Figures that once misled: too sure of rare events, or silent on work that was left out."""

import re
from math import exp
from pathlib import Path

import numpy as np
import pytest

import rescuesim
from optim.search.objectives import Trial, goal, guard_goals
from reports.sections.answer import answer_of
from reports.text.verdicts import verdict
from rescuesim import InputError, Plan
from scenarios.world import build_world
from sim.metrics.figures import plan_figures
from sim.model import Model
from sim.replicate import replicate

CASES = Path(__file__).parent / "scores"
pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


def model_of(path):
    return Model(build_world(rescuesim.load_scenario(path)))


def cost(model, aim, *rows):
    """What a search makes of a plan."""
    plan = Plan(rows)
    runs = replicate(model, {"": plan}, 1, 4, workers=1)[""]
    return aim.combine(np.array([aim.tally(Trial(model, plan, run)) for run in runs])).mean()


def test_a_lifeboats_intervals_hold_the_truth():
    load, rate = 0.2 / 12, 1 / 120 - 0.2 / 1440
    truth = dict.fromkeys(("on_time", "worst_zone_on_time"), 1 - load * exp(-10 * rate))
    truth |= {"waited": load, "mean_response_min": load / rate}
    model, plan = model_of(CASES / "rare-event-intervals"), Plan([("Harbour", "lifeboat", 1)])
    held = dict.fromkeys(truth, 0)
    for seed in range(40):
        figures = plan_figures(model, plan, replicate(model, {"": plan}, seed, 10, workers=1)[""])
        for key, value in truth.items():
            low, high = figures[key].limits()
            held[key] += low <= value <= high
    assert min(held.values()) >= 37


def test_too_few_calls_give_no_interval_and_the_run_that_would():
    case = CASES / "rare-event-intervals"
    short = rescuesim.simulate(case, duration="2 d", engine="compiled").summary
    assert short["plans"]["current"]["on_time"]["low"] is None
    assert f"of only {short['plans']['current']['incidents']} simulated" in short["findings"][0]
    [days] = re.findall(r"too few calls.* about (\d+ d)", " ".join(short["warnings"]))
    longer = rescuesim.simulate(case, duration=days, engine="compiled").summary
    assert longer["plans"]["current"]["mean_response_min"]["low"] is not None
    assert not longer["warnings"]


def test_a_run_without_any_call_claims_nothing_and_says_how_long_to_run(toy):
    summary = toy.set(incidents__call__rate="0.001 /d").simulate("A").summary
    plan = summary["plans"]["plan"]
    assert (plan["incidents"], plan["utilisation"]["high"]) == (0, None)
    assert "about 15000 d" in summary["warnings"][0]  # 45 calls in three replications


def test_a_zone_too_small_to_be_the_worst_is_not_dropped_in_silence(toy):
    toy.places("demand", P=(6, 0, {"weight": 98}), Far=(40, 0, {"weight": 2}))
    result = toy.simulate(("A", "ambulance", 5))
    assert result.summary["plans"]["plan"]["worst_zone"] == "P"
    assert "The worst zone is 'P'." in repr(result)
    assert "leaves out 1 zone that has calls, but fewer than 30" in result.html()


def test_one_call_does_not_decide_the_worst_zone():
    case = CASES / "worst-zone-one-call"
    result = rescuesim.simulate(case, trace=case / "trace.csv", engine="compiled")
    plan = result.summary["plans"]["current"]
    assert (plan["worst_zone"], plan["worst_zone_on_time"]["mean"]) == (None, None)
    assert "No zone has the 30 calls" in result.html()


def test_no_search_for_the_worst_of_zones_with_too_few_calls(toy):
    toy.set(incidents__call__rate="0.5 /d")
    with pytest.raises(InputError, match="duration of 20 d or more"):
        goal(model_of(toy.path), "worst-zone")
    assert goal(model_of(toy.set(run__duration="20 d").path), "worst-zone")


def test_no_tile_judges_a_difference_that_is_shown_as_zero():
    summary = rescuesim.optimize(CASES / "tile-worse-by-nothing", evaluations=40, workers=1).summary
    slight = {"mean": 0.002, "low": 0.001, "high": 0.003}
    summary["differences"]["recommended"]["p90_response_min"] = slight
    [tile] = (tile for tile in answer_of(summary).tiles if tile.label == "90th percentile")
    assert tile.verdict == "no clear change"


@pytest.mark.parametrize(
    ("key", "size", "word"),
    [
        ("on_time", 0.00004, "level"),
        ("on_time", 0.00006, "better"),
        ("mean_response_min", -0.004, "level"),
        ("mean_response_min", -0.006, "better"),
        ("relief_least_served", 0.1, "better"),
        ("relief_by_deadline", -0.1, "worse"),
        ("utilisation", 0.1, "unknown"),
    ],
)
def test_verdicts_follow_the_table_and_the_digits_shown(key, size, word):
    assert verdict(key, {"mean": size, "low": size - 1e-6, "high": size + 1e-6}) == word


def test_missing_support_is_a_figure_and_a_warning():
    summary = rescuesim.simulate(CASES / "missing-support", engine="compiled").summary
    assert summary["plans"]["without"]["support_missing"]["mean"] == 1
    assert summary["plans"]["current"]["support_missing"]["mean"] < 0.1
    assert any("'without'" in text and "no doctor" in text for text in summary["warnings"])
    assert "It does worse in 'Support missing': +100.00 points" in summary["findings"][1]


@pytest.fixture
def doctor(toy):
    kind = {"network": "road", "speed": "60 km/h", "patients": 0, "range": "50 km"}
    toy.places("sites", A=(0, 0), Far=(90, 0)).set(vehicles__doctor=kind)
    return toy.set(incidents__call__vehicles=["ambulance"], incidents__call__support={"doctor": 1})


def test_support_out_of_reach_is_missing(doctor):
    summary = doctor.simulate(("A", "ambulance", 4), ("Far", "doctor", 4)).summary
    assert summary["plans"]["plan"]["support_missing"]["mean"] == 1
    assert "the doctor was out of reach" in " ".join(summary["warnings"])


@pytest.mark.parametrize(
    ("keys", "least", "most"),
    [
        ({"incidents__call__support": {"doctor": 5}}, 1, 1),
        ({"vehicles__doctor__shifts": [{"start": "08:00", "end": "20:00"}]}, 0.4, 0.6),
        ({"incidents__call__on_scene": "10 h"}, 0.4, 1),
    ],
    ids=["too few", "off duty", "busy"],
)
def test_support_that_cannot_come_in_time_is_missing(doctor, keys, least, most):
    summary = doctor.set(**keys).simulate(("A", "ambulance", 30), ("A", "doctor", 4)).summary
    assert least <= summary["plans"]["plan"]["support_missing"]["mean"] <= most
    assert "without the support" in " ".join(summary["warnings"])


@pytest.mark.parametrize(
    ("objective", "price"),
    [("on-time", 1), ("worst-zone", 1), ("mean-response", 1440), ("p90-response", 1440)],
)
def test_a_search_pays_for_dropping_the_supporting_type(doctor, objective, price):
    model, fleet = model_of(doctor.path), ("A", "ambulance", 8)
    aim = goal(model, objective)
    assert cost(model, aim, fleet) - cost(model, aim, fleet, ("A", "doctor", 8)) > 0.99 * price
    assert [guard.figure for guard in guard_goals(model)] == ["support_missing", "unserved"]


@pytest.mark.parametrize("objective", ["on-time", "worst-zone", "p90-response"])
def test_an_unserved_call_costs_more_than_a_late_one(toy, objective):
    toy.places("sites", A=(-1, 0), B=(1, 0)).set(vehicles__ambulance__range="100 km")
    toy.places("demand", P=(0, 0, {"weight": 99}), Remote=(50, 0, {"weight": 1}))
    model = model_of(toy.path)
    aim = goal(model, objective)
    reaches, abandons = (cost(model, aim, (site, "ambulance", 9)) for site in "BA")
    assert abandons - reaches > 0.002


def test_the_objective_hospital_on_time(toy):
    """From A the patient is in hospital after 6 + 10 + 4 minutes, from B after 2 + 10 + 4."""
    toy.places("sites", A=(0, 0), B=(4, 0)).places("hospitals", H=(10, 0))
    toy.set(incidents__call__transport=1.0, incidents__call__hospital_target="18 min")
    model = model_of(toy.set(incidents__call__rate="2 /d").path)
    aim = goal(model, "hospital-on-time", break_ties=False)
    assert cost(model, aim, ("A", "ambulance", 5)) > 0.95  # a few are sent on their way home
    start = Plan([("A", "ambulance", 1)])
    found = rescuesim.optimize(toy.path, start=start, objective="hospital-on-time", evaluations=40)
    assert found.plan().counts() == {("B", "ambulance"): 1}
