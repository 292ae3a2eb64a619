"""A plan's scores over its replications: overall, and by class, vehicle type, site and zone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sim import codes
from sim.metrics.estimates import Estimate
from sim.metrics.intervals import share
from sim.metrics.sample import Grouping, Sample
from sim.metrics.table import METRICS
from sim.metrics.zones import FEWEST_CALLS
from sim.model import Model
from sim.records import Records


@dataclass(frozen=True, eq=False)
class Scores:
    """Figures for each group of one grouping."""

    groups: np.ndarray
    incidents: np.ndarray
    figures: dict[str, Estimate]


def score(model: Model, runs: Sequence[Records], by: Grouping = "all") -> Scores:
    """One plan's scores. An incident belongs to the vehicle and site that reached it first."""
    sample = Sample(model, runs, by)
    return Scores(sample.names, sample.incidents.sum(axis=0)[: len(sample.names)], measured(sample))


def measured(sample: Sample) -> dict[str, Estimate]:
    """Every metric that a sample has, for each of its groups."""
    return {
        name: row.measure.estimate(sample)[: len(sample.names)]
        for name, row in METRICS.items()
        if row.measure and row.measure.applies(sample)
    }


def zone_shares(model: Model, runs: Sequence[Records]) -> tuple[np.ndarray, Estimate]:
    """Each zone's incidents, and its share on time."""
    sample, measure = Sample(model, runs, "zone"), METRICS["on_time"].measure
    assert measure is not None
    return sample.incidents.sum(axis=0), measure.estimate(sample)


def mode_shares(runs: Sequence[Records]) -> dict[str, Estimate]:
    """Each mode's share of the incidents that were reached."""
    counts = np.array([np.bincount(r.mode[r.mode >= 0], minlength=len(codes.MODES)) for r in runs])
    shares = share(counts, counts.sum(axis=1, keepdims=True))
    return {mode: shares[m] for m, mode in enumerate(codes.MODES) if counts[:, m].any()}


def overloaded_classes(model: Model, runs: Sequence[Records]) -> list[str]:
    """The classes whose queue keeps growing, so that their averages depend on the run's length.

    Under overload, waits grow in proportion to time: those of the last third are five times those
    of the first, or fewer after a long warm-up. A class is flagged if they rise through all three
    thirds to over 1.5 times the first and over its target, and over 95 % of the last third wait.
    """
    names = []
    time, wait, category = (
        np.concatenate([getattr(run, field) for run in runs])
        for field in ("time", "wait", "category")
    )
    since = time - model.calendar.unlogged
    third = np.minimum(3 * since / (model.calendar.measured or 1), 2).astype(int)
    for c, (name, incidents) in enumerate(model.world.settings.incidents.items()):
        waits = [wait[(category == c) & (third == part) & ~np.isnan(wait)] for part in range(3)]
        if min(map(len, waits)) >= FEWEST_CALLS // 3:
            early, middle, late = (part.mean() for part in waits)
            rising = early < middle < late and late > max(1.5 * early, incidents.target)
            names += [name] if rising and (waits[2] > 0).mean() > 0.95 else []
    return names
