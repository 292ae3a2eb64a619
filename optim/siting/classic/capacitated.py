"""Models with loads: each row goes whole to one site in reach, which can serve only so much.

They add to the plain model a binary serves[o, r] <= count[o] for each option o that reaches row r.
The weight that a site serves is at most its `load`. Every row must be served, except in maximal
and expected covering, where a row that is not served counts as not covered.

The best assignment to given sites is itself a hard problem. The exact method solves it; the other
methods score a plan by a regret heuristic.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from optim import moves
from optim.limits import Floats, Ints, Limits
from optim.methods.search import fingerprint, precedes
from optim.problem import Clock, Problem, Solution
from optim.program import Outcome, Program, Term, diagonal, members
from optim.siting.classic.covering import ExpectedCover
from optim.siting.classic.median import PMedian
from optim.siting.classic.reach import (
    BackupCover,
    Reach,
    SetCover,
    listing,
    prices,
    unlimited,
    what_it_takes,
)
from scenarios.errors import InputError

MOST_PAIRS = 1_000_000  # each takes about a kilobyte in HiGHS


class Capacitated(Problem):
    """What the models with loads share. Site s serves at most `load[s]` of the `demand`."""

    reach: Reach
    serves_all = True
    swap_share = 0.1  # each move needs an assignment of its own, so the search is slow

    def set_loads(self, demand: ArrayLike, load: ArrayLike) -> None:
        """Give the weight of each row of `reach`, and each site's load."""
        self.demand = np.full(self.reach.distance.shape[1], demand, float)
        self.load = np.minimum(np.full(len(self.limits.capacity), load, float), self.demand.sum())
        self._distance = np.where(self.reach.within, self.reach.distance, np.inf)
        self._assigned: dict[bytes, Ints] = {}

    def assign(self, plan: Ints) -> Ints:
        """The option that serves each row, or -1 where none has room."""
        key = fingerprint(plan)
        if key not in self._assigned:
            self._assigned[key] = self._by_regret(np.flatnonzero(plan))
        return self._assigned[key]

    def _by_regret(self, held: Ints) -> Ints:
        """Serve first the rows that would lose most by their second choice, or the heaviest."""
        if not len(held):
            return np.full(len(self.demand), -1)
        distance, site, tries = self._distance[held], self.limits.site[held], []
        choices, reached = np.argsort(distance, axis=0, kind="stable").T, np.isfinite(distance)
        far = 1e6 * distance[reached].max(initial=0.0) or 1.0
        ranked = np.nan_to_num(np.sort(distance, axis=0)[:2], posinf=far)
        for urgency in (ranked[-1] - ranked[0], self.demand):
            served, room = np.full(len(self.demand), -1), self.load * (1 + 1e-9)
            for row in np.argsort(-urgency, kind="stable"):
                for choice in choices[row, : reached[:, row].sum()]:
                    if room[site[choice]] >= self.demand[row]:
                        served[row] = held[choice]
                        room[site[choice]] -= self.demand[row]
                        break
            if np.array_equal(served >= 0, reached.any(0)):
                return served
            tries.append(served)
        return min(tries, key=lambda served: self.demand[served < 0].sum())

    def violation(self, plans: Ints) -> Floats:
        if not self.serves_all:
            return np.zeros(len(plans))
        return np.array([(self.assign(plan) < 0).sum() for plan in plans], float)

    def mend(self, plan: Ints, rng: np.random.Generator) -> Ints:
        """After mending the reach, add vehicles near the rows that find no room."""
        plan = super().mend(plan, rng)
        while (unserved := self.assign(plan) < 0).any():
            gain = self.reach.within[:, unserved].sum(1) * moves.room(self.limits, plan)
            if not gain.any():
                break
            plan[np.argmax(gain * rng.uniform(0.5, 1, len(gain)))] += 1
        return plan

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
        program.constrain((members(row, len(self.demand)), serves), lower=self.serves_all, upper=1)
        program.constrain((1, serves), (-1, counts[option]), upper=0)
        at_site = members(limits.site[option], len(self.load), self.demand[row])
        program.constrain((at_site, serves), (diagonal(-self.load), opened), upper=0)
        return program, counts, opened, serves

    def _goal(
        self, clock: Clock, program: Program, counts: Ints, opened: Ints, serves: Ints
    ) -> list[Term] | None:
        """What to minimise, after adding any variables that it needs. None if time ran out."""
        raise NotImplementedError

    def _unit(self) -> float | None:
        """An ordinary step of the objective, where its coefficients do not show one."""
        return None

    def exact(self, clock: Clock, start: Ints | None) -> Solution | None:
        program, counts, opened, serves = self._program(self.limits)
        if (goal := self._goal(clock, program, counts, opened, serves)) is None:
            return None
        known, (option, row) = None, np.nonzero(self.reach.within)
        if start is not None:
            known = np.r_[counts, serves], np.r_[start, self.assign(start)[row] == option]
        outcome = clock.minimise(program, *goal, start=known, unit=self._unit())
        if outcome.values is not None:
            self._adopt(outcome, counts, serves)
        return self.solution(outcome, counts)

    def _adopt(self, outcome: Outcome, counts: Ints, serves: Ints) -> None:
        """Keep the program's assignment, unless a run that was cut short did worse than regret."""
        plan, chosen = outcome.counts(counts), outcome.counts(serves) > 0
        option, row = np.nonzero(self.reach.within)
        served = np.full(len(self.demand), -1)
        served[row[chosen]] = option[chosen]

        def rank() -> Floats:
            return np.r_[self.violation(plan[None]), self.costs(self.evaluate(plan[None])[0])]

        by_regret, before = self.assign(plan), rank()
        self._assigned[fingerprint(plan)] = self._nearer(plan, served)
        if not precedes(rank(), before):
            self._assigned[fingerprint(plan)] = by_regret

    def _nearer(self, plan: Ints, served: Ints) -> Ints:
        """Covering takes any site in reach, so move rows to nearer ones while those have room."""
        site, rows = self.limits.site, np.flatnonzero(served >= 0)
        room = self.load - np.bincount(site[served[rows]], self.demand[rows], len(self.load))
        while True:
            before = served.copy()
            for row in rows:
                room[site[served[row]]] += self.demand[row]
                fits = (plan > 0) & (room[site] >= self.demand[row])
                distance = np.where(fits, self._distance[:, row], np.inf)
                if distance.min() < self._distance[served[row], row]:
                    served[row] = distance.argmin()
                room[site[served[row]]] -= self.demand[row]
            if np.array_equal(served, before):
                return served

    def explain(self, clock: Clock) -> list[str]:
        if (reasons := super().explain(clock)) or not self.serves_all:
            return reasons
        usable = self.reach.within & (self.limits.upper > 0)[:, None]
        heavy = self.demand > (usable * self.load[self.limits.site, None]).max(0)
        if heavy.any():
            names = listing(self.reach.names, heavy)
            return [f"no site in reach can serve the whole weight of {names}: raise a load"]
        room = self.load[self.limits.by_site(self.limits.upper) > 0].sum()
        if room < self.demand.sum():
            return [f"the sites can serve {room:g} in all, but the weight is {self.demand.sum():g}"]
        program, counts, _, _ = self._program(self.limits)
        outcome = clock.minimise(program, (0, counts))
        if outcome.values is not None or not outcome.proven:
            return []
        loose = self._program(unlimited(self.limits))[:3]
        return [f"serving every point within the loads {what_it_takes(self.limits, *loose, clock)}"]


