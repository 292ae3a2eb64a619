"""What `sea-standby` reads from a scenario."""

import numpy as np

from optim.limits import Floats, Limits
from optim.siting import inputs
from optim.siting.job import Job
from optim.siting.sea_standby.model import SeaStandby, sailing_radius
from scenarios.schema import models
from scenarios.world import World, pace


def build(job: Job, world: World, keys: models.SeaStandby) -> SeaStandby:
    """The model of a world."""
    vehicles, classes = inputs.scope(job, world, keys, ["sea"])
    inputs.require_km(job, world, vehicles, "vehicles")
    given, rows = (
        inputs.limit_keys(job, world, keys, vehicles),
        inputs.demand_rows(job, world, classes),
    )
    inputs.require_count(job, given, keys.p)
    limits = inputs.with_count(given, keys.p, most=1, exact=True)
    places, first, point = np.unique(rows.place, return_index=True, return_inverse=True)
    if keys.routes == "water":
        distance = np.full((len(places), limits.size), np.inf)
        np.minimum.at(distance, point, inputs.trips(world, limits, rows, "distance").T)
        distance = distance.T
    else:
        xyz = world.places.xyz
        chord = np.linalg.norm(xyz[world.places.sites[limits.site], None] - xyz[places], axis=2)
        if np.isnan(chord).any():
            raise job.refuse(
                "routes", "straight lines need coordinates; give the places lat and lon"
            )
        distance = world.scenario.region.frame.arc(chord)
    layers = world.scenario.region.demand
    if not any(layer.table.has(keys.high_risk) for layer in layers):
        if "high_risk" in keys.model_fields_set:
            raise job.refuse("high_risk", f"no demand file has a column '{keys.high_risk}'; add it")
        job.notes.append("The demand has no high_risk column, so no point is high-risk.")
        risky = np.zeros(len(first), dtype=bool)
    else:
        flags = np.concatenate([own.table.flags(keys.high_risk, False)[own.row] for own in layers])
        risky = flags[rows.place[first] - world.places.facilities]
    weights = np.bincount(point, rows.weight) if keys.weighted else 1.0
    return SeaStandby(distance, _radii(job, world, keys, limits, rows), risky, weights, limits)


def _radii(
    job: Job, world: World, keys: models.SeaStandby, limits: Limits, rows: inputs.Rows
) -> Floats:
    """How far each class sails in the time, less its turnout."""
    time, delay = inputs.time_radius(job, keys), rows.by_class(world, "dispatch_delay")
    spans = np.unique((rows.by_class(world, "target") if time is None else time) - delay)
    if len(spans) > 1:
        raise job.refuse("incidents", "their targets or dispatch delays differ; choose one class")
    radii = []
    for name in limits.vehicle_names:
        vessel = world.settings.vehicles[name]
        turnout = (vessel.winter_turnout if keys.winter else None) or vessel.turnout
        endurance = vessel.range if keys.cap_range else np.inf
        radii.append(sailing_radius(1 / pace(vessel), spans[0], turnout.expected, endurance))
    return np.array(radii)
