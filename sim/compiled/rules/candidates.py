"""Which vehicles may be sent, and how soon each could be at a place."""

import math

from sim.codes import EXACT, NONE
from sim.compiled.native import inlined, rule
from sim.compiled.rules.agenda import has, is_barred
from sim.compiled.rules.travel import (
    DIRECT,
    cost_from,
    fuel_used,
    least_cost_from,
    leg,
    locate,
    minutes,
    scene_speed,
)
from sim.compiled.state import (
    AIR,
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
def time_to(run: State, v: int, place: int, view: int, speed: float) -> float:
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
    return delay + minutes(run, vehicle.kind, vehicle.outbound / speed)


@inlined
def site_head_start(run: State, j: int, site: int) -> float:
    """The minutes by which a job's dispatcher favours the vehicles of one site."""
    if not run.options[0].uneven:
        return 0.0
    start = run.head_starts[run.card[run.jobs[j].place], site] if len(run.card) else 0.0
    return start - run.errors[run.first_error[j] + site] if len(run.errors) else start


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
    first, least, listed = NONE, math.inf, 0
    one_look_up = run.tables[table].style != DIRECT and not 0 <= scene.spot < len(run.by_site)
    district = _district(run, job) if len(run.district) else NONE
    interrupts, speed = run.classes[job.category].interrupts, scene_speed(run, job, k)
    alike = not (run.options[0].uneven or (interrupts and clock.resting > 0))
    if one_look_up and alike and fresh and spare and not ideal and district == NONE:
        # Most of a run's time goes here, so parked vehicles are compared without a branch.
        concerning = 1 << RETURNING | (view == DIVERTIBLE) * HEADING_OUT
        for i in range(run.kind_start[k], run.kind_start[k + 1]):
            standing = run.standing[i]
            cost = standing.lead + run.costs[scene.column + standing.row]
            first += (cost < least - EXACT) * (i - first)
            least = min(cost, least)
            run.shortlist[listed] = i
            listed += (standing.activity & concerning) != 0
        first = run.fleet[first] if first != NONE else NONE
    else:
        for i in range(run.kind_start[k], run.kind_start[k + 1]):
            run.shortlist[listed] = i
            vehicle = run.vehicles[run.fleet[i]]
            foreign = district != NONE and not run.district_sites[district, vehicle.site]
            listed += not (vehicle.passed_over or foreign)
    outbound = least + scene.access
    eta = rank = condition.turnout + minutes(run, k, outbound / speed)
    for i in range(listed):
        v = run.fleet[run.shortlist[i]]
        vehicle = run.vehicles[v]
        start = site_head_start(run, j, vehicle.site)
        if not ideal:
            divertible = view == DIVERTIBLE and _can_be_diverted(run, vehicle, j)
            if is_barred(vehicle, interrupts) or not ((spare and not vehicle.busy) or divertible):
                continue
            bound = least_cost_from(run, vehicle, table, scene)
            if bound > 0 and minutes(run, k, bound / speed) - start > rank + EXACT:
                continue
        time = time_to(run, v, job.place, view, speed)
        if time - start < rank - EXACT or (time - start <= rank + EXACT and v < first):
            first, eta, rank, outbound = v, time, time - start, vehicle.outbound
    if first != NONE:
        run.vehicles[first].outbound = outbound
    return first, eta
