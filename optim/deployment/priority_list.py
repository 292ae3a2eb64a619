"""The priority lists that one vehicle type could follow, for a search to choose among."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from optim.deployment.cover import Cover
from optim.deployment.periods import Periods
from optim.estimates.workload import workload
from optim.limits import Floats, Ints
from optim.search.deployment import relocation_of, with_relocation
from scenarios.plan import Plan
from scenarios.rosters import hours_of
from scenarios.schema.operations import Relocation
from scenarios.world import World

Ranking = tuple[int, ...]  # the number of a longest trip, then the number of each entry's site

_TRIPS = (np.inf, 3, 2.5, 2, 1.7, 1.4, 1.2, 1, 0.8, 0.6, 0.45, 0.3, 0.15)  # times the target
_FREE = (-1.7, -0.7, 0.3)  # standard deviations from the mean number of free vehicles
_HELD = 0.8  # the chance that an entry near the top has its vehicle there


class PriorityLists:
    """Lists over some `sites`, as long as the most vehicles that `base` has on duty at once.

    The formula takes an entry to be filled more surely the higher it stands, and looks at times
    with very few, few and the usual number of free vehicles.
    """

    def __init__(self, world: World, base: Plan, vehicle: str, sites: Ints, work: Floats) -> None:
        """`work` is the mean number of busy vehicles, as [class, type]."""
        self.base, self.vehicle = base, vehicle
        self.ids = world.scenario.region.sites.ids[sites].tolist()
        most, free, spread = _free_vehicles(world, base, vehicle, work)
        self._room = np.minimum(world.room[vehicle][sites], most).astype(int)
        self.length = int(min(most, self._room.sum()))
        times = workload(world, sites, [vehicle] * len(sites))
        self._cover = Cover(times, np.ones((len(_FREE), len(world.settings.incidents))))
        reach = (free + spread * np.array(_FREE)).clip(1)[:, None] / _HELD
        filled = _HELD * special.expit((reach - np.arange(self.length)) / (0.5 + reach / 8))
        self._depth = -np.log1p(-filled)  # [situation, entry]
        rate = times.rows.rate * np.isfinite(times.response).any(axis=0) + 1e-300
        target = np.average(times.rows.target, weights=rate)
        self._trips = list(dict.fromkeys(np.ceil(np.array(_TRIPS) * max(target, 1)).tolist()))
        self._nearest = np.argsort(world.minutes(vehicle, sites, sites), axis=1, kind="stable")
        sizes = [len(_FREE) * len(sites), len(sites), len(self._trips) - 1]
        self.groups = np.r_[self._cover.groups, np.repeat([3, 4, 5], sizes)]

    def plan(self, state: Ranking) -> Plan:
        """The vehicles of `base`, following this list."""
        sites, trip = tuple(self.ids[site] for site in state[1:]), self._trips[state[0]]
        limit = {"max_trip": f"{trip:g} min"} if state[0] else {}
        policy = Relocation.model_validate({"method": "priority-list", "sites": sites} | limit)
        return with_relocation(self.base, relocation_of(self.base) | {self.vehicle: policy})

    def charges(self, states: Sequence[Ranking]) -> Floats:
        """Nothing is added to a list's simulated cost."""
        return np.zeros(len(states))

    def greedy(self, busy: float, radius: float = 1.0, head: Sequence[int] = ()) -> Ranking:
        """After the `head`, each entry is the site that adds most expected coverage."""
        cover, entries, room = self._cover, list[int](), self._room.copy()
        missed = cover.weights[0] * np.where(cover.radius == radius, 1.0, 1e-3)  # others break ties
        given = iter(head)
        for _ in range(self.length):
            site = next((site for site in given if room[site]), None)
            if site is None:
                site = int(np.where(room > 0, cover.reaches @ missed, -1).argmax())
            missed = missed * busy ** cover.reaches[site]
            room[site] -= 1
            entries.append(site)
        return (0, *entries)

    def starts(self, known: Relocation | None, *, every_trip: bool) -> list[Ranking]:
        """A `known` list; greedy ones for several busy fractions and radii; some longest trips."""
        lists = [self.greedy(busy, radius) for radius in (0.9, 1.0, 0.8) for busy in (0.3, 0.5)]
        trips = range(1, len(self._trips), 1 if every_trip else 3)
        limited = [(trip, *lists[0][1:]) for trip in trips]
        lists = [*limited[::-1], *lists] if every_trip else [*lists, *limited]
        if known and known.sites:
            head = [self.ids.index(site) for site in known.sites if site in self.ids]
            trip = next((n for n, own in enumerate(self._trips) if own <= known.max_trip), 0)
            lists.insert(0, (trip, *self.greedy(0.3, 0.9, head)[1:]))
        return list(dict.fromkeys(lists))

    def neighbours(self, state: Ranking, count: int, rng: np.random.Generator) -> list[Ranking]:
        """Lists with one entry replaced, moved, put in or taken out, or another longest trip."""
        found, sites = [], len(self.ids)
        edits, (here, there) = (
            rng.integers(5, size=count),
            rng.integers(self.length, size=(2, count)),
        )
        near, anywhere = rng.geometric(0.3, count) % sites, rng.integers(sites, size=count)
        for edit, i, j, rank, site in np.column_stack(
            [edits, here, there, near, anywhere]
        ).tolist():
            entries = list(state[1:])
            if edit == 0:
                entries[i] = int(self._nearest[entries[i], rank])
            elif edit == 1:
                entries[i] = site
            elif edit == 2:
                entries.insert(j, entries.pop(i))
            else:
                del entries[-1 if edit == 3 else i]
                entries.insert(j, site)
            if (np.bincount(entries, minlength=sites) <= self._room).all():
                found.append((state[0], *entries))
        trips = (state[0] + step for step in (-2, -1, 1, 2))
        return found + [(trip, *state[1:]) for trip in trips if 0 <= trip < len(self._trips)]

    def features(self, states: Sequence[Ranking]) -> Floats:
        """The calls missed, how surely each site is held, and the longest trip."""
        table = np.array(states)
        depths = self._depth @ (table[:, 1:, None] == np.arange(len(self.ids)))
        held = -np.expm1(-depths).reshape(len(table), -1)
        shorter = table[:, :1] > np.arange(len(self._trips) - 1)
        return np.hstack([self._cover.features(depths), held, depths.mean(axis=1), shorter])


def _free_vehicles(
    world: World, plan: Plan, vehicle: str, work: Floats
) -> tuple[int, float, float]:
    """The most on duty at once; and the mean and the spread of those that a call finds free."""
    rows = [row for row in plan.rows if row.vehicle == vehicle]
    periods = Periods.of(world.settings, [hours_of(world.scenario, row) for row in rows])
    kind = list(world.settings.vehicles).index(vehicle)
    on_duty, load = periods.on @ np.array([row.count for row in rows]), periods.load(work)[:, kind]
    weights = periods.time * load + 1e-12
    free = np.average(on_duty - load, weights=weights)
    variance = np.average(load + (on_duty - load - free) ** 2, weights=weights)
    return int(on_duty.max()), float(free), float(np.sqrt(variance))
