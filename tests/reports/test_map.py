"""What the map is given to draw."""

import numpy as np
import pytest
import shapely

import rescuesim
from reports.maps import map_of
from reports.maps.plans import plans_of
from reports.maps.zones import FEWEST, Zones


def test_zones_keep_their_outlines_when_they_are_grouped():
    corners = np.array([0, 0, 1, 0, 0, 1, 0, 0])
    zones = [
        {"id": "", "name": "", "xy": [x, y], "at_sea": False, "rings": [list(corners + [x, y] * 4)]}
        for x in range(60)
        for y in range(60)
    ]
    shapes = Zones(zones, room=1).shapes
    assert len(shapes) <= FEWEST
    drawn = sorted(ring for shape in shapes for ring in shape["rings"])
    assert drawn == sorted(zone["rings"][0] for zone in zones)


def test_a_small_zone_beside_a_distant_site_keeps_its_shape(toy):
    zone = shapely.Point(0, 0).buffer(0.2) - shapely.box(0, -0.02, 1, 0.02)
    toy.places("sites", A=(0, 0), B=(3000, 0)).set(places__demand=toy.polygons("z.geojson", zone))
    (ring,) = map_of(rescuesim.check(toy.path), [])["zones"][0]["rings"]
    assert shapely.Polygon(np.reshape(ring, (-1, 2))).hausdorff_distance(zone) < 0.003


def test_a_move_to_a_distant_site_is_in_view(toy):
    toy.places("sites", A=(0, 0), B=(5, 0), far=(90, 40))
    plans = {name: rescuesim.Plan([(name, "ambulance", 1)]) for name in ("A", "B", "far")}
    result = rescuesim.simulate(toy.path, plans, duration="1 d", engine="simpy")
    drawn = map_of(result, plans_of(result))
    assert drawn["views"] == {"far": [0, 0, 90, 40]}
    assert drawn["focus"][2] < 10  # the other plans are not shrunk by it
    assert map_of(result, plans_of(result)[::-1])["focus"] == [0, 0, 90, 40]


@pytest.mark.parametrize(("lon", "lat", "has_coast"), [(-5.71, -15.94, True), (2.5, 46.5, False)])
def test_the_coast_is_drawn_behind_a_road_map(toy, lon, lat, has_coast):
    pytest.importorskip("roaring_landmask")
    toy.write("roads.csv", f'wkt\n"LINESTRING ({lon} {lat}, {lon} {lat - 0.02})"\n')
    for role in ("sites", "demand"):
        toy.write(f"{role}.csv", f"id,lon,lat\na,{lon},{lat - 0.01}\n")
    toy.set(crs=None, networks__road={"map": "roads.csv", "measure": "distance"})
    result = rescuesim.check(toy.path)
    assert bool(map_of(result, [])["land"]) == has_coast
    assert ("no trip depends on it" in result.html()) == has_coast
