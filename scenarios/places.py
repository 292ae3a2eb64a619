"""Sites, hospitals, meeting points and demand points, read from their tables."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from scenarios import limits
from scenarios.errors import suggest, warn
from scenarios.frame import Frame
from scenarios.obstacles import Obstacles
from scenarios.plan import shifts_in
from scenarios.polygons import demand_points, point_counts
from scenarios.readers.codes import warn_of_codes
from scenarios.readers.columns import KNOWN, compact
from scenarios.readers.numbers import Marks, parse_numbers
from scenarios.readers.shapes import read_shapes
from scenarios.readers.table import Table
from scenarios.schema.settings import Settings

_LABEL = re.compile(r"(id|code|(^|_)(no|nr|number|zip|year))\.?$")  # numbers that count nothing
_NO_WEIGHTS = re.compile(r"^time(?!_?zone)|(?<!^pop)_(kg|t)$")
_MAX_FACTOR = 20
_ID_COLUMNS = ("id", "site_id", "station_id", "hospital_id", "code", "name", "objectid", "fid")


@dataclass(frozen=True, eq=False)
class Places:
    """The rows of one file of places. `table` holds all its columns."""

    table: Table
    ids: np.ndarray
    names: np.ndarray
    xy: np.ndarray  # in the frame's plane; NaN without coordinates

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Sites(Places):
    """Where vehicles may stand."""

    capacity: np.ndarray  # vehicles in all; may be infinite
    room: Mapping[str, np.ndarray]  # vehicles of each type; 0 where the site cannot host it
    cost: np.ndarray
    must_open: np.ndarray
    closed: np.ndarray
    turnout_factor: np.ndarray
    shift: Mapping[str, str]  # by id, the shifts of the sites that are staffed part of the time
    new: np.ndarray  # whether it is among `places.new_sites`


@dataclass(frozen=True, eq=False)
class Transfers(Places):
    """Where an ambulance can meet an aircraft."""

    cost: np.ndarray
    must_open: np.ndarray
    closed: np.ndarray


@dataclass(frozen=True, eq=False)
class Hospitals(Places):
    """Where patients go."""

    capabilities: list[tuple[str, ...]]
    bays: np.ndarray  # may be infinite
    helipad: np.ndarray
    airfield: np.ndarray  # position among the transfer points, or -1
    airfield_minutes: np.ndarray  # by road from that airfield


@dataclass(frozen=True, eq=False)
class Demand(Places):
    """Points where incidents arise. Several points stand for one polygon."""

    row: np.ndarray  # each point's position in `table`
    zones: np.ndarray
    weight: np.ndarray
    landing: np.ndarray  # whether a helicopter can land there
    speed_factor: np.ndarray  # of road vehicles on their way there
    outlines: np.ndarray | None  # one geometry for each row of `table`
    at_sea: bool


def id_column(table: Table) -> str:
    """The column that tells places apart: their id, or failing that their name."""
    return next((column for column in _ID_COLUMNS if table.has(column)), "id")


def read_places(table: Table, frame: Frame) -> Places:
    """Places with an id; a polygon is taken at a point inside it."""
    limits.within(len(table), limits.FACILITIES, table.file, "places", "is this the right file?")
    ids, shapes = table.ids(id_column(table)), read_shapes(table, frame.crs)
    xy = np.full((len(table), 2), np.nan)
    if shapes is not None:
        xy = shapely.get_coordinates(shapely.point_on_surface(frame.project(shapes)))
    names = table.text("name", "")
    return Places(table, ids, np.where(names == "", ids, names), xy)


def read_sites(table: Table, frame: Frame, settings: Settings) -> Sites:
    """Sites, with what they can host, how many and at what cost."""
    types = settings.vehicles
    hosted = table.words("vehicles", types, means="any type")
    strange = [next((word for word in words if word not in types), "") for words in hosted]
    table.reject(
        np.array(strange) != "",
        lambda i: f"there is no vehicle type '{strange[i]}'; {suggest(strange[i], types)}",
    )
    status = read_status(table)
    capacity = table.numbers("capacity", np.inf, whole=True)
    room = {}
    for name, vehicle in types.items():
        allowed = np.array([not words or name in words for words in hosted])
        if vehicle.fixed_wing:
            allowed &= table.flags("airfield", False)
        own = table.numbers(f"capacity_{name}", np.nan, whole=True)
        room[name] = np.where(allowed, np.fmin(own, capacity), 0)
    places = read_places(table, frame)
    staffed = (
        zip(places.ids, shifts_in(table, settings.shifts), strict=True) if settings.shifts else ()
    )
    return Sites(
        **vars(places),
        shift={site: names for site, names in staffed if names},
        new=np.zeros(len(table), dtype=bool),
        capacity=capacity,
        room=room,
        turnout_factor=_factors(table, "turnout_factor"),
        cost=table.numbers("cost", 0.0),
        must_open=status == "open",
        closed=status == "closed",
    )


def with_new_sites(sites: Sites, new: Sites) -> Sites:
    """The sites of two files as one. The second's rows are numbered on from the first's."""
    first, second = sites.table, new.table
    second.reject(
        np.isin(new.ids, sites.ids), lambda i: f"id '{new.ids[i]}' is in {first.file}; change it"
    )
    second.mark_used(*filter(KNOWN.__contains__, second.cells.columns))
    columns = {key: first.key(key) or key for key in second.cells.columns if key}
    added = [key for key in columns.values() if key not in first.cells.columns]
    cells = pd.DataFrame("", range(len(second)), [*first.cells.columns, *added], dtype=object)
    for own, key in columns.items():
        cells[key] = second.cells[own].to_numpy()
    rows = np.vstack([first.cells.assign(**dict.fromkeys(added, "")), cells])
    numbers = [*first.cells.index, *(first.cells.index[-1] + 1 + cells.index)]
    table = replace(
        first,
        cells=pd.DataFrame(rows, numbers, cells.columns, dtype=object),
        headers=(*first.headers, *added),
        geometry=None,
        source=first.source.model_copy(update={"columns": _without(first.source.columns, added)}),
        _keys={},
    )
    arrays = {
        name: np.concatenate([own, getattr(new, name)])
        for name, own in vars(sites).items()
        if isinstance(own, np.ndarray)
    }
    arrays["new"][len(sites) :] = True
    room = {name: np.append(own, new.room[name]) for name, own in sites.room.items()}
    return Sites(table=table, room=room, shift={**sites.shift, **new.shift}, **arrays)


def _without(columns: Mapping[str, str], names: list[str]) -> dict[str, str]:
    return {name: header for name, header in columns.items() if name not in names}


def _factors(table: Table, column: str) -> np.ndarray:
    """Factors on a usual time or speed. One far from 1 is a percentage, or the thing itself."""
    if not table.has(column):
        return np.ones(len(table))
    factors = table.numbers(column, 1.0)
    table.reject(
        (factors < 1 / _MAX_FACTOR) | (factors > _MAX_FACTOR),
        lambda i: (
            f"{column} is {factors[i]:g}; give a factor from {1 / _MAX_FACTOR:g} to "
            f"{_MAX_FACTOR}, where 1 is the usual"
        ),
    )
    return factors


def read_transfers(table: Table, frame: Frame) -> Transfers:
    """Transfer points, with what they cost and whether they may be used."""
    status = read_status(table)
    return Transfers(
        **vars(read_places(table, frame)),
        cost=table.numbers("cost", 0.0),
        must_open=status == "open",
        closed=status == "closed",
    )


def read_status(table: Table) -> np.ndarray:
    """Each place's status: optional, open or closed."""
    return table.choice("status", ("optional", "open", "closed"), "optional")


