"""The hours that a plan's vehicles work, and what their shifts cost."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scenarios.plan import Plan, Posting
from scenarios.scenario import Scenario
from scenarios.schema.settings import Settings
from scenarios.schema.shifts import MONTHS, WEEKDAYS, Shift
from scenarios.schema.vehicles import Vehicle
from scenarios.units import DAY, HOUR, WEEK

MONTH_DAYS = (31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


class Hours(NamedTuple):
    """A vehicle is on duty during its `own` shifts while its `site` is staffed. None is always."""

    own: tuple[Shift, ...] = ()
    site: tuple[Shift, ...] = ()

    def on_duty(self) -> np.ndarray:
        """Whether it is on duty, as [month, minute of the week from Monday]."""
        return on_shift(self.own) & on_shift(self.site)

    def weekly(self) -> np.ndarray:
        """For each minute of the week from Monday, the share of the year's weeks on duty then."""
        if not any(shift.is_seasonal for shift in (*self.own, *self.site)):
            return (on_shift(self.own)[0] & on_shift(self.site)[0]).astype(float)
        return np.average(self.on_duty(), axis=0, weights=MONTH_DAYS)

    def share(self) -> float:
        """The share of all time that it is on duty."""
        return _share(self)


@lru_cache(maxsize=1024)
def _share(hours: Hours) -> float:
    return float(hours.weekly().mean())


@lru_cache(maxsize=256)
def on_shift(shifts: tuple[Shift, ...]) -> np.ndarray:
    """Whether any of these shifts is on, as [month, minute of the week]. With none, always."""
    minutes = np.arange(WEEK) + 0.5
    on = np.full((len(MONTHS), len(minutes)), not shifts)
    for shift in shifts:
        for day in map(WEEKDAYS.index, shift.days):
            during = (minutes - day * DAY - shift.start) % WEEK < shift.length
            on[np.array(shift.months) - 1] |= during
    on.flags.writeable = False
    return on


def hours_of(scenario: Scenario, row: Posting) -> Hours:
    """The hours of the vehicles in one row of a plan."""
    settings = scenario.settings
    own = settings.named_shifts(row.shift) or settings.vehicles[row.vehicle].shifts
    return Hours(own, settings.named_shifts(scenario.region.sites.shift.get(row.site, "")))


def vehicle_hours(scenario: Scenario, plan: Plan, vehicle: str | None = None) -> float:
    """A plan's rostered vehicle-hours on a mean day, of one type or all. Downtime counts too."""
    rows = (row for row in plan.rows if vehicle in (None, row.vehicle))
    return float(sum(row.count * hours_of(scenario, row).share() for row in rows) * DAY / HOUR)


def most_at_once(scenario: Scenario, rows: Iterable[Posting]) -> int:
    """The most of these vehicles whose own shifts are on at one time."""
    counts: Counter[tuple[Shift, ...]] = Counter()
    for row in rows:
        counts[hours_of(scenario, row).own if row.shift else ()] += row.count
    if len(counts) < 2:
        return counts.total()
    return int(np.max(sum(count * on_shift(shifts) for shifts, count in counts.items())))


def vehicle_cost(settings: Settings, vehicle: str, shift: str = "") -> float:
    """What one vehicle of a type costs on a named shift, or else on the type's own hours.

    A type's cost pays for its own hours. So a day and a night shift that have no cost of their
    own together cost as much as one vehicle round the clock.
    """
    kind = settings.vehicles[vehicle]
    shifts = settings.named_shifts(shift) or kind.shifts
    priced = sum(own.cost for own in shifts if own.cost is not None)
    unpriced = tuple(own for own in shifts if own.cost is None)
    if shifts and not unpriced:
        return priced
    usual = Hours(kind.shifts).share()
    return priced + kind.cost * (Hours(unpriced).share() / usual if usual else 1.0)


def uptime(vehicle: Vehicle) -> float:
    """The share of time that maintenance, breakdowns and other random absences leave a vehicle."""
    share = 1 - vehicle.unavailable.share if vehicle.unavailable else 1.0
    if service := vehicle.maintenance:
        share *= max(1 - service.duration.expected / service.every, 0.0)
    if failures := vehicle.breakdowns:
        share /= 1 + failures.duration.expected / failures.every
    return share


def servicing_years(types: Mapping[str, Vehicle]) -> int:
    """How many calendar years the dates of servicing span."""
    years = [own.start.year for vehicle in types.values() for own in vehicle.servicing]
    return max(years) - min(years) + 1 if years else 0
