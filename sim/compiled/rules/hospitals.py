"""To which hospital a patient goes, and the queue for its handover bays."""

import math

from sim.compiled.native import inlined, rule
from sim.compiled.rules.agenda import begin
from sim.compiled.rules.travel import gets_home, leg, minutes
from sim.compiled.state import HANDOVER, NONE, QUEUED, Record, Run


@inlined
def best_door(
    run: Run, vehicle: Record, table: int, category: int, start: int, fuel: float
) -> tuple[int, float]:
    """The suitable hospital that is quickest to reach, and the minutes until the patient is in.

    The vehicle must be able to get home from it on `fuel`. A closed hospital is the last resort.
    """
    kind = run.kinds[vehicle.kind]
    d = run.known_doors[category, vehicle.kind, start] - 1
    if d != NONE:
        door = run.doors[vehicle.kind, d].place
        cost = leg(run, table, start, door)
        if gets_home(run, vehicle, table, door, fuel - cost):
            return d, minutes(run, vehicle.kind, cost) + kind.handling
    d, time = _search_doors(run, vehicle, table, category, start, fuel)
    return d, time + kind.handling


@rule
def _search_doors(
    run: Run, vehicle: Record, table: int, category: int, start: int, fuel: float
) -> tuple[int, float]:
    # Where the nearest door is always the quickest, it is noted for the next call from here.
    lasting = run.options[0].steady and not run.kinds[vehicle.kind].fixed_wing
    best, least, shut = NONE, math.inf, True
    for d in range(len(run.free_bays)):
        door = run.doors[vehicle.kind, d]
        if door.place == NONE or not run.suitable[category, d]:
            continue
        cost = leg(run, table, start, door.place)
        time = minutes(run, vehicle.kind, cost) + door.onward
        closed = run.wards[run.clock[0].epoch, d].closed
        better = time < least if closed == shut else shut
        if better and gets_home(run, vehicle, table, door.place, fuel - cost):
            best, least, shut = d, time, closed
        elif better and cost < math.inf:
            lasting = False
    if lasting:
        run.known_doors[category, vehicle.kind, start] = best + 1
    return best, least


@inlined
def reach_door(run: Run, v: int) -> None:
    """The vehicle joins the queue for a bay, or needs none."""
    vehicle, now = run.vehicles[v], run.clock[0].now
    door = run.doors[vehicle.kind, vehicle.door]
    if door.hospital:
        unloaded = now + run.kinds[vehicle.kind].handling
        run.progress[vehicle.job].in_hospital = unloaded + door.onward
    vehicle.queued_at = now
    if not door.has_bays or (run.free_bays[vehicle.door] > 0 and _may_enter(run, vehicle)):
        _hand_over(run, v)
    else:
        run.clock[0].at_doors += 1
        begin(run, v, QUEUED, math.inf)


@inlined
def leave_door(run: Run, vehicle: Record) -> None:
    """Give up the bay, to whoever has waited longest."""
    if run.free_bays[vehicle.door] < math.inf and run.doors[vehicle.kind, vehicle.door].has_bays:
        run.free_bays[vehicle.door] += 1
        if run.clock[0].at_doors > 0:
            admit(run, vehicle.door)


@rule
def admit(run: Run, door: int) -> None:
    """Fill a hospital's free bays from its queue."""
    while run.free_bays[door] > 0:
        first, earliest = NONE, math.inf
        for v in range(len(run.vehicles)):
            vehicle = run.vehicles[v]
            waits = vehicle.activity == QUEUED and vehicle.door == door
            if waits and vehicle.queued_at < earliest and _may_enter(run, vehicle):
                first, earliest = v, vehicle.queued_at
        if first == NONE:
            return
        run.clock[0].at_doors -= 1
        _hand_over(run, first)


@inlined
def _may_enter(run: Run, vehicle: Record) -> bool:
    """A hospital that closes still lets in those who were already on their way."""
    closed = run.wards[run.clock[0].epoch, vehicle.door].closed
    return not (closed and run.wards[vehicle.door_epoch, vehicle.door].closed)


@inlined
def _hand_over(run: Run, v: int) -> None:
    vehicle, clock = run.vehicles[v], run.clock[0]
    if run.doors[vehicle.kind, vehicle.door].has_bays:
        run.free_bays[vehicle.door] -= 1
    run.progress[vehicle.job].bay_wait = clock.now - vehicle.queued_at
    time = run.jobs[vehicle.job].handover * run.wards[clock.epoch, vehicle.door].slowness
    begin(run, v, HANDOVER, clock.now + run.kinds[vehicle.kind].handling + time)
