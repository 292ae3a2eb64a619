"""Finds the points, lines or polygons in a table."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyproj
import shapely

from scenarios.errors import InputError
from scenarios.readers.columns import compact
from scenarios.readers.degrees import parse_degrees, parse_pair
from scenarios.readers.formats import LONLAT
from scenarios.readers.labels import without_missing
from scenarios.readers.numbers import Marks, parse_numbers
from scenarios.readers.table import Table

_WKT = re.compile(r"(?:SRID=(\d+);)?\s*((?:MULTI)?(?:POINT|LINESTRING|POLYGON)\b.*)", re.I | re.S)
Faults = dict[int, str]  # what is wrong with a row, by its position


@dataclass(frozen=True, eq=False)
class Shapes:
    """One shapely geometry for each row of a table, in the file's own reference system."""

    file: str
    geometry: np.ndarray
    crs: str | None


@lru_cache
def parse_crs(crs: str, where: str) -> pyproj.CRS:
    """A reference system, from its code or its definition."""
    try:
        return pyproj.CRS(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"{where}: '{crs}' is no known reference system; write it like \"EPSG:28992\""
        ) from None


def read_shapes(table: Table, default_crs: str | None) -> Shapes | None:
    """A table's geometries, or None if it has no coordinates."""
    shapes, faults = find_shapes(table, default_crs)
    table.reject(np.isin(np.arange(len(table)), list(faults)), faults.__getitem__)
    return shapes


def find_shapes(table: Table, default_crs: str | None) -> tuple[Shapes | None, Faults]:
    """A table's geometries, and the rows whose position is missing or cannot be right."""
    faults: Faults = {}
    crs = table.crs or default_crs
    match _position_columns(table):
        case "lat":
            lat, lon = (_degrees(table, axis, faults) for axis in ("lat", "lon"))
            # The file's own crs may name another datum, but lat and lon are never projected.
            own = table.source.crs
            geometry, crs = shapely.points(lon, lat), own if _in_degrees(own, table) else LONLAT
        case "x":
            marks = Marks.DECIMAL if _in_degrees(crs, table) else table.marks
            x, y = (_plain(table, axis, marks, faults) for axis in "xy")
            geometry = shapely.points(x, y)
        case None if table.geometry is not None:
            geometry = table.geometry
        case None:
            return None, faults
        case column:
            geometry, crs = _from_cells(table, column, crs, faults)
    for i in np.flatnonzero(shapely.is_missing(geometry) | shapely.is_empty(geometry)).tolist():
        faults.setdefault(i, "it has no position; fill it in, or remove the row")
    if _in_degrees(crs, table) and parse_crs(str(crs), "").equals(LONLAT, ignore_axis_order=True):
        crs = LONLAT
    if crs not in (None, "km", "m"):
        _check_range(table, geometry, str(crs), faults)
    return Shapes(table.file, geometry, crs), faults


def has_position(table: Table) -> np.ndarray:
    """Which rows hold anything at all in place of a position."""
    form = _position_columns(table)
    if form is None:
        held = np.full(len(table), None) if table.geometry is None else table.geometry
        return ~(shapely.is_missing(held) | shapely.is_empty(held))
    columns = {"lat": ("lat", "lon"), "x": ("x", "y")}.get(form, (form,))
    return np.any([without_missing(table.peek(column)) != "" for column in columns], axis=0)


def _in_degrees(crs: str | None, table: Table) -> bool:
    return crs not in (None, "km", "m") and parse_crs(str(crs), f"{table.file}: crs").is_geographic


def _position_columns(table: Table) -> str | None:
    """Which columns hold the positions: those that the source names, or else the surest."""
    forms = {"lat": ("lat", "lon"), "x": ("x", "y"), "geometry": ("geometry",)}
    forms["location"] = ("location",)
    for form, columns in forms.items():
        if any(table.is_mapped(column) and table.has(column) for column in columns):
            return form
    if table.geometry is not None:
        return None
    for form, columns in forms.items():
        if len(columns) == 2 and all(map(table.has, columns)):
            return form
        # A column called location or shape may just as well hold an address or a word.
        if len(columns) == 1 and table.has(form):
            cells = [cell for cell in table.peek(form)[:1000] if cell][:50]
            if any(_WKT.match(cell) or _is_pair(cell) for cell in cells):
                return form
    return next((form for form in ("lat", "x") if any(map(table.has, forms[form]))), None)


