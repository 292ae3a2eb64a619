"""Reads a recorded weather series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.clock import Clock
from scenarios.errors import InputError, warn
from scenarios.notes import some_rows
from scenarios.readers.codes import is_code, warn_of_codes
from scenarios.readers.table import Table
from scenarios.readers.times import read_times
from scenarios.units import HOUR, UNITS

_STRONGEST_KN = 190  # above any sustained wind on record


@dataclass(frozen=True, eq=False)
class WeatherSeries:
    """Each row holds until the next. After `period` minutes the series starts again."""

    times: np.ndarray  # elapsed minutes
    wind: np.ndarray
    visibility: np.ndarray
    period: float
    file: str
    clock: Clock  # the run's, completed by what the times show of its zone
    lacks: str | None  # "wind" or "visibility", if the file has only the other
    dated: bool
    stays_utc: bool


def read_weather(table: Table, clock: Clock) -> WeatherSeries:
    """The series in a table. The last row lasts as long as the one before it."""
    when = read_times(table, clock)
    times = when.elapsed
    table.reject(
        np.diff(times, prepend=-np.inf) <= 0,
        lambda _: "its time is not after the previous row's; sort the rows and drop repeats",
    )
    wind, visibility = _wind(table), _visibility(table)
    if wind is None and visibility is None:
        raise InputError(
            f"{table.file}: there is no weather among {', '.join(table.headers[:12])}; add "
            "wind_kn, wind_ms or wind_kmh, or visibility_km or visibility_m"
        )
    lacks = "wind" if wind is None else "visibility" if visibility is None else None
    wind = np.zeros(len(table)) if wind is None else wind
    visibility = np.full(len(table), np.inf) if visibility is None else visibility
    table.reject(
        np.isnan(wind + visibility),
        lambda _: "a cell is empty; fill it in, or drop the row so that the one before holds on",
    )
    _warn_of_holes(table, times)
    last = times[-1] - times[-2] if len(times) > 1 else np.inf
    period = times[-1] - times[0] + last
    about = table.file, when.clock, lacks, when.dated, when.stays_utc
    return WeatherSeries(times, wind, visibility, period, *about)


def _wind(table: Table) -> np.ndarray | None:
    """The wind speeds. In place of a code for a missing one, the last real one holds."""
    wind = table.quantities("wind", "speed", least=-np.inf, means="calm")
    if wind is None or not (found := table.quantity_column("wind", "speed")):
        return None
    (column, size), strongest = found, _STRONGEST_KN * UNITS["speed"]["kn"]
    written = table.numbers(column, np.nan, least=-np.inf)
    impossible = (wind < 0) | (wind > strongest)
    codes = np.isin(written, [value for value in set(written[impossible]) if is_code(value)])
    table.reject(
        impossible & (~codes | codes.all()),
        lambda i: (
            f"{column} is {written[i]:g}, but winds lie between 0 and {strongest / size:.0f}; "
            "correct it, or the unit in the header"
        ),
    )
    if not codes.any():
        warn_of_codes(table, column, factor=2, least=99)
        return wind
    warn(
        f"{table.file}, {some_rows(table.cells.index[codes])}: {column} is {written[codes][0]:g}, "
        "which is taken as a code for a missing value, so the wind before it holds on"
    )
    real = pd.Series(np.where(codes, np.nan, wind)).ffill().bfill().to_numpy()
    return np.where(codes, real, wind)


def _visibility(table: Table) -> np.ndarray | None:
    if found := table.quantity_column("visibility", "distance"):
        warn_of_codes(table, found[0], least=500 / found[1])  # 9999 m is a real report
    return table.quantities("visibility", "distance", means="clear")


def _warn_of_holes(table: Table, times: np.ndarray) -> None:
    """A step far longer than the usual one stretches a single reading over the gap."""
    steps = np.diff(times)
    if len(steps) < 3:
        return
    usual = np.quantile(steps, 0.5, method="lower")
    is_regular = np.isclose(steps, usual, rtol=0.1).mean() > 0.6
    if len(holes := np.flatnonzero(steps > (3 if is_regular else 20) * usual)):
        worst = steps.argmax()
        count = f" (the longest of {len(holes):,})" if len(holes) > 1 else ""
        warn(
            f"{table.file}, row {table.cells.index[worst]}: a hole of {steps[worst] / HOUR:.4g} h "
            f"follows it{count}, where the usual step is {usual / HOUR:.3g} h; this row's weather "
            "holds throughout, so fill the hole or cut the series there"
        )
