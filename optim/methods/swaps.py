"""A fast swap search, for problems that can score all moves of one vehicle at once.

It gives an exact solve a good plan to fall back on. See `Problem.after_swaps`.
"""

from contextlib import suppress
from time import monotonic

import numpy as np

from optim import moves
from optim.limits import Ints
from optim.methods.search import Search, Spent, first, precedes

KICKS = 20  # restarts in a row that may fail
_BATCH = 8


def swap_search(search: Search, restart_seconds: float = np.inf) -> None:
    """Descend from the best plan so far, or a new one. Then restart near it, while that pays."""
    end, failed = monotonic() + restart_seconds, 0
    with suppress(Spent):
        descend(search, search.elite[0] if len(search.elite) else _built(search))
        while len(search.elite) and failed < KICKS and monotonic() < end:
            before = plan = search.elite[0]
            for _ in range(2 + failed % 5):
                plan = next(moves.neighbours(search.limits, plan, search.rng, 1), plan[None])[0]
            descend(search, search.mend(plan[None].copy())[0])
            failed = failed + 1 if np.array_equal(search.elite[0], before) else 0


def descend(search: Search, plan: Ints) -> None:
    """Take the most promising move that helps, until none does. Raises `Spent`."""
    cost = search.costs(plan[None])[0]
    while (after := search.problem.after_swaps(plan)) is not None:
        held, size = np.flatnonzero(plan), len(plan)
        after[:, :-1][:, plan >= search.limits.upper] = after[-1, -1] = np.inf
        # A tie in the first objective may still gain in a later one.
        margin = 1e-10 * abs(cost[1]) * (1 if len(cost) > 2 else -1)
        leave, join = np.nonzero(after < (np.inf if cost[0] else cost[1] + margin))
        order = np.argsort(after[leave, join], kind="stable")
        order = order[_keeps_total(search, plan, leave[order] < len(held), join[order] < size)]
        for at in range(0, len(order), _BATCH):
            own = order[at : at + _BATCH, None]
            plans = plan + (join[own] == np.arange(size))
            plans -= np.append(held, size)[leave[own]] == np.arange(size)
            if len(plans := plans[search.limits.feasible(plans)]):
                costs = search.costs(plans)
                if precedes(costs[best := first(costs)], cost):
                    plan, cost = plans[best], costs[best]
                    break
        else:
            return


def _keeps_total(search: Search, plan: Ints, leaves: np.ndarray, joins: np.ndarray) -> np.ndarray:
    limits, total = search.limits, plan.sum() + joins - leaves
    least = max(limits.total[0], limits.fleet_min.sum())
    return (total >= least) & (total <= min(limits.total[1], limits.fleet_max.sum()))


def _built(search: Search) -> Ints:
    """A plan that is grown by the best addition each time, and completed at random if time ends."""
    limits, plan = search.limits, search.limits.lower.copy()
    while (room := moves.room(limits, plan)).any() and not search.clock.out():
        after = search.problem.after_swaps(plan, additions_only=True)
        assert after is not None
        wanted = room & moves.wanted(limits, plan)
        added = np.where(wanted if wanted.any() else room, after[-1, :-1], np.inf)
        if not wanted.any() and added.min() >= after[-1, -1]:
            break
        plan[added.argmin()] += 1
    plan = search.mend(moves.repair(limits, plan, search.rng)[None].copy())[0]
    search.score_once(plan)
    return plan
