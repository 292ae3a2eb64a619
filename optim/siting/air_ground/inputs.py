"""What `air-ground` reads from a scenario."""

from typing import Any

import numpy as np

from optim.limits import MANY, Floats, Ints, Limits
from optim.siting import inputs
from optim.siting.air_ground.model import (
    AIR,
    GROUND,
    MODES,
    TRANSFER,
    Journeys,
)
from optim.siting.job import Job
from scenarios.schema import models
from scenarios.world import World

DEPOT_COSTS, TRANSFER_COST = (10.0, 50.0), 1.0  # the paper's: ground, air, and transfer points


def build(job: Job, world: World, keys: models.AirGround) -> tuple[Journeys, Limits, inputs.Rows]:
    """The legs of every mode, the limits on depots and transfer points, and the demand."""
    vehicles, classes = _scope(job, world, keys)
    given, rows = (
        inputs.limit_keys(job, world, keys, vehicles),
        inputs.demand_rows(job, world, classes),
    )
    journeys = _journeys(job, world, keys, inputs.options(given), rows)
    if not (given["vehicle_cost"].any() or given["site_cost"].any()):
        given["vehicle_cost"] = np.array(DEPOT_COSTS)[given["vehicle"]]
        job.notes.append("No costs are given, so a ground depot counts 10 and an air depot 50.")
    return journeys, Limits.of(**_with_transfers(world, given)), rows


def _scope(job: Job, world: World, keys: models.AirGround) -> tuple[list[str], list[str]]:
    """The ambulance and helicopter types, and the classes on land with a hospital deadline."""
    settings = world.settings
    timed = [
        name
        for name, incidents in settings.incidents.items()
        if incidents.hospital_target is not None and not settings.at_sea(name)
    ]
    job.check_names(
        "incidents", keys.incidents, timed, "class on land with a hospital_target named"
    )
    if not timed or not len(world.places.hospitals):
        raise job.refuse(
            "incidents", "the model needs hospitals, and a class on land with a hospital_target"
        )
    chosen = keys.model_copy(update={"incidents": keys.incidents or tuple(timed)})
    types, classes = inputs.scope(job, world, chosen, ["land", "air"])
    pair = [
        [name for name in types if settings.medium(name) == medium] for medium in ("land", "air")
    ]
    if [len(names) for names in pair] != [1, 1] or settings.vehicles[pair[1][0]].fixed_wing:
        raise job.refuse("vehicles", "name one type of ambulance and one type of helicopter")
    return [pair[0][0], pair[1][0]], classes


def _with_transfers(world: World, given: dict[str, Any]) -> dict[str, Any]:
    """The limits, with each transfer point as a site of its own that holds a third type."""
    points = world.scenario.region.transfers
    count, sites = len(world.places.transfers), len(given["site_names"])
    cost, must_open, closed = np.zeros((3, 0))
    if points is not None:
        cost = points.table.numbers("cost", TRANSFER_COST)
        must_open, closed = points.must_open, points.closed
    added = {
        "site": sites + np.arange(count),
        "vehicle": np.full(count, TRANSFER),
        "capacity": np.ones(count),
        "keep_open": sites + np.flatnonzero(must_open),
        "keep_closed": sites + np.flatnonzero(closed),
        "fleet": [MANY],
        "vehicle_cost": np.zeros(count),
        "site_cost": cost,
    }
    return (
        given
        | {key: np.r_[given[key], more] for key, more in added.items()}
        | {
            "upper": 1,
            "site_names": [*given["site_names"], *world.places.ids[world.places.transfers]],
            "vehicle_names": [*given["vehicle_names"], "transfer point"],
        }
    )


def _journeys(
    job: Job, world: World, keys: models.AirGround, options: Limits, rows: inputs.Rows
) -> Journeys:
    """The legs. Delay and time on scene come off the deadlines, so they hold for every mode."""
    settings, places = world.settings, world.places
    ambulance, helicopter = options.vehicle_names
    classes = [settings.incidents[name] for name in dict.fromkeys(rows.kind)]
    turnout, in_air = inputs.turnouts(world, options), options.vehicle == AIR
    arrival = inputs.trips(world, options, rows) + turnout
    delay, radius = rows.by_class(world, "dispatch_delay"), inputs.time_radius(job, keys)
    deadline = rows.by_class(world, "hospital_target") - rows.by_class(world, "on_scene") - delay
    drive_on, fly_on = np.zeros((2, len(rows.place)))
    from_transfer = np.zeros(len(places.transfers))
    for name in dict.fromkeys(rows.kind):
        own, needs = rows.kind == name, settings.incidents[name].capability
        drive_on[own] = _to_hospital(world, ambulance, rows.place[own], needs)
        fly_on[own] = _to_hospital(world, helicopter, rows.place[own], needs)
        from_transfer = np.maximum(
            from_transfer, _to_hospital(world, helicopter, places.transfers, needs)
        )
    # An ambulance or helicopter that a class does not call for takes no part in its transfers.
    both = [{ambulance, helicopter} <= set(settings.responders(name)) for name in rows.kind]
    to_transfer = world.minutes(ambulance, rows.place, places.transfers)
    offered = {mode for incidents in classes for mode in incidents.modes or ("ground", "air")}
    landing = places.flags("landing", True)[rows.place]
    return Journeys(
        drive=arrival[options.vehicle == GROUND],
        fly=arrival[in_air],
        drive_on=drive_on,
        fly_on=fly_on,
        drive_to_transfer=np.where(np.array(both)[:, None], to_transfer, np.inf),
        fly_to_transfer=world.minutes(
            helicopter, places.sites[options.site[in_air]], places.transfers
        )
        + turnout[in_air],
        fly_from_transfer=from_transfer,
        landing=landing,
        response=(rows.by_class(world, "target") if radius is None else radius) - delay,
        deadline=deadline,
        ground_handling=settings.vehicles[ambulance].handling,
        air_handling=settings.vehicles[helicopter].handling,
        transfer=max(incidents.transfer for incidents in classes),
        modes=tuple(
            mode for mode in MODES if mode in (offered if keys.modes is None else keys.modes)
        ),
        names=rows.names,
    )


def _to_hospital(world: World, vehicle: str, origins: Ints, capability: str | None) -> Floats:
    """The minutes to the nearest hospital that has the capability, and a helipad if need be."""
    hospitals = world.scenario.region.hospitals
    assert hospitals is not None
    suitable = np.array([capability in (None, *offered) for offered in hospitals.capabilities])
    if world.settings.medium(vehicle) == "air":
        suitable &= hospitals.helipad
    return world.minutes(vehicle, origins, world.places.hospitals[suitable]).min(1, initial=np.inf)
