"""A search's choice, judged on fresh draws beside today's plan and the formulas'."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from optim.limits import Ints
from optim.search.loop import Choice
from optim.search.simulator import Simulator
from reports.geography import geography
from reports.result import Result
from reports.sections.optimize import findings
from rescuesim.studies.common.inputs import warn
from rescuesim.studies.common.record_tables import delivery_table
from rescuesim.studies.common.replay import replay
from rescuesim.studies.common.scoring import add_scores, intervals
from rescuesim.studies.optimize import search_tables
from rescuesim.studies.optimize.robustness import add_robustness
from scenarios.feasibility import broken_limits
from scenarios.plan import Plan
from sim.metrics.figures import plan_figures
from sim.model import Model
from sim.records import Records
from sim.replicate import Progress, replicate

_CONFIRMED_INCIDENTS = 60_000


def _plans_to_report(
    simulator: Simulator, choice: Choice, today: dict[str, Plan]
) -> dict[str, Plan]:
    """The baseline first: today's plan, or without one the best formula's."""
    space = simulator.space
    analytic: dict[str, Plan] = {}
    for name in sorted(choice.analytic, key=lambda name: name != choice.best_analytic):
        plan = space.plan(np.array(choice.analytic[name][0]))
        if not (name.endswith("-greedy") and plan in analytic.values()):
            analytic[name] = plan
    baseline = today or {choice.best_analytic: analytic[choice.best_analytic]}
    if space.origin is not None or choice.sizer:
        analytic = {}  # they answer another question
    recommended = space.plan(np.array(choice.recommended))
    for plan in today.values():
        if plan.counts() == recommended.counts():
            recommended = plan  # in the same order, so that ties fall the same way
    plans = baseline | {"recommended": recommended} | analytic
    for stem, keys in (("alternative", choice.alternatives), ("front", choice.front)):
        plans |= {f"{stem}-{n}": space.plan(np.array(key)) for n, key in enumerate(keys, start=1)}
    return plans


def recommendation(
    summary: dict[str, Any],
    simulator: Simulator,
    choice: Choice,
    today: dict[str, Plan],
    others: dict[str, Ints],
    progress: Progress,
) -> Result:
    """Score the choice and its rivals on the report's draws, and complete the summary."""
    model, plans = simulator.model, _plans_to_report(simulator, choice, today)
    for name, counts in others.items():
        plan = simulator.space.plan(counts)
        plans[name] = (
            plans["recommended"] if plan.counts() == plans["recommended"].counts() else plan
        )
    world, run = model.world, model.world.settings.run
    options: dict[str, Any] = {"engine": simulator.engine, "workers": simulator.workers}
    runs = replicate(model, plans, run.seed, run.replications, progress=progress, **options)
    tables = add_scores(summary, model, plans, runs, simulator.engine)
    for name in plans.keys() & choice.analytic:
        summary["plans"][name]["promise"] = choice.analytic[name][1]
    summary |= {"recommended": "recommended", "best_analytic": None, "gain_over_analytic": None}
    if choice.best_analytic in plans:
        ours, theirs = (
            plan_figures(model, plans[n], runs[n]) for n in ("recommended", choice.best_analytic)
        )
        summary["best_analytic"] = choice.best_analytic
        summary["gain_over_analytic"] = intervals({key: ours[key] - theirs[key] for key in ours})
    summary["confirmation"] = _confirm(model, plans["recommended"], runs["recommended"], progress)
    if not summary["confirmation"]["agrees"]:
        warn(summary, ["the two engines disagree on the recommended plan; please report this bug"])
    summary["changes"] = search_tables.changes(
        world, plans[summary["baseline"]], plans["recommended"]
    )
    summary["baseline_breaks"] = list(broken_limits(world, plans[summary["baseline"]]))
    tables["plan"] = plans["recommended"].to_frame()
    tables |= search_tables.of_search(simulator, choice)
    if simulator.scorer.hedge:
        progress("Scoring under stress", 0, 1)
        tables |= add_robustness(summary, simulator, plans)
        progress("Scoring under stress", 1, 1)
    if choice.front:
        tables["front"] = search_tables.front(summary)
    if choice.sizer:
        met = choice.sizer.tested.get(choice.recommended, (None, False))[1]
        summary["sizing"] = {"met": met, "complete": choice.sizer.complete}
    if world.scenario.relief:
        tables["deliveries"] = delivery_table(model, {name: own[:1] for name, own in runs.items()})
    summary["findings"] += findings(summary)
    day = replay(model, {n: plans[n] for n in ("recommended", summary["baseline"])}, progress)
    return Result(summary, tables, geography(world) | day)


def _confirm(
    model: Model, plan: Plan, runs: Sequence[Records], progress: Progress
) -> dict[str, Any]:
    """Play the report's first replications again on the SimPy engine, and compare every record."""
    label = "Confirming on the SimPy engine"
    progress(label, 0, 1)
    count = int(np.clip(_CONFIRMED_INCIDENTS // max(len(runs[0].time), 1), 1, len(runs)))
    again = replicate(
        model, {"": plan}, model.world.settings.run.seed, count, engine="simpy", workers=1
    )[""]
    agrees = all(
        np.array_equal(a.response, b.response, equal_nan=True)
        and np.array_equal(a.to_hospital, b.to_hospital, equal_nan=True)
        and np.array_equal(a.deliveries, b.deliveries)
        for a, b in zip(again, runs, strict=False)
    )
    progress(label, 1, 1)
    incidents = sum(len(run.time) for run in again)
    return {"engine": "simpy", "replications": count, "incidents": incidents, "agrees": agrees}
