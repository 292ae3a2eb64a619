"""One run's relief deliveries, against their orders."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from scenarios.units import HOUR
from sim.model import Model
from sim.records import Records

_EXACT = 1e-6  # minutes; a timed arrival is not early by a rounding error
_NEAR = 6  # standard deviations from a window's edge, within which a load may yet cross it


def timing(model: Model, deliveries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The minutes by which each delivery came before its window, and after it."""
    return _outside(*_past_edges(model, deliveries))


def _outside(early: np.ndarray, late: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.where(early > _EXACT, early, 0.0), np.where(late > _EXACT, late, 0.0)


def _past_edges(model: Model, deliveries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The minutes before the window and after it, negative on the window's side of each edge."""
    relief = model.world.scenario.relief
    assert relief is not None
    order = model.order_stage[deliveries["order"]], model.order_point[deliveries["order"]]
    return relief.opens[order] - deliveries["arrived"], deliveries["arrived"] - relief.closes[order]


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
        self.order, self.past_edges = order, np.array(_past_edges(model, trips))
        self.early, self.late = _outside(*self.past_edges)
        self.demand = demand[counted].sum() or np.nan
        self.met = (np.bincount(order, self.kg, len(demand)) / demand)[counted]  # of each order
        self.priority = priority[counted]

        hourly = np.array([[prices.early_penalty], [prices.late_penalty]])
        self.minute_price = hourly / HOUR * priority[order] * self.kg / demand[order]
        per_km = np.array([vehicle.cost_per_km for vehicle in settings.vehicles.values()])
        self.penalty = (self.minute_price * [self.early, self.late]).sum()
        self.transport_cost = trips["distance"] @ per_km[run.vehicles["kind"][trips["vehicle"]]]
        self.storage_cost = prices.storage_cost * self.kg.sum() / 1000
        self.operating_cost = self.penalty + self.transport_cost + self.storage_cost
        self.unmet = 1 - self.kg.sum() / self.demand
        self.mean_lateness = self.kg @ self.late / self.kg.sum() if len(trips) else np.nan
        self.unfairness = np.var(self.priority * self.met) if len(self.met) else np.nan

    def share(self, loads: np.ndarray) -> float:
        """The share of the demand that some of the loads hold."""
        return self.kg[loads].sum() / self.demand


def lateness_step(runs: Sequence[Deliveries]) -> float:
    """What one more late load would add to a run's mean lateness."""
    return _step(runs, [np.outer([0, 1], own.kg / own.kg.sum()) for own in runs])


def penalty_step(runs: Sequence[Deliveries]) -> float:
    """What one more early or late load would add to a run's penalties."""
    return _step(runs, [own.minute_price for own in runs])


def _step(runs: Sequence[Deliveries], worth: Sequence[np.ndarray]) -> float:
    """Given what a minute past each edge is worth, as [edge, load]. It is 0 if no load is near one.

    A load that crosses an edge does so by about as much as its order's arrivals vary.
    """
    order = np.concatenate([own.order for own in runs])
    replication = np.repeat(np.arange(len(runs)), [len(own.order) for own in runs])
    arrived = pd.Series(np.concatenate([own.arrived for own in runs]))
    last = arrived.groupby([order, replication]).max()
    spread = last.groupby(level=0).std().reindex(order).to_numpy(float)
    near = np.hstack([own.past_edges for own in runs]) > -_NEAR * spread
    return float((np.hstack(worth) * spread)[near & (spread > _EXACT)].max(initial=0))
