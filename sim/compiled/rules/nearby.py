"""Narrows a large fleet down to the few free vehicles that might be first at a scene.

This only bounds their times. The choice among them is made as in a small fleet.
"""

import math
from functools import partial

from sim.codes import NONE
from sim.compiled.native import inlined, rule
from sim.compiled.rules.travel import cost_within, leg, minutes
from sim.compiled.state import DIRECT, NEAR_SITES, Record, State

# An entry of `near_sites` is one word, so that threads never read half of one: the cost in steps,
# and in its low bits the site plus 1. It is 0 until a call at that place has needed it.
_STEP, _SITE_BITS = 2.0**-16, 16
_NO_ROUTE = 1 << 62
_MARGIN = 1e-6  # minutes; more than any tie

_vector_rule = partial(rule, fastmath=True)


@inlined
def site_head_start(run: State, j: int, site: int) -> float:
    """The minutes by which a job's dispatcher favours the vehicles of one site."""
    if not run.options[0].favours:
        return 0.0
    start = run.head_starts[run.card[run.jobs[j].place], site] if len(run.card) else 0.0
    return start - run.errors[run.first_error[j] + site] if len(run.errors) else start


@rule
def _sort_sites(run: State, table: int, place: int) -> None:
    """Note the sites that are nearest to a place, in order."""
    for i in range(NEAR_SITES):
        run.ranking[i] = _NO_ROUTE
    for site in range(len(run.by_site)):
        steps, i = leg(run, table, site, place) / _STEP, NEAR_SITES - 1
        word = int(steps) << _SITE_BITS | site + 1 if steps < 2.0**45 else _NO_ROUTE
        if word < run.ranking[i]:
            while i > 0 and run.ranking[i - 1] > word:
                run.ranking[i], i = run.ranking[i - 1], i - 1
            run.ranking[i] = word
    for i in range(NEAR_SITES):
        run.near_sites[table, place, i] = run.ranking[i]


@inlined
def _list_site(run: State, j: int, k: int, site: int, listed: int) -> tuple[int, float]:
    """Shortlist a site's idle vehicles. Also returns the greatest head start among them."""
    v, start = run.first_idle[k, site], -math.inf
    while v != NONE:
        run.shortlist[listed], listed = v, listed + 1
        start = max(start, site_head_start(run, j, run.vehicles[v].site))
        v = run.next_idle[v] if run.options[0].favours else NONE  # else the first wins the tie
    return listed, start


@rule
def shortlist_nearby(run: State, j: int, k: int, table: int, slowness: float) -> int:
    """Fill the shortlist with the free vehicles of one type that might win. Returns how many."""
    place, options = run.jobs[j].place, run.options[0]
    turnout = run.conditions[run.clock[0].epoch, k].turnout
    least_turnout = turnout * options.least_turnout_factor
    # No vehicle that takes longer than `latest` can win, and no idle one from beyond `reach`.
    listed, latest, reach, cost = 0, math.inf, math.inf, 0.0
    for i in range(NEAR_SITES):
        if run.near_sites[table, place, i] == 0:
            _sort_sites(run, table, place)
        word = run.near_sites[table, place, i]
        site = (word & (1 << _SITE_BITS) - 1) - 1
        cost = (word >> _SITE_BITS) * _STEP if site != NONE else math.inf
        if cost >= reach:
            break
        if run.first_idle[k, site] != NONE:
            listed, start = _list_site(run, j, k, site, listed)
            time = turnout * run.turnout_factor[site] + minutes(run, k, (cost + _STEP) * slowness)
            latest = min(latest, time - start + options.most_head_start + _MARGIN)
            reach = cost_within(run, k, latest - least_turnout) / slowness
    if run.tables[table].style == DIRECT:
        listed, latest = _list_near_movers(run, k, table, place, slowness, latest, listed)
    else:
        for i in range(run.kind_start[k], run.movers_end[k]):
            run.shortlist[listed], listed = run.movers[i], listed + 1
    if cost < reach and cost < cost_within(run, k, latest - least_turnout) / slowness:
        for site in range(len(run.by_site)):  # the nearest sites did not settle it
            listed = _list_site(run, j, k, site, listed)[0]
    return listed


@inlined
def _list_near_movers(
    run: State, k: int, table: int, place: int, slowness: float, latest: float, listed: int
) -> tuple[int, float]:
    first, end, options = run.kind_start[k], run.movers_end[k], run.options[0]
    if first == end:
        return listed, latest
    detour, slack = run.tables[table].detour, run.clock[0].slack
    chord = math.sqrt(_measure_gaps(run, first, end, run.places[place])) + slack
    arc = chord * (1 + (chord / options.radius) ** 2) if options.radius else chord
    time = minutes(run, k, arc * detour * slowness) - options.least_head_start
    latest = min(latest, time + options.most_head_start + _MARGIN)
    within = cost_within(run, k, latest) / (slowness * detour) + slack
    if chord - slack > within + _MARGIN:
        return listed, latest
    count, which = _count_gaps(run, first, end, (within + _MARGIN) ** 2)
    for i in range(first if count > 1 else which, end if count > 1 else which + count):
        run.shortlist[listed] = run.movers[i]
        listed += run.gaps[i] <= (within + _MARGIN) ** 2
    return listed, latest


@_vector_rule
def _measure_gaps(run: State, first: int, end: int, scene: Record) -> float:
    """Each mover's squared distance from a scene, by its track. Returns the least."""
    now, x, y, z, least = run.clock[0].now, scene.x, scene.y, scene.z, 1e300
    for i in range(first, end):
        gap = (run.tracks[0, i] + run.tracks[3, i] * now - x) ** 2
        gap += (run.tracks[1, i] + run.tracks[4, i] * now - y) ** 2
        gap += (run.tracks[2, i] + run.tracks[5, i] * now - z) ** 2
        run.gaps[i], least = gap, gap if gap < least else least
    return least


@rule
def _count_gaps(run: State, first: int, end: int, most: float) -> tuple[int, int]:
    """How many gaps are within a limit, and if it is one, which. No branch slows this down."""
    count, which = 0, 0
    for i in range(first, end):
        count += run.gaps[i] <= most
        which += i if run.gaps[i] <= most else 0
    return count, which
