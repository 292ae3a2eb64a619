"""Where a vehicle without a job goes: its own site, or the one that a relocation policy picks."""

import math
from functools import partial

from sim.codes import EXACT, NONE
from sim.compiled.native import inlined, rule
from sim.compiled.rules.agenda import begin, begin_trip, has, is_measured, park, set_busy
from sim.compiled.rules.candidates import fuel_left
from sim.compiled.rules.rests import begin_rests, move_crew
from sim.compiled.rules.travel import break_off_trip, cost_from, locate, minutes, start_trip
from sim.compiled.state import (
    BETWEEN_JOBS,
    DMEXCLP,
    IDLE,
    PRIORITY_LIST,
    REFUELLING,
    RETURNING,
    Record,
    State,
)

# Sums in any order, which lets the processor do several terms at once.
_vector_rule = partial(rule, fastmath={"reassoc", "contract"})
_TIE = 1e-12  # gains this close are equal, whatever the order of their sums


@inlined
def head_for_post(run: State, v: int) -> None:
    """Set off for the site at which to stand by."""
    vehicle = run.vehicles[v]
    site = vehicle.post
    if vehicle.off == 0 and run.kinds[vehicle.kind].relocation == DMEXCLP:
        site = _dmexclp_site(run, v)
    elif vehicle.off == 0 and run.kinds[vehicle.kind].relocation == PRIORITY_LIST:
        site = _listed_site(run, v)
    if (vehicle.off > 0 or run.lost[site]) and _can_go_back(run, vehicle):
        site = vehicle.site
    move_to(run, v, site)


@rule
def move_to(run: State, v: int, site: int) -> None:
    """Make a site the vehicle's post, and start for it."""
    vehicle, clock = run.vehicles[v], run.clock[0]
    break_off_trip(run, vehicle)
    if clock.layer != vehicle.layer and _cost_to(run, vehicle, site) < math.inf:
        # Otherwise the roads have closed behind it, and it leaves by the way that it came.
        vehicle.layer, vehicle.table = clock.layer, run.layers[clock.layer, vehicle.kind]
    if run.options[0].from_base and not vehicle.busy:
        set_busy(run, vehicle, True)
    clock.circumstances += vehicle.post != site
    vehicle.moves += (vehicle.post != site) & is_measured(run)
    vehicle.post = site
    slowness = run.kinds[vehicle.kind].return_slowness
    begin_trip(run, v, RETURNING, start_trip(run, vehicle, site, clock.now, slowness))


@inlined
def reach_post(run: State, v: int) -> None:
    """Refuel if the trip used any fuel, then stand by."""
    vehicle, clock = run.vehicles[v], run.clock[0]
    refuel = run.kinds[vehicle.kind].refuel if vehicle.used > 0 else 0.0
    vehicle.used, vehicle.job, vehicle.stretch, vehicle.scatter = 0.0, NONE, 1.0, 0.0
    move_crew(run, v, False)
    begin_rests(run, v)
    clock.recheck = True  # from here, and with a full tank, it may reach more
    if vehicle.busy != (refuel > 0):
        set_busy(run, vehicle, refuel > 0)
    if refuel > 0:
        begin(run, v, REFUELLING, clock.now + refuel)
    elif must_go_back(run, vehicle):
        move_to(run, v, vehicle.site)
    else:
        park(run, v)


@inlined
def must_go_back(run: State, vehicle: Record) -> bool:
    """Whether a relocated vehicle is due at its own site: it is off duty, or its post is lost."""
    return (vehicle.off > 0 or run.lost[vehicle.post]) and _can_go_back(run, vehicle)


@rule
def _can_go_back(run: State, vehicle: Record) -> bool:
    return vehicle.post != vehicle.site and _cost_to(run, vehicle, vehicle.site) < math.inf


@rule
def _cost_to(run: State, vehicle: Record, site: int) -> float:
    """The cost of going to a site now; infinite if it is out of range."""
    locate(run, vehicle)
    cost = cost_from(run, vehicle, run.layers[run.clock[0].layer, vehicle.kind], site)
    return cost if cost < fuel_left(run, vehicle) else math.inf


@rule
def _cost_of_move(run: State, vehicle: Record, site: int) -> float:
    """The same, and also infinite for a new post that is too far for the policy."""
    cost, kind = _cost_to(run, vehicle, site), run.kinds[vehicle.kind]
    if kind.max_trip == math.inf or site == vehicle.post:
        return cost
    near = minutes(run, vehicle.kind, cost * kind.return_slowness) <= kind.max_trip + EXACT
    return cost if near else math.inf


@rule
def _listed_site(run: State, v: int) -> int:
    """The first entry of the priority list that the others do not fill, or else its own site."""
    vehicle, unlisted = run.vehicles[v], run.by_site
    kind = run.kinds[vehicle.kind]
    for i in range(kind.first_entry, kind.end_entry):
        unlisted[run.priority_lists[i]] = 0
    for i in range(run.kind_start[vehicle.kind], run.kind_start[vehicle.kind + 1]):
        other = run.vehicles[run.fleet[i]]
        unlisted[other.post] += (run.fleet[i] != v) & _stands_by(other)
    for i in range(kind.first_entry, kind.end_entry):
        site = run.priority_lists[i]
        unlisted[site] -= 1
        wanted = unlisted[site] < 0 and run.built[site] and _has_room(run, v, site)
        if wanted and _cost_of_move(run, vehicle, site) < math.inf:
            return site
    return vehicle.site if _can_go_back(run, vehicle) else vehicle.post


