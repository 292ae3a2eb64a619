"""To which hospital a patient goes, and the queue for its handover bays."""

import math

from sim.codes import EXACT, NONE
from sim.compiled.native import inlined, rule
from sim.compiled.rules.agenda import begin
from sim.compiled.rules.travel import gets_back, laden_slowness, leg, minutes
from sim.compiled.state import HANDOVER, QUEUED, Record, State


@inlined
def best_destination(
    run: State, vehicle: Record, table: int, category: int, start: int, fuel: float
) -> tuple[int, float]:
    """The suitable hospital that is quickest to reach, and the minutes until the patient is in.

    The vehicle must be able to get home from it on `fuel`. A closed hospital is the last resort.
    """
    kind = run.kinds[vehicle.kind]
    d = run.known_destinations[category, vehicle.kind, start] - 1
    if d != NONE:
        destination = run.destinations[vehicle.kind, d].place
        cost = leg(run, table, start, destination)
        if gets_back(run, vehicle, table, destination, fuel - cost):
            slowness = laden_slowness(run, category, vehicle.kind)
            return d, minutes(run, vehicle.kind, cost * slowness) + kind.handling
    d, time = _search_destinations(run, vehicle, table, category, start, fuel)
    return d, time + kind.handling


@rule
def _search_destinations(
    run: State, vehicle: Record, table: int, category: int, start: int, fuel: float
) -> tuple[int, float]:
    # Where the nearest destination is always the quickest, it is noted for the next call from here.
    lasting = run.options[0].steady and not run.kinds[vehicle.kind].fixed_wing
    best, least, shut = NONE, math.inf, True
    slowness = laden_slowness(run, category, vehicle.kind)
    for d in range(len(run.free_bays)):
        destination = run.destinations[vehicle.kind, d]
        if destination.place == NONE or not run.suitable[category, d]:
            continue
        cost = leg(run, table, start, destination.place)
        time = minutes(run, vehicle.kind, cost * slowness) + destination.onward
        closed = run.hospital_states[run.clock[0].epoch, d].closed
        better = time < least - EXACT if closed == shut else shut
        if (
            better
            and cost < math.inf
            and gets_back(run, vehicle, table, destination.place, fuel - cost)
        ):
            best, least, shut = d, time, closed
        elif better and cost < math.inf:
            lasting = False
    if lasting:
        run.known_destinations[category, vehicle.kind, start] = best + 1
    return best, least


@rule
def can_use(run: State, vehicle: Record, hospital: int, fuel: float) -> bool:
    """Whether a vehicle can take its patient to a given hospital, and get back from it."""
    place = run.destinations[vehicle.kind, hospital].place
    if place == NONE:
        return False
    cost = leg(run, vehicle.table, vehicle.place, place)
    return cost < math.inf and gets_back(run, vehicle, vehicle.table, place, fuel - cost)


@inlined
def reach_destination(run: State, v: int) -> None:
    """The vehicle joins the queue for a bay, or needs none."""
    vehicle, now = run.vehicles[v], run.clock[0].now
    destination = run.destinations[vehicle.kind, vehicle.destination]
    if destination.hospital:
        unloaded = now + run.kinds[vehicle.kind].handling
        run.progress[vehicle.job].in_hospital = unloaded + destination.onward
    vehicle.queued_at = now
    if not destination.has_bays:
        _hand_over(run, v)
        return
    # A hospital that closes still lets in those who were already on their way.
    clock, d = run.clock[0], vehicle.destination
    vehicle.outside = (
        run.hospital_states[clock.epoch, d].closed
        and run.hospital_states[vehicle.chosen_in, d].closed
    )
    if run.free_bays[d] > 0 and not vehicle.outside:
        _hand_over(run, v)
    else:
        clock.at_hospitals += 1
        vehicle.ticket, clock.tickets = clock.tickets, clock.tickets + 1
        begin(run, v, QUEUED, math.inf)


@inlined
def leave_bay(run: State, vehicle: Record) -> None:
    """Give up the bay, to whoever has waited longest."""
    if (
        run.free_bays[vehicle.destination] < math.inf
        and run.destinations[vehicle.kind, vehicle.destination].has_bays
    ):
        run.free_bays[vehicle.destination] += 1
        if run.clock[0].at_hospitals > 0:
            admit(run, vehicle.destination)


@rule
def admit(run: State, hospital: int) -> None:
    """Fill a hospital's free bays from its queue."""
    while run.free_bays[hospital] > 0:
        v = _first_in_line(run, hospital, False)
        if v == NONE:
            return
        run.clock[0].at_hospitals -= 1
        _hand_over(run, v)


@rule
def let_in(run: State, hospital: int) -> None:
    """If a hospital is open, those who waited outside join its queue."""
    clock = run.clock[0]
    while not run.hospital_states[clock.epoch, hospital].closed:
        v = _first_in_line(run, hospital, True)
        if v == NONE:
            break
        run.vehicles[v].outside, run.vehicles[v].ticket = False, clock.tickets
        clock.tickets += 1
    admit(run, hospital)


@rule
def _first_in_line(run: State, hospital: int, outside: bool) -> int:
    first, lowest = NONE, run.clock[0].tickets
    for v in range(len(run.vehicles)):
        vehicle = run.vehicles[v]
        waits = vehicle.activity == QUEUED and vehicle.destination == hospital
        if waits and vehicle.outside == outside and vehicle.ticket < lowest:
            first, lowest = v, vehicle.ticket
    return first


@inlined
def _hand_over(run: State, v: int) -> None:
    vehicle, clock = run.vehicles[v], run.clock[0]
    if run.destinations[vehicle.kind, vehicle.destination].has_bays:
        run.free_bays[vehicle.destination] -= 1
    run.progress[vehicle.job].bay_wait = clock.now - vehicle.queued_at
    time = (
        run.jobs[vehicle.job].handover
        * run.hospital_states[clock.epoch, vehicle.destination].slowness
    )
    begin(run, v, HANDOVER, clock.now + run.kinds[vehicle.kind].handling + time)
