"""Many shortest-path searches on one large graph, by way of a contraction hierarchy.

Nodes are bypassed round by round, until a small core is left that holds every source. Dijkstra's
algorithm runs on the core alone. The rounds are then undone, last first: a bypassed node is reached
by the best of the edges that led into it. That sweep is the one of PHAST (Delling, Goldberg,
Nowatzyk and Werneck), and serves a whole block of sources at once.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

# Smaller or denser graphs, and fewer searches, do not repay the contraction.
FEWEST_NODES = 30_000
FEWEST_SOURCES = 100
_MOST_DEGREE = 6  # on average
_MOST_PAIRS = 400  # of edges into and out of a node that is bypassed
_LEAST_GAIN = 0.02  # share of the nodes that a round must bypass for another to follow
_SWEEP_CELLS = 16_000_000  # nodes times sources at one time
_PRUNED_EDGES = 4096  # at one time
_STEP = 1024  # nodes that are swept at one time, so that their costs stay in the processor's cache


class _Edges(NamedTuple):
    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray

    def only(self, chosen: np.ndarray) -> "_Edges":
        return _Edges(self.tail[chosen], self.head[chosen], self.cost[chosen])


class Hierarchy:
    """A graph, prepared for searches from or to any of the nodes in `core`."""

    def __init__(self, graph: csr_array, core: np.ndarray) -> None:
        self._nodes, self._graph = graph.shape[0], graph
        self._core = np.arange(self._nodes)
        self._rounds: list[tuple[_Edges, _Edges]] = []  # into and out of the bypassed nodes
        if (
            self._nodes >= max(FEWEST_NODES, graph.nnz / _MOST_DEGREE)
            and len(core) >= FEWEST_SOURCES
        ):
            self._contract(core)

    def _contract(self, core: np.ndarray) -> None:
        cells = self._graph.tocoo()
        edges = _Edges(cells.row.astype(np.int64), cells.col.astype(np.int64), cells.data)
        edges = _cheapest(edges, self._nodes)
        left, fixed = self._core, np.isin(self._core, core)
        rng = np.random.default_rng(0)
        while (going := _to_bypass(edges, fixed[left], rng)).sum() > _LEAST_GAIN * len(left):
            into, out = edges.only(going[edges.head]), edges.only(going[edges.tail])
            self._rounds.append((_renamed(into, left), _renamed(out, left)))
            first, second = _joins(into.head, _starts(out, len(left)))
            bypasses = into.tail[first], out.head[second], into.cost[first] + out.cost[second]
            staying = edges.only(~going[edges.tail] & ~going[edges.head])
            edges = _Edges(*map(np.concatenate, zip(staying, bypasses, strict=True)))
            edges, left = _renamed(edges, np.cumsum(~going) - 1), left[~going]
            edges = _cheapest(edges, len(left))
            if len(self._rounds) % 2 == 0 and len(self._rounds) > 4:  # few arise before that
                edges = _without_detours(edges, len(left))
        self._core = left
        self._graph = csr_array((edges.cost, edges[:2]), shape=(len(left), len(left)))

    def costs(self, origins: np.ndarray, ends: np.ndarray, *, from_ends: bool) -> np.ndarray:
        """Costs as [end, origin]. Searches start at the origins, or run back `from_ends`."""
        costs = np.empty((len(ends), len(origins)))
        if from_ends:
            self._search(ends, origins, costs, reverse=True)
        else:
            self._search(origins, ends, costs.T, reverse=False)
        return costs

    def _search(
        self, sources: np.ndarray, keep: np.ndarray, out: np.ndarray, reverse: bool
    ) -> None:
        graph = self._graph.T.tocsr() if reverse else self._graph
        slot, steps = self._sweep(keep, reverse)
        size = slot.max() + 1
        block = int(np.clip(_SWEEP_CELLS // size, 1, 64))
        costs = np.full((size, block), np.inf)
        for at in range(0, len(sources), block):
            own = slot[sources[at : at + block]]
            costs[: len(self._core), : len(own)] = dijkstra(graph, indices=own).T
            for first, tails, lengths in steps:
                reached = costs.take(tails, axis=0)
                reached += lengths
                reached.min(axis=0, out=costs[first : first + tails.shape[1]])
            out[at : at + block] = costs[slot[keep], : len(own)].T

    def _sweep(
        self, keep: np.ndarray, reverse: bool
    ) -> tuple[np.ndarray, list[tuple[int, np.ndarray, np.ndarray]]]:
        """Each node's row of costs, and the steps that fill the rows which `keep` depends on.

        A step has its first row, and the tails and costs of the edges as [edge, node]. Nodes that
        no step fills share the row after the core's, which stays infinite.
        """
        needed, rounds = np.isin(np.arange(self._nodes), keep), []
        for into, out in self._rounds:
            edges = _Edges(out.head, out.tail, out.cost) if reverse else into
            rounds.append(edges.only(needed[edges.head]))
            needed[rounds[-1].tail] = True
        slot, steps, first = np.full(self._nodes, len(self._core)), [], len(self._core) + 1
        slot[self._core] = np.arange(len(self._core))
        for edges in reversed(rounds):
            edges = edges.only(np.argsort(edges.head, kind="stable"))
            heads, start, degree = np.unique(edges.head, return_index=True, return_counts=True)
            for count in np.unique(degree):
                alike = np.flatnonzero(degree == count)
                for part in np.split(alike, range(_STEP, len(alike), _STEP)):
                    own = edges.only(start[part] + np.arange(count)[:, None])
                    steps.append((first, slot[own.tail], own.cost[..., None]))
                    slot[heads[part]] = first + np.arange(len(part))
                    first += len(part)
        return slot, steps


def _renamed(edges: _Edges, name: np.ndarray) -> _Edges:
    return _Edges(name[edges.tail], name[edges.head], edges.cost)


def _cheapest(edges: _Edges, nodes: int) -> _Edges:
    """The cheapest edge from each node to each other, in the order of their tails and heads."""
    edges = edges.only(edges.tail != edges.head)
    key = edges.tail * nodes + edges.head
    order = np.argsort(key, kind="stable")
    first = np.flatnonzero(np.diff(key[order], prepend=-1))
    cost = np.minimum.reduceat(edges.cost[order], first)
    return _Edges(edges.tail[order[first]], edges.head[order[first]], cost)


def _to_bypass(edges: _Edges, fixed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Nodes with few ways through them, of which no two are neighbours."""
    pairs = np.prod([np.bincount(end, minlength=len(fixed)) for end in edges[:2]], axis=0)
    free = ~fixed & (pairs <= _MOST_PAIRS)
    if free.any():
        free &= pairs <= np.quantile(pairs[free], 0.7)
    rank, going = pairs + rng.random(len(fixed)), np.zeros(len(fixed), dtype=bool)
    tail, head = edges.tail, edges.head
    for _ in range(3):
        both = free[tail] & free[head]
        tail, head, least = tail[both], head[both], free.copy()
        least[np.where(rank[tail] > rank[head], tail, head)] = False
        going |= least
        free &= ~least
        free[head[least[tail]]] = free[tail[least[head]]] = False
    return going


