"""A plan's vehicles one by one, and which vehicle of another plan each of them is."""

from collections import Counter, defaultdict, deque

from scenarios.plan import Plan
from scenarios.rosters import hours_of
from scenarios.scenario import Scenario
from scenarios.stresses.disruption import VehicleName
from sim.draws.roster import Rostered


def vehicle_names(plan: Plan) -> list[VehicleName]:
    """(site, type, number at that site) of each vehicle, in the plan's order."""
    seen: Counter[tuple[str, str]] = Counter()
    names = []
    for site, vehicle, count in plan.rows:
        names += [(site, vehicle, seen[site, vehicle] + n + 1) for n in range(count)]
        seen[site, vehicle] += count
    return names


def former_names(plan: Plan, reference: Plan | None) -> dict[VehicleName, VehicleName]:
    """Each vehicle's name in the reference plan, from which it stayed or moved.

    A vehicle that the reference has no counterpart for keeps its own name.
    """
    names, before = vehicle_names(plan), vehicle_names(reference or plan)
    stayed = set(names) & set(before)
    left: defaultdict[str, deque[VehicleName]] = defaultdict(deque)
    for name in before:
        if name not in stayed:
            left[name[1]].append(name)
    return {
        name: left[name[1]].popleft() if name not in stayed and left[name[1]] else name
        for name in names
    }


def rostered(scenario: Scenario, plan: Plan, reference: Plan | None) -> dict[VehicleName, Rostered]:
    """What decides each vehicle's outages and rests.

    One that has moved from its site in the current plan keeps that site's dates of servicing,
    unless its new site has some. Otherwise a move would seem to save the servicing.
    """
    types, former = scenario.settings.vehicles, former_names(plan, reference)
    serviced = {(own.site, name) for name, kind in types.items() for own in kind.servicing}
    today = former_names(plan, scenario.plans.get("current")) if serviced else {}
    rows = [(row, hours_of(scenario, row)) for row in plan.rows]
    each = (own for own in rows for _ in range(own[0].count))
    vehicles = {}
    for name, (row, hours) in zip(vehicle_names(plan), each, strict=True):
        site = row.site if name[:2] in serviced else today.get(name, name)[0]
        vehicles[name] = Rostered(former[name], hours, site if serviced else "", row.crew)
    return vehicles
