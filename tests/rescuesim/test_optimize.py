"""The search against enumeration, and its statistics against their promises."""

import os
import signal
import time
from itertools import combinations_with_replacement

import numpy as np
import pytest

import rescuesim
from optim.search.strategies import METHODS
from scenarios.world import build_world
from sim.metrics.estimates import Estimate
from sim.metrics.figures import plan_figures
from sim.model import Model
from sim.replicate import replicate
from tests.toy import Toy

SITES = {"A": (1, 1), "B": (9, 2), "C": (16, 3), "D": (3, 12), "E": (10, 9), "F": (17, 14)}
pytestmark = [
    pytest.mark.filterwarnings("ignore:plan .* is overloaded"),
    pytest.mark.usefixtures("brief_confirmation"),
]


def plan_of(sites):
    return rescuesim.Plan((site, "ambulance", sites.count(site)) for site in sorted(set(sites)))


def sites_of(plan):
    return "".join(sorted(row.site * row.count for row in plan.rows))


def town(folder):
    rng = np.random.default_rng(4)
    points = {
        f"p{i}": (*rng.uniform(0, 18, 2).round(1), {"weight": rng.integers(1, 9)})
        for i in range(25)
    }
    toy = Toy(folder).places("sites", **SITES).places("demand", **points)
    toy.write("now.csv", "site,vehicle,count\nA,ambulance,3\nF,ambulance,1\n")
    return toy.set(
        vehicles__ambulance__fleet=4,
        incidents__call={
            "rate": "2 /h",
            "target": "8 min",
            "on_scene": {"dist": "exponential", "mean": "35 min"},
        },
        run={"duration": "60 d", "replications": 8},
        plans__current="now.csv",
    )


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A scenario, and the simulated figures of every plan of three to five ambulances."""
    scenario = town(tmp_path_factory.mktemp("town")).load()
    model, figures = Model(build_world(scenario)), {}
    every = ["".join(s) for n in (3, 4, 5) for s in combinations_with_replacement(SITES, n)]
    for sites, runs in replicate(model, {s: plan_of(s) for s in every}, 99, 8).items():
        figures[sites] = {
            "on_time": Estimate(np.array([run.on_time.mean() for run in runs])),
            "mean_response_min": Estimate(np.array([run.response.mean() for run in runs])),
        }
    return scenario, figures


def assert_level_with_the_best(plan, figures, among, key="on_time"):
    """At 99.9 %, since the best of many on the enumeration's own draws has been lucky."""
    best = (max if key == "on_time" else min)(among, key=lambda s: figures[s][key].mean)
    assert sites_of(plan) in among
    low, high = (figures[sites_of(plan)][key] - figures[best][key]).limits(0.999)
    assert low <= 0 <= high, f"{sites_of(plan)} against {best}"


@pytest.mark.parametrize("method", METHODS)
def test_every_method_ends_level_with_the_best_plan(small, method):
    scenario, figures = small
    result = rescuesim.optimize(scenario, method=method, evaluations=1200)
    assert_level_with_the_best(result.plan(), figures, [s for s in figures if len(s) == 4])
    assert result.summary["search"]["evaluations"] <= 1200
    assert result.summary["confirmation"]["agrees"]


def test_mean_response(small):
    scenario, figures = small
    plan = rescuesim.optimize(scenario, objective="mean-response", evaluations=600).plan()
    assert_level_with_the_best(
        plan, figures, [s for s in figures if len(s) == 4], "mean_response_min"
    )


@pytest.mark.parametrize(
    ("objective", "key", "sign"),
    [
        ("p90-response", "p90_response_min", -1),
        ("worst-zone", "worst_zone_on_time", 1),
        ("time-to-hospital", "mean_to_hospital_min", -1),
    ],
)
def test_other_objectives_against_enumeration(tmp_path, objective, key, sign):
    toy = town(tmp_path).places("hospitals", H=(9, 9)).set(vehicles__ambulance__fleet=2, plans=None)
    toy.set(
        incidents__call__transport=0.5,
        incidents__call__rate="0.5 /h",
        incidents__call__target="13 min",
        run__duration="240 d",
    )
    model = Model(build_world(toy.load()))
    plans = {"".join(s): plan_of(s) for s in combinations_with_replacement(SITES, 2)}
    scores = {
        s: plan_figures(model, plans[s], runs)[key]
        for s, runs in replicate(model, plans, 99, 8).items()
    }
    best = max(scores, key=lambda s: sign * scores[s].mean)
    found = sites_of(rescuesim.optimize(toy.path, objective=objective, evaluations=500).plan())
    low, high = (scores[found] - scores[best]).limits(0.999)
    assert low <= 0 <= high


def test_best_single_move(small):
    scenario, figures = small
    result = rescuesim.optimize(scenario, moves=1, evaluations=400)
    within = {"".join(sorted(kept + site)) for kept in ("AAA", "AAF") for site in SITES}
    assert_level_with_the_best(result.plan(), figures, within)
    assert sum(change["count"] for change in result.summary["changes"]) == 1


