"""The compiled engine: a Numba event loop that releases the GIL."""

import math
from typing import Any

from sim.compiled.handle import Handle, opened, prefetch
from sim.compiled.native import entry, inlined
from sim.compiled.rules.agenda import has
from sim.compiled.rules.steps import close, step, take_private_steps
from sim.compiled.rules.travel import GRAPH
from sim.compiled.state import FIRST_VEHICLE, Run

_AHEAD = 8  # jobs


def run_compiled(run: Run) -> None:
    """Play a run to its end."""
    handle = Handle(run)
    _play(handle.key)


@entry
def _play(key: Any) -> None:
    # `contest` is a knockout tree over all actors but the last two: each node holds whichever of
    # its children is due first. A tie goes to the actor with the lower number.
    run = opened(key)
    clock, calls, leaves = run.clock[0], len(run.due) - 2, len(run.contest) // 2
    for leaf in range(leaves):
        run.contest[leaves + leaf] = min(leaf, calls - 1)
    for node in range(leaves - 1, 0, -1):
        left, right = run.contest[2 * node], run.contest[2 * node + 1]
        run.contest[node] = right if run.due[right] < run.due[left] else left
    while True:
        actor = calls + 1 if run.due[calls + 1] < run.due[calls] else calls
        actor = actor if run.due[actor] < run.due[run.contest[1]] else run.contest[1]
        if run.due[actor] == math.inf:
            break
        step(run, actor)
        if actor == calls and clock.next_call < len(run.jobs):
            _look_ahead(run)
        for i in range(clock.woken):
            actor = run.woken[i]
            if actor < calls:
                # Steps that concern nobody else need not wait their turn.
                if actor >= FIRST_VEHICLE:
                    take_private_steps(run, actor - FIRST_VEHICLE)
                _replay(run, actor)
    close(run)


@inlined
def _look_ahead(run: Run) -> None:
    """Fetch what the next calls will read. A large run waits on memory more than it computes."""
    clock = run.clock[0]
    job, later = run.jobs[run.by_readiness[clock.next_call]], clock.next_call + _AHEAD
    prefetch(run.jobs, later)
    prefetch(run.progress, later)
    prefetch(run.turnout, (later, 0))
    for k in range(len(run.kinds)):
        table = run.layers[clock.layer, k]
        scene = run.joins[table, job.place]
        if has(job.kinds, k) and run.tables[table].style == GRAPH and scene.column >= 0:
            for i in range(run.kind_start[k], run.kind_start[k + 1]):
                prefetch(run.costs, scene.column + run.posts[i].row)
                prefetch(run.costs, scene.column + run.vehicles[run.fleet[i]].origin)


@inlined
def _replay(run: Run, actor: int) -> None:
    """Decide again the contests on an actor's way to the root."""
    node, winner, time = len(run.contest) // 2 + actor, actor, run.due[actor]
    while node > 1:
        rival = run.contest[node ^ 1]
        due = run.due[rival]
        loses = (due < time) | ((due == time) & (rival < winner))
        winner += loses * (rival - winner)  # arithmetic, since a branch would be a coin toss
        time = min(due, time)
        node >>= 1
        run.contest[node] = winner
