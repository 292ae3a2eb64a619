"""Calls from remote places, which a short run may not have met."""

import numpy as np

from sim.coverage import DemandRows, demand_rows, free_response
from sim.metrics.estimates import UNSEEN
from sim.metrics.sample import BY_TIME, Sample, response

_PLENTY_OF_CALLS = 5000  # beside these, a few more long responses do not count


def missed_minutes(sample: Sample) -> np.ndarray:
    """What each group's responses would have added, had its remotest places had their due of calls.

    Those are the places that even a free vehicle needs longer to reach than any call took.
    """
    if sample.by in ("vehicle", "site") or len(sample.runs) < 2 or sample.model.trace:
        return np.zeros(sample.size)
    if sample.by in BY_TIME:  # each has its share of the calls from every place
        calls = sample.incidents.sum(axis=0)
        return missed_minutes(sample.regrouped("all")) * calls / max(calls.sum(), 1)
    count, total = sample.sums(response, powers=4)[:2].sum(axis=1)
    if not (short := (count > 0) & (count < _PLENTY_OF_CALLS)).any():
        return np.zeros(sample.size)
    longest = np.zeros(sample.size)
    for run, group in zip(sample.runs, sample.tallies.groups(sample.by), strict=True):
        np.maximum.at(longest, group, np.fmax(run.response, 0))

    rows = demand_rows(sample.model.world)
    group, quickest = _groups(sample, rows), _quickest(sample, rows)
    remote = short[group] & (rows.rate > 0) & np.isfinite(quickest) & (quickest > longest[group])
    rates, group = np.bincount(group, rows.rate, sample.size), group[remote]
    due = count[group] * rows.rate[remote] / rates[group]
    minutes = np.bincount(group, due * (quickest[remote] - total[group] / count[group]), len(count))
    # Many more calls than UNSEEN cannot have been missed: something else brings help sooner.
    return minutes / np.maximum(np.bincount(group, due, len(count)) / UNSEEN, 1)


def _groups(sample: Sample, rows: DemandRows) -> np.ndarray:
    if sample.by == "zone":
        return sample.model.world.places.zone[rows.place]
    return rows.category if sample.by == "class" else np.zeros_like(rows.category)


def _quickest(sample: Sample, rows: DemandRows) -> np.ndarray:
    """The response to each row with the whole fleet free."""
    fleet, quickest = sample.runs[0].vehicles, np.full(len(rows.place), np.inf)
    for name, kind in sample.model.kind_number.items():
        if len(sites := np.unique(fleet["site"][fleet["kind"] == kind])):
            times = free_response(sample.model.world, name, rows)[sites]
            quickest = np.minimum(quickest, times.min(axis=0))
    return quickest
