"""Stress tests as users run them."""

import math

import pandas as pd
import pytest
from scipy.optimize import brentq

import rescuesim
from rescuesim.cli import main
from rescuesim.studies.stress import cases as stress_cases

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


def ambulances(*sites):
    return rescuesim.Plan([(site, "ambulance", 1) for site in sites])


def test_the_breaking_point_of_an_mmc_queue_agrees_with_erlang_c(toy):
    servers, service, target = 4, 30, 5

    def on_time(rate):
        load = rate / 60 * service
        queued = load**servers / math.factorial(servers) / (1 - load / servers)
        waits = queued / (queued + sum(load**k / math.factorial(k) for k in range(servers)))
        return 1 - waits * math.exp(-(servers - load) / service * target)

    call = {
        "rate": "2 /h",
        "target": "5 min",
        "on_scene": {"dist": "exponential", "mean": "30 min"},
    }
    toy.places("demand", P=(0, 0)).set(incidents__call=call, run__duration="200 d")
    result = rescuesim.stress(
        toy.path,
        ambulances(*"AAAA"),
        stresses="breaking-point",
        target="80 %",
        replications=12,
        workers=1,
    )
    found = result.summary["plans"]["plan"]["breaking_point"]
    exact = brentq(lambda rate: on_time(rate) - 0.8, 1, 7.9) / 2
    assert found["low"] < exact < found["high"]
    assert found["high"] - found["low"] < 0.04 * exact
    curve = result.tables["demand"]
    assert list(curve["on_time"]) == pytest.approx(
        list(map(on_time, 2 * curve["demand"])), abs=0.02
    )


@pytest.fixture
def towns(toy):
    """Calls take no time. A and B both cover P, C alone covers Q, and D alone R."""
    toy.places("sites", A=(0, 0), B=(0, 0), C=(100, 0), D=(200, 0))
    weights = {"P": (0, 6), "Q": (100, 1), "R": (200, 3)}
    toy.places("demand", **{n: (x, 0, {"weight": w}) for n, (x, w) in weights.items()})
    toy.set(incidents__call={"rate": "2 /d", "target": "0.1 s"}, run__duration="300 d")
    return toy.set(vehicles__ambulance__speed="600000 km/h")


def test_critical_sites_and_the_worst_pair(towns):
    """A and B stand in for each other, so only their pair shows what they are worth."""
    result = rescuesim.stress(towns.path, ambulances(*"ABCD"), stresses=["each-site", "worst-pair"])
    plan = result.summary["plans"]["plan"]
    losses = {site["site"]: site["loss"]["mean"] for site in plan["critical_sites"]}
    assert list(losses)[:2] == ["D", "C"]
    assert losses == pytest.approx({"A": 0, "B": 0, "C": 0.1, "D": 0.3}, abs=0.04)
    assert plan["stresses"]["site-pair:A+B"]["loss"]["mean"] == pytest.approx(0.6, abs=0.04)
    assert result.summary["pairs"]["plan"]["site"] == {"tried": 6, "of": 6}


def test_of_many_pairs_neighbours_are_among_those_tried(towns, monkeypatch):
    monkeypatch.setattr(stress_cases, "MOST_PAIRS", 2)
    monkeypatch.setattr("rescuesim.studies.stress.runner.MOST_PAIRS", 2)
    result = rescuesim.stress(towns.path, ambulances(*"ABCD"), stresses="worst-pair", workers=1)
    assert "site-pair:A+B" in result.summary["plans"]["plan"]["stresses"]
    assert "2 of the 6 pairs of sites were tried" in repr(result)


def test_a_window_is_scored_on_its_own_calls(towns):
    towns.set(stresses__fire={"outage": {"sites": "D"}, "duration": "1 d", "every": "10 d"})
    tables = rescuesim.stress(
        towns.path, ambulances(*"AACCD"), stresses="fire", replications=10
    ).tables
    row, zones = tables["stress"].iloc[0], tables["stress_zones"].set_index("zone")
    assert row["incidents"] == pytest.approx(2 * 30 * 10, rel=0.15)
    assert list(zones["loss"]) == pytest.approx([0, 0, 1], abs=0.01)
    assert row["loss"] == pytest.approx(zones["incidents"]["R"] / row["incidents"], abs=0.01)
    assert row["extra_late"] == pytest.approx(zones["incidents"]["R"] / 300, abs=0.02)
    assert row["recovery_min"] == pytest.approx(0, abs=0.01)
    assert (pd.to_datetime(tables["worst_days"]["date"]).dt.day_of_year % 10 == 1).all()


