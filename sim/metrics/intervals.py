"""Shares, means and quantiles whose intervals hold when the events behind them are rare.

With plenty of events, each is Student's. With few, a run that saw fewer than its due also shows
too little spread, so the interval allows for events that were not seen. Late calls come together,
in busy periods; `cluster` is the size of one. docs/figures.md gives the methods.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from sim.metrics.estimates import (
    LEAST_MARGIN,
    POSITIVE,
    SHARE,
    UNSEEN,
    Estimate,
    poisson_margin,
    ratio,
)
from sim.metrics.ranks import Pooled, Ranked

FEWEST_FOR_SHARE = 10  # cases, over all replications
FEWEST_FOR_MEAN = 30
_PLENTY_EACH = 5  # events in every replication
_PLENTY = 100  # clusters of events in all
_SLIGHT = 1.1  # a correction to Student's interval by less than this factor is not made
Sizes = np.ndarray | float  # one for each group, or one for all


def share(events: np.ndarray, cases: np.ndarray, cluster: Sizes = 1.0) -> Estimate:
    """The share of cases with an event, from counts as [replication] or [replication, group].

    The interval is Clopper and Pearson's on the effective number of cases, after Korn and Graubard.
    """
    cases = np.broadcast_to(cases, events.shape)
    plain, count = ratio(events, cases, SHARE), cases.sum(axis=0)
    seen, half = np.minimum(events.sum(axis=0), count), plain.student()
    with np.errstate(invalid="ignore", divide="ignore"):
        inflation = _inflation(half, seen, count)
        unseen = np.maximum(cluster, inflation)
        low = 1 - _upper_limit(count - seen, seen, inflation, unseen)
        high = _upper_limit(seen, count - seen, inflation, unseen)
        rare = ~np.array(
            [_plenty(cases - events, cluster, inflation), _plenty(events, cluster, inflation)]
        )
        plain = replace(plain, step=1 / count, unseen=rare * UNSEEN * cluster / count)
        margins = np.maximum([plain.mean - low, high - plain.mean], 0)
        margins = np.where(rare.any(axis=0) | (half == 0), margins, half)
        return _if_enough(plain, margins, FEWEST_FOR_SHARE / count)


def _inflation(half: np.ndarray, seen: np.ndarray, count: np.ndarray) -> np.ndarray:
    """How many times the variance of independent cases Student's interval stands for."""
    independent = special.ndtri(0.975) ** 2 * seen * (count - seen) / count**3
    return np.fmax(np.where(independent > 0, half**2 / independent, 1), 1)


def _upper_limit(
    seen: np.ndarray, rest: np.ndarray, inflation: np.ndarray, unseen: np.ndarray
) -> np.ndarray:
    """The most that a share can be, had one more cluster of `unseen` events been seen."""
    weight = (inflation * seen + unseen**2) / (seen + unseen)
    return np.where(rest > 0, special.betaincinv((seen + unseen) / weight, rest / weight, 0.975), 1)


def _plenty(events: np.ndarray, cluster: Sizes, inflation: np.ndarray) -> np.ndarray:
    """Whether every replication has several clusters of events, or all together have many."""
    each = np.maximum(_PLENTY_EACH, 2 * np.minimum(cluster, inflation))
    in_all = _PLENTY * np.maximum(cluster, inflation)
    return (events.min(axis=0) >= each) | (events.sum(axis=0) >= in_all)


def _if_enough(plain: Estimate, margins: np.ndarray, shortfall: np.ndarray) -> Estimate:
    known = (shortfall <= 1) & ~np.isnan(plain.student())
    return replace(plain, margins=np.where(known, margins, np.nan), shortfall=shortfall)


def power_sums(values: np.ndarray) -> np.ndarray:
    """The count of some values, and the sums of them, of their squares and of their cubes."""
    squares = values * values
    return np.array([len(values), values.sum(), squares.sum(), squares @ values], dtype=float)


