"""One step of a run: an actor's time has come."""

import math

from sim.codes import NO_HOSPITAL, NONE, UNSERVED
from sim.compiled.native import inlined, rule
from sim.compiled.rules.agenda import book_time, change_duty, has, park, still_matters, wake
from sim.compiled.rules.dispatch import assess, drive_out, hand_off, serve_queue, take_call
from sim.compiled.rules.hospitals import let_in, reach_destination
from sim.compiled.rules.jobs import (
    end_handover,
    end_transfer,
    leave_scene,
    reach_meeting,
    reach_scene,
)
from sim.compiled.rules.queues import end_job, next_waiting, rewind
from sim.compiled.rules.relief import advance_truck, serve_orders
from sim.compiled.rules.rests import begin_rests, end_rests, schedule_roster
from sim.compiled.rules.standby import comply, head_for_post, move_to, must_go_back, reach_post
from sim.compiled.rules.travel import end_trip
from sim.compiled.state import (
    BETWEEN_JOBS,
    CALLS,
    COMPLIANCE,
    CONDITIONS,
    ENDED,
    FIRST_VEHICLE,
    HANDOVER,
    IDLE,
    MAY_RUN_AHEAD,
    ON_SCENE,
    RETURNING,
    ROSTER,
    SUPPLIES,
    TO_HOSPITAL,
    TO_MEETING,
    TO_SCENE,
    TRANSFER,
    TURNOUT,
    State,
)


@inlined
def step(run: State, actor: int) -> None:
    """Let the actor that is due first act. Those with a new `due` are left in `run.woken`."""
    clock = run.clock[0]
    clock.now, clock.woken = run.due[actor], 0
    clock.steps += 1
    wake(run, actor, math.inf)
    if FIRST_VEHICLE <= actor < len(run.due) + CALLS:
        _advance_vehicle(run, actor - FIRST_VEHICLE)
    elif actor == len(run.due) + CALLS:
        _next_call(run, actor)
    elif actor == CONDITIONS:
        _next_epoch(run)
    elif actor == ROSTER:
        _next_duty(run)
    elif actor == SUPPLIES:
        _next_stage(run)
    else:
        _next_hand_off(run, actor)
    if clock.recheck:
        clock.recheck = False
        if clock.waiting > 0:
            serve_queue(run)
        if clock.orders_open:
            serve_orders(run)
    if clock.cleared or run.options[0].compliance:
        settle(run)


@inlined
def settle(run: State) -> None:
    """Once jobs are assigned, send the vehicles that are left without one to their sites."""
    clock = run.clock[0]
    if clock.reshuffle != 0 and run.options[0].compliance:
        for k in range(len(run.kinds)):
            if has(clock.reshuffle, k) and run.kinds[k].relocation == COMPLIANCE:
                comply(run, k)
    clock.reshuffle, clock.cleared = 0, False
    for i in range(clock.woken):
        v = run.woken[i] - FIRST_VEHICLE
        if 0 <= v < len(run.vehicles):
            vehicle = run.vehicles[v]
            if vehicle.activity == RETURNING and vehicle.to == NONE:
                head_for_post(run, v)


@inlined
def _advance_vehicle(run: State, v: int) -> None:
    """A vehicle's activity has come to its end."""
    vehicle = run.vehicles[v]
    activity = vehicle.activity
    if vehicle.call_off >= 0 and (activity == TO_SCENE or vehicle.call_off < 1):
        activity = ON_SCENE  # it stands down, as if its work there were done
    elif vehicle.to != NONE:
        end_trip(vehicle)
    if activity == TO_SCENE:
        reach_scene(run, v)
    elif activity == ON_SCENE:
        leave_scene(run, v)
    elif has(BETWEEN_JOBS, activity):
        reach_post(run, v)
    elif activity == TO_HOSPITAL:
        reach_destination(run, v)
    elif activity == HANDOVER:
        end_handover(run, v)
    elif activity == TURNOUT:
        drive_out(run, v)
    elif activity == TO_MEETING:
        reach_meeting(run, v)
    elif activity == TRANSFER:
        end_transfer(run, v)
    else:
        advance_truck(run, v)


@inlined
def take_private_steps(run: State, v: int) -> None:
    """Take the next steps of a job while they neither affect others nor depend on them."""
    vehicle, epoch = run.vehicles[v], run.clock[0].epoch
    if not has(MAY_RUN_AHEAD, vehicle.activity) or vehicle.call_off >= 0:
        return
    job = run.jobs[vehicle.job]
    if not vehicle.carrier and not run.classes[job.category].divertible:
        if _skips_ahead(run, v, TURNOUT):
            drive_out(run, v)
        if _skips_ahead(run, v, TO_SCENE):
            end_trip(vehicle)
            reach_scene(run, v)
    knows_destination = vehicle.destination != NONE and vehicle.chosen_in == epoch
    if (
        job.transport
        and job.end - job.lead == 1
        and knows_destination
        and _skips_ahead(run, v, ON_SCENE)
    ):
        leave_scene(run, v)
    no_queue = vehicle.activity == TO_HOSPITAL and run.free_bays[vehicle.destination] == math.inf
    if (
        no_queue
        and not run.hospital_states[epoch, vehicle.destination].closed
        and _skips_ahead(run, v, TO_HOSPITAL)
    ):
        end_trip(vehicle)
        reach_destination(run, v)


