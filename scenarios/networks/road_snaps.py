"""Finds the point at which each place joins the roads. docs/roads.md gives the rules."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely

from scenarios.networks.road_shores import Shores

# In km. They tell a part of the roads that is a network of its own from a stray fragment.
_ON_ROAD = 0.1  # a place this near to a road lies on it
_BESIDE = 0.4  # a place this near to a network joins it rather than a fragment
_APART = 0.1  # the least gap between a network and a short part that is another
_SHORTEST, _LONG = 0.2, 3.0  # lengths of road in a part
_HAIR = 1e-9


@dataclass(frozen=True, eq=False)
class Streets:
    """The segments that places may join, in a plane with true distances. Some are mere points."""

    ends: np.ndarray  # [segment, end, xy]
    part: np.ndarray
    tied: np.ndarray  # [part]: whether a one-way road ties it to part 0


@dataclass(frozen=True, eq=False)
class Snaps:
    """For each place, its segment or -1, the share of the way along it, and the leg's length."""

    segment: np.ndarray
    along: np.ndarray
    km: np.ndarray

    def update(self, places: np.ndarray, others: "Snaps") -> None:
        """Take some places' values from `others`, which has a row for each of them."""
        for own, new in zip(vars(self).values(), vars(others).values(), strict=True):
            own[places] = new


def snap(
    streets: Streets, places: np.ndarray, is_facility: np.ndarray, shores: Shores, reach: float
) -> Snaps:
    """The nearest point within `reach` that each place can get to by land, fragments aside."""
    lines = shapely.linestrings(streets.ends)

    def finder(parts: np.ndarray) -> _Finder:
        return _Finder(lines, np.flatnonzero(parts[streets.part]), shores, reach)

    snaps = finder(np.ones(len(streets.tied), dtype=bool)).nearest(places)
    part = np.where(snaps.segment < 0, -1, streets.part[snaps.segment])
    if (part <= streets.part.min()).all():
        return snaps
    length = np.bincount(streets.part, shapely.length(lines), len(streets.tied))
    staffed, settled = (_any(part[own], len(length)) for own in (is_facility, ~is_facility))
    networks = _networks(streets, lines, length, staffed & settled, finder)
    others = np.flatnonzero((part >= 0) & ~networks[part])
    part, moved = part[others], finder(networks).nearest(places[others])
    far = moved.km > _BESIDE
    lived_on = _any(part[far & (snaps.km[others] <= _ON_ROAD)], len(length))
    kept = lived_on & (staffed | (length >= _SHORTEST)) & ~streets.tied
    kept |= _any(part[moved.segment < 0], len(length))
    snaps.update(others, moved)
    if kept.any():
        snaps.update(others[far], finder(networks | kept).nearest(places[others[far]]))
    return snaps


def _any(parts: np.ndarray, count: int) -> np.ndarray:
    return np.bincount(parts[parts >= 0], minlength=count) > 0


def _networks(
    streets: Streets,
    lines: np.ndarray,
    length: np.ndarray,
    served: np.ndarray,
    finder: Callable[[np.ndarray], "_Finder"],
) -> np.ndarray:
    """Which parts are networks of their own. A `served` part has both a facility and demand."""
    networks = (length >= _LONG) & (served | ~streets.tied)
    networks[streets.part.min()] = True
    doubtful = served & ~networks & (length >= _SHORTEST)
    if (own := np.flatnonzero(doubtful[streets.part])).size:
        near = finder(networks).tree.query(lines[own], "dwithin", distance=_APART)[0]
        doubtful[streets.part[own[near]]] = False
    return networks | doubtful


class _Finder:
    """Finds the nearest of some segments. Of several equally near, it takes the first."""

    def __init__(self, lines: np.ndarray, chosen: np.ndarray, shores: Shores, reach: float) -> None:
        self._lines, self._chosen, self._shores, self._reach = lines, chosen, shores, reach
        self.tree = shapely.STRtree(lines[chosen])

    def nearest(self, places: np.ndarray) -> Snaps:
        points, count = shapely.points(places), len(places)
        snaps = Snaps(np.full(count, -1), np.zeros(count), np.full(count, np.inf))
        place, line = self.tree.query_nearest(points, self._reach + _HAIR)
        order = np.lexsort((line, place))
        found, first = np.unique(place[order], return_index=True)
        segment = self._chosen[line[order[first]]]
        joins = _ends(shapely.shortest_line(points[found], self._lines[segment]))[:, 1]
        km = np.hypot(*(joins - places[found]).T)
        for i in np.flatnonzero(self._shores.crossed(places[found], joins)).tolist():
            segment[i], joins[i], km[i] = self._by_land(places[found[i]], km[i])
        start, end = _ends(self._lines[segment]).transpose(1, 0, 2)
        along = np.hypot(*(joins - start).T) / np.maximum(np.hypot(*(end - start).T), _HAIR)
        snaps.update(found, Snaps(segment, along.clip(0, 1), km))
        return snaps

    def _by_land(self, place: np.ndarray, radius: float) -> tuple[int, np.ndarray, float]:
        """The nearest point with no water in the way, sought in ever wider circles."""
        point = shapely.Point(place)
        while True:
            radius = min(2 * radius, self._reach)
            near = self._chosen[np.sort(self.tree.query(point, "dwithin", distance=radius))]
            seen, shadow = self._lines[near], self._shores.shadow(place, radius)
            shapely.prepare(shadow)
            open_ = ~shapely.covers(shadow, seen)
            near, seen = near[open_], seen[open_]
            cut = shapely.intersects(shadow, seen)
            seen[cut] = shapely.difference(seen[cut], shadow)
            km = np.nan_to_num(shapely.distance(point, seen), nan=np.inf)
            if len(km) and km.min() <= radius:
                best = km.argmin()
                return near[best], _ends(shapely.shortest_line(point, seen[best]))[0, 1], km[best]
            if radius == self._reach:
                return -1, place, np.inf


def _ends(lines: np.ndarray) -> np.ndarray:
    return shapely.get_coordinates(lines).reshape(-1, 2, 2)
