"""Inputs on which `solve` once gave a wrong answer, and their siblings."""

import subprocess
import time
import warnings
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import rescuesim

SCORES, READING = Path(__file__).parent / "scores", Path(__file__).parent / "reading"


def case(name, **values):
    scenario = rescuesim.load_scenario(SCORES / name / "scenario.toml")
    return scenario.with_values({key.replace("__", "."): v for key, v in values.items()})


def replayed(name, tmp_path, scenario=None, **options):
    """The incidents of a case's trace, under the solved plan as its file holds it."""
    scenario = scenario or case(name)
    solved = rescuesim.solve(scenario, **options)
    folder = solved.save(tmp_path / "solved")
    assert rescuesim.load_result(folder).plan() == solved.plan()
    trace = SCORES / name / "trace.csv"
    return rescuesim.simulate(scenario, folder / "plan.csv", trace=trace).tables["incidents"]


def test_a_point_is_served_from_the_depot_that_the_model_chose(tmp_path):
    assert list(replayed("depot-assignment-dropped", tmp_path).response_min) == approx([28, 28])


@pytest.mark.parametrize("model", ["p-median", "set-cover", "max-cover"])
def test_a_full_site_leaves_a_point_to_a_farther_one(toy, model):
    toy.places("sites", A=(0, 0), B=(9, 0)).places("demand", P=(1, 0), Q=(2, 0))
    toy.set(vehicles__ambulance__fleet=2)
    plan = rescuesim.solve(toy.path, model=model, options={"load": 1}).plan()
    assert sorted(site for _, site in plan.assignments) == ["A", "B"]
    assert model != "p-median" or dict(plan.assignments) == {"P": "A", "Q": "B"}


def test_only_the_transfer_point_that_was_bought_is_used(tmp_path):
    incidents = replayed("unchosen-transfer-point", tmp_path)
    assert list(incidents.to_hospital_min) == approx([4 + 20 + 14])


def test_a_plan_that_buys_no_transfer_point_has_none():
    scenario = case("unchosen-transfer-point", incidents__call__hospital_target="90 min")
    assert rescuesim.solve(scenario).plan().transfers == ()


def test_a_relief_centre_that_must_stay_open_needs_no_truck():
    options = {
        "stages": ["later"],
        "keep_open": list(rescuesim.load_scenario("relief-supply").region.sites.ids),
    }
    scenario = rescuesim.load_scenario("relief-supply").with_values(
        {"relief.stages.later.damage_table": None}
    )
    solved = rescuesim.solve(scenario, options=options)
    plan = solved.plan()
    assert {row.site for row in plan.rows} == {sent.site for sent in plan.shipments}
    assert set(plan.open_sites()) == set(options["keep_open"]) == set(solved.summary["sites"])
    assert solved.summary["plans"]["relief-supply"]["cost"] == scenario.region.sites.cost.sum()


@pytest.mark.parametrize("van", ["50 km/h", "60 km/h", "70 km/h"])
def test_two_types_share_the_work(van):
    """One erlang on two vehicles keeps each about half busy."""
    solved = rescuesim.solve(case("mexclp-second-type", vehicles__van__speed=van), model="mexclp")
    assert solved.summary["sites"] == ["West"]
    assert solved.summary["figures"]["covered_share"] == approx(0.9 * (1 - 0.51**2), abs=0.03)


SIX_HOURS = 0.25 * (1 - 11 / 360)  # on shift, and not on the day's one job of 11 min
MORNING = [0.0] * 8 + [1.0] * 4 + [0.0] * 12


@pytest.mark.parametrize(
    ("values", "share"),
    [
        ({}, SIX_HOURS),
        ({"fleet": 2}, 0.25 * (1 - (11 / 720) ** 2)),  # both are off at once
        ({"shifts": [{"start": "21:00", "end": "03:00"}]}, SIX_HOURS),
        ({"shifts": [{"start": "00:00", "end": "00:00", "days": ["sun"]}]}, (1 - 77 / 1440) / 7),
        ({"shifts": None, "maintenance": {"every": "4 d", "duration": "1 d"}}, 0.75 - 11 / 1440),
        ({"shifts": None, "breakdowns": {"every": "4 d", "duration": "1 d"}}, 0.8 - 11 / 1440),
    ],
)
def test_a_vehicle_covers_only_while_on_duty(values, share):
    scenario = case("mexclp-shifts", **{f"vehicles__ambulance__{k}": v for k, v in values.items()})
    found = rescuesim.solve(scenario, model="mexclp").summary
    assert found["figures"]["covered_share"] == approx(share)
    assert any("Shifts, maintenance and breakdowns count" in note for note in found["notes"])


