"""What holds back a vehicle that is on duty and has no job: a rest, or its crew being out."""

import math

from sim.codes import NONE
from sim.compiled.native import inlined, rule
from sim.compiled.rules.agenda import on_tick, park, still_matters, wake
from sim.compiled.rules.lists import is_ready, relist
from sim.compiled.state import CREW_OUT, IDLE, RESTING, ROSTER, State


@rule
def _hold(run: State, v: int, cause: int, held: bool) -> None:
    vehicle = run.vehicles[v]
    run.ready[vehicle.kind] -= is_ready(vehicle)
    vehicle.held = vehicle.held | cause if held else vehicle.held & ~cause
    run.ready[vehicle.kind] += is_ready(vehicle)
    if vehicle.activity == IDLE:
        park(run, v)
    else:
        relist(run, v)


@rule
def schedule_roster(run: State) -> None:
    """The roster acts next at its next entry, or when a rest ends."""
    clock = run.clock[0]
    entry = run.roster[clock.next_duty].time if clock.next_duty < len(run.roster) else math.inf
    clock.roster_due = min(entry, clock.rest_ends)
    if still_matters(run):
        wake(run, ROSTER, clock.roster_due)


@inlined
def begin_rests(run: State, v: int) -> None:
    """Start the rests that have fallen due, unless the vehicle or its crew is at work."""
    if run.vehicles[v].next_rest < run.vehicles[v].rests_due:
        _begin_rests(run, v)


@rule
def _begin_rests(run: State, v: int) -> None:
    vehicle, clock = run.vehicles[v], run.clock[0]
    if vehicle.job != NONE or vehicle.held & CREW_OUT:
        return
    for i in range(vehicle.next_rest, vehicle.rests_due):
        end = min(on_tick(clock.now + run.rests[i].length), run.rests[i].latest)
        vehicle.rest_ends = max(vehicle.rest_ends, end)
    vehicle.next_rest = vehicle.rests_due
    if vehicle.rest_ends > clock.now and not vehicle.held & RESTING:
        _hold(run, v, RESTING, True)
        clock.resting += 1
        clock.rest_ends = min(clock.rest_ends, vehicle.rest_ends)
        schedule_roster(run)


@rule
def end_rests(run: State, time: float) -> None:
    """Release those whose rests are over by this time."""
    clock = run.clock[0]
    clock.rest_ends = math.inf
    for v in range(len(run.vehicles)):
        vehicle = run.vehicles[v]
        if vehicle.held & RESTING and vehicle.rest_ends <= time:
            _hold(run, v, RESTING, False)
            clock.resting -= 1
            clock.recheck = True
        elif vehicle.held & RESTING:
            clock.rest_ends = min(clock.rest_ends, vehicle.rest_ends)


@inlined
def move_crew(run: State, v: int, out: bool) -> None:
    """A vehicle's crew goes out with it, or is back."""
    if run.vehicles[v].crew != NONE and not run.vehicles[v].held & CREW_OUT:
        _move_crew(run, v, out)


@rule
def _move_crew(run: State, v: int, out: bool) -> None:
    mate = run.vehicles[v].mate
    while mate != v:
        _hold(run, mate, CREW_OUT, out)
        begin_rests(run, mate)
        mate = run.vehicles[mate].mate
