"""The areas that a vehicle reaches from a site within given times, for drawing them.

Costs are worked out on a lattice around the site, and the contours are traced between its cells.
"""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy import ndimage
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from scenarios.frame import areas_of
from scenarios.networks.build import stored_graph
from scenarios.networks.routing import adjacency
from scenarios.networks.table import Style
from scenarios.schema.networks import RoadNetwork
from scenarios.world import World, accelerated, pace

_ROADSIDE = 1.0  # km from a road that a contour covers
_ROAD_STEP = 0.1  # km between the points that stand for a road
Field = tuple[np.ndarray, np.ndarray]  # a lattice's points as [y, x, 2], and the cost at each


class Contours:
    """The contours of one vehicle type's trip times. Its network must not be a matrix."""

    def __init__(self, world: World, vehicle: str, minutes: Sequence[float]) -> None:
        kind = world.settings.vehicles[vehicle]
        cruise = np.linspace(0, max(minutes), 1000)
        taken = accelerated(cruise, kind.acceleration_time)
        self._levels = np.interp(minutes, taken, cruise) / pace(kind)
        self._costs: _Straight | _Roads | _OpenSpace
        if world.tables[kind.network].style == Style.DIRECT:
            self._costs = _Straight(world, kind.network)
        elif isinstance(world.settings.networks[kind.network], RoadNetwork):
            self._costs = _Roads(world, kind.network)
        else:
            self._costs = _OpenSpace(world, kind.network)

    def around(self, site: int) -> list[shapely.Geometry]:
        """The area within each of the times."""
        from contourpy import contour_generator

        most = 1.3 * self._levels.max()
        xy, cost = self._costs.field(site, most)
        lines = contour_generator(
            xy[..., 0], xy[..., 1], cost.clip(0, most), fill_type="OuterOffset"
        )
        cell, areas = xy[0, 1, 0] - xy[0, 0, 0], []
        for level in self._levels:
            found = zip(*lines.filled(-1, level), strict=True)
            rings = [np.split(points, starts[1:-1]) for points, starts in found]
            polygons = np.array([shapely.Polygon(r[0], r[1:]) for r in rings], dtype=object)
            areas.append(areas_of(shapely.simplify(polygons, cell / 10)))
        return areas


def _lattice(low: np.ndarray, high: np.ndarray, cells: int) -> np.ndarray:
    step = (high - low).max() / cells
    axes = [np.arange(a - 2 * step, b + 3 * step, step) for a, b in zip(low, high, strict=True)]
    return np.stack(np.meshgrid(*axes), axis=-1)


class _Straight:
    """Direct trips."""

    def __init__(self, world: World, network: str) -> None:
        table = world.tables[network]
        self._xy, self._detour = world.xy, table.detour
        self._frame = world.scenario.region.frame

    def field(self, site: int, most: float) -> Field:
        start = self._xy[site]
        scale = self._frame.distance(start + np.eye(2), start[None]).min()  # km for each unit
        radius = most / self._detour / scale
        xy = _lattice(start - radius, start + radius, 48)
        km = self._frame.distance(xy.reshape(-1, 2), start[None])
        return xy, self._detour * np.nan_to_num(km, nan=most).reshape(xy.shape[:2])


class _Roads:
    """A cell is reached from the roads that are nearest to it."""

    def __init__(self, world: World, name: str) -> None:
        network = world.settings.networks[name]
        assert isinstance(network, RoadNetwork)
        graph = self._graph = stored_graph(world.scenario, name, world.stops(name))
        self._matrix = adjacency(graph.edges, len(graph.xy))
        self._access = 1.0 if network.in_km else 1 / network.access_speed
        self._roadside = min(_ROADSIDE, network.max_access)
        tail, head, cost = (graph.edges[key].to_numpy() for key in ("tail", "head", "cost"))
        step = graph.xy[head] - graph.xy[tail]
        km = np.hypot(*step.T)
        count = (km // max(_ROAD_STEP, km.sum() / 2e6)).astype(int) + 1
        edge = np.repeat(np.arange(len(count)), count)
        share = (np.arange(len(edge)) - (count.cumsum() - count)[edge] + 0.5) / count[edge]
        self._tail, self._onward = tail[edge], share * cost[edge]
        self._points = KDTree(graph.xy[self._tail] + share[:, None] * step[edge])

    def field(self, site: int, most: float) -> Field:
        start, access = self._graph.node[site], self._graph.access[site]
        at_node = dijkstra(self._matrix, indices=start, limit=most)
        cost = access + at_node[self._tail] + self._onward
        reached = np.vstack([self._graph.xy[[start]], self._points.data[cost <= most]])
        xy = _lattice(reached.min(axis=0) - _ROADSIDE, reached.max(axis=0) + _ROADSIDE, 140)
        roadside = max(self._roadside, 1.5 * (xy[0, 1, 0] - xy[0, 0, 0]))
        gap, point = self._points.query(xy, k=12, distance_upper_bound=roadside)
        field = (np.append(cost, np.inf)[point] + gap * self._access).min(axis=-1)
        return xy, ndimage.gaussian_filter(field.clip(0, most), 0.7)


class _OpenSpace:
    """A cell is reached straight from the site, or from a node that is in sight of it."""

    def __init__(self, world: World, name: str) -> None:
        stops, region = world.stops(name), world.scenario.region
        self._graph, self._frame = stored_graph(world.scenario, name, stops), region.frame
        self._matrix = adjacency(self._graph.edges, len(self._graph.xy))
        self._obstacles = region.obstacles.around(name, stops.xy).shape
        self._edge = self._obstacles.boundary
        shapely.prepare([self._obstacles, self._edge])

    def field(self, site: int, most: float) -> Field:
        start, nodes = self._graph.node[site], self._graph.xy
        at_node, before = dijkstra(
            self._matrix, indices=start, limit=most, return_predecessors=True
        )
        scale = self._frame.distance(nodes[start] + np.eye(2), nodes[[start]]).min()
        xy = _lattice(nodes[start] - most / scale, nodes[start] + most / scale, 56)
        cells, reached = xy.reshape(-1, 2), np.flatnonzero(np.isfinite(at_node))
        nearest = KDTree(nodes[reached]).query(cells, k=list(range(1, min(len(reached), 4) + 1)))[1]
        near = reached[nearest]
        last = np.column_stack([np.full(len(cells), start), near, before[near]])
        last = np.where(last < 0, start, last)
        costs = at_node[last] + scale * np.linalg.norm(nodes[last] - cells[:, None], axis=-1)
        inside = shapely.contains_xy(self._obstacles, *cells.T)
        field, todo = np.full(len(cells), most), np.flatnonzero(~inside)
        for choice in np.argsort(costs, axis=1).T:  # the cheapest that is in sight
            todo = todo[costs[todo, choice[todo]] < most]
            lines = np.stack([nodes[last[todo, choice[todo]]], cells[todo]], axis=1)
            blocked = shapely.intersects(self._edge, shapely.linestrings(lines))
            field[todo[~blocked]] = costs[todo, choice[todo]][~blocked]
            todo = todo[blocked]
        return xy, _up_to_the_shore(field.reshape(xy.shape[:2]), inside.reshape(xy.shape[:2]), most)


def _up_to_the_shore(field: np.ndarray, ashore: np.ndarray, most: float) -> np.ndarray:
    """Cells just ashore take the cost beside them, so that a contour meets the coast."""
    if ashore.all():
        return field
    gap, source = ndimage.distance_transform_edt(ashore, return_indices=True)
    return np.where(gap < 2, field[tuple(source)], most)
