"""What a search charges for the work that a plan leaves out, so that no plan gains by it."""

from collections.abc import Callable

import numpy as np

from scenarios.units import DAY, HOUR
from sim import codes
from sim.metrics.deliveries import Deliveries
from sim.model import Model
from sim.records import Records

MISSED = DAY  # minutes charged for a response, patient or load that never arrives
# Given a model, a function of a run's deliveries and its total cost.
ReliefCharge = Callable[[Model], Callable[[Deliveries, float], float]]


def unserved(_: Model, run: Records) -> np.ndarray:
    """Whether nobody could be sent to each incident."""
    return run.outcome == codes.UNSERVED


def left_behind(_: Model, run: Records) -> np.ndarray:
    """Whether each incident was reached, but a patient of it never got to hospital."""
    return run.outcome == codes.NO_HOSPITAL


def needs_support(_: Model, run: Records) -> np.ndarray:
    """Whether each incident needs further vehicles at the scene."""
    return run.needs_support


def unsupported(_: Model, run: Records) -> np.ndarray:
    """Whether each incident needed a supporting vehicle that never came."""
    return run.support_missing


def omissions(model: Model, run: Records, *, count_unserved: bool = True) -> np.ndarray:
    """How many things each incident went without: a vehicle, a way to hospital, its support."""
    count = left_behind(model, run).view(np.int8) + unsupported(model, run)
    return count + unserved(model, run) if count_unserved else count


def lateness(model: Model) -> Callable[[Deliveries, float], float]:
    """Unmet demand is a day late. Ties go to the cheaper plan."""
    bound = _cost_bound(model)
    return lambda own, cost: (
        (1 - own.unmet) * np.nan_to_num(own.mean_lateness)
        + own.unmet * MISSED
        + 1e-3 * cost / bound
    )


def cost(model: Model) -> Callable[[Deliveries, float], float]:
    """Unmet demand costs more than meeting it ever could."""
    bound = _cost_bound(model)
    return lambda own, cost: cost + 10 * bound * own.unmet


def fairness(model: Model) -> Callable[[Deliveries, float], float]:
    """Nothing for anybody is perfectly even, so unmet demand is charged too."""
    assert model.world.scenario.relief is not None
    scale = float(model.world.scenario.relief.priority.max()) ** 2
    return lambda own, _: own.unfairness + scale * own.unmet


def _cost_bound(model: Model) -> float:
    """More than meeting all the relief demand could cost."""
    world, relief, prices = model.world, model.world.scenario.relief, model.world.settings.relief
    assert relief is not None
    assert prices is not None
    bound = (
        world.scenario.region.sites.cost.sum() + prices.storage_cost * relief.demand.sum() / 1000
    )
    hourly = max(prices.early_penalty, prices.late_penalty)
    bound += relief.priority.sum() * hourly * world.settings.run.duration / HOUR
    for truck in (v for v in world.settings.vehicles.values() if v.load):
        trips = np.ceil(relief.demand / truck.load).sum()
        legs = world.costs(truck.network, world.places.sites, world.points())
        legs = legs * (1 + relief.damage.max(axis=0).T)
        bound += trips * (
            truck.cost + 2 * truck.cost_per_km * legs[np.isfinite(legs)].max(initial=0)
        )
    return float(bound) or 1.0
