"""Responses as siting formulas see them: every vehicle free at its site, in fair weather."""

from dataclasses import dataclass

import numpy as np

from scenarios.world import World, accelerated, pace
from sim.codes import EXACT


@dataclass(frozen=True, eq=False)
class DemandRows:
    """One row for each incident class and each of its places with a weight."""

    category: np.ndarray  # position among the scenario's classes
    place: np.ndarray
    rate: np.ndarray  # calls a minute
    target: np.ndarray


def demand_rows(world: World) -> DemandRows:
    """Where calls arise, and how often."""
    parts = [(np.empty(0, dtype=int), np.empty(0, dtype=int), np.empty(0), np.empty(0))]
    for c, (name, incidents) in enumerate(world.settings.incidents.items()):
        points = world.points(name)
        points = points[world.places.weight[points] > 0]
        share = world.places.weight[points] / world.places.weight[points].sum()
        category, target = np.full(len(points), c), np.full(len(points), incidents.target)
        parts.append((category, points, incidents.rate * share, target))
    return DemandRows(*map(np.concatenate, zip(*parts, strict=True)))


def sent_to(world: World, incident_class: str) -> list[str]:
    """The responders that dispatch considers: where patients are carried, those that can carry."""
    settings, hospitals = world.settings, world.scenario.region.hospitals
    incidents, responders = settings.incidents[incident_class], settings.responders(incident_class)

    def carries(name: str) -> bool:
        kind = settings.vehicles[name]
        if settings.medium(name) != "air" or hospitals is None:
            return kind.patients > 0
        way_in = hospitals.airfield >= 0 if kind.fixed_wing else hospitals.helipad
        suits = [incidents.capability in (None, *listed) for listed in hospitals.capabilities]
        return kind.patients > 0 and bool((way_in & suits).any())

    if not incidents.transport or incidents.modes or not any(map(carries, responders)):
        return responders
    return [name for name in responders if carries(name) or name in incidents.support]


def can_attend(world: World, vehicle: str, rows: DemandRows) -> np.ndarray:
    """Whether a vehicle type responds to each row's class and can stop at its place."""
    settings, kind = world.settings, world.settings.vehicles[vehicle]
    responds = np.array([vehicle in sent_to(world, c) for c in settings.incidents], dtype=bool)
    able = responds[rows.category]
    if kind.fixed_wing:
        return able & world.places.flags("airfield", False)[rows.place]
    if settings.medium(vehicle) == "air":
        at_sea = np.array([settings.at_sea(c) for c in settings.incidents], dtype=bool)
        lands = world.places.flags("landing", True)[rows.place]
        return able & np.where(at_sea[rows.category], kind.winch, lands)
    return able


def scene_minutes(world: World, vehicle: str, origins: np.ndarray, rows: DemandRows) -> np.ndarray:
    """Trips to the scene as [origin, row], with the class's and the place's speed on the road."""
    kind, classes = world.settings.vehicles[vehicle], world.settings.incidents.values()
    points, column = np.unique(rows.place, return_inverse=True)
    factor = np.array([c.speed_factor for c in classes])[rows.category]
    factor = factor * world.local_speed[rows.place]
    if world.settings.medium(vehicle) != "land" or (factor == 1).all():
        return world.minutes(vehicle, origins, points)[:, column]
    cruise = world.costs(kind.network, origins, points)[:, column] * (pace(kind) / factor)
    return accelerated(cruise, kind.acceleration_time)


def site_turnouts(world: World, vehicle: str) -> np.ndarray:
    """A type's mean turnout at each site, as the dispatcher expects it."""
    mean = world.settings.vehicles[vehicle].turnout.expected
    return mean * world.scenario.region.sites.turnout_factor


def free_response(world: World, vehicle: str, rows: DemandRows) -> np.ndarray:
    """Mean dispatch delay, turnout and trip, as [site, row]; infinite where it cannot serve."""
    kind, sites = world.settings.vehicles[vehicle], world.places.sites
    points, column = np.unique(rows.place, return_inverse=True)
    round_trip = (
        world.costs(kind.network, sites, points) + world.costs(kind.network, points, sites).T
    )
    in_range = np.isfinite(round_trip) & (round_trip <= kind.range * (1 - kind.fuel_reserve))
    trips = np.where(in_range[:, column], scene_minutes(world, vehicle, sites, rows), np.inf)
    delay = np.array([c.dispatch_delay.expected for c in world.settings.incidents.values()])
    trips += delay[rows.category] + site_turnouts(world, vehicle)[:, None]
    trips[:, ~can_attend(world, vehicle, rows)] = np.inf
    trips[world.room[vehicle] == 0] = np.inf
    return trips


def on_time(response: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Whether times meet their targets; a rounding error does not make one late."""
    return response <= target + EXACT
