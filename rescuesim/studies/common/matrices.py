"""The matrix and the weights that `solve` takes in place of a scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.notes import assume
from scenarios.readers.files import read_table
from scenarios.readers.matrix import note_gaps, read_matrix, warn_of_coded_trips
from scenarios.sources import TableLike, given_file

Weights: TypeAlias = TableLike | pd.Series | Mapping[Any, float]


def matrix_and_weights(
    matrix: TableLike, weights: Weights | None
) -> tuple[str, pd.DataFrame, np.ndarray]:
    """The matrix's name; its cells, infinite where there is no route; and each row's weight."""
    where, given = ("", None) if weights is None else _weights(weights)
    if isinstance(matrix, np.ndarray) or (isinstance(matrix, pd.DataFrame) and _is_wide(matrix)):
        name, table = "matrix", _labelled(pd.DataFrame(matrix))
    else:
        with given_file("matrix", matrix) as source:
            points = () if given is None else given.index
            table = read_matrix(source, Path(), sites_in_columns=True, points=points)
            name = Path(source.file).name
    if given is None:
        assume("no weights are given, so every demand point counts 1")
        return name, table, np.ones(len(table))
    return name, table, _for_rows(where, given, table.index)


def _is_wide(table: pd.DataFrame) -> bool:
    """Whether the index holds the points, rather than a column as in a file."""
    if not isinstance(table.index, pd.RangeIndex) and not pd.api.types.is_integer_dtype(
        table.index
    ):
        return True
    headers = {str(header).strip().lower() for header in table.columns}
    labels = {"from", "origin", "source", "site", "demand", "point", "zone", "id"}
    return not headers & labels and all(
        dtype.kind in "biuf" for dtype in table.infer_objects().dtypes[:1]
    )


def _labelled(matrix: pd.DataFrame) -> pd.DataFrame:
    table = matrix.rename(index=str, columns=str)
    if table.empty or table.index.has_duplicates or table.columns.has_duplicates:
        raise InputError("matrix: give at least one row and one column, each with its own label")
    try:
        table = table.astype(float).fillna(np.inf)
    except (TypeError, ValueError) as error:
        raise InputError(f"matrix: {error}; put the points' labels in the index") from None
    if (table < 0).any(axis=None):
        raise InputError("matrix: a cell is negative; use NaN where there is no route")
    warn_of_coded_trips("matrix", table.to_numpy())
    note_gaps("matrix", np.isinf(table.to_numpy()))
    return table


def _weights(weights: Weights) -> tuple[str, pd.Series]:
    """Where the weights come from, and each by its point's id."""
    if isinstance(weights, pd.Series) or (
        isinstance(weights, Mapping)
        and not {"file", "data"} & {*weights}
        and all(map(np.isscalar, weights.values()))
    ):
        return "weights", pd.to_numeric(pd.Series(weights).rename(index=str), errors="coerce")
    with given_file("weights", weights) as source:
        table = read_table(source, Path())
        return table.file, pd.Series(table.numbers("weight"), table.ids())


def _for_rows(where: str, given: pd.Series, points: pd.Index) -> np.ndarray:
    if len(odd := points.symmetric_difference(given.index)) or given.index.has_duplicates:
        point = odd[0] if len(odd) else given.index[given.index.duplicated()][0]
        raise InputError(
            f"{where}: '{point}' does not match; give one weight for each row of the matrix"
        )
    if not (given.between(0, np.inf, "left").all() and given.any()):
        raise InputError(f"{where}: each must be a number of at least 0, and not all 0")
    return given[points].to_numpy(float)
