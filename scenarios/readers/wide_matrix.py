"""Finds the labels of a wide matrix, and the columns beside it that hold no trips."""

import re

import numpy as np

from scenarios.errors import warn
from scenarios.notes import listing, not_used
from scenarios.readers.columns import ALIASES, compact
from scenarios.readers.numbers import Marks, parse_numbers
from scenarios.readers.table import Table

ORIGINS = {"from", *ALIASES["from"], "inputid"}
DESTINATIONS = {"to", *ALIASES["to"], "targetid"}
POINTS = {"demand", "demandid", "point", "pointid", "zone", "zoneid"}
SITES = {"site", "siteid", "station", "stationid", "facility", "facilityid", "depot", "base"}
_LABELS = {"id", *ORIGINS, *POINTS}
_OF_PLACES = {"weight", "population", "calls", "demand", "lat", "latitude", "lon", "longitude"}
_SUMMARIES = {"total": "sum", "average": "mean", "minimum": "min", "maximum": "max"}
_SUMMARIES |= {method: method for method in _SUMMARIES.values()}
_WORD = re.compile(r"(?!(n/?a|nan|null|none|inf|infinity)$)[^\W\d]", re.IGNORECASE)


def labels_and_columns(table: Table) -> tuple[np.ndarray, list[str]]:
    """The label of each row, and the headers of the columns that hold values."""
    if _lacks_row_labels(table):
        return _stand_in_labels(table), list(table.headers)
    words = [header for header in table.headers if header and _holds_words(table, header)]
    at = _label_column(table, words)
    labels = table.cells.iloc[:, at].to_numpy()
    others = [h for i, h in enumerate(table.headers) if i != at and (h or i)]
    columns = [header for header in others if header not in words] or others
    if remarks := [header for header in others if header not in columns]:
        not_used(f"{table.file}: {listing(map(repr, remarks))}, with words in place of numbers")
    if "" not in columns:
        columns = _without_attributes(table, columns, set(labels))
        if at == 0 and _may_be_values(table, columns):
            warn(
                f"{table.file}: the numbers under '{table.headers[0]}' are taken for the rows' "
                "ids; confirm that by calling the column id, or else put a column of ids before it"
            )
    return labels, columns


def top_cells(table: Table, header: str) -> np.ndarray:
    """Enough of a column's cells to tell what it holds."""
    return table.cells[header].to_numpy()[:1000]


def _label_column(table: Table, words: list[str]) -> int:
    """The first column, unless it holds values or row numbers and a later one is named as ids."""
    corner, *others = table.headers
    if corner:
        named = [header for header in words if compact(header) in _LABELS]
        is_label = corner in words or compact(corner) in _LABELS
        return table.headers.index(named[0]) if named and not is_label else 0
    is_index = _side(table).tolist() in (list(range(n, n + len(table))) for n in (0, 1))
    return int(is_index and bool(others) and compact(others[0]) in _LABELS)


def _without_attributes(table: Table, columns: list[str], labels: set[str]) -> list[str]:
    """The columns without those that describe a row's place, or that sum up its other cells."""
    free = [header for header in columns if header not in labels]
    beside = [header for header in free if compact(header) in _OF_PLACES]
    if summaries := [header for header in free if compact(header) in _SUMMARIES]:
        rest = [header for header in columns if header not in (*beside, *summaries)] or columns
        cells = parse_numbers(table.cells[rest].to_numpy()[:1000], table.marks)
        for header in summaries:
            own = parse_numbers(top_cells(table, header), table.marks)
            summary = getattr(np.ma.masked_invalid(cells), _SUMMARIES[compact(header)])(axis=1)
            if np.ma.allclose(own, summary, rtol=0.01):
                beside.append(header)
    if not beside or len(beside) == len(columns):
        return columns
    names = listing(map(repr, beside))
    warn(f"{table.file}: no trips are read from {names}; rename a column if it is a place's")
    not_used(f"{table.file}: {names}, beside the matrix")
    return [header for header in columns if header not in beside]


def _side(table: Table) -> np.ndarray:
    return parse_numbers(table.cells.iloc[:, 0].to_numpy(), Marks.DECIMAL)


def _is_doubtful(table: Table) -> bool:
    """Whether the first column holds numbers, and nothing shows that they are ids."""
    corner, *others = table.headers
    if not corner or not others or compact(corner) in _LABELS | SITES | DESTINATIONS:
        return False
    side, numbers = set(table.cells.iloc[:, 0]), _side(table)
    if np.isnan(numbers).any() or side <= set(others) or set(others) <= side:
        return False
    is_counted = len(numbers) > 1 and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
    has_words = any(_holds_words(table, header) for header in others if header)
    return _is_square(table) or not (is_counted or has_words)


def _lacks_row_labels(table: Table) -> bool:
    """Whether the first column holds trips under an id, as `to_csv(index=False)` leaves it."""
    shapes = {re.sub(r"\d+|^[A-Z]$", "#", header) for header in table.headers}
    return _is_doubtful(table) and (len(shapes) == 1 or _is_square(table))


def _may_be_values(table: Table, columns: list[str]) -> bool:
    """Whether the numbers that are taken for ids are of the size of the values beside them."""
    if not _is_doubtful(table):
        return False
    values = parse_numbers(table.cells[columns].to_numpy()[:1000], table.marks)
    return bool(np.median(_side(table)) <= 3 * values.max(where=np.isfinite(values), initial=0))


def _is_square(table: Table) -> bool:
    """Whether the cells are the trips among the places in the header, each 0 from itself."""
    cells = table.cells.to_numpy()
    return len(cells) == len(table.headers) and not parse_numbers(cells.diagonal()).any()


def _stand_in_labels(table: Table) -> np.ndarray:
    is_square = _is_square(table)
    warn(
        f"{table.file}: its rows have no labels, so they are "
        f"{'taken to be in the order of its columns' if is_square else 'counted from 1'}; "
        f"if the column '{table.headers[0]}' holds their ids, call it id"
    )
    labels = table.headers if is_square else [str(n) for n in range(1, len(table) + 1)]
    return np.array(labels, dtype=object)


def _holds_words(table: Table, header: str) -> bool:
    """Whether a column holds words and no number. Marks for a missing value are no words."""
    cells = top_cells(table, header)
    return any(cells) and all(_WORD.match(cell) for cell in cells if cell)
