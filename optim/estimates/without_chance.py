"""A simulation in the world that siting models assume: nothing varies, and no vehicle is busy.

Every time is its mean, and the weather is fair. Each demand row has one call, so long after the
last that every vehicle is back. Weighted by their rates, those calls give figures with no error
of sampling.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import ceil

import numpy as np

from optim.estimates.effects import present, switched_off
from optim.estimates.workload import Workload
from scenarios.plan import Plan
from scenarios.schema.vehicles import MAX_VEHICLES
from scenarios.trace import Trace
from scenarios.units import DAY
from scenarios.world import World, build_world
from sim.coverage import demand_rows


def steady_world(world: World) -> World:
    """The world with mean times, fair weather, no time off and the plain rules of dispatch."""
    scenario, settings = world.scenario, world.settings
    varying = [*present(scenario, "demand peaks"), *present(scenario, "weather and shifts")]
    changes = switched_off(scenario, varying)
    for name, vehicle in settings.vehicles.items():
        changes[f"vehicles.{name}.turnout"] = f"{vehicle.turnout.expected:.12f} min"
        changes |= {
            f"vehicles.{name}.{key}": None
            for key in ("travel_sigma", "travel_spread", "return_speed_factor")
        }
    for name, incidents in settings.incidents.items():
        changes |= {f"incidents.{name}.{key}": None for key in ("stand_down", "prefer")}
        for key in ("dispatch_delay", "on_scene", "handover"):
            changes[f"incidents.{name}.{key}"] = f"{getattr(incidents, key).expected:.12f} min"
    changes["dispatch"] = {"policy": "from-base"}
    return build_world(scenario.with_values(changes), like=world)


def one_call_each(world: World, work: Workload) -> Trace:
    """A call with one casualty for each demand row, who is carried if its class ever is."""
    rows, classes = demand_rows(world), world.settings.incidents.values()
    longest = work.service[np.isfinite(work.service)].max(initial=0.0)
    refuel = max(vehicle.refuel for vehicle in world.settings.vehicles.values())
    number, unknown = np.arange(len(rows.place)), np.full(len(rows.place), -1)
    carried = np.array([incidents.transport > 0 for incidents in classes], float)[rows.category]
    return Trace(
        name="one call at each point",
        digest="",
        ids=number.astype(str).astype(object),
        time=(number + 1.0) * ceil(max(4 * longest + refuel, DAY / 2)),
        incident_class=rows.category,
        place=rows.place,
        zone=unknown,
        hospital=unknown,
        recorded={"transport": carried, "casualties": np.ones(len(number))},
    )


def truck_for_each_load(world: World, plan: Plan) -> Plan:
    """The plan with so many trucks that no shipment waits for one."""
    loads = {name: vehicle.load for name, vehicle in world.settings.vehicles.items()}
    needed: Counter[tuple[str, str]] = Counter()
    for site, vehicle in plan.counts():
        if load := loads[vehicle]:
            needed[site, vehicle] = sum(ceil(s.kg / load) for s in plan.shipments if s.site == site)
    return plan.with_rows(
        row._replace(count=min(max(row.count, needed[row.site, row.vehicle]), MAX_VEHICLES))
        for row in plan.rows
    )


def rules_that_remain(world: World, plan: Plan, classes: Sequence[str]) -> Iterator[str]:
    """What such a simulation still has, although the siting models know little or nothing of it."""
    vehicles = [world.settings.vehicles[name] for name in plan.fleet()]
    incidents = [world.settings.incidents[name] for name in classes]
    rules = {
        "a range that must also last to the hospital": any(v.range < np.inf for v in vehicles),
        "dispatch by modes, which may send a later vehicle": any(c.modes for c in incidents),
        "turnouts that differ by site": (world.scenario.region.sites.turnout_factor != 1).any(),
        "another speed with a patient": any(c.transport_speed_factor != 1 for c in incidents),
        "supporting vehicles": any(c.support for c in incidents),
        "vehicles that cannot take a patient to hospital": any(c.transport for c in incidents),
    }
    return (rule for rule, applies in rules.items() if applies)


def delivery_rules_that_remain(world: World, plan: Plan) -> Iterator[str]:
    """The same for relief deliveries."""
    relief, trucks = world.scenario.relief, [world.settings.vehicles[name] for name in plan.fleet()]
    assert relief is not None
    rules = {
        "the trucks' range": any(truck.range < np.inf for truck in trucks),
        "a run that ends before a stage begins": relief.start.max() >= world.settings.run.duration,
        "ways back that differ from the ways out": any(
            not np.allclose(
                world.costs(truck.network, world.places.sites, world.points()),
                world.costs(truck.network, world.points(), world.places.sites).T,
            )
            for truck in trucks
        ),
    }
    return (rule for rule, applies in rules.items() if applies)
