"""One run's relief deliveries, against their orders."""

import numpy as np

from scenarios.units import HOUR
from sim.model import Model
from sim.records import Records

_EXACT = 1e-6  # minutes; a timed arrival is not early by a rounding error


def timing(model: Model, deliveries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The minutes by which each delivery came before its window, and after it."""
    relief = model.world.scenario.relief
    assert relief is not None
    order = model.order_stage[deliveries["order"]], model.order_point[deliveries["order"]]
    early = relief.opens[order] - deliveries["arrived"]
    late = deliveries["arrived"] - relief.closes[order]
    return np.where(early > _EXACT, early, 0.0), np.where(late > _EXACT, late, 0.0)


class Deliveries:
    """The truckloads of one stage, or of all."""

    def __init__(self, model: Model, run: Records, stage: int | None = None) -> None:
        settings, relief = model.world.settings, model.world.scenario.relief
        prices = settings.relief
        assert relief is not None
        assert prices is not None
        orders = model.order_stage, model.order_point
        counted = np.ones(len(orders[0]), dtype=bool) if stage is None else orders[0] == stage
        demand, priority = relief.demand[orders], relief.priority[orders]
        trips = run.deliveries[counted[run.deliveries["order"]]]
        self.kg, self.arrived, order = trips["kg"], trips["arrived"], trips["order"]
        self.early, self.late = timing(model, trips)
        self.demand = demand[counted].sum() or np.nan
        self.met = (np.bincount(order, self.kg, len(demand)) / demand)[counted]  # of each order
        self.priority = priority[counted]

        hourly = prices.early_penalty * self.early + prices.late_penalty * self.late
        per_km = np.array([vehicle.cost_per_km for vehicle in settings.vehicles.values()])
        self.penalty = (priority[order] * self.kg / demand[order] * hourly).sum() / HOUR
        self.transport_cost = trips["distance"] @ per_km[run.vehicles["kind"][trips["vehicle"]]]
        self.storage_cost = prices.storage_cost * self.kg.sum() / 1000
        self.operating_cost = self.penalty + self.transport_cost + self.storage_cost
        self.unmet = 1 - self.kg.sum() / self.demand
        self.mean_lateness = self.kg @ self.late / self.kg.sum() if len(trips) else np.nan
        self.unfairness = np.var(self.priority * self.met) if len(self.met) else np.nan

    def share(self, loads: np.ndarray) -> float:
        """The share of the demand that some of the loads hold."""
        return self.kg[loads].sum() / self.demand
