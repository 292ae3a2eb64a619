"""Runs the search that answers a question."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from time import monotonic

import numpy as np
import pandas as pd

from optim.search.budget import Budget
from optim.search.loop import Choice, choose_plan, unchanged
from optim.search.proposals import Proposals
from optim.search.selection import FRONT
from optim.search.simulator import Simulator
from reports.optimize_summary import NORMAL_BEST, Effort
from rescuesim.studies.common.stopping import interruptible
from rescuesim.studies.optimize.decisions import decide
from rescuesim.studies.optimize.new_sites import site_gains
from rescuesim.studies.optimize.options import Resources
from rescuesim.studies.optimize.question import Question
from rescuesim.studies.optimize.search_budget import progress_of, search_budget, usual_evaluations
from scenarios.feasibility import broken_limits
from scenarios.plan import Plan
from sim.replicate import Cluster, Progress, silent, worker_count

_SITES_SHARE = 0.25  # of the budget, where shifts or relocation are decided too
_REFERENCES = 3  # the plans that such a search sets beside its own


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a search chose, and what it took."""

    simulator: Simulator
    choice: Choice
    others: dict[str, Plan]  # the plans of earlier searches, by name
    resources: Resources
    effort: Effort
    most_proposals: int  # that there is time to report on
    gains: pd.DataFrame | None = None  # of one more station at each place


def search(
    question: Question, resources: Resources, cluster: Cluster | None, progress: Progress
) -> Outcome:
    """Search until the budget is spent or the user interrupts."""
    simulator = _simulator(question, worker_count(resources.workers), cluster)
    own_plans = 2 + question.options.alternatives + FRONT * (len(question.goals) > 1)
    own_plans += _REFERENCES * question.options.decides_operations
    budget, shown = search_budget(simulator, resources, own_plans + bool(question.robust), progress)
    others, proposals = {}, None
    with interruptible() as interrupted:
        simulator.budget = budget = replace(budget, interrupted=interrupted)
        if question.robust:
            normal = _normal_best(question, simulator, resources, progress)
            others[NORMAL_BEST] = question.space.plan(normal.recommended)
            proposals = normal.proposals
        simulator.report = progress_of(budget, progress)
        choice = _choose(question, simulator, others, proposals)
        effort = Effort(
            evaluations=budget.used,
            stopped="interrupt" if interrupted() else "time" if budget.cut_short else None,
            plans=len(simulator.tried),
        )
    progress("Searching", 1, 1)
    shown = 0 if effort["stopped"] == "interrupt" else shown
    gains, base = None, question.today or question.space.plan(choice.recommended)
    if (question.offers or question.options.open) and question.model.world.settings.incidents:
        gains = site_gains(simulator, base)
    return Outcome(simulator, choice, others, resources, effort, shown, gains)


def best_plan(
    question: Question,
    evaluations: int | None = None,
    *,
    time_limit: float | None = None,
    workers: int = 1,
    progress: Progress = silent,
    stop: Callable[[], bool] = bool,
) -> Plan:
    """The recommended plan alone, with no report. `time_limit` is in seconds.

    It may run on any thread. Once `stop` returns true, it returns the best plan so far.
    """
    simulator = _simulator(question, workers, None)
    if evaluations is None and time_limit is None:
        evaluations = usual_evaluations(simulator)
    simulator.budget = Budget(evaluations or np.inf, monotonic() + (time_limit or np.inf), stop)
    simulator.report = progress_of(simulator.budget, progress)
    return question.space.plan(_choose(question, simulator).recommended)


@dataclass(frozen=True, eq=False)
class Found:
    """A search's plan, and how it stands to the target."""

    plan: Plan
    met: bool | None = None  # None without a target
    complete: bool = True  # whether the search for the smallest fleet came to its end


def best_found(question: Question, evaluations: int) -> Found:
    """The same for a cell of a sweep: on one core, and the same every time."""
    simulator = _simulator(question, 1, None)
    simulator.budget = Budget(evaluations)
    choice = _choose(question, simulator)
    plan = question.space.plan(choice.recommended)
    if sizer := choice.sizer:
        return Found(plan, any(meets for _, meets in sizer.tested.values()), sizer.complete)
    return Found(plan)


def _simulator(question: Question, workers: int, cluster: Cluster | None) -> Simulator:
    return Simulator(
        question.model,
        question.space,
        question.goals,
        question.model.world.settings.run.seed,
        workers,
        question.options.engine,
        robustness=question.robust,
        cluster=cluster,
        safeguards=question.safeguards,
    )


def _choose(
    question: Question,
    simulator: Simulator,
    others: dict[str, Plan] | None = None,
    proposals: Proposals | None = None,
) -> Choice:
    options, today = question.options, question.today
    sites = partial(
        choose_plan, method=options.method, today=today, proposals=proposals, others=others
    )
    if not options.decides_operations:
        return sites(simulator, alternatives=options.alternatives, most_cost=question.most_cost)
    if today and not options.moves_sites and not any(broken_limits(question.model.world, today)):
        return decide(question, simulator, unchanged(simulator, today))
    aims = [aim for aim in question.goals if aim.name != "cost"][:1]
    with simulator.budget.part(_SITES_SHARE):
        choice = sites(simulator.variant(aims) if len(question.goals) > 1 else simulator)
    return decide(question, simulator, choice)


def _normal_best(
    question: Question, robust: Simulator, resources: Resources, progress: Progress
) -> Choice:
    """The search's plan with no stress in mind, which shows what robustness costs.

    It gets the evaluations that it would get alone, and a third of the time.
    """
    question = replace(question, robust=None, options=replace(question.options, alternatives=0))
    plain = _simulator(question, robust.workers, robust.cluster)
    label, now, whole = "Searching for normal times", monotonic(), robust.budget
    plain.budget = replace(whole, deadline=now + (whole.deadline - now) / 3)
    if resources.evaluations is None and np.isfinite(whole.evaluations):
        plain.budget.evaluations = usual_evaluations(plain)
    plain.report = progress_of(plain.budget, progress, label)
    found = _choose(question, plain)
    whole.cut_short |= plain.budget.cut_short
    progress(label, 1, 1)
    return found