def read_hospitals(table: Table, frame: Frame, transfers: Places | None) -> Hospitals:
    """Hospitals, with their capabilities, handover bays and ways in by air."""
    airfields = [] if transfers is None else transfers.ids[transfers.table.flags("airfield", False)]
    table.lookup("airfield", ["", *airfields], "transfer point marked as airfield", "")
    known = ["", *([] if transfers is None else transfers.ids)]
    return Hospitals(
        **vars(read_places(table, frame)),
        capabilities=table.words("capabilities"),
        bays=table.numbers("bays", np.inf, least=1, whole=True),
        helipad=table.flags("helipad", True),
        airfield=table.lookup("airfield", known, "transfer point", "", means="none") - 1,
        airfield_minutes=table.numbers("airfield_min", 0.0),
    )


def read_demand(
    table: Table, frame: Frame, points_per_polygon: int | None, at_sea: bool, land: Obstacles | None
) -> Demand:
    """Weighted points. At sea, only the part of a polygon that is not `land` counts."""
    column = next((c for c in ("id", "zone_id", "postcode", "zone") if _is_id(table, c)), None)
    ids = table.ids(column) if column else np.arange(1, len(table) + 1).astype(str).astype(object)
    if not column and not table.is_mapped("id"):
        table.assume("id", "the row's position, from 1")
    weight = _weights(table)
    shapes = read_shapes(table, frame.crs)
    row, xy, outlines = np.arange(len(table)), np.full((len(table), 2), np.nan), None
    share = np.ones(len(table))
    if shapes is not None:
        outlines = frame.project(shapes)
        areas = shapely.get_dimensions(outlines) == 2
        outlines[areas] = shapely.make_valid(outlines[areas])
        if at_sea and land is not None:
            outlines[areas] = land.afloat(outlines[areas])
        table.reject(
            areas & (shapely.area(outlines) == 0),
            lambda _: f"the polygon has no area{' on the water' if at_sea else ''}; redraw it",
        )
        count = point_counts(outlines, points_per_polygon)
        limits.within(
            count.sum(), limits.DEMAND_POINTS, table.file, "points", "merge them in cells"
        )
        row = np.repeat(row, count)
        xy, share = demand_points(outlines, count)
    names, zones = table.text("name", ""), table.groups("zone")
    return Demand(
        table=table,
        ids=ids[row],
        names=np.where(names == "", ids, names)[row],
        xy=xy,
        row=row,
        zones=np.where(zones == "", ids, zones)[row],
        weight=weight[row] * share,
        landing=table.flags("landing", True)[row],
        speed_factor=_factors(table, "speed_factor")[row],
        outlines=outlines,
        at_sea=at_sea,
    )


