"""The periods of the year in which the same shifts are on, and the work that falls in each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optim.limits import Bools, Floats
from scenarios.rosters import MONTH_DAYS, Hours
from scenarios.schema.incidents import IncidentClass
from scenarios.schema.settings import Settings
from scenarios.units import DAY, HOUR, WEEK
from sim.records import Records

_STEP = 5  # minutes between the times that are looked at


@dataclass(frozen=True, eq=False)
class Periods:
    """A period need not be in one piece: "06:00 to 08:00 on any day" is one."""

    on: Bools  # [period, hours]: whether each of the given hours is on duty
    time: Floats  # [period]: its share of all time
    calls: Floats  # [period, class]: its share of the class's calls

    @classmethod
    def of(cls, settings: Settings, hours: Sequence[Hours]) -> "Periods":
        """The fewest periods within which none of these hours begins or ends."""
        number = {own: n for n, own in enumerate(dict.fromkeys(hours))}
        on = np.column_stack([own.on_duty()[:, ::_STEP].ravel() for own in number])
        packed = np.ascontiguousarray(np.packbits(on, axis=1))
        _, first, period = np.unique(
            packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True
        )
        days = np.repeat(MONTH_DAYS, len(on) // len(MONTH_DAYS))
        rates = [days, *(days * _pattern(own) for own in settings.incidents.values())]
        time, *calls = (np.bincount(period, rate) / rate.sum() for rate in rates)
        return cls(on[first][:, [number[own] for own in hours]], time, np.column_stack(calls))

    def load(self, work: Floats) -> Floats:
        """The mean number of busy vehicles as [period, type], from that as [class, type]."""
        return self.calls @ work / self.time[:, None]


def _pattern(incidents: IncidentClass) -> Floats:
    """The relative rate of calls at each time of the week, month after month."""
    minutes = np.arange(0, int(WEEK), _STEP)
    week = np.array(incidents.by_hour or [1.0] * 24)[minutes // int(HOUR) % 24]
    week = week * np.array(incidents.by_weekday or [1.0] * 7)[minutes // int(DAY)]
    return np.outer(incidents.by_month or [1.0] * 12, week).ravel()


class Work(NamedTuple):
    """How much there is to do, as one run shows it."""

    load: Floats  # [class, type]: the mean number of busy vehicles
    job_hours: Floats  # [type]: the mean length of a job


def work_in(records: Records, settings: Settings, horizon: float) -> Work:
    """The work in a run. All of a type's calls are taken to be equally long."""
    kind, kinds = records.vehicles["kind"], len(settings.vehicles)
    answered = records.vehicle >= 0
    calls = np.full((len(settings.incidents), kinds), 1e-9)
    np.add.at(calls, (records.category[answered], kind[records.vehicle[answered]]), 1)
    busy = np.bincount(kind, records.vehicles["busy_time"], kinds)
    jobs = calls.sum(axis=0)
    hours = np.where(jobs < 1, 1.0, busy / jobs / HOUR)  # a supporting type may never be first
    return Work(calls / jobs * busy / horizon, hours)
