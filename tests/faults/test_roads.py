"""Small road maps that are easy to misread. Each time is worked out from lengths and speeds."""

import math
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

import rescuesim
from scenarios import notes
from scenarios.trace import read_trace
from scenarios.world import build_world
from tests.scenarios.networks.maps import Sketch, trips

CASES = Path(__file__).parent / "geography"
BY_STREETS = 5.9 / 0.5 + 0.08 * 3
MINUTES = {
    "antimeridian-osm": [10],
    "bridge-joined": [16],
    "directed-edge-list": [10],
    "edge-times-by-direction": [9],
    "ferry-duration": [49],
    "graphml-merged-access": [10],
    "graphml-merged-classes": [3.5, 3.5],  # half of 1 km at 60 km/h, and half at 10
    "graphml-merged-steps": [10],
    "graphml-reversed-speed": [6],
    "island-roads": [2],
    "osm-barrier": [10],
    "osm-bus-road": [2],
    "osm-emergency-access": [2],
    "osm-oneway-emergency": [2],
    "osm-oneway-motor-vehicle": [10],
    "osm-turn-restriction": [12],
    "overpass-json": [2],
    "overpass-out-geom-xml": [2],
    "snap-into-tunnel": [BY_STREETS],
    "snap-onto-motorroad": [BY_STREETS],
    "snap-onto-motorway": [BY_STREETS],
    "snap-to-other-street": [2.03],
    "snap-to-vertex": [4.03, 7.03],
    "zipped-osm": [2],
}


def nearest_minutes(case, **keys):
    """The trip from the nearest site to each call of the case's trace."""
    pytest.importorskip("osmium")
    scenario = rescuesim.load_scenario(CASES / case)
    scenario = scenario.with_values({f"networks.road.{key}": v for key, v in keys.items()})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rescuesim.InputWarning)
        world, trace = read_trace(CASES / case / "trace.csv", build_world(scenario))
    places = [np.flatnonzero(world.places.zone == zone)[0] for zone in trace.zone]
    return world.minutes("ambulance", world.places.sites, np.array(places)).min(axis=0).tolist()


@pytest.mark.parametrize("case", MINUTES)
def test_the_trip_takes_its_true_time(case):
    assert nearest_minutes(case) == pytest.approx(MINUTES[case], abs=0.005)


@pytest.mark.parametrize(
    ("case", "keys", "minutes"),
    [
        ("osm-bus-road", {"emergency": False}, 10),
        ("osm-emergency-access", {"emergency": False}, 10),
        ("osm-oneway-emergency", {"emergency": False}, 10),
        ("osm-turn-restriction", {"emergency": True}, 12),
        ("osm-turn-restriction", {"turn_restrictions": False}, 4),
        ("directed-edge-list", {"directed": False}, 2),
        ("edge-times-by-direction", {"directed": False}, 3),
        ("ferry-duration", {"speeds": None}, 49),
        ("snap-to-vertex", {"max_access": "5 m"}, math.inf),
    ],
)
def test_a_key_changes_the_rule(case, keys, minutes):
    assert nearest_minutes(case, **keys)[0] == pytest.approx(minutes, abs=0.005)


def test_what_a_map_leaves_open_is_listed_also_from_the_cache(toy):
    pytest.importorskip("osmium")
    sketch = Sketch(toy)
    road = sketch.way((0, 0), (3, 0), tags="maxheight=2 name=High maxspeed=50")
    sketch.way((3, 0), (4, 0), tags="layer=1")
    sketch.way((0, 0), (0, 1), kind="highway=footway")
    sketch.way((3, 0), (3, 1), tags="access=private")
    sketch.way((4, 0), (9, 0), kind="route=ferry")
    sketch.restriction("restriction=no_left_turn", road, (3, 0), 99)
    sketch.place([(0, 0)], [(4, 0)])
    for _ in range(2):
        assumed, unused = road_notes(toy)
        assert assumed == [
            "25% of the roads' length is driven at its class's usual speed (residential 30 km/h)"
        ]
        assert unused == [
            "1 way of classes that are not driven: footway (1)",
            "turn restrictions whose roads are missing or do not meet end to end (1)",
            "1 way closed to the vehicles: residential (1)",
            "1 way with no duration and no speed in `speeds`: ferry (1)",
            "the roads' tags maxheight, name",
        ]


