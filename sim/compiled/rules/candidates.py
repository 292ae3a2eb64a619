"""Which vehicles may be sent, and how soon each could be at a place."""

import math

from sim.codes import EXACT, NONE
from sim.compiled.native import inlined, rule
from sim.compiled.rules.agenda import has, is_barred
from sim.compiled.rules.nearby import shortlist_nearby, site_head_start
from sim.compiled.rules.travel import (
    cost_from,
    fuel_used,
    least_cost_from,
    leg,
    locate,
    minutes,
    scene_slowness,
)
from sim.compiled.state import (
    AIR,
    DIRECT,
    HEADING_OUT,
    IDLE,
    RETURNING,
    TURNOUT,
    Record,
    State,
)

# Whom a choice considers: the free vehicles; those and any that may be diverted; or the whole
# plan as if it stood ready at its sites, to tell a call that must wait from one nobody can serve.
FREE, DIVERTIBLE, WHOLE_PLAN = range(3)


@inlined
def kinds_with_more_than(run: State, reserve: bool) -> int:
    """The vehicle types that have one free; with `reserve`, one more than their reserve."""
    kinds = 0
    for k in range(len(run.kinds)):
        enough = run.ready[k] > reserve * run.kinds[k].reserve
        kinds |= int(enough & (not run.conditions[run.clock[0].epoch, k].grounded)) << k
    return kinds


@inlined
def unreserved(run: State, category: Record, view: int) -> int:
    """The types whose free vehicles a class of incidents may take."""
    if view == WHOLE_PLAN or category.urgent or not run.options[0].reserves:
        return -1
    return kinds_with_more_than(run, True)


@inlined
def _can_be_diverted(run: State, vehicle: Record, j: int) -> bool:
    if not has(HEADING_OUT, vehicle.activity):
        return False
    job, priority = run.jobs[vehicle.job], run.classes[run.jobs[j].category].priority
    alone = vehicle.partner == NONE and not vehicle.carrier and job.end - job.lead == 1
    return alone and run.classes[job.category].priority > priority


@inlined
def time_to(run: State, v: int, place: int, view: int, slowness: float) -> float:
    """Minutes until a vehicle could be at a place. Leaves the trip's cost in `outbound`."""
    vehicle, clock = run.vehicles[v], run.clock[0]
    table, delay = run.layers[clock.layer, vehicle.kind], 0.0
    if view == WHOLE_PLAN:
        vehicle.outbound = leg(run, table, vehicle.post, place)
    else:
        locate(run, vehicle)
        vehicle.outbound = cost_from(run, vehicle, table, place)
    if view == WHOLE_PLAN or has(1 << IDLE | 1 << TURNOUT, vehicle.activity):
        delay = run.conditions[clock.epoch, vehicle.kind].turnout * run.turnout_factor[vehicle.post]
        if view != WHOLE_PLAN and vehicle.activity == TURNOUT:
            delay = max(vehicle.sent_at + delay - clock.now, 0.0)
    return delay + minutes(run, vehicle.kind, vehicle.outbound * slowness)


@inlined
def fuel_left(run: State, vehicle: Record) -> float:
    """How far a vehicle may still go. Compare with `<`, which also rules out infinite costs."""
    tank = run.kinds[vehicle.kind].fuel
    return tank if tank == math.inf else tank + EXACT - fuel_used(run, vehicle)


@inlined
def fuel_on_arrival(run: State, vehicle: Record, view: int) -> float:
    """How far it may still go once it has made the trip in `outbound`."""
    full = run.kinds[vehicle.kind].fuel + EXACT
    return (full if view == WHOLE_PLAN else fuel_left(run, vehicle)) - vehicle.outbound


@inlined
def can_stop_at(run: State, kind: Record, place: int, at_sea: bool) -> bool:
    """Aircraft need an airfield, a place to land, or at sea a winch."""
    if kind.medium != AIR:
        return True
    if kind.fixed_wing:
        return run.places[place].airfield
    return kind.winch if at_sea else run.places[place].landing


