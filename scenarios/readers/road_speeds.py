"""How long each road takes: by its own time, its speed, its limit or its class."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from scenarios.errors import InputError, warn
from scenarios.notes import some_rows
from scenarios.readers import road_tags
from scenarios.readers.road_notes import assumed, brief
from scenarios.readers.road_rows import Rows, closed_classes
from scenarios.readers.road_tags import BACKWARD, CLASS_SPEEDS, FASTEST_KMH, FORWARD
from scenarios.readers.road_ways import Ways, tag_column
from scenarios.readers.table import Table
from scenarios.schema.networks import RoadNetwork
from scenarios.units import HOUR, UNITS

_USUAL_KMH = 2, 200  # a speed outside these is more likely a slip


def given(table: Table, stem: str, dimension: str) -> np.ndarray:
    """A column such as `length_m`, or NaN without it."""
    values = table.quantities(stem, dimension)
    return np.full(len(table), np.nan) if values is None else values


def require_unit(table: Table, stem: str, values: np.ndarray, unit: str) -> None:
    """Refuse a column such as `length`, unless another has given the `values`."""
    if table.has(stem) and np.isnan(values).all():
        raise InputError(
            f"{table.file}: column '{stem}' has no unit; rename it, "
            f'or give one as in columns = {{ {stem}_{unit} = "{stem}" }}'
        )


def row_minutes(ways: Ways, rows: Rows, network: RoadNetwork, km: np.ndarray) -> np.ndarray:
    """Minutes as [forward or backward, row]; NaN for a ferry whose time nothing gives."""
    table, is_open = ways.table, rows.directions > 0
    stated = _stated_minutes(ways, rows)
    if network.in_km:
        return np.array([stated, stated])
    measured = given(table, "speed", "speed")
    table.reject(
        is_open & ((measured == 0) | (measured * HOUR > FASTEST_KMH)),
        lambda i: f"its speed is {measured[i] * HOUR:g} km/h; correct it, or remove the road",
    )
    _warn_if_unusual(table, "speed", np.where(is_open, measured, np.nan))
    usual, built_in = _class_speeds(rows.highway, network, closed_classes(ways, network))
    limits = _limits(ways, rows, network)
    limits = np.fmin(limits, usual) if network.maxspeed == "cap" else limits
    speeds = np.where(np.isnan(measured), np.where(np.isnan(limits), usual, limits), measured)
    driven = np.array([rows.directions & way > 0 for way in (FORWARD, BACKWARD)])
    by_speed = driven & np.isnan(stated)
    table.reject(
        (by_speed & np.isnan(speeds)).any(axis=0) & (ways.strict | (rows.highway != "ferry")),
        lambda i: (
            f"road class '{rows.highway[i]}' has no speed; add it to the network's speeds, "
            'or add speeds = { default = "40 km/h" }'
        ),
    )
    minutes = np.where(np.isnan(stated), km / speeds, stated)
    by_class = by_speed & np.isnan(measured) & (speeds == usual)
    if network.maxspeed == "use":
        by_class &= np.isnan(limits)
    is_timed = is_open & ~np.isnan(minutes).all(axis=0)
    guessed = by_class.any(axis=0) & built_in
    _note_class_speeds(table.file, rows.highway, usual, np.where(is_timed, km, 0), guessed)
    _check_units(table.file, km[is_open], stated[is_open])
    return minutes


def _stated_minutes(ways: Ways, rows: Rows) -> np.ndarray:
    minutes, is_ferry = given(ways.table, "time", "time"), rows.highway == "ferry"
    if is_ferry.any() and ways.table.has("duration"):
        crossings = ways.parsed("duration", road_tags.duration)
        minutes = np.where(is_ferry & np.isnan(minutes), crossings, minutes)
    if ways.form == "table":
        require_unit(ways.table, "time", minutes, "min")
    return minutes


def _limits(ways: Ways, rows: Rows, network: RoadNetwork) -> np.ndarray:
    """Posted limits in km a minute, as [forward or backward, row]."""
    table = ways.table

    def posted(tag: str) -> np.ndarray:
        limit = np.full(len(table), np.nan)
        if column := tag_column(table, tag) or (tag == "maxspeed" and tag):
            limit = ways.parsed(column, road_tags.speed_limit) / HOUR
        if any(table.has(f"{tag}_{unit}") for unit in UNITS["speed"]):
            limit = np.where(np.isnan(limit), given(table, tag, "speed"), limit)
            table.reject(limit * HOUR > FASTEST_KMH, lambda _: f"its {tag} is too high; correct it")
        limit = np.where(limit > 0, limit, np.nan)
        _warn_if_unusual(table, tag, np.where(rows.directions > 0, limit, np.nan))
        return limit

    if network.maxspeed == "ignore":
        return np.full((2, len(table)), np.nan)
    sides = np.array([posted("maxspeed:forward"), posted("maxspeed:backward")])
    sides = np.where(np.isnan(sides), posted("maxspeed"), sides)
    either = np.where(rows.sense == BACKWARD, sides[::-1], np.fmin(*sides))
    return np.where(rows.sense == FORWARD, sides, either)


def _class_speeds(
    highway: np.ndarray, network: RoadNetwork, closed: Collection[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Kilometres a minute on each row by its class, and whether that is a built-in speed."""
    own = {road_tags.class_name(name): speed for name, speed in network.speeds.items()}
    kmh = dict.fromkeys(closed, CLASS_SPEEDS["living_street"]) | {"busway": CLASS_SPEEDS["road"]}
    known = {name: speed / HOUR for name, speed in (kmh | CLASS_SPEEDS).items()} | own

    def listed(kind: str) -> str:
        return next((k for k in (kind, kind.removesuffix("_link")) if k in known), "default")

    codes, cells = pd.factorize(highway)
    kinds = [list(map(listed, cell.split("|"))) for cell in cells]
    # The stretches of a merged edge are taken to be equally long.
    speeds = [1 / np.mean([1 / known.get(k, np.nan) for k in along]) for along in kinds]
    built_in = [not own.keys() >= set(along) for along in kinds]
    return np.array(speeds)[codes], np.array(built_in)[codes]


