"""Reads a road map, or node and edge tables, into directed links between nodes."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from scenarios import limits
from scenarios.errors import InputError, warn
from scenarios.frame import Frame
from scenarios.readers.road_access import Entry
from scenarios.readers.road_maps import read_ways
from scenarios.readers.road_notes import assumed, note_unread, note_ways
from scenarios.readers.road_rows import read_rows
from scenarios.readers.road_speeds import given, require_unit, row_minutes
from scenarios.readers.road_tags import BACKWARD, FORWARD
from scenarios.readers.road_ways import Restriction, Ways, tag_cells
from scenarios.schema.networks import RoadNetwork

_SAME_POINT = 0.0005  # km
_FEWER_NODES = "cut the map down to the region, or leave out the smallest roads"


@dataclass(frozen=True, eq=False)
class RoadMap:
    """Nodes, and a link for each direction in which a straight segment can be driven.

    A link has a `tail`, a `head`, `km`, `minutes`, `highway` and `entry`. Its `first` and `last`
    are the nodes by which the file knows it: its own ends, or those of the edge that it is part of.
    """

    ids: np.ndarray
    xy: np.ndarray  # in the frame's plane; NaN if unknown
    xyz: np.ndarray
    links: pd.DataFrame
    barriers: Collection[int]
    restrictions: Collection[Restriction]


def read_road_map(network: RoadNetwork, folder: Path, frame: Frame) -> RoadMap:
    """The roads of a network that its vehicles may drive."""
    ways = read_ways(network, folder, frame)
    file, xyz = ways.table.file, frame.xyz(ways.xy)
    limits.within(len(ways.ids), limits.ROAD_NODES, file, "road nodes", _FEWER_NODES)
    segments = _segments(ways, frame, xyz)
    km = _row_lengths(ways, segments)
    directed, paired = _listing(ways, segments, network)
    rows = read_rows(ways, network, directed)
    minutes = row_minutes(ways, rows, network, km)
    ways.table.reject(
        np.isnan(km) & (network.in_km | np.isnan(minutes[0])) & (rows.directions > 0),
        lambda _: "the edge has no length; add length_m or time_min, or a file of nodes",
    )
    is_ferry = (rows.highway == "ferry") & (rows.directions > 0)
    untimed = is_ferry & np.isnan(minutes).all(axis=0) & ("ferry" not in network.speeds)
    untimed &= not (ways.strict and network.in_km)
    note_ways(file, Counter(ferry=int(untimed.sum())), "with no duration and no speed in `speeds`")
    if (is_ferry & ~untimed).any():
        assumed(file, "ferries sail at any hour, as soon as a vehicle arrives")
    row = segments["row"].to_numpy()
    segments = segments.assign(
        km=km[row] * segments["share"],
        highway=pd.Series(rows.highway[row], dtype=object),
        entry=rows.entry[row],
    )
    links = _links(segments, (rows.directions * ~untimed)[row], minutes[:, row], paired)
    if links.empty:
        raise InputError(f"{file}: none of its roads can be driven; check the file")
    note_unread(ways)
    links = pd.concat([links, *_seams(xyz, frame)], ignore_index=True)
    return RoadMap(ways.ids, ways.xy, xyz, links, ways.barriers, ways.restrictions)


def _segments(ways: Ways, frame: Frame, xyz: np.ndarray) -> pd.DataFrame:
    """Each straight segment, with its `share` of its row's length."""
    start = np.flatnonzero(np.diff(ways.run) == 0)
    tail, head, row = ways.node[start], ways.node[start + 1], ways.row[start]
    straight = frame.arc(np.linalg.norm(xyz[tail] - xyz[head], axis=1))
    weight = np.nan_to_num(straight) + 1e-12
    first, last = tail, head
    if ways.form in ("graph", "table"):
        first, last = tail[np.searchsorted(row, row)], head[np.searchsorted(row, row, "right") - 1]
    columns = {"tail": tail, "head": head, "first": first, "last": last, "row": row}
    share = weight / np.bincount(row, weight)[row]
    return pd.DataFrame(columns | {"straight": straight, "share": share})


