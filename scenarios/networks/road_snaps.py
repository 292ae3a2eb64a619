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
_FAR_NEARER = 0.25  # a place also lies on a road at this share of its distance from any network
_SHORTEST, _LONG = 0.2, 3.0  # lengths of road in a part
_HAIR, _FIRST_CIRCLE = 1e-9, 0.2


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
    detour: np.ndarray  # the part of `km` that is due to going round water

    def of(self, places: np.ndarray) -> "Snaps":
        """The rows of some places."""
        return Snaps(*(own[places] for own in vars(self).values()))

    def update(self, places: np.ndarray, others: "Snaps") -> None:
        """Take some places' values from `others`, which has a row for each of them."""
        for own, new in zip(vars(self).values(), vars(others).values(), strict=True):
            own[places] = new


def snap(
    streets: Streets, places: np.ndarray, is_facility: np.ndarray, shores: Shores, reach: float
) -> tuple[Snaps, np.ndarray]:
    """The nearest point within `reach` that each place can get to by land, fragments aside.

    With it come the km that passing over a fragment adds to each place's leg.
    """
    lines = shapely.linestrings(streets.ends)

    def finder(parts: np.ndarray) -> _Finder:
        return _Finder(lines, np.flatnonzero(parts[streets.part]), shores, reach)

    snaps = finder(np.ones(len(streets.tied), dtype=bool)).nearest(places)
    part = np.where(snaps.segment < 0, -1, streets.part[snaps.segment])
    if (part <= streets.part.min()).all():
        return snaps, np.zeros(len(places))
    nearest = snaps.km.copy()
    length = np.bincount(streets.part, shapely.length(lines), len(streets.tied))
    staffed, settled = (_any(part[own], len(length)) for own in (is_facility, ~is_facility))
    networks = _networks(streets, lines, length, staffed & settled, finder)
    others = np.flatnonzero((part >= 0) & ~networks[part])
    part, moved = part[others], finder(networks).nearest(places[others])
    far = moved.km > _BESIDE
    is_on = snaps.km[others] <= np.maximum(_ON_ROAD, _FAR_NEARER * moved.km)
    lived_on = _any(part[far & is_on], len(length))
    kept = lived_on & (staffed | (length >= _SHORTEST)) & ~streets.tied
    kept |= _any(part[moved.segment < 0], len(length))
    # A stub is too short to draw the places around it, but those on it are still cut off.
    on_stub = far & (snaps.km[others] <= _ON_ROAD) & ~(kept | streets.tied)[part]
    snaps.update(others[~on_stub], moved.of(~on_stub))
    if kept.any():
        far &= ~on_stub
        snaps.update(others[far], finder(networks | kept).nearest(places[others[far]]))
    return snaps, np.subtract(snaps.km, nearest, np.zeros(len(places)), where=snaps.segment >= 0)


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
        self._seen: dict[bytes, tuple[float, tuple[int, np.ndarray, float]]] = {}

    def nearest(self, places: np.ndarray) -> Snaps:
        points, count = shapely.points(places), len(places)
        snaps = Snaps(np.full(count, -1), np.zeros(count), np.full(count, np.inf), np.zeros(count))
        # With a `max_distance`, shapely would first list every line within it.
        pairs, apart = self.tree.query_nearest(points, return_distance=True)
        place, line = pairs[:, apart <= self._reach + _HAIR]
        order = np.lexsort((line, place))
        found, first = np.unique(place[order], return_index=True)
        segment = self._chosen[line[order[first]]]
        joins = _ends(shapely.shortest_line(points[found], self._lines[segment]))[:, 1]
        km = np.hypot(*(joins - places[found]).T)
        for i in np.flatnonzero(self._shores.crossed(places[found], joins)).tolist():
            segment[i], joins[i], km[i] = self._by_land(places[found[i]], joins[i])
        start, end = _ends(self._lines[segment]).transpose(1, 0, 2)
        along = np.hypot(*(joins - start).T) / np.maximum(np.hypot(*(end - start).T), _HAIR)
        snaps.update(
            found, Snaps(segment, along.clip(0, 1), km, km - np.hypot(*(joins - places[found]).T))
        )
        return snaps

    def _by_land(self, place: np.ndarray, road: np.ndarray) -> tuple[int, np.ndarray, float]:
        """The segment, the point and the length of the shortest leg that keeps to the land."""
        start = self._shores.ashore(place, road)
        limit = self._reach - (afloat := float(np.hypot(*(start - place))))
        bend, done = self._shores.way_round(
            start, limit, self._distances, lambda point, left: self._in_sight(point, left)[2]
        )
        segment, point, km = self._in_sight(bend, limit - done)
        return segment, point, afloat + done + km

    def _distances(self, places: np.ndarray) -> np.ndarray:
        points = shapely.points(places)
        return self.tree.query_nearest(points, return_distance=True, all_matches=False)[1]

    def _in_sight(self, place: np.ndarray, limit: float) -> tuple[int, np.ndarray, float]:
        """The same for a straight leg, sought in ever wider circles. Many legs share a bend."""
        key, point = place.tobytes(), shapely.Point(place)
        radius, found = self._seen.get(key, (0.0, (-1, place, np.inf)))
        while radius < limit and found[0] < 0:
            inner, radius = radius, min(max(1.5 * radius, _FIRST_CIRCLE), self._reach)
            near = self._chosen[np.sort(self.tree.query(point, "dwithin", distance=radius))]
            joins = _ends(shapely.shortest_line(point, self._lines[near]))[:, 1]
            km = np.hypot(*(joins - place).T)
            new = np.flatnonzero(km >= inner - _HAIR)
            dry = new[~self._shores.crossed(np.broadcast_to(place, (len(new), 2)), joins[new])]
            if len(dry):
                best = dry[km[dry].argmin()]
                found = near[best], joins[best], km[best]
        self._seen[key] = radius, found
        return found if found[2] <= limit else (-1, place, np.inf)


def _ends(lines: np.ndarray) -> np.ndarray:
    return shapely.get_coordinates(lines).reshape(-1, 2, 2)
