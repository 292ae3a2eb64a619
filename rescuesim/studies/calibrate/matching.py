"""Adjusts fitted travel until the simulation has the log's response times."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from rescuesim.studies.calibrate.curve import TravelCurve

Curves = dict[str, TravelCurve]  # by vehicle type
_MATCHED = (0.5, 0.9)


def match_curves(
    curves: Curves, observed: np.ndarray, simulate: Callable[[Curves], np.ndarray], step: float
) -> Curves:
    """Stretch curves and their scatter alike until the simulation has the observed median and tail.

    A log shows neither where a unit set off from nor whether it was the nearest, so the curve
    through its trips is only a start. `step` is that to which the log's times were rounded.
    """
    goal = np.maximum(np.quantile(_blurred(observed, step, 1), _MATCHED), 0.1)
    least = min(curve.sigma for curve in curves.values())

    def changed(x: np.ndarray) -> Curves:
        return {
            name: replace(curve.stretched(float(x[0])), sigma=curve.sigma - least + float(x[1]) - 1)
            for name, curve in curves.items()
        }

    def errors(x: np.ndarray) -> np.ndarray:
        times = _blurred(simulate(changed(x)), step, 3)
        return np.quantile(times, _MATCHED) / goal - 1 if len(times) else np.zeros(2)

    start, bounds = [1.0, 1.01 + least], ([0.5, 1.0], [2.0, 2.5])
    return changed(least_squares(errors, start, bounds=bounds, diff_step=0.03, max_nfev=8).x)


def _blurred(times: np.ndarray, step: float, roundings: int) -> np.ndarray:
    """Times with the noise of rounding. Logged ones had two, and a third smooths their steps."""
    noise = np.random.default_rng(0).uniform(-step / 2, step / 2, (len(times), roundings))
    return times + noise.sum(axis=1)
