"""What a stress does to a plan, against the same plan and draws in normal times."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from scenarios.plan import Plan
from scenarios.stresses.disruption import within
from scenarios.units import DAY
from sim.coverage import demand_rows, free_response
from sim.engines import Engine
from sim.metrics.estimates import POSITIVE, SHARE, Estimate, poisson_margin
from sim.metrics.intervals import share
from sim.metrics.measures import DutyShare, OfDeliveries
from sim.metrics.sample import Sample
from sim.metrics.scores import measured
from sim.metrics.table import METRICS
from sim.model import Draws, Model, vehicle_names
from sim.records import Records, read_records
from sim.replicate import play

_NOT_BY_INCIDENT = ("vehicles", "deliveries", "week")
_FEWEST_BACKLOGS = 3  # windows that leave one, for an interval of the time to recover
_CURVE_POINTS = 60


@dataclass(frozen=True, eq=False)
class Played:
    """One run's records, and when its jobs came and went, each in order of time."""

    records: Records
    calls: np.ndarray
    ends: np.ndarray

    @classmethod
    def of(cls, model: Model, plan: Plan, draws: Draws, engine: Engine) -> "Played":
        """Play a plan on one replication."""
        run = play(model, plan, draws, engine)
        ends = np.where(run.progress["abandoned"], np.inf, run.progress["ended"])
        return cls(read_records(run, draws), run.jobs["call"].copy(), np.sort(ends))

    def open_jobs(self, times: np.ndarray) -> np.ndarray:
        """How many jobs have been called in and are not yet over."""
        came, went = (np.searchsorted(t, times, side="right") for t in (self.calls, self.ends))
        return came - went


def headline(model: Model) -> str:
    """The figure by which a scenario's losses are ranked."""
    settings = model.world.settings
    calls = any(incidents.rate for incidents in settings.incidents.values())
    # Not the share in the window: a delay that makes early loads punctual would count as a gain.
    return "relief_by_deadline" if settings.relief and not calls else "on_time"


def during(model: Model, records: Records) -> Records:
    """The incidents that arose in the windows of the model's stress."""
    if model.stress.lasting:
        return records
    keep = within(model.stress.windows, records.time)
    names = [field.name for field in fields(Records) if field.name not in _NOT_BY_INCIDENT]
    whole = {name: getattr(records, name) for name in _NOT_BY_INCIDENT}
    return Records(**whole, **{name: getattr(records, name)[keep] for name in names})


def window_figures(model: Model, runs: Sequence[Records]) -> dict[str, Estimate]:
    """The figures of the calls in the stress's windows, and of all relief deliveries."""
    figures = measured(Sample(model, [during(model, run) for run in runs]))

    def holds(name: str) -> bool:
        measure = METRICS[name].measure
        if isinstance(measure, DutyShare) and not model.stress.lasting:
            return False  # vehicles' time is booked for the whole run only
        return isinstance(measure, OfDeliveries) or bool(model.world.settings.incidents)

    return {name: estimate[0] for name, estimate in figures.items() if holds(name)}


def extra_late(model: Model, runs: Sequence[Records], usual: Sequence[Records]) -> Estimate:
    """How many more calls are late for each window, its aftermath included."""
    if runs is usual:
        return Estimate(np.zeros(len(runs)))
    if model.stress.has_lasting_effect:  # which makes calls late between the windows too
        runs, usual = ([during(model, run) for run in own] for own in (runs, usual))
    late = np.array([[np.count_nonzero(r.late) for r in own] for own in (runs, usual)])
    windows = len(model.stress.windows)
    return Estimate((late[0] - late[1]) / windows).in_steps(np.array(1 / windows / len(runs)))


