"""A plan's scores over its replications: overall, and by class, vehicle type, site and zone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sim.compiled import state
from sim.coverage import on_time
from sim.metrics.estimates import POSITIVE, SHARE, Estimate, jackknife, quantiles, ratio
from sim.model import Model
from sim.records import Records

Grouping = Literal["all", "class", "vehicle", "site", "zone"]
FEWEST_CALLS = 30  # a zone with fewer is too uncertain to be named the worst
_Measure = Callable[[Records], np.ndarray]


@dataclass(frozen=True, eq=False)
class Scores:
    """Figures for each group of one grouping."""

    groups: np.ndarray
    incidents: np.ndarray
    figures: dict[str, Estimate]


def _measures(model: Model) -> dict[str, tuple[_Measure, tuple[float, float]]]:
    """Each figure that is a mean over incidents. Those for which it is NaN are left out."""
    deadlines = np.array(
        [c.hospital_target for c in model.world.settings.incidents.values()], float
    )

    def in_hospital_on_time(records: Records) -> np.ndarray:
        deadline = deadlines[records.category]
        applies = (records.patients > 0) & ~np.isnan(deadline)
        return np.where(applies, on_time(records.to_hospital, deadline), np.nan)

    return {
        "on_time": (lambda r: r.on_time, SHARE),
        "mean_response_min": (lambda r: r.response, POSITIVE),
        "mean_to_hospital_min": (lambda r: r.to_hospital, POSITIVE),
        "hospital_on_time": (in_hospital_on_time, SHARE),
        "mean_wait_min": (lambda r: r.wait, POSITIVE),
        "waited": (lambda r: r.wait > 0, SHARE),
        "mean_bay_wait_min": (lambda r: r.bay_wait, POSITIVE),
        "unserved": (lambda r: r.outcome == state.UNSERVED, SHARE),
        "handed_off": (lambda r: r.outcome == state.OUTSIDE, SHARE),
        "no_hospital": (lambda r: r.outcome == state.NO_HOSPITAL, SHARE),
    }


def score(model: Model, runs: Sequence[Records], by: Grouping = "all") -> Scores:
    """One plan's scores. An incident belongs to the vehicle and site that reached it first."""
    names, groups = _groups(model, runs, by)
    size = len(names) + (by in ("vehicle", "site"))  # and one for what nobody reached
    figures = {}
    for key, (measure, bounds) in _measures(model).items():
        totals, counted = _totals([measure(run) for run in runs], groups, size)
        trials = counted.sum(axis=0) if key.endswith("on_time") else None
        figures[key] = replace(ratio(totals, counted, bounds), trials=trials)
    # An incident with no response ranks behind all the others, rather than dropping out.
    ranked = [np.where(np.isnan(run.response), np.inf, run.response) for run in runs]
    middle, high = quantiles(ranked, groups, size, 0.5, 0.9)
    figures |= {"median_response_min": middle, "p90_response_min": high}
    figures = {key: estimate[: len(names)] for key, estimate in figures.items()}
    if by in ("all", "vehicle", "site"):
        figures |= _workload(model, runs, by, len(names))
    counts = np.bincount(np.concatenate(groups), minlength=size)
    return Scores(names, counts[: len(names)], figures)


