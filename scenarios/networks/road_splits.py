"""Splits a road map's segments at the points where places join them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from scenarios.networks.road_parts import segment_keys
from scenarios.readers.road_access import Entry
from scenarios.readers.road_ways import Restriction
from scenarios.readers.roads import RoadMap

_SAME_POINT = 5e-5  # km; coordinates in degrees are rounded by about a centimetre


def split(roads: RoadMap, ends: np.ndarray, along: np.ndarray) -> tuple[RoadMap, np.ndarray]:
    """The map with a node at each share `along` the segment between two `ends`, and those nodes.

    The end with the lower number comes first. A link's length and time are shared by distance.
    """
    km = np.linalg.norm(roads.xyz[ends[:, 0]] - roads.xyz[ends[:, 1]], axis=1)
    node = np.where(along < 0.5, ends[:, 0], ends[:, 1])
    inner = np.minimum(along, 1 - along) * km > _SAME_POINT
    if not inner.any():
        return roads, node
    cuts, which = np.unique(
        np.column_stack([ends, along.round(12)])[inner], axis=0, return_inverse=True
    )
    node[inner] = len(roads.ids) + which.ravel()
    a, b, share = cuts[:, 0].astype(int), cuts[:, 1].astype(int), cuts[:, 2]
    pieces = _pieces(a, b, share, len(roads.ids))
    xy, xyz = (
        np.vstack([at, at[a] + share[:, None] * (at[b] - at[a])]) for at in (roads.xy, roads.xyz)
    )
    names = [
        f"{roads.ids[u]}~{roads.ids[v]}~{i}" for i, (u, v) in enumerate(zip(a, b, strict=True))
    ]
    links, restrictions = _cut(roads.links, pieces), _restated(roads, a, b)
    ids = np.concatenate([roads.ids, np.array(names, dtype=object)])
    return replace(roads, ids=ids, xy=xy, xyz=xyz, links=links, restrictions=restrictions), node


def _pieces(a: np.ndarray, b: np.ndarray, along: np.ndarray, first_node: int) -> pd.DataFrame:
    """The pieces of each segment that is cut, from its lower end on. The cuts are in order."""
    key, node = segment_keys(a, b), first_node + np.arange(len(a))
    first, last = np.diff(key, prepend=-1) != 0, np.diff(key, append=-1) != 0
    before = {"key": key, "low": np.where(first, a, node - 1), "high": node}
    before["share"] = np.where(first, along, np.diff(along, prepend=0))
    after = {"key": key, "low": node, "high": b, "share": 1 - along}
    return pd.concat([pd.DataFrame(before), pd.DataFrame(after)[last]])


def _cut(links: pd.DataFrame, pieces: pd.DataFrame) -> pd.DataFrame:
    """A tunnel between the same two nodes as a street stays whole."""
    key = pd.Index(segment_keys(links["tail"].to_numpy(), links["head"].to_numpy()))
    is_cut = key.isin(pieces["key"]) & (links["entry"] == Entry.ANYWHERE)
    cut = links[is_cut].assign(key=key[is_cut]).merge(pieces, on="key")
    upward = cut["tail"] < cut["head"]
    cut["tail"], cut["head"] = (
        cut["low"].where(upward, cut["high"]),
        cut["high"].where(upward, cut["low"]),
    )
    cut[["km", "minutes"]] = cut[["km", "minutes"]].mul(cut["share"], axis=0)
    return pd.concat([links[~is_cut], cut[links.columns]], ignore_index=True)


def _restated(roads: RoadMap, a: np.ndarray, b: np.ndarray) -> list[Restriction]:
    """The turn restrictions, by way of the new nodes."""
    inner: dict[tuple[int, int], list[int]] = {}
    for node, pair in enumerate(zip(a.tolist(), b.tolist(), strict=True), start=len(roads.ids)):
        inner.setdefault(pair, []).append(node)

    def steps(u: int, v: int) -> list[int]:
        return [*inner.get((u, v), ()), *inner.get((v, u), [])[::-1], v]

    def restated(rule: Restriction) -> Restriction:
        start, *rest = (steps(u, v) for u, v in pairwise(rule.path))
        path = (*[rule.path[0], *start][-2:], *(node for step in rest for node in step))
        return Restriction(path, tuple(steps(path[-1], end)[0] for end in rule.exits), rule.only)

    return list(map(restated, roads.restrictions))