@inlined
def _skips_ahead(run: State, v: int, activity: int) -> bool:
    """Move the clock to the end of this activity, if the vehicle is at it and conditions last."""
    due = run.due[FIRST_VEHICLE + v]
    if run.vehicles[v].activity != activity or due >= run.due[CONDITIONS]:
        return False
    run.clock[0].now = due
    return True


@inlined
def _next_call(run: State, actor: int) -> None:
    clock = run.clock[0]
    take_call(run, run.by_readiness[clock.next_call])
    clock.next_call += 1
    if clock.next_call < len(run.jobs):
        wake(run, actor, run.jobs[run.by_readiness[clock.next_call]].ready)


@rule
def _next_hand_off(run: State, actor: int) -> None:
    clock = run.clock[0]
    hand_off(run, run.by_readiness[clock.next_help])
    clock.next_help += 1
    if clock.next_help < len(run.jobs):
        ready = run.jobs[run.by_readiness[clock.next_help]].ready
        wake(run, actor, ready + run.options[0].help_after)


@rule
def _next_epoch(run: State) -> None:
    """The weather, the light, the traffic or the state of roads and hospitals changes."""
    clock = run.clock[0]
    clock.epoch += 1
    epoch = run.epochs[clock.epoch]
    if epoch.layer != clock.layer:
        clock.layer = epoch.layer
        rewind(run)
        j = next_waiting(run, -1, -1)
        while j != NONE:
            assess(run, j)
            j = next_waiting(run, -1, -1)
    if epoch.eases:
        clock.recheck = True
        clock.circumstances += 1
        for hospital in range(len(run.free_bays) if clock.at_hospitals else 0):
            let_in(run, hospital)
    if clock.epoch + 1 < len(run.epochs) and still_matters(run):
        wake(run, CONDITIONS, run.epochs[clock.epoch + 1].start)


@rule
def _next_duty(run: State) -> None:
    """Duty and rests begin or end, and sites are lost or regained. A job is finished first."""
    clock, first, sites_changed = run.clock[0], run.clock[0].next_duty, False
    due = clock.roster_due  # years into a run, rounding it again may have moved `now` a tick
    while clock.next_duty < len(run.roster) and run.roster[clock.next_duty].time == due:
        duty = run.roster[clock.next_duty]
        if duty.vehicle == NONE:
            run.lost[duty.site], sites_changed, clock.reshuffle = duty.starts, True, -1
        elif duty.rest:
            run.vehicles[duty.vehicle].rests_due += 1
            begin_rests(run, duty.vehicle)
        else:
            change_duty(run, duty.vehicle, duty.starts)
        clock.next_duty += 1
    for i in range(first, clock.next_duty):
        if run.roster[i].vehicle != NONE and not run.roster[i].rest:
            _review_post(run, run.roster[i].vehicle)
    for v in range(len(run.vehicles) if sites_changed else 0):
        _review_post(run, v)
    if clock.rest_ends <= due:
        end_rests(run, due)
    clock.recheck |= clock.next_duty > first
    schedule_roster(run)


@rule
def _review_post(run: State, v: int) -> None:
    vehicle = run.vehicles[v]
    if has(1 << IDLE | 1 << RETURNING, vehicle.activity) and must_go_back(run, vehicle):
        move_to(run, v, vehicle.site)
    elif vehicle.activity == IDLE:
        park(run, v)


@rule
def _next_stage(run: State) -> None:
    """A relief stage begins: its stock arrives and its orders are released."""
    clock = run.clock[0]
    for site in range(len(run.stock)):
        run.stock[site] += run.supplies[clock.next_stage, site]
    clock.next_stage += 1
    clock.recheck, clock.orders_open = True, True
    if clock.next_stage < len(run.stage_start):
        wake(run, SUPPLIES, run.stage_start[clock.next_stage])


@rule
def close(run: State) -> None:
    """Nobody is due any more. Jobs that still wait were never going to get a vehicle."""
    clock = run.clock[0]
    for v in range(len(run.vehicles)):
        book_time(run, run.vehicles[v], max(clock.now, clock.horizon))
    for j in range(len(run.jobs) if clock.unfinished > 0 else 0):
        progress = run.progress[j]
        if progress.status != ENDED:
            end_job(run, j, NO_HOSPITAL if progress.arrived < math.inf else UNSERVED)
            progress.abandoned = True