def _is_id(table: Table, column: str) -> bool:
    if not table.has(column):
        return False
    cells = table.peek(column)
    return column == "id" or (all(cells) and len(set(cells)) == len(cells))


def weight_candidates(table: Table) -> list[str]:
    """The headers of the columns of numbers that nothing else reads."""
    used = KNOWN | set(map(compact, table.source.columns.values()))
    found = []
    for key, header in zip(table.cells.columns, table.headers, strict=False):
        if key and compact(key) not in used and not _LABEL.search(key):
            cells = table.cells[key].to_numpy()[:200]
            if (parse_numbers(cells, Marks.DECIMAL) >= 0).sum() > len(cells) / 2:
                found.append(header)
    return found


def _weights(table: Table) -> np.ndarray:
    if table.has("weight"):
        warn_of_codes(table, "weight")
        weights = table.numbers("weight")
        _warn_of_total(table, weights)
        return weights
    # Recorded incidents and relief orders have other numbers, and no weights.
    listed = any(_NO_WEIGHTS.search(key) for key in table.cells)
    if not listed and not table.is_mapped("weight") and (found := weight_candidates(table)):
        warn(
            f"{table.file}: there is no column of weights, so all rows count alike; add columns = "
            f'{{ weight = "{found[0]}" }} if that is it, or {{ weight = "" }} if they should'
        )
    return table.numbers("weight", 1.0, means="equal for all rows")


def _warn_of_total(table: Table, weights: np.ndarray) -> None:
    """Statistics often list the whole region among its parts, and it then draws half the calls."""
    at = int(weights.argmax())
    top, others = weights[at], np.count_nonzero(weights) - 1
    is_named = any("total" in cell.lower() for cell in table.cells.iloc[at])
    is_telling = others > 1 and (is_named or (others > 2 and top > 100 and top % 50 != 0))
    if is_telling and np.isclose(2 * top, weights.sum(), rtol=1e-3):
        warn(
            f"{table.file}, row {table.cells.index[at]}: its weight is the sum of all the others, "
            "so it draws half of the calls; delete it if it is their total"
        )