class CapacitatedMedian(Capacitated, PMedian):
    """The least weighted distance within the loads."""

    def __init__(self, reach: Reach, weights: ArrayLike, limits: Limits, load: ArrayLike) -> None:
        super().__init__(reach, weights, limits)
        self.set_loads(weights, load)

    def evaluate(self, plans: Ints) -> Floats:
        served = np.array([self.assign(plan) for plan in plans])
        cost = self.cost[served, np.arange(len(self.weights))]
        return (np.where(served >= 0, cost, 0) @ self.weights)[:, None]

    def _goal(
        self, clock: Clock, program: Program, counts: Ints, opened: Ints, serves: Ints
    ) -> list[Term]:
        option, row = np.nonzero(self.reach.within)
        return [(self.cost[option, row] * self.weights[row], serves)]


class CapacitatedSetCover(Capacitated, SetCover):
    """The cheapest plan that serves every row within the loads."""

    def __init__(self, reach: Reach, weights: ArrayLike, limits: Limits, load: ArrayLike) -> None:
        super().__init__(reach, limits)
        self.set_loads(weights, load)

    def _goal(
        self, clock: Clock, program: Program, counts: Ints, opened: Ints, serves: Ints
    ) -> list[Term]:
        vehicle, site = prices(self.limits)
        return [(vehicle, counts), (site, opened)]


class CapacitatedBackup(Capacitated, BackupCover):
    """Every row served within the loads, and the most weight reached twice. Backup is no load."""

    def __init__(self, reach: Reach, weights: ArrayLike, limits: Limits, load: ArrayLike) -> None:
        super().__init__(reach, weights, limits)
        self.set_loads(weights, load)

    def _goal(
        self, clock: Clock, program: Program, counts: Ints, opened: Ints, serves: Ints
    ) -> list[Term]:
        return [self.backup_term(program, counts)]


class CapacitatedCover(Capacitated, ExpectedCover):
    """Maximal or expected covering of the rows that are served within the loads.

    `plain` is the model without loads. It may hold the rows of `reach` several times over, once
    for each period of duty.
    """

    serves_all = False

    def __init__(self, plain: ExpectedCover, reach: Reach, demand: Floats, load: ArrayLike) -> None:
        super().__init__(plain.cover, plain.weights, plain.limits, plain.busy)
        self.reach = reach
        self.set_loads(demand, load)
        self.row = np.arange(len(self.weights)) % len(self.demand)

    def evaluate(self, plans: Ints) -> Floats:
        counted = [self.shares(plan) * (self.assign(plan)[self.row] >= 0) for plan in plans]
        return (np.array(counted) @ self.weights)[:, None]

    def _unit(self) -> float:
        return self.unit

    def _goal(
        self, clock: Clock, program: Program, counts: Ints, opened: Ints, serves: Ints
    ) -> list[Term] | None:
        served = members(np.nonzero(self.reach.within)[1], len(self.demand)).tocsr()[self.row]
        cover = sparse.csr_array(self.cover, dtype=float)
        return self.gains(clock, program, counts, cover, self.weights, (served, serves))
