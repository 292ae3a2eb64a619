import gzip
import json
import math

import networkx as nx
import pytest
import shapely

from scenarios.errors import InputError, InputWarning
from scenarios.frame import Frame
from scenarios.readers.road_maps import graphml_bytes
from scenarios.readers.road_tags import duration, speed_limit, stretches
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
        ("highway=primary,oneway=yes,busway:left=opposite_lane", 60, 60),
        ("highway=primary,oneway=yes,busway=lane", 60, None),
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
        ("['50' '30']", 30),
        ("(2:50,30)", 30),
        ("7,5", 7.5),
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


@pytest.mark.parametrize(
    ("tags", "ambulance", "car"),
    [
        ("highway=busway", "1>2 2>1", ""),
        ("highway=service,motor_vehicle=no,psv=yes", "1>2 2>1", ""),
        ("highway=pedestrian,bus=designated", "1>2 2>1", ""),
        ("highway=service,access=no,bus=yes,emergency=no", "", ""),
        ("highway=service,service=emergency_access", "1>2 2>1", ""),
        ("highway=steps,emergency=yes", "", ""),
        ("highway=primary,access=no,motor_vehicle=unknown", "", ""),
        ("highway=primary,impassable=yes", "", ""),
        ("highway=Primary,oneway=yes,oneway:psv=no", "1>2 2>1", "1>2"),
        ("highway=primary,oneway=yes,oneway:bus=-1", "1>2 2>1", "1>2"),
        ("highway=primary,oneway=yes,bus:backward=designated", "1>2 2>1", "1>2"),
        ("highway=primary,oneway:bus=yes", "1>2 2>1", "1>2 2>1"),
        ("highway=primary,oneway:emergency=yes", "1>2", "1>2 2>1"),
        ("highway=primary,oneway=yes,oneway:bicycle=no", "1>2", "1>2"),
        ("highway=primary,oneway=yes,oneway:vehicle=no", "1>2 2>1", "1>2 2>1"),
        ("highway=primary,oneway:vehicle=yes,oneway:motorcar=-1", "2>1", "2>1"),
        ("highway=primary,motor_vehicle:forward=no", "2>1", "2>1"),
        ("route=ferry,duration=10", "1>2 2>1", "1>2 2>1"),
        ("route=ferry,duration=10,foot=yes", "", ""),
        ("route=shuttle_train,duration=10,foot=no,motorcar=yes", "1>2 2>1", "1>2 2>1"),
    ],
)
def test_rights_by_mode(roads, tags, ambulance, car):
    other = b'<way id="2"><nd ref="2"/><nd ref="3"/><tag k="highway" v="road"/></way></osm>'
    content = osm(tags).replace(b"</osm>", other)
    for emergency, links in ((True, ambulance), (False, car)):
        assert set(speeds(roads(content, emergency=emergency))) - {"2>3", "3>2"} == {*links.split()}


@pytest.mark.parametrize(
    ("tag", "minutes"),
    [("45", 45), ("1:05", 65), ("01:05:30", 65.5), ("PT1H5M", 65), ("P0DT9M30S", 9.5)],
)
def test_a_duration_is_shared_among_a_ferrys_segments(roads, tag, minutes):
    graph = roads(osm(f"route=ferry,duration={tag}", (1, 2, 3)), speeds={"ferry": "9 km/h"})
    assert graph["3"]["2"]["minutes"] == pytest.approx(minutes / 2)


POINTS = [{"lat": 0, "lon": 10.01}, {"lat": 0, "lon": 10.02}, {"lat": 0, "lon": 10.03}]
STREET = {"type": "way", "tags": {"highway": "residential"}}


@pytest.mark.parametrize(
    "elements",
    [
        [STREET | {"id": 1, "nodes": [1, 2, 3]}]
        + [{"type": "node", "id": 3 - n} | point for n, point in enumerate(POINTS[::-1])],
        [STREET | {"id": 1, "geometry": POINTS[:2]}, STREET | {"id": 2, "geometry": POINTS[1:]}],
    ],
)
def test_overpass_json_with_nodes_apart_or_without_ids(roads, elements):
    graph = roads(json.dumps({"version": 0.6, "elements": elements}).encode())
    assert nx.is_strongly_connected(graph)
    assert graph.size("km") == pytest.approx(4 * STEP)


