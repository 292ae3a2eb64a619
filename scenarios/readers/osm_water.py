"""Reads the coastline, lakes, rivers and canals of an OpenStreetMap extract."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from scenarios.errors import InputError
from scenarios.frame import Frame
from scenarios.readers.formats import LONLAT
from scenarios.readers.shapes import Shapes
from scenarios.readers.text import optional_module

_KINDS = {
    ("natural", "coastline"): "coast",
    ("natural", "water"): "areas",
    ("landuse", "reservoir"): "areas",
    **{("waterway", value): "areas" for value in ("riverbank", "dock")},
    **{("waterway", value): "rivers" for value in ("river", "canal", "tidal_channel", "fairway")},
    **{("waterway", value): "weirs" for value in ("dam", "weir", "waterfall")},
}


@dataclass(frozen=True, eq=False)
class OsmWater:
    """Arrays of shapes in longitude and latitude."""

    file: str
    areas: np.ndarray  # lakes, docks, and rivers from bank to bank
    coast: np.ndarray  # lines with the land on their left
    rivers: np.ndarray  # the centre lines of rivers and canals
    weirs: np.ndarray  # lines and points that no vessel passes

    def __bool__(self) -> bool:
        return bool(len(self.areas) or len(self.coast) or len(self.rivers))

    def projected(self, kind: str, frame: Frame) -> np.ndarray:
        """One of the arrays in a frame's plane."""
        return frame.project(Shapes(self.file, getattr(self, kind), LONLAT))

    def barriers(self, frame: Frame) -> np.ndarray:
        """The shapes that nobody crosses on foot, in a frame's plane."""
        areas = shapely.make_valid(self.projected("areas", frame), method="structure")
        return np.concatenate([areas, *(self.projected(k, frame) for k in ("coast", "rivers"))])


def read_osm_water(file: Any, path: Path) -> OsmWater:
    """The water in an osmium file. A file that has none is read only once."""
    osmium = optional_module("osmium", "osm", path, "reading OpenStreetMap")
    try:
        found = _shapes(osmium, file)
    except (RuntimeError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: not valid OpenStreetMap ({error}); export it again") from None
    kinds = ("areas", "coast", "rivers", "weirs")
    return OsmWater(str(path), *(np.array(found[kind], dtype=object) for kind in kinds))


def _kind(tags: Mapping[str, str]) -> str | None:
    """What an object is; None if it runs in a pipe or is often dry."""
    if tags.get("tunnel") in ("culvert", "flooded") or tags.get("intermittent") == "yes":
        return None
    return next(kind for (key, value), kind in _KINDS.items() if tags.get(key) == value)


def _shapes(osmium: Any, file: Any) -> dict[str, list[shapely.Geometry]]:
    found: dict[str, list[shapely.Geometry]] = defaultdict(list)
    refs, features = {}, []  # each way's nodes; each feature's kind and ways
    for item in osmium.FileProcessor(file).with_filter(osmium.filter.TagFilter(*_KINDS)):
        kind = _kind(item.tags)
        if kind and item.is_way():
            refs[item.id] = [node.ref for node in item.nodes]
            features.append((kind, [item.id]))
        elif kind == "areas" and item.is_relation():
            features.append((kind, [member.ref for member in item.members if member.type == "w"]))
        elif kind == "weirs" and item.is_node() and item.location.valid():
            found[kind].append(shapely.Point(item.lon, item.lat))
    if members := {way for _, ways in features for way in ways} - set(refs):
        ways = osmium.FileProcessor(file, osmium.osm.WAY)
        if min(members) > 0:
            ways = ways.with_filter(osmium.filter.IdFilter(members))
        refs |= {way.id: [node.ref for node in way.nodes] for way in ways if way.id in members}
    at = _locations(osmium, file, {ref for own in refs.values() for ref in own}) if refs else {}
    for kind, own in features:
        lines = [line for way in own for line in _runs(at.get(ref) for ref in refs.get(way, ()))]
        found[kind] += _enclosed(lines) if kind == "areas" else lines
    return found


def _locations(osmium: Any, file: Any, nodes: set[int]) -> dict[int, tuple[float, float]]:
    index, at = osmium.index.create_map("flex_mem"), {}
    handler = osmium.NodeLocationsForWays(index)
    handler.ignore_errors()
    with osmium.io.Reader(file, osmium.osm.NODE) as reader:
        osmium.apply(reader, handler)
    for node in nodes:
        try:
            location = index.get(max(node, 0))
            at[node] = location.lon, location.lat
        except KeyError:
            continue
    if len(at) < len(nodes):  # the index misses nodes that are out of order, or new in an editor
        every = osmium.FileProcessor(file, osmium.osm.NODE)
        at |= {n.id: (n.lon, n.lat) for n in every if n.id in nodes and n.location.valid()}
    return at


def _runs(points: Iterable[tuple[float, float] | None]) -> list[shapely.Geometry]:
    """A way as lines, cut where the extract lacks a node."""
    runs: list[list[tuple[float, float]]] = [[]]
    for point in points:
        if point:
            runs[-1].append(point)
        else:
            runs.append([])
    return [shapely.LineString(run) for run in runs if len(run) > 1]


def _enclosed(lines: list[shapely.Geometry]) -> list[shapely.Geometry]:
    """The area within the rings that lines form. One that the extract cuts open is left out."""
    rings = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines)))
    if not len(rings) or not shapely.is_closed(rings).all():
        return []  # what remains may be the islands alone
    area = shapely.build_area(shapely.node(shapely.multilinestrings(rings)))
    return [] if area.is_empty else [area]
