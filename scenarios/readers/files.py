"""Opens a file of any supported format as a `Table`."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from statistics import median_low

import numpy as np
import pandas as pd
import shapely

from scenarios.errors import InputError, suggest, warn
from scenarios.notes import not_used, some_rows
from scenarios.readers.archives import open_file
from scenarios.readers.cells import LONLAT, Content, Rows
from scenarios.readers.columns import ALIASES, KNOWN, column_key, compact
from scenarios.readers.delimited import split_rows
from scenarios.readers.formats import format_reader
from scenarios.readers.numbers import Marks, StoredNumber, find_marks, parse_numbers
from scenarios.readers.table import Table
from scenarios.readers.text import read_bytes, read_text
from scenarios.readers.unit_rows import take_units
from scenarios.schema.base import Source

__all__ = ["LONLAT", "read_bytes", "read_table", "read_text", "selected_rows"]

_TOP_ROWS = 40  # where the header is looked for
_TOTAL = re.compile(r"(grand )?(totals?|totaal|totale|sum|summe|gesamt)\s*:?", re.IGNORECASE)
_AXES = {name for axis in ("lat", "lon", "x", "y") for name in (axis, *ALIASES[axis])}
_GUARDED = re.compile(r"'+[=+\-@\t\r]")  # how our own CSV files keep text from being a formula


def read_table(
    source: Source, folder: Path, *, labelled: bool = False, heights: bool = False
) -> Table:
    """The table in a file, or the one that a source holds.

    With `labelled`, the headers are ids, as in a matrix. With `heights`, geometries keep theirs.
    """
    path = folder / source.file if source.data is None else Path(source.file)
    content, marks = _content(path, source)
    headers, rows = content.headers, content.rows
    if labelled and content.nested and not _is_one_way(content):
        warn(
            f"{path}: its outer keys are taken for the rows, but to_dict() and to_json() put the "
            'columns there; to be sure, give the DataFrame itself, or use orient="split"'
        )
    if headers is None:
        headers, rows = _under_header(rows, path, source, labelled)
    if not rows:
        raise InputError(f"{path}: there are no rows under the header; add some")
    keys = headers if labelled else [column_key(header) for header in headers]
    if repeated := [key for key in pd.Index(keys)[pd.Index(keys).duplicated()] if key]:
        raise InputError(f"{path}: column '{repeated[0]}' appears twice; rename one")
    cells = pd.DataFrame(list(rows.values()), index=list(rows), columns=keys, dtype=object)
    geometry, crs = content.geometry, source.crs or content.crs
    if geometry is not None and not heights:
        geometry = shapely.force_2d(geometry)
    table = Table(str(path), cells, tuple(headers), geometry, crs, source, marks)
    for header in source.columns.values():
        if header and table.own_key(header) is None:
            raise InputError(f"{path}: no column '{header}'; {suggest(header, headers)}")
    wanted = selected_rows(table if labelled else table.track())
    return table if wanted.all() else table.where(wanted)


def selected_rows(table: Table) -> np.ndarray:
    """Which rows the source's `keep` and `drop` leave."""
    wanted = np.ones(len(table), dtype=bool)
    for filters, keep in ((table.source.keep, True), (table.source.drop, False)):
        for column, values in filters.items():
            wanted &= table.matches(column, values) == keep
    if not wanted.any():
        raise InputError(f"{table.file}: keep and drop leave no rows; loosen them")
    if not wanted.all():
        not_used(f"{table.label}: {(~wanted).sum():,} of {len(table):,} rows, by keep and drop")
    return wanted


