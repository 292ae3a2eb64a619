"""When each vehicle is off duty or out of service, and when its crew is due to rest."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from scenarios.rosters import Hours, servicing_years
from scenarios.schema.shifts import WEEKDAYS, Downtime, Shift, Unavailable
from scenarios.schema.vehicles import Vehicle
from scenarios.stresses.disruption import VehicleName, united, within
from scenarios.units import DAY, YEAR
from sim.codes import on_ticks
from sim.draws.calendar import Calendar
from sim.draws.streams import Streams


class Rostered(NamedTuple):
    """All that decides one vehicle's outages and rests."""

    name: VehicleName  # of its random streams
    hours: Hours
    serviced_at: str  # the site whose dates of servicing it follows
    crew: str = ""


class Roster:
    """The outages and rests of one replication. They depend on the vehicle, not on the plan."""

    def __init__(self, types: Mapping[str, Vehicle], calendar: Calendar, streams: Streams) -> None:
        self._types, self._calendar, self._streams = types, calendar, streams
        self._begin = calendar.unlogged or calendar.first
        self._outages: dict[Rostered, np.ndarray] = {}
        self._rests: dict[Rostered, np.ndarray] = {}
        self._worked: dict[Shift, np.ndarray] = {}
        self._off_shift: dict[Hours, np.ndarray] = {}

    def time_off(self, vehicle: Rostered) -> np.ndarray:
        """Ordered, separate rows of (start, end)."""
        kind = self._types[vehicle.name[1]]
        if not (kind.maintenance or kind.breakdowns or kind.unavailable or kind.servicing):
            vehicle = Rostered(("", vehicle.name[1], 0), vehicle.hours, "")  # all are off alike
        if vehicle not in self._outages:
            spans = np.concatenate([self._off(vehicle.hours), *self._out_of_service(vehicle)])
            off = on_ticks(spans.clip(min=self._begin))
            kept = (off[:, 0] < off[:, 1]) & (off[:, 0] < self._calendar.end)
            self._outages[vehicle] = united([off[kept]])
        return self._outages[vehicle]

    def rests(self, vehicle: Rostered) -> np.ndarray:
        """Rows of (start, length, latest) for its breaks and cut-offs, ordered by start."""
        if vehicle not in self._rests:
            rows = np.concatenate([np.empty((0, 3)), *self._draw_rests(vehicle)])
            rows = rows[~within(self._off(vehicle.hours), rows[:, 0])]
            rows = rows[(rows[:, 2] > self._begin) & (rows[:, 0] < self._calendar.end)]
            # Of a rest that is under way as the run begins, only the remainder is left.
            missed = (self._begin - rows[:, 0]).clip(min=0)
            rows = on_ticks(rows + np.outer(missed, (1, -1, 0)))
            rows = rows[rows[:, 1] > 0]
            self._rests[vehicle] = rows[np.argsort(rows[:, 0], kind="stable")]
        return self._rests[vehicle]

    def _draw_rests(self, vehicle: Rostered) -> list[np.ndarray]:
        hours, rows = vehicle.hours, []
        for shift in dict.fromkeys((*hours.own, *hours.site)):
            if shift.cutoff:
                ends = self._spans(shift)[:, 1]
                rows.append(_rest_rows(ends - shift.cutoff, shift.cutoff, ends))
        who = ("crew", vehicle.crew) if vehicle.crew else vehicle.name
        for shift in hours.own if any(own.breaks for own in hours.own) else hours.site:
            starts, ends = self._spans(shift).T
            for number, own in enumerate(shift.breaks):
                due = starts + own.after
                if own.within:
                    rng = self._streams.generator("breaks", *who, number)
                    due += own.within * rng.random(len(due))
                rows.append(_rest_rows(due, own.duration, ends))
        return rows

    def _spans(self, shift: Shift) -> np.ndarray:
        """Each time that a shift is worked, as (start, end)."""
        if shift not in self._worked:
            calendar, days = self._calendar, [WEEKDAYS.index(day) for day in shift.days]
            worked = np.isin(calendar.weekday(calendar.days), days)
            if shift.is_seasonal:
                worked &= np.isin(calendar.month(calendar.days) + 1, shift.months)
            local = calendar.local_days[worked, None] + (shift.start, shift.finish)
            self._worked[shift] = calendar.clock.elapsed(local)
        return self._worked[shift]

    def _off(self, hours: Hours) -> np.ndarray:
        """The time outside the vehicle's own shifts, or outside its site's."""
        if hours not in self._off_shift:
            gaps = np.concatenate([np.empty((0, 2)), *(self._between(own) for own in hours if own)])
            self._off_shift[hours] = united([gaps[gaps[:, 0] < gaps[:, 1]]])
        return self._off_shift[hours]

    def _between(self, shifts: tuple[Shift, ...]) -> np.ndarray:
        spans = np.concatenate([[(self._calendar.end + DAY, np.inf)], *map(self._spans, shifts)])
        starts, ends = spans[np.argsort(spans[:, 0])].T
        return np.column_stack([np.append(-np.inf, np.maximum.accumulate(ends)[:-1]), starts])

    def _out_of_service(self, vehicle: Rostered) -> list[np.ndarray]:
        name, calendar, spans = vehicle.name, self._calendar, []
        kind = self._types[name[1]]
        if kind.maintenance:
            rng = self._streams.generator("maintenance", *name)
            spans.append(_maintenance(kind.maintenance, calendar, rng))
        if kind.breakdowns:
            rng = self._streams.generator("breakdowns", *name)
            spans.append(_breakdowns(kind.breakdowns, calendar, rng))
        if kind.unavailable and kind.unavailable.share:
            rng = self._streams.generator("unavailable", *name)
            spans.append(_unavailable(kind.unavailable, calendar, rng))
        if kind.servicing:
            spans.append(self._servicing(kind, vehicle.serviced_at))
        return spans

    def _servicing(self, kind: Vehicle, site: str) -> np.ndarray:
        """Without `run.start`, the run stands for any year, so the dates come round again."""
        calendar, clock = self._calendar, self._calendar.clock
        dates = [own for own in kind.servicing if own.site in (None, site)]
        first = np.array([own.start for own in dates], "datetime64[D]")
        lengths = np.array([own.days for own in dates])
        if dates and not calendar.run.start_given:
            years, months = servicing_years(self._types), first.astype("datetime64[M]")
            since = clock.start.year - dates[0].start.year
            reach = (calendar.end - calendar.first) / YEAR + lengths.max() / 365
            laps = since // years + np.arange(-int(reach / years) - 2, int(reach / years) + 3)
            first = (months + 12 * years * laps[:, None]).astype("datetime64[D]") + (first - months)
        starts = (first - np.datetime64(clock.start)).astype(float)
        local = DAY * np.column_stack([starts.ravel(), (starts + lengths).ravel()])
        return clock.elapsed(local.clip(calendar.first - DAY, calendar.end + DAY))


def _rest_rows(starts: np.ndarray, length: float, latest: np.ndarray) -> np.ndarray:
    return np.column_stack([starts, np.full(len(starts), length), latest])


def _unavailable(spell: Unavailable, calendar: Calendar, rng: np.random.Generator) -> np.ndarray:
    """As breakdowns, but begun in their steady state, since a spell may outlast the warm-up."""
    every = spell.duration.expected * (1 - spell.share) / spell.share
    spans = _breakdowns(
        Downtime.model_construct(every=every, duration=spell.duration), calendar, rng
    )
    if rng.random() >= spell.share:
        return spans
    lengths = spell.duration.sample(rng, 256)
    left = rng.random() * rng.choice(lengths, p=lengths / lengths.sum())
    return np.concatenate([[(calendar.first, calendar.first + left)], spans + left])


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
