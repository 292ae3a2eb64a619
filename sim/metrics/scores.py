"""A plan's scores over its replications: overall, and by class, type, site, zone and time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from sim import codes
from sim.metrics.estimates import Estimate
from sim.metrics.intervals import share
from sim.metrics.sample import Grouping, Sample, incident_groups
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
    return scores_of([Sample(model, runs, by)])[0]


def scores_of(samples: Sequence[Sample]) -> list[Scores]:
    """The scores of several groupings. They go metric by metric, so as to share each one's sums."""
    figures: list[dict[str, Estimate]] = [{} for _ in samples]
    for name, row in METRICS.items():
        for sample, own in zip(samples, figures, strict=True):
            if row.measure and row.measure.applies(sample):
                own[name] = row.measure.estimate(sample)[: len(sample.names)]
    return [
        Scores(sample.names, sample.incidents.sum(axis=0)[: len(sample.names)], own)
        for sample, own in zip(samples, figures, strict=True)
    ]


def measured(sample: Sample) -> dict[str, Estimate]:
    """Every metric that a sample has, for each of its groups."""
    return scores_of([sample])[0].figures


def zone_shares(model: Model, runs: Sequence[Records]) -> tuple[np.ndarray, Estimate]:
    """Each zone's incidents, and its share on time."""
    sample, measure = Sample(model, runs, "zone"), METRICS["on_time"].measure
    assert measure is not None
    return sample.incidents.sum(axis=0), measure.estimate(sample)


def mode_shares(runs: Sequence[Records]) -> dict[str, Estimate]:
    """Each mode's share of the incidents that were reached."""
    counts = np.array([np.bincount(r.mode + 1, minlength=len(codes.MODES) + 1)[1:] for r in runs])
    shares = share(counts, counts.sum(axis=1, keepdims=True))
    return {mode: shares[m] for m, mode in enumerate(codes.MODES) if counts[:, m].any()}


def overloaded_classes(model: Model, runs: Sequence[Records]) -> list[str]:
    """The classes whose queue keeps growing, so that their averages depend on the run's length.

    Under overload, waits grow in proportion to the time since the warm-up began. Without a warm-up,
    those of the last third are five times those of the first. After a long one they are hardly
    longer, but by then no call finds a free vehicle any more. That second test is also made for
    each site's calls, since a site with points of its own can be overloaded alone.
    """
    classes, calendar = model.world.settings.incidents, model.calendar
    target = np.array([incidents.target for incidents in classes.values()])[:, None]
    calls, delayed, minutes = _waits_by_third(model, runs)
    with np.errstate(invalid="ignore"):
        early, middle, late = minutes / calls
        busy_at_last, busy = delayed[2] / calls[2], delayed.sum(axis=0) / calls.sum(axis=0)
    rising = (calls.min(axis=0) >= FEWEST_CALLS // 3) & (early < middle) & (middle < late)
    steep = (late > np.maximum(1.5 * early, target)) & (busy_at_last > 0.95)
    span = calendar.measured or 1
    growth = 4 * span / (span - 6 * calendar.first)  # from the first third's middle to the last's
    steady = (late - early > np.maximum(early * growth / 2, target)) & (busy > 0.99)
    return list(compress(classes, (rising & steep)[:, 0] | (rising & steady).any(axis=1)))


def _waits_by_third(model: Model, runs: Sequence[Records]) -> np.ndarray:
    """The calls, those that waited and their minutes, by third of the run, class and site.

    The first column is for all calls, and the last for those that no site answered.
    """
    shape = 3, len(model.world.settings.incidents), len(model.site_number) + 2
    sums = np.zeros((3, *shape))
    for run in runs:
        wait, since = run.wait, run.time - model.calendar.unlogged
        third = np.clip(3 * since / (model.calendar.measured or 1), 0, 2).astype(int)
        site = incident_groups(model, run, "site")
        cell = (third * shape[1] + run.category) * shape[2] + site + 1
        delayed, size = np.flatnonzero(wait > 0), sums[0].size
        calls = np.bincount(cell, None, size) - np.bincount(cell[np.isnan(wait)], None, size)
        waits = (np.bincount(cell[delayed], own, size) for own in (None, wait[delayed]))
        sums += np.reshape([calls, *waits], sums.shape)
    sums[..., 0] = sums.sum(axis=-1)
    return sums