def _note_class_speeds(
    file: str, highway: np.ndarray, usual: np.ndarray, km: np.ndarray, guessed: np.ndarray
) -> None:
    if not (total := np.nansum(km[guessed])):
        return
    roads = pd.DataFrame({"highway": highway, "kmh": usual * HOUR, "km": km})[guessed]
    lengths = roads.groupby(["highway", "kmh"])["km"].sum().sort_values(ascending=False)
    share = max(total / np.nansum(km), 0.01)
    speeds = brief([f"{kind} {kmh:.0f} km/h" for kind, kmh in lengths.index])
    assumed(
        file, f"{share:.0%} of the roads' length is driven at its class's usual speed ({speeds})"
    )


def _warn_if_unusual(table: Table, column: str, speeds: np.ndarray) -> None:
    kmh = speeds * HOUR
    if (odd := (kmh < _USUAL_KMH[0]) | (kmh > _USUAL_KMH[1])).any():
        warn(
            f"{table.file}, {some_rows(table.cells.index[odd])}: a {column} such as "
            f"{kmh[odd][0]:.3g} km/h is unusual on a road; check it and its unit"
        )


def _check_units(file: str, km: np.ndarray, minutes: np.ndarray) -> None:
    if (known := (km > 0) & (minutes > 0)).any():
        kmh = HOUR * km[known].sum() / minutes[known].sum()
        if not _USUAL_KMH[0] <= kmh <= _USUAL_KMH[1]:
            warn(
                f"{file}: the roads' lengths and times give a mean speed of {kmh:,.1f} km/h; "
                "check the units of both"
            )
