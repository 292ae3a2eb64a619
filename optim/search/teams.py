"""Plans whose vehicles keep their shifts and crews, wherever a search puts them.

A team is what moves as one: a vehicle with its shift, or all the vehicles that share a crew. Teams
that are alike take the place of a vehicle type in the limits, so every method can move them.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from optim.limits import MANY, Ints, Limits
from optim.search.space import Candidate, Space
from scenarios.plan import Plan, Posting
from scenarios.rosters import hours_of, on_shift, vehicle_cost
from scenarios.world import World

Team = tuple[Posting, ...]  # rows of one vehicle each
Form = tuple[tuple[str, str], ...]  # the type and the shift of each of a team's vehicles


def teams_in(plan: Plan) -> list[Team]:
    """A plan's teams, in its order."""
    teams: dict[str | int, list[Posting]] = {}
    for number, row in enumerate(plan.vehicles()):
        teams.setdefault(row.crew or number, []).append(row)
    return [tuple(team) for team in teams.values()]


def _form(team: Team) -> Form:
    return tuple(sorted((row.vehicle, row.shift) for row in team))


@dataclass(frozen=True, eq=False, kw_only=True)
class TeamSpace(Space):
    """Counts over (site, form of team). The first forms are lone vehicles on their type's hours."""

    by_types: Space
    world: World
    today: Sequence[Team]
    forms: Sequence[Form]

    @property
    def plain(self) -> Space:
        return self.by_types

    def changed(self, **keys: Any) -> Space:
        return _team_space(self.by_types.changed(**keys), self.world, self.today)

    def with_fleet_of(self, plan: Ints) -> Space:
        plain = self.by_types.with_fleet_of(self.by_type(plan))
        wide, fleet = _team_space(plain, self.world, self.today), self.limits.by_vehicle(plan)
        keys = {**wide.keys, "fleet": fleet, "exact_fleet": True}
        return replace(wide, limits=Limits.of(**keys), keys=keys)

    def postings(self, option: int) -> list[Posting]:
        site = self.limits.site_names[self.limits.site[option]]
        form = self.forms[self.limits.vehicle[option]]
        return [Posting(site, vehicle, 1, shift) for vehicle, shift in form]

    @cached_property
    def _vehicles(self) -> Ints:
        """As [option, plain option], the vehicles that one team brings."""
        options = range(self.limits.size)
        return np.array([self.by_types.counts(Plan(self.postings(own))) for own in options])

    @cached_property
    def _option(self) -> dict[tuple[str, Form], int]:
        pairs = enumerate(zip(self.limits.site, self.limits.vehicle, strict=True))
        return {(self.limits.site_names[s], self.forms[f]): option for option, (s, f) in pairs}

    def by_type(self, plans: Ints) -> Ints:
        return (plans.astype(float) @ self._vehicles).astype(np.int64)

    def counts(self, plan: Plan) -> Ints:
        """A vehicle of an unknown team counts as one on its type's own hours."""
        counts = np.zeros(self.limits.size, np.int64)
        for team in teams_in(plan):
            known = (key := (team[0].site, _form(team))) in self._option
            for own in [key] if known else [(row.site, ((row.vehicle, ""),)) for row in team]:
                if own in self._option:
                    counts[self._option[own]] += 1
        return counts

    def plan(self, candidate: Ints | Candidate) -> Plan:
        """Today's teams stay where there is a place for them, and the others keep their crews."""
        if isinstance(candidate, Plan):
            return candidate
        left, rows = np.array(candidate), list[Posting]()
        moving: dict[Form, list[Team]] = {}
        for team in self.today:
            option = self._option.get((team[0].site, _form(team)))
            if option is not None and left[option]:
                left[option] -= 1
                rows += team
            else:
                moving.setdefault(_form(team), []).append(team)
        taken = {row.crew for team in self.today for row in team}
        names = (name for n in count(1) if (name := f"crew-{n}") not in taken)
        for place in np.repeat(np.arange(len(left)), left).tolist():
            new = self.postings(place)
            waiting = moving.get(_form(tuple(new)))
            crew = waiting.pop(0)[0].crew if waiting else next(names) if len(new) > 1 else ""
            rows += (row._replace(crew=crew) for row in new)
        return self.kept.with_rows(row._replace(count=n) for row, n in Counter(rows).items())

    def staffed(self, counts: Ints) -> Ints:
        """Today's teams stay if they can. The others take the places that are most like them."""
        teams, left = self._staying(counts)
        for team in sorted(self.today, key=len, reverse=True):
            form = self.forms.index(_form(team))
            options = np.flatnonzero((self.limits.vehicle == form) & (teams < self.limits.upper))
            placed = self.limits.by_vehicle(teams)[form]
            if form < len(self.plain.limits.fleet_max) or placed >= self.limits.fleet_max[form]:
                continue
            if len(options) and placed < sum(_form(own) == _form(team) for own in self.today):
                option = options[np.minimum(self._vehicles[options], left).sum(axis=1).argmax()]
                if (rest := self._without(left, option)) is not None:
                    teams[option], left = teams[option] + 1, rest
        return teams + self.counts(self.by_types.plan(left))

    def _staying(self, counts: Ints) -> tuple[Ints, Ints]:
        """Those of today's teams whose vehicles are all among the counts, and the vehicles left."""
        teams, left = np.zeros(self.limits.size, np.int64), counts.copy()
        for team in self.today:
            option = self._option.get((team[0].site, _form(team)))
            if option is not None and (left >= self._vehicles[option]).all():
                teams[option] += 1
                left -= self._vehicles[option]
        return teams, left

    def _without(self, left: Ints, option: int) -> Ints | None:
        """The vehicles left once a team has taken its own, from other sites if it must."""
        left, kinds = left.copy(), self.plain.limits.vehicle
        for own in np.repeat(np.arange(len(left)), self._vehicles[option]):
            source = own if left[own] else np.argmax(left * (kinds == kinds[own]))
            if not left[source] or kinds[source] != kinds[own]:
                return None
            left[source] -= 1
        return left

    def allows(self, plans: Ints) -> np.ndarray:
        plain, vehicles = self.plain.limits, self.by_type(plans)
        fleet = plain.by_vehicle(vehicles)
        allowed = super().allows(plans) & (vehicles >= plain.lower).all(axis=1)
        allowed &= ((fleet >= plain.fleet_min) & (fleet <= plain.fleet_max)).all(axis=1)
        for options, at_once, room in self._spaces:
            allowed &= (plans[:, options] @ at_once <= room).all(axis=1)
        return allowed

    @cached_property
    def _spaces(self) -> list[tuple[Ints, Ints, float]]:
        """For each limit on a site's room: its options, and the spaces that they fill at a time."""
        return list(self._limited_rooms())

    def _limited_rooms(self) -> Iterator[tuple[Ints, Ints, float]]:
        scenario = self.world.scenario
        rows = [[Posting("", vehicle, 1, shift) for vehicle, shift in form] for form in self.forms]
        shifts = {
            row.shift: hours_of(scenario, row).own * bool(row.shift) for own in rows for row in own
        }
        times = np.unique([on_shift(own).ravel() for own in shifts.values()], axis=1)
        on = dict(zip(shifts, times.astype(np.int64), strict=True))
        for name, room in [*self.world.room.items(), (None, scenario.region.sites.capacity)]:
            filled = np.array(
                [sum(on[r.shift] * (name in (None, r.vehicle)) for r in own) for own in rows]
            )
            for site in np.flatnonzero(np.isfinite(room) & (room > 0)):
                options = np.flatnonzero(self.limits.site == site)
                yield options, filled[self.limits.vehicle[options]], room[site]


