"""Finds times in a trace that are valid, but unlikely to be what was recorded."""

from collections.abc import Iterator, Mapping
from datetime import timedelta

import numpy as np

from scenarios.readers.table import Table
from scenarios.scenario import Scenario
from scenarios.units import DAY, HOUR, WEEK

# A typical duration is doubted only above these, however short the scenario's own is.
_LONG = {"dispatch_delay": 30.0, "on_scene": 4 * HOUR, "handover": 4 * HOUR}


def trace_cautions(
    table: Table, time: np.ndarray, recorded: Mapping[str, np.ndarray], scenario: Scenario
) -> Iterator[str]:
    """A warning for each doubt. `time` and `recorded` are in the order of the rows."""
    yield from _idle_start(table, time, scenario)
    yield from _hole(table, time)
    yield from _outside_weather(table, time, scenario)
    for name, long in _LONG.items():
        minutes = recorded.get(name, np.empty(0))
        minutes = minutes[~np.isnan(minutes)]
        usual = max(getattr(own, name).expected for own in scenario.settings.incidents.values())
        if len(minutes) and (typical := np.median(minutes)) > max(long, 20 * usual):
            yield (
                f"{table.file}: its typical {name} is {typical:,.0f} min, against {usual:.3g} min "
                "in the scenario; check the unit in its header"
            )


def _idle_start(table: Table, time: np.ndarray, scenario: Scenario) -> Iterator[str]:
    first, clock = time.min(), scenario.clock
    if first > max(WEEK, time.max() / 10):
        day = clock.start + timedelta(days=float(clock.local(first) // DAY))
        remedy = "count its times from there"
        if table.is_mapped("time") or not table.quantity_column("time", "time"):
            remedy = f"set run.start = {day}"
        yield (
            f"{table.file}: its first call comes {first / DAY:,.0f} d after the run starts on "
            f"{clock.start}, and the vehicles count as idle until then; {remedy}"
        )


def _hole(table: Table, time: np.ndarray) -> Iterator[str]:
    """Of a million random gaps the longest is some 14 times the mean, so 30 times is no chance."""
    order = np.argsort(time)
    gaps = np.diff(time[order])
    if len(gaps) < 2:
        return
    longest, usual = gaps.max(), (gaps.sum() - gaps.max()) / (len(gaps) - 1)
    if longest > max(30 * usual, DAY if len(gaps) >= 20 else 30 * DAY):
        before, after = table.cells.index[order[gaps.argmax() :][:2]]
        yield (
            f"{table.file}: there is no call for {longest / DAY:,.1f} d between rows {before} and "
            f"{after}, where the usual gap is {usual / HOUR:.3g} h; the vehicles count as idle "
            "then, so check those two dates, and whether calls are missing"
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
