"""How far it is, how long that takes, and where a moving vehicle is."""

import math

from sim.codes import EXACT, NONE
from sim.compiled.handle import prefetch
from sim.compiled.native import inlined, rule
from sim.compiled.rules.agenda import is_measured, on_tick
from sim.compiled.state import DIRECT, GRAPH, LAND, MATRIX, Record, State

# Waypoints are numbered by area, so a route stays a while within a block of them.
_BLOCK = 128
CACHE_LINE = 8  # costs
_AT_WAYPOINT = 1e-7  # a vehicle that is no further past one has not left it


@rule
def _geodesic(run: State, start: Record, end: Record) -> float:
    chord = math.sqrt((start.x - end.x) ** 2 + (start.y - end.y) ** 2 + (start.z - end.z) ** 2)
    diameter = 2 * run.options[0].radius
    if diameter == 0:
        return chord
    s = (chord / diameter) ** 2
    if s < 1e-3:  # up to 400 km, the series is as exact as the arcsine, and much quicker
        return chord * (1 + s * (1 / 6 + s * (3 / 40 + s * (5 / 112 + s * 35 / 1152))))
    return diameter * math.asin(min(chord / diameter, 1.0))


@inlined
def leg(run: State, table: int, a: int, b: int) -> float:
    """The cost between two places, in the network's minutes or km; infinite without a route."""
    start, end = run.joins[table, a], run.joins[table, b]
    if start.column < 0 or end.column < 0:
        return math.inf
    if run.tables[table].style == DIRECT:
        return run.tables[table].detour * _geodesic(run, run.places[a], run.places[b])
    if start.spot == end.spot and start.spot != NONE:
        return 0.0
    if end.inbound >= 0:
        return start.access + run.costs[end.inbound + a] + end.access
    onward = run.costs[end.column + start.row]
    between = start.lead + onward
    if start.lead > 0 and end.landmark != NONE and between < math.inf:
        # The way to the landmark starts out much the same, and its exact cost is known.
        mark = run.joins[table, end.landmark]
        correction = run.costs[mark.inbound + a] - run.costs[mark.column + start.row]
        between = max(onward + correction, abs(onward - start.lead))
    return start.access + between + end.access


@inlined
def gets_back(run: State, vehicle: Record, table: int, place: int, fuel: float) -> bool:
    """Whether a vehicle can return from a place that it has reached with this much fuel left."""
    if fuel == math.inf and run.tables[table].complete:
        return True
    return leg(run, table, place, vehicle.post) < fuel


@inlined
def _turns_round(run: State, vehicle: Record, column: int) -> bool:
    if vehicle.back_row == NONE:
        return False
    back = vehicle.back_lead + run.costs[column + vehicle.back_row]
    return back < vehicle.lead + run.costs[column + vehicle.row] - EXACT


@inlined
def cost_from(run: State, vehicle: Record, table: int, b: int) -> float:
    """The cost to a place from where a vehicle was last located."""
    if vehicle.place != NONE:
        return leg(run, table, vehicle.place, b)
    return _cost_under_way(run, vehicle, table, b)


@inlined
def _cost_under_way(run: State, vehicle: Record, table: int, b: int) -> float:
    end = run.joins[table, b]
    if end.column < 0:
        return math.inf
    if run.tables[table].style == DIRECT:
        return run.tables[table].detour * _geodesic(run, vehicle, run.places[b])
    if _turns_round(run, vehicle, end.column):
        return vehicle.back_lead + run.costs[end.column + vehicle.back_row] + end.access
    return vehicle.lead + run.costs[end.column + vehicle.row] + end.access


@inlined
def minutes(run: State, kind: int, cost: float) -> float:
    """How long a trip takes if it starts now."""
    return minutes_in(run, run.clock[0].epoch, kind, cost)


@inlined
def minutes_in(run: State, epoch: int, kind: int, cost: float) -> float:
    """How long a trip takes if it starts in a given epoch."""
    cruise = cost * run.conditions[epoch, kind].pace
    lost = run.kinds[kind].acceleration
    return 2 * math.sqrt(cruise * lost) if cruise < lost else cruise + lost


@inlined
def cost_within(run: State, kind: int, time: float) -> float:
    """The longest trip that takes no more than this time if it starts now."""
    lost = run.kinds[kind].acceleration
    cruise = time * time / (4 * lost) if 0 < time < 2 * lost else time - lost
    return cruise / run.conditions[run.clock[0].epoch, kind].pace


@inlined
def scene_slowness(run: State, job: Record, kind: int) -> float:
    """The factor on a vehicle type's cruising time on its way to a job's scene."""
    if not run.options[0].speeds or run.kinds[kind].medium != LAND:
        return 1.0
    return run.classes[job.category].slowness * run.places[job.place].slowness


@inlined
def laden_slowness(run: State, category: int, kind: int) -> float:
    """The same while it carries a patient of this class."""
    return run.classes[category].laden_slowness if run.kinds[kind].medium == LAND else 1.0


