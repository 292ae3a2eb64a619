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


def log_period(clock: np.ndarray, fit_days: FitDays) -> Period:
    """Whole days, unless the log plainly starts or ends within one, or lacks some."""
    hour, day = (clock // HOUR).astype(int), (clock // DAY).astype(int)
    hours = np.arange(day.min() * 24, (day.max() + 1) * 24)
    due = np.bincount(hour % 24, minlength=24)[hours % 24] / len(hours) * 24
    logged = np.ones(len(hours), dtype=bool)
    for outside in (hours < hour.min(), hours > hour.max()):
        logged[outside] = due[outside].sum() < _SILENT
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


def fit_rates(clock: np.ndarray, hours: np.ndarray) -> tuple[float, dict[str, np.ndarray]]:
    """Calls a day, and the patterns that these hours can show, each with a mean of 1.

    It is a Poisson model with one factor for each pattern, fitted by iterative scaling. A weekday
    must be seen twice and a month on ten days, or one odd day would pass for a pattern.
    """
    counts = np.bincount(np.searchsorted(hours, clock // HOUR), minlength=len(hours))
    least_hours = {"by_hour": 1, "by_weekday": 36, "by_month": 240}
    positions = {
        name: at
        for name, (at, size) in _positions(hours).items()
        if np.bincount(at, minlength=size).min() >= least_hours[name]
    }
    factors = {name: np.ones(at.max() + 1) for name, at in positions.items()}

    def shape(without: str = "") -> np.ndarray:
        own = [factors[name][at] for name, at in positions.items() if name != without]
        return np.prod([np.ones(len(hours)), *own], axis=0)

    for name in list(positions) * 5:
        due = np.bincount(positions[name], shape(without=name))
        factor = _shrunk(np.bincount(positions[name], counts), due * counts.sum() / due.sum())
        factors[name] = factor / factor.mean()
    return 24 * counts.sum() / shape().sum(), factors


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


def class_weights(calls: pd.DataFrame, cells: int, classes: list[str]) -> dict[str, np.ndarray]:
    """The columns of the demand map: `weight`, and with several classes one for each."""
    weights: dict[str, np.ndarray] = {"weight": np.bincount(calls["cell"], minlength=cells)}
    for number, name in enumerate(classes if len(classes) > 1 else (), start=1):
        own = np.bincount(calls["cell"][calls["class"] == name], minlength=cells)
        weights[f"weight_{number}"] = (own + _PRIOR_CALLS * weights["weight"] / len(calls)).round(4)
    return weights
