"""Random towns with one-way streets, bridges, bollards and restricted turns."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
import shapely

from scenarios.networks import routing
from scenarios.networks.build import routing_graph
from scenarios.networks.table import TravelTable
from tests.scenarios.networks.maps import Sketch, quiet_world
from tests.scenarios.networks.reference import Reference

pytest.importorskip("osmium")
SIDE, SEEDS = 7, range(3)


class Town(Sketch):
    """The same seed gives the same town, however it is drawn."""

    def __init__(self, toy, seed, *, pieces=1, mirrored=False, origin=(10, 45)):
        super().__init__(toy, origin)
        self._flip, rng = (-1 if mirrored else 1), np.random.default_rng(seed)
        grid = nx.grid_2d_graph(SIDE, SIDE)
        at = {node: np.subtract(node, 3) + rng.uniform(-0.3, 0.3, 2) for node in grid}
        for a, b in grid.edges:
            bend = (at[a] + at[b]) / 2 + rng.uniform(-0.1, 0.1, 2)
            legs = pairwise([at[a], bend, at[b]])
            points = [p for u, v in legs for p in np.linspace(u, v, pieces, endpoint=False)]
            tags = rng.choice(["", "", "", "oneway=yes", "oneway=-1", "bridge=yes", "maxspeed=70"])
            grid.edges[a, b].update(way=self.way(*points, at[b], tags=tags), tags=tags)
            if not tags and rng.random() < 0.15:
                self.node(bend, "barrier=bollard")
        for node in grid:
            ways = [own["way"] for own in grid[node].values() if "oneway" not in own["tags"]]
            if len(ways) > 2:
                rule = rng.choice(["no_left_turn", "no_left_turn", "only_straight_on"])
                origin_way, end = rng.choice(ways, 2, replace=False)
                self.restriction(f"restriction={rule}", origin_way, at[node], end)
        self.points = rng.uniform(-3, 3, (30, 2))

    def lonlat(self, point):
        return super().lonlat((self._flip * point[0], point[1]))

    def world(self, **keys):
        return quiet_world(self.place(self.points[:4], self.points[4:]).set(**keys))


def all_trips(world):
    everywhere = np.arange(len(world.places))
    return world.minutes("ambulance", everywhere, everywhere)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_trip_is_that_of_the_reference(toy, seed):
    town = Town(toy, seed)
    found = all_trips(town.world())
    reference = Reference(toy.folder / "roads.osm", list(map(town.lonlat, town.points)))
    expected = np.array([reference.minutes(i, range(len(found))) for i in range(len(found))])
    np.fill_diagonal(expected, 0)
    assert found == pytest.approx(expected, abs=0.002)
    unbound = all_trips(town.world(networks__road__turn_restrictions=False))
    assert (found > unbound + 0.1).mean() > 0.05  # the restrictions matter


@pytest.mark.parametrize("seed", SEEDS)
def test_how_a_town_is_drawn_changes_no_trip(toy, seed):
    plain = pytest.approx(all_trips(Town(toy, seed).world()), rel=0.002)
    assert all_trips(Town(toy, seed, pieces=3).world()) == plain
    assert all_trips(Town(toy, seed, mirrored=True).world()) == plain
    assert all_trips(Town(toy, seed, origin=(180, -17)).world()) == plain
    # Web Mercator, a UTM zone, and a plate carrée that is stretched by 41 % at this latitude.
    for crs in ("EPSG:3857", "EPSG:32632", "EPSG:4087"):
        assert all_trips(Town(toy, seed).world(crs=crs)) == plain


@pytest.mark.parametrize("seed", SEEDS[:2])
@pytest.mark.parametrize("waypoints", [40, 12])
def test_a_smaller_table_keeps_the_turns(toy, seed, waypoints, monkeypatch):
    monkeypatch.setattr(routing, "FEWEST_WAYPOINTS", waypoints)
    world = Town(toy, seed).world()
    graph = routing_graph(world.scenario, "road", world.stops("road"))
    everywhere, exact = np.arange(30), all_trips(world)
    for changed in (None, graph.edges):
        table = TravelTable.from_arrays(routing.graph_table(graph, 4, 1, changed))
        found = table.between(everywhere, everywhere, world.places.xyz, world.scenario.region.frame)
        assert found[:4] == pytest.approx(exact[:4])
        assert found[:, :4] == pytest.approx(exact[:, :4])
        assert (found == pytest.approx(exact)) == (waypoints > 30)
        assert found[table.lead == 0] == pytest.approx(exact[table.lead == 0])
        assert (np.isfinite(found) <= np.isfinite(exact)).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_how_a_layer_of_lines_is_drawn_changes_no_trip(toy, seed):
    """Side streets end on the avenues, between vertices or at them."""
    rng = np.random.default_rng(seed)
    lines = [shapely.LineString([(0, y), (8, y)]) for y in range(4)]
    lines += [
        shapely.LineString([(x, y), (x + 0.3, y + 1)])
        for y in range(3)
        for x in rng.uniform(0, 7, 3)
    ]
    points, found = rng.uniform(0, (8, 3), (20, 2)), []
    toy.set(networks__road={"map": "roads.csv"}, vehicles__ambulance__speed=None)
    for step, flip in ((9, 1), (0.07, 1), (9, -1)):
        drawn = shapely.transform(shapely.segmentize(lines, step), np.array([flip, 1]).__mul__)
        toy.write("roads.csv", [{"wkt": line.wkt, "highway": "road"} for line in drawn])
        toy.places("demand", **{f"p{i}": (flip * x, y) for i, (x, y) in enumerate(points)})
        found.append(all_trips(quiet_world(toy)))
    assert np.isfinite(found).all()
    assert found[1] == pytest.approx(found[0], rel=0.002)
    assert found[2] == pytest.approx(found[0], rel=0.002)
