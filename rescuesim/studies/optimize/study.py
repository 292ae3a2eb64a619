"""Which plan is best in simulation?"""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import Any

from optim.search.hedge import hedge_for
from optim.search.loop import choose_plan
from optim.search.simulator import Simulator
from optim.search.strategies import METHODS
from reports.result import Result
from rescuesim.studies.common.inputs import (
    PlanLike,
    ScenarioLike,
    named_plans,
    scenario_for,
    summary_head,
    warn,
)
from rescuesim.studies.common.stopping import interruptible, seconds
from rescuesim.studies.optimize.questions import (
    Counts,
    goals_for,
    space_for,
    target_cost,
    with_means,
)
from rescuesim.studies.optimize.recommendation import recommendation
from rescuesim.studies.optimize.robustness import NORMAL_BEST
from rescuesim.studies.optimize.search_budget import normal_best, progress_of, search_budget
from rescuesim.workers.pool import Pool
from scenarios.errors import InputError, suggest
from scenarios.feasibility import has_costs
from scenarios.plan import Plan
from scenarios.world import World, build_world
from sim.engines import Engine
from sim.model import Model
from sim.replicate import Progress, check_engine, silent, worker_count

_NO_SHIPMENTS = (
    "the start plan is scored without its fixed shipments, since a search sends the nearest stock; "
    "simulate scores it with them"
)


def optimize(
    scenario: ScenarioLike,
    *,
    method: str = "auto",
    objective: str | Sequence[str] | None = None,
    fleet: Counts | None = None,
    budget: float | None = None,
    start: PlanLike | None = None,
    moves: int | None = None,
    add: Counts | None = None,
    target: str | float | None = None,
    stresses: str | Sequence[str] | None = None,
    robust: str | None = None,
    alternatives: int = 0,
    evaluations: int | None = None,
    time_limit: str | float | None = None,
    seed: int | None = None,
    replications: int | None = None,
    duration: str | None = None,
    engine: Engine = "compiled",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Result:
    """Search for the best plan, and report it against today's and the formulas' on fresh draws.

    Several objectives give a Pareto front. From the `start` plan (by default `current`), `moves`
    limits how many vehicles move and `add` places further ones. A `target` such as "95 %" asks for
    the smallest fleet that meets it. With `evaluations` and no `time_limit`, the result is the
    same for any number of workers.

    With `stresses`, a plan is judged by the "worst" of them and of normal times, or by their
    weighted "mean", as `robust` says.
    """
    began, limit = monotonic(), seconds(time_limit)
    _check_options(method, evaluations, alternatives, target, fleet, moves, add)
    loaded = with_means(scenario_for(scenario, seed, replications, duration), fleet, budget)
    progress("Building travel tables", 0, 1)
    world = build_world(loaded)
    progress("Building travel tables", 1, 1)
    model, run, today = Model(world), loaded.settings.run, _start_plan(world, start)
    check_engine(model, engine)
    goals = goals_for(model, objective, target)
    if alternatives and len(goals) > 1:
        raise InputError("option alternatives: several objectives give a front; leave it out")
    if budget is not None and not has_costs(world):
        raise InputError(
            f"option budget: nothing in {loaded.path} has a cost; give vehicles or sites one"
        )
    most_cost = None if target is None else target_cost(goals[0], target)
    space = space_for(world, goals, next(iter(today.values()), None), moves, add)
    origin = next(map(space.counts, today.values()), None)
    hedge = hedge_for(world, stresses, robust)

    with Pool(workers, scheduler) if scheduler else nullcontext() as cluster:
        setup = model, space, goals, run.seed, worker_count(workers), engine
        simulator = Simulator(*setup, hedge=hedge, cluster=cluster)
        shown = 6 + alternatives + 10 * (len(goals) > 1)
        allowed = search_budget(simulator, evaluations, limit, began, shown, progress)
        search = partial(choose_plan, method=method, start=origin, most_cost=most_cost)
        others = {}
        with interruptible() as interrupted:
            simulator.budget = replace(allowed, interrupted=interrupted)
            if hedge:
                plain = Simulator(*setup, cluster=cluster)
                others[NORMAL_BEST] = normal_best(plain, simulator, search, evaluations, progress)
            simulator.report = progress_of(simulator.budget, progress)
            choice = search(simulator, others=others, alternatives=alternatives)
            stopped = (
                "interrupt" if interrupted() else "time" if simulator.budget.cut_short else None
            )
        progress("Searching", 1, 1)

        question: dict[str, Any] = {
            "method": method,
            "objectives": [aim.name for aim in goals],
            "moves": moves,
            "add": add,
            "target": None if most_cost is None else goals[0].as_figure(most_cost),
            "stresses": [own.name for own in hedge.situations[1:]] if hedge else [],
        }
        means = hedge and hedge.aim, alternatives, allowed.evaluations, time_limit
        summary = summary_head("optimize", loaded, question, today, *means)
        summary |= question | {"figures": [aim.figure for aim in goals]}
        summary["search"] = {"evaluations": simulator.budget.used, "stopped": stopped}
        summary["search"]["plans"] = len(simulator.scored())
        if any(plan.shipments for plan in today.values()):
            # Their effect would otherwise be credited to the moves.
            today = {name: Plan(plan.rows) for name, plan in today.items()}
            warn(summary, [_NO_SHIPMENTS])
        if stopped == "time" and time_limit is None:
            warn(
                summary,
                ["the search was cut short to save time; set evaluations for a repeatable one"],
            )
        return recommendation(summary, simulator, choice, today, others, progress)


def _check_options(
    method: str,
    evaluations: int | None,
    alternatives: int,
    target: object,
    fleet: object,
    moves: object,
    add: object,
) -> None:
    if method not in METHODS:
        raise InputError(
            f"option method: there is no method '{method}'; {suggest(method, METHODS)}"
        )
    if evaluations is not None and evaluations < 20:
        raise InputError("option evaluations: give at least 20")
    if not 0 <= alternatives <= 20:
        raise InputError("option alternatives: give from 0 to 20")
    from_today = moves is not None or add is not None
    if from_today and (target is not None or fleet is not None):
        raise InputError("moves and add keep the start plan's fleet; leave out fleet and target")
    if target is not None and (method != "auto" or alternatives):
        raise InputError(
            "option target: it has a search of its own; leave out method and alternatives"
        )


def _start_plan(world: World, start: PlanLike | None) -> dict[str, Plan]:
    """Today's plan under its name, if there is one."""
    if start is None and "current" not in world.scenario.plans:
        return {}
    [(name, plan)] = named_plans(world, start or "current").items()
    return {name if name == "current" else "start": plan}
