"""Reads a recorded weather series."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scenarios.clock import Clock
from scenarios.errors import InputError, warn
from scenarios.notes import some_rows
from scenarios.readers.codes import is_code, warn_of_codes
from scenarios.readers.table import Table
from scenarios.readers.times import read_times
from scenarios.units import HOUR, UNITS

STRONGEST_WIND = 190 * UNITS["speed"]["kn"]  # above any sustained wind on record
_GALE = 45 * UNITS["speed"]["kn"]  # no coast's typical wind, over a long series
_LONG_SERIES = 100  # rows; a shorter one may be of a single storm
_WITHOUT = {"wind": "calm", "visibility": "clear"}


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
    when = read_times(table, clock, distinct=True)
    if len(table) > 2 and when.dated and (np.diff(when.elapsed) < 0).mean() > 0.9:  # newest first
        table = replace(table, cells=table.cells[::-1])
        when = read_times(table, clock, distinct=True)
    times = when.elapsed
    table.reject(
        np.diff(times, prepend=-np.inf) <= 0,
        lambda _: "its time is not after the previous row's; sort the rows and drop repeats",
    )
    wind, visibility = (
        _held_over_gaps(table, times, name, read(table))
        for name, read in (("wind", _wind), ("visibility", _visibility))
    )
    if wind is None and visibility is None:
        raise InputError(
            f"{table.file}: there is no weather among {', '.join(table.headers[:12])}; add "
            "wind_kn, wind_ms or wind_kmh, or visibility_km or visibility_m"
        )
    lacks = "wind" if wind is None else "visibility" if visibility is None else None
    wind = np.zeros(len(table)) if wind is None else wind
    visibility = np.full(len(table), np.inf) if visibility is None else visibility
    _warn_of_holes(table, times, "weather", np.ones(len(table), dtype=bool))
    last = times[-1] - times[-2] if len(times) > 1 else np.inf
    period = times[-1] - times[0] + last
    about = table.file, when.clock, lacks, when.dated, when.stays_utc
    return WeatherSeries(times, wind, visibility, period, *about)


def _held_over_gaps(
    table: Table, times: np.ndarray, name: str, values: np.ndarray | None
) -> np.ndarray | None:
    """The values, with the last reading in place of each missing one. None if there is none."""
    if values is None or np.isnan(values).all():
        if values is not None:
            table.assume(name, _WITHOUT[name])
        return None
    gaps = np.isnan(values)
    table.assume(name, "the reading before" + ", or else the next" * bool(gaps[0]), gaps)
    if gaps.any():
        _warn_of_holes(table, times, name, ~gaps)
    return pd.Series(values).ffill().bfill().to_numpy()


def _wind(table: Table) -> np.ndarray | None:
    """The wind speeds, which are NaN where a cell is empty or holds a code for a missing one."""
    if not (found := table.quantity_column("wind", "speed")):
        return table.quantities("wind", "speed", means=_WITHOUT["wind"])
    (column, size), strongest = found, STRONGEST_WIND
    written = table.numbers(column, np.nan, least=-np.inf)
    wind = written * size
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
    read = written[~codes & ~np.isnan(written)]
    if len(read) >= _LONG_SERIES and np.median(read) * size > _GALE:
        warn(f"{table.file}: its typical {column} is {np.median(read):g}; is it in tenths?")
    return _without_codes(table, column, written, codes) * size


def _without_codes(table: Table, column: str, values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    if codes.any():
        warn(
            f"{table.file}, {some_rows(table.cells.index[codes])}: {column} is "
            f"{values[codes][0]:g}, which is taken as a code for a missing value, so the reading "
            "before it holds on"
        )
    return np.where(codes, np.nan, values)


def _visibility(table: Table) -> np.ndarray | None:
    if not (found := table.quantity_column("visibility", "distance")):
        return table.quantities("visibility", "distance", means=_WITHOUT["visibility"])
    column, size = found
    warn_of_codes(table, column, least=500 / size)  # 9999 m is a real report
    written = table.numbers(column, np.nan, least=-np.inf)
    codes = np.isin(written, [value for value in set(written[written < 0]) if is_code(value)])
    table.reject((written < 0) & ~codes, lambda _: f"{column} is negative; correct it")
    if (read := written[written > 0] * size).size and not 0.05 < np.median(read) < 300:
        warn(f"{table.file}: its typical visibility is {np.median(read):,g} km; check the unit")
    if len(table) >= _LONG_SERIES and (zeros := (written == 0).sum()) > len(table) / 5:
        warn(
            f"{table.file}: {column} is 0 in {zeros:,} rows, which is read as dense fog; leave a "
            "cell empty where there is no reading"
        )
    return _without_codes(table, column, written, codes) * size


def _warn_of_holes(table: Table, times: np.ndarray, name: str, read: np.ndarray) -> None:
    """A step far longer than the usual one stretches a single reading over the gap."""
    steps = np.diff(times)
    if len(steps) < 3:
        return
    usual = np.quantile(steps, 0.5, method="lower")
    is_regular = np.isclose(steps, usual, rtol=0.1).mean() > 0.6
    rows = np.unique([0, *np.flatnonzero(read), len(times) - 1])  # a hole may lie at either end
    spans = np.diff(times[rows])
    if len(holes := np.flatnonzero(spans > (3 if is_regular else 20) * usual)):
        count = f" (the longest of {len(holes):,})" if len(holes) > 1 else ""
        warn(
            f"{table.file}, row {table.cells.index[rows[spans.argmax()]]}: a hole of "
            f"{spans.max() / HOUR:.4g} h in the {name} follows it{count}, where the usual step is "
            f"{usual / HOUR:.3g} h; one reading holds throughout, so fill the hole or cut the "
            "series there"
        )
