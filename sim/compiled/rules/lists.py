"""Lists of a large fleet's free vehicles: those that stand at each site, and those that move."""

from sim.codes import NONE
from sim.compiled.native import inlined, rule
from sim.compiled.state import DIRECT, IDLE, MOVING, RETURNING, Record, State

_ROUNDING = 1e-4  # km


@inlined
def is_ready(vehicle: Record) -> bool:
    """Whether a vehicle is free, whatever the weather."""
    return not vehicle.busy and vehicle.off | vehicle.held == 0


@inlined
def relist(run: State, v: int) -> None:
    """Call this whenever a vehicle's activity, or whether it is free, has changed."""
    vehicle = run.vehicles[v]
    if run.options[0].listed and (vehicle.listed_at != NONE or not vehicle.busy):
        _relist(run, v)


@rule
def _relist(run: State, v: int) -> None:
    vehicle = run.vehicles[v]
    moves = vehicle.activity == RETURNING and is_ready(vehicle)
    if vehicle.listed_at >= 0:
        _leave_site(run, v)
    elif vehicle.listed_at == MOVING and not moves:
        _leave_movers(run, vehicle)
    if moves:
        _join_movers(run, v)
    elif vehicle.activity == IDLE and is_ready(vehicle):
        _join_site(run, v)
    else:
        vehicle.listed_at = NONE


@inlined
def _join_site(run: State, v: int) -> None:
    """A site's vehicles are linked in the plan's order, so the first of them wins a tie."""
    vehicle = run.vehicles[v]
    before, after = NONE, run.first_idle[vehicle.kind, vehicle.post]
    while NONE < after < v:
        before, after = after, run.next_idle[after]
    run.next_idle[v], vehicle.listed_at = after, vehicle.post
    if before == NONE:
        run.first_idle[vehicle.kind, vehicle.post] = v
    else:
        run.next_idle[before] = v


@inlined
def _leave_site(run: State, v: int) -> None:
    vehicle = run.vehicles[v]
    before = run.first_idle[vehicle.kind, vehicle.listed_at]
    if before == v:
        run.first_idle[vehicle.kind, vehicle.listed_at] = run.next_idle[v]
        return
    while run.next_idle[before] != v:
        before = run.next_idle[before]
    run.next_idle[before] = run.next_idle[v]


@inlined
def _leave_movers(run: State, vehicle: Record) -> None:
    """The type's last mover takes its place."""
    run.movers_end[vehicle.kind] -= 1
    last, gap = run.movers_end[vehicle.kind], vehicle.mover
    run.movers[gap] = run.movers[last]
    run.vehicles[run.movers[gap]].mover = gap
    for row in range(len(run.tracks)):
        run.tracks[row, gap] = run.tracks[row, last]


@inlined
def _join_movers(run: State, v: int) -> None:
    vehicle = run.vehicles[v]
    if vehicle.listed_at != MOVING:
        vehicle.listed_at, vehicle.mover = MOVING, run.movers_end[vehicle.kind]
        run.movers[vehicle.mover] = v
        run.movers_end[vehicle.kind] += 1
    if run.tables[vehicle.table].style != DIRECT:
        return
    if vehicle.to != NONE:
        _set_track(run, vehicle)
    elif vehicle.place != NONE:
        _set_position(run, vehicle.mover, run.places[vehicle.place])
    else:
        _set_position(run, vehicle.mover, vehicle)


@inlined
def _set_position(run: State, i: int, point: Record) -> None:
    run.tracks[0, i], run.tracks[1, i], run.tracks[2, i] = point.x, point.y, point.z
    run.tracks[3, i], run.tracks[4, i], run.tracks[5, i] = 0.0, 0.0, 0.0


@inlined
def _set_track(run: State, vehicle: Record) -> None:
    """The trip as even motion along its chord. `clock.slack` is how far the truth may be off."""
    end, i, clock = run.places[vehicle.to], vehicle.mover, run.clock[0]
    rate = 1 / (vehicle.arrive - vehicle.depart) if vehicle.arrive > vehicle.depart else 0.0
    starts = vehicle.from_x, vehicle.from_y, vehicle.from_z
    for axis, goal in enumerate((end.x, end.y, end.z)):
        velocity = (goal - starts[axis]) * rate
        run.tracks[axis, i] = starts[axis] - velocity * vehicle.depart
        run.tracks[3 + axis, i] = velocity
    arc, radius = vehicle.length / run.tables[vehicle.table].detour, run.options[0].radius
    clock.slack = max(clock.slack, _ROUNDING + (arc * arc / (4 * radius) if radius else 0.0))
