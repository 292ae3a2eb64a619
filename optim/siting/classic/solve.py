"""Solves a classic model, and turns the solution into a plan."""

from typing import Any

import numpy as np
import pandas as pd

from optim import moves
from optim.limits import MANY, Floats, Infeasible, Ints, Limits
from optim.problem import Problem
from optim.siting import inputs
from optim.siting.classic import checker  # noqa: F401 (registers the audits)
from optim.siting.classic.capacitated import CapacitatedMedian
from optim.siting.classic.covering import ExpectedCover, MaxCover
from optim.siting.classic.inputs import Instance, reachable
from optim.siting.classic.median import PCenter, PMedian
from optim.siting.classic.reach import BackupCover, SetCover, listing
from optim.siting.job import Answer, Job, scores, to_plan
from scenarios.schema.models import Classic, Expected, Median

CLASSICS = ("p-median", "p-center", "set-cover", "max-cover", "backup-cover", "mexclp")
USUAL_BUSY = 0.3


def solve_classic(job: Job, instance: Instance, keys: Classic) -> Answer:
    """Solve one of `CLASSICS`."""
    if job.model not in ("p-median", "p-center") and np.isinf(instance.reach.radius).any():
        raise job.refuse("radius", "missing; say how far a vehicle covers")
    if job.model not in ("set-cover", "backup-cover"):
        inputs.require_count(job, instance.limit_keys, keys.p)
    instance, _ = reachable(job, instance, keys)
    problem = _problem(job, instance, keys)
    solution = job.run(problem)
    return conclude(job, instance, keys, problem, solution.plan, scores(problem, solution.scores))


def _problem(job: Job, instance: Instance, keys: Classic) -> Problem:
    given, reach, weights = instance.limit_keys, instance.reach, instance.weights
    if job.model == "set-cover":
        return SetCover(reach, inputs.with_count(given, keys.p, most=1, exact=False))
    if isinstance(keys, Expected):
        limits = inputs.with_count(given, keys.p, exact=True)
        return ExpectedCover(reach.within, weights, limits, _busy(job, instance, keys, limits))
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
    load = instance.column(keys.load) if isinstance(keys.load, str) else keys.load
    return CapacitatedMedian(reach, weights, limits, load)


def conclude(
    job: Job,
    instance: Instance,
    keys: Classic,
    problem: Problem,
    counts: Ints,
    figures: dict[str, float],
) -> Answer:
    """The answer for chosen counts, with who serves each point and the figures that follow."""
    limits, reach, weights = problem.limits, instance.reach, instance.weights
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
        **({} if instance.kinds is None else {"incident": instance.kinds}),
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
    by_fleet = keys.p is None and job.model != "set-cover" and instance.limit_keys["budget"] is None
    if keys.whole_fleet or by_fleet:
        nearest = np.bincount(serving[routed], weights[routed], limits.size).astype(float)
        counts = _whole_fleet(job, instance.limit_keys, counts, nearest)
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


def _busy(job: Job, instance: Instance, keys: Expected, limits: Limits) -> Floats:
    given, names = keys.busy_fraction, limits.vehicle_names
    if isinstance(given, float):
        return np.full(len(names), given)
    given = given or {}
    job.check_names("busy_fraction", given, names, "placed vehicle type")
    guess = instance.busy(limits) if instance.busy else np.full(len(names), USUAL_BUSY)
    if missing := [
        f"{name} {q:.2f}" for name, q in zip(names, guess, strict=True) if name not in given
    ]:
        origin = "estimated from the calls" if instance.busy else "assumed"
        job.notes.append(
            f"Busy fraction, {origin}: {', '.join(missing)}. Set busy_fraction to change it."
        )
    return np.array([given.get(name, q) for name, q in zip(names, guess, strict=True)])