def test_a_stress_of_size_zero_loses_nothing(toy):
    toy.set(stresses__calm={"surge": {"factor": 1}, "duration": "1 d"})
    row = rescuesim.stress(toy.path, ambulances("A"), stresses="calm").tables["stress"].iloc[0]
    changes = row.filter(regex="loss|_change|extra_late|recovery_min").dropna()
    assert len(changes) > 20
    assert (changes == 0).all()


def test_a_backlog_that_outlasts_the_run_has_no_time_to_recover(toy):
    toy.set(stresses__flood={"surge": {"factor": 200}, "duration": "1 d"})
    result = rescuesim.stress(toy.path, ambulances("A"), stresses="flood")
    assert result.summary["plans"]["plan"]["stresses"]["flood"]["recovery_min"]["mean"] is None
    assert "is not always seen to recover" in repr(result)


@pytest.mark.parametrize("case", ["air-ground", "relief-supply"])
def test_the_default_suite_needs_no_set_up(case, tmp_path):
    plan = rescuesim.solve(case, method="greedy").plan()
    duration = None if case == "relief-supply" else "5 d"
    result = rescuesim.stress(case, plan, replications=2, duration=duration, workers=1)
    table = result.tables["stress"]
    assert table["error"].isna().all()
    assert {"built-in", "site", "vehicle"} <= set(table["kind"])
    assert repr(rescuesim.load_result(result.save(tmp_path))) == repr(result)


def test_the_command_resumes_in_its_usual_folder(toy, monkeypatch, capsys):
    monkeypatch.chdir(toy.folder)
    toy.write("plan.csv", "site,vehicle,count\nA,ambulance,2\n")
    arguments = ["stress", str(toy.path), "--plan", "plan.csv", "--stress", "surge", "each-site"]
    for resumed in (0, 2):
        with pytest.raises(SystemExit, match="0"):
            main(arguments)
        [folder] = (toy.folder / "results").iterdir()
        cells = rescuesim.load_result(folder).summary["cells"]
        assert cells == {"total": 2, "resumed": resumed, "failed": 0}
    assert "all or part of 1 zone cannot be reached" in capsys.readouterr().out
    with pytest.raises(SystemExit, match="2"):
        main([*arguments, "surg"])
    assert "did you mean 'surge'" in capsys.readouterr().err


def test_a_lasting_part_of_a_stress_is_not_charged_to_its_windows(towns):
    towns.set(stresses__fair={"surge": {"factor": 1}, "duration": "1 d", "every": "10 d"})
    towns.set(stresses__both={"include": ["fair"], "outage": {"sites": "D"}})
    tables = rescuesim.stress(
        towns.path, ambulances(*"AACCD"), stresses="both", replications=10
    ).tables
    calls = tables["stress_zones"].set_index("zone")["incidents"]["R"]
    assert tables["stress"]["extra_late"][0] == pytest.approx(calls / 300, abs=0.02)


def test_a_file_changed_after_loading_mixes_no_saved_cells(toy):
    def on_time(scenario, folder):
        options = {"stresses": "surge", "checkpoint": toy.folder / folder, "workers": 1}
        return rescuesim.stress(scenario, ambulances("A"), **options).tables["stress"].on_time[0]

    loaded = toy.load()
    toy.places("demand", P=(500, 0))
    near = on_time(loaded, "cells")
    assert on_time(toy.path, "cells") == on_time(toy.path, "none saved") < near


def test_the_worst_days_bear_the_dates_of_their_own_replications(toy):
    """Calls come in July alone, and each replication starts at another time of the year."""
    toy.set(incidents__call__by_month=[0] * 6 + [1] + [0] * 5, incidents__call__target="0.1 s")
    toy.set(run__duration="40 d", run__replications=12, stresses={"busy": {"surge": {"factor": 2}}})
    result = rescuesim.stress(toy.path, ambulances("A"), stress="busy", workers=1)
    assert "stand for the whole year" in result.summary["period"]["text"]
    assert "stand for the whole year" in result.html()
    assert pd.to_datetime(result.tables["worst_days"]["date"]).dt.month.tolist() == [7] * 5


def test_a_stress_that_changes_nothing_gives_each_plan_its_normal_figures(toy):
    """These plans need a long warm-up, and the second keeps the first one's breakdowns."""
    toy.places("sites", A=(0, 0), B=(5, 0)).keys["run"].pop("warmup", None)
    toy.set(vehicles__ambulance__breakdowns={"every": "3 d", "duration": "2 d"})
    toy.set(stresses={"none": {"surge": {"factor": 1}}})
    plans = {"a": ambulances(*"AAA"), "b": ambulances(*"AAB")}
    result = rescuesim.stress(toy.path, plans, stress="none", workers=1)
    for plan in result.summary["plans"].values():
        stressed = plan["stresses"]["none"]["mean_response_min"]["mean"]
        assert stressed == pytest.approx(plan["mean_response_min"]["mean"], rel=1e-9)