def _is_pair(cell: str) -> bool:
    return len(re.findall(r"\d[.,]\d|\d ?[°º]", cell)) >= 2


def _cells(table: Table, column: str) -> np.ndarray:
    return table.text(column, "" if table.has(column) else None)


def _degrees(table: Table, axis: str, faults: Faults) -> np.ndarray:
    cells = _cells(table, axis)
    values = parse_numbers(cells, Marks.DECIMAL)
    for i in np.flatnonzero(~(np.abs(values) <= (90 if axis == "lat" else 360))).tolist():
        try:
            values[i] = parse_degrees(cells[i], axis)
        except ValueError as error:
            values[i] = 0
            faults.setdefault(i, str(error) if cells[i] else f"'{axis}' is empty; fill it in")
    return values


def _plain(table: Table, axis: str, marks: Marks, faults: Faults) -> np.ndarray:
    cells = _cells(table, axis)
    values = parse_numbers(cells, marks)
    for i in np.flatnonzero(~np.isfinite(values)).tolist():
        faults.setdefault(i, f"{axis} is '{cells[i]}'; {table.remedy(cells[i], 'a number')}")
    return np.where(np.isfinite(values), values, 0.0)


def _from_cells(
    table: Table, column: str, crs: str | None, faults: Faults
) -> tuple[np.ndarray, str | None]:
    """Geometries from a column of WKT, or of "(lat, lon)" pairs."""
    cells = table.text(column, "")
    matches = [_WKT.match(cell) for cell in cells]
    if any(matches):
        texts = np.array([match[2] if match else None for match in matches], dtype=object)
        with np.errstate(invalid="ignore", over="ignore"):
            geometry = shapely.force_2d(shapely.from_wkt(texts, on_invalid="ignore"))
        for i in np.flatnonzero(shapely.is_missing(geometry) & (cells != "")).tolist():
            faults[i] = f"'{cells[i][:60]}' is not WKT; write it like POINT (-122.42 37.77)"
        codes = {f"EPSG:{match[1]}" for match in matches if match and match[1]}
        if len(codes) > 1:
            raise InputError(f"{table.file}: it mixes {' and '.join(sorted(codes))}; use one")
        return geometry, table.crs or (codes.pop() if codes else crs) or LONLAT
    latlon = np.zeros((len(cells), 2))
    known: dict[str, tuple[float, float]] = {}
    for i, cell in enumerate(cells):
        try:
            latlon[i] = known.get(cell) or known.setdefault(cell, parse_pair(cell))
        except ValueError as error:
            faults[i] = str(error) if cell else "it has no position; fill it in"
    lon_first = re.match(r"(lon|lng).*lat", compact(str(table.key(column))))
    return shapely.points(latlon if lon_first else latlon[:, ::-1]), LONLAT


def _check_range(table: Table, geometry: np.ndarray, crs: str, faults: Faults) -> None:
    if not _in_degrees(crs, table) and not parse_crs(crs, "").area_of_use:
        return  # a local projection, whose origin may lie among the places
    bounds = np.abs(shapely.bounds(geometry))
    x, y = bounds[:, ::2].max(axis=1), bounds[:, 1::2].max(axis=1)
    for i in np.flatnonzero((x == 0) & (y == 0)).tolist():
        faults.setdefault(i, "its position is 0, 0, which stands for a missing one; fill it in")
    if _in_degrees(crs, table):
        for i in np.flatnonzero((y > 90.001) | (x > 360)).tolist():
            remedy = "longitude must come first" if y[i] <= 180 else "set the file's crs"
            faults.setdefault(i, f"it is not on the globe; {remedy}")
    elif not faults and x.max() <= 180 and y.max() <= 90:
        raise InputError(
            f"{table.file}: its coordinates look like degrees, but are read as {crs[:40]}; "
            f'give this file crs = "{LONLAT}"'
        )


def read_polygons(table: Table, default_crs: str | None) -> Shapes:
    """The geometries of a table that must hold only polygons."""
    shapes = read_shapes(table, default_crs)
    if shapes is None:
        raise InputError(f"{table.file}: there are no polygons; give a map layer of them, or WKT")
    flat = shapely.get_dimensions(shapes.geometry) != 2
    table.reject(flat, lambda _: "this is not a polygon; remove it, or close it into one")
    return shapes
