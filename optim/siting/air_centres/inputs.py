"""What `air-centres` reads from a scenario: the sites are airports, the demand points nodes."""

import numpy as np

from optim.siting import inputs
from optim.siting.air_centres.model import AirCentres
from optim.siting.job import Job
from scenarios.schema import models
from scenarios.world import World

T_MAX = 35.0


def build(job: Job, world: World, keys: models.AirCentres) -> AirCentres:
    """The model of a world. T_R is the dispatch delay and the turnout."""
    vehicles, classes = inputs.scope(job, world, keys, ["air"])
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