@inlined
def set_scatter(run: State, vehicle: Record, draw: float) -> None:
    """The scatter of a vehicle's next trips. Without a spread, one factor serves them all."""
    kind = run.kinds[vehicle.kind]
    vehicle.scatter = draw if kind.spread > 0 else 0.0
    vehicle.stretch = math.exp(kind.sigma * draw) if kind.spread == 0 and draw != 0 else 1.0


@rule
def _spread(kind: Record, time: float, draw: float) -> float:
    share = kind.spread / max(time, kind.spread)
    return math.exp(math.sqrt(kind.sigma**2 + share**2) * draw)


@inlined
def start_trip(run: State, vehicle: Record, to: int, depart: float, slowness: float) -> float:
    """Set off from where the vehicle was last located. Returns the time of arrival."""
    length = cost_from(run, vehicle, vehicle.table, to)
    if vehicle.place != NONE:
        vehicle.origin = run.joins[vehicle.table, vehicle.place].row
    elif _turns_round(run, vehicle, run.joins[vehicle.table, to].column):
        vehicle.origin = vehicle.back_row
    else:
        vehicle.origin = vehicle.row
    if run.tables[vehicle.table].style == DIRECT:
        if vehicle.place != NONE:
            start = run.places[vehicle.place]
            vehicle.x, vehicle.y, vehicle.z = start.x, start.y, start.z
        vehicle.from_x, vehicle.from_y, vehicle.from_z = vehicle.x, vehicle.y, vehicle.z
    vehicle.cursor, vehicle.behind = vehicle.origin, NONE
    vehicle.to, vehicle.length, vehicle.depart = to, length, depart
    time = minutes(run, vehicle.kind, length * slowness) * vehicle.stretch
    if vehicle.scatter != 0:
        time *= _spread(run.kinds[vehicle.kind], time, vehicle.scatter)
    vehicle.arrive, vehicle.measured = on_tick(depart + time), is_measured(run)
    vehicle.used += length
    vehicle.driven += length if vehicle.measured else 0.0
    return vehicle.arrive


@inlined
def end_trip(vehicle: Record) -> None:
    """The vehicle has arrived."""
    vehicle.place, vehicle.to = vehicle.to, NONE


@inlined
def _share_done(run: State, vehicle: Record) -> float:
    now = run.clock[0].now
    if now <= vehicle.depart:
        return 0.0
    return (now - vehicle.depart) / (vehicle.arrive - vehicle.depart)


@inlined
def least_cost_from(run: State, vehicle: Record, table: int, end: Record) -> float:
    """A bound on the cost to a place, which saves following the routes of far-off vehicles."""
    if not run.tables[table].exact or vehicle.to == NONE or vehicle.table != table:
        return 0.0
    covered = vehicle.length * _share_done(run, vehicle)
    return max(run.costs[end.column + vehicle.origin] - covered, 0.0) if covered > 0 else 0.0


@inlined
def fuel_used(run: State, vehicle: Record) -> float:
    """The distance covered since the last refuelling, up to now."""
    if vehicle.to == NONE:
        return vehicle.used
    return vehicle.used - vehicle.length * (1 - _share_done(run, vehicle))


@inlined
def break_off_trip(run: State, vehicle: Record) -> None:
    """Stop where the vehicle is now."""
    if vehicle.to != NONE:
        locate(run, vehicle)
        undone = vehicle.length * (1 - _share_done(run, vehicle))
        vehicle.used, vehicle.to = vehicle.used - undone, NONE
        vehicle.driven -= undone if vehicle.measured else 0.0


@inlined
def locate(run: State, vehicle: Record) -> None:
    """Bring a moving vehicle's position up to now."""
    if vehicle.to != NONE and vehicle.located != run.clock[0].now:
        vehicle.located = run.clock[0].now
        _follow_trip(run, vehicle)


@inlined
def _follow_trip(run: State, vehicle: Record) -> None:
    share = _share_done(run, vehicle)
    if share == 0:
        return
    vehicle.place, vehicle.back_row = NONE, NONE
    style = run.tables[vehicle.table].style
    if style == GRAPH:
        _locate_on_route(run, vehicle, share)
    elif style == MATRIX:
        _locate_in_zone(run, vehicle, share)
    else:
        _locate_on_geodesic(run, vehicle, share)


@inlined
def _next_link(run: State, waypoint: int, column: int, here: float) -> int:
    """The link by which a destination is nearest, of those that lead nearer to it."""
    chosen, left = NONE, math.inf
    for i in range(run.link_start[waypoint], run.link_start[waypoint + 1]):
        there = run.costs[column + run.link_to[i]]
        # Mostly only one leads nearer, and the links' costs need not be read.
        if there < here and (
            chosen == NONE or there + run.links[i].cost < left + run.links[chosen].cost - EXACT
        ):
            chosen, left = i, there
    return chosen


