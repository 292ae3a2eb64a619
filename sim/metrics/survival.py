"""Survival, as each class's curve estimates it from the response times."""

from dataclasses import dataclass

import numpy as np

from scenarios.world import World
from sim.metrics import intervals
from sim.metrics.estimates import Estimate
from sim.metrics.measures import Condition, Measure
from sim.metrics.sample import Sample, Values
from sim.model import Model
from sim.records import Records


def has_curves(world: World) -> bool:
    """Whether some class has a survival curve."""
    return any(incidents.survival for incidents in world.settings.incidents.values())


def has_patients_at_risk(world: World) -> bool:
    """Whether calls arise in such a class."""
    return any(own.survival and own.rate for own in world.settings.incidents.values())


def chances(model: Model, run: Records) -> np.ndarray:
    """Each incident's chance of survival: 0 if nobody came, and NaN in a class with no curve."""
    found = np.full(len(run.time), np.nan)
    for category, incidents in enumerate(model.world.settings.incidents.values()):
        if incidents.survival:
            own = run.category == category
            found[own] = incidents.survival.chance(run.response[own])
    return run.if_needed(found)


@dataclass(frozen=True)
class ChanceOf(Measure):
    """The mean chance of a good outcome, over the incidents that have one."""

    values: Values
    defined: Condition
    interval = "mean"

    def applies(self, sample: Sample) -> bool:
        return self.defined(sample.model.world)

    def _lost(self, model: Model, run: Records) -> np.ndarray:
        return 1 - self.values(model, run)

    def estimate(self, sample: Sample) -> Estimate:
        sums = sample.sums(self._lost, powers=4)
        count, lost = sums[:2].sum(axis=1)
        # A busy period that was not seen could cost each of its calls its whole chance.
        at_stake = (count - lost) / np.maximum(sample.incidents.sum(axis=0), 1)
        return intervals.mean(sums, sample.busy_period.calls * at_stake).complement()
