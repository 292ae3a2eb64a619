"""Roads as their file lists them: the one form that every kind of road file is read into."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import shapely

from scenarios.errors import warn
from scenarios.frame import Frame
from scenarios.readers.columns import column_key
from scenarios.readers.shapes import Shapes
from scenarios.readers.table import Table
from scenarios.schema.base import Source


@dataclass(frozen=True)
class Restriction:
    """After the nodes of `path`, a vehicle may not go on to the `exits`, or `only` to them."""

    path: tuple[int, ...]
    exits: tuple[int, ...]
    only: bool


@dataclass(frozen=True, eq=False)
class Ways:
    """Roads as runs of vertices. Each row of `table` has one run or several."""

    form: Literal["osm", "graph", "layer", "table"]
    table: Table
    ids: np.ndarray  # [node]
    xy: np.ndarray  # [node], in the frame's plane; NaN if unknown
    node: np.ndarray  # [vertex]
    run: np.ndarray  # [vertex]
    row: np.ndarray  # [vertex]: its position in the table
    directed: bool | None = None  # whether each direction has its own row; None if unknown
    barriers: Collection[int] = ()  # nodes that cannot be passed
    restrictions: Collection[Restriction] = ()
    other_tags: Counter[str] = field(default_factory=Counter)  # left out of `table`

    @property
    def strict(self) -> bool:
        """Whether the user can be asked to correct a tag."""
        return self.form in ("layer", "table")

    def parsed(self, column: str, parse: Callable[[str], float]) -> np.ndarray:
        """A parsed column. In public map data, an unknown value counts as none."""
        table, unknown = self.table, []
        if self.strict:
            return table.parsed(column, parse, "")

        def lenient(cell: str) -> float:
            try:
                return parse(cell)
            except ValueError:
                unknown.append(cell)
                return np.nan

        values = table.parsed(column, lenient, "")
        if unknown:
            count = pd.Index(table.text(column, "")).isin(unknown).sum()
            warn(
                f"{table.file}: an unknown {column}, such as '{min(unknown)}', is passed over on "
                f"{count:,} of the roads; correct it"
            )
        return values


def tag_column(table: Table, tag: str) -> str | None:
    """The column that holds a tag. GIS programs write `oneway:bus` as `oneway_bus`."""
    return next((name for name in (tag, tag.replace(":", "_")) if table.has(name)), None)


def tag_cells(table: Table, tag: str) -> np.ndarray:
    """A tag's value in each row, or an empty text."""
    column = tag_column(table, tag)
    return table.text(column, "") if column else np.full(len(table), "", dtype=object)


def tag_table(
    path: Path, rows: list[dict[str, Any]], index: Collection[int], source: Source
) -> Table:
    """The table of some ways' or nodes' tags."""
    cells = pd.DataFrame(rows, index=list(index), dtype=object).fillna("")
    cells = cells.loc[:, ~cells.columns.map(column_key).duplicated()]
    return Table(str(path), cells.rename(columns=column_key), tuple(cells.columns), source=source)


def in_plane(points: np.ndarray, crs: str | None, file: str, frame: Frame) -> np.ndarray:
    """Coordinates in the frame's plane."""
    if not len(points):
        return points
    return shapely.get_coordinates(frame.project(Shapes(file, shapely.points(points), crs)))
