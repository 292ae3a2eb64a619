"""Reads tables that are Python objects or JSON: data frames, records, columns and GeoJSON."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from scenarios import limits
from scenarios.errors import InputError
from scenarios.readers.cells import FEWER_CELLS, LONLAT, Content, by_row, cell_text, numbered
from scenarios.readers.columns import KNOWN, compact

_COLUMN = (list, tuple, np.ndarray, pd.Series, range)
_WRAPPERS = ("data", "records", "rows", "results", "items", "value")


def content_of(value: Any, where: object) -> Content:
    """The table that a value holds. `where` names it in messages."""
    if isinstance(value, pd.Series):
        value = value.to_frame("weight" if value.name is None else value.name)
        if value.index.inferred_type == "integer" and not value.index.name:
            value = value.rename_axis("id")
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = pd.DataFrame(value)
    if isinstance(value, pd.DataFrame):
        return _from_frame(value, where)
    if isinstance(value, shapely.Geometry):
        return Content({1: []}, [], np.array([value]))
    if isinstance(value := getattr(value, "__geo_interface__", value), Mapping):
        return _from_mapping(value, where)
    if isinstance(value, list | tuple):
        rows = [row._asdict() if hasattr(row, "_asdict") else row for row in value]
        if rows and all(isinstance(row, shapely.Geometry) for row in rows):
            return Content(numbered([()] * len(rows)), [], np.array(rows))
        if all(isinstance(row, Mapping) for row in rows):
            is_geojson = rows and all(row.get("type") == "Feature" for row in rows)
            return _from_features(rows, None, where) if is_geojson else _from_records(rows, where)
        if all(isinstance(row, list | tuple) for row in rows):
            return Content({n: row for n, row in numbered(rows).items() if any(row)})
    raise InputError(f"{where}: this is not a table; give a list of records, or GeoJSON")


def is_geojson(value: Mapping[Any, Any]) -> bool:
    """Whether a mapping is a GeoJSON object rather than a table's columns."""
    if isinstance(value.get("features"), list | tuple):
        return all(isinstance(feature, Mapping) for feature in value["features"])
    parts = {"geometry", "coordinates", "geometries"}
    return isinstance(value.get("type"), str) and bool(parts & value.keys())


def _from_mapping(value: Mapping[Any, Any], where: object) -> Content:
    """GeoJSON, or a table in one of the forms that pandas and web services write."""
    if is_geojson(value):
        crs = ((value.get("crs") or {}).get("properties") or {}).get("name")
        lone = value if "geometry" in value else {"geometry": value}
        return _from_features(value.get("features", [lone]), crs, where)
    if {"columns", "data"} <= value.keys():
        frame = pd.DataFrame(value["data"], value.get("index"), value["columns"], dtype=object)
        return _from_frame(frame, where)
    inner = list(value.values())
    for key, rows in value.items():
        is_table = isinstance(rows, list) and rows and isinstance(rows[0], Mapping)
        if is_table and (key in _WRAPPERS or len(value) == 1):
            return content_of(rows, where)
    if inner and all(isinstance(column, _COLUMN) for column in inner):
        if len(set(map(len, inner))) > 1:
            raise InputError(f"{where}: its columns differ in length; give each a cell per row")
        columns = {key: list(column) for key, column in value.items()}
        return _from_frame(pd.DataFrame(columns, dtype=object), where)
    if inner and all(isinstance(part, Mapping) for part in inner):
        return _from_nested(value, where)
    if inner and all(isinstance(number, int | float | np.number) for number in inner):
        return content_of(pd.Series(value), where)
    if _names_known(value) >= 2:
        return _from_records([value], where)
    raise InputError(f"{where}: this is not a table; give a list of records, or GeoJSON")


def _names_known(names: Any) -> int:
    return sum(compact(str(name)) in KNOWN for name in names)


