"""Solves `relief-supply`, and turns the solution into a plan."""

import numpy as np
import pandas as pd

from optim.limits import Floats, Ints
from optim.siting import inputs
from optim.siting.job import Answer, Job, front_table, scores
from optim.siting.relief_supply import checker  # noqa: F401 (registers the audits)
from optim.siting.relief_supply.claims import claims
from optim.siting.relief_supply.inputs import build, truck_type
from scenarios.plan import Plan, Shipment
from scenarios.schema import models
from scenarios.world import World


def solve(job: Job, world: World, keys: models.ReliefSupply) -> Answer:
    """Each stage's centres and shipments, and the trucks that carry them."""
    stages, sites = build(job, world, keys), world.scenario.region.sites.ids
    figures: dict[str, float] = {}
    fronts, shipments, trucks, shipped = [], [], np.zeros(len(sites)), {}
    for stage, model in stages.items():
        solution, supplies = job.run(model, stage), model.supplies
        kg = shipped[stage] = model.shipments(solution)
        shipments += [
            Shipment(stage, sites[s], supplies.names[p], kg[s, p]) for s, p in np.argwhere(kg)
        ]
        trucks = np.maximum(trucks, np.ceil(kg / supplies.load - 1e-9).sum(1))
        found = scores(model, solution.scores) | {"met_share": kg.sum() / supplies.demand.sum()}
        figures |= {f"{stage}_{name}": value for name, value in found.items()}
        objective = f"{stage}_{model.objectives[0].name}"
        fronts.append(front_table(model, solution).assign(stage=stage))
    front = pd.concat(fronts, ignore_index=True)
    job.tables["front"] = front[["stage", *front.columns.drop("stage")]]
    job.tables["shipments"] = pd.DataFrame(shipments)
    job.tables["priorities"] = pd.concat(
        pd.DataFrame(
            {"stage": stage, "point": one.supplies.names, "priority": one.supplies.priority}
        )
        for stage, one in stages.items()
    ).reset_index(drop=True)
    name = truck_type(job, world, keys)
    counts = _within_fleet(job, world, keys, name, trucks)
    rows = zip(sites, [name] * len(sites), counts, strict=True)
    plan = Plan(rows, shipments, sites=sites[model.centres.keep_open])
    return job.answer(plan, figures, claims(world, name, stages, shipped, figures), objective)


def _within_fleet(
    job: Job, world: World, keys: models.ReliefSupply, name: str, wanted: Floats
) -> Ints:
    """A truck for each load, as far as each site's room, the fleet and the budget allow."""
    given = inputs.limit_keys(job, world, keys, [name])
    counts = np.minimum(wanted, world.room[name]).astype(np.int64)
    price, budget = world.settings.vehicles[name].cost, given["budget"]
    kept_open = np.isin(np.arange(len(counts)), given["keep_open"])

    def too_many() -> bool:
        cost = price * counts.sum() + given["site_cost"] @ ((counts > 0) | kept_open)
        return counts.sum() > given["fleet"][0] or (budget is not None and cost > budget)

    while too_many() and counts.max() > 1:
        counts[np.argmin(np.where(counts > 1, wanted / np.maximum(counts - 1, 1), np.inf))] -= 1
    if too_many():
        raise job.refuse(
            "stages",
            f"their centres together, with a truck each ({counts.sum()}), pass the fleet or the "
            "budget; raise that, lower p, or solve one stage",
        )
    if (counts < wanted).any():
        job.notes.append(
            "Some centres have fewer trucks than loads, so their trucks make several trips."
        )
    return counts
