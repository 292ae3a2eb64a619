"""How many evaluations and how much time a search gets."""

from collections.abc import Callable
from time import monotonic
from typing import NamedTuple

import numpy as np

from optim.limits import MANY
from optim.search.budget import Budget
from optim.search.simulator import SEARCH, Simulator
from rescuesim.studies.common.stopping import seconds
from rescuesim.studies.optimize.confirmation import confirmation_seconds
from rescuesim.studies.optimize.options import Resources
from scenarios.plan import Plan
from sim.compiled.cache import has_numba
from sim.replicate import Progress, load_engines

# Without a stated budget, a search simulates about this many incidents, within this many seconds.
USUAL_INCIDENTS, USUAL_SECONDS = 70_000_000, 50.0
_MODEL_SLOWNESS = 100  # the SimPy model's time for an incident, over the compiled engine's
_ROBUST_PATIENCE = 3  # times those seconds, for the two searches that stresses take
# Roughly what a report takes, for reserving time.
_FIXED_SECONDS = 3.0  # to replay a day and write the files
_SCORING = 0.7  # times a run, to draw and score it
_USUAL_PROPOSALS = 5
_REPORT_SHARE = 0.2  # of a time limit, beyond which the models' plans are not reported


def usual_evaluations(simulator: Simulator) -> int:
    """The evaluations of a search for which no limit is given."""
    # Weather and traffic bring steps of their own, and setting a run up takes time too.
    work = simulator.incidents + 2 * len(simulator.draws(SEARCH, 0).environment.times)
    affordable = USUAL_INCIDENTS // (work + 1500) // simulator.effort
    affordable //= _MODEL_SLOWNESS if simulator.engine == "simpy" else 1
    return int(np.clip(affordable, 400, 6000 * simulator.screening))


class Allowance(NamedTuple):
    """What the search may spend, and how many of the models' plans the report has time for."""

    budget: Budget
    proposals: int = MANY


def search_budget(
    simulator: Simulator, resources: Resources, own_plans: int, progress: Progress
) -> Allowance:
    """Time is kept back for reporting on the search's `own_plans`, and on the models'."""
    evaluations, began = resources.evaluations, resources.began
    limit = seconds(resources.time_limit)
    compiling, one_run = _warm_up(simulator, progress)
    simulator.expect(one_run)
    if evaluations is None and limit is None:
        evaluations, began = usual_evaluations(simulator), monotonic() - compiling
        limit = USUAL_SECONDS * (_ROBUST_PATIENCE if simulator.scorer.robustness else 1)
    if limit is None:
        return Allowance(Budget(evaluations or np.inf))
    replications = simulator.model.world.settings.run.replications
    each = one_run * replications * (_SCORING + simulator.effort) / simulator.workers**0.7
    proposals = MANY
    if resources.time_limit is not None:
        proposals = int(np.clip(_REPORT_SHARE * limit / each - own_plans, 0, MANY))
    reporting = each * (own_plans + min(proposals, _USUAL_PROPOSALS))
    reporting += _FIXED_SECONDS + confirmation_seconds(seconds(resources.time_limit))
    deadline = began + compiling + max(limit - reporting, limit / 3)
    return Allowance(Budget(evaluations or np.inf, deadline), proposals)


def _warm_up(simulator: Simulator, progress: Progress) -> tuple[float, float]:
    """The seconds that compiling or loading the engines took, and those that one run takes."""
    label, began = "Loading the engines (compiled on first use)", monotonic()
    progress(label, 0, 1)
    model, draws = simulator.model, simulator.draws(SEARCH, 0)
    if has_numba():  # also for a search on the SimPy model, whose choice the twin will check
        load_engines(model, draws)
    progress(label, 1, 1)
    ready = monotonic()
    simulator.trial(model.reference or Plan([]), draws)
    return ready - began, monotonic() - ready


def progress_of(budget: Budget, progress: Progress, label: str = "Searching") -> Callable[[], None]:
    """Reports the larger of the shares of the evaluations and of the time that are spent."""
    began, evaluations, deadline = monotonic(), budget.evaluations, budget.deadline

    def report() -> None:
        share = max(budget.used / evaluations, (monotonic() - began) / max(deadline - began, 1e-9))
        progress(label, min(share, 0.99), 1)

    report()
    return report
