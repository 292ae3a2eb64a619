"""A recommendation gains nothing by leaving things out, names who loses, and keeps its limits."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rescuesim
from optim.program import Program
from optim.search.strategies import METHODS
from reports.maps.layers import layers_of
from reports.optimize_summary import partial_plans
from reports.sections import losers
from reports.sections.answer import answer_of
from reports.text.verdicts import verdict
from rescuesim.studies.optimize.losers import loser_table, possible_losers
from scenarios.world import build_world
from sim.model import Model
from sim.replicate import replicate

CASES = Path(__file__).parent / "scores"
SHORT = {"evaluations": 60, "duration": "10 d", "replications": 4, "workers": 1}
PAPERS = {
    "air-centres": "mojs",
    "urban-depots": "ilp",
    "air-ground": "greedy",
    "relief-supply": "vboa",
    "sea-standby": "ilp",
}
pytestmark = [
    pytest.mark.filterwarnings("ignore::rescuesim.InputWarning"),
    pytest.mark.usefixtures("brief_confirmation"),
]


def optimize(case, **options):
    return rescuesim.optimize(CASES / case if isinstance(case, str) else case, **SHORT | options)


def mean(result, key, plan="recommended"):
    return result.summary["plans"][plan][key]["mean"]


def sites(result, name=None):
    return sorted(row.site for row in result.plan(name).rows for _ in range(row.count))


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in METHODS),
        {"objective": "p90-response"},
        {"objective": ["on-time", "mean-response"]},
        {"moves": 1, "alternatives": 2},
        {"stresses": "each-site", "robust": "mean"},
        {"target": "60 %", "evaluations": 300},
        {"fleet": 1},
    ],
    ids=str,
)
def test_no_zone_is_abandoned(options):
    """From S1, Farhill is 160 km there and back, on a range of 100."""
    result = optimize("abandoned-zone", **options)
    ours = ("recommended", "alternative", "front", "normal-best")
    for name in (name for name in result.summary["plans"] if name.startswith(ours)):
        assert "S2" in sites(result, name)
        assert mean(result, "unserved", name) == 0


def test_a_zone_may_be_abandoned_on_request_and_is_then_named():
    result = optimize("abandoned-zone", allow_unserved=True)
    assert sites(result) == ["S1", "S1"]
    assert "Farhill (unserved from 0.0 to 100.0 %)" in answer_of(result.summary).lead


def test_keeping_today_s_plan_says_what_was_ruled_out():
    summary = optimize("abandoned-zone").summary
    assert answer_of(summary).lead.endswith("nothing better that leaves no more work undone.")
    assert "mexclp" in next(text for text in summary["findings"] if "Ruled out" in text)


def test_without_a_plan_of_today_a_zone_without_service_is_in_the_headline():
    scenario = rescuesim.load_scenario(CASES / "abandoned-zone").with_values({"plans": None})
    result = optimize(scenario)
    assert sites(result) == ["S1", "S1"]
    assert "cannot reach 10.0 % of the demand at all: Farhill." in answer_of(result.summary).lead
    [own] = [entry for entry in result.summary["proposals"] if entry["model"] == "urban-depots"]
    assert own["restated"]  # the model left out Farhill, which is 35 min from S2
    assert own["promised"]["mean_response_min"] == approx(0.9 * 2 + 0.1 * 35)


def test_a_gap_in_a_matrix_abandons_no_zone(two_sites):
    two_sites.write("m.csv", "id,A,B,Town,Far\nA,0,45,2,\nB,45,0,43,35\nTown,2,43,0,\nFar,,35,,0\n")
    two_sites.set(networks__road={"matrix": "m.csv", "unit": "min"})
    assert sites(optimize(two_sites.set(vehicles__ambulance__speed=None).path)) == ["A", "B"]


def test_a_sweep_abandons_no_zone():
    options = SHORT | {"optimize": True, "vary": {"incidents.call.rate": ["1 /h"]}}
    table = rescuesim.sweep(CASES / "abandoned-zone", **options).tables["sweep"]
    assert list(table["unserved"]) == [0, 0]


@pytest.fixture
def two_sites(toy):
    toy.places("sites", A=(0, 0), B=(45, 0)).set(plans__current="now.csv")
    toy.write("now.csv", "site,vehicle,count\nA,ambulance,1\nB,ambulance,1\n")
    toy.places("demand", Town=(2, 0, {"weight": 9}), Far=(80, 0, {"weight": 1}))
    return toy.set(incidents__call__on_scene="30 min")


def test_a_zone_whose_calls_are_too_rare_to_be_drawn_is_not_abandoned(two_sites):
    two_sites.places("demand", Town=(2, 0, {"weight": 1e7}), Far=(80, 0, {"weight": 1}))
    assert sites(optimize(two_sites.set(vehicles__ambulance__range="100 km").path)) == ["A", "B"]


def test_a_budget_does_not_buy_its_way_out_of_an_island(two_sites):
    """The helicopter is always late there, and costs as much as two ambulances in town."""
    two_sites.write("now.csv", "site,vehicle,count\nA,ambulance,1\nA,helicopter,1\n")
    two_sites.with_helicopter(cost=2, turnout="15 min")
    two_sites.set(vehicles__ambulance__range="30 km", vehicles__ambulance__cost=1)
    assert (
        "helicopter" not in optimize(two_sites.path, budget=3, allow_unserved=True).plan().fleet()
    )
    assert optimize(two_sites.path, budget=3).plan().fleet() == {"ambulance": 1, "helicopter": 1}


def test_the_search_keeps_to_the_transfer_points_that_today_has():
    today = rescuesim.solve("air-ground").plan()
    result = rescuesim.optimize("air-ground", start=today, moves=1, **SHORT)
    assert today.transfers is not None
    assert result.plan().transfers == today.transfers


def test_a_safeguard_that_no_plan_can_keep_is_a_warning(two_sites):
    two_sites.places("sites", A=(0, 0), B=(45, 0, {"status": "closed"}))
    result = optimize(two_sites.set(vehicles__ambulance__range="100 km").path)
    assert any("leaves out more than 'current'" in text for text in result.summary["warnings"])


def test_no_patient_is_left_behind_for_a_better_share(two_sites):
    """From A, Hill can be reached, but not with the detour to the hospital."""
    two_sites.places("sites", A=(0, 0), B=(60, 0)).places("hospitals", H=(65, 0))
    far = {"rate": "0.5 /d", "target": "5 min", "transport": 1}
    two_sites.write("far.csv", "id,x,y\nHill,50,0\n").places("demand", Town=(2, 0))
    two_sites.set(incidents__far=far | {"places": "far.csv"}, vehicles__ambulance__range="110 km")
    assert mean(optimize(two_sites.path, allow_unserved=True), "no_hospital") > 0
    assert mean(optimize(two_sites.path), "no_hospital") == 0


@pytest.mark.parametrize("options", [{"objective": ["on-time", "cost"]}, {"target": "50 %"}])
def test_no_money_is_saved_by_dropping_the_support(toy, options):
    toy.write("now.csv", "site,vehicle,count\nA,ambulance,2\nA,doctor,1\n")
    doctor = {"network": "road", "speed": "60 km/h", "patients": 0, "cost": 5}
    toy.set(vehicles__doctor=doctor, vehicles__ambulance__cost=1, plans__current="now.csv")
    grave = {"rate": "2 /d", "target": "10 min", "on_scene": "10 min", "support": {"doctor": 1}}
    toy.set(incidents__grave=grave | {"vehicles": ["ambulance"]})
    toy.set(incidents__call__vehicles=["ambulance"])
    result = optimize(toy.path, evaluations=300, **options)
    for name in (n for n in result.summary["plans"] if n.startswith(("recommended", "front"))):
        assert result.plan(name).fleet()["doctor"] == 1


def test_a_zone_that_loses_is_named_in_the_headline_and_on_the_map():
    result = optimize("losing-zone-unnamed", duration="90 d")
    zones = result.tables["zones"].set_index(["plan", "zone"])
    [kind] = result.summary["losers"]
    [loser] = kind["worst"]
    assert (kind["figure"], loser["name"]) == ("on_time", "Farhill")
    assert loser["change"]["mean"] == approx(zones.on_time_change["recommended", "Farhill"])
    assert "Farhill (on time from " in answer_of(result.summary).lead
    assert any("Farhill" in finding for finding in result.summary["findings"])
    [marked, *_] = (layer for layer in layers_of(result, []) if layer.scheme == "clear loss")
    assert list(marked.plans["recommended"]["zone"]) == ["Farhill"]


def test_a_zone_whose_loss_may_be_chance_is_named_as_such(toy):
    toy.places("demand", **{"7": (1, 0), "8": (2, 0), "9": (3, 0)})
    zones = pd.DataFrame({"plan": "recommended", "zone": ["7", "8", "9"], "on_time_change": -0.1})
    zones["on_time_change_high"] = [-0.01, 0.01, -0.08]
    clear = pd.DataFrame({"by": ["zone"], "group": ["9"]})
    possible = possible_losers(Model(build_world(toy.load())), zones, clear)
    [finding] = losers.findings({"possible_losers": possible})
    assert "can be chance: zone 7." in finding


def test_a_paper_s_plan_for_part_of_the_fleet_is_no_rival_and_draws_no_warning(two_sites):
    """`urban-depots` places no helicopter, and only that reaches Far."""
    two_sites.write("now.csv", "site,vehicle,count\nA,ambulance,2\nB,helicopter,1\n")
    result = optimize(two_sites.with_helicopter().set(vehicles__ambulance__range="30 km").path)
    assert mean(result, "unserved", "urban-depots") > 0
    assert "urban-depots" not in str([result.summary[key] for key in ("warnings", "findings")])
    assert "urban-depots" in partial_plans(result.summary)


def test_a_class_that_loses_in_time_alone_is_named(two_sites):
    """It is late either way, but by 35 minutes more from A."""
    two_sites.write("far.csv", "id,x,y\nHill,70,0\n").places("demand", Town=(2, 0))
    far = {"rate": "2 /d", "target": "10 min", "places": "far.csv"}
    result = optimize(two_sites.set(incidents__far=far).path, duration="30 d")
    assert "Classes clearly worse off: far (mean response from" in answer_of(result.summary).lead


def test_among_hundreds_of_zones_chance_alone_rarely_names_a_loser(toy):
    """One plan on two sets of draws. Of 300 plain 95 % intervals, several fall below zero."""
    toy.places("demand", **{f"z{n}": (5 + n / 100, 0) for n in range(300)})
    toy.set(incidents__call={"rate": "4 /h", "target": "10 min", "on_scene": "15 min"})
    model = Model(build_world(toy.set(run__duration="40 d").load()))
    plans = {"": rescuesim.Plan([("A", "ambulance", 3)])}
    runs = [replicate(model, plans, seed, 8, workers=1)[""] for seed in range(11)]
    alarms = [len(loser_table(model, a, b, [])) for a, b in pairwise(runs)]
    assert np.count_nonzero(alarms) <= 1


@pytest.mark.parametrize("method", METHODS)
def test_protect_keeps_a_zone_from_losing(method):
    """Without its vehicle, Farhill loses about 68 points."""
    assert sites(optimize("losing-zone-unnamed", protect=5, method=method)) == ["S1", "S2"]


def test_protect_allows_a_smaller_loss():
    assert sites(optimize("losing-zone-unnamed", protect="90 %")) == ["S1", "S1"]


def test_protect_says_so_when_no_plan_can_keep_it():
    result = optimize("losing-zone-unnamed", protect=1, fleet=1, duration="40 d")
    assert any("more than protect allows" in text for text in result.summary["warnings"])


@pytest.mark.parametrize(
    ("case", "protect", "message"),
    [
        ("losing-zone-unnamed", "-1", "from 0 to 100"),
        ("losing-zone-unnamed", "5 min", "from 0 to 100"),
        ("target-out-of-reach", 5, "no plan to measure a loss from"),
    ],
)
def test_protect_refuses_what_it_cannot_mean(case, protect, message):
    with pytest.raises(rescuesim.InputError, match=message):
        optimize(case, protect=protect)


@pytest.mark.parametrize(("case", "method"), PAPERS.items())
def test_each_paper_proposes_a_plan_and_the_search_does_no_worse(case, method):
    """On a small part of the default budget. `benchmarks.search papers` spends all of it."""
    run = {"duration": None if "relief" in case else "30 d", "workers": 1}
    result = rescuesim.optimize(case, evaluations=200, replications=2, **run)
    own = [entry for entry in result.summary["proposals"] if entry["model"] == case]
    assert {entry["method"] for entry in own} == {"ilp", method}
    rows = result.tables["proposals"].query("plan == @case")
    assert len(rows.dropna(subset=["promised", "simulated"]))

    plans = {"paper": rescuesim.solve(case).plan(), "ours": result.plan()}
    fresh = rescuesim.simulate(case, plans, seed=2024, replications=20, engine="compiled", **run)
    [key] = result.summary["figures"]
    assert verdict(key, fresh.summary["differences"]["ours"][key]) != "worse"


def test_a_proposal_is_simulated_with_all_that_its_model_chose():
    """The warm-up is given, since a chosen one depends on the other plans in the report."""
    case = rescuesim.load_scenario("urban-depots").with_values({"run.warmup": "2 d"})
    result, solved = rescuesim.optimize(case, **SHORT), rescuesim.solve(case)
    assert solved.plan().assignments
    assert result.plan("urban-depots") == solved.plan()
    alone = rescuesim.simulate(case, solved.plan(), duration="10 d", replications=4)
    assert mean(result, "on_time", "urban-depots") == mean(alone, "on_time", "plan")


def test_a_plan_that_wins_by_its_shipments_is_recommended_with_them(toy):
    """The first order would take the only stock that is in time for the second."""
    toy.places("sites", A=(0, 0, {"stock_kg": 1000}), B=(50, 0, {"stock_kg": 1000}))
    first, second = {"kg": 1000, "window_end": "00:40"}, {"kg": 1000, "window_end": "00:45"}
    toy.places("demand", P=(20, 0, first), Q=(-40, 0, second))
    truck = {"network": "road", "speed": "60 km/h", "load": "1 t", "fleet": 2}
    toy.set(incidents=None, vehicles={"truck": truck}, run={"duration": "1 d", "warmup": "0 d"})
    toy.set(relief__stages__first={"demand": "kg", "stock": "stock_kg"})
    result = rescuesim.optimize(toy.path, evaluations=60, replications=2, workers=1)
    assert {(sent.site, sent.point) for sent in result.plan().shipments} == {("B", "P"), ("A", "Q")}
    assert mean(result, "relief_mean_lateness_min") == 0
    assert result.tables["plan"].equals(result.plan().to_frame())


def test_a_proposal_knows_that_vehicles_on_one_shift_are_off_together():
    """Two vehicles work the same six hours, so they cover a quarter of the calls at most."""
    proposals = optimize("mexclp-shifts", fleet=2).summary["proposals"]
    [promised] = [own["promised"] for own in proposals if own["name"] == "mexclp"]
    assert promised["on_time"] == approx(0.25, abs=0.001)


def test_the_exact_proposals_work_within_the_budget(monkeypatch):
    work, minimise = [], Program.minimise

    def counted(*arguments, **options):
        outcome = minimise(*arguments, **options)
        work.append(outcome.work)
        return outcome

    monkeypatch.setattr(Program, "minimise", counted)
    options = {"evaluations": 100, "duration": "2 d", "replications": 2}
    result = optimize("proposals-unbounded", **options)
    assert sum(work) < 10
    assert result.summary["search"]["stopped"] is None


def test_the_greedy_method_solves_no_integer_program(monkeypatch):
    monkeypatch.delattr(Program, "minimise")
    result = optimize("proposals-unbounded", method="greedy", duration="2 d")
    assert "ilp" not in {own["method"] for own in result.summary["proposals"]}


def test_hospital_on_time_is_an_objective(toy):
    """Only `near` has P in hospital within 22 minutes. Only `far` reaches both points in time."""
    toy.places("sites", near=(0, 0), far=(9, 0)).places("hospitals", H=(-20, 0))
    toy.places("demand", P=(0, 0), Q=(18, 0)).set(vehicles__ambulance__fleet=1)
    call = {"rate": "1 /d", "target": "10 min", "transport": 1, "hospital_target": "22 min"}
    path = toy.set(incidents__call=call).path
    assert sites(optimize(path, duration="100 d")) == ["far"]
    result = optimize(path, objective="hospital-on-time", duration="100 d")
    assert sites(result) == ["near"]
    assert mean(result, "hospital_on_time") == approx(0.5, abs=0.08)


def test_a_share_that_no_fleet_can_reach_is_explained():
    result = optimize("target-out-of-reach", target="90 %", evaluations=2000, duration="90 d")
    ceiling, lead = result.summary["sizing"]["ceiling"], answer_of(result.summary).lead
    assert ceiling["out_of_reach"]
    assert ceiling["score"]["mean"] == approx(0.8, abs=0.02)
    assert "20.0 % of the demand: Farhill (40.0 min away)" in lead
    assert "at most 80.0 %" in lead
    assert list(result.tables["fleet_sizes"]["vehicles"]) == [1]


def test_a_time_that_no_fleet_can_reach_is_explained():
    result = optimize(
        "target-out-of-reach",
        objective="mean-response",
        target="8 min",
        evaluations=500,
        duration="90 d",
    )
    ceiling = result.summary["sizing"]["ceiling"]
    assert ceiling["out_of_reach"]
    assert ceiling["score"]["mean"] == approx(0.8 * 2 + 0.2 * 40, abs=0.6)


def test_calls_that_nothing_reaches_are_named_as_the_cause(two_sites):
    path = two_sites.set(vehicles__ambulance__range="60 km").path
    lead = answer_of(optimize(path, target="95 %", evaluations=500).summary).lead
    assert "No site can reach 10.0 % of the demand at all: Far." in lead


def test_shifts_are_named_where_distance_explains_only_part_of_the_miss(two_sites):
    two_sites.set(vehicles__ambulance__shifts=[{"start": "08:00", "end": "20:00"}])
    lead = answer_of(optimize(two_sites.path, target="70 %", evaluations=300).summary).lead
    assert "at most 90.0 %. The rest is lost to" in lead


def test_a_zone_near_a_site_but_far_from_hospital_is_named(two_sites):
    """Far is 2 + 30 + 47 min from hospital, and Town 2 + 30 + 2."""
    two_sites.places("demand", Town=(2, 0, {"weight": 9}), Far=(47, 0, {"weight": 1}))
    two_sites.places("hospitals", H=(0, 0))
    two_sites.set(incidents__call__transport=1, incidents__call__hospital_target="60 min")
    asked = {"objective": "hospital-on-time", "target": "95 %", "evaluations": 300}
    lead = answer_of(optimize(two_sites.path, **asked).summary).lead
    assert "zones with 10.0 % of the demand miss the target: Far." in lead


def test_a_target_just_within_reach_is_met():
    result = optimize("target-out-of-reach", target="75 %", evaluations=2000, duration="90 d")
    assert result.summary["sizing"] == {"met": True, "complete": True}


def test_no_tile_calls_a_difference_of_nothing_worse():
    result = optimize("tile-worse-by-nothing", evaluations=40, duration=None, replications=None)
    [tile] = [t for t in answer_of(result.summary).tiles if t.label == "90th percentile"]
    assert (tile.change.split()[0], tile.verdict) == ("+0.00", "no clear change")


def test_the_worst_zone_is_no_objective_while_no_zone_has_enough_calls():
    with pytest.raises(rescuesim.InputError, match="no zone expects the 30 calls"):
        optimize("tile-worse-by-nothing", objective="worst-zone", duration="1 d")
