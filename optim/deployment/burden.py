"""What a plan asks of one type's crews, as a figure of the reports and as a search's tally."""

from collections.abc import Sequence
from functools import partial

from optim.search.objectives import Goal, Trial
from sim.metrics.estimates import Estimate
from sim.metrics.sample import Sample
from sim.metrics.table import METRICS
from sim.model import Model
from sim.records import Records


def for_type(model: Model, runs: Sequence[Records], figure: str, vehicle: str) -> Estimate:
    """A figure of the vehicles of one type."""
    measure = METRICS[figure].measure
    assert measure is not None
    return measure.estimate(Sample(model, runs, by="vehicle"))[model.kind_number[vehicle]]


def burden_goal(figure: str, vehicle: str) -> Goal:
    """The same figure, run by run."""
    return Goal(f"{figure} of {vehicle}", figure, partial(_tally, figure, vehicle))


def _tally(figure: str, vehicle: str, trial: Trial) -> float:
    return float(for_type(trial.model, [trial.records], figure, vehicle).mean)