def test_a_shift_counts_by_the_calls_that_fall_in_it():
    solved = rescuesim.solve(
        case("mexclp-shifts", incidents__call__by_hour=MORNING), model="mexclp"
    )
    assert solved.summary["figures"]["covered_share"] == approx(1 - 11 / 360)


def test_a_given_busy_fraction_is_taken_as_it_is_and_says_so():
    options = {"busy_fraction": 0.1}
    found = rescuesim.solve(case("mexclp-shifts"), model="mexclp", options=options).summary
    assert found["figures"]["covered_share"] == approx(0.9)
    assert any("leaves out the shifts" in note for note in found["notes"])


def test_tiny_weights_give_the_plan_of_whole_ones():
    folder = SCORES / "tiny-weights"
    for weights in ("tiny.csv", "whole.csv"):
        files = {"matrix": folder / "matrix.csv", "weights": folder / weights}
        found = rescuesim.solve(**files, model="p-median", p=2).summary
        assert (found["sites"], found["optimal"]) == (["S2", "S4"], True)
        assert found["figures"]["mean"] == approx(1)


@pytest.mark.parametrize(("model", "options"), [("mexclp", {}), ("p-median", {"p": 3})])
def test_a_time_limit_ends_a_large_program_wherever_it_is(monkeypatch, model, options):
    """The clock passes the limit as the solver starts, which no callback of HiGHS would notice."""
    solvers, popen = [], subprocess.Popen

    def start(*arguments, **keywords):
        solvers.append(popen(*arguments, **keywords))
        return solvers[-1]

    monkeypatch.setattr(subprocess, "Popen", start)
    for module in ("optim.highs", "optim.problem"):
        monkeypatch.setattr(f"{module}.monotonic", lambda: time.monotonic() + 7200 * len(solvers))
    scenario = case("time-limit-overrun")
    with pytest.warns(rescuesim.InputWarning, match="stopped early"):
        found = rescuesim.solve(scenario, model=model, options=options, time_limit="1 h").summary
    [solver] = solvers
    assert solver.returncode not in (None, 0)
    assert not found["optimal"]
    assert found["sites"]


@pytest.mark.parametrize(
    "model", ["max-cover", "p-median", "p-center", "backup-cover", "urban-depots"]
)
def test_whole_fleet_false_keeps_what_the_model_placed(model):
    scenario = case("whole-fleet-false", models=None)
    for given, vehicles in (({"whole_fleet": False}, 2), ({}, 5)):
        plan = rescuesim.solve(scenario, model=model, options=given).plan()
        assert plan.fleet()["ambulance"] == vehicles
    assert rescuesim.solve(case("whole-fleet-false")).plan().fleet()["ambulance"] == 2


def test_a_list_of_trips_starts_at_the_sites():
    path = READING / "matrix-from-to" / "trips.csv"
    for matrix in (path, pd.read_csv(path)):
        with pytest.warns(rescuesim.InputWarning, match="'from' is taken for the sites"):
            found = rescuesim.solve(matrix=matrix, model="p-median", p=1).summary
        assert (found["sites"], found["objective"]) == (["station-1"], 14)
        assert found["warnings"]


def test_a_matrix_without_labels_is_read_whole():
    with pytest.warns(rescuesim.InputWarning, match="labels"):
        solved = rescuesim.solve(
            matrix=READING / "matrix-no-labels" / "times.csv", model="p-median", p=1
        )
    assert solved.summary["objective"] == 12


def test_a_matrix_and_its_weights_take_reading_keys_and_tables(tmp_path):
    (tmp_path / "km.csv").write_text("a;b;km\nA;x;1,5\nA;y;4\nB;x;3\nB;y;1\n")
    matrix = {"file": tmp_path / "km.csv", "columns": {"site": "a", "demand": "b"}}
    weights = pd.DataFrame({"id": ["y", "x"], "people": [1, 10], "colour": ["red", "blue"]})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = rescuesim.solve(
            matrix=matrix,
            weights={"data": weights, "columns": {"weight": "people"}},
            model="p-median",
            p=1,
        ).summary
    assert (found["sites"], found["objective"]) == (["A"], 19)
    assert "colour" in str(found["unused"])
