"""What the classic models read from a scenario or a bare matrix."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from optim.limits import MANY, Floats, Ints
from optim.siting import inputs
from optim.siting.classic.reach import Reach, listing
from optim.siting.job import Job
from scenarios.schema.models import Classic, Loaded
from scenarios.world import World

WITHOUT_UNREACHABLE = "without unreachable points"


@dataclass(frozen=True, eq=False)
class Instance:
    """All that a classic model needs."""

    limit_keys: dict[str, Any]  # for `Limits.of`
    reach: Reach
    weights: Floats
    places: Ints  # tells the rows of one point from those of another
    column: Callable[[str], Floats]  # reads a column of the site file
    world: World | None = None  # None for a matrix
    kinds: np.ndarray | None = None  # each row's incident class, if there are calls


def from_world(
    job: Job, world: World, keys: Classic, *, targets: bool
) -> tuple[Instance, inputs.Rows]:
    """A scenario's instance. With `targets`, the radius is by default each class's target."""
    vehicles, classes = inputs.scope(job, world, keys)
    rows, given = (
        inputs.demand_rows(job, world, classes),
        inputs.limit_keys(job, world, keys, vehicles),
    )
    if keys.radius is not None and not keys.radius.unit:
        raise job.refuse("radius", 'it has no unit; write it like "12 min" or "5 km"')
    unit = keys.radius.unit if keys.radius else "km" if keys.measure == "distance" else "min"
    if keys.measure and (keys.measure == "distance") != (unit == "km"):
        raise job.refuse("radius", f"it is not a {keys.measure}; change it, or the measure")
    options = inputs.options(given)
    if unit == "km":
        inputs.require_km(job, world, vehicles, "radius" if keys.radius else "measure")
        distance = inputs.trips(world, options, rows, "distance")
    else:
        distance = inputs.responses(world, options, rows)
    radius: float | Floats = np.inf if keys.radius is None else keys.radius.value
    if keys.radius is None and targets and classes and unit == "min":
        radius = rows.by_class(world, "target")
    if keys.radius is not None:
        inputs.note_radius(job, world, *keys.radius)
    sites = world.scenario.region.sites.table
    instance = Instance(
        given,
        Reach(distance, radius, rows.names, unit),
        rows.weight,
        rows.place,
        column=sites.numbers,
        world=world,
        kinds=rows.kind if classes else None,
    )
    return instance, rows


def from_matrix(job: Job, matrix: pd.DataFrame, weights: Floats, keys: Classic) -> Instance:
    """The instance of a table with a row for each demand point and a column for each site."""
    for key in {
        "vehicles",
        "incidents",
        "measure",
        "budget",
        "whole_fleet",
    } & keys.model_fields_set:
        raise job.refuse(key, "a matrix has no fleet, costs or incidents; leave it out")
    if keys.radius is not None and keys.radius.unit:
        raise job.refuse("radius", "a matrix has no unit; give a bare number in the cells' own")
    job.check_names("keep_open", keys.keep_open, matrix.columns, "site")
    job.check_names("keep_closed", keys.keep_closed, matrix.columns, "site")
    given = {
        "site": np.arange(len(matrix.columns)),
        "vehicle": 0,
        "upper": MANY,
        "keep_open": np.flatnonzero(matrix.columns.isin(keys.keep_open)),
        "keep_closed": np.flatnonzero(matrix.columns.isin(keys.keep_closed)),
        "fleet": [MANY],
        "budget": None,
        "site_names": list(matrix.columns),
        "vehicle_names": ["vehicle"],
    }

    def no_column(_: str) -> Floats:
        raise job.refuse("load", "a matrix has no site file; give one number for all sites")

    radius = np.inf if keys.radius is None else keys.radius.value
    reach = Reach(np.ascontiguousarray(matrix.to_numpy(float).T), radius, list(matrix.index))
    return Instance(given, reach, weights, np.arange(len(matrix)), no_column)


def reachable(job: Job, instance: Instance, keys: Classic) -> tuple[Instance, Ints]:
    """The instance without the rows that no site reaches, if the keys say so, and those kept."""
    reach, given = instance.reach, instance.limit_keys
    kept = reach.within[~np.isin(given["site"], given["keep_closed"])].sum(0) > 0
    if kept.all() or not kept.any():
        return instance, np.arange(len(kept))
    if not keys.skip_unreachable:
        job.remedies.append("or set skip_unreachable = true, to plan for the other points")
        return instance, np.arange(len(kept))
    job.scope.append(WITHOUT_UNREACHABLE)
    share = instance.weights[~kept].sum() / instance.weights.sum()
    job.notes.append(
        f"No site reaches {listing(reach.names, ~kept)}. They hold {share:.1%} of the demand, "
        "and are left out of every figure."
    )
    radius = reach.radius if isinstance(reach.radius, float) else reach.radius[kept]
    names = np.array(reach.names, object)[kept].tolist()
    reach = replace(reach, distance=reach.distance[:, kept], radius=radius, names=names)
    smaller = replace(
        instance, reach=reach, weights=instance.weights[kept], places=instance.places[kept]
    )
    if instance.kinds is not None:
        smaller = replace(smaller, kinds=instance.kinds[kept])
    return smaller, np.flatnonzero(kept)


def loads(instance: Instance, keys: Classic) -> Floats | float | None:
    """The most weight that each site serves, if the keys limit it."""
    load = keys.load if isinstance(keys, Loaded) else None
    return instance.column(load) if isinstance(load, str) else load
