"""Reads roads that are listed as edges between nodes: GraphML, and tables of nodes and edges."""

import io
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np
import pandas as pd
import shapely

from scenarios.errors import InputError, warn
from scenarios.frame import Frame
from scenarios.readers import road_access
from scenarios.readers.archives import File
from scenarios.readers.files import read_table
from scenarios.readers.formats import LONLAT, cell_text
from scenarios.readers.labels import distinct_ids
from scenarios.readers.road_notes import assumed
from scenarios.readers.road_tags import is_set
from scenarios.readers.road_ways import Ways, in_plane, tag_cells, tag_table
from scenarios.readers.shapes import Shapes, read_shapes
from scenarios.readers.table import Table
from scenarios.readers.text import read_bytes
from scenarios.schema.base import Source
from scenarios.schema.networks import RoadNetwork

_OSMNX_UNITS = {"length_m": "length", "time_s": "travel_time"}
_OWN_UNITS = {"length_km": "km", "time_min": "minutes"}
_FARTHEST_END = 0.5  # km between a typical edge's line and its node


def is_osmnx(table: Table) -> bool:
    """Whether a table of edges has the columns by which OSMnx tells its edges apart."""
    own = set(table.cells.columns)
    return {"u", "v"} <= own and bool({"key", "osmid"} & own)


def with_units(table: Table, names: dict[str, str] = _OSMNX_UNITS) -> Table:
    """A table whose bare columns are in the units that OSMnx uses."""
    source, own = table.source, set(table.cells.columns)
    taken = {table.own_key(header) for header in source.columns.values()}
    stems = {name.partition("_")[0] for name in source.columns}
    columns = {
        name: bare
        for name, bare in names.items()
        if bare in own - taken and name not in own and name.partition("_")[0] not in stems
    }
    source = source.model_copy(update={"columns": columns | source.columns})
    return replace(table, source=source, _keys={})


def read_edge_tables(network: RoadNetwork, folder: Path, frame: Frame) -> Ways:
    """The roads in `edges` and `nodes`."""
    assert network.edges
    edges = read_table(network.edges, folder)
    edges = with_units(edges) if is_osmnx(edges) else edges
    lines, barriers = None, []
    if network.nodes is None:
        ids = distinct_ids(np.concatenate([edges.text("from"), edges.text("to")]))
        xy = np.full((len(ids), 2), np.nan)
    else:
        nodes = read_table(network.nodes, folder)
        points = _node_points(nodes, frame.crs)
        if is_osmnx(edges) and frame.plane and _may_be_degrees(points):
            assumed(nodes.file, "x and y are longitude and latitude, as OSMnx writes them")
            points = _node_points(nodes, LONLAT)
        ids = nodes.ids(next((c for c in ("id", "node", "node_id", "osmid") if nodes.has(c)), "id"))
        xy = shapely.get_coordinates(frame.project(points))
        lines, barriers = _edge_lines(edges, points.crs), barrier_rows(nodes, network)
    tail, head = (edges.lookup(column, ids, "road node") for column in ("from", "to"))
    ways = _with_bends(edges, ids, xy, tail, head, lines, frame)
    return replace(ways, barriers=barriers)


def _node_points(nodes: Table, crs: str | None) -> Shapes:
    shapes = read_shapes(nodes, crs)
    if shapes is None:
        raise InputError(f"{nodes.file}: there are no coordinates; add lat and lon, or x and y")
    nodes.reject(shapely.get_type_id(shapes.geometry) != 0, lambda _: "it is no point; remove it")
    return shapes


def _may_be_degrees(points: Shapes) -> bool:
    xy = shapely.get_coordinates(points.geometry)
    return points.crs is None and bool((np.abs(xy) <= (180, 90)).all())


def _edge_lines(edges: Table, crs: str | None) -> Shapes | None:
    """The edges' own lines, if they have any. An edge without one is straight."""
    lines = edges.geometry
    if lines is None and edges.has("geometry"):
        texts = [cell.rpartition(";")[2] or None for cell in edges.text("geometry", "")]
        lines = shapely.from_wkt(np.array(texts, dtype=object), on_invalid="ignore")
    return None if lines is None else Shapes(edges.file, lines, edges.crs or crs)


def barrier_rows(nodes: Table, network: RoadNetwork) -> list[int]:
    """The positions of the rows whose tags stop the network's vehicles."""
    if not nodes.has("barrier"):
        return []
    cells = {key: tag_cells(nodes, key) for key in road_access.BARRIER_KEYS}
    return [
        i
        for i in np.flatnonzero(cells["barrier"] != "").tolist()
        if road_access.blocks(
            {key: own[i].lower() for key, own in cells.items()}, network.emergency
        )
    ]


def read_graphml(file: File) -> nx.Graph:
    """The graph in a GraphML file."""
    try:
        return nx.read_graphml(io.BytesIO(read_bytes(file)), force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, KeyError) as error:
        raise InputError(f"{file}: not valid GraphML ({error}); save it again") from None


