"""Packs a world into the arrays of a `Run` that never change."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from scenarios.errors import InputError
from scenarios.frame import EARTH_RADIUS
from scenarios.limits import FACILITIES
from scenarios.schema.settings import Settings
from scenarios.schema.validation import unknown
from scenarios.stresses.disruption import NORMAL, Disruption
from scenarios.world import World
from sim.compiled import state
from sim.coverage import demand_rows, free_response, on_time

Arrays = dict[str, np.ndarray]
_KNOWN_SITES = 1 << FACILITIES.bit_length()  # so that a slot's bits can hold any site instead


def filled(dtype: np.dtype, shape: int | tuple[int, ...], **fields: Any) -> np.ndarray:
    """A structured array with these fields set, and zeros in the others."""
    array = np.zeros(shape, dtype)
    for name, values in fields.items():
        array[name] = values
    return array


def mask(names: Iterable[str], known: Iterable[str]) -> int:
    """A set of vehicle types or modes as bits."""
    names = set(names)
    return sum(1 << bit for bit, name in enumerate(known) if name in names)


def pack_rules(world: World, stress: Disruption = NORMAL) -> Arrays:
    """The places, vehicle types, incident classes and policies."""
    places, (x, y, z) = world.places, world.places.xyz.T
    landing, airfield = places.flags("landing", True), places.flags("airfield", False)
    kinds = _kinds(world.settings)
    rules = {
        "options": _options(world),
        "places": filled(state.PLACE, len(x), x=x, y=y, z=z, landing=landing, airfield=airfield),
        "kinds": kinds,
        "classes": _classes(world.settings),
        "transfers": places.transfers.astype("i4"),
        "harbours": world.harbours.astype("i4"),
        **_doors(world),
        **_relocation(world, kinds),
        **_relief(world),
    }
    _take_away(world, stress, rules)
    return rules


def _take_away(world: World, stress: Disruption, rules: Arrays) -> None:
    """Remove the hospitals and sites that a stress closes for the whole run."""
    closures = [trouble for trouble in stress.wards if trouble.closed]
    for trouble in closures:
        if trouble.lasting:
            rules["doors"]["place"][:, trouble.hospitals] = state.NONE
    rules["options"]["steady"] = len(stress.roads.tables) == 1 and all(c.lasting for c in closures)
    for loss in stress.losses:
        if loss.lasting and loss.sites and loss.kinds is None and loss.count is None:
            lost = np.isin(world.scenario.region.sites.ids, list(loss.sites))
            rules["room"][:, lost] = rules["compliance"][..., lost] = 0  # nobody relocates there


def _options(world: World) -> np.ndarray:
    dispatch, relief = world.settings.dispatch, world.settings.relief
    return filled(
        state.OPTIONS,
        1,
        radius=EARTH_RADIUS if world.scenario.region.frame.plane else 0,
        help_after=dispatch.outside_help.after if dispatch.outside_help else np.inf,
        from_base=dispatch.policy == "from-base",
        reserves=any(dispatch.reserve.values()),
        compliance=any(r.method == "compliance" for r in dispatch.relocation.values()),
        timed=relief is not None and relief.departure == "timed",
    )


def _kinds(settings: Settings) -> np.ndarray:
    kinds = np.zeros(len(settings.vehicles), state.KIND)
    for k, (name, vehicle) in enumerate(settings.vehicles.items()):
        kinds[k] = filled(
            state.KIND,
            (),
            return_factor=vehicle.return_speed_factor,
            acceleration=vehicle.acceleration_time,
            sigma=vehicle.travel_sigma,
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
            modes=mask(incidents.modes or (), state.MODES),
            carriers=mask(carriers, types),
            involved=mask([*responders, *carriers, *incidents.support], types),
            priority=incidents.priority,
            at_sea=at_sea,
            transports=incidents.transport > 0,
            diverts=dispatch.divert and incidents.priority < bottom,
            divertible=dispatch.divert and incidents.priority > top,
            urgent=incidents.priority <= urgent,
            handed_off=name in handed_off,
        )
    return classes


def _doors(world: World) -> Arrays:
    """The hospitals, then the harbours."""
    settings, places, hospitals = world.settings, world.places, world.scenario.region.hospitals
    count = len(places.hospitals)
    shape = (len(settings.vehicles), count + len(world.harbours))
    doors = filled(state.DOOR, shape, place=state.NONE, hospital=np.arange(shape[1]) < count)
    for door, (name, vehicle) in zip(doors, settings.vehicles.items(), strict=True):
        if not vehicle.patients:
            continue
        if settings.medium(name) == "sea":
            door["place"][count:] = world.harbours
        elif hospitals and vehicle.fixed_wing:
            airfields = np.append(places.transfers, state.NONE)[hospitals.airfield]
            door["place"][:count], door["onward"][:count] = airfields, hospitals.airfield_minutes
        elif hospitals:
            way_in = hospitals.helipad | (settings.medium(name) == "land")
            door["place"][:count] = np.where(way_in, places.hospitals, state.NONE)
            door["has_bays"][:count] = True
    suitable = np.ones((len(settings.incidents), shape[1]), dtype=bool)
    for row, incidents in zip(suitable, settings.incidents.values(), strict=True):
        if hospitals and incidents.capability:
            row[:count] = [incidents.capability in listed for listed in hospitals.capabilities]
    bays = np.concatenate([hospitals.bays if hospitals else [], np.full(shape[1] - count, np.inf)])
    return {"doors": doors, "suitable": suitable, "free_bays": bays}


def _relocation(world: World, kinds: np.ndarray) -> Arrays:
    """What each site covers, for DMEXCLP, and the compliance tables. Completes `kinds`."""
    settings, sites = world.settings, world.scenario.region.sites
    policies = settings.dispatch.relocation
    room = np.array([*world.room.values(), sites.capacity], dtype=float)
    one_type = (room[:-1] > 0).sum(axis=0) == 1
    room[-1, one_type & (room[-1] >= room[:-1].max(axis=0))] = np.inf  # its own limit is enough
    room[:, sites.closed] = 0
    depth = max((len(policy.table) for policy in policies.values()), default=0)
    compliance = np.zeros((len(kinds), depth + 1, len(sites)), dtype="i4")
    covers, weights = np.empty((len(sites), 0)), np.empty(0)
    for name, policy in policies.items():
        k = list(settings.vehicles).index(name)
        kind = kinds[k]
        if policy.method == "compliance":
            kind["relocation"], kind["compliance_rows"] = state.COMPLIANCE, len(policy.table)
            compliance[k, 1 : len(policy.table) + 1] = _compliance_table(world, name, room[k])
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
        "known_sites": np.full(_KNOWN_SITES if len(weights) else 0, state.NONE, "i8"),
        "compliance": compliance,
    }


def _compliance_table(world: World, vehicle: str, room: np.ndarray) -> np.ndarray:
    ids, table = world.scenario.region.sites.ids, world.settings.dispatch.relocation[vehicle].table
    key = f"{world.scenario.path}: dispatch.relocation.{vehicle}.table"
    if problems := list(unknown(key, {site for row in table for site in row}, ids, "site")):
        raise InputError(*problems)
    counts = np.array([[row.count(site) for site in ids] for row in table])
    for row, site in np.argwhere(counts > room):
        raise InputError(f"{key}: row {row + 1} overfills site '{ids[site]}'; name another site")
    return counts


def _relief(world: World) -> Arrays:
    relief, sites = world.scenario.relief, len(world.places.sites)
    if relief is None:
        nothing = np.empty((0, sites))
        return {"stage_start": np.empty(0), "supplies": nothing, "detours": nothing}
    stage, point = relief_orders(world)
    detours = 1 + relief.damage[stage, point]
    return {"stage_start": relief.start, "supplies": relief.stock, "detours": detours}


def relief_orders(world: World) -> tuple[np.ndarray, np.ndarray]:
    """The stage and point of each order, in the order in which they are loaded."""
    relief, settings = world.scenario.relief, world.settings.relief
    if relief is None or settings is None:
        return np.empty(0, dtype=int), np.empty(0, dtype=int)
    stage, point = np.nonzero(relief.demand)
    keys = [-relief.priority[stage, point], relief.closes[stage, point]]
    order = np.lexsort(keys if settings.order == "deadline" else keys[::-1])
    return stage[order], point[order]
