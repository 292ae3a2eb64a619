"""Maximal covering (Church and ReVelle) and expected covering (Daskin), for a mixed fleet.

    maximise  sum over rows r of  weight[r] * (1 - product over types k of busy[k] ** n[r, k])

where n[r, k] counts the vehicles of type k that cover row r. Maximal covering has busy = 0.
With depth = sum of -log(busy[k]) * n[r, k], a row's share is 1 - exp(-depth): concave in a linear
sum, so a broken line through the depths that can occur is exact and needs no further integers.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from optim.limits import Bools, Floats, Ints, Limits
from optim.problem import Clock, Objective, Problem, Solution
from optim.program import Program, Term, diagonal, members, typical
from scenarios.errors import InputError

DEEPEST = 18.0  # the program takes a row that is missed with chance exp(-18) as covered
CELLS = 4_000_000  # plans times rows scored at a time, to bound memory
MOST_ENTRIES = 30_000_000  # of a program; HiGHS needs several gigabytes for as many


def merge_rows(cover: ArrayLike, weights: ArrayLike) -> tuple[Bools, Floats, Ints]:
    """Join the demand rows that the same options cover.

    Returns the smaller options-by-rows matrix, its weights, and where each old row went.
    """
    cover = np.asarray(cover, bool)
    packed = np.ascontiguousarray(np.packbits(cover, axis=0).T)
    patterns = packed.view(f"V{packed.shape[1]}").ravel()
    _, kept, merged = np.unique(patterns, return_index=True, return_inverse=True)
    sums = np.bincount(merged, np.full(len(merged), weights, float))
    return cover[:, kept], sums.astype(float), merged


def without_each(plan: Ints, none: bool = False) -> Ints:
    """The plan less a vehicle of each option that holds one, unless `none`, and then the plan."""
    held = np.flatnonzero(plan)[: 0 if none else None]
    return plan - (np.append(held, -1)[:, None] == np.arange(len(plan)))


class ExpectedCover(Problem):
    """MEXCLP: the most weight that finds a free vehicle in range.

    `cover` is options by demand rows, and `busy` is the busy fraction of each vehicle type.
    """

    objectives = (Objective("covered", maximise=True),)

    def __init__(
        self, cover: ArrayLike, weights: ArrayLike, limits: Limits, busy: ArrayLike
    ) -> None:
        self.limits = limits
        self.busy = np.full(len(limits.fleet_max), busy, float)
        if not ((self.busy >= 0) & (self.busy < 1)).all():
            raise InputError("a busy fraction must be at least 0 and less than 1")
        self.greedy_start = limits.most_by_vehicle().sum() <= 1000  # a step for each vehicle
        self.cover = np.asarray(cover, bool)
        self.weights = np.full(self.cover.shape[1], weights, float)
        merged, self._weights, self._row = merge_rows(self.cover, self.weights)
        self._cover = sparse.csr_array(merged, dtype=float)
        self._depth = -np.log(np.maximum(self.busy, 1e-300))

    def shares(self, plan: Ints) -> Floats:
        """Each demand row's chance of a free vehicle in range."""
        return -np.expm1(-(plan * self._depth[self.limits.vehicle]) @ self._cover)[self._row]

    def evaluate(self, plans: Ints) -> Floats:
        # Plans in a batch mostly share their vehicles, so only the differences are multiplied.
        depth = self._depth[self.limits.vehicle]
        common = plans.min(0)
        missed = self._weights * np.exp(-(common * depth) @ self._cover)
        scores = np.full(len(plans), (self._weights - missed).sum())
        step = max(1, CELLS // len(self._weights))
        for row in range(0, len(plans), step):
            extra = sparse.csr_array((plans[row : row + step] - common) * depth) @ self._cover
            extra.data = -np.expm1(-extra.data)
            scores[row : row + step] += extra @ missed
        return scores[:, None]

    def after_swaps(self, plan: Ints, *, additions_only: bool = False) -> Floats:
        depth, leaving = self._depth[self.limits.vehicle], without_each(plan, additions_only)
        missed = self._weights * np.exp(-((leaving * depth) @ self._cover))
        gains = (self._cover @ missed.T).T * -np.expm1(-depth)
        return (missed - self._weights).sum(1, keepdims=True) - np.pad(gains, ((0, 0), (0, 1)))

    def best_possible(self, plan: Ints) -> float:
        """Gains only shrink, so none beats this plan, or the empty one, plus its best gains."""
        limits, bounds = self.limits, [self._weights[(self.limits.upper @ self._cover) > 0].sum()]
        most = min(limits.most_by_vehicle().sum(), limits.total[1])
        for base in (plan, 0 * plan):
            after = -ExpectedCover.after_swaps(self, base, additions_only=True)[0]
            gains = np.repeat(after[:-1] - after[-1], limits.upper)
            bounds.append(after[-1] + np.sort(gains)[::-1][:most].sum())
        return float(min(bounds))

    @property
    def unit(self) -> float:
        """An ordinary step of the objective. The program's own coefficients tail off to nothing."""
        return typical(self._weights)

    def exact(self, clock: Clock, start: Ints | None) -> Solution | None:
        program = Program()
        counts, _ = program.place(self.limits)
        if (gains := self.gains(clock, program, counts, self._cover, self._weights)) is None:
            return None
        known = None if start is None else (counts, start)
        return self.solution(clock.minimise(program, *gains, start=known, unit=self.unit), counts)

    def gains(
        self,
        clock: Clock,
        program: Program,
        counts: Ints,
        cover: sparse.csr_array,
        weights: Floats,
        counted: Term | None = None,
    ) -> list[Term] | None:
        """Add each row's broken line, and return minus the weight covered.

        `counted` is 1 for the rows that may gain. Returns None if the clock allows no such program.
        """
        limits, depth = self.limits, np.minimum(self._depth, DEEPEST)
        step = depth.min()  # so that a fleet of one type has whole coefficients
        of_type = members(limits.vehicle, len(depth), limits.upper)
        most = np.minimum((of_type @ cover).toarray().T, limits.most_by_vehicle())
        most[weights <= 0] = 0
        kinds, kind = np.unique(most.astype(int), axis=0, return_inverse=True)
        gains: list[Term] = []
        by_row, size = cover.T.tocsr(), cover.nnz
        for number in np.flatnonzero(kinds.any(1)):
            rows, levels = np.flatnonzero(kind.ravel() == number), _levels(depth, kinds[number])
            widths = np.diff(levels) / step
            size += len(rows) * len(widths)
            if not _fits(clock, size):
                return None
            slopes = -np.diff(np.exp(-levels)) / widths
            pieces = program.variables(len(rows) * len(widths), upper=np.tile(widths, len(rows)))
            owner = np.repeat(np.arange(len(rows)), len(widths))
            supply = by_row[rows] * (-depth[limits.vehicle] / step)
            program.constrain((members(owner, len(rows)), pieces), (supply, counts), upper=0)
            if counted is not None:
                gate = diagonal(-np.tile(widths, len(rows))) @ counted[0][rows[owner]]
                program.constrain((1, pieces), (gate, counted[1]), upper=0)
            gains.append((-np.outer(weights[rows], slopes).ravel(), pieces))
        return gains


def _fits(clock: Clock, entries: int) -> bool:
    """Whether to go on building. Raises if the program is too large and nothing may stand in."""
    if entries > MOST_ENTRIES and np.isinf(clock.left()) and np.isinf(clock.work):
        raise InputError(
            f"the exact method would need a program of over {MOST_ENTRIES:,} entries: place fewer "
            "types at a time, merge points, or use the method 'greedy' or 'local'"
        )
    return entries <= MOST_ENTRIES and clock.allows(entries)


class MaxCover(ExpectedCover):
    """MCLP: the most weight with a vehicle in range."""

    def __init__(self, cover: ArrayLike, weights: ArrayLike, limits: Limits) -> None:
        super().__init__(cover, weights, limits, busy=0.0)


def _levels(depth: Floats, vehicles: Ints) -> Floats:
    """Every depth that up to so many vehicles of each type can give, in rising order."""
    levels = np.zeros(1)
    for step, count in zip(depth, vehicles, strict=True):
        sums = np.minimum(levels[:, None] + step * np.arange(count + 1), DEEPEST).ravel()
        # Levels this close together bend the line by less than the solver can tell.
        _, distinct = np.unique(np.round(np.exp(-sums / 2) * 1e4), return_index=True)
        levels = np.sort(sums[distinct])
    return levels
