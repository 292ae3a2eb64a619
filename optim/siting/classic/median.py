"""The p-median and p-center models (Hakimi): each row is served by its nearest vehicle.

The p-median program is Elloumi's, over each row's sorted distances d[1] < d[2] < ...:

    minimise  sum of  weight * (d[1] + sum over k of (d[k + 1] - d[k]) * beyond[k])
    with      beyond[k] + vehicles at exactly d[k]  >=  beyond[k - 1],  and beyond[0] = 1

Few rows are served from far down their lists, so each list is cut short and lengthened only when a
solution runs off its end, as García, Labbé and Marín do. A cut program is a relaxation: a solution
that stays inside it is optimal. The lists are long where many sites compete for few vehicles, so
large instances go to `benders.py`.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from optim.limits import Floats, Ints, Limits
from optim.problem import Clock, Objective, Solution
from optim.program import BRANCH_AT_ONCE, Outcome, Program, Term, members
from optim.siting.classic.benders import Benders, weighted
from optim.siting.classic.reach import Reach, Reaching, least_radius
from optim.siting.classic.relaxation import Relaxation

LARGE = 200_000  # options times rows
CROWDED = 5  # options for each vehicle


def nearest(cost: Floats, plans: Ints) -> Floats:
    """For each plan and row, the least cost among the options that hold a vehicle."""
    common = plans.min(0) > 0
    least = np.tile(cost[common].min(0, initial=np.inf), (len(plans), 1))
    for row, own in enumerate((plans > 0) & ~common):
        np.minimum(least[row], cost[own].min(0, initial=np.inf), out=least[row])
    return least


def _two_nearest(cost: Floats, plan: Ints, far: float) -> tuple[Floats, Floats, Ints]:
    """Each row's least cost, that once its vehicle has left, and which held option serves it."""
    held = np.flatnonzero(plan)
    own = np.vstack([cost[held], np.full((2, cost.shape[1]), far)])
    least, second = np.partition(own, 1, axis=0)[:2]
    owner = own.argmin(0)
    stays = np.append(plan[held], [0, 0])[owner] > 1
    second[stays] = least[stays]
    return least, second, owner


def _finite(cost: Floats, factor: float) -> tuple[Floats, float]:
    """The costs with a very high one in place of infinity, and that cost."""
    far = factor * np.abs(cost).max(initial=0.0, where=np.isfinite(cost)) + 1
    return np.minimum(cost, far), far


