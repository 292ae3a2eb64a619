"""The twin's event loop, compiled by Numba. It releases the GIL."""

import math
from threading import Event
from time import monotonic
from typing import Any

from scenarios.plan import Plan
from sim.compiled.cache import note_compiled
from sim.compiled.handle import Handle, opened, prefetch, prefetch_once
from sim.compiled.native import entry, inlined
from sim.compiled.rules.agenda import has
from sim.compiled.rules.lists import relist
from sim.compiled.rules.steps import close, step, take_private_steps
from sim.compiled.rules.travel import CACHE_LINE
from sim.compiled.start import start
from sim.compiled.state import DIRECT, FIRST_VEHICLE, State
from sim.model import Draws, Model
from sim.records import Run

_AHEAD = 8  # jobs
_FIRST_BURST, _BURST_SECONDS = 2048, 0.05


def play(model: Model, plan: Plan, draws: Draws, stop: Event | None = None) -> Run:
    """One plan on one replication. Setting `stop` interrupts it, as Ctrl-C does."""
    run = start(model, plan, draws)
    finish(run, stop)
    clock = run.clock[0]
    deliveries = run.deliveries[: clock["deliveries"]]
    return Run(run.jobs, run.progress, run.vehicles, deliveries, bool(clock["stranded"]))


def finish(run: State, stop: Event | None = None) -> None:
    """Play a run to its end in short bursts, since compiled code never looks for a signal."""
    handle, steps, began = Handle(run), _FIRST_BURST, monotonic()
    while not _advance(handle.key, steps):
        if stop and stop.is_set():
            raise KeyboardInterrupt
        took, began = monotonic() - began, monotonic()
        steps = max(int(steps * min(8, _BURST_SECONDS / max(took, 1e-6))), 1)
    note_compiled(_advance)


@inlined
def _plant_tree(run: State) -> None:
    """`event_tree` is a tournament tree over all actors but the last two.

    Each node holds whichever of its children is due first, or of equals the lower number.
    """
    leaves = len(run.event_tree) // 2
    for leaf in range(leaves):
        run.event_tree[leaves + leaf] = min(leaf, len(run.due) - 3)
    for node in range(leaves - 1, 0, -1):
        left, right = run.event_tree[2 * node], run.event_tree[2 * node + 1]
        run.event_tree[node] = right if run.due[right] < run.due[left] else left


@entry
def _advance(key: Any, steps: int) -> bool:
    """Take up to so many steps. Returns whether the run is over."""
    run = opened(key)
    clock, calls = run.clock[0], len(run.due) - 2
    if clock.steps == 0:
        _plant_tree(run)
        for v in range(len(run.vehicles)):
            relist(run, v)
    for _ in range(steps):
        actor = calls + 1 if run.due[calls + 1] < run.due[calls] else calls
        actor = actor if run.due[actor] < run.due[run.event_tree[1]] else run.event_tree[1]
        if run.due[actor] == math.inf:
            close(run)
            return True
        step(run, actor)
        if actor == calls and clock.next_call < len(run.jobs):
            _look_ahead(run)
        for i in range(clock.woken):
            actor = run.woken[i]
            if actor < calls:
                # Steps that concern nobody else need not wait their turn.
                if actor >= FIRST_VEHICLE:
                    take_private_steps(run, actor - FIRST_VEHICLE)
                _update_tree(run, actor)
    return False


@inlined
def _look_ahead(run: State) -> None:
    """Fetch what the next calls will read. A large run waits on memory more than it computes."""
    clock = run.clock[0]
    job, later = run.jobs[run.by_readiness[clock.next_call]], clock.next_call + _AHEAD
    prefetch_once(run.jobs, later)
    prefetch_once(run.progress, later)
    prefetch_once(run.turnout, (later, 0))
    for k in range(len(run.kinds)):
        table = run.layers[clock.layer, k]
        scene = run.joins[table, job.place]
        if run.options[0].listed:
            prefetch(run.places, job.place)
            prefetch(run.near_sites, (table, job.place, 0))
            prefetch(run.near_sites, (table, job.place, CACHE_LINE - 1))
            continue
        if not has(job.kinds, k) or scene.column < 0 or run.tables[table].style == DIRECT:
            continue
        rows, fleet = run.tables[table].waypoints, run.kind_start[k + 1] - run.kind_start[k]
        if rows <= 2 * CACHE_LINE * fleet:  # the whole column is less to fetch than its parts
            for row in range(0, rows, CACHE_LINE):
                prefetch(run.costs, scene.column + row)
        else:
            for i in range(run.kind_start[k], run.kind_start[k + 1]):
                prefetch(run.costs, scene.column + run.standing[i].row)
                prefetch(run.costs, scene.column + run.vehicles[run.fleet[i]].origin)


@inlined
def _update_tree(run: State, actor: int) -> None:
    """Decide again the matches on an actor's way to the root."""
    node, winner, time = len(run.event_tree) // 2 + actor, actor, run.due[actor]
    while node > 1:
        rival = run.event_tree[node ^ 1]
        due = run.due[rival]
        loses = (due < time) | ((due == time) & (rival < winner))
        winner += loses * (rival - winner)  # arithmetic, since a branch would be a coin toss
        time = min(due, time)
        node >>= 1
        run.event_tree[node] = winner
