"""The rows of a long table as CSV: the bytes that `write_csv` gives, about ten times as fast.

Each column becomes a block of bytes with a row for each cell. Cells are padded to one width with a
byte that UTF-8 never uses, which is taken out once the blocks stand side by side.
"""

import csv
import io
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
import pandas as pd

from reports.storage.csv_files import DECIMALS, guard

_PAD = 0xFF
_ROWS = 8192  # at a time, so that they stay in the processor's cache
_DIGITS = DECIMALS // 2  # that are looked up at once
_BASE = 10**_DIGITS
# Between these, Python writes a rounded number as its decimals without the trailing zeros. Below,
# it uses an exponent. Above, floats lie further apart than the last decimal.
_LEAST, _MOST = 1e-4, 2.0**19


def csv_rows(table: pd.DataFrame) -> Iterator[bytes]:
    """All rows of a table of several columns, without the header."""
    columns = [_prepared(column) for _, column in table.items()]
    for start in range(0, len(table), _ROWS):
        rows = slice(start, start + _ROWS)
        blocks = [_cells(values[rows], labels) for values, labels in columns]
        ends = np.cumsum([block.shape[1] + 1 for block in blocks])
        lines = np.full((len(blocks[0]), ends[-1]), ord(","), np.uint8)
        for block, end in zip(blocks, ends, strict=True):
            lines[:, end - 1 - block.shape[1] : end - 1] = block
        lines[:, -1] = ord("\n")
        yield lines.tobytes().translate(None, bytes([_PAD]))


def _prepared(column: pd.Series) -> tuple[np.ndarray, np.ndarray | None]:
    """A column as numbers, or else as codes with their labels."""
    if column.dtype == np.float64:
        return column.to_numpy(), None
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, labels = column.cat.codes.to_numpy(), column.cat.categories
    elif column.dtype == np.int64 and column.between(0, _BASE**2 - 1).all():
        return column.to_numpy(), None
    else:
        codes, labels = pd.factorize(column)
    used = np.bincount(codes + 1, minlength=len(labels) + 1)[1:] > 0
    cells = (_field(label) if own else b"" for label, own in zip(labels, used, strict=True))
    return codes, _padded([*cells, b""])


def _cells(values: np.ndarray, labels: np.ndarray | None) -> np.ndarray:
    if labels is not None:
        return labels.take(values, axis=0)
    return _floats(values) if values.dtype.kind == "f" else _whole(values)


def _field(label: object) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow([guard(label), ""])
    return line.getvalue()[:-2].encode(errors="replace")


def _padded(cells: Iterable[bytes], width: int = 0) -> np.ndarray:
    cells = list(cells)
    width = max([width, *map(len, cells)])
    joined = b"".join(cell.ljust(width, bytes([_PAD])) for cell in cells)
    return np.frombuffer(joined, np.uint8).reshape(len(cells), width)


@cache
def _digits() -> tuple[np.ndarray, np.ndarray]:
    """Each number under `_BASE` without its leading zeros, and without its trailing ones.

    In both, `_BASE` more gives all its digits, and the last row is a lone zero.
    """
    digits = np.arange(_BASE)[:, None] // 10 ** np.arange(_DIGITS)[::-1] % 10
    full, zero = digits + ord("0"), _padded([b"0"], _DIGITS)
    leading, trailing = digits.cumsum(axis=1) == 0, digits[:, ::-1].cumsum(axis=1)[:, ::-1] == 0
    left, right = (
        np.vstack([np.where(own, _PAD, full), full, zero]) for own in (leading, trailing)
    )
    return left.astype(np.uint8), right.astype(np.uint8)


def _whole(numbers: np.ndarray) -> np.ndarray:
    high, low = np.divmod(numbers, _BASE)
    last = _digits()[0].take(np.where(numbers, low + _BASE * (high > 0), -1), axis=0)
    return np.hstack([_digits()[0].take(high, axis=0), last]) if high.any() else last


def _floats(values: np.ndarray) -> np.ndarray:
    if (missing := np.isnan(values)).all():
        return np.empty((len(values), 0), np.uint8)
    values = values.round(DECIMALS)
    usual = (values >= _LEAST) & (values < _MOST) | (values == 0) & ~np.signbit(values)
    scaled = np.where(usual, values, 0)
    whole = scaled.astype(np.int64)
    decimals = np.rint((scaled - whole) * _BASE**2).astype(np.int64)
    high, low = np.divmod(decimals, _BASE)
    first = _digits()[1].take(np.where(decimals, high + _BASE * (low > 0), -1), axis=0)
    point = np.full((len(values), 1), ord("."), np.uint8)
    cells = np.hstack([_whole(whole), point, first, _digits()[1].take(low, axis=0)])
    cells[missing] = _PAD
    if (odd := ~(usual | missing)).any():
        written = _padded((repr(value).encode() for value in values[odd].tolist()), cells.shape[1])
        cells = np.pad(
            cells, [(0, 0), (0, written.shape[1] - cells.shape[1])], constant_values=_PAD
        )
        cells[odd] = written
    return cells
