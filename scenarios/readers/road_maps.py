"""Reads a network's roads from whichever kind of file holds them."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from scenarios.errors import InputError
from scenarios.frame import Frame
from scenarios.readers import road_access, road_tags
from scenarios.readers.archives import File, open_file
from scenarios.readers.columns import column_key
from scenarios.readers.files import read_table
from scenarios.readers.road_graphs import (
    barrier_rows,
    graphml_bytes,
    is_osmnx,
    read_edge_tables,
    read_graph,
    read_graphml,
    with_units,
)
from scenarios.readers.road_junctions import Lines, junctions
from scenarios.readers.road_notes import not_used
from scenarios.readers.road_osm import KEPT_TAGS, osm_format, read_osm
from scenarios.readers.road_ways import Ways, in_plane, tag_cells
from scenarios.readers.shapes import Shapes, read_shapes
from scenarios.readers.table import Table
from scenarios.readers.text import read_bytes
from scenarios.schema.base import Source
from scenarios.schema.networks import RoadNetwork

__all__ = ["graphml_bytes", "map_file", "map_format", "read_ways"]

_LINES = (1, 2, 5)  # shapely's types
_ON_A_VERTEX = 0.0005  # km
_PACKED_TAG = re.compile(r'"([^"]+)"=>"((?:[^"\\]|\\.)*)"')


def map_format(file: Path | File) -> str | None:
    """`graphml`, or the form of an OpenStreetMap extract; None for any other file."""
    is_graph = b"<graphml" in read_bytes(file, 4096).replace(b"\0", b"")
    return "graphml" if is_graph else osm_format(file)


def map_file(source: Source, folder: Path) -> File | None:
    """A map's file, unpacked; None if the map was given from Python."""
    return open_file(folder / source.file, source.layer) if source.data is None else None


def read_ways(network: RoadNetwork, folder: Path, frame: Frame) -> Ways:
    """The roads in a network's files."""
    if (source := network.map) is None:
        return read_edge_tables(network, folder, frame)
    if source.graph is not None:
        return read_graph(source.graph, folder / source.file, source, network, frame)
    if (file := map_file(source, folder)) is None or (form := map_format(file)) is None:
        return _read_lines(read_table(source, folder, heights=True), network, frame)
    if form == "graphml":
        return read_graph(read_graphml(file), file.path, source, network, frame)
    return read_osm(file, source, network, frame)


def _read_lines(table: Table, network: RoadNetwork, frame: Frame) -> Ways:
    table, other_tags = _unpacked(with_units(table) if is_osmnx(table) else table)
    shapes = read_shapes(table, frame.crs)
    if shapes is None:
        raise InputError(
            f"{table.file}: there are no lines; give a table of from and to as `edges`"
        )
    is_line, blocked = np.isin(shapely.get_type_id(shapes.geometry), _LINES), np.empty((0, 2))
    if is_line.any() and not is_line.all() and _is_osm_export(table):
        blocked = _barrier_points(table, shapes, network, frame)
        if others := np.count_nonzero(~is_line) - len(blocked):
            not_used(table.file, f"areas, and points that stop no vehicle ({others:,})")
        table = replace(table, cells=table.cells[is_line], geometry=shapes.geometry[is_line])
        shapes = replace(shapes, geometry=shapes.geometry[is_line])
    else:
        table.reject(
            ~is_line, lambda _: "this is not a line; remove it, or choose the layer of roads"
        )
    parts, row = shapely.get_parts(shapes.geometry, return_index=True)
    vertices, run = shapely.get_coordinates(parts, return_index=True)
    xy = in_plane(vertices, shapes.crs, table.file, frame)
    lines, node = junctions(Lines(xy, run, _layers(table)[row[run]], _heights(table, len(xy))))
    ids = np.char.add("~", np.arange(node.max() + 1).astype(str)).astype(object)
    xy = lines.xy[np.unique(node, return_index=True)[1]]
    ways = Ways("layer", table, ids, xy, node, lines.run, row[lines.run], other_tags=other_tags)
    if not len(blocked):
        return ways
    gap, nearest = KDTree(xy).query(blocked)
    return replace(ways, barriers=nearest[gap < _ON_A_VERTEX].tolist())


def _is_osm_export(table: Table) -> bool:
    """Overpass turbo and osmium put an extract's points, lines and areas into one layer."""
    return table.has("highway") and bool({"@id", "@type", "osm_id"} & set(table.headers))


def _barrier_points(table: Table, shapes: Shapes, network: RoadNetwork, frame: Frame) -> np.ndarray:
    own = shapes.geometry[barrier_rows(table, network)]
    points = shapely.get_coordinates(own[shapely.get_type_id(own) == 0])
    return in_plane(points, shapes.crs, table.file, frame)


def _unpacked(table: Table) -> tuple[Table, Counter[str]]:
    """GDAL, and so QGIS, packs most of an extract's tags into one column, `other_tags`."""
    if not table.has("other_tags"):
        return table, Counter()
    rows = [dict(_PACKED_TAG.findall(cell)) for cell in table.text("other_tags", "")]
    counts = Counter(key for row in rows for key in row)
    keys = [key for key in counts if key in {*KEPT_TAGS, "layer"} and not table.has(key)]
    more = {column_key(key): [row.get(key, "") for row in rows] for key in keys}
    cells = pd.concat([table.cells, pd.DataFrame(more, table.cells.index, dtype=object)], axis=1)
    table = replace(table, cells=cells, headers=(*table.headers, *keys), _keys={})
    return table, Counter({key: count for key, count in counts.items() if key not in keys})


def _layers(table: Table) -> np.ndarray:
    """Each row's level. Without a `layer`, a bridge is one above the ground and a tunnel below."""
    cells = pd.Series(tag_cells(table, "layer" if table.has("layer") else "z_level"))
    layer = pd.to_numeric(cells, errors="coerce")
    layer = layer.where(layer.abs() <= 9, 0).to_numpy()  # a drawing's layers have names or codes
    bridge, tunnel = (
        np.array([holds(cell.lower()) for cell in tag_cells(table, key)], dtype=int)
        for key, holds in (("bridge", road_tags.is_set), ("tunnel", road_access.is_tunnel))
    )
    return np.where(layer == 0, bridge - tunnel, layer)


def _heights(table: Table, vertices: int) -> np.ndarray:
    """Each vertex's z, or 0."""
    lines = table.geometry
    if lines is None and table.has("geometry"):
        texts = [cell.rpartition(";")[2] for cell in table.text("geometry", "")]
        lines = shapely.from_wkt(np.array(texts, dtype=object), on_invalid="ignore")
    z = shapely.get_coordinates(lines, include_z=True)[:, 2]
    return np.nan_to_num(z) if len(z) == vertices else np.zeros(vertices)