class PMedian(Reaching):
    """The least weighted distance. `cost` replaces the distance; `opening` is added by site."""

    objectives: tuple[Objective, ...] = (Objective("total"),)
    greedy_start = False

    def __init__(
        self,
        reach: Reach,
        weights: ArrayLike,
        limits: Limits,
        *,
        cost: Floats | None = None,
        opening: ArrayLike = 0.0,
    ) -> None:
        super().__init__(reach, limits)
        self.weights = np.full(reach.distance.shape[1], weights, float)
        self.cost = np.where(reach.within, reach.distance if cost is None else cost, np.inf)
        self.opening = np.full(len(limits.capacity), opening, float)
        plain = len(limits.fleet_max) == 1 and np.isinf(limits.budget) and not self.opening.any()
        self._signed = bool((self.cost < 0).any() or (self.opening < 0).any())
        long = self.cost.size >= LARGE and limits.size >= CROWDED * limits.most_by_vehicle().sum()
        self.swap_start = self._decompose = plain and long and not self._signed

    def assign(self, plan: Ints) -> Ints:
        """The option that serves each row. Ties go to the earlier option."""
        held = np.flatnonzero(plan)
        return held[self.cost[held].argmin(0)]

    def evaluate(self, plans: Ints) -> Floats:
        served = np.nan_to_num(nearest(self.cost, plans), posinf=0.0)
        return (served @ self.weights + (self.limits.by_site(plans) > 0) @ self.opening)[:, None]

    @cached_property
    def _weighted(self) -> tuple[Floats, float]:
        return _finite(weighted(self.cost, self.weights), len(self.weights))

    def after_swaps(self, plan: Ints, *, additions_only: bool = False) -> Floats:
        """Whitaker's fast interchange: only a leaving vehicle's own rows need their second best."""
        (cost, far), held = self._weighted, np.flatnonzero(plan)
        least, second, owner = _two_nearest(cost, plan, far)
        at_site, site = self.limits.by_site(plan), self.limits.site
        nearer = np.minimum(cost, least)
        after = np.append(nearer.sum(1) + (self.opening * (at_site == 0))[site], least.sum())
        after += self.opening @ (at_site > 0)
        if additions_only:
            return after[None]
        lost = np.subtract(np.minimum(cost, second), nearer, out=nearer)
        of_owner = members(owner, len(held) + 1).tocsr()[: len(held)]
        losses = np.column_stack([of_owner @ lost.T, of_owner @ (second - least)])
        losses -= (self.opening * (at_site == 1))[site[held], None]
        return np.vstack([after + losses, after])

    def best_possible(self, plan: Ints) -> float | None:
        """The Lagrangian bound, after as many rounds as take a moment."""
        if self._signed:
            return None
        cost = weighted(self.cost, self.weights)
        relaxation, total = Relaxation(cost, self.limits, plan), self.evaluate(plan[None])[0, 0]
        for _ in range(min(10, 5_000_000 // cost.size)):
            relaxation.improve(total)
        return min(max(relaxation.bound, cost[self.limits.upper > 0].min(0).sum()), total)

    def exact(self, clock: Clock, start: Ints | None) -> Solution | None:
        # The swap searches of the decomposition are not counted as work, so cannot keep to a bound.
        if self._decompose and np.isinf(clock.work):
            found = Benders(self, self.cost, self.weights, clock).solve(start)
            if found is not None:
                return found
        lists = _SortedCosts(self)
        if not lists.length.all():
            return None
        bound, plan, relax = -np.inf, start, True
        while True:
            program, counts, terms = lists.program()
            known = None if relax or plan is None else (counts, plan)
            outcome = clock.minimise(
                program, *terms, offset=lists.floor, start=known, relax=relax, **BRANCH_AT_ONCE
            )
            if outcome.values is None:
                return self._so_far(plan, bound)
            bound, values = max(bound, outcome.bound), outcome.values[counts]
            whole = not relax or np.abs(outcome.values - np.rint(outcome.values)).max() < 1e-6
            if whole:
                plan = self._better(plan, outcome.counts(counts))
            if not outcome.proven:
                return self._so_far(plan, bound)
            if not lists.lengthen(values):
                if whole:
                    return self.solution(outcome, counts)
                # Whole plans go further down the lists than fractions do, so leave them room.
                lists.lengthen(values * 0.6)
                relax = False

    def _better(self, known: Ints | None, plan: Ints) -> Ints | None:
        if self.violation(plan[None])[0]:
            return known
        if known is None:
            return plan
        return (known, plan)[int(np.argmin(self.evaluate(np.array([known, plan]))[:, 0]))]

    def _so_far(self, plan: Ints | None, bound: float) -> Solution | None:
        if plan is None:
            return None
        total = self.evaluate(plan[None])[0, 0]
        return self.solution(
            Outcome(plan.astype(float), total, bound, proven=False), np.arange(len(plan))
        )


class _SortedCosts:
    """Each row's options from cheapest to dearest, and how many of them the program holds."""

    def __init__(self, model: PMedian) -> None:
        self.model, limits = model, model.limits
        cost = np.where(limits.upper > 0, model.cost.T, np.inf)
        self.order = np.argsort(cost, axis=1, kind="stable")
        ranked = np.take_along_axis(cost, self.order, 1)
        self.length = np.isfinite(ranked).sum(1)
        self.cost = np.pad(ranked, ((0, 0), (0, 1)), constant_values=np.inf)
        self.floor = float(np.nan_to_num(ranked[:, 0], posinf=0.0) @ model.weights)
        most = min(limits.most_by_vehicle().sum(), limits.total[1], limits.open_sites[1])
        self.depth = np.minimum(self.length, 1 + limits.size // max(most, 1))

    def program(self) -> tuple[Program, Ints, list[Term]]:
        """The program over the lists as far as they go, its counts and its objective."""
        model, program = self.model, Program()
        counts, opened = program.place(model.limits)
        last = self.cost[np.arange(len(self.depth)), self.depth - 1]
        self.depth = (self.cost <= last[:, None]).sum(1)  # equal costs stay together
        row, place = np.nonzero(np.arange(self.depth.max()) < self.depth[:, None])
        rise = self.cost[row, place + 1] - self.cost[row, place]
        ends = rise > 0
        level = np.cumsum(ends) - ends
        rise, owner = rise[ends], row[ends]
        opens = np.r_[True, owner[1:] != owner[:-1]]
        beyond = program.variables(len(rise), upper=np.isfinite(rise))
        here = sparse.coo_array(
            (np.ones(len(row)), (level, self.order[row, place])), (len(rise), len(counts))
        )
        before = members(np.roll(np.arange(len(rise)), -1), len(rise), ~np.roll(opens, -1))
        program.constrain((here, counts), (1, beyond), (-before, beyond), lower=opens)
        extra = np.nan_to_num(rise, posinf=0.0) * model.weights[owner]
        return program, counts, [(extra, beyond), (model.opening, opened)]

    def lengthen(self, counts: Floats) -> bool:
        """Lengthen the lists that these counts run off. Returns whether there were any."""
        needed = (np.cumsum(counts[self.order], axis=1) < 1 - 1e-6).sum(1) + 1
        rows = np.arange(len(needed))
        # The program charges a row the next cost on its list, which may be the true one.
        short = (self.cost[rows, needed - 1] > self.cost[rows, self.depth]) & (
            self.depth < self.length
        )
        longer = np.minimum(np.maximum(needed, self.depth * 3 // 2 + 1), self.length)
        self.depth = np.where(short, longer, self.depth)
        return bool(short.any())


class PCenter(Reaching):
    """The least distance to the farthest row, and among such plans the least weighted total."""

    objectives = (Objective("farthest"), Objective("total"))

    def __init__(self, reach: Reach, weights: ArrayLike, limits: Limits) -> None:
        super().__init__(reach, limits)
        self.weights = np.full(reach.distance.shape[1], weights, float)
        self._cost = np.where(reach.within, reach.distance, np.inf)

    def evaluate(self, plans: Ints) -> Floats:
        served = np.nan_to_num(nearest(self._cost, plans), posinf=0.0)
        return np.column_stack([served.max(1), served @ self.weights])

    def after_swaps(self, plan: Ints, *, additions_only: bool = False) -> Floats:
        """The farthest distance, with a trace of the total so that ties come in a useful order."""
        cost, far = _finite(self._cost, 2)
        cost = np.vstack([cost, np.full(cost.shape[1], far)])
        least, second, owner = _two_nearest(cost, plan, far)
        nearer, rows = np.minimum(cost, least), []
        farthest, total = nearer.max(1), nearer @ self.weights
        for held in range(0 if additions_only else np.count_nonzero(plan)):
            own = owner == held
            left = np.minimum(cost[:, own], second[own])
            more = (left - nearer[:, own]) @ self.weights[own]
            rows.append((np.maximum(farthest, left.max(1, initial=0.0)), total + more))
        farthest, total = np.array([*rows, (farthest, total)]).transpose(1, 0, 2)
        return farthest * (1 + 1e-9 * (total / (total[-1, -1] or 1) - 1).clip(-1, 1))

    def best_possible(self, plan: Ints) -> float:
        """The distance of the row that is farthest from any site."""
        return float(self._cost[self.limits.upper > 0].min(0).max())

    def exact(self, clock: Clock, start: Ints | None) -> Solution | None:
        plan, bound = least_radius(self.limits, self._cost, clock, start)
        if plan is None:
            return None
        farthest = self.evaluate(plan[None])[0, 0]
        found = Solution(plan, np.zeros(0))
        if not clock.out():
            median = PMedian(Reach(self._cost, farthest), self.weights, self.limits)
            found = median.exact(clock, plan) or found
        optimal = found.optimal and bound >= farthest
        scores = self.evaluate(found.plan[None])[0]
        gap = 1 - bound / scores[0] if scores[0] else 0.0
        return replace(found, scores=scores, optimal=optimal, gap=gap, stopped=not optimal)
