"""`relief-supply` on a scenario with a `[relief]` section."""

import numpy as np
import pandas as pd

from optim.limits import MANY, Floats, Ints
from optim.siting import inputs
from optim.siting.job import Answer, Job, front_table, scores
from optim.siting.relief_supply import checker  # noqa: F401 (registers the audits)
from optim.siting.relief_supply.model import ReliefSupply, Supplies
from optim.siting.relief_supply.priorities import anp, topsis
from scenarios.errors import InputError
from scenarios.plan import Plan, Shipment
from scenarios.schema import models
from scenarios.world import World


def build(job: Job, world: World, keys: models.ReliefSupply) -> dict[str, ReliefSupply]:
    """The model of each stage to be solved."""
    data, relief = world.scenario.relief, world.settings.relief
    if data is None or relief is None:
        raise job.refuse("stages", "the scenario has no deliveries; add a [relief] section")
    job.check_names("stages", keys.stages, data.stages, "relief stage")
    name = _truck(job, world, keys)
    truck, points, sites = world.settings.vehicles[name], world.points(), world.places.sites
    given = inputs.limit_keys(job, world, keys, [name])
    most = int(min(keys.p or MANY, given["fleet"][0]))  # every centre needs a truck
    centres = inputs.limits_of(given, upper=1, vehicle_cost=0.0, open_sites=(0, most))
    weights, stages = _indicator_weights(job, keys), {}
    for number, stage in enumerate(data.stages):
        if keys.stages and stage not in keys.stages:
            continue
        stretch = 1 + data.damage[number].T
        minutes = _longer(world.minutes(name, sites, points), stretch)
        supplies = Supplies(
            km=_longer(world.costs(truck.network, sites, points), stretch),
            minutes=minutes + truck.turnout.expected,
            demand=data.demand[number],
            priority=_priority(job, world, keys, stage, weights)
            if weights
            else data.priority[number],
            opens=data.opens[number] - data.start[number],
            closes=data.closes[number] - data.start[number],
            stock=data.stock[number],
            departure=keys.departure,
            load=truck.load or 0.0,
            loading=truck.loading + truck.unloading,
            cost_per_km=truck.cost_per_km,
            storage=relief.storage_cost / 1000,
            early_penalty=relief.early_penalty,
            late_penalty=relief.late_penalty,
            share=keys.share,
            names=world.places.ids[points].tolist(),
        )
        stages[stage] = ReliefSupply(supplies, centres, early=number == 0)
    return stages


def solve(job: Job, world: World, keys: models.ReliefSupply) -> Answer:
    """Each stage's centres and shipments, and the trucks that carry them."""
    stages, sites = build(job, world, keys), world.scenario.region.sites.ids
    figures: dict[str, float] = {}
    fronts, shipments, trucks = [], [], np.zeros(len(sites))
    for stage, model in stages.items():
        solution, supplies = job.run(model, stage), model.supplies
        kg = model.shipments(solution)
        shipments += [
            Shipment(stage, sites[s], supplies.names[p], kg[s, p]) for s, p in np.argwhere(kg)
        ]
        loads = np.ceil(kg / supplies.load - 1e-9).sum(1)
        trucks = np.maximum(trucks, np.maximum(loads, model.centres.keep_open))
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
    name = _truck(job, world, keys)
    counts = _within_fleet(job, world, keys, name, trucks)
    return job.answer(
        Plan(zip(sites, [name] * len(sites), counts, strict=True), shipments), figures, objective
    )


def _longer(trips: Floats, stretch: Floats) -> Floats:
    return np.where(np.isinf(stretch), np.inf, trips * np.nan_to_num(stretch, posinf=1.0))


def _truck(job: Job, world: World, keys: models.ReliefSupply) -> str:
    trucks = [name for name, vehicle in world.settings.vehicles.items() if vehicle.load]
    job.check_names("vehicles", keys.vehicles, trucks, "type of truck")
    if len(keys.vehicles or trucks) > 1:
        raise job.refuse(
            "vehicles", f"the model takes one type of truck; choose among {', '.join(trucks)}"
        )
    return (keys.vehicles or trucks)[0]


def _within_fleet(
    job: Job, world: World, keys: models.ReliefSupply, name: str, wanted: Floats
) -> Ints:
    """A truck for each load, as far as each site's room, the fleet and the budget allow."""
    given = inputs.limit_keys(job, world, keys, [name])
    counts = np.minimum(wanted, world.room[name]).astype(np.int64)
    price, budget = world.settings.vehicles[name].cost, given["budget"]

    def too_many() -> bool:
        cost = price * counts.sum() + given["site_cost"] @ (counts > 0)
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


def _indicator_weights(job: Job, keys: models.ReliefSupply) -> dict[str, float]:
    indicators = keys.indicators
    weights = {name: indicator.weight or 1.0 for name, indicator in indicators.items()}
    if keys.judgements:
        clusters = {name: indicator.cluster for name, indicator in indicators.items()}
        try:
            weights = anp(clusters, [(one.given, one.pairs) for one in keys.judgements])
        except InputError as error:
            raise job.refuse("judgements", str(error)) from None
    weights = {name: weight / sum(weights.values()) for name, weight in weights.items()}
    if weights:
        job.tables["indicators"] = pd.DataFrame(weights.items(), columns=["indicator", "weight"])
    return weights


def _priority(
    job: Job, world: World, keys: models.ReliefSupply, stage: str, weights: dict[str, float]
) -> Floats:
    region, columns = world.scenario.region, []
    table = region.demand[region.layers[None][0]].table
    for name, indicator in keys.indicators.items():
        column = (
            indicator.column if isinstance(indicator.column, str) else indicator.column.get(stage)
        )
        if column is None:
            raise job.refuse(f"indicators.{name}.column", f"stage '{stage}' has none; add it")
        columns.append(table.numbers(column))
    high = [indicator.urgent_when == "high" for indicator in keys.indicators.values()]
    return topsis(np.column_stack(columns), np.array(list(weights.values())), np.array(high))
