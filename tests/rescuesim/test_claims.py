"""A model's own figure against a simulation without chance or busy vehicles."""

import json
from pathlib import Path

import pytest
from pytest import approx

import rescuesim
from tests.toy import VESSEL

SCORES = Path(__file__).parents[1] / "faults" / "scores"
pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


def compared(scenario, tmp_path, duration="2 d", **options):
    """Compares the solved plan, which brings its claims along from its folder."""
    folder = rescuesim.solve(scenario, **options).save(tmp_path / "solved")
    return rescuesim.compare(
        scenario, folder / "plan.csv", replications=2, duration=duration, workers=1
    )


def checks(result):
    found = result.summary["plans"]["plan"]["claims"]
    assert all(check["explained"] for check in found)
    return {
        (check["metric"], check["stage"]) if check["stage"] else check["metric"]: check
        for check in found
    }


def causes(check):
    return [step["cause"] for step in check["steps"]]


def test_air_centres(tmp_path):
    found = checks(compared("air-centres", tmp_path))
    assert found["on_time"]["agrees"]
    assert "nearest centre" in causes(found["mean_response_min"])[0]


def test_urban_depots(tmp_path):
    found = checks(compared("urban-depots", tmp_path))
    assert found["on_time"]["agrees"]
    assert found["mean_response_min"]["without_chance"] == approx(97.47 / 32 / 50 * 60, abs=0.001)
    far = checks(compared(SCORES / "depot-assignment-dropped" / "scenario.toml", tmp_path))
    assert (far["mean_response_min"]["agrees"], far["mean_response_min"]["value"]) == (True, 28)


def test_air_ground(tmp_path):
    assert checks(compared("air-ground", tmp_path))["both_deadlines"]["agrees"]


@pytest.mark.parametrize(("deadline", "met"), [("45 min", 1), ("42 min", 0)])
def test_air_ground_names_the_transfer(tmp_path, deadline, met):
    """The paper's course takes 38 + 2 + 1 min; the simulator's transfer adds 2 + 1."""
    scenario = rescuesim.load_scenario(SCORES / "unchosen-transfer-point" / "scenario.toml")
    values = {"vehicles.ambulance.handling": "2 min", "vehicles.helicopter.handling": "1 min"}
    scenario = scenario.with_values(values | {"incidents.call.hospital_target": deadline})
    check = checks(compared(scenario, tmp_path, "20 d"))["both_deadlines"]
    assert (check["value"], check["without_chance"]) == (1, met)
    assert causes(check) == ["transfers as the simulator times them"] * (not met)


def test_relief_supply(tmp_path):
    found = checks(compared("relief-supply", tmp_path, None))
    assert found["relief_by_deadline", "early"]["agrees"]
    assert found["relief_unfairness", "later"]["agrees"]
    assert "trucks load first" in causes(found["relief_by_deadline", "later"])[0]
    assert "whole trucks, out and back" in causes(found["relief_operating_cost", "later"])


def test_sea_standby(tmp_path):
    assert causes(checks(compared("sea-standby", tmp_path))["on_time"])


def test_sea_standby_names_the_winter_turnout(toy, tmp_path):
    """In 30 min the vessel sails 10 km in winter and 14 km otherwise."""
    toy.places(
        "demand", P=(5, 0, {"weight": 2}), Q=(12, 0, {"weight": 1}), R=(20, 0, {"weight": 1})
    )
    vessel = VESSEL | {"fleet": 1, "turnout": "2 min", "winter_turnout": "10 min"}
    toy.set(networks={"sea": {}}, vehicles={"vessel": vessel}, incidents__call__target="30 min")
    result = compared(toy.path, tmp_path, model="sea-standby")
    assert list(result.tables["claims"].value[:4]) == approx([1 / 3, 2 / 4, 3 / 4, 3 / 4])
    assert causes(checks(result)["on_time"])[1] == "the turnout outside winter"


def test_chance_and_shifts_are_switched_off(toy, tmp_path):
    toy.set(
        vehicles__ambulance__fleet=1,
        vehicles__ambulance__turnout={"dist": "exponential", "mean": "3 min"},
        vehicles__ambulance__travel_sigma=0.5,
        vehicles__ambulance__shifts=[{"start": "08:00", "end": "20:00"}],
    )
    check = checks(compared(toy.path, tmp_path, model="p-median"))["mean_response_min"]
    assert (check["agrees"], check["without_chance"]) == (True, approx(3 + 6))
    assert check["simulated"]["mean"] > 60


def test_a_false_claim_is_not_explained(toy, tmp_path):
    toy.set(vehicles__ambulance__fleet=1)
    folder = rescuesim.solve(toy.path, model="p-median").save(tmp_path / "solved")
    summary = json.loads((folder / "summary.json").read_text())
    summary["claims"][0]["value"] = 4.0
    (folder / "summary.json").write_text(json.dumps(summary))
    result = rescuesim.compare(toy.path, folder / "plan.csv", workers=1)
    assert not result.summary["plans"]["plan"]["claims"][0]["explained"]
    assert "gives 6.0 min where its model has 4.0 min" in result.summary["findings"][-1]
    assert "(not explained)" in repr(result)
