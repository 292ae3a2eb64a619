"""Cuts a run into epochs in which speeds, groundings, turnouts, roads and wards stay the same."""

import numpy as np

from scenarios.stresses.disruption import Disruption, within
from scenarios.world import World, pace
from sim.compiled import state
from sim.compiled.packing import Arrays, filled
from sim.draws.calendar import Calendar
from sim.draws.streams import Streams
from sim.draws.weather import Skies, draw_weather


def draw_conditions(
    world: World, calendar: Calendar, streams: Streams, stress: Disruption
) -> Arrays:
    """The `epochs`, `conditions` and `wards` of a `Run`."""
    skies = draw_weather(world, calendar, streams)
    times = _possible_changes(world, calendar, skies)
    if len(changes := stress.changes()):
        times = np.union1d(times, changes)
    now = np.searchsorted(skies.times, times, side="right") - 1
    skies = Skies(times, skies.wind[now], skies.visibility[now])
    for storm in stress.storms:
        rages = within(storm.spans, times)
        skies.wind[rages] = np.maximum(skies.wind[rages], storm.wind)
        skies.visibility[rages] = np.minimum(skies.visibility[rages], storm.visibility)
    kinds = [_conditions_of(world, v, calendar, skies, stress) for v in world.settings.vehicles]
    layer, (slowness, closed) = stress.roads.at(times), _wards(world, times, stress)
    paces, turnouts, grounded = map(np.array, zip(*kinds, strict=True))

    series = paces, turnouts, grounded, layer[None], slowness, closed
    differs = np.any([(a[:, 1:] != a[:, :-1]).any(axis=0) for a in series], axis=0)
    keep = np.flatnonzero(np.append(True, differs))
    paces, turnouts, grounded, layer, slowness, closed = (a[:, keep].T for a in series)
    opened = [grounded[:-1] & ~grounded[1:], closed[:-1] & ~closed[1:], layer[:-1] != layer[1:]]
    eases = np.append(False, np.hstack(opened).any(axis=1))
    return {
        "epochs": filled(state.EPOCH, len(keep), start=times[keep], layer=layer[:, 0], eases=eases),
        "conditions": filled(
            state.CONDITION, paces.shape, pace=paces, turnout=turnouts, grounded=grounded
        ),
        "wards": filled(state.WARD, closed.shape, slowness=slowness, closed=closed),
    }


def _wards(world: World, times: np.ndarray, stress: Disruption) -> tuple[np.ndarray, np.ndarray]:
    """The factor on handovers, and whether it is closed, as [door, time]."""
    shape = len(world.places.hospitals) + len(world.harbours), len(times)
    slowness, closed = np.ones(shape), np.zeros(shape, dtype=bool)
    for trouble in stress.wards:
        hit = np.ix_(trouble.hospitals, within(trouble.spans, times))
        slowness[hit] *= trouble.slowness
        closed[hit] |= trouble.closed
    return slowness, closed


def _possible_changes(world: World, calendar: Calendar, skies: Skies) -> np.ndarray:
    vehicles, parts = world.settings.vehicles.values(), [skies.times]
    if any(network.speed_by_hour for network in world.settings.networks.values()):
        parts.append(calendar.hours)
    if any(vehicle.winter_turnout for vehicle in vehicles):
        parts.append(calendar.days)
    if any(vehicle.daylight_only for vehicle in vehicles):
        parts.extend(calendar.sun)
    times = np.sort(np.concatenate(parts), kind="stable")
    times = times[(times > calendar.first) & (times < calendar.end)]
    return np.append(calendar.first, times[np.diff(times, prepend=-np.inf) > 0])


def _conditions_of(
    world: World, name: str, calendar: Calendar, skies: Skies, stress: Disruption
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One vehicle type's pace, expected turnout, and whether it is grounded, at each time."""
    vehicle, (times, wind, visibility) = world.settings.vehicles[name], skies
    speed = np.ones(len(times))
    for slowdown in vehicle.slowdowns:
        applies = (wind > slowdown.wind) | (visibility < slowdown.visibility)
        speed[applies] = np.minimum(speed[applies], slowdown.factor)
    if by_hour := world.settings.networks[vehicle.network].speed_by_hour:
        speed *= np.array(by_hour)[calendar.hour(times)]
    for slow in stress.slowdowns:
        if slow.network == vehicle.network:
            speed[within(slow.spans, times)] *= slow.speed_factor
    turnout = np.full(len(times), vehicle.turnout.expected)
    if vehicle.winter_turnout:
        turnout[calendar.is_winter(times)] = vehicle.winter_turnout.expected
    grounded = (wind > vehicle.max_wind) | (visibility < vehicle.min_visibility)
    if vehicle.daylight_only:
        grounded |= ~calendar.is_daylight(times)
    return pace(vehicle) / speed, turnout, grounded