def _row_lengths(ways: Ways, segments: pd.DataFrame) -> np.ndarray:
    """Each row's stated length, or else that of its line."""
    table = ways.table
    stated = given(table, "length", "distance")
    if ways.form == "table":
        require_unit(table, "length", stated, "m")
    drawn = np.bincount(segments["row"], segments["straight"], len(table))
    if (both := (stated > 0) & (drawn > 0)).any():
        ratio = np.median(stated[both] / drawn[both])
        if not 0.01 < ratio < 100:
            warn(
                f"{table.file}: the roads' lengths are {ratio:,.3g} times the distances between "
                "their coordinates; check the unit of the lengths, and the crs"
            )
    return np.where(np.isnan(stated), drawn, stated)


def _pairs(segments: pd.DataFrame, tail: str = "tail", head: str = "head") -> np.ndarray:
    return segments[tail].to_numpy(np.int64) << 32 | segments[head].to_numpy(np.int64)


def _listing(ways: Ways, segments: pd.DataFrame, network: RoadNetwork) -> tuple[bool, bool | None]:
    """Whether a row stands for one direction only, and whether opposite rows are one road's.

    The second is None where that must be judged for each pair of rows.
    """
    if ways.form == "osm":
        return False, False
    if (directed := ways.directed or network.directed) is not None:
        return directed, directed
    if ways.directed is not None:
        return False, False
    firsts = segments.drop_duplicates("row").query("tail != head")
    twice = pd.Index(_pairs(firsts, "head", "tail")).isin(_pairs(segments))
    is_directed, file = twice.sum() > len(twice) / 2, ways.table.file
    if (tag_cells(ways.table, "oneway") != "").any():
        return False, True if is_directed or ways.table.has("reversed") else None
    count = f"{twice.sum():,} of {len(twice):,} rows have their reverse as another row"
    if is_directed:
        assumed(file, f"each row is one direction, since {count}; if not, set directed = false")
    elif twice.any():
        assumed(file, f"every road is two-way, though {count}; if not, set directed = true")
    else:
        assumed(file, "every road is two-way, since none has a `oneway`")
    return is_directed, is_directed or None


def _links(
    segments: pd.DataFrame, directions: np.ndarray, minutes: np.ndarray, paired: bool | None
) -> pd.DataFrame:
    """A link for each open direction. A row that is listed in a direction has the say in it."""
    forward, backward = (segments.assign(minutes=side * segments["share"]) for side in minutes)
    backward = backward.rename(columns={"tail": "head", "head": "tail"})
    mirrored = directions & BACKWARD > 0
    if paired:
        listed = _pairs(forward[directions != BACKWARD])
        mirrored &= ~pd.Index(_pairs(backward)).isin(listed) | (directions == BACKWARD)
    elif paired is None:  # two rows of unlike length or class are two roads
        own, mirror = (
            pd.MultiIndex.from_arrays([_pairs(s), s["km"].round(3).fillna(0), s["highway"]])
            for s in (forward[directions == FORWARD | BACKWARD], backward)
        )
        mirrored &= ~mirror.isin(own) | (directions == BACKWARD)
    links = pd.concat([forward[directions & FORWARD > 0], backward[mirrored]])
    return links[links["tail"] != links["head"]].drop(columns=["row", "straight", "share"])


def _seams(xyz: np.ndarray, frame: Frame) -> list[pd.DataFrame]:
    """Links of no length between the nodes at 180° and at -180° that are the same point."""
    on = np.flatnonzero((np.abs(xyz[:, 1]) < _SAME_POINT) & (xyz[:, 0] < 0))
    if frame.plane is None or len(on) < 2:
        return []
    pairs = on[KDTree(xyz[on]).query_pairs(_SAME_POINT, output_type="ndarray")]
    tail, head = np.vstack([pairs, pairs[:, ::-1]]).T
    ends = {"tail": tail, "head": head, "first": tail, "last": head}
    return [pd.DataFrame(ends).assign(km=0.0, minutes=0.0, highway="", entry=int(Entry.NOWHERE))]
