"""Scores for relief deliveries."""

from collections.abc import Sequence

import numpy as np

from scenarios.units import HOUR
from sim.metrics.estimates import POSITIVE, SHARE, Estimate
from sim.model import Model
from sim.records import Records

SHARES = ("on_time", "by_deadline", "early", "late", "unmet", "least_served")
_EXACT = 1e-6  # minutes; a timed arrival is not early by a rounding error


def timing(model: Model, deliveries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The minutes by which each delivery came before its window, and after it."""
    relief = model.world.scenario.relief
    assert relief is not None
    order = model.order_stage[deliveries["order"]], model.order_point[deliveries["order"]]
    early = relief.opens[order] - deliveries["arrived"]
    late = deliveries["arrived"] - relief.closes[order]
    return np.where(early > _EXACT, early, 0.0), np.where(late > _EXACT, late, 0.0)


def relief_figures(model: Model, run: Records, stage: int | None = None) -> dict[str, float]:
    """One run's figures, for one stage or all. On time, early, late and unmet add up to 1."""
    world, relief, prices = model.world, model.world.scenario.relief, model.world.settings.relief
    assert relief is not None
    assert prices is not None
    orders = model.order_stage, model.order_point
    counted = np.ones(len(orders[0]), dtype=bool) if stage is None else orders[0] == stage
    demand, priority = relief.demand[orders], relief.priority[orders]
    trips = run.deliveries[counted[run.deliveries["order"]]]
    (early, late), kg, order = timing(model, trips), trips["kg"], trips["order"]

    total = demand[counted].sum() or np.nan
    met = (np.bincount(order, kg, len(demand)) / demand)[counted]
    hourly = prices.early_penalty * early + prices.late_penalty * late
    penalty = (priority[order] * kg / demand[order] * hourly).sum() / HOUR
    per_km = np.array([vehicle.cost_per_km for vehicle in world.settings.vehicles.values()])
    transport = trips["distance"] @ per_km[run.vehicles["kind"][trips["vehicle"]]]
    storage = prices.storage_cost * kg.sum() / 1000
    return {
        "on_time": kg[(early == 0) & (late == 0)].sum() / total,
        "by_deadline": kg[late == 0].sum() / total,
        "early": kg[early > 0].sum() / total,
        "late": kg[late > 0].sum() / total,
        "unmet": 1 - kg.sum() / total,
        "delivered_kg": kg.sum(),
        "mean_lateness_min": kg @ late / kg.sum() if len(kg) else np.nan,
        "penalty": penalty,
        "transport_cost": transport,
        "storage_cost": storage,
        "operating_cost": penalty + transport + storage,
        "unfairness": np.var(priority[counted] * met) if len(met) else np.nan,
        "least_served": met.min() if len(met) else np.nan,
        "trips": len(trips),
    }


def score_relief(
    model: Model, runs: Sequence[Records], stage: int | None = None
) -> dict[str, Estimate]:
    """A plan's relief figures over its replications."""
    figures = [relief_figures(model, run, stage) for run in runs]
    return {
        key: Estimate(
            np.array([run[key] for run in figures], float), SHARE if key in SHARES else POSITIVE
        )
        for key in figures[0]
    }
