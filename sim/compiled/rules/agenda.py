"""When each actor acts next, and the account of each vehicle's time."""

import math

import numpy as np

from sim.codes import NONE, TICKS
from sim.compiled.native import inlined
from sim.compiled.rules.lists import relist
from sim.compiled.state import FIRST_VEHICLE, IDLE, RESTING, Record, State


@inlined
def on_tick(time: float) -> float:
    """A time rounded to the clock's step."""
    return np.floor(time * TICKS + 0.5) / TICKS


@inlined
def _set_due(run: State, actor: int, tick: float) -> None:
    """The engine learns of an actor's next step through `run.woken`."""
    clock = run.clock[0]
    run.due[actor] = tick
    if run.woken_in[actor] != clock.steps:
        run.woken_in[actor], run.woken[clock.woken] = clock.steps, actor
        clock.woken += 1


@inlined
def wake(run: State, actor: int, time: float) -> None:
    """Set an actor's next step."""
    _set_due(run, actor, on_tick(time))


@inlined
def begin(run: State, v: int, activity: int, until: float) -> None:
    """Start a vehicle's next activity."""
    begin_trip(run, v, activity, on_tick(until))


@inlined
def begin_trip(run: State, v: int, activity: int, arrival: float) -> None:
    """The same for a trip, whose arrival is rounded already. Each rounding is a slow division."""
    standing = run.standing[run.vehicles[v].slot]
    run.vehicles[v].activity, standing.activity, standing.lead = activity, 1 << activity, math.inf
    _set_due(run, FIRST_VEHICLE + v, arrival)
    relist(run, v)


@inlined
def park(run: State, v: int) -> None:
    """Stand idle at the post. Also called when an idle vehicle goes on or off duty."""
    vehicle = run.vehicles[v]
    begin(run, v, IDLE, math.inf)
    vehicle.tried = NONE
    if vehicle.off | vehicle.held == 0:
        standing, post = run.standing[vehicle.slot], run.joins[vehicle.table, vehicle.post]
        standing.lead, standing.row = post.access, post.row


@inlined
def book_time(run: State, vehicle: Record, now: float) -> None:
    """Book the measured time since the last booking, before `busy` or `off` changes."""
    span = max(min(now, run.clock[0].horizon) - max(vehicle.since, 0.0), 0.0)
    vehicle.since = now
    if vehicle.busy:
        vehicle.busy_time += span
    if vehicle.off > 0:
        if vehicle.busy:
            vehicle.overtime += span
        else:
            vehicle.off_time += span


@inlined
def set_busy(run: State, vehicle: Record, busy: bool) -> None:
    """A vehicle is busy while it cannot take a call because of its work."""
    clock = run.clock[0]
    book_time(run, vehicle, clock.now)
    run.ready[vehicle.kind] += (vehicle.off | vehicle.held == 0) * (int(vehicle.busy) - int(busy))
    vehicle.busy = busy
    clock.reshuffle |= 1 << int(vehicle.kind)
    if not busy:
        clock.recheck = True


@inlined
def change_duty(run: State, v: int, off: bool) -> None:
    """The vehicle goes off duty, or comes back on."""
    vehicle = run.vehicles[v]
    book_time(run, vehicle, run.clock[0].now)
    if not (vehicle.busy or vehicle.held):
        run.ready[vehicle.kind] += vehicle.off - int(off)
    vehicle.off = int(off)
    run.clock[0].reshuffle |= 1 << int(vehicle.kind)
    relist(run, v)


@inlined
def is_barred(vehicle: Record, interrupts: bool) -> bool:
    """Whether it is off duty or lacks its crew, or rests and the class does not interrupt."""
    return vehicle.off | (vehicle.held & ~(RESTING * interrupts)) != 0


@inlined
def is_free(run: State, vehicle: Record, interrupts: bool) -> bool:
    """Whether a vehicle is without work, and allowed out."""
    grounded = run.conditions[run.clock[0].epoch, vehicle.kind].grounded
    return not (vehicle.busy | is_barred(vehicle, interrupts) | grounded)


@inlined
def is_measured(run: State) -> bool:
    """Whether what happens now counts."""
    return (run.clock[0].now >= 0) & (run.clock[0].now < run.clock[0].horizon)


@inlined
def still_matters(run: State) -> bool:
    """The calendar runs on past the measured time only while there is work left."""
    return run.clock[0].now < run.clock[0].horizon or run.clock[0].unfinished > 0


@inlined
def has(mask: int, bit: int) -> bool:
    """Whether a bit mask holds a vehicle type or mode."""
    return (int(mask) >> int(bit)) & 1 == 1
