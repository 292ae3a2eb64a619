"""Local search: move one vehicle at a time while that helps, then kick the plan and go on."""

from itertools import chain

import numpy as np

from optim import moves
from optim.limits import Ints
from optim.methods.search import Search, fingerprint, first, precedes

KICKS = 20  # restarts in a row that may fail before a search with no budget ends
PATIENCE = 20  # batches in a row that may add nothing to a front before blending ends
GUIDED = 0.7  # the share of blending moves that follow another plan; the rest are random
STALE = 50  # restarts in a row that may meet no new plan before any search ends


def local(search: Search) -> None:
    """Improve the best plans so far, or a random one, until the budget or the gains run out."""
    explored: set[bytes] = set()
    failed = stale = 0
    plan = _origin(search)
    while stale < STALE and (failed < KICKS or np.isfinite(search.budget)):
        before, evaluations = search.elite.tobytes(), search.evaluations
        if search.problem.pareto:
            search.costs(plan[None])
            _blend(search)
        _descend(search, plan)
        if search.problem.pareto:
            _widen(search, explored)
        failed = failed + 1 if search.elite.tobytes() == before else 0
        stale = stale + 1 if search.evaluations == evaluations else 0
        plan = _kick(search, failed)


def _origin(search: Search) -> Ints:
    if len(search.elite):
        return search.elite[0]
    return search.mend(moves.random_plans(search.limits, 1, search.rng))[0]


def _kick(search: Search, failed: int) -> Ints:
    """A good plan after some random moves: more of them, the longer nothing has been gained."""
    if not len(search.elite):
        return _origin(search)
    plan = search.elite[search.rng.integers(len(search.elite))]
    for _ in range(2 + failed % 5):
        plan = next(moves.neighbours(search.limits, plan, search.rng, 1), plan[None])[0]
    return search.mend(plan[None].copy())[0]


def _descend(search: Search, plan: Ints) -> None:
    """Take the best neighbour of the first batch that holds a better one, until none does."""
    cost = search.costs(plan[None])[0]
    while True:
        large_moves = search.problem.large_moves(plan)
        steps = moves.neighbours(search.limits, plan, search.rng, search.settings.batch)
        for plans in chain([large_moves] if len(large_moves) else [], steps):
            costs = search.costs(plans)
            best = first(costs)
            if precedes(costs[best], cost):
                plan, cost = plans[best], costs[best]
                break
        else:
            return


def _blend(search: Search) -> None:
    """Move plans of the front toward one another, for as long as that pays.

    What is good in one plan on a front is mostly good in the others, so this finds new ones with
    far fewer evaluations than scoring every neighbour.
    """
    rng, limits, size, idle = search.rng, search.limits, search.settings.batch, 0
    rows = np.arange(size)
    while len(search.elite) and idle < PATIENCE:
        before = search.elite.tobytes()
        plans, guides = search.elite[rng.integers(len(search.elite), size=(2, size))]
        for chance in (0.9, 0.3):  # of each half of a first and of a second move
            for change in (1, -1):
                allowed = plans < limits.upper if change > 0 else plans > limits.lower
                toward = (change * (guides - plans) > 0) & (rng.random((size, 1)) < GUIDED)
                option = np.argmax(allowed * (toward + rng.random(plans.shape)), axis=1)
                plans[rows, option] += change * (rng.random(size) < chance)
        if len(plans := plans[limits.feasible(plans)]):
            search.costs(search.mend(plans))
        idle = idle + 1 if search.elite.tobytes() == before else 0


def _widen(search: Search, explored: set[bytes]) -> None:
    """Pareto local search: score the neighbours of every plan on the front."""
    while fresh := [plan for plan in search.elite if fingerprint(plan) not in explored]:
        plan = fresh[search.rng.integers(len(fresh))]
        explored.add(fingerprint(plan))
        for plans in moves.neighbours(search.limits, plan, search.rng, 8 * search.settings.batch):
            # A violation shows without an evaluation, so none is spent on such plans.
            if len(plans := plans[search.problem.violation(plans) == 0]):
                search.costs(plans)
