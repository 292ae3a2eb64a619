"""Who is sent, and by which mode. The choice is left in `run.mission[0]`.

A dispatcher knows the expected turnout and time on scene, never a job's own draws, and plans as
if the patient will need a hospital whenever the incident's class ever does.
"""

import math

from sim.codes import (
    BY_AIR,
    BY_SEA,
    COMBINED,
    EXACT,
    GROUND,
    NONE,
    TRANSSHIPMENT,
    VIA_HARBOUR,
    WINCH,
)
from sim.compiled.native import inlined, rule
from sim.compiled.rules.agenda import has, is_free
from sim.compiled.rules.candidates import (
    WHOLE_PLAN,
    can_stop_at,
    first_to_arrive,
    fuel_on_arrival,
    time_to,
    unreserved,
)
from sim.compiled.rules.hospitals import best_destination
from sim.compiled.rules.nearby import site_head_start
from sim.compiled.rules.travel import gets_back, laden_slowness, leg, minutes
from sim.compiled.state import AIR, LAND, SEA, Record, State

_ASHORE_ONLY = 1e5  # minutes; ranks a landing at a harbour behind any way into a hospital


@inlined
def _solo_mode(kind: Record, at_sea: bool) -> int:
    if kind.medium == AIR:
        return WINCH if at_sea else BY_AIR
    return BY_SEA if kind.medium == SEA else GROUND


@inlined
def _sooner(time: float, rival: float, then: float, rival_then: float) -> bool:
    """Whether a time beats a rival's, or ties with it and a second time beats the rival's."""
    return time < rival - EXACT or (time <= rival + EXACT and then < rival_then - EXACT)


@inlined
def _offer(
    run: State, first: int, second: int, mode: int, meeting: int, times: tuple[float, float, float]
) -> None:
    """Keep a mission if it is the best so far.

    `times` are its first arrival, the arrival in hospital, and its margin on the response target.
    Of the missions that meet the target, the first in hospital wins. Failing those, the first on
    scene does. The leader's head start counts in both.
    """
    best, (response, hospital, margin) = run.mission[0], times
    response -= run.vehicles[first].head_start
    hospital -= run.vehicles[first].head_start
    meets = margin >= -EXACT and hospital < math.inf
    if best.first == NONE or meets != best.meets:
        better = best.first == NONE or meets
    elif meets and abs(hospital - best.hospital) > EXACT:
        better = hospital < best.hospital
    elif first == best.first:
        better = _sooner(response, best.response, hospital, best.hospital)
    else:
        better = _sooner(response, best.response, float(first), float(best.first))
    if better:
        best.first, best.second, best.mode, best.meeting = first, second, mode, meeting
        best.response, best.hospital, best.meets, best.destination = response, hospital, meets, NONE


@rule
def choose_mission(run: State, j: int, view: int) -> bool:
    """Find the best mission for a job, and return whether there is one."""
    job, progress, best = run.jobs[j], run.progress[j], run.mission[0]
    category = run.classes[job.category]
    best.first = NONE
    if progress.onward:
        vessel = run.vehicles[progress.vehicle]
        sailing = 0.0 if progress.landed else max(vessel.arrive - run.clock[0].now, 0.0)
        second, time = best_carrier(run, j, vessel, progress.meeting, sailing, view)
        if second != NONE:
            run.vehicles[second].head_start = 0.0
            _offer(run, second, NONE, VIA_HARBOUR, progress.meeting, (time, time, 0.0))
        return second != NONE
    spare = unreserved(run, category, view)
    for k in range(len(run.kinds)):
        if has(job.kinds, k):
            _offer_first_of_kind(run, j, k, view, has(spare, k))
    return best.first != NONE


@inlined
def _offer_first_of_kind(run: State, j: int, k: int, view: int, spare: bool) -> None:
    """Offer the missions of the earliest vehicle of one type that can lead any."""
    passed = 0
    while True:
        v, eta = first_to_arrive(run, j, k, view, spare, passed == 0)
        if v == NONE or _offer_missions(run, j, v, eta, view):
            break
        run.vehicles[v].passed_over = True
        passed += 1
    for v in range(len(run.vehicles) if passed else 0):
        run.vehicles[v].passed_over = False


