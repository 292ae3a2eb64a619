"""What happens to a call: it is assigned, waits, is handed off, or cannot be served."""

from sim.codes import NONE, OUTSIDE, TRANSSHIPMENT, UNSERVED
from sim.compiled.native import inlined, rule
from sim.compiled.rules.agenda import begin, begin_trip, on_tick, set_busy
from sim.compiled.rules.candidates import DIVERTIBLE, FREE, WHOLE_PLAN, kinds_with_more_than
from sim.compiled.rules.missions import choose_mission
from sim.compiled.rules.queues import end_job, enqueue, next_waiting, refuse, rewind, set_status
from sim.compiled.rules.rests import move_crew
from sim.compiled.rules.travel import break_off_trip, scene_slowness, set_scatter, start_trip
from sim.compiled.state import (
    ASSIGNED,
    IDLE,
    IN_QUEUE,
    RIDING,
    TO_MEETING,
    TO_SCENE,
    TURNOUT,
    UNCALLED,
    State,
)


@inlined
def take_call(run: State, j: int) -> None:
    """A job is ready to be assigned."""
    if run.progress[j].status != UNCALLED:
        return  # it already rides with another casualty
    while j != NONE:
        j = _place_job(run, j, DIVERTIBLE if run.classes[run.jobs[j].category].diverts else FREE)


@inlined
def _place_job(run: State, j: int, view: int) -> int:
    """Assign or queue a job. Returns the job that it took a vehicle from, if any."""
    run.progress[j].relaxed = False
    if not choose_mission(run, j, view):
        reachable = assess(run, j)
        if not (run.progress[j].relaxed and choose_mission(run, j, view)):
            _hold(run, j, reachable)
            return NONE
    displaced = run.vehicles[run.mission[0].first].job
    assign(run, j)
    return displaced


@rule
def assess(run: State, j: int) -> bool:
    """Whether any vehicle of the plan can ever reach a job.

    If none could take its patient to a hospital, the job is `relaxed`: reaching it is enough.
    """
    progress, clock = run.progress[j], run.clock[0]
    progress.relaxed = False
    if choose_mission(run, j, WHOLE_PLAN):
        return True
    progress.relaxed = True
    layer, clock.layer = clock.layer, 0  # a road that is closed now may open again
    reachable = choose_mission(run, j, WHOLE_PLAN)
    clock.layer = layer
    return reachable


@rule
def _hold(run: State, j: int, reachable: bool) -> None:
    job, options = run.jobs[j], run.options[0]
    handed_off = run.classes[job.category].handed_off
    if handed_off and run.clock[0].now > on_tick(job.ready + options.help_after):
        end_job(run, j, OUTSIDE)  # it lost its vehicle after its time was up
    elif reachable or handed_off:
        enqueue(run, j)
    else:
        end_job(run, j, UNSERVED)


@rule
def hand_off(run: State, j: int) -> None:
    """A job's time is up: if it still waits, another service takes it."""
    progress = run.progress[j]
    waits = progress.status == IN_QUEUE and not progress.onward
    if waits and run.classes[run.jobs[j].category].handed_off:
        end_job(run, j, OUTSIDE)


@rule
def serve_queue(run: State) -> None:
    """Assign waiting jobs, by priority and then first come, for as long as vehicles are free."""
    rewind(run)
    changed, refused, urgent_kinds, other_kinds = True, False, 0, 0
    while run.clock[0].waiting > 0:
        if changed:
            untried = _untried_kinds(run) if refused else -1
            urgent_kinds = other_kinds = kinds_with_more_than(run, False) & untried
            if run.options[0].reserves:
                other_kinds = kinds_with_more_than(run, True) & untried
            if run.options[0].interrupts and run.clock[0].resting > 0:
                urgent_kinds = untried
        j = next_waiting(run, urgent_kinds, other_kinds)
        if j == NONE:
            break
        if choose_mission(run, j, FREE):
            assign(run, j)
            changed = True
        else:
            refuse(run, j)
            changed, refused = not refused, True
    for v in range(len(run.vehicles) if refused else 0):
        run.vehicles[v].tried = run.clock[0].circumstances


@rule
def _untried_kinds(run: State) -> int:
    """The types with a free vehicle that has not yet refused every waiting job, as it stands."""
    kinds = 0
    for v in range(len(run.vehicles)):
        vehicle = run.vehicles[v]
        tried = vehicle.activity == IDLE and vehicle.tried == run.clock[0].circumstances
        kinds |= int(not (tried or vehicle.busy or vehicle.off > 0)) << int(vehicle.kind)
    return kinds