def mean(sums: np.ndarray, cluster: Sizes = 0.0, missed: Sizes = 0.0) -> Estimate:
    """A mean time, from `power_sums` as [power, replication] or [power, replication, group].

    Long times are rare, so the interval leans upward by their skew, and allows for unseen busy
    periods, each of which would add `cluster` minutes. `missed` minutes are known to be due, yet
    were not met.
    """
    plain, count = ratio(sums[1], sums[0]), sums[0].sum(axis=0)
    half = plain.student()
    with np.errstate(invalid="ignore", divide="ignore"):
        first, second, third = sums[1:].sum(axis=1) / count
        variance = np.where(second - first**2 > 1e-9 * second, second - first**2, 0)
        independent = special.ndtri(0.975) * np.sqrt(variance / count)
        # A sum of rare jumps of this size would have the same skew.
        jump = (third - 3 * first * variance - first**3) / variance / count
        jump = np.where(variance > 0, np.fmax(jump * np.fmax(half / independent, 1) ** 2, 0), 0)
        unseen = UNSEEN * cluster / count
        up = np.hypot(poisson_margin(half, jump), unseen) + missed / count
        unseen = unseen + missed / count
        down = np.maximum(half - jump, np.minimum(half, first) * LEAST_MARGIN)
        wider = (down + up) / (2 * half)
        margins = np.array([down, up]) / np.where(wider <= _SLIGHT, wider, 1)
        margins = np.where(up <= _SLIGHT * half, half, margins)
        plain = replace(plain, step=variance**0.5 / count, unseen=np.array([0 * unseen, unseen]))
        return _if_enough(plain, margins, FEWEST_FOR_MEAN / count)


def quantiles(
    values: list[np.ndarray], groups: list[np.ndarray], size: int, *levels: float
) -> list[Estimate]:
    """Each group's quantiles over all replications."""
    each = (np.fmin(own, np.inf) for own in values)  # NaN ranks last
    runs = (Ranked.of(*run, size) for run in zip(each, groups, strict=True))
    return list(map(Ranking([partial(copy, run) for run in runs]).quantile, levels))


class Ranking:
    """Each replication's values in order, fetched as they are needed. They may be infinite."""

    def __init__(self, runs: Sequence[Callable[[], Ranked]]) -> None:
        self._runs, self._cases = runs, np.array([fetch().counts for fetch in runs])
        self._pooled = Pooled(runs, self._cases.sum(axis=0))

    def quantile(self, level: float, cluster: Sizes = 1.0) -> Estimate:
        """Where every replication has plenty of values beyond the quantile, the spread is that of
        the replications' own. Elsewhere the interval lies between two order statistics."""
        overall = self._pooled.quantile(level)
        each = (fetch() for fetch in self._runs)
        pairs = [(run.quantile(level), run.count(overall, "right")) for run in each]
        own, within = map(np.array, zip(*pairs, strict=True))
        finite = np.where(np.isfinite(own), own, np.nan)
        centred = np.where(np.isinf(overall), np.inf, overall + finite - Estimate(finite).mean)
        plain, cases, beyond = Estimate(centred, POSITIVE), self._cases, self._cases - within
        due = cases.min(axis=0) * (1 - level)
        plenty = (beyond.min(axis=0) >= _PLENTY_EACH) & (due >= 2 * _PLENTY_EACH)
        margins, shortfall = np.zeros((2, len(plenty))), np.zeros(len(plenty))
        if not plenty.all():
            margins, shortfall = _order_statistics(self._pooled, level, beyond, cases, cluster)
        margins = np.where(plenty, plain.student(), margins)
        bounded = ~np.isinf(own).any(axis=0) & np.isfinite(margins).all(axis=0)
        return _if_enough(plain, np.where(bounded, margins, np.nan), np.where(plenty, 0, shortfall))


def _order_statistics(
    pooled: Pooled, level: float, beyond: np.ndarray, cases: np.ndarray, cluster: Sizes
) -> tuple[np.ndarray, np.ndarray]:
    """The margins of a quantile, after Woodruff, and how many times the cases they need."""
    count = pooled.counts
    with np.errstate(invalid="ignore", divide="ignore"):
        inflation = _inflation(ratio(beyond, cases).student(), beyond.sum(axis=0), count)
        inflation = np.maximum(inflation, cluster)
        effective = np.maximum(count / inflation, 1)
        low, high = ((special.bdtrik(p, effective, level) + 1) * inflation for p in (0.025, 0.975))
        low, middle = pooled.at(np.floor(low) - 1), pooled.quantile(level)
        margins = np.maximum([middle - low, pooled.at(np.ceil(high) - 1) - middle], 0)
        fewest = max(UNSEEN / -np.log(max(level, 1 - level)), FEWEST_FOR_SHARE)
        return margins, fewest * inflation / count
