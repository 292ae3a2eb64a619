"""Solves `sea-standby`, and turns the solution into a plan."""

from dataclasses import replace

import numpy as np
import pandas as pd

from optim.limits import Ints
from optim.siting import inputs
from optim.siting.job import Answer, Job, scores, to_plan
from optim.siting.promise import TARGETS, Claim, call_shares, claim, static_step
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
    share = figures["covered_share"]
    return job.answer(plan, figures, _claims(job, world, keys, model, plan, solution.plan, share))


def _claims(
    job: Job,
    world: World,
    keys: models.SeaStandby,
    model: SeaStandby,
    plan: Plan,
    counts: Ints,
    share: float,
) -> list[Claim]:
    """The share covered, as the model's options are turned one by one to the simulator's rules."""
    if not job.classes:
        return []
    calls = call_shares(world, job.classes).sort_index().to_numpy()
    promised = calls @ model.within[counts > 0].any(0)
    steps = [("points count by their calls", promised)]
    other_radius = keys.radius is not None and inputs.note_radius(job, world, *keys.radius)
    for cause, key, value in (
        ("routes go round the land", "routes", "water"),
        ("the turnout outside winter", "winter", False),
        ("no cap at a third of the range", "cap_range", False),
    ):
        if getattr(keys, key) != value:
            keys = keys.model_copy(update={key: value})
            varied = build(replace(job, notes=[]), world, keys)
            steps.append((cause, calls @ varied.within[counts > 0].any(0)))
    vessels = [world.settings.vehicles[name] for name in plan.fleet()]
    causes = {
        TARGETS: other_radius,
        "the time to gather speed": any(vessel.acceleration_time for vessel in vessels),
        "each class's own vessels": len(job.classes) > 1,
    }
    steps += static_step(world, plan, job.classes, "on_time", causes)
    promised = None if other_radius else promised
    return [claim("Share of points covered", "on_time", share, steps, promised=promised)]