def _starts(edges: _Edges, nodes: int) -> np.ndarray:
    """Where each node's edges begin, among edges that are ordered by tail."""
    return np.append(0, np.bincount(edges.tail, minlength=nodes).cumsum())


def _joins(heads: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All pairs of one of these heads and an edge that goes on from it, both by position."""
    count = start[heads + 1] - start[heads]
    first = np.repeat(np.arange(len(count)), count)
    return first, np.arange(len(first)) + (start[heads + 1] - count.cumsum())[first]


def _without_detours(edges: _Edges, nodes: int) -> _Edges:
    """The edges that no way along two others beats. No shortest path uses the rest."""
    start, useful = _starts(edges, nodes), np.ones(len(edges.cost), dtype=bool)
    dearest = np.zeros(nodes)
    np.maximum.at(dearest, edges.tail, edges.cost)
    step = max(_PRUNED_EDGES * nodes // max(len(useful), 1), 1)
    for at in range(0, nodes, step):
        own = slice(start[at], start[min(at + step, nodes)])
        tail, head, cost = (column[own] for column in edges)
        first, second = _joins(head, start)
        both = cost[first] + edges.cost[second]
        short = np.flatnonzero(both < dearest[tail][first])
        key, wanted = tail * nodes + head, tail[first[short]] * nodes + edges.head[second[short]]
        direct = np.minimum(np.searchsorted(key, wanted), len(key) - 1)
        useful[own][direct[(key[direct] == wanted) & (both[short] < cost[direct])]] = False
    return edges.only(useful)
