"""Solves `air-centres`, and turns the solution into a plan."""

import numpy as np
import pandas as pd

from optim.siting.air_centres import checker  # noqa: F401 (registers the audits)
from optim.siting.air_centres.inputs import build
from optim.siting.air_centres.model import radiance
from optim.siting.job import Answer, Job, front_table, scores, to_plan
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
    return job.answer(to_plan(model.limits, solution.plan), scores(model, solution.scores))
