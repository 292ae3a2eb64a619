"""Checks a plan against its world, and prices it."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

import numpy as np

from scenarios.errors import InputError, warn
from scenarios.plan import Plan, Posting
from scenarios.rosters import Hours, hours_of, most_at_once, vehicle_cost, vehicle_hours
from scenarios.schema.shifts import SEVERAL
from scenarios.schema.validation import unknown
from scenarios.schema.vehicles import MAX_VEHICLES
from scenarios.units import DAY, HOUR
from scenarios.world import World


def check_plan(world: World, plan: Plan, name: str) -> None:
    """Raise unless every vehicle stands at a site that can host it."""
    problems = list(_unknown_names(world, plan, f"plan '{name}'"))
    faults = chain(_overfull(world, plan), _crew_conflicts(world, plan))
    if problems := problems or [f"plan '{name}': {problem}" for problem in faults]:
        raise InputError(*dict.fromkeys(problems))
    for caution in _roster_cautions(world, plan):
        warn(f"plan '{name}': {caution}")
    unbuilt = set(world.scenario.region.sites.ids[~built_sites(world, plan)])
    verb = "pay for" if world.settings.places.empty_sites == "open" else "use"
    for vehicle, policy in world.settings.dispatch.relocation.items():
        if left := sorted(unbuilt & {site for row in policy.rows for site in row}):
            warn(
                f"plan '{name}' does not {verb} {', '.join(left)}, so the relocation of "
                f"'{vehicle}' leaves it empty; list it in the plan's column open_site"
            )


def broken_limits(world: World, plan: Plan) -> Iterator[str]:
    """What a plan does that a search's may not. It can be simulated all the same."""
    sites, budget = world.scenario.region.sites, world.settings.budget
    used = np.isin(sites.ids, plan.open_sites())
    if len(closed := sites.names[used & sites.closed]):
        yield f"uses {', '.join(closed)}, which must close"
    if len(empty := sites.names[~used & sites.must_open]):
        yield f"leaves out {', '.join(empty)}, which must be open"
    if budget is not None and plan_cost(world, plan) > budget * (1 + 1e-9):
        yield "costs more than the budget"


def plan_cost(world: World, plan: Plan) -> float:
    """The cost of a plan's open sites, its vehicles and the transfer points that it chose."""
    sites = world.scenario.region.sites
    used = np.isin(sites.ids, plan.open_sites())
    vehicles = (vehicle_cost(world.settings, r.vehicle, r.shift) * r.count for r in plan.rows)
    cost = sites.cost[used].sum() + sum(vehicles)
    if plan.transfers and (transfers := world.scenario.region.transfers):
        cost += transfers.cost[np.isin(transfers.ids, plan.transfers)].sum()
    return float(f"{cost:.12g}")  # so that equal costs are equal in whatever parts they are added


def usable_transfers(world: World, plan: Plan) -> np.ndarray:
    """Whether each transfer point may be used: it is not closed, and the plan has it."""
    transfers = world.scenario.region.transfers
    if transfers is None:
        return np.zeros(0, dtype=bool)
    chosen = plan.transfers is None or np.isin(transfers.ids, plan.transfers)
    return ~transfers.closed & chosen


def built_sites(world: World, plan: Plan) -> np.ndarray:
    """Whether vehicles may relocate to each site: the plan uses it, or it is there at no cost."""
    sites = world.scenario.region.sites
    free = (sites.cost == 0) & ~sites.new & (world.settings.places.empty_sites == "open")
    return free if free.all() else free | np.isin(sites.ids, plan.open_sites())


def assigned_sites(world: World, plan: Plan) -> dict[int, frozenset[str]]:
    """The sites that a plan assigns to each place. A trace's positions follow the nearest point."""
    by_point: dict[str, set[str]] = {}
    for point, site in plan.assignments:
        by_point.setdefault(point, set()).add(site)
    if not by_point:
        return {}
    first = world.places.facilities
    ids = dict(enumerate(world.places.ids[world.demand_point[first:]], start=first))
    return {place: frozenset(by_point[own]) for place, own in ids.items() if own in by_point}


def check_relocation(world: World) -> None:
    """Raise unless the sites of each compliance table or priority list exist and have room."""
    sites = world.scenario.region.sites
    for vehicle, policy in world.settings.dispatch.relocation.items():
        key = f"{world.scenario.path}: dispatch.relocation.{vehicle}."
        key += "table" if policy.table else "sites"
        named = {site for row in policy.rows for site in row}
        if problems := list(unknown(key, named, sites.ids, "site")):
            raise InputError(*problems)
        if closed := sorted(named & {*sites.ids[sites.closed]}):
            raise InputError(f"{key}: site '{closed[0]}' has the status closed; take it out")
        room = dict(zip(sites.ids, world.room[vehicle], strict=True))
        for number, row in enumerate(policy.rows, start=1):
            which = f"row {number}" if policy.table else "the list"
            for site in (site for site, count in Counter(row).items() if count > room[site]):
                raise InputError(f"{key}: {which} overfills site '{site}'; name another site")


def has_costs(world: World) -> bool:
    """Whether any site, vehicle type or shift has a cost."""
    vehicles = world.settings.vehicles.values()
    shifts = [*world.settings.shifts.values(), *(own for v in vehicles for own in v.shifts)]
    priced = any(vehicle.cost for vehicle in vehicles) or any(shift.cost for shift in shifts)
    return priced or bool(world.scenario.region.sites.cost.any())


