"""A table that is too long to hold. It is made part by part while it is written."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import BinaryIO, Literal

import pandas as pd

from reports.storage.csv_files import text_columns, write_csv
from reports.storage.csv_rows import csv_rows
from scenarios.errors import InputError
from scenarios.imports import import_quickly, install_command


@dataclass(frozen=True)
class Stream:
    """`parts` gives at least one table, and all have the same columns."""

    parts: Callable[[], Iterator[pd.DataFrame]]
    format: Literal["csv", "parquet"]

    def text_columns(self) -> list[str]:
        """The columns that must be read back as text."""
        return text_columns(next(self.parts()))

    def write(self, file: BinaryIO) -> None:
        """Write all the parts as one table."""
        if self.format == "parquet":
            return self._write_parquet(file)
        for number, part in enumerate(self.parts()):
            if not number:
                write_csv(part[:0], file)
            file.writelines(csv_rows(part))

    def _write_parquet(self, file: BinaryIO) -> None:
        parquet, arrow = parquet_module("writing Parquet"), import_quickly("pyarrow")
        first = next(self.parts())
        text, schema = text_columns(first), arrow.Schema.from_pandas(first, preserve_index=False)
        for name in text:  # or each part's labels would decide its type
            labels = arrow.field(name, arrow.dictionary(arrow.int32(), arrow.string()))
            schema = schema.set(schema.get_field_index(name), labels)
        with parquet.ParquetWriter(file, schema, use_dictionary=text) as writer:
            for part in self.parts():
                part = part.astype(dict.fromkeys(text, "category"))
                writer.write_table(arrow.Table.from_pandas(part, schema, False, nthreads=1))


def parquet_module(purpose: str) -> ModuleType:
    """`pyarrow.parquet`, or an error that says how to install it."""
    try:
        return import_quickly("pyarrow.parquet")
    except ImportError:
        raise InputError(f"{purpose} needs pyarrow; run {install_command('parquet')}") from None


def read_parquet(path: Path) -> pd.DataFrame:
    """Read what a `Stream` wrote."""
    with path.open("rb") as file:
        return parquet_module(f"{path}: reading it").read_table(file).to_pandas()