def with_teams(plain: Space, world: World, today: Plan | None) -> Space:
    """The same space, in which today's vehicles keep any shifts and crews that they have."""
    return _team_space(plain, world, teams_in(today)) if today and today.is_rostered else plain


def _team_space(plain: Space, world: World, today: Sequence[Team]) -> TeamSpace:
    limits, held = plain.limits, Counter(map(_form, today))
    forms = list(dict.fromkeys([*(((name, ""),) for name in limits.vehicle_names), *held]))
    members = np.array(
        [[[v for v, _ in form].count(n) for n in limits.vehicle_names] for form in forms]
    )
    room = np.zeros((len(limits.fleet_max), len(limits.capacity)), np.int64)
    room[limits.vehicle, limits.site] = np.minimum(plain.keys["upper"], MANY)
    most = np.array([room[own > 0].min(axis=0) for own in members])
    form, site = np.nonzero(most)
    costs = [sum(vehicle_cost(world.settings, *member) for member in own) for own in forms]
    fleet_min, fleet = _fleets(limits, members, np.array([held[own] for own in forms]))
    keys = {
        **plain.keys,
        "site": site,
        "vehicle": form,
        "lower": 0,
        "upper": most[form, site],
        "fleet": fleet,
        "fleet_min": fleet_min,
        "exact_fleet": False,
        "vehicle_cost": np.array(costs)[form],
        "vehicle_names": [own[0][0] for own in forms],
    }
    shared: dict[str, Any] = {
        "most_moves": plain.most_moves,
        "kept": plain.kept,
        "stations": plain.stations,
    }
    space = TeamSpace(
        Limits.of(**keys), keys, **shared, by_types=plain, world=world, today=today, forms=forms
    )
    keys = keys | {"lower": space._staying(limits.lower)[0]}
    origin = None if plain.origin is None else space._staying(plain.origin)[0]
    return replace(space, limits=Limits.of(**keys), keys=keys, origin=origin)


def _fleets(limits: Limits, members: Ints, today: Ints) -> tuple[Ints, Ints]:
    """The least and the most teams of each form. Further vehicles work their type's own hours."""
    types = len(limits.fleet_max)
    rostered = today[types:] @ members[types:]
    spare = limits.fleet_max - rostered
    enough = (limits.fleet_min >= today @ members).all()
    least = np.append(limits.fleet_min - rostered, today[types:]) * enough
    return least, np.append(spare if enough else np.maximum(spare, today[:types]), today[types:])
