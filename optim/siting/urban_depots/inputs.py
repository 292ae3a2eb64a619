"""What `urban-depots` reads from a scenario."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optim.limits import Floats, Limits
from optim.siting import inputs
from optim.siting.classic.inputs import Instance, from_world, reachable
from optim.siting.job import Job
from optim.siting.urban_depots.model import UrbanDepots
from scenarios.errors import InputError
from scenarios.readers.matrix import read_matrix
from scenarios.schema import models
from scenarios.schema.base import Source
from scenarios.world import World


class Depots(NamedTuple):
    """The model, and what its answer is told in."""

    model: UrbanDepots
    instance: Instance  # with one row for each point
    minutes: Floats  # options by points, under way
    in_km: bool  # whether the distance criterion is in km, rather than minutes


def build(job: Job, world: World, keys: models.UrbanDepots) -> Depots:
    """The model of a world."""
    instance, rows = from_world(job, world, keys, targets=True)
    inputs.require_count(job, instance.limit_keys, keys.p)
    instance, kept = reachable(job, instance, keys)
    # A point counts once, however many classes arise there, and must meet all their targets.
    _, first, point = np.unique(instance.places, return_index=True, return_inverse=True)
    limits = inputs.with_count(instance.limit_keys, keys.p, most=1, exact=True)
    minutes = inputs.trips(world, limits, rows)[:, kept[first]]
    networks = [world.settings.vehicles[name].network for name in limits.vehicle_names]
    in_km = all(world.settings.networks[name].in_km for name in networks) and keys.measure != "time"
    distance = inputs.trips(world, limits, rows, "distance")[:, kept[first]] if in_km else minutes
    reach, names = instance.reach, [instance.reach.names[row] for row in first]
    radius = np.broadcast_to(reach.radius, len(point))
    excess = np.full((len(first), limits.size), -np.inf)
    np.maximum.at(excess, point, (reach.distance - np.nan_to_num(radius, posinf=0.0)).T)
    radius = radius[first]
    reach = replace(
        reach, distance=excess.T + np.nan_to_num(radius, posinf=0.0), radius=radius, names=names
    )
    instance = replace(
        instance,
        reach=reach,
        kinds=None,
        weights=np.bincount(point, instance.weights).astype(float),
    )

    criteria = {"distance": distance, **_criteria(world, keys, limits, names)}
    weights = _weights(job, keys, list(criteria))
    return Depots(UrbanDepots(reach, criteria, weights, limits), instance, minutes, in_km)


def _criteria(
    world: World, keys: models.UrbanDepots, limits: Limits, points: list[str]
) -> dict[str, Floats]:
    sources = {"cost": keys.cost, "road_safety": keys.road_safety, "workload": keys.workload}
    sites = [limits.site_names[site] for site in limits.site]
    tables = {
        name: _pairs(world, source, sites, points) for name, source in sources.items() if source
    }
    if keys.site_safety is not None:
        tables["site_safety"] = world.scenario.region.sites.table.numbers(keys.site_safety)
    return tables


def _pairs(world: World, source: Source, sites: list[str], points: list[str]) -> Floats:
    table = read_matrix(
        source, world.scenario.folder, sites_in_columns=True, points=points, trips=False
    )
    missing = [name for name in points if name not in table.index]
    missing += [name for name in sites if name not in table.columns]
    if missing:
        raise InputError(
            f"{world.scenario.folder / source.file}: '{missing[0]}' is missing; "
            "give a row for each demand point and a column for each site"
        )
    return table.loc[points, sites].to_numpy().T


def _weights(job: Job, keys: models.UrbanDepots, criteria: list[str]) -> dict[str, float]:
    if keys.weights is None:
        return dict.fromkeys(criteria, 1 / len(criteria))
    for name in keys.weights.keys() - criteria:
        raise job.refuse(name, "missing; it has a weight, so give its data")
    if not any(keys.weights.values()):
        raise job.refuse("weights", "all are 0; give at least one criterion a weight")
    return dict.fromkeys(criteria, 0.0) | {str(name): w for name, w in keys.weights.items()}
