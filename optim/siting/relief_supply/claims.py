"""What `relief-supply` claims for its plan, and how the simulator's deliveries differ."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from optim.limits import Floats, Ints
from optim.siting.promise import Claim, claim
from optim.siting.relief_supply.model import ReliefSupply
from scenarios.units import HOUR
from scenarios.world import World

_LOADING = "trucks load first, and leave when the scenario says"
_EXACT = 1e-6  # minutes


@dataclass(frozen=True, eq=False)
class _Loads:
    """The truckloads of one stage's shipments, if each has a truck of its own."""

    centre: Ints
    point: Ints
    kg: Floats
    early: Floats  # minutes before the window, once loaded and sent as the scenario says
    late: Floats


def claims(
    world: World,
    truck: str,
    stages: Mapping[str, ReliefSupply],
    shipped: Mapping[str, Floats],
    figures: Mapping[str, float],
) -> Iterator[Claim]:
    """The share that arrives by its deadline, and each later stage's cost and fairness."""
    relief = world.scenario.relief
    assert relief is not None
    planned = arriving = 0.0
    for stage, model in stages.items():
        data, kg = model.supplies, shipped[stage]
        loads = _loads(world, truck, model, kg)
        in_time = kg[data.departure + data.minutes <= data.closes + _EXACT].sum()
        arrives, total = loads.kg[loads.late == 0].sum(), data.demand.sum()
        planned, arriving = planned + in_time, arriving + arrives
        name, steps = "Share supplied by the deadline", [(_LOADING, arrives / total)]
        yield claim(name, "relief_by_deadline", in_time / total, steps, stage=stage)
        if model.early:
            continue
        priority = relief.priority[relief.stages.index(stage)]
        cost = figures[f"{stage}_cost"]
        steps = _cost_steps(model, kg, loads, priority, cost)
        yield claim("Cost", "relief_operating_cost", cost, steps, stage=stage)
        needy = data.demand > 0
        met = priority[needy] * kg.sum(0)[needy] / data.demand[needy]
        steps = [("the stage's priority column", float(np.var(met)))]
        variance = figures[f"{stage}_variance"]
        yield claim("Variance", "relief_unfairness", variance, steps, stage=stage)
    share, steps = planned / relief.demand.sum(), [(_LOADING, arriving / relief.demand.sum())]
    name = "Share supplied by the deadline"
    yield claim(name, "relief_by_deadline", share, steps, promised=share)


def _loads(world: World, truck: str, model: ReliefSupply, kg: Floats) -> _Loads:
    data, relief = model.supplies, world.settings.relief
    assert relief is not None
    trips = np.ceil(kg / data.load - 1e-9).astype(int).ravel()
    centre, point = np.unravel_index(np.repeat(np.arange(kg.size), trips), kg.shape)
    before = np.arange(trips.sum()) - np.repeat(np.cumsum(trips) - trips, trips)
    cargo = np.minimum(kg[centre, point] - before * data.load, data.load)
    arrival = data.minutes[centre, point] + cargo * world.settings.vehicles[truck].loading
    if relief.departure == "timed":
        arrival = np.maximum(arrival, data.opens[point])
    early, late = data.opens[point] - arrival, arrival - data.closes[point]
    return _Loads(centre, point, cargo, *(np.where(t > _EXACT, t, 0) for t in (early, late)))


def _cost_steps(
    model: ReliefSupply, kg: Floats, loads: _Loads, priority: Floats, cost: float
) -> list[tuple[str, float]]:
    """From the model's cost of a stage to the simulator's cost of operating it."""
    data, used = model.supplies, kg > 0
    opened = used.any(1) | model.centres.keep_open
    construction = model.centres.site_cost[opened].sum()
    idle_stock = data.storage * (data.stock[opened].sum() - kg.sum())
    pro_rata = data.km[used] @ kg[used] / data.load * data.cost_per_km
    driven = 2 * data.km[loads.centre, loads.point].sum() * data.cost_per_km
    hourly = data.early_penalty * loads.early + data.late_penalty * loads.late
    penalty = (priority[loads.point] * loads.kg / data.demand[loads.point]) @ hourly / HOUR
    return [
        ("construction belongs to the plan's cost", cost - construction),
        ("storage only of what is shipped", cost - construction - idle_stock),
        ("whole trucks, out and back", cost - construction - idle_stock - pro_rata + driven),
        ("penalties by the truckload, after loading", data.storage * kg.sum() + driven + penalty),
    ]
