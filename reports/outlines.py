"""Shapes as the lists of x, y, x, y, … that a report's map draws."""

import numpy as np
import shapely

Line = list[float]
_FINEST = 0.001  # km


def flat(xy: np.ndarray) -> Line:
    """Coordinates to the nearest metre."""
    return np.round(xy, 3).ravel().tolist()


def rings(shape: shapely.Geometry | np.ndarray) -> list[Line]:
    """The rings of an area. One that lies within another is a hole."""
    found = shapely.get_rings(shapely.get_parts(shapely.get_parts(shape)))
    return [flat(shapely.get_coordinates(ring)) for ring in found]


def lines(segments: np.ndarray) -> list[Line]:
    """Segments, as [segment, end, xy], joined into as few lines as may be."""
    merged = shapely.line_merge(shapely.multilinestrings(shapely.linestrings(segments)))
    parts = shapely.get_parts(merged.simplify(0.01, preserve_topology=False))
    return [flat(shapely.get_coordinates(line)) for line in parts]


def lighter(shapes: np.ndarray, most: int, *, keep_all: bool) -> np.ndarray:
    """Areas with at most about `most` vertices in all, and as much detail as that allows.

    Without `keep_all`, those that are smaller than that detail vanish.
    """
    for doubling in range(14):
        shapes = shapely.simplify(shapes, _FINEST * 2**doubling, preserve_topology=keep_all)
        least = 6 * len(shapes) * keep_all
        if shapely.get_num_coordinates(shapes).sum() <= max(most, least):
            break
    return shapes
