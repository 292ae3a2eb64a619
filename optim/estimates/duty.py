"""When each vehicle type is on duty, as the formulas take it.

The week falls into periods, in each of which the same types are on shift. A type's vehicles share
its shifts, so they are off together. Maintenance and breakdowns strike each vehicle on its own.
"""

from dataclasses import dataclass

import numpy as np

from scenarios.schema.incidents import IncidentClass
from scenarios.schema.settings import Settings
from scenarios.schema.shifts import WEEKDAYS
from scenarios.schema.vehicles import Vehicle
from scenarios.units import DAY

_MINUTES = np.arange(7 * int(DAY))  # from Monday at midnight


@dataclass(frozen=True, eq=False)
class Duty:
    """The periods of the week. Types and classes come in the scenario's order."""

    on: np.ndarray  # [period, type]: whether it is on shift
    time: np.ndarray  # [period]: its share of the week
    calls: np.ndarray  # [period, class]: its share of the class's calls
    uptime: np.ndarray  # [type]: the share of time that a vehicle is in working order

    @classmethod
    def always(cls, types: int, classes: int) -> "Duty":
        """No shifts and no downtime."""
        return cls(np.ones((1, types), bool), np.ones(1), np.ones((1, classes)), np.ones(types))


def weekly_duty(settings: Settings) -> Duty:
    """The duty of a scenario's vehicle types."""
    vehicles, classes = settings.vehicles.values(), settings.incidents.values()
    uptime = np.array([_uptime(vehicle) for vehicle in vehicles])
    if not any(vehicle.shifts for vehicle in vehicles):
        return Duty(np.ones((1, len(uptime)), bool), np.ones(1), np.ones((1, len(classes))), uptime)
    on_shift = np.column_stack([_on_shift(vehicle) for vehicle in vehicles])
    on, period = np.unique(on_shift, axis=0, return_inverse=True)
    calls = np.zeros((len(on), len(classes)))
    for c, incidents in enumerate(classes):
        calls[:, c] = np.bincount(period.ravel(), _call_shares(incidents))
    return Duty(on, np.bincount(period.ravel()) / len(_MINUTES), calls, uptime)


def _on_shift(vehicle: Vehicle) -> np.ndarray:
    on = np.full(len(_MINUTES), not vehicle.shifts)
    for shift in vehicle.shifts:
        length = (shift.end - shift.start) % DAY or DAY
        for day in shift.days:
            on |= (_MINUTES + 0.5 - WEEKDAYS.index(day) * DAY - shift.start) % (7 * DAY) < length
    return on


def _call_shares(incidents: IncidentClass) -> np.ndarray:
    by_hour = np.array(incidents.by_hour or [1.0] * 24)[_MINUTES // 60 % 24]
    rate = by_hour * np.array(incidents.by_weekday or [1.0] * 7)[_MINUTES // int(DAY)]
    return rate / rate.sum()


def _uptime(vehicle: Vehicle) -> float:
    share = 1.0
    if service := vehicle.maintenance:
        share *= max(1 - service.duration.expected / service.every, 0.0)
    if failures := vehicle.breakdowns:
        share *= failures.every / (failures.every + failures.duration.expected)
    return share
