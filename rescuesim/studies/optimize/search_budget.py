"""How many evaluations and how much time a search gets."""

from collections.abc import Callable
from time import monotonic

import numpy as np

from optim.moves import random_plans
from optim.search.budget import Budget
from optim.search.simulator import SEARCH, Simulator
from rescuesim.studies.common.stopping import seconds
from rescuesim.studies.optimize.options import Resources
from sim.replicate import Progress, load_engines

# Without a stated budget, a search simulates about this many incidents, within this many seconds.
USUAL_INCIDENTS, USUAL_SECONDS = 70_000_000, 50.0
_ROBUST_PATIENCE = 3  # times those seconds, for the two searches that stresses take
_SIMPY_SLOWDOWN = 40  # roughly, for reserving time


def usual_evaluations(simulator: Simulator) -> int:
    """The evaluations of a search for which no limit is given."""
    # Weather and traffic bring steps of their own, and setting a run up takes time too.
    work = simulator.incidents + 8 * len(simulator.draws(SEARCH, 0).arrays["epochs"])
    affordable = USUAL_INCIDENTS // (work + 1500) // simulator.effort
    return int(np.clip(affordable, 400, 6000 * simulator.screening))


def search_budget(
    simulator: Simulator, resources: Resources, shown: int, progress: Progress
) -> Budget:
    """What the search may spend. Time is kept back for reporting on `shown` plans."""
    evaluations, began = resources.evaluations, resources.began
    limit = seconds(resources.time_limit)
    compiling, one_run = _warm_up(simulator, progress)
    if evaluations is None and limit is None:
        evaluations, began = usual_evaluations(simulator), monotonic() - compiling
        limit = USUAL_SECONDS * (_ROBUST_PATIENCE if simulator.scorer.robustness else 1)
    if limit is None:
        return Budget(evaluations or np.inf)
    runs = shown * simulator.model.world.settings.run.replications * (3 + simulator.effort)
    reporting = 3 + one_run * (runs + _SIMPY_SLOWDOWN)
    return Budget(evaluations or np.inf, began + compiling + max(limit - reporting, limit / 3))


def _warm_up(simulator: Simulator, progress: Progress) -> tuple[float, float]:
    """The seconds that compiling or loading the engines took, and those that one run takes."""
    label, began = "Loading the engines (compiled on first use)", monotonic()
    progress(label, 0, 1)
    model, draws = simulator.model, simulator.draws(SEARCH, 0)
    load_engines(model, draws)
    progress(label, 1, 1)
    ready = monotonic()
    some = random_plans(simulator.space.limits, 1, np.random.default_rng(0))[0]
    simulator.trial(simulator.space.plan(some), draws)
    return ready - began, monotonic() - ready


def progress_of(budget: Budget, progress: Progress, label: str = "Searching") -> Callable[[], None]:
    """Reports the larger of the shares of the evaluations and of the time that are spent."""
    began, evaluations, deadline = monotonic(), budget.evaluations, budget.deadline

    def report() -> None:
        share = max(budget.used / evaluations, (monotonic() - began) / max(deadline - began, 1e-9))
        progress(label, min(share, 0.99), 1)

    report()
    return report