@rule
def _district(run: State, job: Record) -> int:
    """The district whose sites alone may lead a job, if any of their vehicles responds to it."""
    district = NONE if job.support else run.district[job.place]
    for v in range(len(run.vehicles) if district != NONE else 0):
        vehicle = run.vehicles[v]
        if run.district_sites[district, vehicle.site] and has(job.kinds, vehicle.kind):
            return district
    return NONE


@inlined
def _nearest_parked(run: State, k: int, scene: Record, view: int) -> tuple[int, float, int]:
    """The nearest free vehicle at a site and its cost; and how many others it has shortlisted.

    Much of a small fleet's run goes here, so they are compared without a branch.
    """
    first, least, listed = NONE, math.inf, 0
    concerning = 1 << RETURNING | (view == DIVERTIBLE) * HEADING_OUT
    for i in range(run.kind_start[k], run.kind_start[k + 1]):
        standing, v = run.standing[i], run.fleet[i]
        cost = standing.lead + run.costs[scene.column + standing.row]
        first += (cost < least - EXACT) * (v - first)
        least = min(cost, least)
        run.shortlist[listed] = v
        listed += (standing.activity & concerning) != 0
    return first, least + scene.access, listed


@rule
def _shortlist_heading_out(run: State, k: int, listed: int) -> int:
    for i in range(run.kind_start[k], run.kind_start[k + 1]):
        run.shortlist[listed] = run.fleet[i]
        listed += (run.standing[i].activity & HEADING_OUT) != 0
    return listed


@rule
def _shortlist_all(run: State, k: int, district: int) -> int:
    listed = 0
    for i in range(run.kind_start[k], run.kind_start[k + 1]):
        run.shortlist[listed], vehicle = run.fleet[i], run.vehicles[run.fleet[i]]
        foreign = district != NONE and not run.district_sites[district, vehicle.site]
        listed += not (vehicle.passed_over or foreign)
    return listed


@inlined
def first_to_arrive(
    run: State, j: int, k: int, view: int, spare: bool, fresh: bool
) -> tuple[int, float]:
    """The vehicle of one type that would be on scene first, head starts allowed for, and when.

    Free ones count only if the type has one to `spare`. Unless the search is `fresh`, some are
    marked `passed_over` and left out. Ties go to the plan's earlier row.
    """
    job, clock = run.jobs[j], run.clock[0]
    table, condition = run.layers[clock.layer, k], run.conditions[clock.epoch, k]
    scene, ideal = run.joins[table, job.place], view == WHOLE_PLAN
    if scene.column < 0 or (condition.grounded and not ideal):
        return NONE, math.inf
    options, district = run.options[0], _district(run, job) if len(run.district) else NONE
    interrupts, slowness = run.classes[job.category].interrupts, scene_slowness(run, job, k)
    usual = fresh and spare and not (ideal or district != NONE or (interrupts and clock.resting))
    one_look_up = run.tables[table].style != DIRECT and not 0 <= scene.spot < len(run.by_site)
    first, outbound = NONE, math.inf
    if usual and options.listed:
        listed = shortlist_nearby(run, j, k, table, slowness)
        if view == DIVERTIBLE:
            listed = _shortlist_heading_out(run, k, listed)
    elif usual and one_look_up and not (options.favours or options.turnouts_differ):
        first, outbound, listed = _nearest_parked(run, k, scene, view)
    else:
        listed = _shortlist_all(run, k, district)
    eta = rank = condition.turnout + minutes(run, k, outbound * slowness)
    for i in range(listed):
        v = run.shortlist[i]
        vehicle = run.vehicles[v]
        start = site_head_start(run, j, vehicle.site)
        if not ideal:
            divertible = view == DIVERTIBLE and _can_be_diverted(run, vehicle, j)
            if is_barred(vehicle, interrupts) or not ((spare and not vehicle.busy) or divertible):
                continue
            bound = least_cost_from(run, vehicle, table, scene)
            if bound > 0 and minutes(run, k, bound * slowness) - start > rank + EXACT:
                continue
        time = time_to(run, v, job.place, view, slowness)
        if time - start < rank - EXACT or (time - start <= rank + EXACT and v < first):
            first, eta, rank, outbound = v, time, time - start, vehicle.outbound
    if first != NONE:
        run.vehicles[first].outbound = outbound
    return first, eta
