"""When, where and of what class the calls are."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from scenarios.units import DAY, HOUR

FitDays = Literal["odd", "even", "first-half", "all"]
OTHER = "other"
_MOST_CLASSES = 8
_FEWEST_IN_CLASS = 30
_FINEST_CELL = 0.2  # km
_MOST_CELLS = 4000
_PRIOR_CALLS = 100  # a class's map borrows this many calls from the map of all classes
_SILENT = 12  # a stretch in which this many calls were due, and none came, was not logged


@dataclass(frozen=True, eq=False)
class Period:
    """The hours that a log covers, counted from 1970 on its own clock."""

    hours: np.ndarray
    fitted: np.ndarray  # [hour]
    missing_days: int

    def is_fitted(self, clock: pd.Series) -> np.ndarray:
        """Whether each time falls on a day that is fitted."""
        return np.isin(clock // HOUR, self.hours[self.fitted])


def log_period(clock: np.ndarray, timed: np.ndarray, fit_days: FitDays) -> Period:
    """Whole days, unless the log plainly starts or ends within one, or lacks some."""
    # Calls with only a date stand for its whole day.
    clock = np.where(timed, clock, clock // DAY * DAY + np.arange(len(clock)) % 24 * HOUR)
    hour, day = (clock // HOUR).astype(int), (clock // DAY).astype(int)
    hours = np.arange(day.min() * 24, (day.max() + 1) * 24)
    due = np.bincount(hour % 24, minlength=24)[hours % 24] / len(hours) * 24
    logged = np.ones(len(hours), dtype=bool)
    for outside in (hours < hour.min(), hours > hour.max()):
        logged[outside] = due[outside].sum() < _SILENT
    logged |= np.isin(hours // 24, day[~timed])
    stretch = np.searchsorted(np.unique(day), hours // 24)
    empty = ~np.isin(hours // 24, day)
    # Quiet seasons are real, so a gap must be a good deal longer than chance would make it.
    missing = empty & (np.bincount(stretch, due * empty)[stretch] > 3 * _SILENT)
    hours = hours[logged & ~missing]
    is_odd = (hours // 24 - day.min()) % 2 == 0  # the first day is day 1
    early = hours // 24 <= np.median(np.unique(hours // 24))
    halves = {"odd": is_odd, "even": ~is_odd, "first-half": early}
    fitted = np.ones_like(is_odd) if fit_days == "all" else halves[fit_days]
    return Period(hours, fitted, int(missing.sum()) // 24)


def _positions(hours: np.ndarray) -> dict[str, tuple[np.ndarray, int]]:
    month = (hours // 24).astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12
    weekday = (hours // 24 + 3) % 7  # 1970 began on a Thursday
    return {"by_hour": (hours % 24, 24), "by_weekday": (weekday, 7), "by_month": (month, 12)}


def fit_rates(
    calls: pd.DataFrame, hours: np.ndarray, level: np.ndarray | float = 1.0
) -> tuple[float, dict[str, np.ndarray]]:
    """Calls a day where `level` is 1, and the patterns that these hours show, each of mean 1.

    It is a Poisson model with one factor for each pattern, fitted by iterative scaling. A weekday
    must be seen twice and a month on ten days, or one odd day would pass for a pattern.
    """
    timed, dated = hourly_counts(calls, hours)
    least_hours = {"by_hour": 1 if timed.any() else np.inf, "by_weekday": 36, "by_month": 240}
    positions = {
        name: at
        for name, (at, size) in _positions(hours).items()
        if np.bincount(at, minlength=size).min() >= least_hours[name]
    }
    factors = {name: np.ones(at.max() + 1) for name, at in positions.items()}
    for name in list(positions) * 5:
        others = {key: own for key, own in factors.items() if key != name}
        due = np.bincount(positions[name], level * pattern(others, hours))
        seen = np.bincount(positions[name], timed if name == "by_hour" else timed + dated)
        factor = _shrunk(seen, due * seen.sum() / due.sum()) if seen.any() else factors[name]
        factors[name] = factor / factor.mean()
    return 24 * len(calls) / (level * pattern(factors, hours)).sum(), factors


def hourly_counts(calls: pd.DataFrame, hours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The calls in each hour: those with a time of day, and those with only a date."""
    at, timed = np.searchsorted(hours, calls["clock"] // HOUR), calls["timed"].to_numpy(dtype=bool)
    return np.bincount(at[timed], minlength=len(hours)), np.bincount(at[~timed], None, len(hours))


def pattern(factors: dict[str, np.ndarray], hours: np.ndarray) -> np.ndarray:
    """The relative rate in each of these hours."""
    positions = _positions(hours)
    return np.prod([np.ones(len(hours)), *(f[positions[k][0]] for k, f in factors.items())], axis=0)


def _shrunk(seen: np.ndarray, due: np.ndarray) -> np.ndarray:
    """Seen over due, drawn towards 1 by as much as chance explains (empirical Bayes)."""
    excess = ((seen - due) ** 2 / due).sum() - (len(due) - 1)
    if excess <= 0:
        return np.ones(len(due))
    prior = due.sum() / excess
    return (seen + prior) / (due + prior)


def class_names(labels: pd.Series, fitted: np.ndarray) -> pd.Series:
    """Each call's class. Those with too few calls to fit are pooled."""
    labels = labels.groupby(labels.str.casefold()).transform("first")
    counts = labels[fitted & (labels != "")].value_counts()
    common = list(counts.index[counts >= _FEWEST_IN_CLASS][: _MOST_CLASSES - 1])
    if not common:
        return pd.Series("call", index=labels.index)
    rare = ~labels.isin(common)
    return labels.mask(rare, OTHER if (rare & fitted).any() else common[0])


def grid_cells(xy: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Each point's cell, the cells' centres and their size in km. No address is given away."""
    size = _FINEST_CELL
    while True:
        cell, corners = pd.factorize(np.floor(xy / size) @ [1, 1j], sort=True)
        if len(corners) <= _MOST_CELLS:
            return cell, (np.column_stack([corners.real, corners.imag]) + 0.5) * size, size
        size *= 1.25


def class_weights(calls: pd.DataFrame, cells: int, groups: dict[str, str]) -> dict[str, np.ndarray]:
    """The columns of the demand map: `weight`, and with several classes one for each.

    `groups` has the group of vehicle types that answers each class. A class borrows only from
    its group's calls, since a boat's say nothing of where an ambulance is needed.
    """
    weights: dict[str, np.ndarray] = {"weight": np.bincount(calls["cell"], minlength=cells)}
    for number, (name, group) in enumerate(groups.items() if len(groups) > 1 else (), start=1):
        own, alike = (
            np.bincount(calls["cell"][which], minlength=cells)
            for which in (calls["class"] == name, calls["class"].map(groups) == group)
        )
        alike = alike if alike.any() else weights["weight"]
        weights[f"weight_{number}"] = (own + _PRIOR_CALLS * alike / alike.sum()).round(4)
    return weights
