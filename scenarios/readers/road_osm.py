"""Reads the roads, barriers and turn restrictions of an OpenStreetMap extract."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj

from scenarios import limits
from scenarios.errors import InputError, warn
from scenarios.frame import Frame
from scenarios.readers import road_access, road_tags
from scenarios.readers.archives import File, open_file
from scenarios.readers.formats import LONLAT
from scenarios.readers.road_notes import not_used, note_ways
from scenarios.readers.road_overpass import plain_xml
from scenarios.readers.road_ways import Restriction, Ways, in_plane, tag_table
from scenarios.readers.text import optional_module, read_bytes, read_text
from scenarios.schema.base import Source
from scenarios.schema.networks import RoadNetwork

KEPT_TAGS = {*road_access.WAY_KEYS, *road_access.FERRY_KEYS, "route", "duration"}
KEPT_TAGS |= {"maxspeed", "maxspeed:forward", "maxspeed:backward"}
_OVERPASS_JSON = re.compile(rb'\{.*?"elements"\s*:\s*\[', re.DOTALL)
_OVERPASS_XML = re.compile(rb"<nd [^>]*lat=|<center |<remark|generator=.Overpass")
_GEOD = pyproj.Geod(ellps="WGS84")

Tags = dict[str, str]


def osm_format(file: Path | File) -> str | None:
    """`pbf`, `osm` for XML, or `json`; None if the file is not OpenStreetMap."""
    if b"OSMHeader" in (start := read_bytes(file, 4096))[:64]:
        return "pbf"
    start = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if _OVERPASS_JSON.match(start) and b'"features"' not in start:
        return "json"
    return "osm" if b"<osm" in start else None


def osm_file(file: Path | File) -> Any:
    """An extract as osmium can read it, any number of times."""
    file = file if isinstance(file, File) else open_file(file)
    osmium = optional_module("osmium", "osm", file, "reading OpenStreetMap")
    form, start = osm_format(file), read_bytes(file, 2**22)
    # PowerShell saves a download as UTF-16, whatever the XML says of itself.
    is_odd = b"\0" in start[:64] or start[:1].isspace() or _OVERPASS_XML.search(start)
    if form == "json" or (form == "osm" and is_odd):
        return osmium.io.FileBuffer(plain_xml(read_text(file), file.path), "osm")
    return osmium.io.File(str(file.local.resolve()), form or "osm")


@dataclass
class _Extract:
    """What a file says about roads, by OpenStreetMap's ids."""

    wanted: set[str]  # the keys to keep
    tags: dict[int, Tags] = field(default_factory=dict)  # of each road
    refs: dict[int, list[int]] = field(default_factory=dict)
    lonlat: list[tuple[float, float]] = field(default_factory=list)  # of each of those nodes
    barriers: list[int] = field(default_factory=list)
    turns: list[tuple[Tags, list[tuple[str, str, int]]]] = field(default_factory=list)
    crossings: list[tuple[str, list[int]]] = field(default_factory=list)  # duration and ways
    other_tags: Counter[str] = field(default_factory=Counter)
    other_ways: Counter[str] = field(default_factory=Counter)


