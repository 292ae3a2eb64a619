"""The points that stand for polygons of demand.

A polygon is cut across its length, through its centroid, again and again. Each cell gives a point
at its own centroid, weighted by its area. So the points have the polygon's centroid, and those of
a mirrored or turned polygon are the same points mirrored or turned.
"""

from dataclasses import dataclass

import numpy as np
import shapely

FEWEST, MOST = 8, 1024  # points for one polygon, by default
_FINEST = 0.05  # km; cells need be no smaller
_TIE = 1e-6
_THIRD = 3**-0.5  # the cuts that part a rectangle in three, in standard deviations from its middle


def point_counts(shapes: np.ndarray, each: int | None) -> np.ndarray:
    """How many points stand for each shape.

    By default about `MOST` are shared out by width, which keeps the travel tables small.
    """
    areas = shapely.get_dimensions(shapes) == 2
    counts = np.where(areas, each or FEWEST, 1)
    if each is None and areas.any():
        width = 2 * shapely.minimum_bounding_radius(shapes[areas])
        wanted = np.minimum(MOST * width / width.sum(), (width / _FINEST) ** 2)
        counts[areas] = 2 ** np.round(np.log2(np.maximum(wanted, FEWEST)))  # even halves
    return counts


def demand_points(shapes: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points of all the shapes in turn, and each point's share of its shape."""
    row, areas = np.repeat(np.arange(len(shapes)), counts), shapely.get_dimensions(shapes) == 2
    xy, share = np.empty((len(row), 2)), np.ones(len(row))
    xy[~areas[row]] = shapely.get_coordinates(shapely.point_on_surface(shapes[~areas]))
    if areas.any():
        xy[areas[row]], share[areas[row]] = _spread(shapes[areas], counts[areas])
    return xy, share


@dataclass(frozen=True)
class _Cells:
    """Areas as their directed sides, with the inside on the left. Points are complex numbers."""

    start: np.ndarray
    end: np.ndarray
    cell: np.ndarray  # [side]
    size: int

    @classmethod
    def of(cls, polygons: np.ndarray) -> "_Cells":
        parts, owner = shapely.get_parts(polygons, return_index=True)
        parts, inner = shapely.get_parts(parts, return_index=True)  # of collections
        rings, part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
        xy, ring = shapely.get_coordinates(rings, return_index=True)
        z, joined = xy @ [1, 1j], ring[1:] == ring[:-1]
        return cls(
            z[:-1][joined], z[1:][joined], owner[inner][part][ring[1:][joined]], len(polygons)
        )

    @classmethod
    def joined(cls, groups: "list[_Cells]") -> "_Cells":
        """All the cells of groups of one size, numbered group after group."""
        size = groups[0].size
        sides = [(g.start, g.end, g.cell + i * size) for i, g in enumerate(groups)]
        start, end, cell = map(np.concatenate, zip(*sides, strict=True))
        return cls(start, end, cell, size * len(groups))

    def where(self, kept: np.ndarray) -> "_Cells":
        own, number = kept[self.cell], np.cumsum(kept) - 1
        return _Cells(self.start[own], self.end[own], number[self.cell[own]], int(kept.sum()))

    def moved(self, by: np.ndarray) -> "_Cells":
        return _Cells(self.start + by[self.cell], self.end + by[self.cell], self.cell, self.size)

    def total(self, per_side: np.ndarray | float) -> np.ndarray:
        """An integral over each cell, from its mean over each triangle of a side and the origin."""
        sums = np.zeros(self.size, dtype=np.result_type(per_side))
        np.add.at(sums, self.cell, per_side * (self.start.conj() * self.end).imag / 2)
        return sums

    def beyond(self, direction: np.ndarray, offset: np.ndarray) -> "_Cells":
        """The part of each cell that lies over `offset` along `direction`."""
        a, b = (
            (z * direction[self.cell].conj()).real - offset[self.cell]
            for z in (self.start, self.end)
        )
        crosses, kept = (a > 0) != (b > 0), (a > 0) | (b > 0)
        cut = self.start + (self.end - self.start) * a / np.where(crosses, a - b, 1)
        # Sides along the cut, to and from one point of it, close the outline however often it cuts.
        hub = (direction * offset)[self.cell]
        start = [np.where(a > 0, self.start, cut)[kept], np.where(a > 0, cut, hub)[crosses]]
        end = [np.where(b > 0, self.end, cut)[kept], np.where(a > 0, hub, cut)[crosses]]
        cell = np.concatenate([self.cell[kept], self.cell[crosses]])
        return _Cells(np.concatenate(start), np.concatenate(end), cell, self.size)


def _spread(polygons: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    centroid = shapely.get_coordinates(shapely.centroid(polygons)) @ [1, 1j]
    cells, at, row = _Cells.of(polygons).moved(-centroid), centroid, np.arange(len(polygons))
    whole, found = shapely.area(polygons), []
    while cells.size:
        area = cells.total(1.0)
        area[area < 1e-12 * whole[row]] = 0  # a cell between two parts of a polygon may be empty
        shift = cells.total((cells.start + cells.end) / 3) / np.where(area > 0, area, np.inf)
        at, done = at + shift, counts == 1
        found.append((row[done], at[done], area[done]))
        cells, counts = _cut(cells.moved(-shift).where(~done), area[~done], counts[~done])
        used = counts > 0
        at, row = (np.tile(values[~done], 3)[used] for values in (at, row))
        cells, counts = cells.where(used), counts[used]
    row, at, area = map(np.concatenate, zip(*found, strict=True))
    order = _order(polygons, centroid, row, at)
    xy = _inside(polygons, row[order], np.column_stack([at.real, at.imag])[order])
    return xy, (area / np.bincount(row, area)[row])[order]


def _cut(cells: _Cells, area: np.ndarray, counts: np.ndarray) -> tuple[_Cells, np.ndarray]:
    """Cut cells whose centroids are at the origin. Returns three slices of each, with their counts.

    The middle slice is used only where an odd count cannot be shared between equal halves.
    """
    a, b, area = cells.start, cells.end, np.where(area > 0, area, np.inf)
    spread = cells.total((abs(a) ** 2 + abs(b) ** 2 + (a * b.conj()).real) / 6) / area
    stretch = cells.total((a * a + b * b + a * b) / 6) / area
    axis = np.exp(0.5j * np.angle(np.where(abs(stretch) > _TIE * spread, stretch, 1)))
    excess = counts * (cells.beyond(axis, np.zeros(cells.size)).total(1.0) / area - 0.5)
    thirds = (counts % 2 == 1) & (abs(excess) < _TIE)
    ahead = np.round(counts / 2 + excess - np.sign(excess) * _TIE / 2).clip(1, counts - 1)
    ahead = np.where(thirds, np.round(counts / 3), ahead).astype(int)
    behind = np.where(thirds, ahead, counts - ahead)
    offset = thirds * _THIRD * np.sqrt(abs(spread + abs(stretch)) / 2)
    middle = cells.beyond(axis, -offset).beyond(-axis, -offset)
    slices = [cells.beyond(axis, offset), middle, cells.beyond(-axis, offset)]
    return _Cells.joined(slices), np.concatenate([ahead, counts - ahead - behind, behind])


def _order(
    polygons: np.ndarray, centroid: np.ndarray, row: np.ndarray, at: np.ndarray
) -> np.ndarray:
    """An order that mirroring keeps, so that a mirrored scenario draws the mirrored incidents."""
    vertices, owner = shapely.get_coordinates(polygons, return_index=True)
    first = np.searchsorted(owner, np.arange(len(polygons)))
    marks = [vertices[first + 1] @ [1, 1j], vertices[first] @ [1, 1j], centroid]
    return np.lexsort([*(abs(at - mark[row]).round(7) for mark in marks), row])


def _inside(polygons: np.ndarray, row: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """The centroid of a bent or broken cell may miss the polygon. It moves to just within."""
    shapely.prepare(polygons)
    outside = ~shapely.contains_xy(polygons[row], *xy.T)
    own, which = np.unique(row[outside], return_inverse=True)
    depth = 0.1 * shapely.area(polygons[own]) / shapely.length(polygons[own])
    cores = shapely.buffer(polygons[own], -depth, join_style="mitre")
    cores = np.where(shapely.is_empty(cores), shapely.point_on_surface(polygons[own]), cores)
    ways_in = shapely.shortest_line(cores[which], shapely.points(xy[outside]))
    xy[outside] = shapely.get_coordinates(ways_in)[::2]
    return xy
