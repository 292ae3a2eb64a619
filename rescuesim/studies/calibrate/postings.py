"""Today's plan, as far as a log shows it."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate import units
from rescuesim.studies.calibrate.fitted import Fitted
from rescuesim.studies.calibrate.roster.plan import Roster
from rescuesim.studies.calibrate.travel import Fleet
from scenarios.errors import InputError, warn
from scenarios.places import Sites
from scenarios.plan import Plan, Posting

_APART = 0.15  # a given plan whose vehicle-hours are further from the log's draws a warning
_OFTEN_PASSED = 0.4


@dataclass(eq=False)
class Postings:
    """Where each type stands: first roughly, which fitting its travel needs, and then by roster."""

    fleets: dict[str, Fleet]
    rows: pd.DataFrame  # the usable ones on the fitted days
    sites: Sites
    fitted: Fitted
    given: Plan | None
    file: str
    rosters: dict[str, Roster] = field(init=False)

    def __post_init__(self) -> None:
        self.rosters = {name: Roster.all_day(self._counts(name)) for name in self.fleets}
        self._tell_fleets()

    def settle(self, seen: dict[str, Roster | None]) -> Plan:
        """The plan, given the rosters that the log shows. Its shifts go into the scenario."""
        if self.given:
            rows = self._given_rows(self.given, seen)
        else:
            space = self.sites.capacity.copy()
            for name, roster in seen.items():
                self.rosters[name] = self._fitting(name, self._inferred(name, roster), space)
            rows = [row for name in self.fleets for row in self._rows(name)]
        self._tell_fleets()
        for name, roster in self.rosters.items():
            basis = f"fitted to when units{self._whose(name)} were seen at work"
            self.fitted.shifts |= {key: (own, basis) for key, own in roster.shifts().items()}
        return self.given.with_rows(rows) if self.given else Plan(rows)

    def account(self, name: str) -> dict[str, Any]:
        """A type's vehicle-hours a day, and the sites at which it is at times not on duty."""
        roster = self.rosters[name]
        part_time = [self.sites.ids[s] for s in roster.sites if not roster.on_duty(s).all()]
        return {"vehicle_hours": round(roster.hours, 2), "part_time_sites": part_time}

    def _whose(self, name: str) -> str:
        return f" of {name}" * (len(self.fleets) > 1)

    def _rows(self, name: str) -> list[Posting]:
        return self.rosters[name].postings(name, self.sites.ids.tolist())

    def _jobs(self, name: str) -> pd.DataFrame:
        return self.rows[self.rows["vehicle"] == name]

    def _tell_fleets(self) -> None:
        for name, own in self.fleets.items():
            sites = self.rosters[name].sites
            own.keys.fleet = sum(map(len, sites.values()))
            own.manned = np.array(sorted(sites), dtype=int)

    def _counts(self, name: str) -> dict[int, int]:
        """Vehicles by site: the plan's, the regular units, or else one or more at each site."""
        own, jobs = self.fleets[name], self._jobs(name)
        if self.given:
            counts = self.given.counts()
            return {site: counts[id_, name] for site, id_ in enumerate(self.sites.ids)}
        if len(own.homes):
            return units.posted(jobs, own.homes)
        named = own.named(jobs).dropna() if len(self.fleets) > 1 else ()
        at = np.unique(named) if len(named) else np.flatnonzero(~self.sites.closed & (own.room > 0))
        ones = dict.fromkeys(at.astype(int).tolist() if len(jobs) else (), 1)
        return ones if own.named(jobs).notna().any() else self._enough(name, ones)

    def _enough(self, name: str, counts: dict[int, int]) -> dict[int, int]:
        """With more at the busiest sites, until there is a vehicle for each job that was out."""
        own, jobs, at = self.fleets[name], self._jobs(name), list(counts)
        if not at:
            return counts
        nearest = own.costs[at].argmin(axis=0)[jobs["cell"]]
        calls = dict(zip(at, np.bincount(nearest, minlength=len(at)), strict=True))
        room = np.minimum(own.room, self.sites.capacity)
        for _ in range(units.out_together(jobs) - len(at)):
            if spare := [site for site in at if counts[site] < room[site]]:
                counts[max(spare, key=lambda site: calls[site] / counts[site])] += 1
        return counts

    def _inferred(self, name: str, seen: Roster | None) -> Roster:
        """The roster that the log shows, or else the rough one. Either way, says what it is."""
        rough, whose, jobs = self.rosters[name], self._whose(name), self._jobs(name)
        if seen is None:
            if rough.sites:
                self.fitted.assume(self._guess(name))
            return self._told_of_names(name, rough)
        if not len(self.fleets[name].homes) and self.fleets[name].named(jobs).isna().mean() > 0.01:
            seen.sites = rough.sites | seen.sites  # the log may know the others by other names
        self.fitted.assume(
            f"The current plan is inferred from when and where units{whose} were seen at work: "
            f"{seen.hours:,.0f} vehicle-hours a day. It lacks any vehicle that was never needed."
        )
        if not len(self.fleets[name].homes) and jobs["available"].isna().all():
            self.fitted.assume(
                f"The log has neither units nor the ends of jobs, so no site gets more than one "
                f"vehicle{whose}."
            )
        if seen.unsure:
            self.fitted.assume(
                f"{seen.unsure} of the vehicles{whose} went out too seldom to show their hours, "
                "and work the likeliest of those that others work."
            )
        if seen.passed > _OFTEN_PASSED:
            warn(
                f"{self.file}: units{whose} are often passed over when they seem free and nearest, "
                "so they may roam or change their hours from day to day; the fitted roster then "
                "has too many on duty, so check it against your own"
            )
        elif seen.doubt > 0.05 * seen.hours:
            warn(
                f"{self.file}: it is too short to show the roster{whose} well, so its "
                f"{seen.hours:,.0f} vehicle-hours a day may be {2 * seen.doubt:,.0f} off; check "
                "plan.csv and the shifts, or give a longer log"
            )
        return self._told_of_names(name, seen)

    def _guess(self, name: str) -> str:
        own, whose = self.fleets[name], self._whose(name)
        if len(own.homes):
            return (
                f"The current plan is inferred: each of the {own.keys.fleet} regular units{whose} "
                "stands at the site that best explains its trips, and is on duty all day."
            )
        is_named = len(self.fleets) > 1 and own.named(self._jobs(name)).notna().any()
        where = "each site that the log names for it" if is_named else "each site"
        if more := own.keys.fleet - len(own.manned):
            return (
                f"The current plan has one vehicle{whose} at each site, and {more} more at the "
                f"busiest, since {own.keys.fleet} were out at once. All are on duty all day."
            )
        return f"The current plan has one vehicle{whose} at {where}."

    def _told_of_names(self, name: str, roster: Roster) -> Roster:
        names, vehicles = len(self.fleets[name].homes), sum(map(len, roster.sites.values()))
        if vehicles < names:
            warn(
                f"{self.file}: {names:,} unit ids{self._whose(name)} are taken as {vehicles} "
                "vehicles, since no more are in use together; if that is wrong, give today's plan "
                "with --plan"
            )
        return roster

    def _fitting(self, name: str, roster: Roster, space: np.ndarray) -> Roster:
        """The roster without the vehicles for which there is no room. It takes its `space`."""
        wanted, hours = bool(roster.sites), roster.hours
        for site, vehicles in roster.sites.items():
            while roster.on_duty(site).max() > min(self.fleets[name].room[site], space[site]):
                vehicles.pop()
            space[site] -= roster.on_duty(site).max()
        roster.sites = {site: own for site, own in roster.sites.items() if own}
        if wanted and not roster.sites:
            raise InputError(
                f"{self.sites.table.file}: no site has room for the log's '{name}'; raise a "
                "capacity, or give today's plan with --plan"
            )
        if roster.hours < hours:
            warn(
                f"{self.sites.table.file}: its capacities leave room for only {roster.hours:,.0f} "
                f"of the {hours:,.0f} vehicle-hours a day{self._whose(name)} that the log suggests"
            )
        return roster

    def _given_rows(self, plan: Plan, seen: dict[str, Roster | None]) -> list[Posting]:
        """A plan does not say when its shifts are, so sites that have any get the log's roster."""
        rows, ids = list(plan.rows), self.sites.ids.tolist()
        for site, name in dict.fromkeys((row.site, row.vehicle) for row in rows if row.shift):
            roster, at = seen[name], ids.index(site)
            if roster is None or at not in roster.sites:
                raise InputError(
                    f"{self.file}: it does not show the hours of '{name}' at site '{site}', for "
                    "which the plan names a shift; empty that cell, and add the shift afterwards"
                )
            self.rosters[name].sites[at] = roster.sites[at]
            own = [i for i, row in enumerate(rows) if row[:2] == (site, name)]
            crew = Counter(rows[i].crew for i in own).most_common(1)[0][0] * (len(own) == 1)
            new = [row._replace(crew=crew) for row in self._rows(name) if row.site == site]
            rows = [*rows[: own[0]], *new, *(r for r in rows[own[0] :] if r[:2] != (site, name))]
            self.fitted.assume(
                "The plan names shifts but not their hours, so where it does, the vehicles and "
                "their hours are those that the log shows."
            )
        for name, roster in seen.items():
            planned = self.rosters[name].hours
            if roster and len(self.fleets[name].homes) and roster.shifts():
                self._doubt_plan(name, planned, roster)
        return rows

    def _doubt_plan(self, name: str, planned: float, seen: Roster) -> None:
        if abs(seen.hours - planned) > _APART * planned + 2 * seen.doubt:
            warn(
                f"{self.file}: it shows units{self._whose(name)} that work shifts, and about "
                f"{seen.hours:,.0f} vehicle-hours a day, but the plan has {planned:,.0f}; leave "
                "out --plan to have the roster fitted"
            )
