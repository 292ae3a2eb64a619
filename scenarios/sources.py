"""Turns whatever is given in place of a file into a `Source`, and hashes what sources hold."""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, get_origin
from zoneinfo import ZoneInfo

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from pydantic import BaseModel, ValidationError

from scenarios.cache import file_digest
from scenarios.errors import InputError
from scenarios.readers.archives import find_file, sidecars
from scenarios.readers.columns import KNOWN, compact
from scenarios.readers.records import content_of, is_geojson
from scenarios.schema.base import DemandSource, Held, Source
from scenarios.schema.settings import Settings
from scenarios.schema.validation import explain, fields_by_key, sections_in

# A path, a path with reading keys, or the table itself.
TableLike: TypeAlias = str | Path | Source | Mapping[str, Any] | pd.DataFrame | Sequence[Any]
Change = Callable[[Any, str], Any]
_READING_KEYS = frozenset(DemandSource.model_fields)


def as_source(role: str, given: Any) -> Source:
    """The source for an argument. `role` is its name in messages, such as "trace"."""
    if isinstance(given, Source):
        return given
    if keys := getattr(given, "reading_keys", None):  # a path from the command line
        given = {**keys, "file": str(given)}
    try:
        return Source.model_validate(_held(given, role))
    except ValidationError as error:
        raise InputError(*(f"{role}.{explain(d, Source)}" for d in error.errors())) from None


@contextmanager
def given_file(role: str, given: Any) -> Iterator[Source]:
    """The same, for a block in which an error that asks for a reading key says how to give it."""
    source = as_source(role, given)
    try:
        yield source
    except InputError as error:
        if not any(source.file in problem and " = " in problem for problem in error.problems):
            raise
        origin = '"file": PATH' if source.data is None else '"data": TABLE'
        hint = f"give such a key as --read {role}.KEY=VALUE, or in Python {{{origin}, KEY: VALUE}}"
        raise InputError(*error.problems, hint) from None


def has_reading_keys(value: object) -> bool:
    """Whether a value is a file's keys, or an attempt at them, rather than a table."""
    if not isinstance(value, Mapping) or is_geojson(value):
        return False
    if "data" in value:
        return not isinstance(value.get("columns"), list) and "schema" not in value
    is_text = [isinstance(inner, str | os.PathLike) for inner in value.values()]
    known = {*value} & _READING_KEYS
    return all(is_text) or (any(is_text) and bool(known)) or known == {*value}


