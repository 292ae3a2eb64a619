"""Numbers as spreadsheets write them: decimal commas, thousands marks and typeset signs."""

import re
import unicodedata
from collections.abc import Iterable
from enum import Enum

import numpy as np

from scenarios.units import UNITS, clock_minutes

_SIGNS = str.maketrans("−–’", "--'")
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_DURATION = re.compile(r"\d{1,3}:[0-5]\d:[0-5]\d", re.ASCII)
_CURRENCY = re.compile("[$€£¥₹]")
_PLAIN = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([ ',.])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?")


class Marks(Enum):
    """What a file's points and commas mean where the number does not show it, as in 1,234."""

    POINT = "."  # decimal points, and commas between thousands
    COMMA = ","
    POINT_ONLY = "point"  # decimal points; a comma may be either
    UNKNOWN = "unknown"
    DECIMAL = "decimal"  # both are decimal marks, as in degrees


class StoredNumber(str):
    """The text of a cell that the file holds as a number: its point is always decimal."""


def find_marks(cells: Iterable[str], separator: str) -> Marks:
    """The convention that a sample of a text file's cells shows."""
    seen = set()
    for cell in cells:
        if _TWO_WAYS.fullmatch(cell):
            continue
        if _PLAIN.fullmatch(cell):
            seen |= {".", ","} & set(cell)
        elif (match := _GROUPED.fullmatch(cell)) and match[3]:
            seen.add(cell[match.end(1)])
    if len(seen) == 1 and (seen, separator) != ({","}, ","):
        return Marks(seen.pop())
    # Semicolons are what a spreadsheet writes where the comma is the decimal mark.
    return Marks.UNKNOWN if separator == ";" or "," in seen - {separator} else Marks.POINT_ONLY


def plain_signs(cell: str) -> str:
    """A cell with ordinary digits, spaces and minus signs."""
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_SIGNS)


def parse_number(cell: str, marks: Marks = Marks.POINT_ONLY) -> float:
    """A cell's number; NaN if it is none, or if it can be read in two ways."""
    cell = plain_signs(cell)
    if match := _TWO_WAYS.fullmatch(cell):
        if marks == Marks.UNKNOWN or (marks == Marks.POINT_ONLY and match[1] == ","):
            return np.nan
        if marks in (Marks.POINT, Marks.COMMA) and match[1] != marks.value:
            return float(cell.replace(match[1], ""))
    if _PLAIN.fullmatch(cell):
        return float(cell.replace(",", "."))
    if match := _GROUPED.fullmatch(cell):
        return float(f"{match[1].replace(match[2], '')}.{match[3] or 0}")
    return np.inf if cell.lower() in ("inf", "infinity") else np.nan


def parse_numbers(cells: np.ndarray, marks: Marks = Marks.POINT_ONLY) -> np.ndarray:
    """Text cells as correctly rounded floats; NaN where a cell is no number."""
    flat = cells.ravel().tolist()
    if marks not in (Marks.COMMA, Marks.UNKNOWN) and "_" not in "".join(flat):
        try:
            return np.array([float(cell or "nan") for cell in flat]).reshape(cells.shape)
        except ValueError:
            pass
    values = {cell: parse_number(cell, marks) for cell in set(flat)}
    return np.array([values[cell] for cell in flat], dtype=float).reshape(cells.shape)


def without_units(cells: np.ndarray, column: str) -> np.ndarray:
    """Cells without the unit that their column's name ends in, or without its one currency."""
    unit = column.rpartition("_")[2]
    sizes = next((sizes for sizes in UNITS.values() if unit in sizes), {})
    if sizes is UNITS["time"]:
        cells = np.array([_in_unit(cell, sizes[unit]) for cell in cells], dtype=object)
    marks = [word for word, size in sizes.items() if size == sizes[unit]]
    if column == "cost" and len(signs := set(_CURRENCY.findall("".join(cells)))) == 1:
        marks = list(signs)
    if not marks:
        return cells
    mark = "|".join(map(re.escape, marks))
    pattern = re.compile(rf"(?<=\d) ?(?:{mark})\.?$|^{_CURRENCY.pattern} ?(?=\d)", re.IGNORECASE)
    return np.array([pattern.sub("", cell) for cell in cells], dtype=object)


def _in_unit(cell: str, size: float) -> str:
    """A duration such as 0:12:30 as a number. With one colon, it could be read in two ways."""
    return f"{clock_minutes(cell) / size:.12e}" if _DURATION.fullmatch(cell) else cell


def likely_thousands(cells: Iterable[str], marks: Marks) -> str | None:
    """A cell whose point may be between thousands, as in a column of 9.000, 850 and 2.400."""
    if marks != Marks.POINT_ONLY:
        return None
    pointed, whole = [], [0]
    for cell in filter(None, cells):
        if _TWO_WAYS.fullmatch(cell) and not isinstance(cell, StoredNumber):
            pointed.append(cell)
        elif cell.isascii() and cell.isdigit() and len(cell) < 4:
            whole.append(int(cell))
        else:
            return None
    # Whoever pads decimals with zeros pads the whole numbers too.
    padded = any(cell.endswith("0") for cell in pointed) and max(whole) > 0
    dwarfed = bool(pointed) and max(whole) > 10 * max(map(parse_number, pointed))
    return pointed[0] if padded or dwarfed else None


def two_readings(cell: str, marks: Marks) -> str | None:
    """The remedy for a cell whose mark may be decimal or between thousands."""
    match = _TWO_WAYS.fullmatch(cell)
    if not match or not np.isnan(parse_number(cell, marks)):
        return None
    return (
        f"it may be {cell.replace(',', '.')} or {cell.replace(match[1], '')}, so give the file's "
        'decimal mark with decimal = "." or decimal = ",", or remove the thousands marks'
    )
