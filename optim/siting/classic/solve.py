"""Solves a classic model, and turns the solution into a plan."""

from typing import Any

import numpy as np
import pandas as pd

from optim import moves
from optim.limits import MANY, Bools, Floats, Infeasible, Ints, Limits
from optim.problem import Problem
from optim.siting import inputs
from optim.siting.classic import checker  # noqa: F401 (registers the audits)
from optim.siting.classic.availability import expected_cover
from optim.siting.classic.capacitated import (
    Capacitated,
    CapacitatedBackup,
    CapacitatedCover,
    CapacitatedMedian,
    CapacitatedSetCover,
)
from optim.siting.classic.claims import claims
from optim.siting.classic.covering import ExpectedCover, MaxCover
from optim.siting.classic.inputs import Instance, loads, reachable
from optim.siting.classic.median import PCenter, PMedian
from optim.siting.classic.reach import BackupCover, SetCover, listing
from optim.siting.job import Answer, Job, scores, to_plan
from scenarios.schema.models import Classic, Expected

CLASSICS = ("p-median", "p-center", "set-cover", "max-cover", "backup-cover", "mexclp")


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
    load = loads(instance, keys)
    if job.model == "set-cover":
        return _set_cover(instance, inputs.with_count(given, keys.p, most=1, exact=False), load)
    p = _backup_fleet(job, instance, keys) if job.model == "backup-cover" else keys.p
    limits = inputs.with_count(given, p, most=MANY if job.model == "mexclp" else 1, exact=True)
    if job.model == "p-center":
        return PCenter(reach, weights, limits)
    if job.model == "p-median":
        data = reach, weights, limits
        return PMedian(*data) if load is None else CapacitatedMedian(*data, load)
    if job.model == "backup-cover":
        data = reach, weights, limits
        return BackupCover(*data) if load is None else CapacitatedBackup(*data, load)
    cover = (
        expected_cover(job, instance, keys, limits)
        if isinstance(keys, Expected)
        else MaxCover(reach.within, weights, limits)
    )
    return cover if load is None else CapacitatedCover(cover, reach, weights, load)


def _set_cover(instance: Instance, limits: Limits, load: Floats | float | None) -> SetCover:
    if load is None:
        return SetCover(instance.reach, limits)
    return CapacitatedSetCover(instance.reach, instance.weights, limits, load)


def _backup_fleet(job: Job, instance: Instance, keys: Classic) -> int | None:
    """`p`; or if nothing else limits the vehicles, the fewest that cover every point."""
    given = instance.limit_keys
    if keys.p or given["budget"] is not None or (np.asarray(given["fleet"]) < MANY).all():
        return keys.p
    free = given | {"vehicle_cost": 0.0, "site_cost": 0.0}
    limits = inputs.with_count(free, None, most=1, exact=False)
    p = int(job.run(_set_cover(instance, limits, loads(instance, keys)), "fewest").plan.sum())
    job.notes.append(f"With no fleet given, p is the fewest that cover every point: {p}.")
    return p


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
    held = np.flatnonzero(counts)
    serving = chosen = held[reach.distance[held].argmin(0)]
    if isinstance(problem, PMedian | Capacitated):
        chosen = problem.assign(counts)
        serving = np.where(chosen >= 0, chosen, serving)
    table = job.tables["assignment"] = _assignment(job, instance, limits, serving, chosen >= 0)
    figures = _figures(job, instance, problem, serving, figures)
    by_fleet = keys.p is None and job.model != "set-cover" and instance.limit_keys["budget"] is None
    if by_fleet if keys.whole_fleet is None else keys.whole_fleet:
        demand = np.bincount(serving, weights * (table["site"] != ""), limits.size).astype(float)
        counts = _whole_fleet(job, instance.limit_keys, counts, demand)
    bound = table[(chosen >= 0) & _binds(job, problem)]
    plan = to_plan(limits, counts, assignments=zip(bound["point"], bound["site"], strict=True))
    return job.answer(plan, figures, claims(job, instance, keys, plan, figures))


def _binds(job: Job, problem: Problem) -> bool:
    """Whether the plan binds points to sites. It does not where other sites are their backup."""
    if isinstance(problem, Capacitated) and job.model in ("backup-cover", "mexclp"):
        job.notes.append(
            "The loads limit the demand that each site answers first. The plan binds no point to "
            "its site, since the model counts on backup from the others."
        )
        return False
    return isinstance(problem, Capacitated) or job.model == "urban-depots"


def _assignment(
    job: Job, instance: Instance, limits: Limits, serving: Ints, in_load: Bools
) -> pd.DataFrame:
    """Who serves each row, and from how far."""
    reach, rows = instance.reach, np.arange(len(serving))
    distance = reach.distance[serving, rows]
    routed = np.isfinite(distance)
    column = "response_min" if reach.unit == "min" else f"distance_{reach.unit}".rstrip("_")
    table = {
        "point": list(reach.names),
        **({"incident": instance.kinds} if instance.kinds is not None and job.classes[1:] else {}),
        "site": np.where(routed, np.array(limits.site_names, object)[limits.site[serving]], ""),
        "vehicle": np.where(
            routed, np.array(limits.vehicle_names, object)[limits.vehicle[serving]], ""
        ),
        column: np.where(routed, distance, np.nan),
        "weight": instance.weights,
    }
    if np.isfinite(reach.radius).all():
        table["covered"] = reach.within[serving, rows] & in_load
    return pd.DataFrame(table)


def _figures(
    job: Job, instance: Instance, problem: Problem, serving: Ints, figures: dict[str, float]
) -> dict[str, float]:
    """The objectives, with the distances and shares that follow from them."""
    reach, weights = instance.reach, instance.weights
    distance = reach.distance[serving, np.arange(len(serving))]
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
    return figures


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
