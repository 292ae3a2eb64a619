"""Each effect of a stress, against timelines worked out by arithmetic."""

import numpy as np
import pytest
import shapely

import rescuesim
from scenarios.networks import routing
from scenarios.stresses.resolve import disrupt
from scenarios.trace import read_trace
from scenarios.world import build_world
from sim import codes
from sim.metrics.stress_scores import Played, cut_off, recovery_times
from sim.model import Model
from sim.records import read_records
from sim.replicate import play
from tests.sim.random_worlds import FEATURES, STRESSES, random_world
from tests.sim.test_properties import assert_same

WINDOW = {"start": "100 min", "duration": "100 min"}


def plan_of(*rows):
    return rescuesim.Plan([(r, "ambulance", 1) if isinstance(r, str) else r for r in rows])


def stressed(toy, *calls, **stress):
    """The model under a stress; with calls of (time, zone), it replays them."""
    world, trace = build_world(toy.set(stresses__it=stress).load()), None
    if calls:
        toy.write("trace.csv", [{"time_min": time, "zone": zone} for time, zone in calls])
        world, trace = read_trace(toy.folder / "trace.csv", world)
    return Model(world, trace, stress=disrupt(world, "it", world.settings.stresses))


def replay(toy, rows, *calls, **stress):
    model = stressed(toy, *calls, **stress)
    draws = model.draw(1)
    ours, theirs = (
        read_records(play(model, plan_of(*rows), draws, engine), draws)
        for engine in ("compiled", "simpy")
    )
    assert_same(model, plan_of(*rows), ours, theirs)
    return ours


def river(toy, *, detour):
    """A and P are 6 min apart by the bridge W-E, and 2 + 5 + 5 + 2 round by N."""
    spots = {"A": (0, 0), "W": (2, 0), "E": (4, 0), "P": (6, 0), "N": (3, 4)}
    edges = [("A", "W", 2), ("W", "E", 2), ("E", "P", 2), ("W", "N", 5)] + [("N", "E", 5)] * detour
    toy.write("nodes.csv", [{"id": n, "x": x, "y": y} for n, (x, y) in spots.items()])
    toy.write("edges.csv", [{"from": a, "to": b, "time_min": time} for a, b, time in edges])
    road = {"nodes": "nodes.csv", "edges": "edges.csv"}
    return toy.set(networks__road=road, vehicles__ambulance__speed=None)


BRIDGE = {"edges": [["E", "W"]]}


def test_closing_the_bridge_gives_the_detour_while_it_lasts(toy):
    calls = (10, "P"), (110, "P"), (210, "P")
    records = replay(river(toy, detour=True), ["A"], *calls, roads=BRIDGE, **WINDOW)
    assert records.response == pytest.approx([6, 14, 6])


def test_closing_the_only_bridge_leaves_calls_unserved(toy):
    records = replay(river(toy, detour=False), ["A"], (10, "P"), roads=BRIDGE)
    assert list(records.outcome) == [codes.UNSERVED]
    assert not records.on_time.any()
    assert list(cut_off(stressed(toy, roads=BRIDGE), plan_of("A"))) == [1]


def test_a_call_behind_a_closed_bridge_waits_until_it_reopens(toy):
    records = replay(river(toy, detour=False), ["A"], (110, "P"), roads=BRIDGE, **WINDOW)
    assert records.response == pytest.approx([200 - 110 + 6])


@pytest.mark.parametrize(("speed", "minutes"), [(0.5, 8), (0.1, 14), (0, 14)])
def test_a_slow_road_is_left_once_the_detour_is_quicker(toy, speed, minutes):
    area = toy.polygons("flood.geojson", shapely.box(2.5, -1, 3.5, 0.5))
    roads = {"area": area, "speed_factor": speed}
    records = replay(river(toy, detour=True), ["A"], (10, "P"), roads=roads)
    assert records.response == pytest.approx([minutes])


def test_a_vehicle_on_its_way_home_is_rerouted_from_where_it_is(toy):
    """It leaves P at 99, and at 100.5 is half a minute short of E, and 12 more from A."""
    river(toy, detour=True).places("demand", P=(6, 0), Q=(0, 0))
    records = replay(toy, ["A"], (83, "P"), (100.5, "Q"), roads=BRIDGE, **WINDOW)
    assert records.response == pytest.approx([6, 0.5 + 12])


def test_random_closures_close_their_share_both_ways(toy):
    ring = [{"from": n, "to": (n + 1) % 20, "time_min": 1} for n in range(20)]
    toy.write("edges.csv", ring).write("sites.csv", "id\n0\n")
    toy.write("demand.csv", [{"id": n} for n in range(20)])
    toy.set(networks__road={"edges": "edges.csv"}, vehicles__ambulance__speed=None)
    table = stressed(toy, roads={"share": 0.25}).stress.roads.tables[0]["road"]
    assert len(table.link_to) == 2 * 15
    assert np.isfinite(table.link_back).all()


