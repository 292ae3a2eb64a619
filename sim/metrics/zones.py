"""Equity between zones, from the calls on time and all calls as [replication, zone]."""

from dataclasses import replace

import numpy as np

from sim.metrics.estimates import SHARE, Estimate, jackknife
from sim.metrics.intervals import Sizes, share

FEWEST_CALLS = 30  # a zone with fewer is too uncertain to be named the worst


def worst_zone(
    met: np.ndarray, calls: np.ndarray, cluster: Sizes = 1.0
) -> tuple[int | None, Estimate]:
    """The zone with the lowest share on time, among those with enough calls, and that share.

    The truly worst zone may be another, so the interval reaches down as far as any zone's. The
    least of many estimates errs low, so upward it holds for all the contenders at once.
    """
    totals = calls.sum(axis=0)
    if not len(eligible := np.flatnonzero(totals >= FEWEST_CALLS)):
        shortfall = np.array(FEWEST_CALLS / int(totals.max(initial=1)))
        return None, Estimate(np.full(len(met), np.nan), SHARE, shortfall=shortfall)
    shares = share(met[:, eligible], calls[:, eligible], np.resize(cluster, len(totals))[eligible])
    worst = int(shares.mean.argmin())
    (low, high), own = shares.limits(), shares[worst]
    contenders = max(int(np.count_nonzero(low <= high.min())), 1)
    high = shares.limits(1 - 0.05 / contenders)[1]
    margins = np.array([own.mean - low.min(), high.min() - own.mean])
    # Another plan's worst zone may be another, so what the contenders add cannot cancel.
    others = np.sqrt(np.maximum(margins**2 - own.reach() ** 2, 0))
    unseen = others if own.unseen is None else np.hypot(others, own.unseen)
    return int(eligible[worst]), replace(own, margins=margins, unseen=unseen)


def zone_spread(met: np.ndarray, calls: np.ndarray) -> Estimate:
    """The standard deviation of the zones' shares on time, each weighted by its calls.

    Chance alone sets small zones apart, so the interval reaches down to what is left without it.
    """
    whole = _spread(met.sum(axis=0), calls.sum(axis=0))
    if len(met) == 1:
        return Estimate(np.array([whole]), SHARE)
    others = zip(met.sum(axis=0) - met, calls.sum(axis=0) - calls, strict=True)
    rest = np.array([_spread(*own) for own in others])
    plain = jackknife(whole, rest, SHARE)
    if np.count_nonzero(calls.sum(axis=0)) < 2:
        return plain
    variance = Estimate(len(rest) * whole**2 - (len(rest) - 1) * rest**2)  # free of that bias
    low, high = np.sqrt(np.maximum(variance.limits(), 0))
    shortfall = FEWEST_CALLS / np.maximum(min(met.sum(), (calls - met).sum()), 1)
    margins = np.where(shortfall > 1, np.nan, np.maximum([whole - low, high - whole], 0))
    return replace(plain, margins=margins, shortfall=shortfall)


def _spread(met: np.ndarray, calls: np.ndarray) -> float:
    met, calls = met[calls > 0], calls[calls > 0]
    if not len(calls):
        return np.nan
    return float(np.average((met / calls - met.sum() / calls.sum()) ** 2, weights=calls)) ** 0.5