def read_osm(opened: File, source: Source, network: RoadNetwork, frame: Frame) -> Ways:
    """The roads of an extract, cut wherever it lacks a node."""
    path, file = opened.path, osm_file(opened)
    osmium = optional_module("osmium", "osm", path, "reading OpenStreetMap")
    try:
        found = _Extract(KEPT_TAGS | {*source.keep, *source.drop, *source.columns.values()})
        _read(found, osmium, file, path, network)
        if not found.tags:
            raise InputError(f"{path}: it holds no roads; export the ways that have a highway tag")
        refs = np.array([ref for own in found.refs.values() for ref in own], dtype=np.int64)
        lonlat = np.array(found.lonlat).reshape(-1, 2)
        if (drawn := np.flatnonzero(refs < 0)).size:  # added in an editor, and so not indexed
            nodes = osmium.FileProcessor(file, osmium.osm.NODE)
            new = {n.id: (n.lon, n.lat) for n in nodes if n.id < 0}
            lonlat[drawn] = [new.get(ref, (np.nan, np.nan)) for ref in refs[drawn].tolist()]
    except (RuntimeError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path}: not valid OpenStreetMap ({error}); export it again") from None
    row = np.repeat(np.arange(len(found.tags)), [len(own) for own in found.refs.values()])
    if not (known := ~np.isnan(lonlat[:, 0])).any():
        raise InputError(f"{path}: it holds ways but not their nodes; export both")
    if not known.all():
        cut = len(np.unique(row[~known]))
        warn(f"{path}: {cut:,} ways have nodes that the file lacks, and are cut there")
    _share_durations(found, lonlat, row)
    note_ways(path, found.other_ways, "of classes that are not driven")
    found.other_tags.pop("layer", 0)  # the nodes' ids already tell the levels apart
    node, ids = pd.factorize(refs[known])
    number = dict(zip(ids.tolist(), range(len(ids)), strict=True))
    points = lonlat[known][np.unique(node, return_index=True)[1]]
    return Ways(
        "osm",
        tag_table(path, list(found.tags.values()), found.tags, source),
        ids.astype(str).astype(object),
        in_plane(points, LONLAT, str(path), frame),
        node,
        np.cumsum((np.diff(row, prepend=-1) > 0) | ~known)[known],
        row[known],
        directed=False,
        other_tags=found.other_tags,
        barriers=[number[ref] for ref in found.barriers if ref in number],
        restrictions=_restrictions(found, number, path, network),
    )


def _read(found: _Extract, osmium: Any, file: Any, path: Path, network: RoadNetwork) -> None:
    keys = osmium.filter.KeyFilter
    # Two passes, since some files put the nodes after their ways.
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    nodes = osmium.FileProcessor(file, osmium.osm.NODE)
    for node in nodes.with_filter(locations).with_filter(keys("barrier")):
        if road_access.blocks(_lower(node.tags), network.emergency):
            found.barriers.append(node.id)
    rest = osmium.FileProcessor(file, osmium.osm.WAY | osmium.osm.RELATION)
    roads = keys("highway", "route").enable_for(osmium.osm.WAY)
    typed = keys("type").enable_for(osmium.osm.RELATION)
    classes = {*road_tags.CLASS_SPEEDS, *map(road_tags.class_name, network.speeds)}
    for item in rest.with_filter(roads).with_filter(typed).with_filter(locations):
        if item.is_way():
            _add_way(found, item, classes, network.emergency)
            count = len(found.lonlat)
            limits.within(count, 2 * limits.ROAD_NODES, path, "road points", "cut it down")
        elif item.tags["type"].startswith("restriction"):
            found.turns.append((_lower(item.tags), [(m.role, m.type, m.ref) for m in item.members]))
        elif item.tags.get("route") in road_tags.FERRIES and "duration" in item.tags:
            ways = dict.fromkeys(m.ref for m in item.members if m.type == "w")
            found.crossings.append((item.tags["duration"], list(ways)))


def _share_durations(found: _Extract, lonlat: np.ndarray, row: np.ndarray) -> None:
    """A ferry route of several ways has its duration on their relation. Share it by length."""
    position = pd.Index(found.tags if found.crossings else [])
    for duration, members in found.crossings:
        ways = [way for way in members if found.tags.get(way, {}).get("highway") == "ferry"]
        spans = row.searchsorted(position.get_indexer(ways)[:, None] + [0, 1])
        metres = np.array([_GEOD.line_length(*lonlat[start:end].T) for start, end in spans])
        with suppress(ValueError):  # the ways then count as having no duration
            minutes = road_tags.duration(duration)
            if metres.sum() > 0 and minutes > 0:
                for way, share in zip(ways, metres / metres.sum(), strict=True):
                    found.tags[way].setdefault("duration", f"{share * minutes:.6f}")


