"""Which rows of a log belong to the same call."""

import numpy as np
import pandas as pd
import shapely

from scenarios.errors import warn
from scenarios.readers.shapes import Shapes, parse_crs
from scenarios.units import DAY, HOUR

_LONGEST = 2 * HOUR  # between the times that one call's rows give for it
_WIDEST = 1.0  # km between their positions
_TOGETHER = 2.0  # minutes within which several units are sent to one call
_ROUNDED = r"\d([.,]\d+)?[eE]\+\d+"


def number_calls(rows: pd.DataFrame, shapes: Shapes, step: float) -> pd.Series:
    """Each row's call: by its id where that can be believed, and else by its time and place.

    `step` is the number of minutes to which the times of the calls are rounded.
    """
    rows = rows[["call", "unit", "received", "timed"]].assign(**_kilometres(shapes))
    by_id = _by_id(rows[rows["call"] != ""], shapes.file)
    by_place = _by_place(rows.drop(by_id.index), step)
    if merged := int(by_place.duplicated().sum()):
        warn(
            f"{shapes.file}: {merged:,} rows without a usable call id have the time and place of "
            "another, and are taken as further units sent to that call; if a column holds the "
            "calls' ids, name it with --read log.columns.call=HEADER"
        )
    return pd.concat([by_id, by_place + len(rows)]).reindex(rows.index).astype(int)


def _kilometres(shapes: Shapes) -> dict[str, np.ndarray]:
    """Rough positions, which serve only to tell near from far."""
    x, y = shapely.bounds(shapes.geometry)[:, :2].T
    if shapes.crs not in (None, "km", "m") and parse_crs(str(shapes.crs), "").is_geographic:
        middle = np.nan_to_num(pd.Series(y).median())
        return {"x": 111 * x * np.cos(np.radians(middle)), "y": 111 * y}
    scale = 1 if shapes.crs == "km" else 0.001
    return {"x": x * scale, "y": y * scale}


def _by_id(rows: pd.DataFrame, file: str) -> pd.Series:
    """The calls of the rows whose ids hold together."""
    rows = rows.sort_values(["call", "received"])
    # Some services use their call numbers afresh each day or year.
    call = (~rows["call"].duplicated() | (rows["received"].diff() > DAY / 2)).cumsum()
    groups = rows[["received", "x", "y"]].groupby(call)
    spread = groups.transform("max") - groups.transform("min")
    # Units of one call may be given different addresses, but then they share its time.
    at_once = (spread["received"] == 0) & rows["timed"]
    apart = (np.hypot(spread["x"], spread["y"]) > _WIDEST) & ~at_once
    broken = apart | (spread["received"] > _LONGEST)
    if call[broken].nunique() > max(call[call.duplicated()].nunique() / 2, 5):
        broken[:] = True  # the others that are shared hold together only by chance
    broken |= rows["call"].str.fullmatch(_ROUNDED).astype(bool)
    if len(shared := rows["call"][broken & call.duplicated(keep=False)]):
        warn(
            f"{file}: {len(shared):,} rows share call ids such as '{shared.mode()[0]}' with rows "
            "that are hours or kilometres away, so their calls are told apart by time and place; "
            "if a spreadsheet rounded the ids, export them as text"
        )
    return call[~broken]


def _by_place(rows: pd.DataFrame, step: float) -> pd.Series:
    rows = rows.sort_values(["x", "y", "received"])
    here = (rows[["x", "y"]].diff() == 0).all(axis=1) & rows["timed"]
    gap = rows["received"].diff().where(here)
    named = rows["unit"] != ""
    same = (gap == 0) & (named | (step <= 1))
    # Each unit may have its own time. Where many calls share an address, chance explains those.
    soon = named & (gap > 0) & (gap <= _TOGETHER) & (rows["unit"] != rows["unit"].shift())
    by_chance = gap.between(5 * _TOGETHER, 10 * _TOGETHER, inclusive="right").sum() / 5
    if soon.sum() > 3 * by_chance + 5:
        same |= soon
    return (~same).cumsum()
