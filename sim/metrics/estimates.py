"""Estimates with 95 % intervals across replications.

Every figure is taken over all replications together, so that small groups are not biased. Its
uncertainty comes from one value for each replication, whose mean is that figure. Plans that met
the same draws are compared by subtracting those values, which gives the paired interval.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypedDict

import numpy as np
from scipy import special

Bounds = tuple[float, float]
SHARE, POSITIVE, ANY = (0.0, 1.0), (0.0, math.inf), (-math.inf, math.inf)
UNSEEN = -math.log(0.025)  # the most events, 3.7, that can be expected where none was seen
LEAST_MARGIN = 0.75  # of Student's: the most that skew may shorten an interval's near side
_SPARSE = 10  # a margin of fewer steps than this rests on under some 25 events


class Interval(TypedDict):
    """A figure and its 95 % interval, as a summary holds them. None is unknown or infinite."""

    mean: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True, eq=False)
class Estimate:
    """One figure, or one for each group. Without `margins`, its interval is Student's."""

    values: np.ndarray  # [replication] or [replication, group]; NaN where it has no say
    bounds: Bounds = ANY
    margins: np.ndarray | None = None  # the interval's reach [down, up]; NaN if there is none
    step: np.ndarray | None = None  # how far one more event would move the figure
    shortfall: np.ndarray | None = None  # how many times its calls an interval needs
    unseen: np.ndarray | None = None  # the part of the margins that is for events not seen at all

    def __sub__(self, other: "Estimate") -> "Estimate":
        """The paired difference. It allows for rare events wherever either figure does."""
        with np.errstate(invalid="ignore"):
            gaps = self.values - other.values
            if (np.isnan(self.values) != np.isnan(other.values)).any():
                # A replication that only one of them has drops out, which must not move the figure.
                shift = self.mean - other.mean - Estimate(gaps).mean
                gaps += np.where(np.isfinite(shift), shift, 0.0)
        (least, most), (other_least, other_most) = self.bounds, other.bounds
        difference = Estimate(gaps, (least - other_most, most - other_least))
        if self is other or (self.margins is None and other.margins is None):
            return difference
        half = difference.student()
        squares = half**2 + self._allowance(half) + other._allowance(half)[::-1]
        margins = np.sqrt(np.maximum(squares, (LEAST_MARGIN * half) ** 2))
        steps = [own.step for own in (self, other) if own.step is not None]
        difference = replace(difference, margins=margins)
        return difference.in_steps(np.fmax(steps[0], steps[-1])) if steps else difference

    def __getitem__(self, group: int | slice | None) -> "Estimate":
        parts = (self.margins, self.step, self.shortfall, self.unseen)
        own = (None if part is None else part[..., group] for part in parts)
        return Estimate(self.values[:, group], self.bounds, *own)

    def as_group(self) -> "Estimate":
        """A single figure as that of the only group."""
        return self[np.newaxis]

    def complement(self) -> "Estimate":
        """One minus this share."""
        margins, unseen = (own if own is None else own[::-1] for own in (self.margins, self.unseen))
        return replace(self, values=1 - self.values, bounds=SHARE, margins=margins, unseen=unseen)

    @cached_property
    def mean(self) -> np.ndarray:
        """The figure; NaN if there is none."""
        with np.errstate(invalid="ignore"):
            mean = np.nansum(self.values, axis=0) / self._count
        return np.clip(mean, *self.bounds)

    @cached_property
    def _count(self) -> np.ndarray:
        return (~np.isnan(self.values)).sum(axis=0)

    def student(self) -> np.ndarray:
        """Half the width of Student's 95 % interval; NaN with fewer than two replications."""
        return self._half

    @cached_property
    def _half(self) -> np.ndarray:
        count, mean = self._count, self.mean
        with np.errstate(invalid="ignore", divide="ignore"):
            variance = np.nansum((self.values - mean) ** 2, axis=0) / (count - 1)
            half = special.stdtrit(count - 1, 0.975) * np.sqrt(variance / count)
        return np.where(half <= 1e-12 * np.abs(mean), 0.0, half)  # rounding, not spread

    def reach(self) -> np.ndarray:
        """How far the 95 % interval reaches [down, up]."""
        return np.array([self.student()] * 2) if self.margins is None else self.margins

    def _allowance(self, paired: np.ndarray) -> np.ndarray:
        """What this figure adds, [down, up], to the square of a difference's Student's margin.

        Rare events that both sides met cancel, as far as the spread does. Unseen ones may not.
        """
        if self.margins is None:
            return np.zeros((2, *self.values.shape[1:]))
        half = self.student()
        whole = self.margins**2 - half**2
        with np.errstate(invalid="ignore", divide="ignore"):
            left = whole * np.fmin(paired / half, 1) ** 2
        unseen = 0 if self.unseen is None else self.unseen**2
        return np.where(whole > 0, np.minimum(left + unseen, whole), left)

    def in_steps(self, step: np.ndarray) -> "Estimate":
        """The same figure, if it moves in steps of this size, of which few may have been seen."""
        half, mean = self.student(), self.mean
        onward, back = poisson_margin(half, step), np.hypot(half, UNSEEN * step)
        sparse = np.array([np.where(mean < 0, onward, back), np.where(mean > 0, onward, back)])
        margins = np.maximum(self.reach(), np.where(half < _SPARSE * step, sparse, 0))
        return replace(self, margins=margins, step=np.broadcast_to(step, half.shape))

    def limits(self, confidence: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """The interval; NaN where there is none."""
        down, up = self.reach()
        if confidence != 0.95:
            wanted, usual = (
                special.stdtrit(self._count - 1, (1 + c) / 2) for c in (confidence, 0.95)
            )
            down, up = down * wanted / usual, up * wanted / usual
        with np.errstate(invalid="ignore"):
            return np.clip(self.mean - down, *self.bounds), np.clip(self.mean + up, *self.bounds)

    def interval(self) -> Interval:
        """A single figure as a summary holds it."""
        return interval_of(self.mean, *self.limits())


def interval_of(*figures: float | np.ndarray) -> Interval:
    """A mean, its low and its high as a summary holds them."""
    mean, low, high = (float(value) if np.isfinite(value) else None for value in figures)
    return {"mean": mean, "low": low, "high": high}


def poisson_margin(half: np.ndarray, step: np.ndarray) -> np.ndarray:
    """How far the truth may lie above a sum of rare steps, whose normal margin is `half`.

    It is within 2 % of the exact limit for a Poisson count, however few were seen.
    """
    return 2 * step + np.hypot(half, (UNSEEN - 2) * step)


def ratio(totals: np.ndarray, counts: np.ndarray, bounds: Bounds = POSITIVE) -> Estimate:
    """All replications' totals over all their counts, with the delta method's spread."""
    with np.errstate(invalid="ignore", divide="ignore"):
        pooled = totals.sum(axis=0) / counts.sum(axis=0)
        return Estimate(pooled + (totals - pooled * counts) / counts.mean(axis=0), bounds)


def jackknife(whole: float, without_each: np.ndarray, bounds: Bounds) -> Estimate:
    """A figure that is no mean, with its spread from leaving out one replication at a time."""
    return Estimate(whole + (len(without_each) - 1) * (without_each.mean() - without_each), bounds)