@rule
def assign(run: State, j: int) -> None:
    """Commit the vehicles of the mission just chosen."""
    mission, progress = run.mission[0], run.progress[j]
    set_status(run, j, ASSIGNED)
    if progress.onward:
        call_carrier(run, j, mission.first)
        return
    progress.vehicle, progress.mode, progress.meeting = mission.first, mission.mode, mission.meeting
    _send(run, mission.first, j, run.jobs[j].place, False)
    run.vehicles[mission.first].destination = mission.destination
    seats = run.kinds[run.vehicles[mission.first].kind].patients
    if mission.second != NONE:
        call_carrier(run, j, mission.second)
        aboard = run.kinds[run.vehicles[mission.second].kind].patients
        seats = min(seats, aboard) if mission.mode == TRANSSHIPMENT else aboard
    if run.jobs[j].end > j + 1 and run.jobs[j].transport:
        _take_riders(run, j, seats - 1)


@rule
def _take_riders(run: State, j: int, seats: int) -> None:
    """Further casualties of the same incident share the vehicle."""
    for k in range(j + 1, run.jobs[j].end):
        rider = run.progress[k]
        unassigned = rider.status == UNCALLED or (rider.status == IN_QUEUE and not rider.onward)
        if seats > 0 and unassigned and run.jobs[k].transport:
            set_status(run, k, RIDING)
            rider.rides_with = j
            seats -= 1


@rule
def call_carrier(run: State, j: int, v: int) -> None:
    """Send the vehicle that takes the patient over at the job's meeting point."""
    progress = run.progress[j]
    progress.carrier = v
    _send(run, v, j, progress.meeting, True)
    if not progress.landed:
        run.vehicles[v].partner, run.vehicles[progress.vehicle].partner = progress.vehicle, v


@inlined
def _send(run: State, v: int, j: int, goal: int, carrier: bool) -> None:
    vehicle, clock = run.vehicles[v], run.clock[0]
    break_off_trip(run, vehicle)
    set_busy(run, vehicle, True)
    vehicle.job, vehicle.goal, vehicle.carrier = j, goal, carrier
    vehicle.destination, vehicle.chosen_in = NONE, clock.epoch
    vehicle.layer, vehicle.table = clock.layer, run.layers[clock.layer, vehicle.kind]
    vehicle.call_off = run.stand_down[j] if len(run.stand_down) and not carrier else NONE
    set_scatter(run, vehicle, run.jobs[j].scatter)
    move_crew(run, v, True)
    turnout = 0.0
    if vehicle.activity == IDLE:
        turnout = run.turnout[j, vehicle.kind] * run.turnout_factor[vehicle.post]
        vehicle.sent_at, vehicle.leaves = clock.now, clock.now + turnout
    if 0 <= vehicle.call_off < 1:
        _turn_out_in_vain(run, v, turnout)
    elif turnout > 0 or vehicle.activity == TURNOUT:  # a crew that is turning out carries on
        begin(run, v, TURNOUT, vehicle.leaves)
    else:
        drive_out(run, v)


@rule
def _turn_out_in_vain(run: State, v: int, turnout: float) -> None:
    """The job will be called off before the vehicle leaves. One that is out stops at once."""
    vehicle, now = run.vehicles[v], run.clock[0].now
    if vehicle.activity == TURNOUT:
        turnout = on_tick(vehicle.leaves) - now
    at_site = vehicle.activity == IDLE or vehicle.activity == TURNOUT
    begin(run, v, TURNOUT if at_site else TO_SCENE, now + vehicle.call_off * turnout)


@rule
def drive_out(run: State, v: int) -> None:
    """Leave for the scene or the meeting point."""
    vehicle, now = run.vehicles[v], run.clock[0].now
    slowness = 1.0 if vehicle.carrier else scene_slowness(run, run.jobs[vehicle.job], vehicle.kind)
    ends = start_trip(run, vehicle, vehicle.goal, now, slowness)
    if vehicle.call_off >= 1:
        ends = on_tick(now + (vehicle.call_off - 1) * (ends - now))
    begin_trip(run, v, TO_MEETING if vehicle.carrier else TO_SCENE, ends)