def _content(path: Path, source: Source) -> tuple[Content, Marks]:
    separator = ""
    if source.data is not None:
        if not isinstance(source.data.value, Content):
            raise InputError(f"{path}: a graph is not a table; give it as a road network's `map`")
        content = source.data.value
        content = replace(content, rows={n: row.copy() for n, row in content.rows.items()})
    elif reader := format_reader(file := open_file(path, source.layer)):
        content = reader(file, source)
    else:
        text = read_text(file, source.encoding)
        if source.sheet:
            not_used(f"{path}: the key sheet, since this is no workbook")
        rows, separator = split_rows(text, path, source.separator)
        if _GUARDED.search(text):
            rows = {n: [c[1:] if _GUARDED.match(c) else c for c in r] for n, r in rows.items()}
        content = Content(rows)
    rows = content.rows
    sample = (c for row in islice(rows.values(), 0, None, len(rows) // 500 + 1) for c in row[:50])
    marks = Marks(source.decimal) if source.decimal else find_marks(sample, separator)
    if not separator and marks in (
        Marks.COMMA,
        Marks.UNKNOWN,
    ):  # keep a stored 1.234 from being 1234
        for row in rows.values():
            row[:] = [
                c + "0" if isinstance(c, StoredNumber) and c[-4:-3] == "." else c for c in row
            ]
    return content, marks


def _is_one_way(content: Content) -> bool:
    """Whether a matrix has but one reading: it has named columns, or is symmetric."""
    if len(KNOWN.intersection(map(compact, content.headers or ()))) > 1:
        return True
    lines = [["", *(content.headers or [])[1:]], *content.rows.values()]
    return lines == [list(column) for column in zip(*lines, strict=True)]


def _under_header(rows: Rows, path: Path, source: Source, labelled: bool) -> tuple[list[str], Rows]:
    """The header and the rows of data, without titles, totals and empty margins."""
    if not rows:
        raise InputError(f"{path}: the file is empty; add a header and rows")
    if labelled and not source.header_row and _lacks_labels(rows):
        warn(
            f"{path}: it has numbers alone and no labels, so its rows and columns are counted from "
            "1; if its first row and column are ids, leave the corner cell empty"
        )
        header = ["", *map(str, range(1, _extent(rows[min(rows)]) + 1))]
        rows = {0: header} | {n: [str(i), *row] for i, (n, row) in enumerate(rows.items(), 1)}
    at = source.header_row or _header_row(rows, source.columns.values(), labelled)
    if at not in rows:
        raise InputError(f"{path}: row {at} is empty; correct header_row")
    if not source.header_row and any(_filled(rows[n]) > 1 for n in rows if n < at):
        warn(
            f"{path}: row {at} is taken as the header and the rows above it are left out; "
            f"confirm or change that with header_row = {at}"
        )
    if above := [number for number in rows if number < at]:
        not_used(f"{path}, {some_rows(above)}: above the header")
    width = _extent(rows[at])
    headers, spare = rows[at][:width], len(rows[at]) > width
    rows = {number: row for number, row in rows.items() if number > at}
    for number, row in rows.items():
        if len(row) != width:
            if any(row[width:]):
                remedy = "give every column a header" if spare else "quote cells that hold a comma"
                raise InputError(
                    f"{path}, row {number}: {_extent(row)} cells under {width} headers; {remedy}"
                )
            row[:] = row[:width] + [""] * (width - len(row))
    headers = take_units(headers, rows, path)
    if len(rows) > 1 and _TOTAL.fullmatch(next(filter(None, rows[max(rows)]))):
        _drop_totals(headers, rows, path)
    while not headers[0] and not any(row[0] for row in rows.values()):
        headers, rows = headers[1:], {number: row[1:] for number, row in rows.items()}
    return headers, rows


def _lacks_labels(rows: Rows) -> bool:
    """Whether a matrix starts with numbers that are not ids, in its corner too."""
    top, side = rows[min(rows)], [row[0] for row in rows.values()]
    top = top[: _extent(top)]
    if (
        len(top) < 2
        or np.isnan(parse_numbers(np.array([*filter(None, top), *side]), Marks.DECIMAL)).any()
    ):
        return False
    if not all(cell.isdigit() for cell in (*top, *side)):
        return True
    # A symmetric matrix also starts with the same row and column, but has zeros on its diagonal.
    zeros = all(row[i : i + 1] == ["0"] for i, row in enumerate(rows.values()))
    counted = all(np.all(np.diff(list(map(int, ids[1:]))) == 1) for ids in (top, side))
    cells = [row[: len(top)] for row in rows.values()]
    symmetric = zeros and cells == [list(column) for column in zip(*cells, strict=False)]
    return not (counted and len(top) > 2) and (symmetric or top != side)


def _drop_totals(headers: list[str], rows: Rows, path: Path) -> None:
    """Leave out a last row that is named as totals are, unless it has a position of its own."""
    *others, last = rows.values()
    where, own = f"{path}, row {max(rows)}", []
    for i in (i for i, header in enumerate(headers) if compact(header) in _AXES):
        values = parse_numbers(np.array([row[i] for row in (*others, last)]), Marks.DECIMAL)
        summaries = values[:-1].sum(), values[:-1].mean()
        own.append(np.isfinite(values[-1]) and not np.isclose(values[-1], summaries, 1e-6).any())
    if any(own):
        warn(
            f"{where}: it is named like a row of totals, but has a position of its own, so it is "
            "not left out; delete it if it is no place"
        )
    else:
        warn(f"{where}: it is taken as a row of totals and left out; delete it")
        not_used(f"{where}: totals")
        del rows[max(rows)]


def _header_row(rows: Rows, mapped: Iterable[str], labelled: bool) -> int:
    """The row with the most column names that we know, or else the first of full width."""
    top = dict(islice(rows.items(), _TOP_ROWS))
    known = KNOWN | set(map(compact, filter(None, mapped)))
    names = {n: len(known.intersection(map(compact, row[:200]))) for n, row in top.items()}
    usual = median_low(_extent(row) for row in list(top.values())[len(top) // 2 :])
    full = (n for n, row in top.items() if _extent(row) >= usual and _filled(row) > usual // 2)
    first, best = next(full, min(top)), max(names, key=names.__getitem__)
    if names[best] >= 2 or (names[best] and best < first and _filled(top[best]) > labelled):
        return best
    return first


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _extent(row: list[str]) -> int:
    return next(i for i in range(len(row), 0, -1) if row[i - 1])