def test_closures_keep_the_waypoints_of_a_graph_that_is_too_large_to_store_whole(toy, monkeypatch):
    monkeypatch.setenv("RESCUESIM_CACHE", str(toy.folder / "sampled"))
    monkeypatch.setattr(routing, "FEWEST_WAYPOINTS", 12)
    monkeypatch.setattr(routing.graph_table, "__defaults__", (10, None))
    random_world(toy, {"graph"}, 3)
    model = stressed(toy, roads={"share": 0.3}, **WINDOW)
    world, closed = model.world, model.stress.roads.tables[1]["road"]
    assert len(closed.row_xy) < 25
    for field in ("row_xy", "column", "access"):
        np.testing.assert_array_equal(getattr(closed, field), getattr(world.tables["road"], field))

    monkeypatch.setattr(routing.graph_table, "__defaults__", (10**6, None))
    monkeypatch.setenv("RESCUESIM_CACHE", str(toy.folder / "cache"))
    exact = stressed(toy, roads={"share": 0.3}).stress.roads.tables[0]["road"]
    trips = world.places.sites, world.points(), world.places.xyz, world.scenario.region.frame
    np.testing.assert_allclose(closed.between(*trips), exact.between(*trips))
    assert (closed.between(*trips) > world.tables["road"].between(*trips)).any()


def test_a_matrix_slows_the_trips_of_a_zone(toy):
    toy.write("matrix.csv", "id,A,P,Q\nA,0,6,3\nP,6,0,4\nQ,3,4,0\n")
    toy.places("demand", P=(6, 0), Q=(3, 0))
    toy.set(networks__road={"matrix": "matrix.csv", "unit": "min"}, vehicles__ambulance__speed=None)
    roads = {"zones": "P", "speed_factor": 0.5}
    assert list(replay(toy, ["A"], (0, "P"), (99, "Q"), roads=roads).response) == [12, 3]


def test_a_whole_network_slows_down(toy):
    records = replay(toy, ["A"], (10, "P"), (110, "P"), roads={"speed_factor": 0.5}, **WINDOW)
    assert list(records.response) == [6, 12]


def test_a_lost_site_leaves_its_calls_to_the_next(toy):
    toy.places("sites", A=(0, 0), B=(15, 0))
    calls = (10, "P"), (110, "P"), (210, "P")
    assert list(replay(toy, "AB", *calls, outage={"sites": "A"}, **WINDOW).response) == [6, 9, 6]
    assert list(replay(toy, "AB", *calls, outage={"sites": "A"}).response) == [9, 9, 9]
    assert (replay(toy, "AB", *calls, outage={"count": 2}).outcome == codes.UNSERVED).all()


def test_nobody_relocates_to_a_lost_site(toy):
    toy.places("sites", A=(5, 0), B=(30, 0))
    toy.set(dispatch__relocation__ambulance={"method": "dmexclp"})
    records = replay(toy, "B", (0, "P"), (200, "P"), outage={"sites": "A"})
    assert list(records.response) == [24, 24]


def test_a_storm_grounds_the_helicopter(toy):
    toy.with_helicopter(max_wind="35 kn")
    rows, storm = ["A", ("A", "helicopter", 1)], {"wind": "40 kn"}
    records = replay(toy, rows, (10, "P"), (110, "P"), (210, "P"), storm=storm, **WINDOW)
    assert records.response == pytest.approx([2, 6, 2])
    model = stressed(toy, storm=storm, **WINDOW)
    assert [cut_off(model, plan_of(*own))[0] for own in (rows, rows[1:])] == [0, 1]


@pytest.fixture
def hospitals(toy):
    """A patient leaves P 16 min after the call; H is 2 min from there, and G 5."""
    toy.places("hospitals", H=(8, 0), G=(6, 5))
    return toy.set(incidents__call__transport=1, incidents__call__handover="10 min")


def test_a_closed_hospital_is_passed_over(hospitals):
    closed, calls = {"ids": "H", "closed": True}, [(10, "P"), (110, "P"), (210, "P")]
    assert list(replay(hospitals, "A", *calls, hospitals=closed, **WINDOW).to_hospital) == [
        18,
        21,
        18,
    ]
    assert list(replay(hospitals, "A", *calls, hospitals=closed).to_hospital) == [21, 21, 21]


def test_a_closing_hospital_lets_in_those_on_their_way(hospitals):
    records = replay(hospitals, "A", (83, "P"), hospitals={"ids": "H", "closed": True}, **WINDOW)
    assert (records.to_hospital[0], records.bay_wait[0]) == (18, 0)


