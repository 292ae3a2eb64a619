"""Where places join the roads. Legs are at 20 km/h, so a kilometre takes 3 minutes."""

from math import hypot, inf

import numpy as np
import pytest
import shapely

from scenarios import notes
from scenarios.errors import InputWarning
from scenarios.networks.survey import RoadSurvey
from scenarios.world import build_world
from tests.scenarios.networks.maps import Sketch, quiet_world, trips

pytest.importorskip("osmium")


def approx(minutes):
    return pytest.approx(minutes, abs=0.002)


def lines(toy, *rows, header="wkt;highway;oneway"):
    """Each row is a line's points, and any cells after its class."""
    cells = [[*row.split(";"), *[""] * 9] for row in rows]
    width = header.count(";") - 1
    text = "".join(
        ";".join([f"LINESTRING ({c[0]})", "residential", *c[1 : 1 + width]]) + "\n" for c in cells
    )
    toy.write("roads.csv", f"{header}\n{text}")
    return toy.set(networks__road={"map": "roads.csv"}, vehicles__ambulance__speed=None)


def test_places_on_one_segment_follow_its_direction(toy):
    lines(toy, "0 0, 4 0;yes", "4 0, 4 1, 0 1, 0 0;yes").places("sites", A=(2, 0))
    assert trips(toy.places("demand", on=(3, -0.1), back=(1, 0), same=(2, 0)))[0] == approx(
        [2.3, 18, 0]
    )


@pytest.mark.parametrize(
    ("tags", "minutes"),
    [
        ("bridge=viaduct", 2 + 3),
        ("tunnel=yes", 2 + 3),
        ("tunnel=building_passage", 4),
        ("bridge=no layer=1", 4),
    ],
)
def test_a_bridge_or_tunnel_is_left_only_at_its_ends(toy, tags, minutes):
    sketch = Sketch(toy)
    sketch.way((0, 0), (1, 0))
    sketch.way((1, 0), (2, 0), (4, 0), tags=tags)
    assert sketch.trips((0, 0), (2, 0), (4, 0)) == approx([minutes, 8])


def test_a_map_of_motorways_alone_can_be_joined(toy):
    sketch = Sketch(toy)
    sketch.way((0, 0), (10, 0), kind="highway=motorway oneway=no")
    assert sketch.trips((0, 0), (5, 0.1)) == approx([3.3])


@pytest.mark.parametrize(
    ("part", "site", "house", "minutes"),
    [
        ("3 0.05, 4 0.05", (0, 0), (3, 0.06), 6 + 0.18),  # a stray line beside the road
        ("3 0.3, 3.5 0.3", (0, 0), (3, 0.3), 6 + 0.9),
        ("3 0.05, 4 0.05", (4, 0.05), (3, 0.05), 2 + 0.3),  # and a forecourt that is cut off
        ("3 2, 3.1 2", (0, 0), (3, 2), inf),  # an islet's lane
        ("3 2, 3.1 2", (0, 0), (3, 1.7), 6 + 5.1),  # which is too short to draw a house from afar
        ("3 2, 4 2", (0, 0), (3, 2), inf),  # an island with no station
        ("3 2, 4 2", (0, 0), (3, 2.3), inf),  # and a house that stands back from its road
        ("3 0.2, 3.5 0.2", (3.5, 0.2), (3, 0.2), 1),  # one with a station, however near
        ("3 40, 4 40", (4, 40), (3, 40), 2),  # or far
        ("0 0.2, 4 0.2", (0, 0), (3, 0.2), inf),  # the other bank of a river
    ],
)
def test_islands_are_kept_and_fragments_are_not(toy, part, site, house, minutes):
    lines(toy, "0 0, 9 0", part).places("sites", A=site).places("demand", P=house, Q=(9, 0))
    assert trips(toy)[0, 0] == approx(minutes)


def test_passing_over_a_fragment_is_listed_as_assumed(toy):
    scenario = lines(toy, "0 0, 9 0", "3 0.3, 3.5 0.3").places("demand", P=(3, 0.3)).load()
    with notes.collecting() as noted:
        build_world(scenario)
    assert "for 1 of 2 places, the nearest road is cut off" in str(noted.assumed())
    assert "up to 0.3 km farther" in str(noted.assumed())


@pytest.mark.parametrize("tags", ["expressway=yes", "location=underground"])
def test_a_road_without_frontage_is_passed_over(toy, tags):
    sketch = Sketch(toy)
    sketch.way((0, 0), (2, 0), tags=tags)
    sketch.way((0, 0), (0, 0.1), (1.5, 0.1))
    assert sketch.trips((0, 0), (1, 0.02)) == approx([2.2 + 0.24])


def test_places_that_the_map_keeps_apart_are_reported_and_drawn(toy):
    lines(toy, "0 0, 5 0, 9 0", "3 2, 4 2").places("demand", P=(3, 2), Q=(6, 0.1))
    with pytest.warns(InputWarning, match="lie on 2 parts.*1 of them where there is no site"):
        survey = RoadSurvey(build_world(toy.load()), "road")
    assert survey.place_part.tolist() == [0, 1, 0]
    assert np.bincount(survey.part).tolist() == [3, 1]
    reached = dict(zip(map(tuple, survey.xy.tolist()), survey.costs_from([2])[0], strict=True))
    assert [reached[0, 0], reached[9, 0], reached[4, 2]] == approx([12.3, 6.3, inf])


