"""Solves `sea-standby`, and turns the solution into a plan."""

import numpy as np
import pandas as pd

from optim.siting.job import Answer, Job, scores, to_plan
from optim.siting.sea_standby import checker  # noqa: F401 (registers the audits)
from optim.siting.sea_standby.inputs import build
from optim.siting.sea_standby.model import SeaStandby
from scenarios.plan import Plan
from scenarios.schema import models
from scenarios.world import World


def score_plan(model: SeaStandby, plan: Plan) -> dict[str, float]:
    """The model's scores for any plan's vessels, whether or not it keeps to the limits."""
    limits, held = model.limits, plan.counts()
    options = zip(limits.site, limits.vehicle, strict=True)
    counts = [held[limits.site_names[site], limits.vehicle_names[kind]] for site, kind in options]
    return scores(model, model.evaluate(np.array([counts]))[0])


def solve(job: Job, world: World, keys: models.SeaStandby) -> Answer:
    """The best standby points and classes, beside the scenario's own plans."""
    model = build(job, world, keys)
    solution = job.run(model)
    plan = to_plan(model.limits, solution.plan)
    job.tables["radii"] = pd.DataFrame(
        {"vehicle": model.limits.vehicle_names, "radius_km": model.radius}
    )
    if world.scenario.plans:
        plans = [("(this plan)", plan), *world.scenario.plans.items()]
        job.tables["plans"] = pd.DataFrame(
            {"plan": name, **score_plan(model, one)} for name, one in plans
        )
    figures = scores(model, solution.scores)
    figures["covered_share"] = figures["covered"] / model.weights.sum()
    return job.answer(plan, figures)
