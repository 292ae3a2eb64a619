"""Solves `urban-depots`, and turns the solution into a plan."""

import numpy as np
import pandas as pd

from optim.limits import Floats, Infeasible, Ints
from optim.siting.classic.solve import conclude
from optim.siting.job import Answer, Job, site_list
from optim.siting.urban_depots import checker  # noqa: F401 (registers the audits)
from optim.siting.urban_depots.inputs import build
from optim.siting.urban_depots.model import AlphaRange, UrbanDepots, search_alpha
from scenarios.schema import models
from scenarios.world import World


def solve(job: Job, world: World, keys: models.UrbanDepots) -> Answer:
    """The best depots under the given weights, and each distinct plan along alpha."""
    model, instance, minutes, in_km = build(job, world, keys)
    criteria, weights = model.criteria, model.criterion_weights
    plan = job.run(model).plan
    limited = keys.max_total_time is not None or keys.max_total_cost is not None
    figures: dict[str, float] = {}
    if (
        "cost" in criteria
        and weights["distance"] + weights["cost"]
        and (keys.search_alpha or limited)
    ):
        ranges = search_alpha(model, lambda weighted: job.run(weighted, None))
        model, plan, figures = _along_alpha(job, keys, model, plan, ranges, minutes)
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
    return conclude(job, instance, keys, model, plan, figures)


def _time(model: UrbanDepots, plan: Ints, minutes: Floats) -> float:
    return float(minutes[model.assign(plan), np.arange(minutes.shape[1])].sum())


def _admissible(keys: models.UrbanDepots, model: UrbanDepots, plan: Ints, minutes: Floats) -> bool:
    spent = (_time(model, plan, minutes), model.totals(plan).get("cost", 0.0))
    most = (keys.max_total_time, keys.max_total_cost)
    return all(
        limit is None or used <= limit * (1 + 1e-9) for used, limit in zip(spent, most, strict=True)
    )


def _along_alpha(
    job: Job,
    keys: models.UrbanDepots,
    model: UrbanDepots,
    plan: Ints,
    ranges: list[AlphaRange],
    minutes: Floats,
) -> tuple[UrbanDepots, Ints, dict[str, float]]:
    """Tabulate the ranges, and move alpha into the range that meets the limits if need be."""
    table = pd.DataFrame(
        {
            "sites": site_list(model.limits, s.solution.plan),
            "alpha_from": s.low,
            "alpha_to": s.high,
            **s.totals,
            "time_min": _time(s.model, s.solution.plan, minutes),
            "meets_limits": _admissible(keys, s.model, s.solution.plan, minutes),
        }
        for s in ranges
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
        middle = ranges[good.index[len(good) // 2]]
        job.notes.append(
            f"At alpha {alpha:g} the plan breaks a limit on the totals, so alpha is moved."
        )
        alpha = (middle.low + middle.high) / 2
        model, plan = model.at(alpha), middle.solution.plan
    low, high = min([alpha, *good.alpha_from]), max([alpha, *good.alpha_to])
    return model, plan, {"alpha": alpha, "alpha_from": low, "alpha_to": high}