def test_where_the_next_vehicle_goes(small):
    scenario, figures = small
    result = rescuesim.optimize(scenario, add=1, alternatives=2, evaluations=300)
    assert_level_with_the_best(result.plan(), figures, ["".join(sorted("AAAF" + s)) for s in SITES])
    assert [change["from"] for change in result.summary["changes"]] == [None]
    for own in result.summary["proposals"]:
        assert result.plan(own["name"]).counts() >= result.plan("current").counts()
    assert len({result.plan(n) for n in ("recommended", "alternative-1", "alternative-2")}) == 3


@pytest.mark.parametrize(("needed", "start"), [(5, 3), (4, 7)])
def test_smallest_fleet_that_meets_a_target(small, needed, start):
    scenario, figures = small
    best = [
        max(f["on_time"].mean for s, f in figures.items() if len(s) == n)
        for n in (needed - 1, needed)
    ]
    result = rescuesim.optimize(scenario, target=np.mean(best), fleet=start, evaluations=1500)
    assert len(sites_of(result.plan())) == needed
    assert result.summary["sizing"] == {"met": True, "complete": True}


def test_a_target_out_of_reach_is_said_to_be(tmp_path):
    toy = town(tmp_path).set(incidents__call__target="2 min", run__duration="10 d")
    summary = rescuesim.optimize(toy.path, target="99 %", evaluations=1500).summary
    assert not summary["sizing"]["met"]
    assert summary["findings"][0].startswith("No fleet was found")


def test_pareto_front_of_cost_and_time(small):
    scenario, figures = small
    priced = scenario.with_values({"vehicles.ambulance.cost": 10, "vehicles.ambulance.fleet": 5})
    result = rescuesim.optimize(priced, objective=["on-time", "cost"], evaluations=3000)
    front = result.tables["front"].set_index("total_cost")
    assert front.sort_index().on_time.is_monotonic_increasing
    for size in (3, 4, 5):
        among = [s for s in figures if len(s) == size]
        assert_level_with_the_best(result.plan(front.plan[10 * size]), figures, among)


def test_a_budget_decides_the_types(tmp_path):
    """For the price of two ambulances, one helicopter reaches everything in time; they cannot."""
    toy = (
        town(tmp_path)
        .with_helicopter(cost=2)
        .set(budget=2, plans=None, incidents__call__rate="0.1 /h")
    )
    toy.set(
        vehicles__ambulance__fleet=None,
        vehicles__ambulance__cost=1,
        incidents__call__target="5 min",
    )
    assert rescuesim.optimize(toy.path, evaluations=400).plan().fleet() == {"helicopter": 1}


def test_where_all_plans_are_equal_a_gain_is_rarely_claimed(toy):
    """Four sites, each beside one of four equal points and in time for no other."""
    corners = {"A": (0, 0), "B": (12, 0), "C": (12, 12), "D": (0, 12)}
    toy.places("sites", **corners).places("demand", **{k.lower(): xy for k, xy in corners.items()})
    toy.write("now.csv", "site,vehicle,count\nA,ambulance,1\n")
    toy.set(plans__current="now.csv", run={"duration": "4 d", "replications": 5})
    scenario, claims, changed = toy.load(), 0, 0
    for seed in range(60):
        options = {"method": "local", "evaluations": 40, "seed": seed, "workers": 1}
        summary = rescuesim.optimize(scenario, **options).summary
        changed += bool(summary["changes"])
        claims += any(finding.startswith("It beats 'current'") for finding in summary["findings"])
    assert changed > 30
    assert claims <= 3


def test_an_evaluation_budget_gives_the_same_plan_for_any_workers(small):
    results = [rescuesim.optimize(small[0], evaluations=300, workers=n) for n in (1, 3)]
    assert results[0].summary == results[1].summary
    assert results[0].tables["candidates"].equals(results[1].tables["candidates"])


def test_searching_selecting_and_reporting_draw_apart(small, monkeypatch):
    purposes, draw = set(), Model.draw
    monkeypatch.setattr(Model, "draw", lambda self, *a: purposes.add(a[2:]) or draw(self, *a))
    rescuesim.optimize(small[0], evaluations=200)
    assert purposes >= {("search",), ("select",), ("report",)}
    model = Model(build_world(small[0]))
    assert len({model.draw(1, 0, p).jobs["call"][0] for p in ("search", "select", "report")}) == 3


def test_a_time_limit_ends_the_search(small, monkeypatch):
    """On a clock that runs a hundred times too fast, so that no real duration is asserted."""
    for module in (
        "optim.search.simulator",
        "optim.search.budget",
        "optim.search.proposals",
        "rescuesim.studies.optimize.options",
        "rescuesim.studies.optimize.search",
        "rescuesim.studies.optimize.search_budget",
    ):
        monkeypatch.setattr(f"{module}.monotonic", lambda: 100 * time.monotonic())
    result = rescuesim.optimize(small[0], fleet=9, time_limit="30s")
    assert result.summary["search"]["stopped"] == "time"
    assert len(sites_of(result.plan())) == 9


