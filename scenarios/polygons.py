"""The points that stand for a polygon of demand."""

import numpy as np
import shapely


def spread(polygon: shapely.Geometry, count: int) -> np.ndarray:
    """`count` points spread evenly over a polygon, the same every time."""
    low, high = np.reshape(polygon.bounds, (2, 2))
    tries = int(min(2 * count * np.prod(high - low) / polygon.area + 16, 2e6))
    # Roberts' R2 sequence: any run of it is evenly spread.
    steps = (0.5 + np.outer(np.arange(tries), [0.7548776662466927, 0.5698402909980532])) % 1
    points = low + steps * (high - low)
    points = points[shapely.contains_xy(polygon, *points.T)]
    if not len(points):
        points = shapely.get_coordinates(polygon.point_on_surface())
    return np.resize(points, (count, 2))


def point_counts(shapes: np.ndarray, each: int | None) -> np.ndarray:
    """How many points stand for each shape."""
    return np.where(shapely.get_dimensions(shapes) == 2, each or 8, 1)


def demand_points(shapes: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points of all the shapes in turn, and each point's share of its shape."""
    row, areas = np.repeat(np.arange(len(shapes)), counts), shapely.get_dimensions(shapes) == 2
    xy = shapely.get_coordinates(shapely.point_on_surface(shapes))[row]
    if areas.any():
        xy[areas[row]] = np.concatenate(list(map(spread, shapes[areas], counts[areas])))
    return xy, 1 / counts[row]
