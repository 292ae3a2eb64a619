"""Solves `air-ground`, and turns the solution into a plan."""

from dataclasses import replace

import numpy as np
import pandas as pd

from optim.siting.air_ground import checker  # noqa: F401 (registers the audits)
from optim.siting.air_ground.claims import coverage_claim
from optim.siting.air_ground.inputs import build
from optim.siting.air_ground.model import (
    TRANSFER,
    BestCover,
    CheapestBackup,
)
from optim.siting.job import Answer, Job, scores, to_plan
from scenarios.schema import models
from scenarios.world import World


def solve(job: Job, world: World, keys: models.AirGround) -> Answer:
    """Stage 1 sets the budget unless one is given, and stage 2 spends it."""
    journeys, limits, rows = build(job, world, keys)
    figures = {}
    if np.isinf(limits.budget):
        cheapest = job.run(CheapestBackup(journeys, limits), "stage 1")
        figures["full_cover_cost"] = cheapest.scores[0]
        limits = replace(limits, budget=float(limits.cost(cheapest.plan)))
        job.settings = replace(job.settings, starts=[cheapest.plan])
    model = BestCover(journeys, rows.weight, keys.theta, limits)
    solution = job.run(model, "stage 2")
    covered, backed = (flags[0] for flags in model.coverage(solution.plan[None]))
    depots, helicopters, transfers = limits.by_vehicle(solution.plan)
    figures = scores(model, solution.scores) | figures
    figures |= {"covered_share": np.average(covered, weights=rows.weight)}
    figures |= {"backup_share": np.average(backed, weights=rows.weight)}
    figures |= {"ground_depots": depots, "air_depots": helicopters, "transfer_points": transfers}
    job.tables["coverage"] = pd.DataFrame(
        {"point": rows.names, "incident": rows.kind, "covered": covered, "backup": backed}
    )
    chosen = None
    if len(world.places.transfers):
        bought = solution.plan[limits.vehicle == TRANSFER] > 0
        chosen = world.places.ids[world.places.transfers][bought]
        job.tables["transfers"] = pd.DataFrame({"transfer": chosen})
    plan = to_plan(limits, solution.plan * (limits.vehicle != TRANSFER), transfers=chosen)
    share = figures["covered_share"]
    claims = [coverage_claim(job, world, keys, model, rows, solution.plan, share)]
    return job.answer(plan, figures, claims)