@inlined
def _offer_missions(run: State, j: int, v: int, eta: float, view: int) -> bool:
    """Offer every mission that this vehicle can lead. Returns whether there is one."""
    job, vehicle, clock = run.jobs[j], run.vehicles[v], run.clock[0]
    category, kind = run.classes[job.category], run.kinds[vehicle.kind]
    by_modes = category.modes != 0 and not job.support
    table, fuel = run.layers[clock.layer, vehicle.kind], fuel_on_arrival(run, vehicle, view)
    if not can_stop_at(run, kind, job.place, category.at_sea):
        return False
    if not gets_back(run, vehicle, table, job.place, fuel):
        return False
    favour = run.preference[job.category, vehicle.kind]
    vehicle.head_start = favour + site_head_start(run, j, vehicle.site)
    mode, margin = _solo_mode(kind, category.at_sea), job.call + category.target - clock.now - eta
    margin = margin if by_modes else -math.inf  # without modes, only the first arrival counts
    alone = not by_modes or has(category.modes, mode)
    if job.support or not category.transports:
        joint = 1 << VIA_HARBOUR if kind.medium == SEA else 1 << COMBINED | 1 << TRANSSHIPMENT
        leads = alone or (kind.medium != AIR and category.modes & joint != 0)
        if leads:
            _offer(run, v, NONE, mode, NONE, (eta, eta, margin))
        return leads
    ready = eta + category.on_scene
    destination, time = best_destination(run, vehicle, table, job.category, job.place, fuel)
    found = (alone and destination != NONE) or run.progress[j].relaxed
    if found:
        time += _ASHORE_ONLY if mode == BY_SEA else 0.0
        _offer(run, v, NONE, mode, NONE, (eta, ready + kind.handling + time, margin))
        if run.mission[0].first == v:
            run.mission[0].destination = destination
    if by_modes and kind.medium == LAND:
        found |= _offer_air_ground(run, j, v, eta, margin, view)
    if by_modes and kind.medium == SEA and has(category.modes, VIA_HARBOUR):
        # The onward vehicle is called only when the vessel leaves the scene.
        harbour, _, time = best_harbour(run, j, vehicle, table, fuel, WHOLE_PLAN)
        if harbour != NONE:
            _offer(run, v, NONE, VIA_HARBOUR, NONE, (eta, ready + time, margin))
            found = True
    return found


@rule
def _offer_air_ground(run: State, j: int, v: int, eta: float, margin: float, view: int) -> bool:
    job, vehicle = run.jobs[j], run.vehicles[v]
    category, kind = run.classes[job.category], run.kinds[vehicle.kind]
    table, fuel = run.layers[run.clock[0].layer, vehicle.kind], fuel_on_arrival(run, vehicle, view)
    ready, found = eta + category.on_scene, False
    if has(category.modes, COMBINED):
        second, time = best_carrier(run, j, vehicle, job.place, ready, view)
        if second != NONE:
            lands = time_to(run, second, job.place, view, 1.0)
            both = margin - max(lands - eta, 0.0)
            _offer(run, v, second, COMBINED, job.place, (min(eta, lands), time, both))
            found = True
    if has(category.modes, TRANSSHIPMENT) and kind.patients > 0:
        slowness = laden_slowness(run, job.category, vehicle.kind)
        for i in range(len(run.transfers)):
            point, best = run.transfers[i], run.mission[0]
            cost = leg(run, table, job.place, point)
            there = ready + kind.handling + minutes(run, vehicle.kind, cost * slowness)
            beaten = best.first != NONE and best.meets
            beaten &= there - vehicle.head_start > best.hospital + EXACT
            if beaten or not gets_back(run, vehicle, table, point, fuel - cost):
                continue
            second, time = best_carrier(run, j, vehicle, point, there, view)
            if second != NONE:
                _offer(run, v, second, TRANSSHIPMENT, point, (eta, time + kind.handling, margin))
                found = True
    return found


@rule
def best_carrier(
    run: State, j: int, leader: Record, meeting: int, ready: float, view: int
) -> tuple[int, float]:
    """Who gets a patient to hospital first from a meeting point, and in how many minutes.

    The `leader` has the patient there in `ready` minutes.
    """
    job = run.jobs[j]
    category = run.classes[job.category]
    # A casualty who is already aboard a vessel may have the reserve, or the vessel would wait too.
    kinds = category.carriers & (-1 if category.at_sea else unreserved(run, category, view))
    best, least, soonest = NONE, math.inf, math.inf
    for v in range(len(run.vehicles)):
        vehicle = run.vehicles[v]
        if not has(kinds, vehicle.kind) or NONE != vehicle.crew == leader.crew:
            continue
        kind = run.kinds[vehicle.kind]
        if not (view == WHOLE_PLAN or is_free(run, vehicle, category.interrupts)):
            continue
        if not can_stop_at(run, kind, meeting, False):
            continue
        eta = time_to(run, v, meeting, view, 1.0)
        if eta == math.inf:
            continue
        table = run.layers[run.clock[0].layer, vehicle.kind]
        fuel = fuel_on_arrival(run, vehicle, view)
        destination, time = best_destination(run, vehicle, table, job.category, meeting, fuel)
        time += max(eta, ready) + category.transfer + kind.handling
        returns = gets_back(run, vehicle, table, meeting, fuel)
        if destination != NONE and returns and _sooner(time, least, eta, soonest):
            best, least, soonest = v, time, eta
    return best, least


@rule
def best_harbour(
    run: State, j: int, vessel: Record, table: int, fuel: float, view: int
) -> tuple[int, int, float]:
    """The harbour and onward vehicle that get a casualty to hospital first, and in what time."""
    scene, handling = run.jobs[j].place, run.kinds[vessel.kind].handling
    best, carrier, least = NONE, NONE, math.inf
    for i in range(len(run.harbours) if run.kinds[vessel.kind].patients > 0 else 0):
        harbour = run.harbours[i]
        cost = leg(run, table, scene, harbour)
        there = handling + minutes(run, vessel.kind, cost)
        if there < least and gets_back(run, vessel, table, harbour, fuel - cost):
            second, time = best_carrier(run, j, vessel, harbour, there, view)
            if time + handling < least - EXACT:
                best, carrier, least = harbour, second, time + handling
    return best, carrier, least
