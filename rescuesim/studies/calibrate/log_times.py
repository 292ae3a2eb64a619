"""How exact a log's times are."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scenarios.errors import InputError, warn
from scenarios.readers.table import Table
from scenarios.readers.times import Moments, read_moments
from scenarios.trace_checks import twelve_hour_clock
from scenarios.units import DAY, HOUR

_STEPS = (HOUR, 30.0, 15.0, 10.0, 6.0, 5.0)
_FEWEST = 10


def time_step(clock: np.ndarray) -> float:
    """The minutes to which times are cut or rounded, or 0 if they have seconds."""
    seconds = np.round(clock[~np.isnan(clock)] * 60)
    if len(seconds) < _FEWEST:
        return 0.0
    for step in _STEPS:
        if np.mean(seconds % (60 * step) == 0) > 0.9:
            return step
    return float(np.mean(seconds % 60 == 0) > 0.25)  # part of a log is enough to mislead


def has_time_of_day(clock: np.ndarray) -> np.ndarray:
    """Which times are more than a date, with midnight or another filler standing for the rest."""
    known, second = ~np.isnan(clock), np.round(clock % DAY * 60)
    values, counts = np.unique(second[known], return_counts=True)
    if not len(values):
        return known
    filler = values[counts.argmax()] if counts.max() > known.sum() / 2 else 0
    filled = second == filler
    by_chance = (known & ~filled).sum() * max(time_step(clock[~filled]), 1 / 60) / DAY
    return known & ~filled if filled.sum() > 3 * by_chance + 4 else known


def read_stages(table: Table, stages: list[str]) -> dict[str, Moments]:
    """Each stage's times, without those that a database puts for none, such as 1900-01-01."""
    moments = {}
    for stage, own in zip(stages, read_moments(table, stages), strict=True):
        gap = np.where(own.local < DAY, np.nan, 0)
        moments[stage] = replace(own, local=own.local + gap, instant=own.instant + gap)
    first = moments["received"]
    for stage, own in moments.items():
        lag = pd.Series(own.instant - first.instant).dropna()
        if own.zoned != first.zoned and len(lag) and not 0 <= lag.quantile(0.25) < HOUR / 2:
            zoned, plain = ("received", stage) if first.zoned else (stage, "received")
            raise InputError(
                f"{table.file}: '{table.source.columns[zoned]}' has a time zone and "
                f"'{table.source.columns[plain]}' seems to be in another; give that one, as in "
                'timezone = "Europe/London"'
            )
    for doubt in twelve_hour_clock(table, first.local):
        warn(doubt)
    return moments


def instants(moments: dict[str, Moments]) -> dict[str, np.ndarray]:
    """Each stage's time. Midnight and the clocks' repeated hour are settled by the one before."""
    latest, times = moments["received"].instant, {}
    for stage, own in moments.items():
        time = own.instant + np.where(~own.dated & (own.instant < latest - 12 * HOUR), DAY, 0)
        times[stage] = time + np.where(time < latest, own.repeat, 0)
        latest = np.fmax(latest, times[stage])
    return times


def is_stray(clock: pd.Series, sound: np.ndarray) -> pd.Series:
    """Which times lie far from the `sound` rows'. A mistyped year would thin out the rates."""
    first, last = clock[sound].quantile([0.02, 0.98])
    slack = max(0.5 * (last - first), 30 * DAY)
    return (clock < first - slack) | (clock > last + slack)
