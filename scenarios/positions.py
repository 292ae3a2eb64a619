"""Catches positions that are on the globe but in the wrong place, by comparing the files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from scenarios.errors import Problems, warn
from scenarios.frame import on_ellipsoid, to_lonlat
from scenarios.readers.shapes import Shapes
from scenarios.readers.table import Table

_FAR = 150.0  # km from every other file's places
_ALONE = 300.0  # km from every other place
_ELSEWHERE = 1000.0  # km between a whole file and the others


def check_positions(files: Sequence[tuple[Table, Shapes | None]]) -> None:
    """Raise for rows whose axes are swapped, and warn of those that lie far from all others."""
    located = {t.file: (t, s) for t, s in files if s and s.crs not in (None, "km", "m")}
    space = {file: _in_space(shapes, False) for file, (_, shapes) in located.items()}
    problems = Problems()
    for file, (table, shapes) in located.items():
        others = [points for name, points in space.items() if name != file]
        if others:
            with problems:
                names = ", ".join(Path(name).name for name in space if name != file)
                _check_file(table, shapes, space[file], KDTree(np.vstack(others)), names)
    problems.raise_any()


def _in_space(shapes: Shapes, swapped: bool) -> np.ndarray:
    lonlat = to_lonlat(shapes, swapped=swapped)
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(lonlat[:, 1:]) <= 90, on_ellipsoid(lonlat), 1e6)


def _check_file(table: Table, shapes: Shapes, own: np.ndarray, others: KDTree, names: str) -> None:
    gap = others.query(own)[0]
    if gap.max() < _FAR:
        return
    gap_if_swapped = others.query(_in_space(shapes, True))[0]
    swapped = (gap > _FAR) & (gap_if_swapped < np.minimum(gap / 10, _FAR))
    if swapped.all():
        table.reject(
            np.arange(len(table)) == 0,
            lambda _: (
                f"it lies {gap[0]:,.0f} km from {names}, and every row would lie beside them with "
                "its two coordinates swapped; swap the columns in whichever file has them wrong"
            ),
        )
    table.reject(
        swapped,
        lambda i: f"it lies {gap[i]:,.0f} km from {names}; its two coordinates look swapped",
    )
    usual = np.median(gap)
    alone = np.flatnonzero(gap > (_ELSEWHERE if usual > _ELSEWHERE else max(_ALONE, 20 * usual)))
    if len(alone):
        more = f" (and {len(alone) - 1:,} more rows)" if len(alone) > 1 else ""
        warn(
            f"{table.file}, row {table.cells.index[alone[0]]}{more}: it lies over "
            f"{gap[alone[0]]:,.0f} km from {names}; check its signs and its crs"
        )
