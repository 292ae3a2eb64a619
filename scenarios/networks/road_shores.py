"""The shores that an access leg may not cross."""

from collections.abc import Callable, Sequence

import numpy as np
import shapely

_COARSE = 1.0  # km; a road this far out in the water shows only that the coast is roughly drawn
_HAIR = 1e-6  # km


class Shores:
    """Straight pieces of shore, each with the water on its right."""

    def __init__(
        self,
        flatten: Callable[[np.ndarray], np.ndarray],
        *,
        land: Sequence[shapely.Geometry] = (),
        water: Sequence[shapely.Geometry] = (),
        coasts: Sequence[shapely.Geometry] = (),
        rivers: Sequence[shapely.Geometry] = (),
    ) -> None:
        """From polygons of `land` and `water`, `coasts` with land on their left, and `rivers`."""

        def flat(shapes: Sequence[shapely.Geometry]) -> np.ndarray:
            parts = shapely.get_parts(np.array(shapes, dtype=object))
            return shapely.transform(parts, flatten) if len(parts) else parts

        banks = flat(rivers)
        lines = [_rings(flat(land)), shapely.reverse(_rings(flat(water))), flat(coasts)]
        lines += [banks, shapely.reverse(banks)]
        xy, line = shapely.get_coordinates(np.concatenate(lines), return_index=True)
        start = np.flatnonzero(np.diff(line) == 0)
        self._ends = np.stack([xy[start], xy[start + 1]], axis=1)
        self._tree = shapely.STRtree(shapely.linestrings(self._ends))

    def crossed(self, places: np.ndarray, roads: np.ndarray) -> np.ndarray:
        """Whether each leg enters water. One that only starts or ends in it does not count."""
        legs = shapely.linestrings(np.stack([places, roads], axis=1))
        leg, shore = self._tree.query(legs, "intersects")
        start, side = self._ends[shore, 0], np.diff(self._ends[shore], axis=1)[:, 0]
        step = (roads - places)[leg]
        turn = _cross(side, step)
        with np.errstate(divide="ignore", invalid="ignore"):
            left = (1 - _cross(side, start - places[leg]) / turn) * np.hypot(*step.T)
        enters, leaves = np.full(len(legs), -np.inf), np.full(len(legs), np.inf)
        inland = left < np.hypot(*step.T) - _HAIR  # a place on a river belongs to both banks
        np.maximum.at(enters, leg[(turn < 0) & inland], left[(turn < 0) & inland])
        np.minimum.at(leaves, leg[turn > 0], left[turn > 0])
        return (enters > _COARSE) | ((enters > _HAIR) & (leaves < enters + _HAIR))

    def shadow(self, place: np.ndarray, radius: float) -> shapely.Geometry:
        """All that lies beyond water as seen from a place, up to a distance."""
        near = self._tree.query(shapely.Point(place), "dwithin", distance=radius)
        a, b = (self._ends[near, end] - place for end in (0, 1))
        facing = _cross(a, b) > _HAIR * np.hypot(*(b - a).T)
        if not facing.any():
            return shapely.Polygon()
        a, b = a[facing], b[facing]
        far = 2 * max(radius, np.hypot(*np.vstack([a, b]).T).max())
        rim = [far * _unit(ray) for ray in (b, _unit(a) + _unit(b), a)]
        corners = np.stack([b, *rim, a], axis=1) + place
        return shapely.union_all(shapely.make_valid(shapely.polygons(corners)))


def _rings(polygons: np.ndarray) -> np.ndarray:
    """The rings of polygons, each with the polygon on its left."""
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    is_outer = np.diff(polygon, prepend=-1) > 0
    return np.where(shapely.is_ccw(rings) == is_outer, rings, shapely.reverse(rings))


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def _unit(rays: np.ndarray) -> np.ndarray:
    return rays / np.hypot(*rays.T)[:, None]
