"""The ways that trips take, for drawing them. A simulation reads only the travel tables."""

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from scenarios.networks.build import stored_graph
from scenarios.networks.table import Style
from scenarios.world import World

_CHUNK_CELLS = 2_000_000  # Dijkstra's output at one time
_SAME_POINT = 1e-6  # km


class Router:
    """Finds the quickest ways on one network."""

    def __init__(self, world: World, network: str) -> None:
        self._world, self._table = world, world.tables[network]
        self.nodes = 0  # none where trips are straight lines
        if self._table.style == Style.GRAPH:
            graph = self._graph = stored_graph(world.scenario, network, world.stops(network))
            forward, self._end = graph.with_ends(np.unique(graph.originals))
            self._xy = np.vstack([graph.xy, graph.xy[np.flatnonzero(self._end >= len(graph.xy))]])
            self._backward = forward.T.tocsr()
            self.nodes = len(self._xy) if np.isfinite(self._xy).all() else 0

    def routes(self, starts: np.ndarray, ends: np.ndarray) -> list[np.ndarray]:
        """For each pair of points, rows of x, y and the share of the trip that is done there."""
        pairs = zip(starts, ends, strict=True)
        found = [np.array([[*start, 0.0], [*end, 1.0]]) for start, end in pairs]
        if not self.nodes or not found:
            return found
        node, access = (own.reshape(2, -1) for own in self._join(np.vstack([starts, ends])))
        for trip, (path, left) in self._paths(node[0], self._end[node[1]]).items():
            cost = np.cumsum([0, access[0, trip], *-np.diff(left), access[1, trip]])
            if cost[-1] > 0:
                xy = np.vstack([starts[trip], self._xy[path], ends[trip]])
                found[trip] = np.column_stack([xy, cost / cost[-1]])
        return found

    def _join(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's node and access cost. A place joins where the travel table joined it."""
        table, joined = self._table, np.flatnonzero(self._table.joined)
        gap, nearest = KDTree(self._world.xy[joined]).query(xy)
        place, is_place = joined[nearest], gap < _SAME_POINT
        used = np.unique(self._graph.originals[self._graph.edges[["tail", "head"]]])
        node = used[KDTree(self._xy[used], balanced_tree=False).query(xy)[1]] if len(used) else 0
        access = np.where(is_place, table.access[place], 0.0)
        return np.where(is_place, self._graph.node[place], node), access

    def _paths(
        self, first: np.ndarray, last: np.ndarray
    ) -> dict[int, tuple[list[int], np.ndarray]]:
        """The nodes of each trip that has a route, and the cost left at each.

        One search serves all the trips to a node, and goes no farther than they are likely to need.
        """
        edges = self._backward.tocoo()
        pace = edges.data.sum() / (self._apart(edges.row, edges.col).sum() or 1.0)
        likely, paths = 2 * pace * self._apart(first, last), {}
        todo, step = np.argsort(-likely), max(_CHUNK_CELLS // self.nodes, 1)
        for slack in (1.0, 4.0, np.inf):
            targets = list(dict.fromkeys(last[todo].tolist()))
            for at in range(0, len(targets), step):
                row = {target: i for i, target in enumerate(targets[at : at + step])}
                trips = todo[np.isin(last[todo], list(row))]
                limit = slack * (likely[trips].max() + pace)
                left, onward = dijkstra(
                    self._backward, indices=list(row), limit=limit, return_predecessors=True
                )
                for trip in trips.tolist():
                    i, path = row[last[trip]], [first[trip]]
                    if np.isfinite(left[i, path[0]]):
                        while (node := onward.item(i, path[-1])) >= 0:
                            path.append(node)
                        paths[trip] = path, left[i, path]
            todo = todo[~np.isin(todo, list(paths))]
        return paths

    def _apart(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.hypot(*(self._xy[a] - self._xy[b]).T)