def hold_tables(keys: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's keys with a copy of each table in them, and all else in TOML's types."""
    return _in_toml_types(change_sources(keys, _held), "")


def _in_toml_types(value: Any, key: str) -> Any:
    """So that a scenario can be hashed and saved, whichever library its values came from."""
    if isinstance(value, Mapping):
        return {k: _in_toml_types(inner, f"{key}.{k}") for k, inner in value.items()}
    if isinstance(value, pd.Series) and not (
        value.index.inferred_type == "integer" and value.index.is_monotonic_increasing
    ):
        raise InputError(f"{key[1:]}: this Series may be out of order; give a list or a dict")
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return _in_toml_types(plain, key) if isinstance(plain := value.tolist(), list) else plain
    if isinstance(value, list | tuple):
        return [_in_toml_types(inner, key) for inner in value]
    if isinstance(value, timedelta):
        return f"{value / timedelta(minutes=1)!r} min"
    return value.key if isinstance(value, ZoneInfo) else value


def change_sources(keys: Mapping[str, Any], change: Change) -> dict[str, Any]:
    """A scenario's keys, with `change(value, name)` wherever they take a file."""
    return _walk(keys, Settings, (), change)


@cache
def _inner(annotation: Any) -> tuple[bool, dict[str, Any]]:
    """Whether a key takes a file, and else the type of each key under it that leads to one."""
    sections = sections_in(annotation)
    if any(issubclass(section, Source) for section in sections):
        return True, {}
    fields = {k: f.annotation for section in sections for k, f in fields_by_key(section).items()}
    return False, {key: kind for key, kind in fields.items() if sections_in(kind)}


def _walk(value: Any, kind: Any, path: tuple[str, ...], change: Change, named: bool = False) -> Any:
    takes_file, inner = _inner(kind)
    if get_origin(kind) is dict and not named:
        if not isinstance(value, Mapping):
            return value
        return {k: _walk(v, kind, (*path, str(k)), change, True) for k, v in value.items()}
    if isinstance(value, list | tuple) and not (takes_file and _is_rows(value)):
        paths = [(*path, str(n)) if n > 1 else path for n in range(1, len(value) + 1)]
        return [_walk(v, kind, p, change, True) for v, p in zip(value, paths, strict=True)]
    if takes_file:
        return change(value, "-".join(path[path[0] in ("places", "networks") :]))
    if isinstance(value, Mapping):
        return {
            k: _walk(v, inner[k], (*path, k), change) if k in inner else v for k, v in value.items()
        }
    return value


def _is_rows(values: list[Any] | tuple[Any, ...]) -> bool:
    """Whether a list holds the rows of one table, rather than several tables or files."""
    first = values[0] if values else None
    if isinstance(first, Mapping):
        files = isinstance(first.get("file"), str | os.PathLike) or "data" in first
        tables = "features" in first or all(isinstance(v, list) for v in first.values())
        is_attempt = has_reading_keys(first) and not {compact(str(key)) for key in first} & KNOWN
        return not (files or tables or is_attempt)
    if isinstance(first, list | tuple):
        return not any(isinstance(cell, Mapping) for cell in first)
    return isinstance(first, shapely.Geometry)


def _held(value: Any, name: str) -> Any:
    """The keys of a source. A table gets `name` in place of a file's."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float | Source):
        return value
    keys = dict(value) if has_reading_keys(value) else {"data": value}
    if isinstance(keys.get("file"), os.PathLike):
        keys["file"] = os.fspath(keys["file"])
    if keys.get("data") is not None:
        keys.setdefault("file", name)
        keys["data"] = _hold(keys["data"], keys["file"])
    return keys


def _hold(value: Any, name: str) -> Held:
    if isinstance(value, Held):
        return value
    if isinstance(value, nx.Graph):
        graph = value.copy()
        about = graph.is_directed(), graph.graph.get("crs")
        return Held(graph, _hash([about, *graph.nodes(data=True), *graph.edges(data=True)]))
    if hasattr(value, "to_frame") and not isinstance(value, pd.Series | pd.DataFrame):
        value = value.to_frame()  # a plan
    try:
        content = content_of(value, name)
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{name}: it cannot be read as a table ({error}); correct it") from None
    shapes = () if content.geometry is None else shapely.to_wkb(content.geometry)
    return Held(content, _hash([content.headers, content.crs, *content.rows.values(), *shapes]))


def _hash(parts: list[Any]) -> str:
    state = hashlib.sha256()
    for part in parts:
        if isinstance(part, tuple) and isinstance(part[-1], dict):  # a node or an edge
            part = (*part[:-1], {key: _in_full(value) for key, value in part[-1].items()})
        state.update(repr(part).encode() + b"\0")
    return state.hexdigest()


def _in_full(value: Any) -> Any:
    """A value whose repr leaves nothing out."""
    if isinstance(value, shapely.Geometry):
        return value.wkb
    return value.tolist() if isinstance(value, np.ndarray) else value


_CONTAINERS = (BaseModel, dict, list, tuple)
_PLAIN = {str, int, float, bool, type(None)}


def sources_in(value: object) -> Iterator[Source]:
    """Every file that a section names."""
    if isinstance(value, Source):
        yield value
    elif isinstance(value, _CONTAINERS):
        parts: Any = vars(value) if isinstance(value, BaseModel) else value
        for inner in parts.values() if isinstance(parts, dict) else parts:
            if type(inner) not in _PLAIN:  # a sweep asks this of every cell
                yield from sources_in(inner)


def files_digest(section: BaseModel, folder: Path) -> list[str]:
    """The hash of every file and table that a section names."""
    hashes = []
    for source in sources_in(section):
        if source.data is not None:
            hashes.append(source.data.digest)
        else:
            path = find_file(folder / source.file, source.layer)
            hashes += map(file_digest, (path, *sidecars(path)))
    return hashes
