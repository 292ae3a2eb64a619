import gzip
import math

import networkx as nx
import pytest
import shapely

from scenarios.errors import InputError, InputWarning
from scenarios.frame import Frame
from scenarios.readers.road_maps import graphml_bytes
from scenarios.readers.road_tags import speed_limit
from scenarios.readers.roads import read_road_map
from scenarios.schema.networks import RoadNetwork

GLOBE = Frame(None, "+proj=aeqd +lon_0=10 +lat_0=0 +datum=WGS84")
STEP = 1.113195  # km in 0.01° of the equator
NODES = "".join(f'<node id="{n}" lat="0" lon="{10 + abs(n) / 100}"/>' for n in (1, 2, 3, -4))


def osm(tags, refs=(1, 2), nodes_last=False):
    pairs = (tag.split("=") for tag in tags.replace("_mph", " mph").split(","))
    way = "".join(f'<nd ref="{ref}"/>' for ref in refs)
    way = '<way id="1">' + way + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in pairs) + "</way>"
    return f'<osm version="0.6">{way + NODES if nodes_last else NODES + way}</osm>'.encode()


@pytest.fixture
def roads(tmp_path):
    def read(content, frame=GLOBE, key="map", **keys):
        if content is not None:
            (tmp_path / "roads").write_bytes(content)
        found = read_road_map(RoadNetwork(kind="road", **{key: "roads"}, **keys), tmp_path, frame)
        graph = nx.DiGraph()
        for link in found.links.sort_values("minutes", ascending=False).to_dict("records"):
            for node in (link["tail"], link["head"]):
                graph.add_node(found.ids[node], x=found.xy[node, 0], y=found.xy[node, 1])
            graph.add_edge(found.ids[link["tail"]], found.ids[link["head"]], **link)
        return graph

    pytest.importorskip("osmium")
    return read


def speeds(graph):
    return {f"{u}>{v}": round(60 * e["km"] / e["minutes"]) for u, v, e in graph.edges(data=True)}


@pytest.mark.parametrize(
    ("tags", "forward", "backward"),
    [
        ("highway=residential", 30, 30),
        ("highway=primary_link,oneway=yes", 60, None),
        ("highway=primary,oneway=-1", None, 60),
        ("highway=primary,oneway=alternating", 60, 60),
        ("highway=tertiary,junction=roundabout", 40, None),
        ("highway=motorway,maxspeed=none", 100, None),
        ("highway=motorway,oneway=no", 100, 100),
        ("highway=primary,maxspeed=30_mph", 48, 48),
        ("highway=primary,maxspeed=70,maxspeed:backward=50", 70, 50),
        ("highway=primary,access=no,motor_vehicle=yes", 60, 60),
        ("highway=service,access=private,emergency=yes", 20, 20),
        ("highway=primary,access=psv", 60, 60),
        ("highway=pedestrian,emergency=designated", 10, 10),
    ],
)
def test_tags_decide_direction_and_speed(roads, tags, forward, backward):
    found = speeds(roads(osm(tags)))
    assert (found.get("1>2"), found.get("2>1")) == (forward, backward)


@pytest.mark.parametrize(
    ("tags", "keys"),
    [
        ("highway=footway", {}),
        ("highway=service,area=yes", {}),
        ("highway=primary,access=private", {}),
        ("highway=primary,access=yes,motorcar=no", {}),
        ("highway=primary,oneway=reversible", {}),
        ("highway=service,access=no,emergency=yes", {"emergency": False}),
        ("route=ferry", {}),
    ],
)
def test_closed_ways_are_no_roads(roads, tags, keys):
    with pytest.raises(InputError, match=r"no roads|none of its roads"):
        roads(osm(tags), **keys)


def test_a_speed_opens_ferries(roads):
    assert speeds(roads(osm("route=ferry"), speeds={"ferry": "12 km/h"}))["1>2"] == 12


