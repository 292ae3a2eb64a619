"""Catches positions that are on the globe but in the wrong place, by comparing the files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import KDTree

from scenarios.errors import Problems, warn
from scenarios.frame import on_ellipsoid, to_lonlat
from scenarios.notes import some_rows
from scenarios.readers.shapes import Shapes
from scenarios.readers.table import Table

_FAR = 150.0  # km from every other file's places
_ALONE = 300.0  # km from every other place
_ELSEWHERE = 1000.0  # km between a whole file and the others


def check_positions(files: Sequence[tuple[Table, Shapes | None]], *, skip: int = 0) -> None:
    """Raise for rows whose axes are swapped, and warn of those that lie far from all others.

    The first `skip` files have been checked already, and serve only for comparison.
    """
    checked = {table.label for table, _ in files[:skip]}
    located = {t.label: (t, s) for t, s in files if s and s.crs not in (None, "km", "m")}
    space = {file: _in_space(shapes, False) for file, (_, shapes) in located.items()}
    problems = Problems()
    for file, (table, shapes) in located.items():
        others = [points for name, points in space.items() if name != file]
        if others and file not in checked:
            with problems:
                names = ", ".join(Path(name).name for name in space if name != file)
                if _check_file(table, shapes, space[file], KDTree(np.vstack(others)), names):
                    checked.add(file)
    problems.raise_any()
    if not located:
        located = {t.label: (t, s) for t, s in files if s and s.crs}
        space = {file: _in_plane(shapes) for file, (_, shapes) in located.items()}
    if space and (bulk := _bulk(np.vstack(list(space.values())))):
        for file in (file for file in located if file not in checked):
            _check_against_bulk(*located[file], space[file], bulk)


def _bulk(points: np.ndarray) -> KDTree | None:
    """The places that lie together; None if all do."""
    distance = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    inside = distance <= max(_ALONE, 20 * np.median(distance))
    return None if inside.all() else KDTree(points[inside])


def _check_against_bulk(table: Table, shapes: Shapes, own: np.ndarray, bulk: KDTree) -> None:
    """Stray places in several files vouch for each other, but not when set against all places."""
    gap = bulk.query(own)[0]
    mended = np.full(len(own), np.inf)
    if shapes.crs not in ("km", "m"):  # with a sign changed
        mirrors = (own * signs for signs in ((1, -1, 1), (1, 1, -1), (1, -1, -1)))
        mended = np.min([bulk.query(mirror)[0] for mirror in mirrors], axis=0)
    is_slip = (gap > _ALONE) & (mended < np.minimum(gap / 10, _FAR))
    if len(far := np.flatnonzero(is_slip | (gap > _ELSEWHERE))):
        remedy = "check its coordinates"
        if is_slip[far[0]]:
            remedy = "it would lie among them with a sign changed, so check its signs"
        warn(
            f"{table.file}, {some_rows(table.cells.index[far])}: it lies over "
            f"{gap[far].min():,.0f} km from most places; {remedy}"
        )


def _in_plane(shapes: Shapes) -> np.ndarray:
    bounds = shapely.bounds(shapes.geometry)
    return (bounds[:, :2] + bounds[:, 2:]) / (2000 if shapes.crs == "m" else 2)


def _in_space(shapes: Shapes, swapped: bool) -> np.ndarray:
    lonlat = to_lonlat(shapes, swapped=swapped)
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(lonlat[:, 1:]) <= 90, on_ellipsoid(lonlat), 1e6)


def _check_file(table: Table, shapes: Shapes, own: np.ndarray, others: KDTree, names: str) -> bool:
    """Compare one file with the others. Returns whether that drew a warning."""
    gap = others.query(own)[0]
    if gap.max() < _FAR:
        return False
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
    return bool(len(alone))
