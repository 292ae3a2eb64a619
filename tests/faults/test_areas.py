"""Polygons of demand, and reference systems that cannot be placed."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely
from pytest import approx

import rescuesim
from scenarios.polygons import demand_points, point_counts
from scenarios.world import build_world

CASES = Path(__file__).parent / "geography"
SHAPES = {
    "square": shapely.box(0, 0, 10, 10),
    "triangle": shapely.Polygon([(0, 0), (12, 1), (2, 7)]),
    "thin": shapely.LineString([(0, 0), (9, 8), (15, 2)]).buffer(0.005),
    "concave": shapely.box(0, 0, 10, 9) - shapely.box(1, 2, 11, 8),
    "holed": shapely.Point(5, 5).buffer(5) - shapely.Point(5.5, 5.2).buffer(4),
    "islands": shapely.box(0, 0, 4, 3) | shapely.box(30, 8, 30.5, 9) | shapely.box(9, 1, 10, 6),
    "twins": shapely.box(0, 0, 1, 1) | shapely.box(9, 0, 10, 1),
}


def points(shape, each=None):
    shapes = np.array([shape])
    return demand_points(shapes, point_counts(shapes, each))


def test_a_square_looks_the_same_from_west_and_east():
    world = build_world(rescuesim.load_scenario(CASES / "polygon-leans-west"))
    weight = world.places.weight[world.points()]
    for minutes in world.minutes("ambulance", world.places.sites, world.points()):
        assert weight @ (minutes <= 5) == approx(np.pi * 25 / 2 / 100, abs=0.005)
        assert weight @ minutes == approx(5.93, abs=0.005)


@pytest.mark.parametrize("name", SHAPES)
def test_distances_are_those_of_the_whole_area(name):
    shape, (xy, share) = SHAPES[name], points(SHAPES[name])
    for site in np.random.default_rng(1).uniform(0, 10, (5, 2)):
        for radius in (3, 6):
            within = (shape & shapely.Point(site).buffer(radius, quad_segs=64)).area / shape.area
            assert share @ (np.hypot(*(xy - site).T) <= radius) == approx(within, abs=0.012)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("each", [1, 3, 6, 8, 25])
def test_any_number_of_points_lies_inside_and_shares_the_weight(name, each):
    xy, share = points(SHAPES[name], each)
    assert len(xy) == each
    assert shapely.contains_xy(SHAPES[name], *xy.T).all()
    assert share.sum() == approx(1)
    if name in ("square", "triangle"):
        assert share @ xy == approx(SHAPES[name].centroid.coords[0])


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("each", [None, 6, 8])
@pytest.mark.parametrize("flip", [(-1, 1), (1, -1)])
def test_a_mirrored_polygon_has_the_mirrored_points_in_the_same_order(name, each, flip):
    xy, share = points(SHAPES[name], each)
    mirrored, same = points(shapely.transform(SHAPES[name], lambda xy: xy * flip), each)
    assert same == approx(share, abs=1e-9)
    assert (mirrored * flip)[share > 0] == approx(xy[share > 0], abs=1e-6)


def test_a_scenario_and_its_mirror_image_give_the_same_scores(toy):
    responses = []
    for side in (1, -1):
        zones = shapely.transform(list(SHAPES.values()), lambda xy, side=side: xy * (side, 1))
        toy.places("sites", A=(2 * side, 3)).set(places__demand=toy.polygons("z.geojson", *zones))
        result = toy.set(run__duration="3 d").simulate("A", engine="simpy")
        responses.append(result.tables["incidents"]["response_min"].to_numpy())
    assert responses[0] == approx(responses[1])


def test_many_polygons_share_a_fixed_number_of_further_points():
    cells = shapely.box(np.arange(3000), 0, np.arange(3000) + 1, 1)
    counts = point_counts(np.append(cells, shapely.box(0, 1, 3000, 3000)), None)
    assert set(counts[:-1]) == {8}
    assert counts[-1] == 512


def test_a_layer_on_a_local_grid_is_refused_by_name():
    pytest.importorskip("pyogrio")
    with pytest.raises(rescuesim.InputError, match=r"roads.shp: its crs, 'Town grid', is a local"):
        build_world(rescuesim.load_scenario(CASES / "layer-local-crs"))


def test_a_local_grid_serves_places_in_plain_metres(toy):
    pytest.importorskip("pyogrio")
    for file in (CASES / "layer-local-crs").glob("roads.*"):
        shutil.copy(file, toy.folder)
    toy.places("sites", A=(5000, 5000)).places("demand", P=(6000, 5000))
    toy.set(crs="m", networks__road={"map": "roads.shp", "measure": "distance"})
    world = build_world(toy.load())
    assert world.costs("road", world.places.sites, world.points()).item() == approx(1)


@pytest.mark.parametrize("crs", ["ESRI:104905", "EPSG:4978", "EPSG:5703"])  # Mars, x y z, a height
def test_other_systems_that_cannot_be_placed_are_refused(toy, crs):
    toy.set(crs=None, places__sites={"file": "sites.csv", "crs": crs})
    toy.write("sites.csv", "id,x,y\nA,200,50\n").write("demand.csv", "id,lat,lon\nP,52,5\n")
    with pytest.raises(rescuesim.InputError, match=r"sites.csv: its crs.*cannot be placed"):
        toy.load()
