"""The plans that a search may choose among, as counts over (site, vehicle type) options."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from optim import moves
from optim.limits import MANY, Bools, Floats, Ints, Limits
from optim.problem import Settings
from optim.siting.inputs import limit_keys
from optim.siting.job import Job, to_plan
from scenarios.errors import InputError
from scenarios.feasibility import plan_cost
from scenarios.limits import within
from scenarios.plan import Plan, Posting
from scenarios.rosters import vehicle_cost
from scenarios.schema.models import Model
from scenarios.schema.vehicles import MAX_VEHICLES
from scenarios.world import World

Key = tuple[int, ...]  # counts over the options
Candidate = Key | Plan  # a whole plan, where it holds choices that counts cannot
_NOTHING = Plan([])


class Stations(NamedTuple):
    """How many sites a plan must open, and how many of today's it must give up."""

    used: Bools  # by site: whether it has vehicles today
    unused: Bools  # whether it is not open today, even without vehicles
    opens: int
    closes: int

    def changes(self, limits: Limits, plans: Ints) -> tuple[Ints, Ints]:
        """The sites that each plan opens, and those that it gives up."""
        held = limits.by_site(plans) > 0
        return (held & self.unused).sum(axis=-1), (~held & self.used).sum(axis=-1)


@dataclass(frozen=True, eq=False)
class Space:
    """The limits, and perhaps a plan from which only so many vehicles may move."""

    limits: Limits
    keys: Mapping[str, Any]  # the arguments of `Limits.of`
    origin: Ints | None = None
    most_moves: int = MANY
    kept: Plan = _NOTHING  # today's transfer points and empty open sites, which every plan gets
    stations: Stations | None = None

    def changed(self, **keys: Any) -> "Space":
        """The same options under other limits."""
        keys = {**self.keys, **keys}
        return replace(self, limits=Limits.of(**keys), keys=keys)

    def with_fleet_of(self, plan: Ints) -> "Space":
        """The plans with exactly this one's vehicles."""
        return self.changed(fleet=self.limits.by_vehicle(plan), exact_fleet=True)

    def postings(self, option: int) -> list[Posting]:
        """The vehicles that a count of one stands for."""
        limits = self.limits
        site, vehicle = limits.site[option], limits.vehicle[option]
        return [Posting(limits.site_names[site], limits.vehicle_names[vehicle], 1)]

    def by_type(self, plans: Ints) -> Ints:
        """Counts of this space, as those of the plain one."""
        return plans

    def staffed(self, counts: Ints) -> Ints:
        """Counts of the plain space, as those of this one."""
        return counts

    @property
    def leading_options(self) -> Ints:
        """For each option, that of its first vehicle in the plain space."""
        size = self.limits.size
        if self.plain is self:
            return np.arange(size)
        return self.by_type(np.eye(size, dtype=np.int64)).argmax(axis=1)

    def plan(self, candidate: Ints | Candidate) -> Plan:
        """The plan that a candidate stands for."""
        if isinstance(candidate, Plan):
            return candidate
        return self.kept.with_rows(to_plan(self.limits, np.asarray(candidate)).rows)

    def candidate(self, plan: Plan) -> Candidate:
        """A plan's counts if they say all that it holds, and else the plan itself."""
        key = tuple(self.counts(plan).tolist())
        return key if same_plan(self.plan(key), plan) else plan

    def stack(self, candidates: Sequence[Candidate]) -> Ints:
        """A row of counts for each candidate."""
        rows = [self.counts(own) if isinstance(own, Plan) else own for own in candidates]
        return np.array(rows, dtype=np.int64).reshape(-1, self.limits.size)

    @property
    def plain(self) -> "Space":
        """The same limits over sites and vehicle types alone."""
        return self

    @property
    def near_today(self) -> bool:
        """Whether only some changes to today's plan are allowed."""
        return self.origin is not None or bool(self.stations or self.limits.lower.any())

    def counts(self, plan: Plan) -> Ints:
        """A plan's counts, without any vehicles of types that are not placed."""
        limits, held = self.limits, plan.counts()
        options = zip(limits.site, limits.vehicle, strict=True)
        return np.array([held[limits.site_names[s], limits.vehicle_names[v]] for s, v in options])

    def excess(self, plans: Ints) -> Floats:
        """Each plan's moves too many, and the sites too many or too few that it opens or closes."""
        excess = np.zeros(len(plans))
        if self.origin is not None:
            excess += np.maximum(moved(self.origin, plans) - self.most_moves, 0)
        if wanted := self.stations:
            opened, closed = wanted.changes(self.limits, plans)
            excess += abs(opened - wanted.opens) + abs(closed - wanted.closes)
        return excess

    def allows(self, plans: Ints) -> np.ndarray:
        """Whether each plan may be recommended."""
        return self.limits.feasible(plans) & (self.excess(plans) == 0) & plans.any(axis=1)

    def mend(self, plan: Ints, rng: np.random.Generator) -> Ints:
        """The plan with moves undone at random, until few enough are left."""
        while self.origin is not None and moved(self.origin, plan) > self.most_moves:
            steps = self.neighbours(plan, rng, any_moves=True)
            back = steps[moved(self.origin, steps) < moved(self.origin, plan)]
            if not len(back):
                return moves.repair(self.limits, self.origin, rng)
            plan = back[0]
        return plan

    def neighbours(self, plan: Ints, rng: np.random.Generator, *, any_moves: bool = False) -> Ints:
        """Plans one move away, in random order; a sample of them where there are thousands."""
        near = next(moves.neighbours(self.limits, plan, rng, 5000), np.zeros((0, len(plan)), int))
        if self.stations:
            near = rng.permutation(np.vstack([near, self._other_sites(plan)]))
        return near if any_moves else near[self.allows(near)]

    def _other_sites(self, plan: Ints) -> Ints:
        """Plans in which all the vehicles of one site stand at an empty one in its place."""
        assert self.stations is not None
        limits, at_site, unused = self.limits, self.limits.by_site(plan), self.stations.unused
        option = np.full((len(at_site), len(limits.fleet_max)), -1)
        option[limits.site, limits.vehicle] = np.arange(limits.size)
        found = [np.zeros((0, len(plan)), np.int64)]
        for site in np.flatnonzero(at_site > 1):
            own = np.flatnonzero((limits.site == site) & (plan > 0))
            there = option[(at_site == 0) & (unused == unused[site])][:, limits.vehicle[own]]
            there = there[(there >= 0).all(axis=1)]
            found.append(np.tile(plan * (limits.site != site), (len(there), 1)))
            np.put_along_axis(found[-1], there, plan[own], axis=1)
        return np.vstack(found)