def read_graph(
    graph: nx.Graph, path: Path, source: Source, network: RoadNetwork, frame: Frame
) -> Ways:
    """The roads of a graph, as networkx or OSMnx makes it."""
    if not graph.number_of_edges():
        raise InputError(f"{path}: the graph has no edges; add the roads")
    rows = [_node_tags(data) for _, data in graph.nodes(data=True)]
    nodes = tag_table(path, rows, range(1, len(rows) + 1), Source(file=source.file))
    points = read_shapes(nodes, source.crs or str(graph.graph.get("crs") or frame.crs or LONLAT))
    if points is None:
        raise InputError(f"{path}: its nodes have no coordinates; give each an x and a y")
    ids = np.array([str(node) for node in graph], dtype=object)
    if not (index := pd.Index(ids)).is_unique:
        raise InputError(f"{path}: two nodes are named {ids[index.duplicated()][0]}; rename one")
    rows = [_texts(data) for *_, data in graph.edges(data=True)]
    ends = [(str(u), str(v)) for u, v in graph.edges()]
    if not graph.is_directed():
        ends = _oriented(ends, rows, path)
    edges = tag_table(path, rows, range(1, len(rows) + 1), source)
    edges = with_units(edges, _OSMNX_UNITS | _OWN_UNITS)
    tail, head = index.get_indexer(np.array(ends, dtype=object).ravel()).reshape(-1, 2).T
    xy = shapely.get_coordinates(frame.project(points))
    ways = _with_bends(edges, ids, xy, tail, head, _edge_lines(edges, points.crs), frame)
    barriers = barrier_rows(nodes, network)
    return replace(ways, form="graph", directed=graph.is_directed(), barriers=barriers)


def _texts(data: dict[Any, Any]) -> dict[str, str]:
    return {str(key): str(cell_text(value)) for key, value in data.items() if key != "key"}


def _node_tags(data: dict[Any, Any]) -> dict[str, str]:
    if "x" not in data and np.shape(data.get("pos", ())) == (2,):  # networkx's own custom
        data = data | dict(zip("xy", data["pos"], strict=True))
    # A projected graph keeps lat and lon beside x and y, but only on some nodes.
    spare = ("lat", "lon", "pos") if "x" in data else ()
    return _texts({key: value for key, value in data.items() if key not in spare})


def _oriented(
    ends: list[tuple[str, str]], rows: list[dict[str, str]], path: Path
) -> list[tuple[str, str]]:
    """An undirected graph's edges by OSMnx's `from` and `to`. Without them, they are two-way."""
    oriented, lost = [], 0
    for own, tags in zip(ends, rows, strict=True):
        named = tags.pop("from", ""), tags.pop("to", "")
        oriented.append(named if set(named) == set(own) else own)
        if set(named) != set(own):
            lost += is_set(tags.pop("oneway", "").lower())
    if lost:
        warn(f"{path}: it is undirected, so {lost:,} one-way edges are two-way; make it directed")
    return oriented


def _with_bends(
    edges: Table,
    ids: np.ndarray,
    xy: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    lines: Shapes | None,
    frame: Frame,
) -> Ways:
    """Each edge as a run from its tail, by way of its line's bends, to its head."""
    rows, bend, row = np.arange(len(edges)), np.empty(0, dtype=int), np.empty(0, dtype=int)
    if lines is not None and (shapely.get_num_coordinates(lines.geometry) > 2).any():
        points, row = _bends(lines, xy[tail], xy[head], frame)
        # Both directions of a street share their bends, so that a place on it can leave either way.
        pair = np.sort([tail[row], head[row]], axis=0).T
        keys = np.column_stack([pair, points.round(7)])
        _, first, bend = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        bend = len(ids) + bend.ravel()
        ids = np.append(ids, [f"~{i}" for i in range(len(first))]).astype(object)
        xy = np.vstack([xy, points[first]])
    row, node = np.concatenate([rows, row, rows]), np.concatenate([tail, bend, head])
    order = np.argsort(row, kind="stable")
    return Ways("table", edges, ids, xy, node[order], row[order], row[order])


def _bends(
    lines: Shapes, tails: np.ndarray, heads: np.ndarray, frame: Frame
) -> tuple[np.ndarray, np.ndarray]:
    """The inner vertices of each edge's line, from its tail on, and their rows."""
    points, row = shapely.get_coordinates(lines.geometry, return_index=True)
    points = in_plane(points, lines.crs, lines.file, frame)
    first, last = np.searchsorted(row, row), np.searchsorted(row, row, side="right") - 1
    to_first, to_last = (np.hypot(*(points[end] - tails[row]).T) for end in (first, last))
    gaps = np.minimum(to_first, to_last)
    if np.median(gaps) > max(_FARTHEST_END, np.median(np.hypot(*(tails - heads).T))):
        raise InputError(
            f"{lines.file}: the edges' lines lie far from their nodes; give the file's crs, "
            'or leave the lines out with columns = { geometry = "" }'
        )
    at = np.arange(len(row))
    inner = (at != first) & (at != last)
    return points[np.where(to_last < to_first, first + last - at, at)][inner], row[inner]


def graphml_bytes(graph: nx.Graph) -> bytes:
    """A networkx graph as GraphML, with lists, geometries and the crs as text."""
    plain = nx.MultiDiGraph() if graph.is_directed() else nx.MultiGraph()
    plain.graph["crs"] = str(graph.graph.get("crs") or "")

    plain.add_nodes_from((str(n), _node_tags(data)) for n, data in graph.nodes(data=True))
    plain.add_edges_from((str(u), str(v), _texts(data)) for u, v, data in graph.edges(data=True))
    stream = io.BytesIO()
    nx.write_graphml(plain, stream)
    return stream.getvalue()
