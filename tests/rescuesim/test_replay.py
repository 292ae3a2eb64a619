"""The replayed day, against routes and times worked out by hand."""

import numpy as np
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

import rescuesim
from rescuesim.studies.common import replay as replays
from scenarios.world import build_world
from sim.model import Model
from tests.sim.random_worlds import FEATURES, random_world
from tests.toy import Toy


def day_of(toy, plan, *calls):
    toy.write("trace.csv", [{"time_min": time, "zone": zone} for time, zone in calls])
    day = toy.simulate(*plan, trace=toy.folder / "trace.csv").documents["replay.json"]
    return day, day["plans"]["plan"]


def path_of(vehicle):
    return np.reshape(vehicle["path"], (-1, 3))


@pytest.fixture
def one_way(toy):
    """The way out is by (0, 3) and (4, 3); only the way home may take the direct street."""
    toy.write("nodes.csv", "id,x,y\na,0,0\nb,0,3\nc,4,3\nd,4,0\n")
    toy.write("edges.csv", "from,to,oneway\na,b,1\nb,c,1\nc,d,1\nd,a,1\n")
    road = {"nodes": "nodes.csv", "edges": "edges.csv", "speeds": {"default": "60 km/h"}}
    return toy.places("demand", P=(4, 0)).set(networks__road=road, vehicles__ambulance__speed=None)


def test_a_vehicle_follows_the_streets_in_their_direction(one_way):
    _, own = day_of(one_way, ["A"], (60, "P"))
    out = [[60, 0, 0], [63, 0, 3], [67, 4, 3], [70, 4, 0]]
    assert path_of(own["vehicles"][0]) == approx(np.array([*out, [80, 4, 0], [84, 0, 0]]))
    assert own["calls"] == [{"time_min": 60, "xy": [4, 0], "response_min": 10, "on_time": True}]


def test_a_trip_ends_where_the_vehicle_is_called_away(toy):
    _, own = day_of(toy, ["A"], (0, "P"), (18, "P"))
    expected = [[0, 0], [6, 6], [16, 6], [18, 4], [18, 4], [20, 6], [30, 6], [36, 0]]
    assert path_of(own["vehicles"][0])[:, :2] == approx(np.array(expected))


def test_a_vessel_sails_round_the_land(toy):
    island = shapely.box(2, -3, 4, 3)
    toy.with_vessel().set(networks__sea__land=toy.polygons("land.geojson", island))
    toy.set(vehicles__ambulance=None, networks__road=None, incidents__call__at="sea")
    _, own = day_of(toy, [("A", "vessel", 1)], (0, "P"))
    track = shapely.LineString(path_of(own["vehicles"][0])[:, 1:])
    assert not track.intersects(island)
    assert track.length == approx(2 * (2 * np.hypot(2, 3) + 2), rel=0.02)


def test_a_day_with_a_transfer_beats_a_busier_one(toy):
    toy.places("sites", A=(0, 0), B=(12, 9)).places("transfers", T=(12, 0))
    toy.places("demand", P=(6, 0, {"landing": "no"}), Q=(65, 0, {"landing": "no"}))
    toy.places("hospitals", H=(66, 0)).with_helicopter().set(
        incidents__call__transport=1.0,
        incidents__call__transfer="2 min",
        incidents__call__modes=["ground", "transshipment"],
    )
    calls = [(0, "Q"), (300, "Q"), (600, "Q"), (1500, "P"), (3000, "Q")]
    day, own = day_of(toy, ["A", ("B", "helicopter", 1)], *calls)
    assert (day["start_min"], day["end_min"]) == (1440, 2880)
    assert "Of 3 days, it was chosen for having the most transfers" in day["note"]
    met = 1500 + 6 + 10 + 6
    assert own["handovers"] == [
        {
            "start_min": met,
            "end_min": met + 2,
            "xy": [12, 0],
            "vehicles": ["ambulance", "helicopter"],
        }
    ]


def test_a_very_busy_day_is_cut_short(toy, monkeypatch):
    monkeypatch.setattr(replays, "MOST_TRIPS", 10)
    day, own = day_of(toy, ["A"], *[(60 * hour, "P") for hour in range(24)])
    assert day["end_min"] == 300  # each call takes two trips
    assert len(own["calls"]) == 5
    assert "Its first 5 h are shown" in day["note"]


def test_plans_meet_the_same_calls(toy):
    plans = {str(n): rescuesim.Plan([("A", "ambulance", n)]) for n in (3, 4)}
    day = rescuesim.simulate(toy.path, plans, engine="compiled").documents["replay.json"]
    first, second = (
        [call["time_min"] for call in own["calls"] if call["time_min"] >= day["start_min"]]
        for own in day["plans"].values()
    )
    assert first == second != []


@settings(max_examples=15)
@given(st.sets(st.sampled_from(FEATURES)), st.integers(0, 10**6))
@example(set(FEATURES), 1)
def test_a_vehicle_is_at_the_call_when_its_response_ends(tmp_path_factory, features, seed):
    toy = Toy(tmp_path_factory.mktemp("world"))
    plan = random_world(toy, features, seed)
    day = replays.replay(Model(build_world(toy.load())), {"plan": plan})["replay.json"]
    own = day["plans"]["plan"]
    paths = [path_of(vehicle) for vehicle in own["vehicles"]]
    assert all((np.diff(path[:, 0]) >= 0).all() for path in paths)
    reached = [call for call in own["calls"] if call["response_min"] is not None]
    for call in reached * ("outside" not in features):
        if (time := call["time_min"] + call["response_min"]) < day["end_min"]:
            at = [[np.interp(time, p[:, 0], p[:, axis]) for axis in (1, 2)] for p in paths]
            assert np.linalg.norm(np.subtract(at, call["xy"]), axis=1).min() < 0.1