def _lower(tags: Any) -> Tags:
    return {key: value.lower() for key, value in tags}


def _add_way(found: _Extract, way: Any, classes: set[str], emergency: bool) -> None:
    tags = dict(iter(way.tags))
    kind = "ferry" if tags.get("route") in road_tags.FERRIES else tags.get("highway", "")
    kind = road_tags.class_name(kind)
    is_road = kind == "ferry" or kind in classes or kind.removesuffix("_link") in classes
    if not is_road and kind in road_tags.NOT_ROADS:
        is_road = bool(road_access.drivable(_lower(tags.items()), emergency, [kind]))
    if not is_road or tags.get("area") == "yes":
        found.other_ways.update([f"{kind} area" if is_road else kind] if kind else [])
    elif way.id not in found.tags:
        found.other_tags.update(tags.keys() - found.wanted)
        found.tags[way.id] = {k: v for k, v in tags.items() if k in found.wanted} | {
            "highway": kind
        }
        refs = found.refs[way.id] = []
        for node in way.nodes:
            at = node.location
            refs.append(node.ref)
            found.lonlat.append((at.lon, at.lat) if at.valid() else (np.nan, np.nan))


def _restrictions(
    found: _Extract, number: dict[int, int], path: Path, network: RoadNetwork
) -> list[Restriction]:
    restrictions, skipped = [], Counter[str]()
    for tags, members in found.turns:
        rule = road_access.turn_rule(tags, network.emergency)
        if not network.turn_restrictions:
            skipped["that turn_restrictions = false sets aside"] += 1
        elif {"hour_on", "day_on"} & set(tags) or (not rule and "restriction:conditional" in tags):
            skipped["that hold only at certain times"] += 1
        elif rule:
            turns = [
                Restriction(tuple(map(number.__getitem__, path)), exits, rule.startswith("only_"))
                for path, onward in _turns(found, members)
                if (exits := tuple(number[ref] for ref in onward if ref in number))
                and all(ref in number for ref in path)
            ]
            restrictions += turns
            skipped["whose roads are missing or do not meet end to end"] += not turns
    for reason, count in (+skipped).items():
        not_used(path, f"turn restrictions {reason} ({count:,})")
    return restrictions


def _turns(
    found: _Extract, members: list[tuple[str, str, int]]
) -> Iterator[tuple[list[int], list[int]]]:
    """The nodes that lead into a restricted turn, and the first node of each way out."""

    def having(role: str, kind: str) -> list[int]:
        return [ref for own_role, own_kind, ref in members if (own_role, own_kind) == (role, kind)]

    ways = [found.refs.get(way, []) for way in having("via", "w")]
    for via in _chains(ways) if ways else ([node] for node in having("via", "n")):
        exits = [node for way in having("to", "w") for node in _beside(found, way, via[-1], 1)]
        for way in having("from", "w"):
            yield from (([node, *via], exits) for node in _beside(found, way, via[0], -1))


def _chains(ways: list[list[int]]) -> Iterator[list[int]]:
    """The nodes of ways that lie end to end, in either direction; none if they do not."""
    if not all(ways):
        return
    chain, rest = ways[0], ways[1:]
    while rest:
        links = [(way, line) for way in rest for line in (way, way[::-1])]
        ends = [
            (w, own + line[1:])
            for w, line in links
            for own in (chain, chain[::-1])
            if own[-1] == line[0]
        ]
        if not ends:
            return
        rest.remove(ends[0][0])
        chain = ends[0][1]
    yield from (chain, chain[::-1])


def _beside(found: _Extract, way: int, node: int, step: int) -> list[int]:
    """A way's nodes next to one of its ends. A one-way street also tells which, in its middle."""
    refs = found.refs.get(way, [])
    if node in refs[1:-1] and found.tags[way].get("oneway") == "yes":
        return [refs[refs.index(node, 1) + step]]
    return [line[1] for line in (refs, refs[::-1]) if len(line) > 1 and line[0] == node]
