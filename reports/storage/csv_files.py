"""ResultData tables as CSV that a spreadsheet opens safely, and back."""

import re
from pathlib import Path
from typing import BinaryIO

import pandas as pd

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
DECIMALS = 10


def guard(text: object) -> object:
    """An apostrophe in front keeps a spreadsheet from running text as a formula."""
    risky = isinstance(text, str) and _FORMULA.match(text) and not _NUMBER.fullmatch(text)
    return f"'{text}" if risky else text


def unguard(text: str) -> str:
    """The text that `guard` was given."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def text_columns(table: pd.DataFrame) -> list[str]:
    """The columns that must be read back as text, so that an id such as 007 stays as it is."""
    return [str(name) for name, dtype in table.dtypes.items() if dtype.kind not in "biuf"]


def as_written(table: pd.DataFrame) -> pd.DataFrame:
    """The table with the figures that its file would hold."""
    return table.round(DECIMALS)


def write_csv(table: pd.DataFrame, stream: BinaryIO) -> None:
    """Write a table as UTF-8."""
    safe = as_written(table)
    for name in text_columns(table):
        changes = {cell: guard(cell) for cell in table[name].dropna().unique()}
        if any(cell is not guarded for cell, guarded in changes.items()):
            safe[name] = table[name].astype(object).map(changes)
    safe.rename(columns=guard).to_csv(stream, index=False, lineterminator="\n", errors="replace")


def read_csv(path: Path, text: list[str]) -> pd.DataFrame:
    """Read what `write_csv` wrote."""
    types = dict.fromkeys(map(guard, text), object)
    table = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""])
    table = table.rename(columns=unguard)
    for name in text:
        table[name] = table[name].map(unguard, na_action="ignore")
    return table
