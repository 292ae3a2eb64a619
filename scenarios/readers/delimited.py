"""Splits CSV and TSV text into rows."""

import csv
import gc
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from scenarios import limits
from scenarios.errors import InputError
from scenarios.readers.cells import FEWER_CELLS, Rows

_SEPARATORS = "\t;,|"  # in a tie, commas are more likely to be decimal than the others
_SAMPLE = 60  # rows
_SPACED_NUMBERS = re.compile(r"[-+.\deE \r\n]+")  # as numpy.savetxt writes a matrix
_FENCE = re.compile(r"\A\s*```\w*[ \t]*(?=[\r\n])|(?<=[\r\n])```\s*\Z")

csv.field_size_limit(2**30)  # a polygon in one cell


def split_rows(text: str, path: Path, separator: str | None) -> tuple[Rows, str]:
    """The rows of a text file, and its separator."""
    text = text.replace("\0", "")
    if text.lstrip()[:3] == "```":
        text = _FENCE.sub("", text)
    if match := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
        separator, text = separator or match[1], text[match.end() :]
    if not separator and _SPACED_NUMBERS.fullmatch(text[:100_000]) and " " in text.strip():
        text, separator = re.sub(r"(?m)(?<=\S) +(?=\S)", ",", text), ","
    separator = separator or max(_SEPARATORS, key=lambda mark: _regularity(text[:500_000], mark))
    limits.within(
        text.count(separator) + text.count("\n"), limits.CELLS, path, "cells", FEWER_CELLS
    )
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: Rows = {}
    number = 1
    with _without_collection():
        for row in reader:
            cells = list(map(str.strip, row))
            if any(cells):
                rows[number] = cells
            if reader.line_num > number or (lines.tell() == len(text) and "\n" in "".join(row)):
                _check_quotes(row, separator, f"{path}, row {number}")
            number = reader.line_num + 1
    return rows, separator


@contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would go through a large file's rows again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _check_quotes(row: list[str], separator: str, where: str) -> None:
    """A cell may hold a line break, but one that holds whole rows has lost its closing quote."""
    for cell in row:
        lines = re.split(r"\r\n|\r|\n", cell)
        rows = len(lines) > 1 and all(separator in line for line in lines[1:-1] or lines[:1])
        if rows and cell.count(separator) >= len(row) - 1 and "(" not in lines[0]:
            raise InputError(f"{where}: a quote opens and runs on into the next rows; close it")


def _regularity(text: str, separator: str) -> tuple[bool, int]:
    """Whether most rows split into the same number of cells, and how many rows do."""
    widths: Counter[int] = Counter()
    with suppress(csv.Error):
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
        widths.update(len(row) for row in islice(filter(any, reader), _SAMPLE) if len(row) > 1)
    rows = max(widths.values(), default=0)
    return rows > 0, widths.total() + rows
