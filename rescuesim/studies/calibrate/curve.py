"""The time that a trip takes, against its length."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import ndtri

from scenarios.world import accelerated

SHORTEST = 0.25  # minutes; quicker trips are a button pressed late, not a drive
_MOST_TRIPS = 50_000


@dataclass(frozen=True)
class TravelCurve:
    """Kolesar's curve: time grows with the root of a short trip's cost, and linearly beyond."""

    pace: float  # minutes for each unit of the network's cost
    acceleration: float
    sigma: float = 0.0
    start: float = 0.0  # the turnout, where the log does not tell it from the trip
    spread: float = 0.0  # minutes of scatter that do not grow with the trip
    start_sigma: float = 0.0  # of the logarithm of the start, whose mean that is

    def minutes(self, cost: np.ndarray) -> np.ndarray:
        """The median time of trips."""
        return self.start + accelerated(cost * self.pace, self.acceleration)

    def stretched(self, factor: float) -> "TravelCurve":
        """The curve whose trips take so many times as long."""
        return replace(self, pace=self.pace * factor, acceleration=self.acceleration * factor)


def fit_travel(
    cost: np.ndarray, minutes: np.ndarray, with_start: bool
) -> tuple[TravelCurve, float]:
    """The curve through the median trips, and the mean error of its logarithm."""
    known = np.isfinite(cost) & (minutes >= SHORTEST)
    step = known.sum() // _MOST_TRIPS + 1
    cost, observed = np.maximum(cost[known][::step], 0.05), np.log(minutes[known][::step])

    def curve(x: np.ndarray, sigma: float = 0.0) -> TravelCurve:
        pace, cruising_from, start = float(np.exp(x[0])), float(x[1]), float(x[2])
        return TravelCurve(pace, pace * cruising_from, sigma, start * with_start)

    def errors(x: np.ndarray) -> np.ndarray:
        return observed - np.log(curve(x).minutes(cost))

    # The curve must be straight by the longer trips: a cruising speed that none of them reached
    # would make far sites look better than the log can show.
    pace, long = np.median(observed - np.log(cost)), np.quantile(cost, 0.75)
    bounds = [pace - 2, 0, 0], [pace + 1, long, np.exp(observed.max())]
    first = [pace - 0.3, long / 2, 0.1]
    fit = least_squares(errors, first, bounds=bounds, loss="soft_l1", f_scale=0.05)
    low, high = np.quantile(errors(fit.x), [0.1, 0.9])
    return curve(fit.x, min((high - low) / (2 * ndtri(0.9)), 1.4)), np.abs(fit.fun).mean()


def fit_rounded(
    cost: np.ndarray, minutes: np.ndarray, with_start: bool, step: float
) -> tuple[TravelCurve, float]:
    """The same for times that were rounded to a step, and the mean error in minutes.

    Rounding moves the median of short trips but not their mean, so this curve follows the means.
    """
    known = np.isfinite(cost) & np.isfinite(minutes)
    every = known.sum() // _MOST_TRIPS + 1
    cost, minutes = np.maximum(cost[known][::every], 0.05), minutes[known][::every]
    pace, long = minutes.mean() / cost.mean(), np.quantile(cost, 0.75)

    def curve(x: np.ndarray) -> TravelCurve:
        return TravelCurve(float(x[0]), float(x[0] * x[1]), 0.0, float(x[2]) * with_start)

    def errors(x: np.ndarray) -> np.ndarray:
        return minutes - curve(x).minutes(cost)

    def fitted(bend: float) -> Any:
        bounds = [pace / 8, 0, 0], [pace * 3, bend, minutes.max()]
        first = [pace, bend / 2, minutes.mean() / 10]
        return least_squares(errors, first, bounds=bounds, loss="soft_l1", f_scale=2 * step)

    straight, bent = fitted(1e-6), fitted(long)
    fit = bent if straight.cost - bent.cost > 6 * bent.cost / len(cost) else straight
    mean = curve(fit.x)
    scatter = 2 * fit.cost / len(cost) - step**2 / 6  # what rounding both ends does not explain
    sigma = min(np.sqrt(np.log1p(max(scatter, 0) / np.mean(mean.minutes(cost) ** 2))), 1.4)
    median = mean.stretched(np.exp(-(sigma**2) / 2))
    return replace(median, sigma=float(sigma)), np.abs(fit.fun).mean()


def travel_bins(trips: pd.DataFrame, curve: TravelCurve) -> pd.DataFrame:
    """Observed trip times against the curve, in groups of like cost."""
    trips = trips.replace(np.inf, np.nan).dropna()
    count = min(len(trips) // 20 + 1, 15)
    groups = trips.groupby(trips["cost"].rank(method="first").sub(1) * count // len(trips))
    table = pd.DataFrame({"cost": groups["cost"].median(), "trips": groups.size()})
    for name, level in (("p10", 0.1), ("median", 0.5), ("p90", 0.9)):
        table[f"observed_{name}_min"] = groups["minutes"].quantile(level)
    return table.assign(fitted_min=curve.minutes(table["cost"].to_numpy())).reset_index(drop=True)
