"""A graph of open space in which no edge touches an obstacle.

It is built in two steps. The first joins the places and every cape, and finds the routes between
the places. The second keeps the capes on and near those routes, and lays a grid over them, on
which a vehicle's position is followed.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from scenarios.frame import Frame
from scenarios.networks import legs
from scenarios.networks.legs import NO_PAIRS, Nodes

MOST_CAPES = 2000  # up to here, every cape is kept and is tried with every other
_SOURCES = 64  # routes are found from the facilities, and from other places up to this number


@dataclass(frozen=True, eq=False)
class Legs:
    """Undirected edges between nodes. The places' nodes come first."""

    nodes: Nodes
    pairs: np.ndarray
    shortcut: np.ndarray  # a long leg, which gives a cost but no position

    def among(self, kept: np.ndarray) -> "Legs":
        """The graph of some of the nodes."""
        own, number = kept[self.pairs].all(axis=1), np.cumsum(kept) - 1
        return Legs(self.nodes[kept], number[self.pairs[own]], self.shortcut[own])

    def lines(self) -> np.ndarray:
        return shapely.linestrings(self.nodes.xy[self.pairs])

    def km(self, frame: Frame) -> np.ndarray:
        """The geodesic length of each edge."""
        start, end = frame.xyz(self.nodes.xy)[self.pairs.T]
        return frame.arc(np.linalg.norm(end - start, axis=1))

    def plus(self, edge: shapely.Geometry, ordinary: np.ndarray, long: np.ndarray) -> "Legs":
        """With those of some further pairs that do not meet the prepared `edge`."""
        size, new = len(self.nodes), np.vstack([ordinary, long])
        low, high = np.sort(np.vstack([self.pairs, new]), axis=1).T
        which, codes = pd.factorize(low * size + high)
        pairs, old = np.column_stack(np.divmod(codes, size)), len(self.pairs)
        shortcut, clear = np.ones(len(pairs), dtype=bool), np.arange(len(pairs)) < old
        shortcut[which[:old][~self.shortcut]] = shortcut[which[old : old + len(ordinary)]] = False
        for part in np.array_split(np.arange(old, len(pairs)), len(pairs) // 100_000 + 1):
            clear[part] = ~_blocked(edge, self.nodes.xy[pairs[part]])
        clear &= pairs[:, 0] != pairs[:, 1]
        return Legs(self.nodes, pairs[clear], shortcut[clear])


def _blocked(edge: shapely.Geometry, ends: np.ndarray) -> np.ndarray:
    return shapely.intersects(edge, shapely.linestrings(ends))


class Routes:
    """The shortest routes between `spots` in `space`. `bases` are the facilities among them."""

    def __init__(
        self,
        space: shapely.Geometry,
        obstacles: shapely.Geometry,
        spots: np.ndarray,
        bases: np.ndarray,
        frame: Frame,
    ) -> None:
        self._space, self._places = space, len(spots)
        self._edge = shapely.multilinestrings(shapely.get_rings(shapely.get_parts(obstacles)))
        shapely.prepare(self._edge)
        shore, ring = legs.shore_nodes(space)
        self._crowded = shore.is_cape.sum() > MOST_CAPES
        if self._crowded:
            shore, ring = self._without_bays(shore, ring)
        self._all, self._first_grid = self._joined(Nodes.plain(spots) + shore, ring, bases)
        self._used, self._straightened = self._search(bases, frame)

    def stay_within(self, window: shapely.Geometry) -> bool:
        """Whether no route leaves an area."""
        shapely.prepare(window)
        lines = shapely.linestrings(self._all.nodes.xy[self._used])
        return bool(shapely.covers(window, lines).all())

    def graph(self, spacing: float | None, window: shapely.Geometry | None) -> tuple[Legs, float]:
        """The graph for the travel table, none of which leaves the window, and its spacing."""
        on_routes = np.arange(len(self._all.nodes)) < self._places
        on_routes[self._used] = True
        kept = self._near_routes(on_routes)
        number = np.cumsum(kept) - 1
        first = self._all.among(kept)
        grid, steps, spacing = legs.grid(self._space, _box(self._all.nodes.xy[on_routes]), spacing)
        nodes, old = first.nodes + grid, len(first.nodes)
        loose = np.flatnonzero(first.nodes.is_cape | (np.arange(old) < self._places))
        used = number[self._used]
        short = np.hypot(*(nodes.xy[used[:, 0]] - nodes.xy[used[:, 1]]).T) < 2 * spacing
        ordinary = [
            steps + old,
            legs.nearest(nodes.xy, loose, np.arange(old, len(nodes)), 6 if self._crowded else 12),
            legs.triangle_sides(nodes.xy),
            used[short & (used >= self._places).all(axis=1)],  # channels that the grid misses
        ]
        long = [number[self._straightened]]
        if self._crowded or self._first_grid < len(self._all.nodes):
            long.append(legs.sightlines(first.nodes, self._places))
        found = Legs(nodes, first.pairs, first.shortcut)
        found = found.plus(self._edge, np.vstack(ordinary), np.vstack(long))
        return found if window is None else _within(found, window, self._places), spacing

    def _without_bays(self, shore: Nodes, ring: np.ndarray) -> tuple[Nodes, np.ndarray]:
        """Drop the vertices between two capes that are in sight of each other."""
        capes = np.flatnonzero(shore.is_cape)
        chords = capes[legs.along_rings(ring[capes])]
        blocked = _blocked(self._edge, shore.xy[chords])
        previous = np.maximum(np.cumsum(shore.is_cape) - 1, 0)
        last = np.maximum(np.searchsorted(ring[capes], ring, side="right") - 1, 0)
        chord = np.where(ring[capes[previous]] == ring, previous, last)
        kept = shore.is_cape | blocked[chord]
        return shore[kept], ring[kept]

    def _joined(self, nodes: Nodes, ring: np.ndarray, bases: np.ndarray) -> tuple[Legs, int]:
        """The first graph, and where the nodes of its grid begin, if it needs one."""
        places, size, capes = np.arange(self._places), len(nodes), np.flatnonzero(nodes.is_cape)
        loose, along = np.concatenate([places, capes]), legs.along_rings(ring) + self._places
        ordinary = [legs.nearest(nodes.xy, places if self._crowded else loose, loose)]
        long = [legs.shortcuts(nodes.xy, bases, self._places), legs.sightlines(nodes, self._places)]
        (long if self._crowded else ordinary).append(along)
        if len(loose) * len(capes) > legs.SIGHTLINES:  # then distant capes are not tried
            grid, steps, _ = legs.grid(self._space, np.reshape(self._space.bounds, (2, 2)), None)
            nodes += grid
            near = legs.nearest(nodes.xy, loose, np.arange(size, len(nodes)), 4)
            long += [steps + size, legs.tangents(nodes, near)]
        long.append(legs.triangle_sides(nodes.xy))
        empty = Legs(nodes, NO_PAIRS, np.empty(0, dtype=bool))
        return empty.plus(self._edge, np.vstack(ordinary), np.vstack(long)), size

    def _search(self, bases: np.ndarray, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        """The edges on routes, and straight legs that could replace their ways over the grid."""
        size, (a, b) = len(self._all.nodes), self._all.pairs.T
        km = np.tile(np.nan_to_num(self._all.km(frame), nan=np.inf) + 1e-12, 2)
        matrix = csr_array((km, (np.r_[a, b], np.r_[b, a])), shape=(size, size))
        used, straightened = set(), set()
        for source in _spread_out(self._all.nodes.xy[: self._places], bases):
            before = dijkstra(matrix, indices=source, return_predecessors=True)[1].astype(int)
            node = _on_the_way(before, self._places)
            used.update((node * size + before[node]).tolist())
            node = node[(node < self._first_grid) & (before[node] >= self._first_grid)]
            start = before[node]
            while (on_grid := start >= self._first_grid).any():
                start[on_grid] = before[start[on_grid]]
            straightened.update((node * size + start).tolist())
        return _decoded(used, size), _decoded(straightened, size)

    def _near_routes(self, on_routes: np.ndarray) -> np.ndarray:
        """The nodes to keep. Routes may be a little out, so capes beside them are kept too."""
        nodes = self._all.nodes
        if not self._crowded:
            return on_routes | (np.arange(len(nodes)) < self._first_grid)
        spare = np.flatnonzero(nodes.is_cape & ~on_routes)
        room = MOST_CAPES - self._places // 2 - (nodes.is_cape & on_routes).sum()
        kept = on_routes.copy()
        if room > 0:
            start, end = nodes.xy[np.vstack([self._used, self._straightened]).T]
            along = [start + share * (end - start) for share in np.linspace(0, 1, 9)]
            gap = KDTree(np.vstack([nodes.xy[on_routes], *along])).query(nodes.xy[spare])[0]
            kept[spare[np.argsort(gap)[:room]]] = True
        return kept


def _decoded(codes: set[int], size: int) -> np.ndarray:
    return np.column_stack(np.divmod(np.array(sorted(codes), dtype=int), size))


def _spread_out(xy: np.ndarray, chosen: np.ndarray) -> list[int]:
    """The chosen points, then each time the one farthest from all so far."""
    found = chosen.tolist() or [0]
    gap = KDTree(xy[found]).query(xy)[0]
    while len(found) < _SOURCES and gap.any():
        found.append(int(gap.argmax()))
        gap = np.minimum(gap, np.hypot(*(xy - xy[found[-1]]).T))
    return found


def _on_the_way(before: np.ndarray, places: int) -> np.ndarray:
    """The nodes of a tree of shortest paths, but for its root, that lead to some place."""
    seen, node = before < 0, np.arange(places)
    while len(node := np.unique(node[~seen[node]])):
        seen[node] = True
        node = before[node]
    return np.flatnonzero(seen & (before >= 0))


def _box(xy: np.ndarray) -> np.ndarray:
    margin = 0.05 * np.ptp(xy, axis=0).max() + 0.1
    return np.array([xy.min(axis=0) - margin, xy.max(axis=0) + margin])


def _within(graph: Legs, window: shapely.Geometry, places: int) -> Legs:
    shapely.prepare(window)
    inside = shapely.contains_xy(window, *graph.nodes.xy.T)
    graph = graph.among(inside | (np.arange(len(inside)) < places))
    edge = window.boundary
    shapely.prepare(edge)
    kept = ~shapely.intersects(edge, graph.lines())
    return Legs(graph.nodes, graph.pairs[kept], graph.shortcut[kept])