def daily(model: Model, runs: Sequence[Records]) -> tuple[np.ndarray, np.ndarray]:
    """The late calls and all calls, as [replication, day]."""
    days = int(np.ceil(model.calendar.horizon / DAY))
    day = [(run.time // DAY).astype(int) for run in runs]
    late = [np.bincount(own, run.late, days) for own, run in zip(day, runs, strict=True)]
    calls = [np.bincount(own, ~run.called_off, days) for own, run in zip(day, runs, strict=True)]
    return np.array(late), np.array(calls)


def worst_day(late: np.ndarray, calls: np.ndarray) -> Estimate:
    """The share on time on each replication's day with the most late calls."""
    day = np.arange(len(late)), late.argmax(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        return Estimate(1 - late[day] / calls[day], SHARE).in_steps(1 / calls[day].sum())


def _follow_up(model: Model) -> np.ndarray:
    """Until when each window's aftermath can be watched: the next window, or the last call."""
    return np.append(model.stress.windows[1:, 0], model.calendar.last)


def recovery_times(model: Model, runs: Sequence[Played], usual: Sequence[Played]) -> np.ndarray:
    """From each window's end until no more jobs are open than in normal times.

    As [replication, window]; infinite if that is not seen before the next window or the run's end.
    """
    windows = model.stress.windows
    times = np.full((len(runs), len(windows)), np.inf)
    for r, (run, normal) in enumerate(zip(runs, usual, strict=True)):
        # The gap can only close as a job ends here, or as a call comes that the stress removed.
        moments = np.sort(np.concatenate([windows[:, 1], run.ends, normal.calls]))
        level = np.append(moments[run.open_jobs(moments) <= normal.open_jobs(moments)], np.inf)
        first = level[np.searchsorted(level, windows[:, 1])]
        times[r] = np.where(first < _follow_up(model), first - windows[:, 1], np.inf)
    return times


def recovery_figures(times: np.ndarray) -> dict[str, Estimate]:
    """The share of windows recovered from and, only if that is all of them, the mean time."""
    seen = np.isfinite(times)
    time = Estimate(times.mean(axis=1) if seen.all() else np.full(len(times), np.nan), POSITIVE)
    if np.count_nonzero(times) < _FEWEST_BACKLOGS:
        time = replace(time, margins=np.full(2, np.nan))
    elif (half := time.student()) > 0:  # a few long recoveries make up most of the mean
        jump = times.var() / times.sum()
        time = replace(time, margins=np.array([half, poisson_margin(half, jump)]))
    return {
        "recovery_min": time,
        "recovered": share(seen.sum(axis=1), np.array(seen.shape[1])),
    }


def backlog_curve(
    model: Model, runs: Sequence[Played], usual: Sequence[Played], recovery: np.ndarray
) -> tuple[np.ndarray, Estimate]:
    """Minutes from a window's start, and how many more jobs are then open than in normal times."""
    starts, ends = model.stress.windows.T
    length = (ends - starts).max()
    span = min(1.25 * length + 2 * recovery.mean(), (_follow_up(model) - starts).min())
    minutes = np.union1d(np.linspace(0, span, _CURVE_POINTS, endpoint=False), min(length, span))
    times = starts[:, None] + minutes
    gaps = [a.open_jobs(times) - b.open_jobs(times) for a, b in zip(runs, usual, strict=True)]
    return minutes, Estimate(np.mean(gaps, axis=1))


def cut_off(model: Model, plan: Plan) -> np.ndarray:
    """The share of each zone's calls that the plan can reach in normal times, but under the stress
    at some time cannot: for want of a road, of a vehicle, or of weather in which it may go out."""
    world, stress, rows = model.world, model.stress, demand_rows(model.world)
    names, zones = vehicle_names(plan), len(world.places.zones)
    reach: dict[tuple[int, str], np.ndarray] = {}

    def reached(layer: int, vehicles: frozenset[tuple[str, str]]) -> np.ndarray:
        found = np.zeros(len(rows.place), dtype=bool)
        for site, kind in vehicles:
            if (layer, kind) not in reach:
                tables = {**world.tables, **(stress.roads.tables[layer] if layer >= 0 else {})}
                times = free_response(replace(world, tables=tables), kind, rows)
                reach[layer, kind] = np.isfinite(times)
            found |= reach[layer, kind][model.site_number[site]]
        return found

    if not len(rows.place) or not (stress.losses or stress.storms or any(stress.roads.tables)):
        return np.zeros(zones)
    lost = np.zeros(len(rows.place), dtype=bool)
    for state in _states(model, plan):
        lost |= ~reached(*state)
    lost &= reached(-1, frozenset(name[:2] for name in names))
    zone = world.places.zone[rows.place]
    rates = np.bincount(zone, rows.rate, zones)
    return np.bincount(zone, rows.rate * lost, zones) / np.where(rates > 0, rates, 1)


def _states(model: Model, plan: Plan) -> set[tuple[int, frozenset[tuple[str, str]]]]:
    """Each road layer that a stress brings, with the sites and types that can then send anyone."""
    stress, kinds = model.stress, model.world.settings.vehicles
    names = vehicle_names(model.remaining(plan))
    outages = [loss for loss in stress.losses if not loss.lasting]
    states = set()
    for time in np.concatenate([[0], stress.changes(), *(o.spans[:, 0] for o in outages)]):
        lost = {name for o in outages if within(o.spans, time) for name in o.among(names)}
        grounded = {
            name
            for storm in stress.storms
            if within(storm.spans, time)
            for name, kind in kinds.items()
            if storm.wind > kind.max_wind or storm.visibility < kind.min_visibility
        }
        able = frozenset(n[:2] for n in names if n not in lost and n[1] not in grounded)
        states.add((int(stress.roads.at(time)), able))
    return states
