"""What every format is read into: rows of text cells."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from scenarios.readers.numbers import StoredNumber

LONLAT = "EPSG:4326"
FEWER_CELLS = "remove the columns and rows that you do not need"
Rows = dict[int, list[str]]  # by row number, without the empty ones


@dataclass(frozen=True, eq=False)
class Content:
    """What a file holds. Without `headers`, they are somewhere among the rows."""

    rows: Rows
    headers: list[str] | None = None
    geometry: np.ndarray | None = None
    crs: str | None = None
    nested: bool = False  # from a dict of dicts, whose outer keys may have been rows or columns


def cell_text(value: Any) -> str:
    """A typed value as a CSV file would hold it. A spreadsheet's id 1391 is not 1391.0."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.replace("\0", "").replace("\xa0", " ")).strip()
    if isinstance(value, list | tuple | np.ndarray):
        return "|".join(map(cell_text, value))
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    if isinstance(value, float):
        return StoredNumber(value)
    if isinstance(value, set | frozenset):
        return "|".join(sorted(map(cell_text, value)))
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(value)


def numbered(rows: Iterable[Iterable[Any]]) -> Rows:
    """Typed rows as text, counted from 1."""
    return {number: [cell_text(value) for value in row] for number, row in enumerate(rows, start=1)}


def by_row(columns: list[list[Any]], count: int) -> Rows:
    """The same for `count` rows that are given as columns."""
    return numbered(zip(*columns, strict=True) if columns else [()] * count)
