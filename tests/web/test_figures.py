"""The page's figures are those of the studies, and its searches keep to what the user has fixed."""

import io
import threading
import zipfile

import pytest

import rescuesim
from rescuesim.web import comparison, searches
from rescuesim.web.comparison import Comparer, Question
from rescuesim.web.drafts import Conditions
from rescuesim.web.variants import Variants
from scenarios.world import build_world
from tests.web.client import assert_same_figures, numbers, post_at

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


def downloaded(client, folder):
    zipfile.ZipFile(io.BytesIO(client.get("/download/scenario.zip"))).extractall(folder)
    return folder


def searched(client, goal):
    assert client.send("search", {"do": goal}) == (200, None)
    search = client.state(lambda state: not state["search"]["running"])["search"]
    assert search["problem"] == ""
    return search


def test_the_downloaded_scenario_gives_the_pages_figures(start, town, tmp_path):
    town.set(vehicles__ambulance__breakdowns={"every": "1 d", "duration": "2 h"})
    client = start(town.path)
    client.move("A", {"x": 15.25, "y": 1, "name": "=East"})
    client.edit("shift", post=post_at("A"), shift="day")
    client.edit("conditions", conditions={"demand": 1.5})
    folder = downloaded(client, tmp_path / "unpacked")
    result = rescuesim.simulate(folder, engine="simpy")
    assert_same_figures(client.finished()["result"], result.summary, "what-if")
    scenario = rescuesim.load_scenario(folder)
    assert scenario.settings.incidents["call"].rate == pytest.approx(1.5 / 60)
    sites = scenario.region.sites
    assert (sites.names[-1], sites.xy[-1].tolist()) == ("=East", [15.25, 1])
    zones = result.tables["zones"].query("plan == 'what-if'")
    shown = client.state(layer=1)["layer"]["plans"][""]["value"]
    assert shown == pytest.approx(100 * zones["on_time_change"].to_numpy(), abs=0.006)


def test_a_stress_strikes_both_plans_as_in_the_stress_test(start, town, tmp_path):
    rush = {"surge": {"factor": 4}, "start": "8 h", "duration": "12 h", "every": "1 d"}
    client = start(town.set(stresses__rush=rush).path)
    client.move("A", "C")
    client.edit("conditions", conditions={"stress": "rush"})
    folder = downloaded(client, tmp_path / "unpacked")
    table = rescuesim.stress(folder, stress="rush", engine="simpy", workers=1).tables["stress"]
    result = client.finished()["result"]
    for side, name in (("today", "current"), ("plan", "what-if")):
        [row] = table[(table["plan"] == name) & (table["stress"] == "rush")].to_dict("records")
        expected = {"mean": row["on_time"], "low": row["on_time_low"], "high": row["on_time_high"]}
        assert numbers(result, side)["on_time"] == pytest.approx(expected)
    assert b"What breaks the plan?" in client.get("/download/report.html")


def test_zones_and_formulas_show_who_gains_and_who_loses(client):
    """At C, both ambulances reach Q in time and no longer P. At B, one reaches both."""
    client.move("A", "B")
    static = client.finished()["result"]["promises"][0]
    assert (static["today"], static["plan"], static["change"]) == ("50.0 %", "100.0 %", 0.5)
    client.move("B", "C")
    client.move("A", "C")
    at_p, at_q = client.finished()["layer"]["plans"][""]["value"]
    assert at_p < -50 < 50 < at_q


def test_the_interval_narrows_as_replications_come_in(town):
    world = build_world(town.set(run__replications=12).load())
    plan = rescuesim.Plan([("A", "ambulance", 1), ("C", "ambulance", 1)])
    comparer = Comparer(Variants(world, world.scenario.plans), "simpy")
    steps = [step for step in comparer.compare(Question(plan, (), Conditions())) if step]
    first, second, *_, last = (step.figures.difference["on_time"] for step in steps)
    assert (first["mean"] > 0, first["low"]) == (True, None)
    assert last["high"] - last["low"] < (second["high"] - second["low"]) / 2
    assert [step.done for step in steps if step.finished] == [12]


def test_a_newer_change_cancels_older_work(client, monkeypatch):
    played, began, go_on, play = [], threading.Event(), threading.Event(), comparison.play

    def held(model, plan, *more):
        played.append(plan.open_sites()[-1])
        began.set()
        assert go_on.wait(60)
        return play(model, plan, *more)

    client.finished()
    monkeypatch.setattr(comparison, "play", held)
    client.move("A", "B")
    assert began.wait(60)
    client.move("B", "C")
    go_on.set()
    assert client.finished()["result"]["done"] == 3
    assert played == ["B", "C", "C", "C"]  # and today's plan was not run again


def test_an_overloaded_plan_is_flagged(start, town):
    client = start(town.set(incidents__call__rate="4 /h").path)
    client.edit("remove", post=post_at("A"))
    client.edit("conditions", conditions={"demand": 2})
    assert "overloaded" in client.finished()["result"]["cautions"][0]


@pytest.fixture
def brief_search(monkeypatch):
    monkeypatch.setattr(searches, "BUDGETS", dict.fromkeys(searches.BUDGETS, (100, 600.0)))


def test_searches_respect_pins_shifts_and_closures(start, town, brief_search):
    """D reaches nobody in time, so every vehicle that may leave it does."""
    rows = "site,vehicle,count,shift\nD,ambulance,2,\nD,ambulance,1,day\n"
    client = start(town.write("plan.csv", rows).path, engine="compiled")
    client.edit("pin", post=post_at("D"), pinned=True)
    assert searched(client, "suggest")["changes"] == ["Move ambulance: D → B"]
    client.edit("undo")
    client.edit("close", site="B", keep_vehicles=False)
    searched(client, "optimize")
    posts = client.state()["posts"]
    assert client.sites() == ["A", "C", "D"]
    assert [post["site"] for post in posts if post["pinned"]] == ["D"]
    assert sorted(post["shift"] for post in posts) == ["", "", "day"]


def test_a_searchs_plan_is_shown_without_the_assignments_that_it_gave_up(start, town, brief_search):
    client = start(
        town.write("plan.csv", "site,vehicle,count,serves\nD,ambulance,1,\nD,,,P\n").path
    )
    assert searched(client, "suggest")["changes"] == [
        "Move ambulance: D → B",
        "Give up the fixed shipments and assignments",
    ]
    assert client.get("/download/plan.csv") == b"site,vehicle,count\nB,ambulance,1\n"


def test_closing_a_station_that_relocation_may_still_use_is_flagged(start, town):
    client = start(town.set(dispatch__relocation__ambulance={"method": "dmexclp"}).path)
    client.edit("close", site="B", keep_vehicles=False)
    assert "may still send vehicles to stand by at B" in client.state()["result"]["cautions"][-1]


def test_a_search_can_be_stopped_and_a_change_discards_it(client, monkeypatch):
    def until_stopped(_question, _evaluations, *, progress, stop, **_):
        progress("Searching", 1, 4)
        while not stop():
            threading.Event().wait(0.01)
        return rescuesim.Plan([("C", "ambulance", 2)])

    def begin():
        assert client.send("search", {"do": "optimize"})[0] == 200
        assert client.state(lambda state: state["search"]["share"])["search"]["share"] == 0.25

    monkeypatch.setattr(searches, "best_plan", until_stopped)
    begin()
    assert client.send("search", {"do": "suggest"})[0] == 422
    client.move("A", "B")
    begin()  # which waits for the first to end
    assert client.sites() == ["A", "B"]
    assert searched(client, "stop")["stopped"]
    assert client.sites() == ["C", "C"]
