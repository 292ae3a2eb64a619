"""Every overall figure of a plan, by the name that summaries and objectives use."""

from collections.abc import Sequence

import numpy as np

from scenarios.feasibility import has_costs, plan_cost
from scenarios.plan import Plan
from sim.metrics.estimates import POSITIVE, Estimate
from sim.metrics.relief_scores import score_relief
from sim.metrics.scores import score, worst_zone, zone_spread, zone_totals
from sim.model import Model
from sim.records import Records


def plan_figures(model: Model, plan: Plan, runs: Sequence[Records]) -> dict[str, Estimate]:
    """Response, workload, equity and, where there are deliveries, relief."""
    figures = {key: estimate[0] for key, estimate in score(model, runs).figures.items()}
    met, calls = zone_totals(model, runs)
    if calls.any():
        figures["worst_zone_on_time"] = worst_zone(met, calls)[1]
        figures["zone_spread"] = zone_spread(met, calls)
    world, cost = model.world, np.full(len(runs), plan_cost(model.world, plan))
    if world.scenario.relief:
        figures |= stage_figures(model, runs, None)
        cost += figures["relief_operating_cost"].values
    if world.scenario.relief or has_costs(world):
        figures["total_cost"] = Estimate(cost, POSITIVE)
    return figures


def stage_figures(model: Model, runs: Sequence[Records], stage: int | None) -> dict[str, Estimate]:
    """The relief figures of one stage, or of all."""
    return {f"relief_{key}": value for key, value in score_relief(model, runs, stage).items()}
