"""Turns the coastline and the waters of an OpenStreetMap extract into land."""

import numpy as np
import shapely

from scenarios.frame import Frame, areas_of
from scenarios.readers.osm_water import OsmWater

_HALF_WIDTH = 0.015  # km, of a river or canal that is drawn without its banks
_STRIP = 2.0  # km on each side of the extract's coast in which it overrules another map
_NEAR = 1.0  # km; a pond that is farther from every place is of no use
_PROBE = 1e-4  # km to the side of the coast


def sheet(water: OsmWater, frame: Frame, xy: np.ndarray) -> shapely.Geometry:
    """A box around an extract's waters and some points."""
    shapes = np.concatenate([water.projected(k, frame) for k in ("areas", "coast", "rivers")])
    points = np.vstack([xy, shapely.bounds(shapes).reshape(-1, 2)])
    return shapely.box(*(points.min(axis=0) - _NEAR), *(points.max(axis=0) + _NEAR))


def land_on_sheet(water: OsmWater, frame: Frame, box: shapely.Geometry) -> shapely.Geometry:
    """The land behind the coast, which runs straight on to the box where the extract ends."""
    return _sides(water.projected("coast", frame), box)[0] if len(water.coast) else box


def with_coast(land: shapely.Geometry, water: OsmWater, frame: Frame) -> shapely.Geometry:
    """Another map's land, with the extract's coast in place of its own."""
    if not len(water.coast):
        return land
    lines = _merged(water.projected("coast", frame))
    strip = areas_of(shapely.buffer(shapely.simplify(lines, _STRIP / 20), _STRIP, cap_style="flat"))
    ashore, afloat = _sides(lines, strip)
    # Land across the water may lie beyond the extract, so only what meets its coast gives way.
    wrong = shapely.get_parts(land & afloat)
    wrong = wrong[np.unique(shapely.STRtree(lines).query(wrong, "dwithin", _STRIP / 10)[0])]
    return (land - areas_of(shapely.buffer(wrong, _PROBE, join_style="mitre"))) | ashore


def _merged(lines: np.ndarray) -> np.ndarray:
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines), directed=True))


def _sides(
    coast: np.ndarray, region: shapely.Geometry
) -> tuple[shapely.Geometry, shapely.Geometry]:
    """The parts of a region to the left of the coast, and those to its right."""
    lines, edge = _merged(coast), region.boundary
    ends = shapely.get_parts(shapely.boundary(lines))
    # Loose ends are joined to each other across a gap, or else carried on just past the edge.
    others = [shapely.multipoints(np.delete(ends, i)) for i in range(len(ends))]
    own_line = np.repeat(np.flatnonzero(~shapely.is_closed(lines)), 2)
    gaps = shapely.shortest_line(ends, np.array(others, dtype=object))
    outward = shapely.shortest_line(ends, region.buffer(_PROBE, join_style="mitre").boundary)
    bridged = shapely.length(gaps) < np.minimum(
        shapely.length(outward), shapely.length(lines[own_line]) / 2
    )
    linework = shapely.union_all([*lines, *np.where(bridged, gaps, outward), edge])
    faces = shapely.get_parts(shapely.polygonize([linework]))
    faces = faces[shapely.contains(region, shapely.point_on_surface(faces))]
    xy, line = shapely.get_coordinates(lines, return_index=True)
    middle, step = ((xy[1:] + xy[:-1]) / 2), np.diff(xy, axis=0)
    length = np.hypot(*step.T)
    real = (line[1:] == line[:-1]) & (length > 0)
    left = _PROBE * step[real, ::-1] * [-1, 1] / length[real, None]
    votes = np.zeros(len(faces))
    for side in (1, -1):
        probes = shapely.STRtree(shapely.points(middle[real] + side * left))
        face, probe = probes.query(faces, "contains")
        votes += side * np.bincount(face, length[real][probe], len(faces))
    return areas_of(faces[votes > 0]), areas_of(faces[votes < 0])


def inland_water(water: OsmWater, frame: Frame, xy: np.ndarray) -> shapely.Geometry:
    """Lakes, rivers and canals, closed at weirs and dams. `xy` are the places."""
    areas, rivers, weirs = (water.projected(k, frame) for k in ("areas", "rivers", "weirs"))
    channels = shapely.buffer(rivers, _HALF_WIDTH, quad_segs=2)
    shapes = np.concatenate([shapely.make_valid(areas, method="structure"), channels])
    tree = shapely.STRtree(shapes)
    useful = np.bincount(tree.query(shapes, "intersects")[0], minlength=len(shapes)) > 1
    useful[tree.query(shapely.points(xy), "dwithin", _NEAR)[1]] = True
    useful[len(areas) :] = True
    open_water = areas_of(shapes[useful])
    if not len(weirs):
        return open_water
    closed = areas_of(shapely.buffer(weirs, 1.5 * _HALF_WIDTH, quad_segs=2))
    # A lock's channel passes beside the weir.
    beside = shapely.intersects(closed, channels)
    beside[shapely.STRtree(rivers).query(weirs, "dwithin", 0.001)[1]] = False
    return (open_water - closed) | areas_of(channels[beside])
