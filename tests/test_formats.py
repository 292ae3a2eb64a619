"""Scenarios, plans and results of every released format open whole. The fixtures never change."""

import csv
import html
import json
import shutil
from pathlib import Path

import pytest

import rescuesim

FORMAT_1 = Path(__file__).parent / "fixtures" / "format-1"


def test_a_scenario_and_its_plan_mean_what_they_meant():
    town = FORMAT_1 / "town"
    result = rescuesim.simulate(town, town / "plan.csv", trace=town / "trace.csv")
    assert result.plan() == rescuesim.Plan([("007", "ambulance", 2)])
    incidents = result.tables["incidents"]
    assert incidents.response_min.tolist() == pytest.approx([1 + 1.5 * 5, 1 + 1.5 * 13])
    assert incidents.to_hospital_min[0] == pytest.approx(8.5 + 10 + 1.5 * 4)


@pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
def test_a_scenario_with_every_feature_and_a_plan_with_shipments():
    scenario = rescuesim.load_scenario(FORMAT_1 / "every-feature")
    assert scenario.plans["current"].shipments == (("first", "s0", "p0", 100),)
    plan = rescuesim.simulate(scenario, replications=1).summary["plans"]["current"]
    assert set(plan["vehicles"]) == {"ambulance", "helicopter", "plane", "vessel", "truck"}
    assert plan["relief_delivered_kg"]["mean"] == 100


@pytest.mark.parametrize("command", sorted(path.name for path in (FORMAT_1 / "results").iterdir()))
def test_a_result_opens_whole_and_gives_its_report(command, tmp_path):
    folder = shutil.copytree(FORMAT_1 / "results" / command, tmp_path / command)
    result, stored = (
        rescuesim.load_result(folder),
        json.loads((folder / "summary.json").read_bytes()),
    )
    for key in stored.keys() - {"files", "text_columns"}:
        assert result.summary[key] == stored[key]
    for path in (folder / name for name in stored["files"] if name.endswith(".csv")):
        header, *rows = csv.reader(path.read_text("utf-8").splitlines())
        assert (list(result.tables[path.stem]), len(result.tables[path.stem])) == (
            header,
            len(rows),
        )
    if command in ("simulate", "optimize", "solve", "compare", "stress"):
        assert sum(result.plan().fleet().values()) == 2
    page = html.unescape(rescuesim.report(folder).read_text("utf-8"))
    in_tiles = "The recommended plan: "
    assert [t for t in stored["findings"] if t not in page and not t.startswith(in_tiles)] == []
    assert stored["scenario"]["name"] in page
    assert stored["scenario"]["name"] in repr(result)
    again = rescuesim.load_result(result.save(tmp_path / "again"))
    assert (again.summary, again.documents) == (result.summary, result.documents)


@pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
def test_a_fitted_scenario_runs():
    result = rescuesim.simulate(FORMAT_1 / "results" / "calibrate", duration="2 d", engine="simpy")
    assert result.plan().fleet() == {"ambulance": 4}
    assert result.summary["plans"]["current"]["incidents"] > 0


@pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
def test_a_sweep_into_a_stored_one_keeps_it_and_uses_none_of_its_cells(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "results" / "sweep", tmp_path / "sweep")
    vary, before = {"networks.road.detour": [1, 2]}, rescuesim.load_result(folder)
    result = rescuesim.sweep(FORMAT_1 / "town", vary=vary, engine="simpy", workers=1, out=folder)
    assert result.summary["cells"] == {"total": 2, "resumed": 0, "failed": 0}
    assert rescuesim.load_result(folder / "earlier" / "1").summary == before.summary
