"""Cuts a run into epochs of constant speeds, groundings, turnouts, roads and hospitals."""

import numpy as np

from scenarios.stresses.disruption import Disruption, within
from scenarios.world import World, pace
from sim.codes import filled
from sim.compiled import state
from sim.compiled.packing import Arrays
from sim.model import Draws


def pack_conditions(world: World, draws: Draws, stress: Disruption) -> Arrays:
    """The `epochs`, `conditions` and `hospital_states` of a `State`."""
    times = draws.environment.times
    kinds = [_conditions_of(world, name, draws, stress) for name in world.settings.vehicles]
    layer, (slowness, closed) = stress.roads.at(times), _hospital_states(world, times, stress)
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
        "hospital_states": filled(
            state.HOSPITAL_STATE, closed.shape, slowness=slowness, closed=closed
        ),
    }


def _hospital_states(
    world: World, times: np.ndarray, stress: Disruption
) -> tuple[np.ndarray, np.ndarray]:
    """The factor on handovers, and whether it is closed, as [destination, time]."""
    shape = len(world.places.hospitals) + len(world.harbours), len(times)
    slowness, closed = np.ones(shape), np.zeros(shape, dtype=bool)
    for trouble in stress.hospitals:
        hit = np.ix_(trouble.hospitals, within(trouble.spans, times))
        slowness[hit] *= trouble.slowness
        closed[hit] |= trouble.closed
    return slowness, closed


def _conditions_of(
    world: World, name: str, draws: Draws, stress: Disruption
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One vehicle type's pace, expected turnout, and whether it is grounded, at each time."""
    vehicle, (times, wind, visibility) = world.settings.vehicles[name], draws.environment
    calendar = draws.calendar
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
