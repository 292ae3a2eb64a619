"""Finds times in a trace that are valid, but unlikely to be what was recorded."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from scenarios.notes import some_rows
from scenarios.plausibility import weather_matters
from scenarios.readers.table import Table
from scenarios.readers.times import Times
from scenarios.scenario import Scenario
from scenarios.units import DAY, HOUR, WEEK

# A typical duration is doubted only above these, however short the scenario's own is.
_LONG = {"dispatch_delay": 30.0, "on_scene": 4 * HOUR, "handover": 4 * HOUR}
_ENOUGH = 20  # calls, for a pattern to be more than chance or a worked example
CALL_IDS = ("call_id", "incident_id", "call_number", "incident_number")


def time_cautions(table: Table, times: Times, scenario: Scenario) -> Iterator[str]:
    """A warning for each doubt about when the calls come."""
    time = times.elapsed
    if times.dated:
        yield from _two_clocks(table, times, scenario)
        coarse = list(_coarse_clock(table, scenario.clock.local(time)))
        yield from coarse or _repeats(table, time)
    else:
        yield from _late_start(table, time, scenario)
        yield from _repeats(table, time)
    yield from _hole(table, time)
    yield from _outside_weather(table, time, scenario)


def duration_cautions(
    table: Table, recorded: Mapping[str, np.ndarray], scenario: Scenario
) -> Iterator[str]:
    """A warning for each recorded duration that seems to be in another unit."""
    for name, long in _LONG.items():
        minutes = recorded.get(name, np.empty(0))
        if not len(minutes := minutes[~np.isnan(minutes)]):
            continue
        own = [
            getattr(incidents, name).expected for incidents in scenario.settings.incidents.values()
        ]
        typical = np.median(minutes)
        if typical > max(long, 20 * max(own)) or 0 < typical < min(1, min(own) / 20):
            yield (
                f"{table.file}: its typical {name} is {float(f'{typical:.3g}'):,g} min, against "
                f"{max(own):.3g} min in the scenario; check the unit in its header"
            )


def _late_start(table: Table, time: np.ndarray, scenario: Scenario) -> Iterator[str]:
    """Times that count from elsewhere, as Unix time does, would fall on the wrong days."""
    first, start = time.min(), scenario.clock.start
    if first > max(WEEK, time.max() / 10):
        yield (
            f"{table.file}: its first call comes {first / DAY:,.0f} d after the run starts on "
            f"{start}; count its times from there, or give them as dates"
        )


def _coarse_clock(table: Table, local: np.ndarray) -> Iterator[str]:
    """Times of day that have lost a part. Calls then bunch, and queue more than they did."""
    if len(local) > 1 and not (local % DAY).any():
        yield f"{table.file}: every call comes at midnight; add the time of day, in a column time"
    elif len(local) - len(np.unique(local)) >= _ENOUGH / 4 and not (local % HOUR).any():
        yield f"{table.file}: every call comes on the hour, and many at once; add their minutes"
    else:
        yield from twelve_hour_clock(table, local)


def twelve_hour_clock(table: Table, local: np.ndarray) -> Iterator[str]:
    """A doubt, if the calls of several days all fall in the hours that such a clock shows."""
    local = local[~np.isnan(local)]
    hours = local % DAY // HOUR
    if len(local) >= _ENOUGH and np.ptp(local) > DAY and (hours.min(), hours.max()) == (1, 12):
        yield f"{table.file}: every call comes from 01:00 to 12:59; are AM and PM missing?"


def _repeats(table: Table, time: np.ndarray) -> Iterator[str]:
    """Rows that may be one incident: one for each unit sent, or from exports that overlap."""
    for column in filter(table.has, CALL_IDS):
        ids = table.peek(column)
        # Some services use their numbers afresh each day or year.
        apart = pd.Series(time).sort_values(kind="stable").groupby(pd.Series(ids)).diff()
        if (again := (apart.sort_index() < HOUR).to_numpy() & (ids != "")).any():
            yield (
                f"{table.file}, {some_rows(table.cells.index[again])}: the {column} is an earlier "
                "row's, yet each row is replayed as an incident; keep one row for each"
            )
            return
    again = table.cells.duplicated().to_numpy()
    if len(table) >= _ENOUGH and again.sum() > max(len(table) / 50, 2, _coincidences(time)):
        yield (
            f"{table.file}, {some_rows(table.cells.index[again])}: these repeat earlier rows, "
            "and are replayed as further incidents; delete them if they are not"
        )


def _coincidences(time: np.ndarray) -> float:
    """How many rounded times chance may repeat: it makes neighbours twice as often as twins."""
    steps = np.diff(np.unique(time))
    rounding = next((size for size in (15, 10, 5) if not (time % size).any()), 1)
    neighbours = (steps <= rounding).sum()
    return np.inf if neighbours > len(steps) / 2 else 2 * neighbours


def _hole(table: Table, time: np.ndarray) -> Iterator[str]:
    """Of a million random gaps the longest is some 14 times the mean, so 30 times is no chance."""
    order = np.argsort(time)
    gaps = np.diff(time[order])
    if len(gaps) < 2:
        return
    longest, usual = gaps.max(), (gaps.sum() - gaps.max()) / (len(gaps) - 1)
    if longest > max(30 * usual, DAY if len(gaps) >= _ENOUGH else 30 * DAY):
        before, after = table.cells.index[order[gaps.argmax() :][:2]]
        yield (
            f"{table.file}: there is no call for {longest / DAY:,.1f} d between rows {before} and "
            f"{after}, where the usual gap is {usual / HOUR:.3g} h; the vehicles count as idle "
            "then, so check those two dates, and whether calls are missing"
        )


def _two_clocks(table: Table, times: Times, scenario: Scenario) -> Iterator[str]:
    weather = scenario.weather
    if not (weather and weather.dated and weather_matters(scenario.settings)):
        return
    if not scenario.clock.is_known and weather.stays_utc != times.stays_utc:
        yield (
            f"{table.file}: of it and {weather.file}, only one has its times in UTC, so the calls "
            "may meet another hour's weather; give the other's zone with run.timezone"
        )


def _outside_weather(table: Table, time: np.ndarray, scenario: Scenario) -> Iterator[str]:
    weather = scenario.weather
    if weather and weather.dated and np.isfinite(weather.period):
        since = time - weather.times[0]
        if outside := ((since < 0) | (since >= weather.period)).sum():
            yield (
                f"{table.file}: {outside:,} of its {len(time):,} calls lie outside the dates of "
                f"{weather.file}, so they meet another day's weather; extend that series"
            )
