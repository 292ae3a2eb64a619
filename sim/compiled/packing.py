"""Packs a world into the arrays of a `State` that never change."""

from collections.abc import Iterable

import numpy as np

from scenarios.frame import EARTH_RADIUS
from scenarios.limits import FACILITIES
from scenarios.schema.settings import Settings
from scenarios.stresses.disruption import NORMAL, Disruption
from scenarios.world import World
from sim.codes import MODES, NONE, filled, mask
from sim.compiled import state
from sim.coverage import demand_rows, free_response, on_time
from sim.draws.orders import relief_orders
from sim.draws.replication import ERROR_LIMIT

Arrays = dict[str, np.ndarray]
_KNOWN_SITES = 1 << FACILITIES.bit_length()  # so that a slot's bits can hold any site instead


def pack_rules(world: World, stress: Disruption = NORMAL) -> Arrays:
    """The places, vehicle types, incident classes and policies."""
    places, (x, y, z) = world.places, world.places.xyz.T
    landing, airfield = places.flags("landing", True), places.flags("airfield", False)
    kinds = _kinds(world.settings)
    rules = {
        "options": _options(world),
        "places": filled(
            state.PLACE,
            len(x),
            x=x,
            y=y,
            z=z,
            slowness=1 / world.local_speed,
            landing=landing,
            airfield=airfield,
        ),
        "kinds": kinds,
        "classes": _classes(world.settings),
        "harbours": world.harbours.astype("i4"),
        **_destinations(world),
        **_relocation(world, kinds),
        **_preferences(world),
        **_relief(world),
    }
    _take_away(world, stress, rules)
    return rules


def _take_away(world: World, stress: Disruption, rules: Arrays) -> None:
    """Remove the hospitals that a stress closes for the whole run."""
    closures = [trouble for trouble in stress.hospitals if trouble.closed]
    for trouble in closures:
        if trouble.lasting:
            rules["destinations"]["place"][:, trouble.hospitals] = NONE
    rules["options"]["steady"] = len(stress.roads.tables) == 1 and all(c.lasting for c in closures)


def _options(world: World) -> np.ndarray:
    dispatch, relief = world.settings.dispatch, world.settings.relief
    classes, sites = world.settings.incidents.values(), world.scenario.region.sites
    speeds = {factor for c in classes for factor in (c.speed_factor, c.transport_speed_factor)}
    error, starts = ERROR_LIMIT * dispatch.estimate_error, world.head_starts
    return filled(
        state.OPTIONS,
        1,
        radius=EARTH_RADIUS if world.scenario.region.frame.plane else 0,
        help_after=dispatch.outside_help.after if dispatch.outside_help else np.inf,
        from_base=dispatch.policy == "from-base",
        reserves=any(dispatch.reserve.values()),
        compliance=any(r.method == "compliance" for r in dispatch.relocation.values()),
        timed=relief is not None and relief.departure == "timed",
        interrupts=any(c.interrupts_breaks for c in classes),
        speeds=bool(speeds - {1}) or (world.local_speed != 1).any(),
        turnouts_differ=(sites.turnout_factor != 1).any(),
        favours=bool(starts or error),
        least_head_start=-error,
        most_head_start=error + (starts[1].max(initial=0) if starts else 0),
        least_turnout_factor=sites.turnout_factor.min(initial=1),
    )


def _kinds(settings: Settings) -> np.ndarray:
    kinds = np.zeros(len(settings.vehicles), state.KIND)
    for k, (name, vehicle) in enumerate(settings.vehicles.items()):
        kinds[k] = filled(
            state.KIND,
            (),
            return_slowness=1 / vehicle.return_speed_factor,
            acceleration=vehicle.acceleration_time,
            sigma=vehicle.travel_sigma,
            spread=vehicle.travel_spread,
            fuel=vehicle.range * (1 - vehicle.fuel_reserve),
            load=vehicle.load or 0,
            medium=state.MEDIA.index(settings.medium(name)),
            reserve=settings.dispatch.reserve.get(name, 0),
        )
        for key in (
            "handling",
            "refuel",
            "loading",
            "unloading",
            "patients",
            "winch",
            "fixed_wing",
        ):
            kinds[key][k] = getattr(vehicle, key)
    return kinds


def _classes(settings: Settings) -> np.ndarray:
    dispatch, types = settings.dispatch, settings.vehicles
    top = min((c.priority for c in settings.incidents.values()), default=0)
    bottom = max((c.priority for c in settings.incidents.values()), default=0)
    urgent = top if dispatch.urgent_priority is None else dispatch.urgent_priority
    handed_off: Iterable[str] = ()
    if dispatch.outside_help:
        named = dispatch.outside_help.classes
        handed_off = settings.incidents if named is None else named
    classes = np.zeros(len(settings.incidents), state.CLASS)
    for c, (name, incidents) in enumerate(settings.incidents.items()):
        responders, at_sea = settings.responders(name), settings.at_sea(name)
        carriers = [v for v in responders if settings.medium(v) == "air"]
        carriers += [v for v in settings.rescuers() if at_sea and settings.medium(v) == "land"]
        classes[c] = filled(
            state.CLASS,
            (),
            target=incidents.target,
            on_scene=incidents.on_scene.expected,
            transfer=incidents.transfer,
            modes=mask(incidents.modes or (), MODES),
            carriers=mask(carriers, types),
            involved=mask([*responders, *carriers, *incidents.support], types),
            priority=incidents.priority,
            at_sea=at_sea,
            transports=incidents.transport > 0,
            diverts=dispatch.divert and incidents.priority < bottom,
            divertible=dispatch.divert and incidents.priority > top,
            urgent=incidents.priority <= urgent or incidents.interrupts_breaks,
            interrupts=incidents.interrupts_breaks,
            slowness=1 / incidents.speed_factor,
            laden_slowness=1 / incidents.transport_speed_factor,
            handed_off=name in handed_off,
        )
    return classes