@inlined
def _search_route(run: State, vehicle: Record, end: Record, left: float) -> tuple[int, float, int]:
    """Follow the table to the first waypoint still ahead: it, its cost, and the link to it."""
    first, at = run.tables[vehicle.table].first_waypoint, vehicle.cursor
    here, link, block = run.costs[end.column + at], NONE, NONE
    while here > left:
        if at & -_BLOCK != block:
            block = at & -_BLOCK
            for row in range(block, block + _BLOCK, CACHE_LINE):
                prefetch(run.costs, end.column + row)
        link = _next_link(run, first + at, end.column, here)
        if link == NONE:
            break
        vehicle.behind, at = at, run.link_to[link]
        here = run.costs[end.column + at]
    return at, here, link


@inlined
def _recall_route(run: State, vehicle: Record, end: Record, left: float) -> tuple[int, float, int]:
    """The same on the way to a site, whose routes were worked out ahead."""
    at, link = vehicle.cursor, NONE
    while run.routes[end.routes + at].far_cost > left:
        at = run.routes[end.routes + at].far
    while run.routes[end.routes + at].cost > left:
        link = run.routes[end.routes + at].link
        if link == NONE:
            break
        vehicle.behind, at = at, run.routes[end.routes + at].near
    return at, run.routes[end.routes + at].cost, link


@rule
def _locate_on_route(run: State, vehicle: Record, share: float) -> None:
    """Place a vehicle between the last waypoint that it has passed and the next."""
    end = run.joins[vehicle.table, vehicle.to]
    left = vehicle.length * (1 - share) - end.access
    if end.routes == NONE:
        at, here, link = _search_route(run, vehicle, end, left + _AT_WAYPOINT)
    else:
        at, here, link = _recall_route(run, vehicle, end, left + _AT_WAYPOINT)
    if here > left + _AT_WAYPOINT:  # past the last waypoint, on the access leg
        vehicle.behind = NONE
    elif link != NONE:
        vehicle.link_cost, vehicle.link_back = run.links[link].cost, run.links[link].back
    vehicle.cursor, vehicle.row, vehicle.lead = at, at, abs(left - here)
    if vehicle.behind != NONE and vehicle.link_back < math.inf:
        vehicle.back_row = vehicle.behind
        vehicle.back_lead = max(1 - vehicle.lead / vehicle.link_cost, 0.0) * vehicle.link_back


@inlined
def _locate_in_zone(run: State, vehicle: Record, share: float) -> None:
    """The zone nearest to the point at this share of the straight line."""
    first, last = run.tables[vehicle.table].first_waypoint, run.joins[vehicle.table, vehicle.to].row
    start, end = run.waypoints[first + vehicle.origin], run.waypoints[first + last]
    x, y = start.x + share * (end.x - start.x), start.y + share * (end.y - start.y)
    vehicle.lead = 0.0
    if math.isnan(x):  # without coordinates, only the two ends are known
        vehicle.row = vehicle.origin if share <= 0.5 + EXACT else last
        return
    table = run.tables[vehicle.table]
    cell = int((x - table.west) * table.cells_per_km) * table.grid_side + int(
        (y - table.south) * table.cells_per_km
    )
    at = run.zone_grid[table.first_cell + cell]
    if at < 0:  # the cell lies in more than one zone
        at = _nearest_zone(run, table, -1 - at, x, y)
    home = run.joins[vehicle.table, vehicle.post]
    way_back = table.complete or run.costs[home.column + at] < math.inf
    vehicle.row = at if way_back else vehicle.origin


@inlined
def _squared_gap(waypoint: Record, x: float, y: float) -> float:
    return (waypoint.x - x) ** 2 + (waypoint.y - y) ** 2


@rule
def _nearest_zone(run: State, table: Record, nearest: int, x: float, y: float) -> int:
    """Step from zone to neighbouring zone for as long as that gets nearer to the point."""
    first, at, runner_up = table.first_waypoint, NONE, math.inf
    least = _squared_gap(run.waypoints[first + nearest], x, y)
    while nearest != at:
        at, runner_up = nearest, math.inf
        for i in range(run.link_start[first + at], run.link_start[first + at + 1]):
            zone = run.link_to[i]
            gap = _squared_gap(run.waypoints[first + zone], x, y)
            nearest += (gap < least) * (zone - nearest)  # a branch would be a coin toss
            least, runner_up = min(gap, least), min(gap, runner_up)
    if runner_up > least + EXACT * (2 + least):  # no tie, as is nearly always plain without a root
        return at
    tie = (math.sqrt(least) + EXACT) ** 2
    for zone in range(at):
        if _squared_gap(run.waypoints[first + zone], x, y) <= tie:
            return zone
    return at


@rule
def _locate_on_geodesic(run: State, vehicle: Record, share: float) -> None:
    end = run.places[vehicle.to]
    a, b = 1 - share, share
    radius = run.options[0].radius
    if radius > 0 and vehicle.length > 0:
        angle = vehicle.length / run.tables[vehicle.table].detour / radius
        a, b = math.sin(a * angle) / math.sin(angle), math.sin(b * angle) / math.sin(angle)
    vehicle.x = a * vehicle.from_x + b * end.x
    vehicle.y = a * vehicle.from_y + b * end.y
    vehicle.z = a * vehicle.from_z + b * end.z
