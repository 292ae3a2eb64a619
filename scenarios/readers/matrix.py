"""Reads a labelled matrix, wide or long."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios import limits
from scenarios.errors import InputError, warn
from scenarios.notes import assume, listing
from scenarios.readers.codes import likely_code
from scenarios.readers.columns import column_key, compact
from scenarios.readers.files import read_table
from scenarios.readers.labels import without_missing
from scenarios.readers.numbers import Marks, parse_numbers, without_units
from scenarios.readers.table import Table
from scenarios.readers.wide_matrix import (
    DESTINATIONS,
    ORIGINS,
    POINTS,
    SITES,
    labels_and_columns,
    top_cells,
)
from scenarios.schema.base import Source
from scenarios.units import UNITS


def read_matrix(
    source: Source,
    folder: Path,
    *,
    unit: str | None = None,
    sites_in_columns: bool = False,
    points: Collection[str] = (),
    trips: bool = True,
) -> pd.DataFrame:
    """Numbers under text labels, with origins in the rows. Missing pairs are infinite.

    A wide file has the labels in its first column and its header. A long one has a row for each
    pair; if its header names a unit, that must be `unit`. With `sites_in_columns`, the rows are
    demand points instead. The ids of those `points`, if known, settle which way round a file is.
    Unless its values are `trips`, many of them may well be 0.
    """
    table = read_table(source, folder, labelled=True)
    origin, destination = _end(table, "from", ORIGINS), _end(table, "to", DESTINATIONS)
    site, point = _end(table, "site", SITES), _end(table, "demand", POINTS)
    is_named = table.is_mapped("site") or table.is_mapped("demand") or not (origin and destination)
    if is_named:  # a vehicle drives from its site
        free = [end for end in (origin, destination) if end not in (None, site, point)]
        origin = site or (free.pop(0) if free else None)
        destination = point or (free.pop() if free else None)
    if origin and destination:
        matrix = _long(table.track(), origin, destination, unit)
        doubt = (
            ""
            if is_named
            else (
                f"'{origin}' is taken for the sites and '{destination}' for the demand; confirm or "
                f'change that with the headers site and demand, or columns = {{ site = "…" }}'
            )
        )
        matrix = matrix.T if sites_in_columns or (is_named and not unit) else matrix
    else:
        matrix = _wide(table, unit)
        doubt = _doubt_of_corner(table.headers[0], matrix, sites_in_columns)
    if matrix.size > 1 and np.isinf(matrix.to_numpy()).all():
        raise InputError(f"{table.file}: it holds no value at all; fill in the trips")
    warn_of_coded_trips(table.file, matrix.to_numpy(), trips=trips)
    if sites_in_columns:
        note_gaps(table.file, np.isinf(matrix.to_numpy()))
    in_rows, in_columns = (set(points) <= set(labels) for labels in matrix.axes)
    if in_columns and not in_rows:
        assume(f"{table.file}: by its ids, it is read with its sites and demand exchanged")
        return matrix.T
    if doubt and in_rows == in_columns and (sites_in_columns or not (origin and destination)):
        warn(f"{table.file}: {doubt}")
    return matrix


def note_gaps(file: object, gaps: np.ndarray, *, within_zones: bool = False) -> None:
    """List what stands in for the pairs that a matrix lacks, and for its diagonal if it has one."""
    own = int(gaps.trace()) if within_zones else 0
    lacks = []
    if others := gaps.sum() - own:
        lacks.append(f"{others:,} of {gaps.size:,} pairs (taken as having no route)")
    if own:
        lacks.append(f"the trip within {own:,} of {len(gaps):,} zones (taken as 0)")
    if lacks:
        assume(f"{file}: it lacks {listing(lacks)}")


def _end(table: Table, column: str, names: set[str]) -> str | None:
    if table.is_mapped(column):
        return table.key(column)
    return next((header for header in table.headers[:12] if compact(header) in names), None)


def _wide(table: Table, unit: str | None) -> pd.DataFrame:
    labels, columns = labels_and_columns(table)
    if not columns or "" in columns:
        raise InputError(f"{table.file}: a column has no label; put an id above each")
    table.reject(
        pd.Index(labels).duplicated() | (labels == ""),
        lambda i: (
            f"the label '{labels[i]}' is empty or repeated; start each row with its own id, "
            "or head a list of pairs with from and to"
        ),
    )
    values = _values(table, list(columns), unit)
    as_rows = {label.casefold(): label for label in labels}
    respelt = [as_rows.get(header.casefold(), "") for header in columns]
    if sorted(respelt) == sorted(labels) != sorted(columns):
        assume(f"{table.file}: its columns are taken for its rows' ids, in another letter case")
        columns = respelt
    return pd.DataFrame(values, index=pd.Index(labels, dtype=object), columns=list(columns))


def _doubt_of_corner(corner: str, matrix: pd.DataFrame, sites_in_columns: bool) -> str:
    """The warning for a wide matrix whose corner says that it is the other way round."""
    first = re.split(r"[\\/|]", compact(corner))[0]
    if sites_in_columns and first in SITES:
        meaning = "demand points and its columns for sites"
    elif not sites_in_columns and first in DESTINATIONS:
        meaning = "origins and its columns for destinations"
    else:
        return ""
    if matrix.equals(matrix.T):
        return ""
    return f"its corner says '{corner}', but its rows are taken for {meaning}; transpose it if not"


def warn_of_coded_trips(file: str, values: np.ndarray, *, trips: bool = True) -> None:
    """Warn if the largest value, or among `trips` a zero, looks like a code for a missing one."""
    if code := likely_code(values):
        warn(
            f"{file}: {code:g} is read as a value, but looks like a code for a missing one; "
            "leave a cell empty where there is no route"
        )
    # A place may be 0 from itself, but a zero-filled triangle or pivot has many more.
    if trips and (zeros := (values == 0).sum()) - max(values.shape) > values.size / 5:
        warn(
            f"{file}: {zeros:,} of its {values.size:,} cells are 0, which is read as an instant "
            "trip; leave a cell empty where there is no route"
        )


def _values(table: Table, columns: list[str], unit: str | None) -> np.ndarray:
    cells = without_missing(table.cells[columns].to_numpy())
    values = np.where(cells == "", np.inf, parse_numbers(cells, table.marks))
    if unit and (unread := np.isnan(values)).any():
        values[unread] = parse_numbers(without_units(cells[unread], unit), table.marks)
    bad = ~(values >= 0)

    def problem(row: int) -> str:
        at = bad[row].argmax()
        need = "a number of at least 0, or leave it empty where there is no route"
        return f"'{columns[at]}' is '{cells[row, at]}'; {table.remedy(cells[row, at], need)}"

    table.reject(bad.sum(axis=1) > 0, problem)
    return values


def _long(table: Table, origin: str, destination: str, unit: str | None) -> pd.DataFrame:
    others = [header for header in table.headers if header and header not in (origin, destination)]
    if len(others) > 1:
        others = [
            h
            for h in others
            if not np.isnan(parse_numbers(top_cells(table, h), Marks.DECIMAL)).all()
        ]
    value = table.key("value") or (others[0] if len(others) == 1 else None)
    if value is None:
        raise InputError(
            f"{table.file}: it is unclear which column holds the values; name it with "
            f'columns = {{ value = "{others[-1] if others else "…"}" }}'
        )
    sizes = {u: (kind, size) for kind in ("time", "distance") for u, size in UNITS[kind].items()}
    named = column_key(value).rpartition("_")[2]
    if unit and named in sizes and sizes[named] != sizes[unit]:
        raise InputError(f"{table.file}: '{value}' is not in {unit}; set unit = \"{named}\"")
    table.mark_used(value)
    table = replace(table, _keys={"from": origin, "to": destination})
    (row, rows), (column, columns) = (pd.factorize(table.text(end)) for end in ("from", "to"))
    limits.within(len(rows) * len(columns), limits.CELLS, table.file, "pairs", "use fewer zones")
    table.reject(
        pd.Index(row * len(columns) + column).duplicated(),
        lambda i: f"the pair '{rows[row[i]]}', '{columns[column[i]]}' is repeated; keep one",
    )
    values = np.full((len(rows), len(columns)), np.inf)
    values[row, column] = _values(table, [value], unit)[:, 0]
    return pd.DataFrame(values, index=pd.Index(rows, dtype=object), columns=list(columns))
