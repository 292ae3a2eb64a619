"""When vehicles are on duty, as the formulas take it.

The year falls into periods, in each of which the same vehicles are on shift. Maintenance,
breakdowns and other absences strike each vehicle on its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenarios.rosters import MONTH_DAYS, Hours, uptime
from scenarios.schema.incidents import IncidentClass
from scenarios.schema.settings import Settings
from scenarios.units import DAY

_MINUTES = np.arange(7 * int(DAY))  # from Monday at midnight


@dataclass(frozen=True, eq=False)
class Duty:
    """The periods of duty. Types and classes come in the scenario's order."""

    on: np.ndarray  # [period, type]: whether it is on shift
    time: np.ndarray  # [period]: its share of the time
    calls: np.ndarray  # [period, class]: its share of the class's calls
    uptime: np.ndarray  # [type]: the share of time that a vehicle is in working order
    posts: np.ndarray | None = None  # [period, post], where posts have hours of their own

    @classmethod
    def always(cls, types: int, classes: int) -> "Duty":
        """No shifts and no downtime."""
        return cls(np.ones((1, types), bool), np.ones(1), np.ones((1, classes)), np.ones(types))

    def of_posts(self, kind: np.ndarray) -> np.ndarray:
        """Whether each post, of these types, is on shift, as [period, post]."""
        return self.on[:, kind] if self.posts is None else self.posts


def weekly_duty(settings: Settings, posts: Sequence[tuple[int, Hours]] = ()) -> Duty:
    """The duty of a scenario's vehicle types, and of any `posts`, each with its type's number."""
    vehicles, classes = settings.vehicles.values(), settings.incidents.values()
    working = np.array([uptime(vehicle) for vehicle in vehicles])
    types = [Hours(vehicle.shifts) for vehicle in vehicles]
    hours = list(dict.fromkeys([*types, *(own for _, own in posts)]))
    if hours == [Hours()]:
        return Duty(np.ones((1, len(types)), bool), np.ones(1), np.ones((1, len(classes))), working)
    months = 12 if any(s.is_seasonal for own in hours for s in (*own.own, *own.site)) else 1
    on_duty = np.column_stack([own.on_duty()[:months].ravel() for own in hours])
    changes = np.append(True, (on_duty[1:] != on_duty[:-1]).any(axis=1))
    on, period = np.unique(on_duty[changes], axis=0, return_inverse=True)
    period, days = period.ravel()[np.cumsum(changes) - 1], np.array(MONTH_DAYS[:months])
    time = np.bincount(period, np.repeat(days, len(_MINUTES)))
    calls = np.zeros((len(on), len(classes)))
    for c, incidents in enumerate(classes):
        calls[:, c] = np.bincount(period, _call_shares(incidents, days))
    by_type, by_post = on[:, [hours.index(own) for own in types]], None
    if any(own != types[kind] for kind, own in posts):
        by_post, kinds = on[:, [hours.index(own) for _, own in posts]], [k for k, _ in posts]
        for kind in set(kinds):
            by_type[:, kind] = by_post[:, np.equal(kinds, kind)].any(axis=1)
    return Duty(by_type, time / time.sum(), calls, working, by_post)


def _call_shares(incidents: IncidentClass, days: np.ndarray) -> np.ndarray:
    """By month and minute of the week. With one month of `days`, it stands for all."""
    by_hour = np.array(incidents.by_hour or [1.0] * 24)[_MINUTES // 60 % 24]
    weekly = by_hour * np.array(incidents.by_weekday or [1.0] * 7)[_MINUTES // int(DAY)]
    rate = np.outer(days * np.array(incidents.by_month or 1.0) if len(days) > 1 else days, weekly)
    return rate.ravel() / rate.sum()
