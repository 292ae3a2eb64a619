"""Checks a recommended plan on both engines, as far as the slow one has time for."""

from collections.abc import Iterator, Mapping
from copy import copy
from time import monotonic

import numpy as np

from reports.optimize_summary import Confirmation
from scenarios.plan import Plan
from sim.agreement import first_difference_on
from sim.compiled.cache import has_numba
from sim.draws.calendar import Calendar
from sim.engines import model_effort
from sim.model import Model
from sim.replicate import Progress

_SECONDS = 2.0  # for the SimPy model, unless a time limit leaves less
_TIME_SHARE = 0.1  # of a time limit
_JOBS_A_SECOND = 20_000  # of the SimPy model, with a small fleet
_MOST_EXCESS = 5  # times its share of a time limit, for a run that cannot be shortened


def confirmation_seconds(time_limit: float | None) -> float:
    """About how long the check may take."""
    return min(_SECONDS, _TIME_SHARE * (time_limit or np.inf))


def confirm(
    models: Mapping[str, Model], plan: Plan, time_limit: float | None, progress: Progress
) -> Confirmation:
    """Play the plan on both engines, up to their first difference.

    `models` are the situations to try, by the names of their stresses; normal times have none.
    The work is counted, so without a time limit the same incidents are compared on any machine.
    """
    if not has_numba():
        return unconfirmed("the compiled engine needs Numba, which fails to load")
    label, seconds = "Confirming on the SimPy model", confirmation_seconds(time_limit)
    runs = list(_runs(models, plan, seconds * _JOBS_A_SECOND / len(models)))
    longest = _MOST_EXCESS * _TIME_SHARE * (time_limit or np.inf)
    if sum(model_effort(model, plan) for _, model, _ in runs) > longest * _JOBS_A_SECOND:
        return unconfirmed("one run would take too much of the time limit")
    check = Confirmation(engine="simpy", replications=0, incidents=0, agrees=True)
    deadline = monotonic() + _TIME_SHARE * (time_limit or np.inf)
    for stress, model, replication in runs:
        progress(label, check["replications"], len(runs))
        seed = model.world.settings.run.seed
        check["replications"] += 1
        draws = model.draw(seed, replication)
        check["incidents"] += draws.incidents
        if difference := first_difference_on(model, plan, draws):
            where = f"replication {replication + 1}" + f" under '{stress}'" * bool(stress)
            check.update({"agrees": False, "first_difference": f"{where}, {difference}"})
        if difference or monotonic() > deadline:
            break
    progress(label, 1, 1)
    return check


def unconfirmed(reason: str) -> Confirmation:
    """The record of a check that was not made."""
    return Confirmation(engine="simpy", replications=0, incidents=0, agrees=None, skipped=reason)


def _runs(models: Mapping[str, Model], plan: Plan, jobs: float) -> Iterator[tuple[str, Model, int]]:
    """For each situation, the report's first replications that hold so many jobs, or a part."""
    for stress, model in models.items():
        affordable = jobs / max(model_effort(model, plan), 1.0)
        if affordable < 1:
            yield stress, _shortened(model, affordable), 0
        for replication in range(min(int(affordable), model.world.settings.run.replications)):
            yield stress, model, replication


def _shortened(model: Model, share: float) -> Model:
    """The model with a share of its measured time and of its warm-up. Deliveries stay whole."""
    if model.world.scenario.relief and not model.jobs:
        return model
    short, calendar = copy(model), model.calendar
    short.calendar = Calendar(model.world, share * calendar.horizon, share * -calendar.first)
    return short
