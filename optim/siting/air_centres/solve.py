"""Solves `air-centres`, and turns the solution into a plan."""

import numpy as np
import pandas as pd

from optim.limits import Ints
from optim.siting import inputs
from optim.siting.air_centres import checker  # noqa: F401 (registers the audits)
from optim.siting.air_centres.inputs import build
from optim.siting.air_centres.model import AirCentres, radiance
from optim.siting.job import Answer, Job, front_table, scores, to_plan
from optim.siting.promise import TARGETS, Claim, call_shares, claim, static_step
from scenarios.plan import Plan
from scenarios.schema import models
from scenarios.world import World


def solve(job: Job, world: World, keys: models.AirCentres) -> Answer:
    """The front, and from it the paper's pick: by cost, then radiation, then response."""
    model = build(job, world, keys)
    solution = job.run(model)
    held = np.flatnonzero(solution.plan)
    intensity = model.vulnerability[held, None] * radiance(
        model.minutes[held], model.t_min, model.t_max
    )
    strongest = np.where(model.own[held], np.inf, intensity - 1e-12 * model.minutes[held]).argmax(0)
    nodes = np.arange(len(strongest))
    job.tables["front"] = front_table(model, solution)
    job.tables["assignment"] = pd.DataFrame(
        {
            "point": list(model.reach.names),
            "site": np.array(model.limits.site_names)[model.limits.site[held[strongest]]],
            "flight_min": model.minutes[held[strongest], nodes],
            "radiation": (intensity * ~model.own[held])[strongest, nodes],
        }
    )
    plan, figures = to_plan(model.limits, solution.plan), scores(model, solution.scores)
    claims = _claims(job, world, model, plan, held, figures["response_min"])
    return job.answer(plan, figures, claims)


def _claims(
    job: Job, world: World, model: AirCentres, plan: Plan, held: Ints, response: float
) -> list[Claim]:
    """Every node is in reach, and the paper's response, which is to the farthest nodes."""
    if not job.classes:
        return []
    other_radius = inputs.note_radius(job, world, model.t_max + model.readiness)
    causes = {
        "each class's own delay and aircraft": len(job.classes) > 1,
        "a centre's trip to its own node": model.minutes[held][model.own[held]].any(),
    }
    covered = static_step(world, plan, job.classes, "on_time", {TARGETS: other_radius, **causes})
    flights = np.where(model.own[held], 0, model.minutes[held]).min(0)
    mean = call_shares(world, job.classes).to_numpy() @ flights + model.readiness
    steps = [("each call from its nearest centre, not each centre's farthest node", mean)]
    steps += static_step(world, plan, job.classes, "mean_response_min", causes)
    return [
        claim("Share in reach", "on_time", 1.0, covered, promised=None if other_radius else 1.0),
        claim("Response", "mean_response_min", response, steps, promised=mean),
    ]
