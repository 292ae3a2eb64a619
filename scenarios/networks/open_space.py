"""The open water around land, or the open air around no-fly areas, and where places join it."""

import numpy as np
import shapely

from scenarios.errors import InputError
from scenarios.frame import Frame
from scenarios.networks.table import Stops

CLEARANCE = 0.01  # km between the open space and an obstacle
_SEA = 25.0  # km²; a smaller water counts only if it is in use
_LAKE_SHORE = 4.0  # km; a water with less is a pond, which is not used from its banks


def reach_open_space(
    obstacles: shapely.Geometry,
    stops: Stops,
    frame: Frame,
    area: shapely.Geometry | None,
    max_snap: float,
) -> tuple[shapely.Geometry, np.ndarray, np.ndarray]:
    """The open space within `area`, where each place joins it, and whether it does.

    Places up to `max_snap` inside an obstacle move to its edge.
    """
    area = area or _surroundings(obstacles, stops.xy[stops.wanted])
    bodies = shapely.get_parts(area - obstacles)
    bodies = bodies[shapely.area(bodies) > 0]
    if len(bodies):
        bodies = _navigable(bodies[_in_use(bodies, stops, max_snap)])
    if not len(bodies):
        raise InputError("the land covers the whole region; check the places' coordinates")
    spots, on = _snap(stops, shapely.multipolygons(bodies), frame, max_snap)
    shapely.prepare(bodies)
    used = shapely.STRtree(shapely.points(spots[on])).query(bodies, "dwithin", CLEARANCE / 10)[0]
    return shapely.orient_polygons(shapely.multipolygons(bodies[np.unique(used)])), spots, on


def _surroundings(obstacles: shapely.Geometry, xy: np.ndarray) -> shapely.Geometry:
    points = np.vstack([xy, np.reshape(obstacles.bounds, (2, 2))])
    margin = 0.05 * np.ptp(points, axis=0).max() + 1
    return shapely.box(*(points.min(axis=0) - margin), *(points.max(axis=0) + margin))


def _in_use(bodies: np.ndarray, stops: Stops, max_snap: float) -> np.ndarray:
    """The seas, the waters in which a place lies, and those beside both a site and some demand."""
    size = shapely.area(bodies)
    used = size >= min(_SEA, size.max())
    places, small = np.flatnonzero(stops.wanted), np.flatnonzero(~used)
    points, seas = shapely.points(stops.xy[places]), shapely.multipolygons(bodies[used])
    used[small[shapely.STRtree(points).query(bodies[small], "contains")[0]]] = True
    lakes = small[shapely.length(bodies[small]) >= _LAKE_SHORE]
    (place, lake), gap = shapely.STRtree(bodies[lakes]).query_nearest(
        points, max_snap + CLEARANCE, return_distance=True
    )
    shapely.prepare(seas)
    nearest = ~shapely.dwithin(seas, points[place], gap)
    is_site = places[place] < stops.facilities
    used[lakes[np.intersect1d(lake[nearest & is_site], lake[nearest & ~is_site])]] = True
    return used


def _navigable(bodies: np.ndarray) -> np.ndarray:
    """The waters less the clearance, and less the corners of each that it pinches off."""
    parts, body = shapely.get_parts([_cleared(body) for body in bodies], return_index=True)
    size, largest = shapely.area(parts), np.zeros(len(bodies))
    np.maximum.at(largest, body, size)
    return parts[(size > 0) & (size >= np.minimum(_SEA, largest[body] / 10))]


def _cleared(body: shapely.Geometry) -> shapely.Geometry:
    """Shrinking a sea all at once takes time in the square of its number of islands."""
    rings = shapely.polygons(shapely.get_rings(body))
    widths = np.where(np.arange(len(rings)) == 0, -CLEARANCE, CLEARANCE)
    outer, *islands = shapely.buffer(rings, widths, join_style="mitre", mitre_limit=2)
    return outer - shapely.disjoint_subset_union_all(islands) if islands else outer


def _snap(
    stops: Stops, space: shapely.Geometry, frame: Frame, max_snap: float
) -> tuple[np.ndarray, np.ndarray]:
    """Where each place joins, and whether it does."""
    spots, on = stops.xy.copy(), stops.wanted.copy()
    shapely.prepare(space)
    outside = np.flatnonzero(on & ~shapely.contains_xy(space, *spots.T))
    if len(outside):
        ways_out = shapely.shortest_line(space, shapely.points(spots[outside]))
        spots[outside] = shapely.get_coordinates(ways_out)[::2]
        on[outside] = frame.distance(spots[outside], stops.xy[outside]) <= max_snap + 2 * CLEARANCE
    return spots, on
