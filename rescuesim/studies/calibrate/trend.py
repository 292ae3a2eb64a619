"""Finds changes in the rate of calls that neither chance nor the seasons explain."""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import xlogy

from rescuesim.studies.calibrate.demand import fit_rates, hourly_counts, pattern
from scenarios.clock import EPOCH
from scenarios.units import HOUR

_BLOCKS = 150  # the most into which a log's days are put
_EVIDENCE = 15.0  # twice the log of the likelihood ratio, which chance seldom reaches at any split
_YEAR = 365 * 24


@dataclass(frozen=True, eq=False)
class Rates:
    """A class's calls a day over the whole log, its patterns, and how the level changed."""

    mean: float
    patterns: dict[str, np.ndarray]
    first: float = 1.0  # the earliest level, over the mean
    recent: float = 1.0
    since: date | None = None  # the first day of the recent level, if the level changed


def fit_trend(calls: pd.DataFrame, hours: np.ndarray) -> Rates:
    """The rates, with a level that is constant between the days on which it clearly changes."""
    days = hours // 24 - hours[0] // 24
    width = days[-1] // _BLOCKS + 1
    block = np.unique(days // width, return_inverse=True)[1]
    seen = np.bincount(block, sum(hourly_counts(calls, hours)))
    shortest = max(int(np.ceil(7 * len(seen) / (days[-1] + 1))), len(seen) // 12)
    # Within one year the weather and the holidays move the rate by a tenth, to no lasting effect.
    least = 0.05 if hours[-1] - hours[0] > _YEAR else 0.15
    level, cuts = np.ones(len(hours)), []
    rate, patterns = fit_rates(calls, hours)
    for _ in range(20):  # the months' factors take up part of a trend until the level does
        due = np.bincount(block, pattern(patterns, hours))
        due *= seen.sum() / due.sum()
        cuts = _changes(seen, due, _dispersion(seen, due), shortest, least) if seen.any() else []
        spans = [slice(a, b) for a, b in pairwise([0, *cuts, len(seen)])]
        levels = [np.full(len(seen[s]), max(seen[s].sum(), 0.5) / due[s].sum()) for s in spans]
        before, level = level, np.concatenate(levels)[block] if cuts else np.ones(len(hours))
        level /= level.mean()
        rate, patterns = fit_rates(calls, hours, level)
        if not cuts:
            return Rates(rate, patterns)
        if np.allclose(level, before, rtol=0.002):
            break
    since = EPOCH + timedelta(days=int(hours[block >= cuts[-1]][0]) // 24)
    return Rates(rate, patterns, float(level[0]), float(level[-1]), since)


def _dispersion(seen: np.ndarray, due: np.ndarray) -> float:
    """How much more the counts vary than Poisson's. Neighbours share any trend, so they show it."""
    pairs, share = seen[1:] + seen[:-1], due[1:] / (due[1:] + due[:-1])
    variance = (pairs * share * (1 - share)).sum()
    return max(((seen[1:] - pairs * share) ** 2).sum() / variance, 1.0) if variance else 1.0


def _changes(
    seen: np.ndarray, due: np.ndarray, dispersion: float, shortest: int, least: float
) -> list[int]:
    """The blocks at which a new level starts, by splitting at the likeliest again and again."""
    at = np.arange(shortest, len(seen) - shortest + 1)
    if not len(at):
        return []
    calls, expected = (
        np.array([np.cumsum(own)[at - 1], own.sum() - np.cumsum(own)[at - 1]])
        for own in (seen, due)
    )
    gain = xlogy(calls, calls / expected).sum(axis=0) - xlogy(seen.sum(), seen.sum() / due.sum())
    best = gain.argmax()
    low, high = np.sort((calls / expected)[:, best])
    if 2 * gain[best] < _EVIDENCE * dispersion or high < (1 + least) * low:
        return []
    cut, rules = int(at[best]), (dispersion, shortest, least)
    later = [cut + other for other in _changes(seen[cut:], due[cut:], *rules)]
    return [*_changes(seen[:cut], due[:cut], *rules), cut, *later]


def ends_apart(clock: pd.Series, hours: np.ndarray) -> tuple[float, float] | None:
    """Calls a day in a year's first and last four weeks, if they differ though the season does not.

    One year cannot tell a trend from its seasons in any other way.
    """
    if not 0.9 * _YEAR < hours[-1] - hours[0] < 1.1 * _YEAR:
        return None
    spans = np.array_split(hours, 13)
    spans = spans[:2] + spans[-2:]
    calls = np.array([np.isin(clock // HOUR, own).sum() for own in spans]) + 0.5
    rates = 24 * calls / [len(own) for own in spans]
    weights = np.array([1.5, -0.5, 0.5, -1.5])  # carries each end's slope on to where they meet
    jump = abs(weights @ np.log(rates))
    clear = jump > max(3.5 * np.sqrt(weights**2 @ (1 / calls)), np.log(1.3))
    return (float(rates[0]), float(rates[-1])) if clear else None