def test_no_leg_crosses_the_water_of_a_sea_network(toy):
    # An inlet lies between the house and the road along y = 0; its own side's road is at y = 3.
    land = shapely.box(-9, -9, 9, 9) - shapely.box(1, 0.2, 9, 0.8), shapely.box(3, 0.4, 4, 0.6)
    lines(toy, "6 0, 0 0, 0 3, 6 3").places("demand", house=(5, 1), islet=(3.5, 0.5))
    assert trips(toy)[0] == approx([10 + 3, 7 + 1.5])
    toy.set(networks__sea={"land": toy.polygons("land.geojson", *land), "spacing": "5 km"})
    assert trips(toy)[0] == approx([16 + 6, inf])


def test_a_rough_coast_does_not_cut_off_a_pier_or_a_shore_road(toy):
    land = toy.polygons("land.geojson", shapely.box(-9, 0.2, 9, 2))
    lines(toy, "0 0, 6 0, 6 1.5, 0 1.5").places("demand", inland=(2, 0.5), pier=(3, 2.5))
    toy.set(networks__sea={"land": land, "spacing": "5 km"})
    assert trips(toy)[0] == approx([4 + 1.5, 21 + 3])


@pytest.mark.parametrize(
    ("kind", "points"),
    [
        ("waterway=river", [(1, 0.5), (9, 0.5)]),
        ("natural=water", [(1, 0.4), (9, 0.4), (9, 0.6), (1, 0.6), (1, 0.4)]),
        ("natural=coastline", [(9, 0.4), (1, 0.4), (1, 0.6), (9, 0.6)]),
    ],
)
def test_no_leg_crosses_the_water_of_an_extract(toy, kind, points):
    sketch = Sketch(toy)
    sketch.way((6, 0), (0, 0), (0, 3), (6, 3))
    sketch.way(*points, kind=kind)
    assert sketch.trips((0, 0), (5, 1), (5, 0.3)) == approx([16 + 6, 10 + 0.9])


def test_a_leg_passes_the_end_of_a_lake(toy):
    sketch = Sketch(toy)
    sketch.way((0, 0), (9, 0))
    sketch.way((4.5, 0.4), (8, 0.4), (8, 0.5), (4.5, 0.5), (4.5, 0.4), kind="natural=water")
    assert sketch.trips((0, 0), (5, 1)) == approx([9 + 3 * (hypot(0.5, 0.5) + 0.5)])


def test_a_leg_follows_a_crooked_peninsula(toy):
    land = shapely.box(-9, -9, 9, 0.5), shapely.box(1, 0, 1.2, 2), shapely.box(1, 1.8, 3, 2)
    lines(toy, "0 0, 6 0").places("demand", tip=(2.9, 1.9), moored=(2.9, 1.7))
    toy.set(networks__sea={"land": toy.polygons("land.geojson", *land), "spacing": "5 km"})
    assert trips(toy)[0] == approx([2.4 + 3 * (hypot(1.7, 0.1) + 1.8), 2.4 + 3 * (0.1 + 1.7 + 1.8)])


CROSSING = "wkt;highway;layer;bridge;tunnel"
LOOP = "2 0, 2 -1, 0 -1"


@pytest.mark.parametrize(
    ("rows", "minutes"),
    [
        (["-1 0, 0 0, 2 0", "0 -1, 0 0, 0 1;;T;F"], 16),
        (["-1 0, 0 0, 2 0", "0 -1, 0 0, 0 1;;F;T"], 16),
        (["-1 0, 0 0", "0 0, 2 0", "0 -1, 0 0, 0 1;1"], 16),
        (["-1 0, 0 0", "0 0, 2 0", "0 -1, 0 0;1", "0 0, 0 1;1"], 16),
        (["-1 0 5, 0 0 5, 2 0 5", "0 -1 5, 0 0 11, 0 1 5"], 16),
        (["-1 0 5, 0 0 5, 2 0 5", "0 -1 5, 0 0 5.2, 0 1 5"], 4),
        (["-1 0, 0 0, 2 0;Streets", "0 -1, 0 0, 0 1;Avenues"], 4),
        (["-1 0, 0 0, 2 0", "0 0, 0 1;1;yes"], 4),
        (["-1 0, 2 0", "0 0.0003, 0 1"], 4),
    ],
)
def test_lines_meet_only_on_one_level(toy, rows, minutes):
    lines(toy, *rows, LOOP, header=CROSSING).places("sites", A=(-1, 0)).places("demand", P=(0, 1))
    assert trips(toy).item() == approx(minutes)


def test_a_closure_cuts_off_only_the_places_beyond_it(toy):
    from scenarios.stresses.resolve import disrupt

    flood = toy.polygons("flood.geojson", shapely.box(5, -1, 6, 1))
    lines(toy, "0 0, 9 0").places("demand", near=(4, 0), far=(8, 0))
    toy.set(stresses__shut={"roads": {"area": flood}})
    world = quiet_world(toy.set(stresses__slow={"roads": {"area": flood, "speed_factor": 0.5}}))
    ends = world.places.sites, world.points(), world.places.xyz, world.scenario.region.frame
    for name, minutes in (("shut", [8, inf]), ("slow", [16, 32])):
        table = disrupt(world, name, world.settings.stresses).roads.tables[0]["road"]
        assert table.between(*ends)[0] == approx(minutes)