def _preferences(world: World) -> Arrays:
    """What sets one site or type apart from another in dispatch."""
    settings, sites = world.settings, world.scenario.region.sites
    card, minutes = world.head_starts or (np.empty(0), np.empty((0, len(sites))))
    prefer = [
        c.prefer.get(name, 0) for c in settings.incidents.values() for name in settings.vehicles
    ]
    return {
        "turnout_factor": np.ascontiguousarray(sites.turnout_factor, "f8"),
        "preference": np.array(prefer, "f8").reshape(-1, len(settings.vehicles)),
        "card": card.astype("i4"),
        "head_starts": np.ascontiguousarray(minutes, "f8"),
    }


def _destinations(world: World) -> Arrays:
    """The hospitals, then the harbours."""
    settings, places, hospitals = world.settings, world.places, world.scenario.region.hospitals
    count = len(places.hospitals)
    shape = (len(settings.vehicles), count + len(world.harbours))
    destinations = filled(
        state.DESTINATION, shape, place=NONE, hospital=np.arange(shape[1]) < count
    )
    for destination, (name, vehicle) in zip(destinations, settings.vehicles.items(), strict=True):
        if not vehicle.patients:
            continue
        if settings.medium(name) == "sea":
            destination["place"][count:] = world.harbours
        elif hospitals and vehicle.fixed_wing:
            airfields = np.append(_open_transfers(world), NONE)[hospitals.airfield]
            destination["place"][:count], destination["onward"][:count] = (
                airfields,
                hospitals.airfield_minutes,
            )
        elif hospitals:
            way_in = hospitals.helipad | (settings.medium(name) == "land")
            destination["place"][:count] = np.where(way_in, places.hospitals, NONE)
            destination["has_bays"][:count] = True
    suitable = np.ones((len(settings.incidents), shape[1]), dtype=bool)
    for row, incidents in zip(suitable, settings.incidents.values(), strict=True):
        if hospitals and incidents.capability:
            row[:count] = [incidents.capability in listed for listed in hospitals.capabilities]
    bays = np.concatenate([hospitals.bays if hospitals else [], np.full(shape[1] - count, np.inf)])
    return {"destinations": destinations, "suitable": suitable, "free_bays": bays}


def _open_transfers(world: World) -> np.ndarray:
    transfers = world.scenario.region.transfers
    return np.where(transfers.closed if transfers else [], NONE, world.places.transfers)


def _relocation(world: World, kinds: np.ndarray) -> Arrays:
    """What each site covers, for DMEXCLP, and the other policies' sites. Completes `kinds`."""
    settings, sites = world.settings, world.scenario.region.sites
    policies = settings.dispatch.relocation
    room = np.array([*world.room.values(), sites.capacity], dtype=float)
    one_type = (room[:-1] > 0).sum(axis=0) == 1
    room[-1, one_type & (room[-1] >= room[:-1].max(axis=0))] = np.inf  # its own limit is enough
    room[:, sites.closed] = 0
    depth = max((len(policy.table) for policy in policies.values()), default=0)
    compliance = np.zeros((len(kinds), depth + 1, len(sites)), dtype="i4")
    covers, weights = np.empty((len(sites), 0)), np.empty(0)
    number, entries = {site: i for i, site in enumerate(sites.ids)}, list[int]()
    for name, policy in policies.items():
        k = list(settings.vehicles).index(name)
        kind = kinds[k]
        kind["max_trip"] = policy.max_trip
        if policy.method == "priority-list":
            kind["relocation"], kind["first_entry"] = state.PRIORITY_LIST, len(entries)
            entries += [number[site] for site in policy.sites]
            kind["end_entry"] = len(entries)
            continue
        if policy.method == "compliance":
            kind["relocation"], kind["compliance_rows"] = state.COMPLIANCE, len(policy.table)
            compliance[k, 1 : len(policy.table) + 1] = [
                [row.count(site) for site in sites.ids] for row in policy.table
            ]
            continue
        rows = demand_rows(world)
        covered = on_time(free_response(world, name, rows), rows.target)
        groups, group = np.unique(covered, axis=1, return_inverse=True)
        kind["relocation"], kind["busy_fraction"] = state.DMEXCLP, policy.busy_fraction
        kind["first_group"], kind["end_group"] = len(weights), len(weights) + groups.shape[1]
        covers = np.hstack([covers, groups])
        share = rows.rate / (rows.rate.sum() or 1)
        weights = np.concatenate([weights, np.bincount(group.ravel(), share)])
    return {
        "room": room,
        "covers": np.ascontiguousarray(covers),
        "group_weight": weights,
        "site_keys": np.random.default_rng(0).integers(1 << 49, size=len(sites)),
        "known_sites": np.full(_KNOWN_SITES if len(weights) else 0, NONE, "i8"),
        "compliance": compliance,
        "priority_lists": np.array(entries, "i4"),
    }


def _relief(world: World) -> Arrays:
    relief, sites = world.scenario.relief, len(world.places.sites)
    if relief is None:
        nothing = np.empty((0, sites))
        return {"stage_start": np.empty(0), "supplies": nothing, "detours": nothing}
    stage, point = relief_orders(world)
    detours = 1 + relief.damage[stage, point]
    return {"stage_start": relief.start, "supplies": relief.stock, "detours": detours}
