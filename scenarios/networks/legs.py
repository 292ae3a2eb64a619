"""Nodes in open space, and the pairs of them that are worth trying as straight legs."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree, QhullError

GRID_NODES = 4000
SIGHTLINES = 4_000_000  # pairs of a node and a cape that are looked at
NO_PAIRS = np.empty((0, 2), dtype=int)
_MAX_GRID_NODES = 100_000
_NEIGHBOURS = 12
_FEWEST_SIGHTLINES = 24  # from each node
_MAX_SHORTCUTS = 200_000
_STRAIGHT = 0.0005  # km; a shore that strays less from a line is straight
# Steps in 32 directions keep a route on the grid within 1.3 % of a straight line.
_STEPS = [(i, j) for i in range(4) for j in range(-3, 4) if math.gcd(i, j) == 1 and (i or j > 0)]


@dataclass(frozen=True, eq=False)
class Nodes:
    """Points, and at each cape the ways along the shore. A shortest route bends only at capes."""

    xy: np.ndarray
    shore: np.ndarray  # [node, 2, xy]: to the vertices before and after a cape; zero elsewhere

    @classmethod
    def plain(cls, xy: np.ndarray) -> "Nodes":
        return cls(xy, np.zeros((len(xy), 2, 2)))

    def __len__(self) -> int:
        return len(self.xy)

    def __add__(self, more: "Nodes") -> "Nodes":
        return Nodes(np.vstack([self.xy, more.xy]), np.vstack([self.shore, more.shore]))

    def __getitem__(self, chosen: np.ndarray) -> "Nodes":
        return Nodes(self.xy[chosen], self.shore[chosen])

    @property
    def is_cape(self) -> np.ndarray:
        return np.asarray(self.shore.any(axis=(1, 2)))


def shore_nodes(space: shapely.Geometry) -> tuple[Nodes, np.ndarray]:
    """The vertices of the edge of open space, and the ring to which each belongs."""
    rings = shapely.get_rings(shapely.get_parts(space))
    rings = shapely.simplify(rings, _STRAIGHT, preserve_topology=False)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    repeats = np.diff(ring, append=-1) != 0
    xy, ring = xy[~repeats], ring[~repeats]
    tail, head = along_rings(ring).T
    shore = np.empty((len(xy), 2, 2))
    shore[head, 0], shore[tail, 1] = xy[tail] - xy[head], xy[head] - xy[tail]
    # Open space lies to the left, so only a turn to the right rounds a cape.
    shore[_cross(shore[:, 0], shore[:, 1]) <= 0] = 0
    return Nodes(xy, shore), ring


def along_rings(ring: np.ndarray) -> np.ndarray:
    """Each vertex with the next of its ring."""
    following = np.arange(1, len(ring) + 1)
    following[np.diff(ring, append=-1) != 0] = np.flatnonzero(np.diff(ring, prepend=-1))
    return np.column_stack([np.arange(len(ring)), following])


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def grid(
    space: shapely.Geometry, bounds: np.ndarray, spacing: float | None
) -> tuple[Nodes, np.ndarray, float]:
    """A grid's nodes in open space within bounds, the steps between them, and its spacing."""
    middle, half = (bounds[1] + bounds[0]) / 2, (bounds[1] - bounds[0]) / 2
    box = 4 * half.prod()
    area = max(shapely.clip_by_rect(space, *bounds.ravel()).area, box / 250)
    finest = math.sqrt(max(area / _MAX_GRID_NODES, box / 4e6))
    spacing = max(spacing, finest) if spacing else math.sqrt(area / GRID_NODES)
    # It is laid out from the middle, so that a mirrored map gets the mirrored grid.
    axes = [
        at + spacing * np.arange(-n, n + 1) for at, n in zip(middle, half // spacing, strict=True)
    ]
    x, y = np.meshgrid(*axes, indexing="ij")
    shapely.prepare(space)
    inside = shapely.contains_xy(space, x, y)
    number = np.where(inside, inside.cumsum().reshape(x.shape) - 1, -1)
    index = np.pad(number, 3, constant_values=-1)
    i, j = np.nonzero(index >= 0)
    steps = np.vstack([np.column_stack([index[i, j], index[i + a, j + b]]) for a, b in _STEPS])
    return Nodes.plain(np.column_stack([x[inside], y[inside]])), steps[steps[:, 1] >= 0], spacing


def nearest(
    xy: np.ndarray, nodes: np.ndarray, others: np.ndarray, count: int = _NEIGHBOURS
) -> np.ndarray:
    """Pairs of each of `nodes` with its nearest `others`."""
    count = min(count, len(others))
    if not count or not len(nodes):
        return NO_PAIRS
    if count == len(others):
        return np.column_stack([np.repeat(nodes, count), np.tile(others, len(nodes))])
    found = others[KDTree(xy[others]).query(xy[nodes], k=count)[1]]
    return np.column_stack([np.repeat(nodes, count), found.ravel()])


def triangle_sides(xy: np.ndarray) -> np.ndarray:
    """Delaunay's edges tie a cluster of nodes, whose nearest nodes are each other, to the rest."""
    try:
        triangles = Delaunay(xy - xy.mean(axis=0)).simplices.astype(int)
    except QhullError:  # they lie on one line
        return nearest(xy, np.arange(len(xy)), np.arange(len(xy)))
    return np.vstack([triangles[:, pair] for pair in ([0, 1], [1, 2], [2, 0])])


def sightlines(nodes: Nodes, places: int) -> np.ndarray:
    """Pairs of a place or cape with the capes near it that a route from it could round."""
    capes = np.flatnonzero(nodes.is_cape)
    starts = np.concatenate([np.arange(places), capes])
    count = max(SIGHTLINES // max(len(starts), 1), _FEWEST_SIGHTLINES)
    return tangents(nodes, nearest(nodes.xy, starts, capes, count))


def tangents(nodes: Nodes, pairs: np.ndarray) -> np.ndarray:
    """The pairs whose line keeps the shore on one side of it, at each end that is a cape."""
    xy, shores = nodes.xy @ [1, 1j], nodes.shore @ [1, 1j]
    for end in (1, 0):
        line, sides = xy[pairs[:, 1]] - xy[pairs[:, 0]], []
        for shore in shores[pairs[:, end]].T:
            turn = (line.conj() * shore).imag
            sides.append(turn * (abs(turn) > 2 * _STRAIGHT * np.maximum(abs(line), abs(shore))))
        pairs = pairs[sides[0] * sides[1] >= 0]
    return pairs


def shortcuts(xy: np.ndarray, bases: np.ndarray, places: int) -> np.ndarray:
    """Direct legs between places, which make trips exact between those in sight of each other."""
    every = np.arange(places)
    ends = every if places * places <= 2 * _MAX_SHORTCUTS else bases
    return nearest(xy, every, ends, max(2 * _MAX_SHORTCUTS // max(places, 1), 1))
