"""Estimates with 95 % intervals across replications.

Every figure is taken over all replications together, so that small groups are not biased. Its
uncertainty comes from one value for each replication, whose mean is that figure. Plans that met
the same draws are compared by subtracting those values, which gives the paired interval.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

Interval = dict[str, float | None]
SHARE, POSITIVE, ANY = (0.0, 1.0), (0.0, math.inf), (-math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class Estimate:
    """One figure, or one for each group."""

    values: np.ndarray  # [replication] or [replication, group]; NaN where it has no say
    bounds: tuple[float, float] = ANY
    trials: np.ndarray | None = None  # for a share of incidents: how many there were
    unbounded: np.ndarray | None = None  # whether a replication's own figure was infinite

    def __sub__(self, other: "Estimate") -> "Estimate":
        with np.errstate(invalid="ignore"):
            gaps = self.values - other.values
            if (np.isnan(self.values) != np.isnan(other.values)).any():
                # A replication that only one of them has drops out, which must not move the figure.
                shift = self.mean - other.mean - Estimate(gaps).mean
                gaps += np.where(np.isfinite(shift), shift, 0.0)
        if marks := [e.unbounded for e in (self, other) if e.unbounded is not None]:
            return Estimate(gaps, unbounded=np.logical_or(marks[0], marks[-1]))
        return Estimate(gaps)

    def __getitem__(self, group: int | slice) -> "Estimate":
        own = (None if part is None else part[group] for part in (self.trials, self.unbounded))
        return Estimate(self.values[:, group], self.bounds, *own)

    @property
    def mean(self) -> np.ndarray:
        """The figure; NaN if there is none."""
        with np.errstate(invalid="ignore"):
            mean = np.nansum(self.values, axis=0) / (~np.isnan(self.values)).sum(axis=0)
        return np.clip(mean, *self.bounds)

    def limits(self, confidence: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """Student's t interval; NaN with fewer than two replications."""
        count = (~np.isnan(self.values)).sum(axis=0)
        with np.errstate(invalid="ignore", divide="ignore"):
            variance = np.nansum((self.values - self.mean) ** 2, axis=0) / (count - 1)
            half = special.stdtrit(count - 1, (1 + confidence) / 2) * np.sqrt(variance / count)
            half = np.where(half <= 1e-12 * np.abs(self.mean), 0.0, half)  # rounding, not spread
            if self.trials is not None:  # none, or all: no spread, yet no certainty either
                extreme = (half == 0) & (self.mean % 1 == 0)
                half = np.where(extreme, 1 - ((1 - confidence) / 2) ** (1 / self.trials), half)
        if self.unbounded is not None:
            half = np.where(self.unbounded, np.nan, half)
        return np.clip(self.mean - half, *self.bounds), np.clip(self.mean + half, *self.bounds)

    def interval(self) -> Interval:
        """`mean`, `low` and `high` of a single figure; None for what is unknown or infinite."""
        figures = zip(("mean", "low", "high"), (self.mean, *self.limits()), strict=True)
        return {key: float(value) if np.isfinite(value) else None for key, value in figures}


def ratio(
    totals: np.ndarray, counts: np.ndarray, bounds: tuple[float, float] = POSITIVE
) -> Estimate:
    """All replications' totals over all their counts, with the delta method's spread."""
    with np.errstate(invalid="ignore", divide="ignore"):
        pooled = totals.sum(axis=0) / counts.sum(axis=0)
        return Estimate(pooled + (totals - pooled * counts) / counts.mean(axis=0), bounds)


def quantiles(
    values: list[np.ndarray], groups: list[np.ndarray], size: int, *levels: float
) -> list[Estimate]:
    """Each group's quantiles over all replications, with the spread of the replications' own."""
    pooled = _grouped_quantiles(np.concatenate(values), np.concatenate(groups), size, levels)
    own = np.array(
        [_grouped_quantiles(v, g, size, levels) for v, g in zip(values, groups, strict=True)]
    )
    estimates = []
    for level, overall in enumerate(pooled):
        finite = np.where(np.isfinite(own[:, level]), own[:, level], np.nan)
        spread = finite - Estimate(finite).mean
        each = np.where(np.isinf(overall), np.inf, overall + spread)
        estimates.append(Estimate(each, POSITIVE, unbounded=np.isinf(own[:, level]).any(axis=0)))
    return estimates


def _grouped_quantiles(
    values: np.ndarray, groups: np.ndarray, size: int, levels: tuple[float, ...]
) -> np.ndarray:
    """As [level, group], interpolated between neighbours. Values may be infinite."""
    ranked = np.sort(values) if size == 1 else values[np.lexsort((values, groups))]
    ranked, counts = np.append(ranked, np.nan), np.bincount(groups, minlength=size)
    position = np.outer(levels, np.maximum(counts - 1, 0))
    start, share = np.cumsum(counts) - counts, position % 1
    below, above = (ranked[start + side(position).astype(int)] for side in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        between = np.where(np.isinf(above), np.inf, below + share * (above - below))
    return np.where(counts > 0, between, np.nan)


def jackknife(whole: float, without_each: np.ndarray, bounds: tuple[float, float]) -> Estimate:
    """A figure that is no mean, with its spread from leaving out one replication at a time."""
    return Estimate(whole + (len(without_each) - 1) * (without_each.mean() - without_each), bounds)
