"""What a vehicle on a job does next."""

import math

from sim.codes import (
    BY_SEA,
    COMBINED,
    IN_HOSPITAL,
    LANDED,
    NO_HOSPITAL,
    NONE,
    NOT_SENT,
    STOOD_DOWN,
    TREATED,
    VIA_HARBOUR,
)
from sim.compiled.native import inlined, rule
from sim.compiled.rules.agenda import begin, begin_trip, set_busy
from sim.compiled.rules.candidates import FREE, WHOLE_PLAN, fuel_left
from sim.compiled.rules.dispatch import call_carrier
from sim.compiled.rules.hospitals import best_destination, can_use, leave_bay
from sim.compiled.rules.missions import best_harbour
from sim.compiled.rules.queues import end_job, enqueue
from sim.compiled.rules.rests import begin_rests
from sim.compiled.rules.standby import reach_post
from sim.compiled.rules.travel import break_off_trip, laden_slowness, start_trip
from sim.compiled.state import (
    IN_QUEUE,
    ON_SCENE,
    RETURNING,
    TO_HOSPITAL,
    TO_MEETING,
    TRANSFER,
    TURNOUT,
    WAITING,
    State,
)


@inlined
def reach_scene(run: State, v: int) -> None:
    """The response is complete, and the work on scene begins."""
    j, now = run.vehicles[v].job, run.clock[0].now
    run.progress[j].arrived = min(run.progress[j].arrived, now)
    begin(run, v, ON_SCENE, now + run.jobs[j].on_scene)


@inlined
def leave_scene(run: State, v: int) -> None:
    """The patient stays, or sets off for a hospital, a meeting point or a harbour.

    A job that is called off ends in the same way, wherever its vehicle is.
    """
    vehicle = run.vehicles[v]
    j = vehicle.job
    job, progress = run.jobs[j], run.progress[j]
    for k in range(job.lead + 1, job.end):  # support that has not set off is too late now
        if run.jobs[k].support and run.progress[k].status == IN_QUEUE:
            end_job(run, k, NOT_SENT)
    if not job.transport:
        if vehicle.partner != NONE:
            clear(run, vehicle.partner)
        end_job(run, j, TREATED if vehicle.call_off < 0 else STOOD_DOWN)
        clear(run, v)
        return
    if progress.mode == VIA_HARBOUR:
        _choose_harbour(run, v)
    loaded = run.clock[0].now + run.kinds[vehicle.kind].handling
    if progress.mode == COMBINED:
        reach_meeting(run, v)
    elif progress.meeting != NONE:
        slowness = laden_slowness(run, job.category, vehicle.kind)
        begin_trip(run, v, TO_MEETING, start_trip(run, vehicle, progress.meeting, loaded, slowness))
    else:
        _drive_to_hospital(run, v, loaded)


@rule
def _choose_harbour(run: State, v: int) -> None:
    """Call the onward vehicle. If none is free, the job queues for one while the vessel sails."""
    vessel = run.vehicles[v]
    j, fuel = vessel.job, fuel_left(run, vessel)
    progress = run.progress[j]
    harbour, carrier, _ = best_harbour(run, j, vessel, vessel.table, fuel, FREE)
    if carrier == NONE:
        harbour = best_harbour(run, j, vessel, vessel.table, fuel, WHOLE_PLAN)[0]
    progress.meeting, progress.onward = harbour, harbour != NONE
    if carrier != NONE:
        call_carrier(run, j, carrier)
    elif harbour != NONE:
        enqueue(run, j)
    else:
        progress.mode = BY_SEA


