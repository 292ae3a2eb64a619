"""The p-median model by Benders decomposition, after Duran-Mateluna, Ales and Elloumi (2023).

The master program has the counts and one variable for each row, its distance. For any level D,

    distance[row]  >=  D - sum over options nearer than D of  (D - d[option, row]) * count[option]

and the cut is tight where D is the distance at which the row finds a whole vehicle. Cuts are added
to the linear relaxation until none is missing, and then to the integer program. Unlike the paper,
this takes its first cuts and its reduced costs from a Lagrangian relaxation, which is far cheaper
than HiGHS's first linear programs and often proves the swap search's plan by itself.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from optim import moves
from optim.limits import Floats, Ints
from optim.methods.search import Search, Spent
from optim.methods.swaps import descend, swap_search
from optim.problem import Clock, Problem, Settings, Solution
from optim.program import BRANCH_AT_ONCE, Outcome, members, typical
from optim.siting.classic.reach import covering_program
from optim.siting.classic.relaxation import Relaxation

_MOST_ROUNDS = 100  # of the Lagrangian relaxation


class Benders:
    """One exact solve. `distance` is options by rows, and infinite out of reach."""

    def __init__(self, model: Problem, distance: Floats, weights: Floats, clock: Clock) -> None:
        self._model, self._distance, self._weights, self._clock = model, distance, weights, clock
        self._search, self._bound = Search(model, Settings(stop=clock.out)), -np.inf
        self._cost = weighted(distance, weights)
        self._whole = bool((self._cost == np.rint(self._cost)).all())

    def solve(self, start: Ints | None) -> Solution | None:
        """The best plan, with its gap if time ran out. None if the swap search finds no plan."""
        if start is not None:
            self._search.score_once(start)
        swap_search(self._search, restart_seconds=0)
        if not len(self._search.elite):
            return None
        relaxation = self._narrowed()
        if not self._proven and not self._clock.out():
            self._add_cuts(relaxation)
        bound = max(min(self._bound, self._total), 0.0)
        outcome = Outcome(self._plan.astype(float), self._total, bound, self._proven)
        return self._model.solution(outcome, np.arange(len(self._plan)))

    @property
    def _plan(self) -> Ints:
        return self._search.elite[0]

    @property
    def _total(self) -> float:
        return float(self._search.elite_scores[0, 0])

    @property
    def _enough(self) -> float:
        """A bound that proves the best plan. With whole costs, a better one saves 1 or more."""
        rounding = 1e-9 * self._total
        return self._total - max(rounding, 0.99 - rounding if self._whole else 0.0)

    @property
    def _proven(self) -> bool:
        return self._bound >= self._enough

    def _narrowed(self) -> Relaxation:
        """Bound the total and rule out options, for as long as each helps the other."""
        relaxation = Relaxation(self._cost, self._model.limits, self._plan)
        self._raise_bound(relaxation)
        before = np.inf
        while not self._proven and relaxation.live.sum() < 0.8 * before:
            before = relaxation.live.sum()
            relaxation.restart()
            self._raise_bound(relaxation)
            if not self._proven:
                relaxation.probe(self._total, self._enough, self._plan, self._clock.out)
        return relaxation

    def _raise_bound(self, relaxation: Relaxation) -> None:
        """Raise the Lagrangian bound, and start swap searches from the options that it favours."""
        for done in range(_MOST_ROUNDS):
            if self._proven or relaxation.settled or self._clock.out():
                break
            relaxation.improve(self._total)
            self._bound = relaxation.bound
            if done % 2 and not self._proven:
                self._round(relaxation.shares)
            relaxation.rule_out(self._enough, self._plan)

    def _round(self, shares: Floats) -> None:
        """Descend from a plan of options that have large shares."""
        search, plan = self._search, np.zeros_like(self._plan)
        # Drawn by their shares, so that each call tries another of the plans that they blend.
        plan[np.argsort(-shares / search.rng.exponential(size=len(plan)))[: self._plan.sum()]] = 1
        with suppress(Spent):
            descend(search, search.mend(moves.repair(search.limits, plan, search.rng)[None])[0])

    def _add_cuts(self, relaxation: Relaxation) -> None:
        """Solve the master program, with more cuts each time, until the best plan is proven."""
        cuts, relax = _Cuts(self._distance, np.flatnonzero(relaxation.live)), True
        prices = relaxation.prices / np.where(self._weights > 0, self._weights, 1)
        cuts.add_around(prices)
        cuts.add_for(self._plan)
        while not self._proven:
            outcome, counts = self._master(cuts, relaxation.live, relax)
            self._bound = max(self._bound, outcome.bound if np.isfinite(outcome.bound) else 0.0)
            if outcome.values is None:
                return
            values = outcome.values[counts]
            whole = np.abs(values - np.rint(values)).max() < 1e-6
            if whole:
                self._search.score_once(outcome.counts(counts))
            if not outcome.proven:
                return
            added = cuts.add_for(values)
            if whole and not added:
                self._bound = self._total
            elif not self._proven:
                self._round(values)
                cuts.add_for(self._plan)
            relax = relax and added

    def _master(self, cuts: "_Cuts", live: np.ndarray, relax: bool) -> tuple[Outcome, Ints]:
        limits = replace(self._model.limits, upper=self._model.limits.upper * live)
        program, counts, _ = covering_program(limits, np.isfinite(self._distance) & live[:, None])
        row, level, savings = cuts.rows()
        unit, rows = typical(level), len(self._weights)
        served = program.variables(rows, lower=cuts.ranked[:, 0] / unit, upper=np.inf)
        own = members(row, rows).T, served
        program.constrain(own, (savings / unit, counts[cuts.options]), lower=level / unit)
        start = None if relax else (counts, self._plan)
        goal = self._weights * unit, served
        return self._clock.minimise(
            program, goal, start=start, relax=relax, **BRANCH_AT_ONCE
        ), counts


def weighted(distance: Floats, weights: Floats) -> Floats:
    """Distances times weights. A row without weight is still out of reach where it was."""
    return np.multiply(distance, weights, out=distance.copy(), where=np.isfinite(distance))


class _Cuts:
    """Each row's distances to some options in rising order, and which of them are cuts' levels."""

    def __init__(self, distance: Floats, options: Ints) -> None:
        self.options, self._distance = options, distance[options].T
        self._order = np.argsort(self._distance, axis=1, kind="stable")
        self.ranked = np.take_along_axis(self._distance, self._order, 1)
        self._last = np.isfinite(self.ranked).sum(1) - 1
        self._held = np.zeros(self.ranked.shape, bool)
        self._held[:, 0] = True  # the variable's lower bound

    def add_around(self, levels: Floats) -> None:
        """Add the cuts on either side of each row's level."""
        above = (self.ranked < levels[:, None]).sum(1)
        self._add(above)
        self._add(above - 1)

    def add_for(self, counts: np.ndarray) -> bool:
        """Add the cuts that are tight at these counts. Returns whether any was missing."""
        return self._add((counts[self.options][self._order].cumsum(1) < 1 - 1e-6).sum(1))

    def _add(self, place: Ints) -> bool:
        rows = np.arange(len(place))
        level = self.ranked[rows, place.clip(0, self._last)]
        place = (self.ranked < level[:, None]).sum(1)  # the first of equal distances
        missing = not self._held[rows, place].all()
        self._held[rows, place] = True
        return missing

    def rows(self) -> tuple[Ints, Floats, sparse.coo_array]:
        """Each cut's row and level, and what each option saves on that level."""
        row, place = np.nonzero(self._held[:, 1:])
        level, cut = self.ranked[row, place + 1], np.repeat(np.arange(len(row)), place + 1)
        nearer = row[cut], np.arange(len(cut)) - np.searchsorted(cut, cut)
        cells = level[cut] - self.ranked[nearer], (cut, self._order[nearer])
        return row, level, sparse.coo_array(cells, (len(row), len(self.options)))
