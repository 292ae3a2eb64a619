"""Edits, undo, and plans that outlive the server."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.web.client import Client, numbers, post_at

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


def test_undo_and_redo_walk_through_every_kind_of_change(client):
    def plan():
        state = client.state()
        return client.get("/download/plan.csv"), state["posts"], state["closed"], state["new_sites"]

    steps = [
        {"do": "move", "post": post_at("A"), "to": "B"},
        {"do": "add", "vehicle": "ambulance", "to": {"x": 15, "y": 1, "name": "East"}},
        {"do": "shift", "post": post_at("B"), "shift": "day"},
        {"do": "pin", "post": post_at("B", shift="day"), "pinned": True},
        {"do": "close", "site": "A", "keep_vehicles": True},
        {"do": "remove", "post": post_at("new-1")},
    ]
    seen = [plan()]
    for step in steps:
        client.edit(**step)
        assert plan() not in seen
        seen.append(plan())
    assert client.state()["changes"] == [
        "Close A",
        "Move ambulance: A → B",
        "Move ambulance (day): A → B",
    ]
    for do, expected in (("undo", seen[-2::-1]), ("redo", seen[1:])):
        for own in expected:
            client.edit(do)
            assert plan() == own
        assert not client.state()[f"can_{do}"]
    client.edit("undo")
    client.edit("reopen", site="A")
    assert not client.state()["can_redo"]


def test_a_move_there_and_back_is_todays_plan_in_its_own_order(start, town):
    today = "site,vehicle,count\nB,ambulance,1\nA,ambulance,1\nB,ambulance,1\n"
    client = start(town.write("plan.csv", today).path)
    client.move("A", "C")
    client.move("C", "A")
    state = client.finished()
    assert state["unchanged"]
    assert client.get("/download/plan.csv").decode() == today
    assert numbers(state["result"], "difference")["on_time"] == {"mean": 0, "low": 0, "high": 0}


def test_a_closed_stations_vehicles_go_to_the_nearest_in_use_with_room(start, town):
    town.places("sites", A=(0, 0), B=(9, 2, {"capacity": 2}), C=(22, 0), D=(1, 0))
    town.write("plan.csv", "site,vehicle,count\nA,ambulance,2\nB,ambulance,1\nC,ambulance,1\n")
    client = start(town.path)
    client.edit("close", site="A", keep_vehicles=True)
    assert client.sites() == ["B", "B", "C", "C"]
    client.edit("close", site="C", keep_vehicles=False)
    assert client.sites() == ["B", "B"]


def test_a_new_site_that_cannot_host_the_vehicle_is_refused_in_plain_words(start, town):
    client = start(town.with_helicopter(fixed_wing=True).path)  # which needs an airfield
    status, words = client.send(
        "edit", {"do": "add", "vehicle": "helicopter", "to": {"x": 5, "y": 5}}
    )
    assert (status, "choose another place" in words) == (422, True)
    assert client.state()["new_sites"] == []


def test_vehicles_that_share_a_crew_move_together(start, town):
    rows = "site,vehicle,count,crew\nA,ambulance,2,red\nA,ambulance,1,\n"
    client = start(town.write("plan.csv", rows).path)
    client.edit("move", post=post_at("A", crew="red"), to="B")
    assert client.sites() == ["A", "B", "B"]


def test_plans_survive_a_restart_and_the_scenarios_files_stay_as_they_are(start, town):
    def files():
        return {own: (own.read_bytes(), own.stat().st_mtime_ns) for own in town.folder.iterdir()}

    def state():
        found = client.state(lambda s: all(plan["result"]["finished"] for plan in s["plans"]))
        return {key: value for key, value in found.items() if key not in ("run_id", "version")}

    path = town.path
    before, client = files(), start(path)
    client.move("A", {"x": 15, "y": 1})
    client.edit("save", name="../east")
    client.edit("pin", post=post_at("A"), pinned=True)
    client.edit("conditions", conditions={"stress": "slow-roads", "demand": 1.2})
    client.get("/download/scenario.zip", plan="../east")
    first = state()
    client = start(path)
    assert state() == first
    assert [plan["name"] for plan in first["plans"]] == ["current", "../east"]
    client.edit("undo")
    client.edit("undo")
    assert client.sites() == ["A", "A"]
    client.edit("open", name="../east")
    assert client.sites() == ["A", "new-1"]
    assert files() == before


def test_a_saved_plan_that_no_longer_fits_is_kept_and_says_why(start, town):
    client = start(town.path)
    client.move("A", "C")
    client.edit("save", name="east")
    town.places("sites", A=(0, 0), B=(9, 2))
    assert b"have changed" in client.ask("GET", "/download/scenario.zip")[2]
    client = start(town.path)
    assert "no site 'C'" in client.finished()["result"]["problem"]
    assert b"C,ambulance,1" in client.get("/download/plan.csv", plan="east")
    client.move("C", "B")
    assert not client.finished()["result"]["problem"]


def test_plans_that_another_server_saved_are_not_overwritten(client, tmp_path):
    file = tmp_path / "kept" / "what-if.json"
    file.write_bytes(theirs := file.read_bytes() + b"\n")
    status, words = client.send("edit", {"do": "save", "name": "mine"})
    assert (status, "another program" in words) == (422, True)
    assert file.read_bytes() == theirs


@pytest.mark.skipif(sys.platform != "linux", reason="it moves the user's data by XDG_DATA_HOME")
def test_the_command_prints_its_address_and_ends_on_ctrl_c(town, tmp_path):
    arguments = ["serve", town.path, "--port", "0", "--engine", "simpy"]
    own = {"XDG_DATA_HOME": str(tmp_path / "data"), "PYTHONPATH": str(Path(__file__).parents[2])}
    with subprocess.Popen(
        [sys.executable, "-m", "rescuesim", *arguments],
        env=os.environ | own,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as server:
        try:
            client = Client(re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0])
            client.edit("save", name="kept")
            [file] = (tmp_path / "data").rglob("what-if.json")
            assert str(file) in server.stdout.readline()
            client.finished()
            server.send_signal(signal.SIGINT)
            assert "Traceback" not in server.communicate(timeout=60)[1]
        finally:
            server.kill()
    assert '"kept"' in file.read_text()