def road_notes(toy):
    scenario = toy.load()
    with notes.collecting() as noted:
        build_world(scenario)
    lists = noted.assumed(), noted.unused()
    return [[line.partition(": ")[2] for line in own if line.startswith("roads")] for own in lists]


def test_an_edge_table_lists_only_what_it_does_not_use(toy):
    toy.write("nodes.csv", "id,x,y\na,0,0\nb,6,0\n").set(vehicles__ambulance__speed=None)
    toy.set(networks__road={"nodes": "nodes.csv", "edges": "roads.csv"})
    toy.write("roads.csv", "from,to,speed_kmh,oneway\na,b,45,no\n")
    assert road_notes(toy) == [[], []]
    toy.write("roads.csv", "from,to,speed_kmh,lanes\na,b,45,2\nb,a,45,2\n")
    (assumed,), unused = road_notes(toy)
    assert assumed.startswith("each row is one direction, since 2 of 2 rows")
    assert unused == ["column 'lanes'"]


def test_a_graph_and_its_data_frames_are_read_alike(toy):
    """The street bends at (0, 3), and the house lies 1 km past the bend."""
    line = shapely.LineString([(0, 0), (0, 3), (4, 3)])
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([(1, {"x": 0, "y": 0}), (2, {"x": 4, "y": 3})])
    tags = {
        "highway": ["primary", "residential"],
        "length": 7000.0,
        "oneway": False,
        "osmid": [7, 8],
    }
    graph.add_edge(1, 2, geometry=line, reversed=False, **tags)
    graph.add_edge(2, 1, geometry=line.reverse(), reversed=True, **tags)
    nodes = pd.DataFrame.from_dict(dict(graph.nodes), orient="index").rename_axis("osmid")
    edges = nx.to_pandas_edgelist(graph, "u", "v", edge_key="key").set_index(["u", "v", "key"])
    toy.places("demand", P=(1, 3)).set(vehicles__ambulance__speed=None)
    toy.set(networks__road={"map": "roads.csv"}).write("roads.csv", "to be replaced")
    for road in ({"map": graph}, {"nodes": nodes, "edges": edges}, {"map": edges}):
        world = build_world(toy.load().with_values({"networks.road": road}))
        both = np.arange(2)
        assert world.costs("road", both, both) == pytest.approx(np.array([[0, 6], [6, 0]]))


def test_osmnx_nodes_are_in_degrees_where_the_places_are_on_the_globe(toy):
    toy.set(crs=None, vehicles__ambulance__speed=None)
    toy.write("sites.csv", "id,lon,lat\nA,10,45\n").write("demand.csv", "id,lon,lat\nP,10,45.01\n")
    toy.write("nodes.csv", "osmid,y,x\n1,45,10\n2,45.01,10\n")
    toy.write("roads.csv", "u,v,key,length,highway,oneway\n1,2,0,1500,residential,False\n")
    toy.set(networks__road={"nodes": "nodes.csv", "edges": "roads.csv"})
    with notes.collecting() as noted:
        assert trips(toy).item() == pytest.approx(3)
    assert "x and y are longitude and latitude" in str(noted.assumed())


def test_a_matrix_in_the_wrong_unit_draws_a_warning(toy):
    toy.write("m.csv", "id,A,P\nA,0,480\nP,480,0\n").set(vehicles__ambulance__speed=None)
    with pytest.warns(rescuesim.InputWarning, match="at 0.75 km/h"):
        build_world(toy.set(networks__road={"matrix": "m.csv", "unit": "min"}).load())
    with warnings.catch_warnings(action="error"):
        build_world(toy.set(networks__road__unit="s").load())
