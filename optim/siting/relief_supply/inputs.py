"""What `relief-supply` reads from a scenario."""

import numpy as np
import pandas as pd

from optim.limits import MANY, Floats
from optim.siting import inputs
from optim.siting.job import Job
from optim.siting.relief_supply.model import ReliefSupply, Supplies
from optim.siting.relief_supply.priorities import anp, topsis
from scenarios.errors import InputError
from scenarios.schema import models
from scenarios.world import World
from sim.coverage import site_turnouts


def build(job: Job, world: World, keys: models.ReliefSupply) -> dict[str, ReliefSupply]:
    """The model of each stage to be solved."""
    data, relief = world.scenario.relief, world.settings.relief
    if data is None or relief is None:
        raise job.refuse("stages", "the scenario has no deliveries; add a [relief] section")
    job.check_names("stages", keys.stages, data.stages, "relief stage")
    name = truck_type(job, world, keys)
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
            minutes=minutes + site_turnouts(world, name)[:, None],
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
        stages[stage] = ReliefSupply(supplies, centres, early=number == 0, clock=job.clock)
    return stages


def _longer(trips: Floats, stretch: Floats) -> Floats:
    return np.where(np.isinf(stretch), np.inf, trips * np.nan_to_num(stretch, posinf=1.0))


def truck_type(job: Job, world: World, keys: models.ReliefSupply) -> str:
    trucks = [name for name, vehicle in world.settings.vehicles.items() if vehicle.load]
    job.check_names("vehicles", keys.vehicles, trucks, "type of truck")
    if len(keys.vehicles or trucks) > 1:
        raise job.refuse(
            "vehicles", f"the model takes one type of truck; choose among {', '.join(trucks)}"
        )
    return (keys.vehicles or trucks)[0]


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
