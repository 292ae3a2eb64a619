"""The demand level at which a plan's share on time falls to a target."""

from dataclasses import dataclass

import numpy as np

from scenarios.plan import Plan
from scenarios.schema.validation import MAX_INCIDENTS
from scenarios.stresses.resolve import demand_times
from sim.coverage import on_time
from sim.engines import Engine
from sim.metrics import intervals
from sim.metrics.estimates import POSITIVE, Estimate
from sim.model import Model
from sim.records import responses
from sim.replicate import play

LOWEST, HIGHEST = 0.05, 20.0  # multiples of the scenario's demand
_STEP = 1.5
_TOLERANCE = 1.02
_SLOPE_SPANS = (1.06, 1.2, 1.5)  # a wider one is tried if noise hides the slope in a narrower


@dataclass(frozen=True, eq=False)
class BreakingPoint:
    """The level, unless the target is met at all levels tried or at none; and those levels."""

    level: Estimate | None
    curve: dict[float, Estimate]


def breaking_point(model: Model, plan: Plan, target: float, engine: Engine) -> BreakingPoint:
    """Bracket the level and bisect. Its interval is the share's, divided by the slope there."""
    settings, run = model.world.settings, model.world.settings.run
    calls = sum(c.rate for c in settings.incidents.values()) * (run.duration + 2 * run.warmup)
    highest = max(min(HIGHEST, MAX_INCIDENTS / calls / _SLOPE_SPANS[-1]), 1.0)
    curve: dict[float, Estimate] = {}

    def share(level: float) -> Estimate:
        if level not in curve:
            curve[level] = _on_time(model.under(demand_times(model.world, level)), plan, engine)
        return curve[level]

    def meets(level: float) -> bool:
        return not share(level).mean < target  # with no calls, none is late

    low = high = 1.0
    while meets(high) and high < highest:
        low, high = high, min(high * _STEP, highest)
    while not meets(low) and low > LOWEST:
        low, high = max(low / _STEP, LOWEST), low
    if meets(high) or not meets(low):
        return BreakingPoint(None, dict(sorted(curve.items())))
    while high / low > _TOLERANCE:
        middle = (low * high) ** 0.5
        low, high = (middle, high) if meets(middle) else (low, middle)
    middle = (low * high) ** 0.5
    level = Estimate(np.array([middle]), POSITIVE)  # where the curve is flat, it has no interval
    for span in _SLOPE_SPANS:
        drop = share(middle / span) - share(middle * span)
        if drop.mean > 0 and not drop.limits()[0] <= drop.mean / 2:
            slope = drop.mean / (middle * span - middle / span)
            there = share(middle)
            level = Estimate(
                middle + (there.values - target) / slope, POSITIVE, there.reach() / slope
            )
            break
    return BreakingPoint(level, dict(sorted(curve.items())))


def _on_time(model: Model, plan: Plan, engine: Engine) -> Estimate:
    run, counts = model.world.settings.run, []
    for replication in range(run.replications):
        draws = model.draw(run.seed, replication)
        met = on_time(responses(play(model, plan, draws, engine), draws), draws.targets)
        counts.append((met.sum(), (~draws.stood_down).sum()))
    met, calls = np.array(counts).T
    return intervals.share(met, calls)
