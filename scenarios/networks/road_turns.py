"""Builds turn restrictions and barriers into a graph, so that plain shortest paths obey them.

A node gets a copy for each way of reaching it that narrows the ways on, and the copy has only
the edges that are then allowed. The original keeps all of its edges, for trips that start there.
"""

from collections.abc import Collection, Iterator
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd

from scenarios.readers.road_ways import Restriction

Walk = tuple[int, ...]  # nodes in the order in which they are passed


def with_turns(
    edges: pd.DataFrame,
    nodes: int,
    restrictions: Collection[Restriction],
    barriers: Collection[int],
) -> tuple[pd.DataFrame, np.ndarray]:
    """The edges between nodes and their copies, and the original of each.

    There must be at most one edge from any `tail` to any `head`.
    """
    if not restrictions and not barriers:
        return edges, np.arange(nodes)
    rules = _Rules(edges, restrictions, barriers)
    walks: list[Walk] = sorted(walk for walk in rules.begun if len(walk) == 2)
    copies = {walk: nodes + i for i, walk in enumerate(walks)}
    head = edges["head"].to_numpy(copy=True)
    for (tail, end), copy in copies.items():
        head[rules.onward(tail)[end]] = copy
    added = []
    for walk in walks:  # which grows as further copies are reached
        for end in rules.exits(walk):
            if (after := rules.remembered((*walk, end))) and after not in copies:
                copies[after] = nodes + len(walks)
                walks.append(after)
            added.append((rules.onward(walk[-1])[end], copies[walk], copies.get(after, end)))
    like, tails, heads = np.array(added, dtype=int).reshape(-1, 3).T
    parts = edges.assign(head=head), edges.iloc[like].assign(tail=tails, head=heads)
    original = np.append(np.arange(nodes), [walk[-1] for walk in walks]).astype(int)
    return pd.concat(parts, ignore_index=True), original


class _Rules:
    """The walks that are forbidden in a graph."""

    def __init__(
        self, edges: pd.DataFrame, restrictions: Collection[Restriction], barriers: Collection[int]
    ) -> None:
        tail, head = edges["tail"].to_numpy(), edges["head"].to_numpy()
        self.onward, self.inward = (cache(_Beside(*ends)) for ends in ((tail, head), (head, tail)))
        self.banned = {walk for one in restrictions for walk in self._banned_by(one)}
        for node in barriers:
            ways = self.inward(node), self.onward(node)
            self.banned |= {(a, node, b) for a in ways[0] for b in ways[1] if a != b}
        self.begun = {walk[:end] for walk in self.banned for end in range(2, len(walk))}

    def _banned_by(self, restriction: Restriction) -> Iterator[Walk]:
        path = restriction.path
        exits = self.onward(path[-1]).keys() & set(restriction.exits)
        if not exits or any(b not in self.onward(a) for a, b in pairwise(path)):
            return  # one of its roads is closed
        if not restriction.only:
            yield from ((*path, end) for end in exits)
            # To turn back on the via ways, and then again, would be to make the turn after all.
            yield from ((*path[:done], path[done - 2]) for done in range(3, len(path) + 1))
            return
        for done in range(2, len(path) + 1):
            others = self.onward(path[done - 1]).keys() - (set(path[done : done + 1]) or exits)
            yield from ((*path[:done], end) for end in others)

    def exits(self, walk: Walk) -> list[int]:
        """Where a vehicle may go next. It turns round only at a junction, or if it must."""
        ends = [
            end
            for end in self.onward(walk[-1])
            if not any((*walk[start:], end) in self.banned for start in range(len(walk) - 1))
        ]
        ahead = [end for end in ends if end != walk[-2]]
        return ahead if ahead and self._is_bend(walk[-1]) else ends

    def remembered(self, walk: Walk) -> Walk:
        """The last part of a walk that bears on the ways on; empty if none does."""
        for start in range(len(walk) - 1):
            if walk[start:] in self.begun:
                return walk[start:]
        # Turning round at the next bend would be a way to take the forbidden turn after all.
        may_turn = self._is_bend(walk[-1]) and walk[-2] in self.onward(walk[-1])
        return walk[-2:] if may_turn else ()

    def _is_bend(self, node: int) -> bool:
        return len(self.onward(node).keys() | self.inward(node).keys()) == 2


class _Beside:
    """Looks up the nodes that a node has edges to, each with the edge's position."""

    def __init__(self, tail: np.ndarray, head: np.ndarray) -> None:
        self._order = np.argsort(tail, kind="stable")
        self._tail, self._head = tail[self._order].astype(np.int64), head[self._order]

    def __call__(self, node: int) -> dict[int, int]:
        own = slice(*self._tail.searchsorted([node, node + 1]))
        return dict(zip(self._head[own].tolist(), self._order[own].tolist(), strict=True))
