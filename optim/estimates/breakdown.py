"""Breaks the gap between a formula and the simulation down, by switching effects on in turn."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from optim.estimates import formulas
from optim.estimates.effects import stages
from optim.estimates.workload import Workload, attended
from scenarios.plan import Plan
from scenarios.schema.vehicles import MAX_VEHICLES
from scenarios.world import build_world
from sim.metrics.estimates import Estimate
from sim.metrics.scores import score
from sim.model import Model
from sim.records import Records

FIGURES = ("on_time", "mean_response_min")
Figures = dict[str, Estimate]
Runs = Mapping[str, Sequence[Records]]
Simulate = Callable[[Model, Mapping[str, Plan]], Runs]


def levels(
    model: Model,
    plans: Mapping[str, Plan],
    works: Mapping[str, Workload],
    runs: Runs,
    simulate: Simulate,
) -> dict[str, dict[str, Figures]]:
    """For each plan, the figures after each step, from straight lines to the full simulation.

    The steps' differences add up to the whole gap, replication by replication. An effect that the
    scenario lacks repeats the step before it.
    """
    world, count = model.world, len(next(iter(runs.values())))
    steps = {name: _by_formula(model, work, count) for name, work in works.items()}
    variants = list(stages(world))
    last = max(i for i, (_, scenario) in enumerate(variants) if scenario is not None)
    for position, (effect, scenario) in enumerate(variants):
        if scenario is None:
            for own in steps.values():
                own[effect] = next(reversed(own.values()))
            continue
        variant, results = model, runs
        if position < last:
            variant = Model(build_world(scenario, like=world), like=model)
            fleets = (
                {n: never_busy(p, works[n]) for n, p in plans.items()} if position == 0 else plans
            )
            results = simulate(variant, fleets)
        for name, own in steps.items():
            figures = score(variant, results[name]).figures
            own[effect] = {key: figures[key][0] for key in FIGURES}
    return steps


def _by_formula(model: Model, work: Workload, replications: int) -> dict[str, Figures]:
    trips = formulas.without_delays(model.world, work)
    straight = formulas.along_straight_lines(model.world, trips) or trips
    steps = {}
    for name, times in (("straight lines", straight), ("real routes", trips), ("delays", work)):
        figures = formulas.static_coverage(times).overall(attended(model.world, work.rows))
        steps[name] = {k: Estimate(np.full(replications, figures.get(k, np.nan))) for k in FIGURES}
    return steps


def never_busy(plan: Plan, work: Workload) -> Plan:
    """So many vehicles at each of the plan's posts that driving out and back leaves one free."""
    nearest, reached = work.response.argmin(axis=0), np.isfinite(work.response).any(axis=0)
    away = 4 * work.rows.rate * np.where(reached, work.response.min(axis=0), 0)  # generously
    load = np.bincount(nearest, away, len(work.kind))
    posts = [row for row in plan.rows for _ in range(row.count)]
    first = [posts.index(post) for post in dict.fromkeys(posts)]
    counts = np.minimum(load + 6 * np.sqrt(load) + 4, MAX_VEHICLES).astype(int)
    return plan.with_rows((*posts[v][:2], counts[v]) for v in first)
