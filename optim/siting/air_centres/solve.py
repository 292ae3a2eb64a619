"""`air-centres` on a scenario: the sites are the airports, and the demand points the nodes."""

import numpy as np
import pandas as pd

from optim.siting import inputs
from optim.siting.air_centres import checker  # noqa: F401 (registers the audits)
from optim.siting.air_centres.model import AirCentres, radiance
from optim.siting.job import Answer, Job, front_table, scores, to_plan
from scenarios.schema import models
from scenarios.world import World

T_MAX = 35.0


def build(job: Job, world: World, keys: models.AirCentres) -> AirCentres:
    """The model of a world. T_R is the dispatch delay and the turnout."""
    vehicles, classes = inputs.cast(job, world, keys, ["air"])
    if len(vehicles) > 1:
        raise job.refuse("vehicles", f"centres hold one type; choose among {', '.join(vehicles)}")
    t_max = inputs.time_radius(job, keys)
    t_max = T_MAX if t_max is None else t_max
    if keys.full_radiation >= t_max:
        raise job.refuse("full_radiation", f"it must be less than the radius, {t_max:g} min")
    given, rows = (
        inputs.limit_keys(job, world, keys, vehicles),
        inputs.demand_rows(job, world, classes),
    )
    limits = inputs.with_count(given, keys.p, most=1, exact=False)
    nodes = np.sort(np.unique(rows.place, return_index=True)[1])
    minutes = inputs.trips(world, limits, rows)[:, nodes]
    if np.isinf(minutes).all(0).any():
        job.remedies.append("an aircraft needs a place to land within its range: choose incidents")
    names = world.places.ids[rows.place[nodes]]
    sites = world.scenario.region.sites
    own = (sites.ids[limits.site, None] == names) | (minutes == 0)
    if sites.table.has(keys.vulnerability) or "vulnerability" in keys.model_fields_set:
        vulnerability = sites.table.numbers(keys.vulnerability)
    else:
        vulnerability = np.ones(len(sites))
        job.notes.append("The sites have no vulnerability column, so each counts 1.")
    delay = np.average(rows.by_class(world, "dispatch_delay"), weights=rows.weight)
    return AirCentres(
        minutes,
        own,
        vulnerability[limits.site],
        limits,
        t_min=keys.full_radiation,
        t_max=t_max,
        readiness=delay + world.settings.vehicles[vehicles[0]].turnout.expected,
        names=names.tolist(),
    )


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
