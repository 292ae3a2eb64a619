"""What a report says, and what it is made from."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rescuesim
from reports.maps.zones import MOST, Zones
from reports.sections.answer import answer_of
from reports.text.verdicts import verdict
from rescuesim.cli import main
from tests.reports.studies import FAST, FORMULA, PLAN, SCRIPT, STUDIES, town

CHARTS = {
    "simulate": {"differences", "response:call", "utilisation", "site_utilisation", "modes"},
    "optimize": {"differences", "response:call", "convergence"},
    "front": {"front:mean_to_hospital_min"},
    "sizing": {"fleet_sizes"},
    "robust": {"robustness"},
    "solve": {"front:radiation", "front:response_min", "reach"},
    "compare": {"estimates:on_time", "breakdown:current", "zones"},
    "stress": {"heat_map", "critical_sites:current", "breaking_point"},
    "sweep": {"on_time:incidents.call.rate", "sensitivity"},
    "calibrate": {"dispatch_to_arrival", "call_to_arrival", "hourly", "travel"}
    | {"by_area", "by_hour", "by_station"},
    "relief": {"demand_met", "deliveries:plan:early"},
    "no-coordinates": {"day"},
}


def data_of(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page)[1])


@pytest.mark.parametrize("kind", STUDIES)
def test_a_stored_result_gives_the_same_report(saved, kind):
    result, folder = saved(kind)
    page = (folder / "report.html").read_text("utf-8")
    same = rescuesim.load_result(folder).html() == page  # a diff of megabytes would take minutes
    assert same
    for markup in (SCRIPT, PLAN, '<img src="x"'):
        assert page.count(markup) == result._repr_html_().count(markup) == 0


@pytest.mark.parametrize("kind", CHARTS)
def test_each_study_has_its_figures_with_titled_axes(saved, kind):
    figures = saved(kind)[0].figures()
    assert CHARTS[kind] <= set(figures)
    for figure in figures.values():
        for axis in (figure.layout.xaxis, figure.layout.yaxis):
            assert axis.title.text or axis.ticktext


def test_the_response_curve_meets_the_target_at_the_share_on_time(saved):
    result = saved("simulate")[0]
    figure = result.figures()["response:call"]
    line = next(trace for trace in figure.data if trace.mode == "lines")
    assert figure.layout.shapes[0].x0 == 10
    on_time = result.summary["plans"]["current"]["on_time"]["mean"]
    assert line.y[line.x.index(10)] == approx(100 * on_time, abs=1e-3)


def test_the_breakdown_runs_from_the_formula_to_the_simulation(saved):
    result = saved("compare")[0]
    steps, ends = result.figures()["breakdown:current"].data
    assert ends.x[1] == approx(100 * result.summary["plans"]["current"]["on_time"]["mean"], 1e-4)
    assert [*steps.base, ends.x[1]] == approx(np.cumsum([ends.x[0], *steps.x]), abs=1e-3)


def test_zones_take_their_own_scores_and_moves_their_sites(saved):
    result = saved("simulate")[0]
    data, zones = data_of(result.html()), result.tables["zones"].set_index(["plan", "zone"])
    names, (on_time, change, *_) = [z["name"] for z in data["map"]["zones"]], data["map"]["layers"]
    shares = {plan: 100 * zones["on_time"][plan][names].to_numpy() for plan in ("current", PLAN)}
    assert on_time["plans"][PLAN]["value"] == approx(shares[PLAN], abs=0.01)
    assert change["plans"][PLAN]["value"] == approx(shares[PLAN] - shares["current"], abs=0.01)
    assert (
        data["plans"][1]["moves"] == [{"vehicle": "ambulance", "from": SCRIPT, "to": FORMULA}] * 2
    )


def test_a_recommendation_opens_with_its_moves_and_claims_only_a_clear_gain(saved):
    summary = json.loads(json.dumps(saved("optimize")[0].summary))
    summary["site_names"] = {"a": "North", "b": "South"}
    summary["changes"] = [
        {"vehicle": "ambulance", "from": "a", "to": "b", "count": 2},
        {"vehicle": "vessel", "from": None, "to": "a", "count": 1},
    ]
    for plan, share in (("current", 0.8), ("recommended", 0.85)):
        summary["plans"][plan]["on_time"]["mean"] = share
    summary["differences"]["recommended"]["on_time"] = {"mean": 0.05, "low": 0.04, "high": 0.06}
    answer = answer_of(summary)
    assert answer.lead == (
        "Move 2 vehicles and add 1. The share reached on time goes from 80.0 to 85.0 %: "
        "+5.00 points (+4.00 to +6.00)."
    )
    assert answer.steps == ["Move 2 × ambulance from North to South", "Add 1 × vessel to North"]
    summary["differences"]["recommended"]["on_time"]["low"] = -0.01
    assert "not clearly different" in answer_of(summary).lead
    summary["differences"]["recommended"]["on_time"] |= {"low": None, "high": None}
    assert answer_of(summary).lead.startswith("There is no interval")
    assert answer_of(summary | {"changes": []}).lead.startswith("Keep the plan")


@pytest.mark.parametrize(
    ("figure", "word"),
    [("on_time", "better"), ("relief_on_time", "better"), ("mean_response_min", "worse")],
)
def test_the_verdict_on_a_rise(figure, word):
    assert verdict(figure, {"mean": 0.05, "low": 0.04, "high": 0.06}) == word


def test_tables_stand_in_for_the_map(saved):
    page = saved("no-coordinates")[0].html()
    assert data_of(page)["map"] is None
    assert page.count("Where the vehicles stand") == page.count("the worst first") == 1


def test_the_report_does_not_grow_with_the_incidents(tmp_path):
    path = town(tmp_path).path
    short, long = (
        len(json.dumps(data_of(rescuesim.simulate(path, duration=days, **FAST).html())))
        for days in ("20 d", "2000 d")
    )
    assert long < 1.1 * short


def test_many_zones_merge_into_groups_that_keep_the_totals():
    rng, count = np.random.default_rng(1), 50_000
    xy = rng.uniform(-30, 30, (count, 2)).tolist()
    zones = Zones(
        [
            {"id": str(i), "name": "", "xy": xy[i], "at_sea": False, "rings": []}
            for i in range(count)
        ],
        room=10**6,
    )
    rows = pd.DataFrame({"zone": map(str, range(count)), "value": rng.random(count), "low": 0.0})
    rows = rows.assign(high=1.0, weight=rng.integers(1, 9, count))
    merged = zones.gather(rows)
    assert MOST / 4 < len(zones.shapes) <= MOST
    assert merged["value"] @ merged["weight"] == approx(rows["value"] @ rows["weight"])
    assert merged["low"].isna().all()
    alone = zones.gather(rows[7:8])["value"].idxmax()
    assert zones.shapes[alone]["xy"] == approx(xy[7], abs=zones.side)


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


def test_the_command_rebuilds_a_report_without_the_incidents(saved, tmp_path, capsys):
    original = saved("simulate")[1]
    folder = shutil.copytree(original, tmp_path / "copy")
    for name in ("report.html", "incidents.csv"):
        (folder / name).unlink()
    assert run("report", folder) == 0
    assert str(folder / "report.html") in capsys.readouterr().out
    same = (folder / "report.html").read_bytes() == (original / "report.html").read_bytes()
    assert same


def test_the_command_names_a_missing_or_damaged_result(saved, tmp_path, capsys):
    assert run("report", tmp_path) == 2
    assert "give a folder of results" in capsys.readouterr().err
    folder = shutil.copytree(saved("simulate")[1], tmp_path / "copy")
    before = (folder / "report.html").stat().st_size
    (folder / "map.json").write_text('{"sites": []}')
    assert run("report", folder) == 2
    assert "damaged" in capsys.readouterr().err
    assert (folder / "report.html").stat().st_size == before
