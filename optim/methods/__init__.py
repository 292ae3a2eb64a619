"""The methods, each of which runs on any `Problem`: call `solve(problem, name, settings)`."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from optim import moves
from optim.limits import Infeasible, Ints
from optim.methods import butterfly, jellyfish
from optim.methods.greedy import greedy
from optim.methods.local import local
from optim.methods.search import Search, Spent, precedes
from optim.methods.swaps import swap_search
from optim.problem import NO_TIME, Problem, Settings, Solution
from scenarios.errors import InputError, suggest

METHODS = ("ilp", "greedy", "local", "mojs", "vboa", "boa")
SWARM_SHARE = 0.2  # of a budget of evaluations, when a local search follows
_SWAP_SECONDS = 30.0  # the most for the swap search ahead of an exact solve


def solve(problem: Problem, method: str = "ilp", settings: Settings | None = None) -> Solution:
    """The best plan that a method finds. Raises `Infeasible`, with the reason, if none."""
    if method not in METHODS:
        raise InputError(f"unknown method '{method}': {suggest(method, METHODS)}")
    settings = settings or Settings()
    search = Search(problem, settings)
    starts = search.starts()
    with suppress(Spent):
        if len(starts):
            search.costs(starts)
    if method == "ilp":
        found = _ilp(search)
        # To run out of work is the planned end, which gives the same plan every time.
        planned = settings.work is not None and not search.clock.out()
        return replace(found, stopped=False) if planned else found
    budget = search.budget
    with suppress(Spent):
        if method == "greedy":
            greedy(search)
        elif method != "local":
            if settings.local_search:
                search.budget = np.ceil(budget * SWARM_SHARE)
            _swarm(search, method, starts)
    search.budget = budget
    with suppress(Spent):
        if method == "local" or settings.local_search:
            local(search)
    if not len(search.elite):  # the time was up from the first
        _score_any(search)
    return search.solution()


def _score_any(search: Search) -> None:
    """A plan for a run that was ended before it had one."""
    plans = search.starts()
    if not len(plans):
        plans = moves.random_plans(search.limits, 1, search.rng)
    search.score_once(search.mend(plans)[0])


def _ilp(search: Search) -> Solution:
    """The exact method. If it is cut short, it returns the best plan known, with its gap."""
    problem, swapped = search.problem, _swapped(search)
    found = _exact(search, swapped)
    if found.optimal or search.settings.work is not None:
        return found
    if (bound := problem.best_possible(found.plan)) is None:
        return found
    score = found.scores[0]
    gap = abs(score - bound) / abs(score) if score else 0.0 if bound == 0 else None
    return replace(found, gap=min((g for g in (gap, found.gap) if g is not None), default=None))


def _swapped(search: Search) -> Ints | None:
    """A swap search's plan, where a time limit or the user may end the exact method."""
    problem, settings, left = search.problem, search.settings, search.clock.left()
    if settings.work is not None or (settings.time_limit is None and settings.stop is None):
        return None
    if problem.after_swaps(problem.limits.lower, additions_only=True) is None:
        return None
    seconds = problem.swap_share * min(left, _SWAP_SECONDS)
    own = Search(problem, replace(settings, time_limit=seconds))
    for plan in search.elite:
        own.score_once(plan)
    swap_search(own, restart_seconds=0 if settings.time_limit is None else seconds / 8)
    return own.elite[0] if len(own.elite) else None


def _exact(search: Search, swapped: Ints | None) -> Solution:
    """The integer program's plan, or a better one that the heuristics found before it."""
    problem, settings = search.problem, search.settings
    bounded = settings.time_limit is not None or settings.work is not None
    if not len(search.elite) and (problem.greedy_start or (bounded and swapped is None)):
        with suppress(Spent):
            greedy(search)
    # The swap search's plan comes second, so that which of equal plans is proven does not hang
    # on how far that search got.
    start = search.elite[0] if len(search.elite) else None
    if swapped is not None:
        search.score_once(swapped)
        start = swapped if start is None and problem.swap_start else start
    found = None if search.clock.out() else problem.exact(search.clock, start)
    if found is None and not len(search.elite) and search.clock.out():
        _score_any(search)
    if found is not None and (found.optimal or not len(search.elite)):
        return found
    if len(search.elite):
        known = replace(search.solution(), stopped=True, evaluations=0, convergence=[])
        if found is None or precedes(problem.costs(known.scores), problem.costs(found.scores)):
            # The solver's bound holds for this better plan too.
            return replace(known, gap=None if found is None else _gap(known, found))
        return found
    moves.repair(problem.limits, problem.limits.lower, search.rng)  # raises if they conflict
    raise Infeasible(*problem.explain(search.clock) or [NO_TIME])


def _gap(better: Solution, bounded: Solution) -> float | None:
    """The gap of a plan that beats one whose gap is known."""
    ours, theirs = better.scores[0], bounded.scores[0]
    if bounded.gap is None or not ours:
        return None
    return max(bounded.gap * abs(theirs) - abs(ours - theirs), 0.0) / abs(ours)


def _swarm(search: Search, method: str, starts: np.ndarray) -> None:
    """Run a population method, sized to the budget of evaluations if there is one."""
    problem, settings = search.problem, search.settings
    run: Callable[..., None]
    if method == "mojs":
        run = partial(jellyfish.jellyfish, pareto=problem.pareto)
        population, iterations = jellyfish.POPULATION, jellyfish.ITERATIONS
    else:
        run = partial(butterfly.butterfly, variable=method == "vboa")
        population, iterations = butterfly.POPULATION, butterfly.ITERATIONS
    budgeted = bool(np.isfinite(search.budget))
    if budgeted:
        population = int(np.clip(np.sqrt(search.budget), 4, population))
    population = settings.population or population
    if budgeted:
        iterations = max(1, int(search.budget // population))
    iterations = settings.iterations or iterations
    while True:
        before = search.evaluations
        positions = problem.encode(starts) if len(starts) else np.zeros((0, problem.dimensions))
        run(search.costs_at, positions, search.rng, population=population, iterations=iterations)
        # Cached plans are free, so a swarm that has settled leaves budget for a fresh one.
        if not budgeted or settings.iterations or search.evaluations - before < population:
            return
        starts = starts[:0]