def _from_nested(value: Mapping[Any, Mapping[Any, Any]], where: object) -> Content:
    """Columns by name, if we know their names; else rows by id."""
    inner = list(dict.fromkeys(key for part in value.values() for key in part))
    cells = [[part.get(key) for key in inner] for part in value.values()]
    frame = pd.DataFrame(cells, list(value), inner, dtype=object)
    frame = frame.T if _names_known(value) > _names_known(inner) else frame
    if [str(label) for label in frame.index] == [str(n) for n in range(len(frame))]:
        frame = frame.reset_index(drop=True)
    return replace(_from_frame(frame, where), nested=True)


def _from_records(rows: Sequence[Mapping[Any, Any]], where: object) -> Content:
    headers = list(dict.fromkeys(key for row in rows for key in row))
    cells = [[row.get(key) for key in headers] for row in rows]
    return _from_frame(pd.DataFrame(cells, columns=headers, dtype=object), where)


def _from_frame(frame: pd.DataFrame, where: object) -> Content:
    limits.within(frame.size, limits.CELLS, where, "cells", FEWER_CELLS)
    while frame.columns.nlevels > 1 and frame.columns.get_level_values(0).nunique() == 1:
        frame = frame.droplevel(0, axis=1)  # the name of the values, as `pivot` leaves it
    columns = [*_index_columns(frame), *frame.items()]
    active, geometry = getattr(frame, "active_geometry_name", None), None
    headers, cells = [], []
    for name, column in columns:
        values = column.astype(object).where(column.notna(), None).tolist()
        is_shape = isinstance(next((v for v in values if v is not None), None), shapely.Geometry)
        if is_shape and geometry is None and active in (None, name):
            geometry = np.array([v if isinstance(v, shapely.Geometry) else None for v in values])
        else:
            headers.append(
                cell_text(name).strip("|") if isinstance(name, tuple) else cell_text(name)
            )
            cells.append(values)
    crs = getattr(frame, "crs", None) if geometry is not None else None
    crs = None if crs is None or isinstance(crs, pd.Series) else str(crs)
    return Content(by_row(cells, len(frame)), headers, geometry, crs)


def _index_columns(frame: pd.DataFrame) -> list[tuple[Any, pd.Series]]:
    """The index as columns, unless it only counts the rows."""
    index, names = frame.index, {compact(str(name)) for name in frame.columns}
    if any(index.names):
        wanted = [name for name in index.names if name and compact(str(name)) not in names]
        return [(name, pd.Series(index.get_level_values(name))) for name in wanted]
    if index.nlevels == 2 and not names & KNOWN - {"weight", "timemin"}:
        return [(end, pd.Series(index.get_level_values(i))) for i, end in enumerate(("from", "to"))]
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return [] if "time" in names else [("time", pd.Series(index))]
    is_matrix = {str(label) for label in index} == {str(label) for label in frame.columns}
    is_counter = index.inferred_type in ("integer", "empty") and not is_matrix
    return [] if is_counter or "id" in names or index.nlevels > 1 else [("id", pd.Series(index))]


def _from_features(rows: Sequence[Mapping[str, Any]], crs: str | None, where: object) -> Content:
    geometry = np.array([_geometry(row, where, n) for n, row in enumerate(rows, start=1)])
    properties = [dict(feature.get("properties") or {}) for feature in rows]
    headers = list(dict.fromkeys(key for row in properties for key in row))
    if "id" not in map(str.lower, headers) and all("id" in feature for feature in rows):
        headers.append("id")
        properties = [row | {"id": f["id"]} for row, f in zip(properties, rows, strict=True)]
    cells = numbered([row.get(key) for key in headers] for row in properties)
    return Content(cells, headers, geometry, crs or LONLAT)


def _geometry(feature: Mapping[str, Any], where: object, number: int) -> shapely.Geometry | None:
    if feature.get("geometry") is None:
        return None
    try:
        return shapely.from_geojson(json.dumps(feature["geometry"]))
    except (shapely.errors.GEOSException, TypeError) as error:
        raise InputError(
            f"{where}, row {number}: its geometry is not valid GeoJSON ({error}); correct it"
        ) from None