def _groups(
    model: Model, runs: Sequence[Records], by: Grouping
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The groups' names, and each incident's group in each run."""
    world = model.world
    if by == "class":
        return np.array(list(world.settings.incidents), dtype=object), [r.category for r in runs]
    if by == "zone":
        return world.places.zones, [world.places.zone[r.place] for r in runs]
    if by == "all":
        return np.array(["all"], dtype=object), [np.zeros(len(r.time), dtype=int) for r in runs]
    names = list(model.kind_number if by == "vehicle" else model.site_number)
    owner = np.append(_owners(runs[0], by), len(names))
    return np.array(names, dtype=object), [owner[r.vehicle] for r in runs]


def _owners(run: Records, by: Grouping) -> np.ndarray:
    """Each vehicle's group."""
    if by == "all":
        return np.zeros(len(run.vehicles), dtype=int)
    return run.vehicles["kind" if by == "vehicle" else "site"]


def _totals(
    values: list[np.ndarray], groups: list[np.ndarray], size: int
) -> tuple[np.ndarray, np.ndarray]:
    """The sum and the count of the known values, as [replication, group]."""
    totals, counts = np.zeros((2, len(values), size))
    for run, (value, group) in enumerate(zip(values, groups, strict=True)):
        if value.dtype != bool:
            known = ~np.isnan(value)
            value, group = value[known], group[known]
        if size == 1:
            totals[run], counts[run] = value.sum(), len(value)
        else:
            totals[run] = np.bincount(group, value, size)
            counts[run] = np.bincount(group, minlength=size)
    return totals, counts


def _workload(
    model: Model, runs: Sequence[Records], by: Grouping, size: int
) -> dict[str, Estimate]:
    """Utilisation is busy time over the time on duty, overtime included."""
    owners = [_owners(runs[0], by)] * len(runs)

    def total(field: str) -> np.ndarray:
        return _totals([run.vehicles[field] for run in runs], owners, size)[0]

    measured = np.bincount(owners[0], minlength=size) * model.calendar.horizon
    on_duty = measured - total("off_time")
    return {
        "utilisation": ratio(total("busy_time"), on_duty, SHARE),
        "overtime": ratio(total("overtime"), on_duty, SHARE),
    }


def mode_shares(runs: Sequence[Records]) -> dict[str, Estimate]:
    """Each mode's share of the incidents that were reached."""
    counts = np.array([np.bincount(r.mode[r.mode >= 0], minlength=len(state.MODES)) for r in runs])
    shares = ratio(counts, counts.sum(axis=1, keepdims=True), SHARE)
    return {mode: shares[m] for m, mode in enumerate(state.MODES) if counts[:, m].any()}


def zone_totals(model: Model, runs: Sequence[Records]) -> tuple[np.ndarray, np.ndarray]:
    """The calls answered on time, and all calls, as [replication, zone]."""
    names, groups = _groups(model, runs, "zone")
    return _totals([run.on_time for run in runs], groups, len(names))


def worst_zone(met: np.ndarray, calls: np.ndarray) -> tuple[int, Estimate]:
    """The zone with the lowest share on time, among those with enough calls, and that share."""
    totals, shares = calls.sum(axis=0), ratio(met, calls, SHARE)
    eligible = totals >= (FEWEST_CALLS if totals.max() >= FEWEST_CALLS else 1)
    zone = int(np.where(eligible, shares.mean, np.inf).argmin())
    return zone, shares[zone]


def zone_spread(met: np.ndarray, calls: np.ndarray) -> Estimate:
    """The standard deviation of the zones' shares on time, each weighted by its calls."""

    def spread(met: np.ndarray, calls: np.ndarray) -> float:
        met, calls = met[calls > 0], calls[calls > 0]
        if not len(calls):
            return np.nan
        return float(np.average((met / calls - met.sum() / calls.sum()) ** 2, weights=calls)) ** 0.5

    whole = spread(met.sum(axis=0), calls.sum(axis=0))
    if len(met) == 1:
        return Estimate(np.array([whole]), SHARE)
    rest = zip(met.sum(axis=0) - met, calls.sum(axis=0) - calls, strict=True)
    return jackknife(whole, np.array([spread(*others) for others in rest]), SHARE)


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
    third = np.minimum(3 * time / (model.calendar.horizon or 1), 2).astype(int)
    for c, (name, incidents) in enumerate(model.world.settings.incidents.items()):
        waits = [wait[(category == c) & (third == part) & ~np.isnan(wait)] for part in range(3)]
        if min(map(len, waits)) >= FEWEST_CALLS // 3:
            early, middle, late = (part.mean() for part in waits)
            rising = early < middle < late and late > max(1.5 * early, incidents.target)
            names += [name] if rising and (waits[2] > 0).mean() > 0.95 else []
    return names