@pytest.mark.parametrize(
    ("tag", "kmh"),
    [
        ("70|100", 70),
        ("50; 30", 30),
        ("['50', '20 mph']", 32.18688),
        ("RO:urban", 50),
        ("DE:rural", 100),
        ("DE:zone:30", 30),
        ("GB:nsl_single", 96.56064),
        ("none|80", 80),
        ("signals", math.nan),
    ],
)
def test_speed_limits(tag, kmh):
    assert speed_limit(tag) == pytest.approx(kmh, nan_ok=True)


def test_forms_of_one_extract_agree(roads, tmp_path):
    import osmium

    plain = osm("highway=primary", (1, 2, 3))
    expected = dict.fromkeys(("1>2", "2>1", "2>3", "3>2"), 60)
    assert roads(plain)["1"]["2"]["km"] == pytest.approx(STEP)
    with osmium.SimpleWriter(tmp_path / "roads.pbf") as writer:
        for item in osmium.FileProcessor(osmium.io.FileBuffer(plain, "osm")):
            writer.add(item)
    overpass = osm("highway=primary", (1, 2, 3), nodes_last=True)
    for content in (gzip.compress(plain), (tmp_path / "roads.pbf").read_bytes(), overpass):
        assert speeds(roads(content)) == expected
    assert "3>-4" in speeds(roads(osm("highway=primary", (3, -4))))


def test_slips_in_an_extract_are_counted(roads):
    with pytest.warns(InputWarning, match="1 ways have nodes that the file lacks"):
        assert set(speeds(roads(osm("highway=primary,oneway=1", (1, 2, 99, 3))))) == {"1>2"}
    with pytest.warns(InputWarning, match="unknown maxspeed, such as 'fast'"):
        assert speeds(roads(osm("highway=primary,maxspeed=fast")))["1>2"] == 60
    with pytest.raises(InputError, match="not valid OpenStreetMap"):
        roads(osm("highway=primary")[:-20])


def test_an_osmnx_graph_keeps_its_bends_lengths_and_directions(roads):
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from([(1, {"x": 10.0, "y": 0.0}), (2, {"x": 10.01, "y": 0.01})])
    bend = shapely.LineString([(10.01, 0.01), (10.01, 0), (10, 0)])
    tags = {"highway": ["secondary", "primary"], "maxspeed": "['30', '50']", "oneway": False}
    graph.add_edge(1, 2, length=3000.0, geometry=bend, **tags)
    graph.add_edge(2, 1, length=1600.0, travel_time=90.0, highway="primary")
    read = roads(graphml_bytes(graph))
    assert nx.shortest_path_length(read, "1", "2", "minutes") == pytest.approx(6)
    assert nx.shortest_path_length(read, "2", "1", "minutes") == pytest.approx(1.5)
    middle = read.nodes[nx.shortest_path(read, "1", "2")[1]]
    assert (middle["x"], middle["y"]) == pytest.approx((STEP, 0), abs=1e-5)


def test_lines_meet_at_shared_points_and_not_at_bridges(roads):
    lines = """wkt;fclass;oneway;maxspeed
        LINESTRING (1 1, 2 1, 3 1);primary;B;0
        LINESTRING (2 2, 2 1.0002);primary;T;30
        LINESTRING (2.5 0, 2.5 2);primary;B;0
        LINESTRING (3 1, 2.5 0);footway;B;0"""
    graph = roads(lines.encode(), Frame("km", None))
    at = {(node["x"], round(node["y"])): name for name, node in graph.nodes(data=True)}
    assert nx.shortest_path_length(graph, at[1, 1], at[2, 2], "minutes") == pytest.approx(3, 1e-3)
    assert not nx.has_path(graph, at[2, 2], at[1, 1])
    assert not nx.has_path(graph, at[1, 1], at[2.5, 0])


def test_an_edge_table_must_give_its_units(roads):
    with pytest.raises(InputError, match="'length' has no unit"):
        roads(b"from,to,length\na,b,500\n", key="edges")
    content = b"Source,Target,Length (m),maxspeed,oneway\na,b,500,30 mph,-1\n"
    assert speeds(roads(content, key="edges")) == {"b>a": 48}
