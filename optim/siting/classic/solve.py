"""The classic models, on a scenario or on a bare matrix."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from optim import moves
from optim.estimates.workload import workload
from optim.limits import MANY, Floats, Infeasible, Ints, Limits
from optim.problem import Problem
from optim.siting import inputs
from optim.siting.classic import checker  # noqa: F401 (registers the audits)
from optim.siting.classic.capacitated import CapacitatedMedian
from optim.siting.classic.covering import ExpectedCover, MaxCover
from optim.siting.classic.median import PCenter, PMedian
from optim.siting.classic.reach import BackupCover, Reach, SetCover, listing
from optim.siting.job import Answer, Job, scores, to_plan
from scenarios.schema.models import Classic, Expected, Median
from scenarios.world import World

CLASSICS = ("p-median", "p-center", "set-cover", "max-cover", "backup-cover", "mexclp")
USUAL_BUSY = 0.3


@dataclass(frozen=True, eq=False)
class Ground:
    """All that a classic model needs."""

    limit_keys: dict[str, Any]  # for `Limits.of`
    reach: Reach
    weights: Floats
    places: Ints  # tells the rows of one point from those of another
    column: Callable[[str], Floats]  # reads a column of the site file
    busy: Callable[[Limits], Floats] | None = None  # estimates each type's busy fraction
    kinds: np.ndarray | None = None  # each row's incident class, if there are several


def from_world(
    job: Job, world: World, keys: Classic, *, targets: bool
) -> tuple[Ground, inputs.Rows]:
    """A scenario's ground. With `targets`, the radius is by default each class's target."""
    vehicles, classes = inputs.cast(job, world, keys)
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
    sites = world.scenario.region.sites.table
    ground = Ground(
        given,
        Reach(distance, radius, rows.names, unit),
        rows.weight,
        rows.place,
        column=sites.numbers,
        busy=partial(_busy_fractions, world) if classes else None,
        kinds=rows.kind if len(classes) > 1 else None,
    )
    return ground, rows


def from_matrix(job: Job, matrix: pd.DataFrame, weights: Floats, keys: Classic) -> Ground:
    """The ground of a table with a row for each demand point and a column for each site."""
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
    return Ground(given, reach, weights, np.arange(len(matrix)), no_column)


def reachable(job: Job, ground: Ground, keys: Classic) -> tuple[Ground, Ints]:
    """The ground without the rows that no site reaches, if the keys say so, and those kept."""
    reach, given = ground.reach, ground.limit_keys
    kept = reach.within[~np.isin(given["site"], given["keep_closed"])].sum(0) > 0
    if kept.all() or not kept.any():
        return ground, np.arange(len(kept))
    if not keys.skip_unreachable:
        job.remedies.append("or set skip_unreachable = true, to plan for the other points")
        return ground, np.arange(len(kept))
    share = ground.weights[~kept].sum() / ground.weights.sum()
    job.notes.append(
        f"No site reaches {listing(reach.names, ~kept)}. They hold {share:.1%} of the demand, "
        "and are left out of every figure."
    )
    radius = reach.radius if isinstance(reach.radius, float) else reach.radius[kept]
    names = np.array(reach.names, object)[kept].tolist()
    reach = replace(reach, distance=reach.distance[:, kept], radius=radius, names=names)
    smaller = replace(ground, reach=reach, weights=ground.weights[kept], places=ground.places[kept])
    if ground.kinds is not None:
        smaller = replace(smaller, kinds=ground.kinds[kept])
    return smaller, np.flatnonzero(kept)


def solve_classic(job: Job, ground: Ground, keys: Classic) -> Answer:
    """Solve one of `CLASSICS`."""
    if job.model not in ("p-median", "p-center") and np.isinf(ground.reach.radius).any():
        raise job.refuse("radius", "missing; say how far a vehicle covers")
    if job.model not in ("set-cover", "backup-cover"):
        inputs.require_count(job, ground.limit_keys, keys.p)
    ground, _ = reachable(job, ground, keys)
    problem = _problem(job, ground, keys)
    solution = job.run(problem)
    return conclude(job, ground, keys, problem, solution.plan, scores(problem, solution.scores))


def _problem(job: Job, ground: Ground, keys: Classic) -> Problem:
    given, reach, weights = ground.limit_keys, ground.reach, ground.weights
    if job.model == "set-cover":
        return SetCover(reach, inputs.with_count(given, keys.p, most=1, exact=False))
    if isinstance(keys, Expected):
        limits = inputs.with_count(given, keys.p, exact=True)
        return ExpectedCover(reach.within, weights, limits, _busy(job, ground, keys, limits))
    if job.model == "backup-cover":
        p = keys.p
        if p is None and given["budget"] is None and (np.asarray(given["fleet"]) >= MANY).any():
            free = given | {"vehicle_cost": 0.0, "site_cost": 0.0}
            fewest = SetCover(reach, inputs.with_count(free, None, most=1, exact=False))
            p = int(job.run(fewest, "fewest").plan.sum())
            job.notes.append(f"With no fleet given, p is the fewest that cover every point: {p}.")
        return BackupCover(reach, weights, inputs.with_count(given, p, most=1, exact=True))
    limits = inputs.with_count(given, keys.p, most=1, exact=True)
    if job.model == "max-cover":
        return MaxCover(reach.within, weights, limits)
    if not isinstance(keys, Median):
        return PCenter(reach, weights, limits)
    if keys.load is None:
        return PMedian(reach, weights, limits)
    load = ground.column(keys.load) if isinstance(keys.load, str) else keys.load
    return CapacitatedMedian(reach, weights, limits, load)


def conclude(
    job: Job,
    ground: Ground,
    keys: Classic,
    problem: Problem,
    counts: Ints,
    figures: dict[str, float],
) -> Answer:
    """The answer for chosen counts, with who serves each point and the figures that follow."""
    limits, reach, weights = problem.limits, ground.reach, ground.weights
    if not counts.any():
        raise Infeasible(
            "the limits allow no vehicle that covers anything: raise the budget or the radius"
        )
    held, rows = np.flatnonzero(counts), np.arange(len(weights))
    serving = held[reach.distance[held].argmin(0)]
    if isinstance(problem, PMedian):
        serving = problem.assign(counts)
    distance = reach.distance[serving, rows]
    routed, suffix = np.isfinite(distance), f"_{reach.unit}" if reach.unit else ""
    if routed.all():
        figures = {name + suffix * (name == "farthest"): value for name, value in figures.items()}
        figures[f"mean{suffix}"] = np.average(distance, weights=weights)
        figures[f"farthest{suffix}"] = distance.max()
    if isinstance(problem, ExpectedCover | BackupCover):
        name = problem.objectives[0].name
        figures[f"{name}_share"] = figures[name] / weights.sum()
    if isinstance(problem, ExpectedCover) and not routed.all():
        job.notes.append(f"No vehicle of the plan has a route to {listing(reach.names, ~routed)}.")
    table = {
        "point": list(reach.names),
        **({} if ground.kinds is None else {"incident": ground.kinds}),
        "site": np.where(routed, np.array(limits.site_names, object)[limits.site[serving]], ""),
        "vehicle": np.where(
            routed, np.array(limits.vehicle_names, object)[limits.vehicle[serving]], ""
        ),
        f"distance{suffix}" if reach.unit != "min" else "response_min": np.where(
            routed, distance, np.nan
        ),
        "weight": weights,
    }
    if np.isfinite(reach.radius).all():
        table["covered"] = reach.within[serving, rows]
    job.tables["assignment"] = pd.DataFrame(table)
    by_fleet = keys.p is None and job.model != "set-cover" and ground.limit_keys["budget"] is None
    if keys.whole_fleet or by_fleet:
        nearest = np.bincount(serving[routed], weights[routed], limits.size).astype(float)
        counts = _whole_fleet(job, ground.limit_keys, counts, nearest)
    return job.answer(to_plan(limits, counts), figures)


def _whole_fleet(job: Job, given: dict[str, Any], counts: Ints, demand: Floats) -> Ints:
    """The counts with the rest of the fleet added, each where demand per vehicle is highest."""
    fleet = np.asarray(given["fleet"])
    if (fleet >= MANY).all():
        return counts
    placed = inputs.options(given).by_vehicle(counts)
    limits = inputs.limits_of(
        given, fleet=np.where(fleet >= MANY, placed, np.maximum(fleet, placed))
    )
    filled = counts.copy()
    while (free := moves.room(limits, filled) & (counts > 0)).any():
        filled[np.argmax(np.where(free, demand / (filled + 0.5), -1))] += 1
    if added := filled.sum() - counts.sum():
        job.notes.append(
            f"The model placed {counts.sum()} vehicles. The plan shares {added} more among the "
            "same sites, by the demand nearest to each; the figures do not count those."
        )
    if spare := limits.fleet_max.sum() - filled.sum():
        job.notes.append(f"The chosen sites have no room for {spare} of the fleet.")
    return filled


def _busy(job: Job, ground: Ground, keys: Expected, limits: Limits) -> Floats:
    given, names = keys.busy_fraction, limits.vehicle_names
    if isinstance(given, float):
        return np.full(len(names), given)
    given = given or {}
    job.check_names("busy_fraction", given, names, "placed vehicle type")
    guess = ground.busy(limits) if ground.busy else np.full(len(names), USUAL_BUSY)
    if missing := [
        f"{name} {q:.2f}" for name, q in zip(names, guess, strict=True) if name not in given
    ]:
        origin = "estimated from the calls" if ground.busy else "assumed"
        job.notes.append(
            f"Busy fraction, {origin}: {', '.join(missing)}. Set busy_fraction to change it."
        )
    return np.array([given.get(name, q) for name, q in zip(names, guess, strict=True)])


def _busy_fractions(world: World, limits: Limits) -> Floats:
    """Each type's work over its vehicles, as if they were spread over all its sites."""
    most, usable = limits.most_by_vehicle(), limits.upper > 0
    if np.isfinite(limits.budget):
        bought = moves.random_plans(limits, 50, np.random.default_rng(0))
        most = limits.by_vehicle(bought).max(0)
    spread = usable * (most / np.maximum(limits.by_vehicle(usable), 1))[limits.vehicle]
    names, types = limits.vehicle_names, list(world.settings.vehicles)
    work = workload(world, limits.site, [names[kind] for kind in limits.vehicle])
    return work.busy_fractions(spread, len(types))[[types.index(name) for name in names]]
