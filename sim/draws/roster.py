"""When each vehicle is off duty: between shifts, in maintenance, or broken down."""

from collections.abc import Mapping

import numpy as np

from scenarios.schema.vehicles import WEEKDAYS, Downtime, Shift, Vehicle
from scenarios.stresses.disruption import VehicleName, united
from scenarios.units import DAY
from sim.codes import on_ticks
from sim.draws.calendar import Calendar
from sim.draws.streams import Streams


class Roster:
    """The outages of one replication. They depend on a vehicle's name alone, not on the plan."""

    def __init__(self, types: Mapping[str, Vehicle], calendar: Calendar, streams: Streams) -> None:
        self._types, self._calendar, self._streams = types, calendar, streams
        self.has_outages = any(v.shifts or v.maintenance or v.breakdowns for v in types.values())
        self._drawn: dict[VehicleName, np.ndarray] = {}

    def time_off(self, name: VehicleName) -> np.ndarray:
        """Ordered, separate rows of (start, end)."""
        if name not in self._drawn:
            self._drawn[name] = self._draw(name)
        return self._drawn[name]

    def _draw(self, name: VehicleName) -> np.ndarray:
        vehicle, calendar, spans = self._types[name[1]], self._calendar, [np.empty((0, 2))]
        if vehicle.shifts:
            spans.append(_between_shifts(vehicle.shifts, calendar))
        if vehicle.maintenance:
            rng = self._streams.generator("maintenance", *name)
            spans.append(_maintenance(vehicle.maintenance, calendar, rng))
        if vehicle.breakdowns:
            rng = self._streams.generator("breakdowns", *name)
            spans.append(_breakdowns(vehicle.breakdowns, calendar, rng))
        off = on_ticks(np.concatenate(spans).clip(min=calendar.unlogged or calendar.first))
        return united([off[(off[:, 0] < off[:, 1]) & (off[:, 0] < calendar.end)]])


def _between_shifts(shifts: tuple[Shift, ...], calendar: Calendar) -> np.ndarray:
    starts, ends = [np.array([calendar.end + DAY])], [np.array([np.inf])]
    for shift in shifts:
        days = [WEEKDAYS.index(day) for day in shift.days]
        midnights = calendar.local_days[np.isin(calendar.weekday(calendar.days), days)]
        starts.append(calendar.clock.elapsed(midnights + shift.start))
        end = shift.end + (DAY if shift.end <= shift.start else 0)
        ends.append(calendar.clock.elapsed(midnights + end))
    order = np.argsort(np.concatenate(starts))
    covered = np.maximum.accumulate(np.concatenate(ends)[order])
    return np.column_stack([np.append(-np.inf, covered[:-1]), np.concatenate(starts)[order]])


def _maintenance(downtime: Downtime, calendar: Calendar, rng: np.random.Generator) -> np.ndarray:
    """At a fixed period from a random first time, so that the fleet's turns are spread."""
    starts = np.arange(calendar.first - rng.random() * downtime.every, calendar.end, downtime.every)
    return np.column_stack([starts, starts + downtime.duration.sample(rng, len(starts))])


def _breakdowns(downtime: Downtime, calendar: Calendar, rng: np.random.Generator) -> np.ndarray:
    """Exponential times in service, each followed by a repair."""
    spans, time = [], calendar.first
    while time < calendar.end:
        repairs = downtime.duration.sample(rng, 256)
        ends = time + np.cumsum(rng.exponential(downtime.every, len(repairs)) + repairs)
        spans.append(np.column_stack([ends - repairs, ends]))
        time = ends[-1]
    return np.concatenate(spans)
