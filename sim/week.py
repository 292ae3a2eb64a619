"""A run's measured time and its fleet's time, added up for each hour of the week."""

import numpy as np

from scenarios.plan import Plan
from scenarios.stresses.disruption import united, within
from scenarios.units import HOUR
from sim.codes import NONE, OUTSIDE, UNSERVED
from sim.draws.calendar import Calendar
from sim.model import Draws, Model
from sim.records import WEEK_HOURS, Records, Run, Week, read_records


def records_with_week(model: Model, plan: Plan, draws: Draws, run: Run) -> Records:
    """The records of a finished run, fit to be scored by hour and weekday too."""
    return read_records(run, draws, _week(model, plan, draws, run))


def _week(model: Model, plan: Plan, draws: Draws, run: Run) -> Week:
    """The engines book each vehicle's time for the whole run. Its errands say when that was."""
    calendar, fleet = draws.calendar, len(run.vehicles)
    owners, errands = _errands(run)
    minutes = _by_hour(calendar, np.array([[calendar.unlogged, calendar.horizon]]))
    busy, overtime, off = _by_hour(calendar, errands), np.zeros(WEEK_HOURS), np.zeros(WEEK_HOURS)
    if absences := model.time_off(plan, draws):
        # With the vehicles' timelines laid end to end, all are worked out at once.
        length = calendar.horizon + 1
        at_work = united([errands.clip(0, calendar.horizon) + length * owners[:, None]])
        absent = united(a.clip(0, calendar.horizon) + length * v for v, a in enumerate(absences))
        edges = np.unique(np.concatenate([at_work, absent]))
        pieces = np.column_stack([edges[:-1], edges[1:]])
        pieces = pieces[within(absent, pieces[:, 0])]
        late = within(at_work, pieces[:, 0])
        pieces -= pieces.mean(axis=1, keepdims=True) // length * length
        overtime, off = _by_hour(calendar, pieces[late]), _by_hour(calendar, pieces[~late])
    booked = {
        "busy_time": _scaled(busy, run.vehicles["busy_time"].sum()),
        "overtime": _scaled(overtime, run.vehicles["overtime"].sum()),
        "on_duty": np.maximum(fleet * minutes - off, 0),
    }
    return Week(calendar, booked | {"measured": minutes})


def _errands(run: Run) -> tuple[np.ndarray, np.ndarray]:
    """The vehicle of each job or delivery, and rows of (sent, done)."""
    progress, loads = run.progress, run.deliveries
    jobs = np.column_stack([run.jobs["ready"] + progress["wait"], progress["ended"]])
    led = (progress["vehicle"] != NONE) & np.isfinite(progress["ended"])
    outcome = progress["outcome"]
    led &= (outcome != OUTSIDE) & (outcome != UNSERVED)  # it may have lost its vehicle
    carried = led & (progress["carrier"] != NONE)
    owners = progress["vehicle"][led], progress["carrier"][carried], loads["vehicle"]
    spans = (
        *(jobs.compress(own, axis=0) for own in (led, carried)),
        np.column_stack([loads["loaded"], loads["arrived"]]),
    )
    return np.concatenate(owners), np.concatenate(spans)


def _by_hour(calendar: Calendar, spans: np.ndarray) -> np.ndarray:
    """The measured minutes of some spans in each hour of the week. They may overlap."""
    hours, times = calendar.hours, spans.clip(calendar.unlogged, calendar.horizon).ravel()
    hour, sign = _hour_of(hours, times), np.ones(len(times))
    sign[1::2] = -1
    open_at_end = np.cumsum(np.bincount(hour, sign, len(hours)))
    minutes = open_at_end * np.diff(hours, append=hours[-1])
    minutes -= np.bincount(hour, sign * (times - hours.take(hour)), len(hours))
    inside = hours + 1  # a local hour's start may be a rounding error short of that hour
    of_week = 24 * calendar.weekday(inside) + calendar.hour(inside)
    return np.bincount(of_week, minutes, WEEK_HOURS).round(6)


def _hour_of(hours: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The last of the hours to start by each time. Unless clocks change, no search is needed."""
    if (hours % HOUR).any() or (np.diff(hours) != HOUR).any():
        return np.searchsorted(hours, times, side="right") - 1
    return np.minimum((times / HOUR).astype(np.intp) - int(hours[0] / HOUR), len(hours) - 1)


def _scaled(pattern: np.ndarray, total: float) -> np.ndarray:
    return pattern * (total / (pattern.sum() or 1.0))