def test_overpass_xml_keeps_barriers_and_restrictions(tmp_path):
    pytest.importorskip("osmium")
    nd = [f'<nd ref="{n + 1}" lat="0" lon="{point["lon"]}"/>' for n, point in enumerate(POINTS)]
    street = '<center lat="0" lon="10"/><tag k="highway" v="residential"/>'
    (tmp_path / "roads").write_text(f"""<osm version="0.6"><note>ODbL</note>
        <way id="2">{nd[1]}{nd[2]}{street}</way><way id="1">{nd[0]}{nd[1]}{street}</way>
        <node id="3" lat="0" lon="10.03"><tag k="barrier" v="block"/></node>
        <relation id="1"><member type="way" ref="1" role="from"><nd lat="0" lon="10.01"/>
        <nd lat="0" lon="10.02"/></member><member type="node" ref="2" role="via"/>
        <member type="way" ref="2" role="to"/><tag k="type" v="restriction"/>
        <tag k="restriction" v="no_straight_on"/></relation></osm>""")
    found = read_road_map(RoadNetwork(kind="road", map="roads"), tmp_path, GLOBE)
    (rule,) = found.restrictions
    assert found.ids[[*rule.path, *rule.exits, *found.barriers]].tolist() == ["1", "2", "3", "3"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_extract_as_windows_saves_it(roads, encoding):
    xml = '<?xml version="1.0" encoding="UTF-8"?>\r\n' + osm("highway=residential").decode()
    elements = [STREET | {"id": 1, "nodes": [1, 2], "geometry": POINTS[:2]}]
    for text in (xml, json.dumps({"elements": elements})):
        assert speeds(roads(text.encode(encoding))) == {"1>2": 30, "2>1": 30}


def test_a_query_that_was_cut_short_is_refused(roads):
    with pytest.raises(InputError, match="cut short"):
        roads(b'{"elements": [], "remark": "runtime error: Query timed out"}')


@pytest.mark.parametrize(
    ("rows", "found"),
    [
        ("a,b,1000,60,\nb,c,1000,60,\nc,a,1000,60,", "a>b60 b>a60 b>c60 c>b60 c>a60 a>c60"),
        ("a,b,1000,60,\nb,a,1000,120,\nb,c,1000,60,", "a>b60 b>a30 b>c60"),
        ("a,b,1000,60,no\nb,a,2000,240,no\nb,c,1000,60,no", "a>b60 b>a30 b>c60 c>b60"),
        # Among roads that are listed once, two of unlike length are two roads.
        ("a,b,1000,60,no\nb,a,2000,240,no" + "\nb,c,1000,60,no" * 3, "a>b60 b>a60 b>c60 c>b60"),
        ("a,b,1000,60,no\nb,a,1000,120,no" + "\nb,c,1000,60,no" * 3, "a>b60 b>a30 b>c60 c>b60"),
    ],
)
def test_an_edge_table_is_directed_if_its_rows_say_so(roads, rows, found):
    graph = roads(f"from,to,length_m,time_s,oneway\n{rows}\n".encode(), key="edges")
    assert {f"{link}{kmh}" for link, kmh in speeds(graph).items()} == set(found.split())


OSMNX = (
    "u,v,key,length,highway,oneway,reversed,{}\n1,2,0,1000,{}\n2,1,0,1000,{}\n8,9,0,1,road,1,0,\n"
)


@pytest.mark.parametrize(
    ("column", "kind", "value", "found"),
    [
        ("maxspeed:backward", "primary", "20", {"1>2": 60, "2>1": 20}),
        ("maxspeed_forward", "primary", "20", {"1>2": 20, "2>1": 60}),
        ("oneway:motor_vehicle", "primary", "yes", {"1>2": 60}),
        ("vehicle:forward", "primary", "no", {"2>1": 60}),
        ("motor_vehicle", "primary", "\"['yes', 'private']\"", {}),
        ("access", "primary", "\"['yes', nan]\"", {"1>2": 60, "2>1": 60}),
        ("access", "primary", "private;destination", {"1>2": 60, "2>1": 60}),
        ("name", "\"['footway', 'primary']\"", "", {}),
        ("name", "primary|residential", "", {"1>2": 40, "2>1": 40}),
        ("travel_time", "primary", "120", {"1>2": 30, "2>1": 30}),
        ("speed_kph", "primary", "45", {"1>2": 45, "2>1": 45}),
    ],
)
def test_an_osmnx_edge_table(roads, column, kind, value, found):
    rows = (f"{kind},False,{flag},{value}" for flag in (False, True))
    assert speeds(roads(OSMNX.format(column, *rows).encode(), key="edges")) == found | {"8>9": 30}


def street_graph(kind, **tags):
    graph = kind(crs="epsg:4326")
    graph.add_nodes_from([(1, {"x": 10.0, "y": 0.0}), (2, {"x": 10.01, "y": 0.01})])
    graph.add_edge(1, 2, highway="primary", **tags)
    return graph


def test_a_one_way_edge_is_open_to_the_exempt(roads):
    graph = street_graph(nx.MultiDiGraph, oneway=True, **{"oneway:emergency": "no"})
    assert set(speeds(roads(graphml_bytes(graph)))) == {"1>2", "2>1"}
    assert set(speeds(roads(None, emergency=False))) == {"1>2"}


def test_an_undirected_osmnx_graph_knows_its_one_way_streets(roads):
    graph = street_graph(nx.MultiGraph, oneway=True, **{"from": 2, "to": 1})
    assert set(speeds(roads(graphml_bytes(graph)))) == {"2>1"}


def test_both_directions_of_a_street_share_its_bends(roads):
    line = shapely.LineString([(10, 0), (10.01, 0), (10.01, 0.01)])
    graph = street_graph(nx.MultiDiGraph, geometry=line)
    graph.add_edge(2, 1, highway="primary", geometry=line.reverse())
    assert len(roads(graphml_bytes(graph))) == 3


def test_a_graph_is_joined_across_the_antimeridian(roads):
    graph = nx.MultiGraph(crs="epsg:4326")
    graph.add_nodes_from((x, {"x": x, "y": 0}) for x in (179.99, 180, -180, -179.99))
    graph.add_edges_from([(179.99, 180), (-180, -179.99)], highway="primary")
    read = roads(graphml_bytes(graph), Frame(None, "+proj=aeqd +lon_0=180 +datum=WGS84"))
    assert nx.shortest_path_length(read, "179.99", "-179.99", "km") == pytest.approx(2 * STEP)


def test_the_tags_that_qgis_packs_are_read(roads):
    row = 'LINESTRING (0 0, 1 0);primary;"""oneway""=>""-1"",""maxspeed""=>""20"""'
    graph = roads(f"wkt;highway;other_tags\n{row}\n".encode(), Frame("km", None))
    assert speeds(graph) == {"~1>~0": 20}


def test_impossible_speeds_are_caught(roads):
    with pytest.raises(InputError, match="row 2: its speed is 999 km/h"):
        roads(b"from,to,length_m,speed_kmh\na,b,500,999\n", key="edges")
    with pytest.raises(InputError, match="'999' is too high"):
        roads(b"from,to,length_m,maxspeed\na,b,500,999\n", key="edges")
    with pytest.warns(InputWarning, match="mean speed of 0.5 km/h"):
        roads(b"from,to,length_m,time_min\na,b,500,60\n", key="edges")
    with pytest.warns(InputWarning, match="1e[+]03 times the distances"):
        roads(b"wkt;highway;length_km\nLINESTRING (0 0, 1 0);road;1000\n", Frame("km", None))
    with pytest.warns(InputWarning, match="row 2: a speed such as 0.8 km/h"):
        roads(b"from,to,length_m,speed_kmh\na,b,500,0.8\n", key="edges")


@pytest.mark.parametrize(
    "cell", ["['No', 'yes']", '["no","yes"]', "['yes' 'no']", "{no,yes}", "(2:no,yes)", "no|yes"]
)
def test_a_list_is_read_whichever_program_wrote_it(cell):
    assert stretches(cell) == ["no", "yes"]


@pytest.mark.parametrize("tag", ["1h30", "1 h 30 min", "1.5 hours", "90 minutes", "['60', '0:30']"])
def test_a_duration_in_words(tag):
    assert duration(tag) == 90


def test_a_ferry_route_of_several_ways_shares_its_duration(roads):
    ferry = '<tag k="route" v="ferry"/>'
    ways = f'<way id="1"><nd ref="1"/><nd ref="2"/>{ferry}</way>'
    ways += f'<way id="2"><nd ref="2"/><nd ref="3"/><nd ref="-4"/>{ferry}</way>'
    route = "".join(f'<member type="way" ref="{ref}" role=""/>' for ref in (1, 2))
    route += f'{ferry}<tag k="type" v="route"/><tag k="duration" v="00:45"/>'
    xml = f'<osm version="0.6">{NODES}{ways}<relation id="1">{route}</relation></osm>'
    minutes = nx.get_edge_attributes(roads(xml.encode()), "minutes")
    assert list(minutes.values()) == pytest.approx([15] * 6)


def test_overpass_turbos_layer_keeps_its_barriers_and_leaves_its_areas(tmp_path):
    shapes = [
        (shapely.LineString([(10, 0), (10.01, 0), (10.02, 0)]), {"highway": "primary"}),
        (shapely.Point(10.01, 0), {"barrier": "bollard"}),
        (shapely.Point(10.02, 0), {"highway": "traffic_signals"}),
        (shapely.box(10, 0, 10.01, 0.01), {"highway": "pedestrian"}),
    ]
    features = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": {"@id": i} | tags}
        for i, (shape, tags) in enumerate(shapes)
    ]
    layer = json.dumps({"type": "FeatureCollection", "features": features})
    network = RoadNetwork(kind="road", map="roads.geojson")
    (tmp_path / "roads.geojson").write_text(layer)
    found = read_road_map(network, tmp_path, GLOBE)
    assert len(found.links) == 4
    assert found.xy[found.barriers].tolist() == [pytest.approx([STEP, 0], abs=1e-5)]
    (tmp_path / "roads.geojson").write_text(layer.replace("@id", "number"))
    with pytest.raises(InputError, match="not a line"):
        read_road_map(network, tmp_path, GLOBE)
