"""The objectives as a report shows them: no charges or tie-breaks, and what they leave out."""

import numpy as np

from optim.search.objectives import Goal, Trial, p90_costs, p90_tally, worst_zone_goal
from sim.metrics.estimates import ratio
from sim.model import Model

_NEVER = 1e9  # minutes; ranks a missing response last, where infinity would not interpolate
_RELIEF = ("lateness", "fairness", "cost")


def plain_goal(model: Model, aim: Goal) -> Goal:
    """The figure behind an objective. It is NaN where there is none."""
    if aim.name == "worst-zone":
        return worst_zone_goal(model, lambda trial: trial.missed, tie_break=0)
    if aim.name == "p90-response":
        return Goal(aim.name, aim.figure, _p90_tally, combine=_p90)
    if aim.name == "cost":
        return Goal(aim.name, aim.figure, lambda trial: trial.total_cost)
    if aim.name in _RELIEF:
        return Goal(aim.name, aim.figure, lambda t: t.relief[aim.figure.removeprefix("relief_")])
    values = {
        "on-time": lambda trial: trial.missed,
        "mean-response": lambda trial: trial.response,
        "time-to-hospital": lambda trial: trial.records.to_hospital,
    }[aim.name]
    return Goal(aim.name, aim.figure, lambda trial: _totals(values(trial)), aim.share, _mean)


def left_out_goal(model: Model, aim: Goal) -> Goal:
    """The share of the work that a search charges for, and the plain figure does not show."""
    if aim.name in _RELIEF and model.world.scenario.relief:
        return Goal("left-out", "relief_unmet", lambda trial: trial.relief["unmet"])
    if aim.share:  # a call without a response is already late
        return Goal("left-out", "no_hospital", lambda t: _totals(t.stranded), combine=_mean)
    return Goal(
        "left-out", "left_out", lambda t: _totals(t.stranded | np.isnan(t.response)), combine=_mean
    )


def _totals(values: np.ndarray) -> np.ndarray:
    return np.array([np.nansum(values), np.count_nonzero(~np.isnan(values))], dtype=float)


def _mean(tallies: np.ndarray) -> np.ndarray:
    return ratio(tallies[:, 0], tallies[:, 1]).values


def _p90_tally(trial: Trial) -> np.ndarray:
    return p90_tally(np.nan_to_num(trial.response, nan=_NEVER))


def _p90(tallies: np.ndarray) -> np.ndarray:
    costs = p90_costs(tallies)
    return costs if tallies[:, 0].any() and costs.max() < _NEVER / 1000 else costs * np.nan