def test_with_every_hospital_closed_vehicles_wait_for_one_to_reopen(hospitals):
    records = replay(hospitals, "A", (110, "P"), hospitals={"closed": True}, **WINDOW)
    assert list(records.bay_wait) == [200 - 128]
    records = replay(hospitals, "A", (110, "P"), hospitals={"closed": True})
    assert list(records.outcome) == [codes.NO_HOSPITAL]


def test_a_slow_hospital_keeps_the_vehicle(hospitals):
    records = replay(hospitals, "A", (0, "P"), (1, "P"), hospitals={"handover_factor": 3})
    assert list(records.response) == [6, 18 + 30 + 2 - 1]


def test_recovery_from_a_mass_casualty_event(hospitals):
    """The first casualty is handed over after 28 min, and each of the other four 24 min later."""
    hospitals.set(incidents__call__rate="0 /h")
    model = stressed(hospitals, mass_casualty={"casualties": 5}, start="1 h", duration="1 h")
    normal = Model(model.world)
    runs = [[Played.of(own, plan_of("A"), own.draw(1), "compiled")] for own in (model, normal)]
    assert list(runs[0][0].records.patients) == [5]
    assert recovery_times(model, *runs).tolist() == [[28 + 4 * 24 - 60]]


@pytest.mark.parametrize("factor", [0.25, 4])
def test_a_surge_scales_the_rate_in_its_area_and_windows_alone(toy, factor):
    toy.places("demand", P=(6, 0), Q=(3, 0))
    toy.set(run__duration="400 d", incidents__call__by_hour=[3] * 12 + [1] * 12)
    toy.set(incidents__call__on_scene={"dist": "exponential", "mean": "9 min"})
    model = stressed(toy, surge={"factor": factor, "zones": "Q"}, duration="18 h", every="1 d")
    usual, jobs = (own.draw(1).jobs for own in (Model(model.world), model))

    def hit(jobs, hours):
        call, q = jobs["call"], model.world.places.ids[jobs["place"]] == "Q"
        return q & (call >= 0) & (call < 400 * 1440) & np.isin(call // 60 % 24, hours)

    np.testing.assert_array_equal(
        *(own[~hit(own, range(18))][["call", "on_scene"]] for own in (usual, jobs))
    )
    for hours, rate in ((range(12), 1.5), (range(12, 18), 0.5)):
        expected = 400 * len(hours) * rate / 2 * factor
        assert hit(jobs, hours).sum() == pytest.approx(expected, abs=4 * expected**0.5)


def test_a_stress_of_size_zero_changes_nothing(toy):
    plan = random_world(toy, set(FEATURES) - set(STRESSES), 4)
    nothing = {
        "surge": {"factor": 1},
        "outage": {"count": 0},
        "roads": [{"share": 0}, {"share": 0.5, "speed_factor": 1}, {"speed_factor": 1}],
        "storm": {"wind": "0 kn"},
        "hospitals": {"closed": False, "handover_factor": 1},
        "mass_casualty": {"casualties": 0},
    }
    model = stressed(toy, start="3 h", duration="5 h", every="9 h", **nothing)
    runs = (Played.of(own, plan, own.draw(2), "compiled") for own in (model, Model(model.world)))
    assert_same(model, plan, *(run.records for run in runs))


def test_included_stresses_keep_their_window_or_take_ours(toy):
    toy.set(stresses__slow={"roads": {"speed_factor": 0.5}})
    toy.set(stresses__late={"roads": {"speed_factor": 0.5}, "start": "150 min", "duration": "2 h"})
    calls = [(time, "P") for time in (10, 101, 160, 250, 400)]
    records = replay(toy, "AA", *calls, include=["slow", "late", "slow"], **WINDOW)
    assert list(records.response) == [6, 12, 24, 12, 6]


@pytest.mark.parametrize(
    ("stress", "message"),
    [
        ({}, "nothing goes wrong"),
        ({"surge": {"factor": 2}, "start": "1 d"}, "give a duration"),
        ({"surge": {"factor": 2}, "duration": "2 d", "every": "1 d"}, "run together"),
        ({"surge": {"factor": 2}, "start": "10 d", "duration": "1 d"}, "the run is over"),
        ({"surge": {"factor": 2, "zone": "P"}}, "did you mean 'zones'"),
        ({"surge": {"factor": 2, "zones": "PP"}}, r"surge.zones: there is no zone 'PP'"),
        ({"outage": {"sites": 7}}, "there is no site '7'"),
        ({"roads": {"share": 0.1}}, "has no roads to close"),
        ({"roads": {}}, "give the area, zones, edges or share"),
        ({"hospitals": {"closed": True}}, "there are no hospitals"),
        ({"mass_casualty": {"casualties": 3}}, "only if they are transported"),
        ({"include": "it"}, "would include itself"),
    ],
)
def test_bad_stresses_are_refused(toy, stress, message):
    with pytest.raises(rescuesim.InputError, match=message):
        rescuesim.check(toy.set(stresses__it=stress).path)