@rule
def reach_meeting(run: State, v: int) -> None:
    """Whoever is there first waits; then the patient changes vehicles."""
    vehicle, now = run.vehicles[v], run.clock[0].now
    j, other = vehicle.job, vehicle.partner
    progress = run.progress[j]
    if progress.mode == COMBINED:
        progress.arrived = min(progress.arrived, now)
    if not progress.landed and (other == NONE or run.vehicles[other].activity != WAITING):
        vehicle.queued_at = now
        begin(run, v, WAITING, math.inf)
        return
    carrier = run.kinds[run.vehicles[progress.carrier].kind]
    done = now + run.classes[run.jobs[j].category].transfer + carrier.handling
    if not progress.landed:
        progress.meeting_wait = now - run.vehicles[other].queued_at
        if progress.mode != COMBINED:
            done += run.kinds[run.vehicles[progress.vehicle].kind].handling
        begin(run, other, TRANSFER, done)
    begin(run, v, TRANSFER, done)
    _land_riders(run, j, carrier.patients - 1)


@rule
def _land_riders(run: State, j: int, seats: int) -> None:
    """Casualties for whom the onward vehicle has no room wait ashore for one of their own."""
    lead = run.progress[j]
    for k in range(j + 1, run.jobs[j].end):
        rider = run.progress[k]
        if rider.rides_with != j:
            continue
        seats -= 1
        if seats < 0:
            rider.rides_with, rider.onward, rider.landed = NONE, True, True
            rider.vehicle, rider.mode, rider.meeting = lead.vehicle, lead.mode, lead.meeting
            rider.arrived = lead.arrived
            enqueue(run, k)
            run.clock[0].recheck = True
            run.clock[0].circumstances += 1


@rule
def end_transfer(run: State, v: int) -> None:
    """The carrier leaves with the patient, and the other vehicle is clear."""
    if run.vehicles[v].carrier:
        _drive_to_hospital(run, v, run.clock[0].now)
    else:
        clear(run, v)


@inlined
def _drive_to_hospital(run: State, v: int, depart: float) -> None:
    vehicle = run.vehicles[v]
    j, destination = vehicle.job, vehicle.destination
    if (
        destination == NONE or vehicle.chosen_in != run.clock[0].epoch
    ):  # else dispatch's choice holds
        fuel = fuel_left(run, vehicle)
        destination, _ = best_destination(
            run, vehicle, vehicle.table, run.jobs[j].category, vehicle.place, fuel
        )
        vehicle.chosen_in = run.clock[0].epoch
    recorded = run.jobs[j].hospital
    if recorded != NONE and can_use(run, vehicle, recorded, fuel_left(run, vehicle)):
        destination = recorded
    if destination == NONE:
        end_job(run, j, NO_HOSPITAL)
        clear(run, v)
        return
    vehicle.destination, run.progress[j].destination = destination, destination
    place = run.destinations[vehicle.kind, destination].place
    slowness = laden_slowness(run, run.jobs[j].category, vehicle.kind)
    begin_trip(run, v, TO_HOSPITAL, start_trip(run, vehicle, place, depart, slowness))


@inlined
def end_handover(run: State, v: int) -> None:
    """The job is done."""
    vehicle = run.vehicles[v]
    leave_bay(run, vehicle)
    hospital = run.destinations[vehicle.kind, vehicle.destination].hospital
    end_job(run, vehicle.job, IN_HOSPITAL if hospital else LANDED)
    clear(run, v)


@rule
def clear(run: State, v: int) -> None:
    """The vehicle is off its job. Unless it gets another in this step, it heads for a post."""
    vehicle = run.vehicles[v]
    break_off_trip(run, vehicle)
    vehicle.job, vehicle.partner, vehicle.carrier = NONE, NONE, False
    vehicle.stretch, vehicle.scatter, vehicle.call_off = 1.0, 0.0, NONE
    at_base, clock = vehicle.activity == TURNOUT, run.clock[0]
    clock.cleared, clock.recheck = True, True
    set_busy(run, vehicle, run.options[0].from_base and not at_base)
    if at_base:
        reach_post(run, v)
    else:
        begin(run, v, RETURNING, math.inf)
        begin_rests(run, v)
