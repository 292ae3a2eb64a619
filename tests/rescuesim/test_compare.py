import numpy as np
import pytest
from pytest import approx

import rescuesim

ORDER = ["real routes", "delays", "varying delays", "busy vehicles and queues", "demand peaks"]
ORDER += ["weather and shifts", "handovers"]


def one(site, count=1):
    return rescuesim.Plan([(site, "ambulance", count)])


@pytest.fixture
def line(toy):
    """Four equal points, 2, 6, 7.5 and 9 km from A. Roads are 1.25 times as long."""
    toy.places("demand", P=(2, 0), Q=(6, 0), R=(7.5, 0), S=(9, 0)).places(
        "sites", A=(0, 0), B=(6, 0)
    )
    return toy.set(
        networks__road__detour=1.25, vehicles__ambulance__turnout="1 min", run__replications=6
    )


def test_formulas_and_the_first_steps_by_hand(line):
    plan = rescuesim.compare(line.path, one("A", 2)).summary["plans"]["plan"]
    estimates = plan["estimates"]
    assert estimates["straight_line_coverage"]["on_time"] == approx(1)
    assert estimates["static_coverage"]["on_time"] == approx(0.5)
    assert estimates["static_coverage"]["mean_response_min"] == approx(1 + 1.25 * 6.125)
    busy = (1 + 1.25 * 6.125 + 10) / 60 / 2
    assert estimates["expected_coverage"]["on_time"] == approx(0.5 * (1 - busy**2))
    steps = {effect: change["on_time"]["mean"] for effect, change in plan["breakdown"].items()}
    assert list(steps) == ORDER
    assert (steps["real routes"], steps["delays"], steps["handovers"]) == approx((-0.25, -0.25, 0))


def test_effects_that_change_nothing_are_named_below_the_table(line):
    text = repr(rescuesim.compare(line.path, one("A", 2)))
    assert "Real routes" in text
    assert "Transfers" not in text
    assert "transfers." in text


def test_the_promise_that_fails_most_is_a_finding(toy):
    toy.set(vehicles__ambulance__fleet=1, incidents__call__on_scene="30 min")
    findings = " ".join(rescuesim.compare(toy.path).summary["findings"])
    assert "'max-cover' falls furthest short" in findings
    assert "100.0 % is promised" in findings


def test_varying_delays_by_hand(line):
    line.set(
        vehicles__ambulance__turnout={"dist": "exponential", "mean": "1 min"}, run__duration="200 d"
    )
    steps = rescuesim.compare(line.path, one("A")).tables["breakdown"].set_index("step")
    expected = np.mean([1 - np.exp(-max(10 - 1.25 * km, 0)) for km in (2, 6, 7.5, 9)])
    assert steps.on_time["varying delays"] == approx(expected, abs=0.01)


def test_parts_add_up_to_the_gap_with_every_effect():
    result = rescuesim.compare("coquimbo", "current", duration="20 d", replications=3)
    plan = result.summary["plans"]["current"]
    for key in ("on_time", "mean_response_min"):
        gap = plan[key]["mean"] - plan["estimates"]["straight_line_coverage"][key]
        parts = [change[key]["mean"] for change in plan["breakdown"].values()]
        assert (sum(parts), plan["gap"][key]["mean"]) == approx((gap, gap))
    assert all(parts)


def test_ranking_shows_a_formula_that_cannot_tell_plans_apart(line):
    line.set(incidents__call__rate="2 /h", run__duration="60 d")
    ranking = rescuesim.compare(line.path, {"one": one("B"), "two": one("B", 2)}).summary["ranking"]
    assert (ranking["order"], ranking["pairs"]) == (["two", "one"], 1)
    assert ranking["formulas"]["static_coverage"]["tied"] == 1
    assert ranking["formulas"]["hypercube"]["alike"] == 1


def test_a_solved_plan_brings_its_promise(line, tmp_path):
    line.set(vehicles__ambulance__fleet=1).places("sites", A=(0, 0))
    folder = rescuesim.solve(line.path, model="max-cover").save(tmp_path / "solved")
    promise = rescuesim.compare(line.path, folder / "plan.csv").summary["plans"]["plan"]["model"]
    assert (promise["name"], promise["on_time"]) == ("max-cover", 0.5)
    (folder / "plan.csv").write_text("site,vehicle,count\nA,ambulance,2\n")
    assert (
        rescuesim.compare(line.path, folder / "plan.csv").summary["plans"]["plan"]["model"] is None
    )


@pytest.mark.filterwarnings("ignore:plan 'plan' is overloaded")
def test_says_where_an_estimate_does_not_apply(line):
    result = rescuesim.compare(line.set(incidents__call__rate="9 /h").path, one("A"))
    estimate = result.summary["plans"]["plan"]["estimates"]["hypercube"]
    assert not estimate["applies"]
    assert "does not apply: the model is overloaded" in repr(result)


def test_static_coverage_on_utrecht(utrecht):
    plan = rescuesim.compare(utrecht, "current", duration="5 d").summary["plans"]["current"]
    assert 1 - plan["estimates"]["static_coverage"]["on_time"] == approx(0.029, abs=0.0005)


def test_formulas_leave_out_a_vehicle_that_is_never_sent(line):
    bike = line.keys["vehicles"]["ambulance"] | {"patients": 0}
    line.places("hospitals", H=(0, 0)).set(vehicles__bike=bike, incidents__call__transport=0.5)
    plan = rescuesim.Plan([("A", "ambulance", 3), ("B", "bike", 1)])
    estimates = rescuesim.compare(line.path, plan).summary["plans"]["plan"]["estimates"]
    assert estimates["static_coverage"]["on_time"] == approx(0.5)


def test_coverage_at_another_radius_is_no_promise_of_being_on_time(line, tmp_path):
    line.set(vehicles__ambulance__fleet=1).places("sites", A=(0, 0))
    folder = rescuesim.solve(line.path, model="max-cover", radius="5 h").save(tmp_path / "solved")
    promise = rescuesim.compare(line.path, folder / "plan.csv").summary["plans"]["plan"]["model"]
    assert promise["on_time"] is None
    assert promise["note"].endswith("100.0 % within 300 min")


@pytest.mark.parametrize(("fleet", "models"), [(None, []), (1, ["max-cover", "mexclp"])])
def test_covering_models_come_unasked_only_with_a_fleet(line, fleet, models):
    line.write("plan.csv", "site,vehicle,count\nA,ambulance,1\n")
    line.set(plans__current="plan.csv", vehicles__ambulance__fleet=fleet)
    summary = rescuesim.compare(line.path, workers=1).summary
    assert list(summary["plans"]) == ["current", *models]
    assert "no plan from" not in " ".join(summary["warnings"])
