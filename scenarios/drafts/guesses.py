"""Works out how to read an unfamiliar file. Each guess becomes a key that the user can see."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from scenarios.errors import InputError
from scenarios.readers.dates import ORDERS, parse_date, split_moment
from scenarios.readers.files import LONLAT, read_table
from scenarios.readers.shapes import find_shapes
from scenarios.readers.table import Table
from scenarios.schema.base import Source
from scenarios.sources import TableLike, as_source

_AXES = {"x": "x", "easting": "x", "y": "y", "northing": "y", "lat": "lat", "latitude": "lat"}
_AXES |= dict.fromkeys(("lon", "long", "lng", "longitude"), "lon")
_OTHER_DATES = {"dob", "birth", "birthdate", "born", "updated", "modified", "exported"}
_SCENE = {"dest", "destination", "incident", "scene", "call", "casualty", "event", "pickup"}


def absolute_source(role: str, given: TableLike) -> Source:
    """A file with its options, under its absolute path, or a table given in place of one."""
    source = as_source(role, given)
    if source.data is not None:
        return source
    return source.model_copy(update={"file": str(Path(source.file).resolve())})


def words(header: str) -> list[str]:
    """The words of a header, such as `DateOfLaunch`."""
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())


def located_table(source: Source, crs: str | None) -> Table:
    """A table whose source says where its positions are, and in what system."""
    table = read_table(source, Path())
    shapes = find_shapes(table, crs)[0]
    if shapes is None:
        table = table.with_columns(**_coordinate_headers(table))
        shapes = find_shapes(table, crs)[0]
    assert shapes is not None
    if shapes.crs is not None:
        return table
    x, y = np.abs(shapely.get_coordinates(shapes.geometry)).T
    if np.quantile(x, 0.9) > 360 or np.quantile(y, 0.9) > 90:
        raise InputError(
            f"{table.file}: its x and y are in an unknown system; give it with the option crs, "
            "such as EPSG:28992, or m for a flat plane"
        )
    return replace(table, crs=LONLAT, source=table.source.model_copy(update={"crs": LONLAT}))


def _coordinate_headers(table: Table) -> dict[str, str]:
    """A pair of headers that differ only in their axis, such as `X_dest` and `Y_dest`."""
    groups: dict[tuple[str, ...], dict[str, str]] = {}
    for header in table.headers:
        axis = next((word for word in words(header) if word in _AXES), None)
        if axis:
            rest = tuple(word for word in words(header) if word != axis)
            groups.setdefault(rest, {})[_AXES[axis]] = header
    pairs = {
        rest: {axis: found[axis] for axis in axes}
        for rest, found in groups.items()
        for axes in (("x", "y"), ("lat", "lon"))
        if set(axes) <= set(found)
    }
    likely = [pair for rest, pair in pairs.items() if _SCENE & set(rest) or len(pairs) == 1]
    if len(likely) != 1:
        raise InputError(
            f"{table.file}: it is unclear which of {', '.join(table.headers[:20])} hold the "
            'positions; name them with columns = { lat = "…", lon = "…" }'
        )
    return likely[0]


def time_header(table: Table) -> str | None:
    """The header of a list of incidents' times: the first with dates of the incidents."""
    for key, header in zip(table.cells.columns, table.headers, strict=True):
        if _OTHER_DATES & set(words(header)):
            continue
        if key and any(is_date(cell) for cell in table.cells[key].to_numpy()[:20]):
            return header
    return None


def is_date(cell: str) -> bool:
    """Whether a cell starts with a date, in any order of day, month and year."""
    for order in ORDERS:
        with suppress(ValueError):
            parse_date(split_moment(cell)[0], order)
            return not cell.isdigit()
    return False
