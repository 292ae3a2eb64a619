"""The capacitated p-median model: each row goes whole to one site, which can serve only so much.

minimise  sum of  weight[r] * cost[o, r] * serves[o, r]
with      one option serving each row, serves[o, r] <= count[o],
          and the weight that a site serves at most its `load`
"""

import numpy as np
from numpy.typing import ArrayLike

from optim.limits import Floats, Ints, Limits
from optim.problem import Clock, Solution
from optim.program import Program, diagonal, members
from optim.siting.classic.median import PMedian
from optim.siting.classic.reach import Reach, listing, unlimited, what_it_takes
from scenarios.errors import InputError

MOST_PAIRS = 1_000_000  # each takes about a kilobyte in HiGHS


class CapacitatedMedian(PMedian):
    """A p-median in which site s serves at most `load[s]` of the weight.

    The best assignment to given sites is itself a hard problem. The exact method solves it; the
    other methods score a plan by a regret heuristic.
    """

    def __init__(self, reach: Reach, weights: ArrayLike, limits: Limits, load: ArrayLike) -> None:
        super().__init__(reach, weights, limits)
        self.load = np.minimum(np.full(len(limits.capacity), load, float), self.weights.sum())
        self._assigned: dict[bytes, Ints] = {}

    def assign(self, plan: Ints) -> Ints:
        """The option that serves each row, or -1 where none has room."""
        key = np.packbits(plan > 0).tobytes()
        if key not in self._assigned:
            self._assigned[key] = self._by_regret(np.flatnonzero(plan))
        return self._assigned[key]

    def _by_regret(self, held: Ints) -> Ints:
        """Serve first the rows that would lose most by their second choice, or failing that
        the heaviest."""
        if not len(held):
            return np.full(len(self.weights), -1)
        cost, site = self.cost[held], self.limits.site[held]
        choices = np.argsort(cost, axis=0, kind="stable").T
        ranked = np.nan_to_num(np.sort(cost, axis=0)[:2], posinf=1e12)
        for urgency in (ranked[-1] - ranked[0], self.weights):
            served, room = np.full(len(self.weights), -1), self.load + 1e-9
            for row in np.argsort(-urgency, kind="stable"):
                for choice in choices[row]:
                    if room[site[choice]] >= self.weights[row] and cost[choice, row] < np.inf:
                        served[row] = held[choice]
                        room[site[choice]] -= self.weights[row]
                        break
            if (served >= 0).all():
                break
        return served

    def violation(self, plans: Ints) -> Floats:
        return np.array([(self.assign(plan) < 0).sum() for plan in plans], float)

    def evaluate(self, plans: Ints) -> Floats:
        served = np.array([self.assign(plan) for plan in plans])
        cost = self.cost[served, np.arange(len(self.weights))]
        return (np.where(served >= 0, cost, 0) @ self.weights)[:, None]

    def _program(self, limits: Limits) -> tuple[Program, Ints, Ints, Ints]:
        if (pairs := np.count_nonzero(self.reach.within)) > MOST_PAIRS:
            raise InputError(
                f"with loads, the exact method takes {MOST_PAIRS:,} pairs of site and point, not "
                f"{pairs:,}: give a radius, merge points, or use the method 'local'"
            )
        option, row = np.nonzero(self.reach.within)
        program = Program()
        counts, opened = program.place(limits)
        serves = program.variables(len(row), integer=True)
        program.constrain((members(row, len(self.weights)), serves), lower=1, upper=1)
        program.constrain((1, serves), (-1, counts[option]), upper=0)
        at_site = members(limits.site[option], len(self.load), self.weights[row])
        program.constrain((at_site, serves), (diagonal(-self.load), opened), upper=0)
        return program, counts, opened, serves

    def exact(self, clock: Clock, start: Ints | None) -> Solution | None:
        program, counts, _, serves = self._program(self.limits)
        option, row = np.nonzero(self.reach.within)
        known = None
        if start is not None:
            known = np.r_[counts, serves], np.r_[start, self.assign(start)[row] == option]
        outcome = clock.minimise(
            program, (self.cost[option, row] * self.weights[row], serves), start=known
        )
        if outcome.values is not None:
            chosen = outcome.counts(serves) > 0
            key = np.packbits(outcome.counts(counts) > 0).tobytes()
            self._assigned[key] = option[chosen][np.argsort(row[chosen])]
        return self.solution(outcome, counts)

    def explain(self, clock: Clock) -> list[str]:
        if reasons := super().explain(clock):
            return reasons
        usable = self.reach.within & (self.limits.upper > 0)[:, None]
        heavy = self.weights > (usable * self.load[self.limits.site, None]).max(0)
        if heavy.any():
            names = listing(self.reach.names, heavy)
            return [f"no site in reach can serve the whole weight of {names}: raise a load"]
        room = self.load[self.limits.by_site(self.limits.upper) > 0].sum()
        if room < self.weights.sum():
            return [
                f"the sites can serve {room:g} in all, but the weight is {self.weights.sum():g}"
            ]
        program, counts, _, _ = self._program(self.limits)
        outcome = clock.minimise(program, (0, counts))
        if outcome.values is not None or not outcome.proven:
            return []
        loose = self._program(unlimited(self.limits))[:3]
        return [f"serving every point within the loads {what_it_takes(self.limits, *loose, clock)}"]
