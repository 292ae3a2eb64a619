"""Fits how often the nearest station is not the first on scene."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from rescuesim.studies.calibrate.origins import Origins
from scenarios.errors import warn

_FEWEST_CALLS = 100
_STEPS = 3
_GAP = 0.05  # the share of all calls by which the replay must favour the nearest too much
_MOST_UNAVAILABLE = 0.5
_MOST_ERROR = 0.4  # of the mean response


class Misses(NamedTuple):
    """The two reasons, beside being busy, for which a nearest vehicle is passed over."""

    error: float = 0.0  # the dispatcher's, in minutes
    unavailable: float = 0.0  # a share of each vehicle's time


def fit_misses(
    expected: np.ndarray,
    cell: np.ndarray,
    station: np.ndarray,
    response: float,
    replay: Callable[[Misses], Origins],
    *,
    again: bool = False,
) -> Misses:
    """The misses with which the replay has the log's share of calls from the nearest station.

    `expected` has the minutes as [site, cell], and `station` the site that came first to each call,
    or NaN. A misjudgement changes only close choices, whereas an absent vehicle changes any.
    Misses that are fitted `again` have been shown already, so any gap beyond chance counts.
    """
    known = np.isfinite(station) & (np.isfinite(expected).sum(axis=0) > 1)[cell]
    if known.sum() < _FEWEST_CALLS:
        return Misses()
    nearest = expected.argmin(axis=0)[cell]
    first, second = np.partition(expected, 1, axis=0)[:2, cell[known]]
    clear = np.zeros(len(cell), dtype=int)
    clear[known] = second - first > np.median(second - first)

    def shares(call: np.ndarray, site: np.ndarray) -> np.ndarray:
        hits, all_calls = (
            np.bincount(clear[call], known[call] * own, 2) for own in (site == nearest[call], 1)
        )
        return hits / np.maximum(all_calls, 1)

    observed, plain = shares(np.arange(len(cell)), station), replay(Misses())
    gap = (shares(plain.call, plain.site) - observed).mean()
    chance = 3 * np.sqrt(observed.mean() * (1 - observed.mean()) / known.sum())
    if gap < (chance if again else max(_GAP, chance)):
        return Misses()

    def errors(own: Origins) -> np.ndarray:
        # Absent vehicles must not make queues, for which nothing here is evidence.
        queueing = max(own.wait.mean() - plain.wait.mean(), 0) / response
        return np.append(shares(own.call, own.site) - observed, 2 * queueing)

    def tried(x: np.ndarray) -> np.ndarray:
        return errors(replay(Misses(float(x[0]) * response, float(x[1]))))

    error, unavailable = _solve(tried, errors(plain), np.array([_MOST_ERROR, _MOST_UNAVAILABLE]))
    if unavailable > 0.9 * _MOST_UNAVAILABLE:
        warn(
            f"the nearest station came first in only {100 * observed.mean():.0f} % of the calls, "
            "so the fit takes vehicles to be unavailable for half of the time; if they stand by "
            "away from their stations, give today's plan and add a relocation policy"
        )
    found = float(error * response), float(unavailable)
    return Misses(*(own if own >= 0.01 else 0.0 for own in found))


def _solve(
    errors: Callable[[np.ndarray], np.ndarray], at_zero: np.ndarray, most: np.ndarray
) -> np.ndarray:
    """The best of a few of Broyden's steps from 0, since each trial costs a replay."""
    slopes = np.column_stack([(errors(step) - at_zero) / step.sum() for step in np.diag(most / 3)])
    trials = [(np.zeros(len(most)), at_zero)]
    for _ in range(_STEPS):
        x, left = trials[-1]
        step = lsq_linear(slopes, -left, bounds=(-x, most - x)).x
        if np.abs(step).max() < 0.005:
            break
        trials.append((x + step, errors(x + step)))
        slopes += np.outer(trials[-1][1] - left - slopes @ step, step) / (step @ step)
    return min(trials, key=lambda trial: trial[1] @ trial[1])[0]