def same_plan(a: Plan, b: Plan) -> bool:
    """Whether two plans differ in nothing but the order of their vehicles."""
    return Counter(a.vehicles()) == Counter(b.vehicles()) and a.with_rows(b.rows) == b


def moved(origin: Ints, plans: Ints) -> Ints:
    """How many of the origin's vehicles do not stay where they are."""
    return np.maximum(origin - plans, 0).sum(axis=-1)


def plan_space(
    world: World,
    start: Plan | None = None,
    *,
    exact: bool = True,
    fleet: Sequence[int] | None = None,
) -> Space:
    """The scenario's sites, fleets and budget; or its sites and budget, with exactly this `fleet`.

    A type without a `fleet` keeps its number in `start`, unless a budget decides. Whole fleets
    are placed, unless there is a budget or `exact` is false.
    """
    settings, names = world.settings, list(world.settings.vehicles)
    where = f"{world.scenario.path}: "
    keys = limit_keys(Job("optimize", "", Settings(), where), world, Model(), names)
    if start is not None and start.is_rostered:
        keys |= _with_turns(world, start, keys)
    kept = _NOTHING if start is None else _kept(world, start)
    keys = _paid_for(world, kept, keys)
    if fleet is not None:
        _check_total(sum(fleet), where)
        keys |= {"fleet": fleet, "exact_fleet": True}
        return Space(Limits.of(**keys), keys, kept=kept)
    for v in np.flatnonzero(keys["fleet"] >= MANY):
        if settings.budget is not None and vehicle_cost(settings, names[v]):
            continue
        if start is not None:
            keys["fleet"][v] = start.fleet()[names[v]]
        elif settings.budget is None or np.isinf(world.room[names[v]]).any():
            raise InputError(
                f"{where}vehicles.{names[v]}.fleet: missing; say how many to place, or give the "
                "type a cost and the scenario a budget"
            )
    if not keys["fleet"].any():
        raise InputError(f"{where}vehicles: every fleet is 0; give at least one vehicle to place")
    _check_total(sum(count for count in keys["fleet"] if count < MANY), where)
    keys |= {"exact_fleet": exact and settings.budget is None, "total": (1, MANY)}
    return Space(Limits.of(**keys), keys, kept=kept)


def _with_turns(world: World, start: Plan, keys: dict[str, Any]) -> dict[str, Any]:
    """The limits, with room for today's vehicles that take turns in one space.

    A type costs what its vehicles do today, on average, since some work only part of the day.
    """
    names, sites, held = keys["vehicle_names"], keys["site_names"], start.counts()
    options = zip(keys["site"], keys["vehicle"], strict=True)
    today = np.array([held[sites[s], names[v]] for s, v in options])
    prices: dict[str, list[float]] = {}
    for row in start.vehicles():
        prices.setdefault(row.vehicle, []).append(
            vehicle_cost(world.settings, row.vehicle, row.shift)
        )
    price = [np.mean(prices.get(name) or vehicle_cost(world.settings, name)) for name in names]
    return {
        "upper": np.maximum(keys["upper"], today),
        "capacity": np.maximum(keys["capacity"], np.bincount(keys["site"], today, len(sites))),
        "vehicle_cost": np.array(price)[keys["vehicle"]],
    }


def _check_total(vehicles: int, where: str) -> None:
    within(vehicles, MAX_VEHICLES, f"{where}fleet", "vehicles", "lower the types' fleets")


def _kept(world: World, start: Plan) -> Plan:
    """The choices of today's plan that do not depend on where its vehicles stand."""
    sites = world.scenario.region.sites
    closed = set(sites.ids[sites.closed])
    return Plan([], transfers=start.transfers, sites=[s for s in start.sites if s not in closed])


def _paid_for(world: World, kept: Plan, keys: dict[str, Any]) -> dict[str, Any]:
    """The limits once the kept choices are paid for, so that their sites cost nothing more."""
    is_open = np.isin(keys["site_names"], kept.sites)
    return keys | {
        "site_cost": np.where(is_open, 0.0, keys["site_cost"]),
        "keep_open": [site for site in keys["keep_open"] if not is_open[site]],
        "budget": keys["budget"] and keys["budget"] - plan_cost(world, kept),
    }
