"""`urban-depots` on a scenario."""

from dataclasses import replace

import numpy as np
import pandas as pd

from optim.limits import Floats, Infeasible, Ints, Limits
from optim.siting import inputs
from optim.siting.classic import solve as classics
from optim.siting.job import Answer, Job, site_list
from optim.siting.urban_depots import checker  # noqa: F401 (registers the audits)
from optim.siting.urban_depots.model import Stretch, UrbanDepots, search_alpha
from scenarios.errors import InputError
from scenarios.readers.matrix import read_matrix
from scenarios.schema import models
from scenarios.schema.base import Source
from scenarios.world import World


def solve(job: Job, world: World, keys: models.UrbanDepots) -> Answer:
    """The best depots under the given weights, and each distinct plan along alpha."""
    ground, rows = classics.from_world(job, world, keys, targets=True)
    inputs.require_count(job, ground.limit_keys, keys.p)
    ground, kept = classics.reachable(job, ground, keys)
    # A point counts once, however many classes arise there, and must meet all their targets.
    _, first, point = np.unique(ground.places, return_index=True, return_inverse=True)
    limits = inputs.with_count(ground.limit_keys, keys.p, most=1, exact=True)
    minutes = inputs.trips(world, limits, rows)[:, kept[first]]
    networks = [world.settings.vehicles[name].network for name in limits.vehicle_names]
    in_km = all(world.settings.networks[name].in_km for name in networks) and keys.measure != "time"
    distance = inputs.trips(world, limits, rows, "distance")[:, kept[first]] if in_km else minutes
    reach, names = ground.reach, [ground.reach.names[row] for row in first]
    radius = np.broadcast_to(reach.radius, len(point))
    excess = np.full((len(first), limits.size), -np.inf)
    np.maximum.at(excess, point, (reach.distance - np.nan_to_num(radius, posinf=0.0)).T)
    radius = radius[first]
    reach = replace(
        reach, distance=excess.T + np.nan_to_num(radius, posinf=0.0), radius=radius, names=names
    )
    ground = replace(
        ground, reach=reach, kinds=None, weights=np.bincount(point, ground.weights).astype(float)
    )

    criteria = {"distance": distance, **_criteria(world, keys, limits, names)}
    weights = _weights(job, keys, list(criteria))
    model = UrbanDepots(reach, criteria, weights, limits)
    plan = job.run(model).plan
    limited = keys.max_total_time is not None or keys.max_total_cost is not None
    figures: dict[str, float] = {}
    if (
        "cost" in criteria
        and weights["distance"] + weights["cost"]
        and (keys.search_alpha or limited)
    ):
        stretches = search_alpha(model, lambda weighted: job.run(weighted, None))
        model, plan, figures = _along_alpha(job, keys, model, plan, stretches, minutes)
    elif keys.max_total_cost is not None:
        raise job.refuse(
            "max_total_cost", "it limits the cost table; give that table, with a weight"
        )
    elif not _admissible(keys, model, plan, minutes):
        raise Infeasible(
            f"the plan takes {_time(model, plan, minutes):g} min in all, over max_total_time"
        )
    totals = model.totals(plan)
    totals = {"distance_km" if in_km else "travel_min": totals.pop("distance"), **totals}
    figures = {"value": model.evaluate(plan[None])[0, 0], **totals, **figures}
    return classics.conclude(job, ground, keys, model, plan, figures)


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
    table = read_matrix(source, world.scenario.folder)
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


def _time(model: UrbanDepots, plan: Ints, minutes: Floats) -> float:
    return float(minutes[model.assign(plan), np.arange(minutes.shape[1])].sum())


def _admissible(keys: models.UrbanDepots, model: UrbanDepots, plan: Ints, minutes: Floats) -> bool:
    spent = (_time(model, plan, minutes), model.totals(plan).get("cost", 0.0))
    most = (keys.max_total_time, keys.max_total_cost)
    return all(
        limit is None or used <= limit + 1e-9 for used, limit in zip(spent, most, strict=True)
    )


def _along_alpha(
    job: Job,
    keys: models.UrbanDepots,
    model: UrbanDepots,
    plan: Ints,
    stretches: list[Stretch],
    minutes: Floats,
) -> tuple[UrbanDepots, Ints, dict[str, float]]:
    """Tabulate the stretches, and move alpha into the range that meets the limits if need be."""
    table = pd.DataFrame(
        {
            "sites": site_list(model.limits, s.solution.plan),
            "alpha_from": s.low,
            "alpha_to": s.high,
            **s.totals,
            "time_min": _time(s.model, s.solution.plan, minutes),
            "meets_limits": _admissible(keys, s.model, s.solution.plan, minutes),
        }
        for s in stretches
    )
    job.tables["front"] = table
    good = table[table.meets_limits]
    weights = model.criterion_weights
    alpha = weights["distance"] / (weights["distance"] + weights["cost"])
    if not _admissible(keys, model, plan, minutes):
        if good.empty:
            ends = [
                f"{row.time_min:g} min at a cost of {row.cost:g}"
                for _, row in table.iloc[[0, -1]].iterrows()
            ]
            raise Infeasible(
                "no alpha meets max_total_time and max_total_cost: the plans run from "
                + " to ".join(ends)
            )
        middle = stretches[good.index[len(good) // 2]]
        job.notes.append(
            f"At alpha {alpha:g} the plan breaks a limit on the totals, so alpha is moved."
        )
        alpha = (middle.low + middle.high) / 2
        model, plan = model.at(alpha), middle.solution.plan
    low, high = min([alpha, *good.alpha_from]), max([alpha, *good.alpha_to])
    return model, plan, {"alpha": alpha, "alpha_from": low, "alpha_to": high}