@pytest.mark.skipif(os.name != "posix", reason="raises SIGINT")
def test_ctrl_c_keeps_the_best_plan_so_far(small):
    scenario, figures = small

    def press_once(label, done, total, pressed=[]):  # noqa: B006
        if label == "Searching" and 0.002 < done < 1 and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = rescuesim.optimize(scenario, evaluations=100_000, progress=press_once)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert result.summary["search"]["stopped"] == "interrupt"
    assert result.summary["search"]["evaluations"] < 1000
    assert figures[sites_of(result.plan())]["on_time"].mean > figures["AAAF"]["on_time"].mean


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "genetic"}, "no method 'genetic'"),
        ({"objective": "ontime"}, "did you mean 'on-time'"),
        ({"objective": "cost"}, "add a second objective"),
        ({"objective": ["on-time", "cost"]}, "nothing has a cost"),
        ({"fleet": {"boat": 1}}, "no type 'boat'"),
        ({"fleet": 0}, "every fleet is 0"),
        ({"target": "95"}, "out of range"),
        ({"target": "8", "objective": "mean-response"}, "no unit"),
        ({"moves": 1, "fleet": 3}, "leave out fleet"),
    ],
)
def test_bad_options(small, options, message):
    with pytest.raises(rescuesim.InputError, match=message):
        rescuesim.optimize(small[0], **options)


@pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
@pytest.mark.parametrize("case", rescuesim.cases())
def test_optimize_and_compare_run_on_every_bundled_case(case):
    scenario = rescuesim.load_scenario(case)
    run = {"replications": 2, "duration": None if scenario.relief else "10 d"}
    plan = rescuesim.optimize(scenario, evaluations=60, **run).plan()
    assert plan.fleet() == {name: v.fleet for name, v in scenario.settings.vehicles.items()}
    estimates = rescuesim.compare(scenario, plan, **run).summary["plans"]["plan"]["estimates"]
    assert estimates["static_coverage"]["applies"] == (scenario.relief is None)


def test_a_small_budget_still_gives_a_whole_front(small):
    priced = small[0].with_values({"vehicles.ambulance.cost": 10, "vehicles.ambulance.fleet": 5})
    front = rescuesim.optimize(priced, objective=["on-time", "cost"], evaluations=300).tables[
        "front"
    ]
    assert set(front.vehicles) >= {2, 3, 4, 5}


def test_quick_vehicles_that_carry_nobody_do_not_replace_the_ambulances(tmp_path):
    toy = town(tmp_path).places("hospitals", H=(9, 9)).set(budget=3, plans=None)
    bike = {"network": "road", "speed": "90 km/h", "patients": 0, "cost": 1}
    toy.set(vehicles__bike=bike, vehicles__ambulance__cost=1, vehicles__ambulance__fleet=None)
    toy.set(incidents__call__transport=0.8, incidents__call__rate="0.5 /h")
    plan = rescuesim.optimize(toy.path, evaluations=300).summary["plans"]["recommended"]
    assert plan["no_hospital"]["mean"] == 0


def test_replications_without_calls_do_not_meet_a_target(toy):
    """One of two equal points is out of reach in time, so no fleet gets past 50 %."""
    toy.places("demand", P=(6, 0), Q=(30, 0)).set(vehicles__ambulance__fleet=1)
    toy.set(incidents__call__rate="1 /d", run={"duration": "6 h", "replications": 20})
    assert not rescuesim.optimize(toy.path, target="75 %", evaluations=3000).summary["sizing"][
        "met"
    ]


def test_means_over_different_calls_get_no_verdict(toy):
    toy.places("sites", A=(0, 0), B=(18, 0)).places("demand", P=(1, 0), Q=(36, 0))
    toy.write("now.csv", "site,vehicle,count\nA,ambulance,2\n")
    toy.set(
        vehicles__ambulance__range="40 km", plans__current="now.csv", incidents__call__rate="0.1 /h"
    )
    with pytest.warns(rescuesim.InputWarning, match="cannot serve"):
        summary = rescuesim.optimize(toy.path, objective="mean-response", evaluations=60).summary
    assert summary["plans"]["recommended"]["unserved"]["mean"] == 0
    assert any("cannot be compared with that of 'current'" in f for f in summary["findings"])


def test_too_few_moves_to_empty_a_closed_site(toy):
    toy.places("sites", A=(0, 0, {"status": "closed"}), B=(1, 0))
    toy.write("now.csv", "site,vehicle,count\nA,ambulance,2\n").set(plans__current="now.csv")
    with pytest.raises(rescuesim.InputError, match="take about 2 moves"):
        rescuesim.optimize(toy.path, moves=1, evaluations=40)