def _unknown_names(world: World, plan: Plan, where: str) -> Iterator[str]:
    sites = plan.open_sites() + [row.site for row in plan.shipments]
    sites += [row.site for row in plan.assignments]
    yield from unknown(where, sites, world.scenario.region.sites.ids, "site")
    yield from unknown(where, plan.fleet(), world.settings.vehicles, "vehicle type")
    shifts = [name for row in plan.rows if row.shift for name in row.shift.split(SEVERAL)]
    yield from unknown(where, shifts, world.settings.shifts, "shift")
    stages = world.scenario.relief.stages if world.scenario.relief else ()
    yield from unknown(where, [sent.stage for sent in plan.shipments], stages, "relief stage")
    points = world.places.ids[world.points()]
    yield from unknown(where, [sent.point for sent in plan.shipments], points, "demand point")
    ids, demand = world.places.ids, world.places.ids[world.places.facilities :]
    yield from unknown(where, [pair.point for pair in plan.assignments], demand, "demand point")
    yield from unknown(where, plan.transfers or (), ids[world.places.transfers], "transfer point")


def _crew_conflicts(world: World, plan: Plan) -> Iterator[str]:
    shared = plan.shared_crews()
    for row in (row for row in plan.rows if row.crew in shared):
        if row.vehicle in world.settings.dispatch.relocation:
            yield (
                f"'{row.vehicle}' shares crew '{row.crew}', which cannot stand by in two places; "
                f"remove dispatch.relocation.{row.vehicle}, or give each vehicle its own crew"
            )
        if world.settings.vehicles[row.vehicle].load:
            yield f"relief trucks cannot share crew '{row.crew}'; empty their crew cells"


def _roster_cautions(world: World, plan: Plan) -> Iterator[str]:
    for crew in plan.shared_crews():
        if len(sites := {row.site for row in plan.rows if row.crew == crew}) > 1:
            yield (
                f"crew '{crew}' has vehicles at {len(sites)} sites, and only one of them is out at "
                "a time; if these are different crews, give them different names"
            )
    staffed = world.scenario.region.sites.shift
    for row in plan.rows:
        if (row.shift or row.site in staffed) and not hours_of(world.scenario, row).share():
            yield (
                f"'{row.vehicle}' at site '{row.site}' is never on duty; check the days and hours "
                "of its shift against those of the site"
            )
    if staffed and (today := world.scenario.plans.get("current")):
        yield from unpaid_hours(world, today, plan)
    yield from _idle_servicing(world, plan)


def unpaid_hours(world: World, before: Plan, after: Plan) -> Iterator[str]:
    """A caution if vehicles work longer only because they have left sites that close at times."""
    scenario = world.scenario
    if not scenario.region.sites.shift:
        return

    def held_back(plan: Plan) -> float:
        own = sum(row.count * Hours(hours_of(scenario, row).own).share() for row in plan.rows)
        return own * DAY / HOUR - vehicle_hours(scenario, plan)

    more = vehicle_hours(scenario, after) - vehicle_hours(scenario, before)
    if (gain := min(more, held_back(before) - held_back(after))) >= 0.05:
        yield (
            f"it gains {gain:,.1f} vehicle-hours a day at no cost, by leaving sites that are "
            "staffed part of the time; to keep those vehicles' hours, name their shift in the "
            "plan's column shift"
        )


def _idle_servicing(world: World, plan: Plan) -> Iterator[str]:
    """Dates of servicing follow today's vehicles, so at a site without one they do nothing."""
    for name, vehicle in world.settings.vehicles.items():
        for site in dict.fromkeys(own.site for own in vehicle.servicing if own.site):
            if (site, name) not in plan.counts() and plan == world.scenario.plans.get("current"):
                yield (
                    f"it has no '{name}' at site '{site}', so those dates of "
                    f"vehicles.{name}.servicing take nothing out of service; check their site"
                )


def _overfull(world: World, plan: Plan) -> Iterator[str]:
    """Vehicles whose shifts never overlap take turns in one space."""
    sites = world.scenario.region.sites
    position = {site: i for i, site in enumerate(sites.ids)}
    totals: Counter[str] = Counter()
    at_site: dict[str, list[Posting]] = {}
    for row in plan.rows:
        at_site.setdefault(row.site, []).append(row)
    for (site, vehicle), count in plan.counts().items():
        room, capacity = world.room[vehicle][position[site]], sites.capacity[position[site]]
        totals[site] += count
        if count > room:
            count = most_at_once(world.scenario, (r for r in at_site[site] if r.vehicle == vehicle))
        if not room:
            yield (
                f"site '{site}' cannot host '{vehicle}'; move it, or check the site's vehicles, "
                f"capacity and position in {sites.table.file}"
            )
        elif count > room:
            yield f"site '{site}' has room for {room:.0f} of '{vehicle}', not {count}; move some"
        elif totals[site] > capacity and most_at_once(world.scenario, at_site[site]) > capacity:
            yield f"site '{site}' has room for {capacity:.0f} vehicles in all; move some"
    if not 0 < totals.total() <= MAX_VEHICLES:
        yield f"it has {totals.total():,} vehicles; give it from 1 to {MAX_VEHICLES:,}"
    if not all(0 <= sent.kg < np.inf for sent in plan.shipments):
        yield "a shipment's quantity is negative or missing; give its kg"
    for site in sorted({pair.site for pair in plan.assignments} - set(totals)):
        yield f"site '{site}' serves demand points but has no vehicle; post one, or reassign them"
    usable = world.places.ids[world.places.transfers][usable_transfers(world, plan)]
    for point in sorted(set(plan.transfers or ()) - set(usable)):
        yield f"transfer point '{point}' is closed; leave it out, or change its status"
