"""Fits how trips scatter around their curve, from the quantiles of the response times."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from rescuesim.studies.calibrate.curve import TravelCurve

_GAIN = 3.0  # in log likelihood, by which a further form of scatter must be better
_MOST = {"spread": 0.6, "start_sigma": 1.3}  # the first is a share of the median time


def fit_scatter(
    curves: list[TravelCurve],
    members: list[int],
    errors: Callable[[list[TravelCurve]], np.ndarray],
    median: float,
    *,
    has_start: bool,
) -> list[TravelCurve]:
    """Stretch and scatter some of the curves alike, so that the `errors` are least.

    Scatter that does not grow with the trip is added only if it is needed. It is a spread of the
    trip, or where the curves have a start of their own, perhaps a turnout that varies.
    """
    least, units = min(curves[k].sigma for k in members), {"spread": median, "start_sigma": 1.0}

    def changed(x: np.ndarray, form: str) -> list[TravelCurve]:
        """Each of `x` lies around 1, so that relative steps suit them all."""
        extra = dict.fromkeys(_MOST, 0.0) | ({form: float(x[2] - 1) * units[form]} if form else {})
        return [
            replace(own.stretched(float(x[0])), sigma=own.sigma - least + float(x[1]) - 1, **extra)
            if k in members
            else own
            for k, own in enumerate(curves)
        ]

    def fitted(form: str) -> tuple[float, list[TravelCurve]]:
        first, most = [1.0, 1 + least], [2.0, 2.4]
        if form and (now := getattr(curves[members[0]], form) / units[form]):
            first, most = [*first, 1 + now], [*most, 1 + _MOST[form]]
        elif form:
            first, most = [1.0, 1 + least / 2, 1 + _MOST[form] / 3], [*most, 1 + _MOST[form]]
        low = np.array([0.5, 1.0, 1.0])[: len(first)]
        fit = least_squares(
            lambda x: errors(changed(x, form)),
            np.clip(first, low + 0.05, np.subtract(most, 0.01)),
            bounds=(low, most),
            diff_step=0.01,
            max_nfev=8,
            ftol=0.01,
        )
        return fit.cost, changed(fit.x, form)

    cost, best = fitted("")
    for form in list(_MOST)[: 1 + has_start]:
        if cost > _GAIN and (other := fitted(form))[0] < cost - _GAIN:
            cost, best = other
    return best


def moments(times: np.ndarray, band: np.ndarray, cap: float) -> np.ndarray:
    """The mean, median and 90th percentile, then each band's reach below and above its median."""
    gaps = [np.diff(np.quantile(own, (0.1, 0.5, 0.9))) for own in _bands(times, band)]
    whole = np.maximum([np.minimum(times, cap).mean(), *np.quantile(times, (0.5, 0.9))], 0.1)
    return np.append(whole, gaps)


def standard_errors(times: np.ndarray, band: np.ndarray, cap: float) -> np.ndarray:
    """Those of the moments, roughly. No curve is exact, so even a long log leaves some room."""
    mean = np.minimum(times, cap).std() / np.sqrt(len(times))
    whole = [mean, _quantile_error(times, 0.5), _quantile_error(times, 0.9)]
    gaps = [
        np.hypot(_quantile_error(own, level), _quantile_error(own, 0.5))
        for own in _bands(times, band)
        for level in (0.1, 0.9)
    ]
    room = np.array([0.005, 0.005, 0.01] + [0.02] * len(gaps)) * max(np.median(times), 0.1)
    return np.hypot(whole + gaps, room)


def _bands(times: np.ndarray, band: np.ndarray) -> list[np.ndarray]:
    return [times[band == b] for b in np.flatnonzero(np.bincount(band))]


def _quantile_error(times: np.ndarray, level: float) -> float:
    reach = 2 * np.sqrt(level * (1 - level) / len(times))
    return float(np.ptp(np.quantile(times, np.clip([level - reach, level + reach], 0, 1))) / 4)


def rounding(count: int, step: float, roundings: int) -> np.ndarray:
    """The noise of rounding. Logged times had two, and a third smooths their steps."""
    return np.random.default_rng(0).uniform(-step / 2, step / 2, (count, roundings)).sum(axis=1)