@inlined
def _stands_by(vehicle: Record) -> bool:
    return has(BETWEEN_JOBS, vehicle.activity) & (vehicle.off == 0)


@_vector_rule
def _discount(run: State, site: int, kind: Record) -> None:
    free = 1 - kind.busy_fraction
    for g in range(kind.first_group, kind.end_group):
        run.by_group[g] *= 1 - free * run.covers[site, g]


@_vector_rule
def _gain(run: State, site: int, kind: Record) -> float:
    gain = 0.0
    for g in range(kind.first_group, kind.end_group):
        gain += run.by_group[g] * run.covers[site, g]
    return gain


@rule
def _dmexclp_site(run: State, v: int) -> int:
    """The site where it adds most expected coverage, given where the other free vehicles head.

    Jagtenberg, Bhulai and van der Mei (2015). The same few situations recur, so a site that was
    best of all in one is noted under a hash of it. All runs of a world share the notes, and each
    is a single word, the hash's high bits and the site, so that threads never read half of one.
    """
    vehicle = run.vehicles[v]
    key = int(vehicle.kind) + 1 + 64 * run.options[0].salt
    for i in range(run.kind_start[vehicle.kind], run.kind_start[vehicle.kind + 1]):
        other = run.vehicles[run.fleet[i]]
        key += run.site_keys[other.post] * ((run.fleet[i] != v) & _stands_by(other))
    slot = key & (len(run.known_sites) - 1)
    site = run.known_sites[slot] - (key - slot)
    known = 0 <= site < len(run.by_site)
    if known and _has_room(run, v, site) and _cost_of_move(run, vehicle, site) < math.inf:
        return site
    site, best_of_all = _best_site(run, v)
    if best_of_all:
        run.known_sites[slot] = key - slot + site
    return site


@inlined
def _has_room(run: State, v: int, site: int) -> bool:
    """Whether a site can take one more now, beside the free vehicles of every type."""
    if run.lost[site]:
        return False
    if run.room[len(run.kinds), site] == math.inf:
        return True
    there = 0
    for u in range(len(run.vehicles)):
        there += (u != v) & (run.vehicles[u].post == site) & _stands_by(run.vehicles[u])
    return there < run.room[len(run.kinds), site]


@rule
def _best_site(run: State, v: int) -> tuple[int, bool]:
    """The best site within reach, the nearest of equals; and whether it alone is best of all."""
    vehicle, own = run.vehicles[v], run.by_site
    kind = run.kinds[vehicle.kind]
    for g in range(kind.first_group, kind.end_group):
        run.by_group[g] = run.group_weight[g]
    for site in range(len(own)):
        own[site] = 0
    for i in range(run.kind_start[vehicle.kind], run.kind_start[vehicle.kind + 1]):
        other = run.vehicles[run.fleet[i]]
        if run.fleet[i] != v and _stands_by(other):
            own[other.post] += 1
            _discount(run, other.post, kind)
    best, most, nearest, rival = vehicle.post, -1.0, math.inf, -1.0
    for site in range(len(own)):
        allowed = run.built[site] and own[site] < run.room[vehicle.kind, site]
        gain = _gain(run, site, kind) if allowed else -2.0
        usable = gain >= most - _TIE and _has_room(run, v, site)
        cost = _cost_of_move(run, vehicle, site) if usable else math.inf
        if cost < (math.inf if gain > most + _TIE else nearest - EXACT):
            best, most, nearest, gain = site, gain, cost, most
        rival = max(rival, gain)
    return best, most > rival + _TIE


@rule
def comply(run: State, k: int) -> None:
    """Move vehicles of one type until the compliance table's sites are filled, nearest first.

    Vehicles beyond the table's last row stand at their own sites.
    """
    count = 0
    for v in range(len(run.vehicles)):
        count += run.vehicles[v].kind == k and _stands_by(run.vehicles[v])
    vacancies = run.by_site
    for site in range(len(vacancies)):
        usable = run.built[site] and not run.lost[site]
        vacancies[site] = usable * run.compliance[k, min(count, run.kinds[k].compliance_rows), site]
    for v in range(len(run.vehicles)):
        run.vehicles[v].spare = run.vehicles[v].kind == k and _stands_by(run.vehicles[v])
    for activity in (REFUELLING, IDLE, RETURNING):  # those already there keep their places
        for v in range(len(run.vehicles)):
            vehicle = run.vehicles[v]
            settled = vehicle.activity == activity and (activity != RETURNING or vehicle.to != NONE)
            if (
                vehicle.spare
                and settled
                and (vacancies[vehicle.post] > 0 or activity == REFUELLING)
            ):
                vacancies[vehicle.post] -= 1
                vehicle.spare = False
    while _fill_nearest_vacancy(run):
        pass
    for v in range(len(run.vehicles)):
        if run.vehicles[v].spare and _can_go_back(run, run.vehicles[v]):
            move_to(run, v, run.vehicles[v].site)


@rule
def _fill_nearest_vacancy(run: State) -> bool:
    vacancies, mover, goal, least = run.by_site, NONE, NONE, math.inf
    for v in range(len(run.vehicles)):
        for site in range(len(vacancies) if run.vehicles[v].spare else 0):
            cost = _cost_to(run, run.vehicles[v], site) if vacancies[site] > 0 else math.inf
            if cost < least - EXACT:
                mover, goal, least = v, site, cost
    if mover != NONE:
        vacancies[goal] -= 1
        run.vehicles[mover].spare = False
        move_to(run, mover, goal)
    return mover != NONE
