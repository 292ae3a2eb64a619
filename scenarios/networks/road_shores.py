"""The shores that an access leg may not cross, and the shortest way round them."""

import heapq
from collections.abc import Callable, Iterable

import numpy as np
import shapely

Shapes = Iterable[shapely.Geometry]

# Outlines are rough, so either end of a leg may seem to lie in the water. The leg may be wet there
# for this many km, or for twice the end's distance from the shore.
_AFLOAT = 0.2
_HAIR, _CLEARANCE = 1e-6, 1e-5


class Shores:
    """Straight pieces of shore, each with the water on its right."""

    def __init__(
        self,
        flatten: Callable[[np.ndarray], np.ndarray],
        *,
        land: Shapes = (),
        water: Shapes = (),
        coasts: Shapes = (),
        rivers: Shapes = (),
    ) -> None:
        """From polygons of `land` and `water`, `coasts` with land on their left, and `rivers`."""

        def flat(shapes: Shapes) -> np.ndarray:
            parts = shapely.get_parts(np.array(list(shapes), dtype=object))
            return shapely.transform(parts, flatten) if len(parts) else parts

        banks = _merged(flat(rivers), directed=False)
        lines = [_rings(flat(land)), shapely.reverse(_rings(flat(water)))]
        lines += [_merged(flat(coasts), directed=True), banks, shapely.reverse(banks)]
        shores = shapely.remove_repeated_points(np.concatenate(lines))
        xy, line = shapely.get_coordinates(shores, return_index=True)
        start = np.flatnonzero(np.diff(line) == 0)
        self._ends = np.stack([xy[start], xy[start + 1]], axis=1)
        self._tree = shapely.STRtree(shapely.linestrings(self._ends))
        self._corners, self._sides = _corners(self._ends, line[start])
        self._corner_tree = shapely.STRtree(shapely.points(self._corners))

    def crossed(self, places: np.ndarray, roads: np.ndarray) -> np.ndarray:
        """Whether each leg crosses more water than a rough outline explains."""
        enters, leaves, afloat = self._crossings(places, roads)
        wet = (enters > _HAIR) & (leaves < enters + _HAIR)
        for ends, km in ((places, afloat), (roads, enters)):
            doubtful = ~wet & (km > _AFLOAT)
            wet[doubtful] = km[doubtful] > 2 * np.hypot(*self._to_shore(ends[doubtful]).T)
        return wet

    def ashore(self, place: np.ndarray, road: np.ndarray) -> np.ndarray:
        """The place, or the nearest land if its leg to a road shows that it lies in the water."""
        if not self._crossings(place[None], road[None])[2][0]:
            return place
        step = self._to_shore(place[None])[0]
        return place + step * (1 + _CLEARANCE / max(np.hypot(*step), _HAIR))

    def way_round(
        self,
        start: np.ndarray,
        limit: float,
        at_least: Callable[[np.ndarray], np.ndarray],
        in_sight: Callable[[np.ndarray, float], float],
    ) -> tuple[np.ndarray, float]:
        """The last bend of the shortest way by land to a road, and the length up to that bend.

        It is an A* search over the corners of the water. `at_least` gives points' straight
        distances to the roads, and `in_sight` a point's shortest dry leg within a limit.
        """
        best, limit = (start, 0.0), min(limit, in_sight(start, limit))
        near = self._corner_tree.query(shapely.Point(start), "dwithin", distance=limit)
        corners, sides = self._corners[near], self._sides[near]
        left, reached = at_least(corners), np.full(len(near), np.inf)
        queue = [(0.0, 0.0, -1)]
        while queue and queue[0][0] < limit:
            _, done, at = heapq.heappop(queue)
            here = start if at < 0 else corners[at]
            if at >= 0 and done > reached[at]:
                continue
            if at >= 0 and (whole := done + in_sight(here, limit - done)) < limit:
                best, limit = (here, done), whole
            steps = corners - here
            km = done + np.hypot(*steps.T)
            grazes = _cross(steps, sides[:, 0]) * _cross(steps, sides[:, 1]) <= _CLEARANCE
            onward = np.flatnonzero(grazes & (km < reached) & (km + left < limit))
            legs = _legs(np.broadcast_to(here, (len(onward), 2)), corners[onward])
            for corner in np.delete(onward, self._tree.query(legs, "intersects")[0]).tolist():
                reached[corner] = km[corner]
                heapq.heappush(queue, (km[corner] + left[corner], km[corner], corner))
        return best

    def _to_shore(self, xy: np.ndarray) -> np.ndarray:
        """The step from each point to the nearest shore."""
        if not len(xy):
            return xy
        shores = self._tree.geometries[self._tree.nearest(points := shapely.points(xy))]
        return shapely.get_coordinates(shapely.shortest_line(points, shores))[1::2] - xy

    def _crossings(self, places: np.ndarray, roads: np.ndarray) -> np.ndarray:
        """For each leg: the km left where it first enters water, and where it last leaves it,
        and the km for which it is in the water at its start."""
        leg, shore = self._tree.query(_legs(places, roads), "intersects")
        start, side = self._ends[shore, 0], np.diff(self._ends[shore], axis=1)[:, 0]
        km, turn = np.hypot(*(roads - places).T), _cross(side, (roads - places)[leg])
        with np.errstate(divide="ignore", invalid="ignore"):
            left = (1 - _cross(side, start - places[leg]) / turn) * km[leg]
        enters, first_out, last_out = np.full((3, len(km)), [[-np.inf], [-np.inf], [np.inf]])
        inward = (turn < 0) & (left < km[leg] - _HAIR)  # a place on a river belongs to both banks
        np.maximum.at(enters, leg[inward], left[inward])
        np.maximum.at(first_out, leg[turn > 0], left[turn > 0])
        np.minimum.at(last_out, leg[turn > 0], left[turn > 0])
        return np.array([enters, last_out, np.where(first_out > enters + _HAIR, km - first_out, 0)])


def _legs(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return shapely.linestrings(np.stack([starts, ends], axis=1))


def _merged(lines: np.ndarray, directed: bool) -> np.ndarray:
    if not len(lines):
        return lines
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines), directed=directed))


def _rings(polygons: np.ndarray) -> np.ndarray:
    """The rings of polygons, each with the polygon on its left."""
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    is_outer = np.diff(polygon, prepend=-1) > 0
    return np.where(shapely.is_ccw(rings) == is_outer, rings, shapely.reverse(rings))


def _corners(ends: np.ndarray, line: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points just inland of where water juts into the land, and the shore's two directions.

    The end of a river or a coast is no corner, since it is mostly just the edge of the map.
    """
    after = np.arange(1, len(line) + 1)
    is_last = np.diff(line, append=-1) != 0
    after[is_last] = np.searchsorted(line, line[is_last])
    sides = np.diff(ends, axis=1)[:, 0]
    sides /= np.hypot(*sides.T)[:, None]
    juts = (_cross(sides, sides[after]) < -_HAIR) & (ends[:, 1] == ends[after, 0]).all(axis=1)
    inland = (sides - sides[after])[juts]
    corners = ends[juts, 1] + _CLEARANCE * inland / np.hypot(*inland.T)[:, None]
    return corners, np.stack([sides, sides[after]], axis=1)[juts]


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
