"""Finds numbers such as 999 and -9999, which many systems write where a value is missing."""

import re

import numpy as np

from scenarios.errors import warn
from scenarios.notes import some_rows
from scenarios.readers.numbers import parse_numbers
from scenarios.readers.table import Table


def is_code(value: float) -> bool:
    """Whether a number is written with nines alone, at least two of them before the point."""
    return bool(re.fullmatch(r"-?99+(\.9+)?", f"{value:.15g}"))


def likely_code(values: np.ndarray, factor: float = 10.0, least: float = 999.0) -> float | None:
    """The largest value, if it is such a code and over `factor` times as large as any other."""
    top = values.max(where=np.isfinite(values), initial=0.0)
    if top < least or not is_code(top):
        return None
    return float(top) if top > factor * values.max(where=values < top, initial=0.0) > 0 else None


def warn_of_codes(table: Table, column: str, factor: float = 10.0, least: float = 999.0) -> None:
    """Warn if a column holds a likely code."""
    values = parse_numbers(table.peek(column), table.marks)
    if code := likely_code(values, factor, least):
        warn(
            f"{table.file}, {some_rows(table.cells.index[values == code])}: {column} is read as "
            f"{code:.15g}, which looks like a code for a missing value; correct it if it is one"
        )
