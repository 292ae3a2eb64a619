"""Today's roster as a plan and its shifts, with what is to be said about them."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from rescuesim.studies.calibrate.demand import Period
from rescuesim.studies.calibrate.roster.evidence import Signs
from rescuesim.studies.calibrate.roster.hours import (
    ALL_YEAR,
    ALWAYS,
    DAILY,
    EVERY_DAY,
    STEP,
    Duty,
    Span,
    Window,
    fit_hours,
    on_duty,
    position,
)
from scenarios.plan import Posting
from scenarios.rosters import MONTH_DAYS
from scenarios.schema.shifts import SEVERAL, WEEKDAYS

Hours = tuple[Window, ...]  # of one vehicle
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_UNSURE = 3.0  # hours a day
_SHIFT_CHANGE = 0.05  # the share of the week by which relieving vehicles may miss or meet


@dataclass(eq=False)
class Roster:
    """The hours of one type's vehicles at each site."""

    sites: dict[int, list[Hours]] = field(default_factory=dict)
    unsure: int = 0  # vehicles that were seen too seldom to tell their hours
    doubt: float = 0.0  # the standard deviation of its vehicle-hours a day
    passed: float = 0.0  # how often a free vehicle was passed over, for each time that one went

    @classmethod
    def all_day(cls, counts: dict[int, int]) -> "Roster":
        """So many vehicles at each site, round the clock."""
        return cls({site: [(ALWAYS,)] * count for site, count in counts.items() if count})

    def on_duty(self, site: int) -> np.ndarray:
        """How many are on duty at a site, as [month, step of the week]."""
        return np.sum([on_duty(()), *map(on_duty, self.sites.get(site, ()))], axis=0)

    def on_duty_at(self, site: int, clock: np.ndarray) -> np.ndarray:
        """The same at these local times."""
        return self.on_duty(site)[position(clock)]

    def total_at(self, clock: np.ndarray) -> np.ndarray:
        """How many are on duty at all sites together."""
        return np.sum([on_duty(()), *map(self.on_duty, self.sites)], axis=0)[position(clock)]

    @property
    def hours(self) -> float:
        """Vehicle-hours on a mean day."""
        shares = (self.on_duty(site).mean(axis=1) for site in self.sites)
        return 24 * float(sum(np.average(own, weights=MONTH_DAYS) for own in shares))

    def postings(self, vehicle: str, ids: list[str]) -> list[Posting]:
        """Its rows of a plan."""
        return [
            Posting(ids[site], vehicle, count, SEVERAL.join(map(shift_name, _named(hours))))
            for site, own in self.sites.items()
            for hours, count in Counter(own).items()
        ]

    def shifts(self) -> dict[str, dict[str, Any]]:
        """The keys of the `[shifts]` that those rows name."""
        windows = {w for own in self.sites.values() for hours in own for w in _named(hours)}
        return {shift_name(window): _shift_keys(window) for window in sorted(windows)}


def fit_rosters(signs: dict[str, list[list[Signs]]], period: Period) -> dict[str, Roster | None]:
    """Each type's roster, unless its signs show no vehicle."""
    rosters: dict[str, Roster | None] = {}
    for name, fitted in zip(signs, fit_hours(list(signs.values()), _span(period)), strict=True):
        duties = [[own for own in site if own.windows] for site in fitted]
        doubts = np.array([own.doubt for site in duties for own in site])
        sites = {site[0].signs.site: _relieving(site) for site in duties if site}
        roster = Roster(sites, int((doubts > _UNSURE).sum()), float(np.linalg.norm(doubts)))
        jobs = sum(len(own.signs.sent) for site in duties for own in site)
        roster.passed = sum(own.passed for site in duties for own in site) / max(jobs, 1)
        rosters[name] = roster if sites else None
    return rosters


def _span(period: Period) -> Span:
    month, step = position(60.0 * period.hours[period.fitted])
    weekdays, months = np.bincount(step // DAILY, minlength=7), np.bincount(month, minlength=12)
    return Span(bool(weekdays.min() >= 36), bool(months.min() >= 240))


def _relieving(duties: list[Duty]) -> list[Hours]:
    """A site's vehicles. Those that relieve each other round the clock are one."""
    vehicles = [own.windows for own in duties]
    for size in (1, 2, 3):
        while team := _team(vehicles, size):
            vehicles = [(ALWAYS,), *(own for i, own in enumerate(vehicles) if i not in team)]
    return sorted(vehicles, key=lambda own: -on_duty(own).sum())


def _team(vehicles: list[Hours], size: int) -> tuple[int, ...]:
    duty = {i: on_duty(own) for i, own in enumerate(vehicles) if own != (ALWAYS,)}
    teams = combinations(duty, size)
    return next((t for t in teams if np.mean(sum(duty[i] for i in t) != 1) <= _SHIFT_CHANGE), ())


def _named(hours: Hours) -> Hours:
    return () if hours == (ALWAYS,) else hours


def _clock(step: int) -> str:
    return "{:02}:{:02}".format(*divmod(step % DAILY * STEP, 60))


def _shift_keys(window: Window) -> dict[str, Any]:
    keys: dict[str, Any] = {"start": _clock(window.start), "end": _clock(sum(window[:2]))}
    if window.days != EVERY_DAY:
        keys["days"] = [WEEKDAYS[day] for day in window.days]
    if window.months != ALL_YEAR:
        keys["months"] = [month + 1 for month in window.months]
    return keys


def shift_name(window: Window) -> str:
    """Such as `day_07_19`, or `night_2130_06_fri-sat`."""
    is_night = not DAILY / 4 <= (window.start + window.length / 2) % DAILY <= DAILY * 7 / 8
    edges = (_clock(step) for step in (window.start, window.start + window.length))
    parts = [
        "night" if is_night else "day",
        *(t.removesuffix(":00").replace(":", "") for t in edges),
    ]
    for own, names in ((window.days, WEEKDAYS), (window.months, _MONTHS)):
        if len(own) < len(names):
            parts.append("-".join(dict.fromkeys([names[own[0]], names[own[-1]]])))
    return "_".join(parts)
