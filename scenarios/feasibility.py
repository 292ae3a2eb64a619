"""Checks a plan against its world, and prices it."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from scenarios.errors import InputError, warn
from scenarios.plan import Plan
from scenarios.schema.validation import unknown
from scenarios.schema.vehicles import MAX_VEHICLES
from scenarios.world import World


def check_plan(world: World, plan: Plan, name: str) -> None:
    """Raise unless every vehicle stands at a site that can host it."""
    problems = list(_unknown_names(world, plan, f"plan '{name}'"))
    problems = problems or [f"plan '{name}': {problem}" for problem in _overfull(world, plan)]
    if problems:
        raise InputError(*dict.fromkeys(problems))
    unbuilt = set(world.scenario.region.sites.ids[~built_sites(world, plan)])
    for vehicle, policy in world.settings.dispatch.relocation.items():
        if left := sorted(unbuilt & {site for row in policy.rows for site in row}):
            warn(
                f"plan '{name}' does not pay for {', '.join(left)}, so the relocation of "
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
    sites, vehicles = world.scenario.region.sites, world.settings.vehicles
    used = np.isin(sites.ids, plan.open_sites())
    cost = sites.cost[used].sum() + sum(vehicles[r.vehicle].cost * r.count for r in plan.rows)
    if plan.transfers and (transfers := world.scenario.region.transfers):
        cost += transfers.cost[np.isin(transfers.ids, plan.transfers)].sum()
    return float(cost)


def usable_transfers(world: World, plan: Plan) -> np.ndarray:
    """Whether each transfer point may be used: it is not closed, and the plan has it."""
    transfers = world.scenario.region.transfers
    if transfers is None:
        return np.zeros(0, dtype=bool)
    chosen = plan.transfers is None or np.isin(transfers.ids, plan.transfers)
    return ~transfers.closed & chosen


def built_sites(world: World, plan: Plan) -> np.ndarray:
    """Whether vehicles may relocate to each site: the plan pays for it, or it costs nothing."""
    sites = world.scenario.region.sites
    return (
        (sites.cost == 0) | np.isin(sites.ids, plan.open_sites())
        if sites.cost.any()
        else sites.cost == 0
    )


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
        room = dict(zip(sites.ids, np.where(sites.closed, 0, world.room[vehicle]), strict=True))
        for number, row in enumerate(policy.rows, start=1):
            which = f"row {number}" if policy.table else "the list"
            for site in (site for site, count in Counter(row).items() if count > room[site]):
                raise InputError(f"{key}: {which} overfills site '{site}'; name another site")


def has_costs(world: World) -> bool:
    """Whether any site or vehicle type has a cost."""
    priced = any(vehicle.cost for vehicle in world.settings.vehicles.values())
    return priced or bool(world.scenario.region.sites.cost.any())


def _unknown_names(world: World, plan: Plan, where: str) -> Iterator[str]:
    sites = plan.open_sites() + [row.site for row in plan.shipments]
    sites += [row.site for row in plan.assignments]
    yield from unknown(where, sites, world.scenario.region.sites.ids, "site")
    yield from unknown(where, plan.fleet(), world.settings.vehicles, "vehicle type")
    stages = world.scenario.relief.stages if world.scenario.relief else ()
    yield from unknown(where, [sent.stage for sent in plan.shipments], stages, "relief stage")
    points = world.places.ids[world.points()]
    yield from unknown(where, [sent.point for sent in plan.shipments], points, "demand point")
    ids, demand = world.places.ids, world.places.ids[world.places.facilities :]
    yield from unknown(where, [pair.point for pair in plan.assignments], demand, "demand point")
    yield from unknown(where, plan.transfers or (), ids[world.places.transfers], "transfer point")


def _overfull(world: World, plan: Plan) -> Iterator[str]:
    sites = world.scenario.region.sites
    position = {site: i for i, site in enumerate(sites.ids)}
    totals: Counter[str] = Counter()
    for (site, vehicle), count in plan.counts().items():
        room = world.room[vehicle][position[site]]
        totals[site] += count
        if not room:
            yield (
                f"site '{site}' cannot host '{vehicle}'; move it, or check the site's vehicles, "
                f"capacity and position in {sites.table.file}"
            )
        elif count > room:
            yield f"site '{site}' has room for {room:.0f} of '{vehicle}', not {count}; move some"
        elif totals[site] > sites.capacity[position[site]]:
            capacity = sites.capacity[position[site]]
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
