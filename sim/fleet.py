"""A plan's vehicles one by one, and which vehicle of another plan each of them is."""

from collections import Counter, defaultdict, deque

from scenarios.plan import Plan
from scenarios.stresses.disruption import VehicleName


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
