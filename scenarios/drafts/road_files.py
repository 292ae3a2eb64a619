"""The file of roads that `init` and `calibrate` are given, with the keys of its network."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx as nx
from pydantic import ValidationError

from scenarios.drafts.guesses import absolute_source
from scenarios.errors import InputError
from scenarios.notes import collecting
from scenarios.readers.files import read_table
from scenarios.readers.road_maps import map_format
from scenarios.readers.shapes import find_shapes
from scenarios.schema.base import Source
from scenarios.schema.networks import RoadNetwork
from scenarios.schema.validation import explain
from scenarios.sources import TableLike

NETWORK_KEYS = frozenset(RoadNetwork.model_fields) - {"kind", "medium", "map", "edges"}
_TEXT_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet")


def road_keys(roads: TableLike | nx.Graph) -> dict[str, Any]:
    """The network's keys: its file as `map` or `edges`, and any that were given with the file."""
    keys: dict[str, Any] = {}
    if isinstance(roads, Mapping) and {"file", "data"} & set(roads):
        given, roads = roads, {k: v for k, v in roads.items() if not _is_network_key(k)}
        for dotted, value in given.items():
            key, _, inner = str(dotted).partition(".")
            if key in NETWORK_KEYS:
                keys[key] = keys.get(key, {}) | {inner: value} if inner else _typed(value)
    source = absolute_source("roads", roads)
    if "nodes" in keys:
        keys["nodes"] = absolute_source("roads.nodes", keys["nodes"])
    keys = {"edges" if "nodes" in keys or _is_edge_table(source) else "map": source} | keys
    try:
        RoadNetwork.model_validate(keys | {"kind": "road"})
    except ValidationError as error:
        raise InputError(*(f"roads.{explain(d, RoadNetwork)}" for d in error.errors())) from None
    return keys


def _is_network_key(key: object) -> bool:
    return str(key).partition(".")[0] in NETWORK_KEYS


def _typed(value: Any) -> Any:
    return (
        {"true": True, "false": False}.get(value.lower(), value)
        if isinstance(value, str)
        else value
    )


def _is_edge_table(source: Source) -> bool:
    """Whether the rows are pairs of nodes, without lines of their own."""
    if source.data is None:
        suffixes = {suffix.lower() for suffix in Path(source.file).suffixes}
        if map_format(Path(source.file)) or not suffixes & set(_TEXT_TABLES):
            return False
    elif source.graph is not None:
        return False
    with collecting(pass_on=False):
        table = read_table(source, Path())
        return table.has("from") and table.has("to") and find_shapes(table, None)[0] is None
