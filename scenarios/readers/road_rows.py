"""Applies the rules of the road to each row of a road file."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from scenarios.readers import road_access, road_tags
from scenarios.readers.files import selected_rows
from scenarios.readers.road_access import Entry, Tags
from scenarios.readers.road_graphs import is_osmnx
from scenarios.readers.road_notes import note_ways
from scenarios.readers.road_tags import BACKWARD, BOTH, FORWARD, NEITHER, NOT_ROADS, stretches
from scenarios.readers.road_ways import Ways, tag_cells, tag_column
from scenarios.schema.networks import RoadNetwork

_ONEWAY_WORDS = {FORWARD: "yes", BACKWARD: "-1", BOTH: "no", NEITHER: "reversible"}


@dataclass(frozen=True, eq=False)
class Rows:
    """What holds for each row of a road file."""

    highway: np.ndarray  # its class, or a merged edge's classes as `a|b`
    directions: np.ndarray  # in which it can be driven, as it is listed
    entry: np.ndarray  # where a place may join it
    sense: np.ndarray  # whether it is listed FORWARD or BACKWARD along its way, or BOTH if merged


def closed_classes(ways: Ways, network: RoadNetwork) -> set[str]:
    """The classes that are no roads. A track in a table of the user's own is there to be driven."""
    closed = NOT_ROADS - set(map(road_tags.class_name, network.speeds))
    own = ways.form == "table" and not is_osmnx(ways.table)
    return {kind for kind in closed if not (own and kind.startswith("track"))}


def read_rows(ways: Ways, network: RoadNetwork, directed: bool) -> Rows:
    """Each row's rules. In a `directed` file, a row stands for its own direction only."""
    tags, closed = _tags(ways), closed_classes(ways, network)
    sense = _each_value(tag_cells(ways.table, "reversed"), _sense).astype(int)
    tags = tags.assign(sense=sense)
    group = tags.groupby(list(tags.columns), sort=False).ngroup().to_numpy()
    kinds = tags.iloc[np.unique(group, return_index=True)[1]].to_dict("records")
    rules = [_rule(own, own.pop("sense"), directed, network, closed) for own in kinds]
    directions, entry = np.array(rules)[group].T
    highway = tags["highway"].to_numpy()
    chosen = selected_rows(ways.table) if ways.form in ("osm", "graph") else True
    shut = Counter(highway[(directions == NEITHER) & chosen].tolist())
    note_ways(ways.table.file, shut, "closed to the vehicles")
    return Rows(highway, directions * chosen, entry, sense)


def _each_value(cells: np.ndarray, read: Callable[[str], object]) -> np.ndarray:
    codes, values = pd.factorize(cells)
    return np.array(list(map(read, values)), dtype=object)[codes]


def _sense(cell: str) -> int:
    flags = {road_tags.is_set(value) for value in stretches(cell)}
    return BOTH if len(flags) > 1 else BACKWARD if flags.pop() else FORWARD


def _tags(ways: Ways) -> pd.DataFrame:
    """The tags that the rules read, with classes and one-way values in OpenStreetMap's words."""
    table = ways.table
    keys = [key for key in (*road_access.WAY_KEYS, "route") if tag_column(table, key)]
    tags = {key: tag_cells(table, key) for key in keys}
    tags["highway"] = _each_value(table.text("highway", ""), _classes)
    if "route" in tags:
        is_ferry = _each_value(tags.pop("route"), lambda c: c.lower() in road_tags.FERRIES)
        tags["highway"] = np.where(is_ferry.astype(bool), "ferry", tags["highway"])
    if (tags["highway"] == "ferry").any():
        tags |= {key: tag_cells(table, key) for key in road_access.FERRY_KEYS}
    for key in {"oneway", *keys}.intersection(road_access.ONEWAY_KEYS):
        stated = ways.parsed(tag_column(table, key) or key, lambda cell: _stated(cell, ways))
        tags[key] = pd.Series(stated).map(_ONEWAY_WORDS).fillna("").to_numpy(object)
    # Outside OpenStreetMap, a line may have been drawn in either direction.
    if ways.form != "osm" and not (ways.form == "layer" and table.has("oneway")):
        tags["oneway"] = np.where(tags["oneway"] == "", "no", tags["oneway"])
    if "bridge" in tags and ways.form != "osm":
        # OSMnx tags the whole of a merged edge as a bridge, however short the bridge is.
        merged = _each_value(tag_cells(table, "osmid"), lambda cell: len(stretches(cell)) > 1)
        tags["bridge"] = np.where(merged.astype(bool), "", tags["bridge"])
    return pd.DataFrame(tags, dtype=object)


def _classes(cell: str) -> str:
    return "|".join(sorted(map(road_tags.class_name, stretches(cell.replace(";", "|")))))


def _stated(cell: str, ways: Ways) -> float:
    values = [value for value in stretches(cell) if value]
    if ways.form == "table":  # in a layer, T and F are the end that traffic starts from
        values = [{"t": "yes", "f": "no"}.get(value, value) for value in values]
    return np.bitwise_and.reduce(list(map(road_tags.direction, values))) if values else np.nan


def _rule(
    cells: Tags, sense: int, directed: bool, network: RoadNetwork, closed: Collection[str]
) -> tuple[int, Entry]:
    """A merged edge is several ways end to end, and can be driven only where all of them can."""
    is_oneway = cells["oneway"] == "yes"
    directions = FORWARD if directed and not is_oneway else BOTH
    if directed and not is_oneway:
        cells = {**cells, "oneway": "no"}
    along = [dict(zip(cells, own, strict=True)) for own in product(*map(stretches, cells.values()))]
    for tags in along:
        if tags["highway"] == "ferry" and not road_access.carries_cars(tags):
            directions = NEITHER
        if sense & FORWARD:
            directions &= road_access.drivable(tags, network.emergency, closed)
        if sense & BACKWARD:  # its tags speak of the way, but OSMnx's `oneway` of the edge
            tags["oneway"] = "-1" if is_oneway else tags["oneway"]
            directions &= road_access.opposite(
                road_access.drivable(tags, network.emergency, closed)
            )
    return directions, max(map(road_access.entry, along))
