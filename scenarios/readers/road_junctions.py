"""Finds where the lines of a layer meet, since a layer has no node ids to say so."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

_SAME_POINT = 0.0005  # km; a line that ends this close to another meets it
_HEADROOM = 2.0  # m; lines whose heights differ by more are on different levels
_STRAIGHT_ON = -0.5  # the cosine of 120°: two arms at a wider angle are one road


@dataclass(frozen=True, eq=False)
class Lines:
    """The vertices of lines, in order."""

    xy: np.ndarray
    run: np.ndarray  # the line that each belongs to
    layer: np.ndarray  # above or below the ground, as in OpenStreetMap
    height: np.ndarray  # m; 0 where it is not known

    @property
    def is_first(self) -> np.ndarray:
        """Whether each vertex starts a line."""
        return np.diff(self.run, prepend=-1) != 0

    @property
    def is_end(self) -> np.ndarray:
        """Whether each vertex starts or ends a line."""
        return self.is_first | (np.diff(self.run, append=-1) != 0)


def junctions(lines: Lines) -> tuple[Lines, np.ndarray]:
    """The lines, with a vertex wherever another ends on them, and the node of each vertex.

    Lines meet where they share a vertex on one level, or where one ends on another. They do not
    meet where they only cross.
    """
    point = _points(lines)
    if (denser := _with_side_streets(lines, point)) is not lines:
        lines, point = denser, _points(denser)
    return lines, pd.factorize(_by_level(lines, point))[0]


def _points(lines: Lines) -> np.ndarray:
    """One number for the vertices that coincide on the map."""
    points, point = np.unique(lines.xy, axis=0, return_inverse=True)
    point = point.ravel()
    ends = np.unique(point[lines.is_end])
    near = KDTree(points[ends]).sparse_distance_matrix(
        KDTree(points), _SAME_POINT, output_type="ndarray"
    )
    touch = coo_array((np.ones(len(near)), (ends[near["i"]], near["j"])), (len(points),) * 2)
    return connected_components(touch, directed=False)[1][point]


def _with_side_streets(lines: Lines, point: np.ndarray) -> Lines:
    """Add a vertex where a line ends on another of its level, between two vertices."""
    ends, start = np.flatnonzero(lines.is_end), np.flatnonzero(np.diff(lines.run) == 0)
    segments = shapely.linestrings(np.stack([lines.xy[start], lines.xy[start + 1]], axis=1))
    tips = shapely.points(lines.xy[ends])
    tip, segment = shapely.STRtree(segments).query(tips, "dwithin", distance=_SAME_POINT)
    end, before = ends[tip], start[segment]
    new = (point[end] != point[before]) & (point[end] != point[before + 1])
    new &= lines.layer[end] == lines.layer[before]
    if not new.any():
        return lines
    along = shapely.line_locate_point(segments[segment[new]], tips[tip[new]], normalized=True)
    order = np.lexsort((along, before[new]))
    end, before, along = end[new][order], before[new][order], along[order]
    height = (1 - along) * lines.height[before] + along * lines.height[before + 1]
    added = lines.xy[end], lines.run[before], lines.layer[before], height
    columns = zip(vars(lines).values(), added, strict=True)
    return Lines(*(np.insert(old, before + 1, more, axis=0) for old, more in columns))


def _by_level(lines: Lines, point: np.ndarray) -> np.ndarray:
    """Part the roads that pass through one point on different levels.

    A road that only ends there, as a bridge does at its foot, joins the nearest of those levels.
    """
    order = np.lexsort((lines.height, lines.layer, point))
    step = (np.diff(point[order]) != 0) | (np.diff(lines.layer[order]) != 0)
    level = np.empty(len(point), dtype=int)
    level[order] = np.append(0, np.cumsum(step | (np.diff(lines.height[order]) > _HEADROOM)))
    levels = np.bincount(point[np.unique(level, return_index=True)[1]])
    shared = order[
        (levels[point] > 1)[order] & (np.bincount(point, 2 - lines.is_end) > 3)[point][order]
    ]
    node, is_end = point.copy(), lines.is_end
    arms = lines.xy[np.arange(len(point)) + np.where(lines.is_first, 1, -1)] - lines.xy
    arms /= np.maximum(np.hypot(*arms.T), 1e-12)[:, None]
    altitude = lines.height + 5 * lines.layer
    for here in np.split(shared, np.flatnonzero(np.diff(point[shared])) + 1):
        groups = [here[level[here] == own] for own in np.unique(level[here])]
        through = [
            g[0]
            for g in groups
            if not is_end[g].all() or (arms[g] @ arms[g].T).min() < _STRAIGHT_ON
        ]
        for group in groups if len(through) > 1 else ():
            gaps = np.abs(altitude[through] - altitude[group[0]])
            own = group[0] if group[0] in through else through[gaps.argmin()]
            node[group] = len(point) + level[own]
    return node
