"""What standing by costs the crews: their changes of post, and the kilometres that they cover."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scenarios.units import HOUR
from scenarios.world import World
from sim.metrics.estimates import Estimate, ratio
from sim.metrics.measures import Measure
from sim.metrics.sample import Sample
from sim.model import Model
from sim.records import Records

ASSUMED_DETOUR = 1.3  # a road trip's length over the straight line
_SHIFT = 12 * HOUR
_SAMPLED = 50  # sites, and as many demand points


def moves(_: Model, run: Records) -> np.ndarray:
    """How often each vehicle changed its post."""
    return run.vehicles["moves"]


def kilometres(model: Model, run: Records) -> np.ndarray:
    """How far each vehicle went."""
    if (key := "metrics: km") not in model.prepared:
        kinds = model.world.settings.vehicles.values()
        own = [1.0 if v.speed else _km_a_minute(model.world, v.network) for v in kinds]
        model.prepared[key] = np.array(own)
    return run.vehicles["driven"] * model.prepared[key][run.vehicles["kind"]]


def _km_a_minute(world: World, network: str) -> float:
    """An estimate for a network that knows only times; NaN if its places have no coordinates."""
    everywhere = world.places.sites, np.arange(world.places.facilities, len(world.places))
    sites, points = (own[:: len(own) // _SAMPLED + 1] for own in everywhere)
    km = np.linalg.norm(world.xy[sites, None] - world.xy[points], axis=-1)
    minutes = world.costs(network, sites, points)
    # Most trips are among the shorter ones, and those are slower than the longer.
    known = np.isfinite(km + minutes) & (minutes > 0)
    if not known.any():
        return np.nan
    known &= minutes <= np.median(minutes[known])
    return float(ASSUMED_DETOUR * km[known].sum() / minutes[known].sum())


@dataclass(frozen=True)
class PerShift(Measure):
    """Something that each vehicle adds up, for each 12 hours on duty."""

    values: Callable[[Model, Records], np.ndarray]

    def applies(self, sample: Sample) -> bool:
        return sample.by in ("all", "vehicle", "site")

    def estimate(self, sample: Sample) -> Estimate:
        totals = sample.vehicle_sums(self.values(sample.model, run) for run in sample.runs)
        return ratio(totals * _SHIFT, sample.vehicle_time("on_duty"))
