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
