"""The Lagrangian relaxation of the p-median model, which bounds it and rules out sites.

Each row is paid a price in place of having to be served. An option then saves what the prices
exceed its costs by, and no plan costs less than all the prices less the p largest savings. The
prices are raised by subgradient steps, deflected as Camerini, Fratta and Maffioli propose.
"""

from collections.abc import Callable
from copy import copy

import numpy as np

from optim.limits import Floats, Ints, Limits

_STEPS = 50  # in a round
_PATIENCE = 30  # steps without a gain, before they are shortened
_PROBES = 16  # options at a time
_Cells = tuple[Floats, Ints, Ints, Floats]  # each row's highest price; options, rows and costs


class Relaxation:
    """`cost` is weighted, as options by rows. `total` is always that of the best known plan."""

    def __init__(self, cost: Floats, limits: Limits, plan: Ints) -> None:
        self.cost, self.live = cost, limits.upper > 0
        self._most = min(limits.most_by_vehicle().sum(), limits.total[1], self.live.sum())
        alone = np.bincount(limits.site)[limits.site] == 1
        self._forced = (limits.lower > 0) | (limits.keep_open[limits.site] & alone)
        self.prices, self.bound = cost[plan > 0].min(0), -np.inf
        self.shares = (plan > 0).astype(float)  # how often each option was chosen of late
        self._savings = np.zeros(len(cost))  # at `prices`, which gave the best bound
        self._latest, self._direction = self.prices, np.zeros(cost.shape[1])
        self._stride, self._stalled = 1.5, 0

    @property
    def settled(self) -> bool:
        """Whether further rounds would gain next to nothing."""
        return self._stride < 0.005

    def restart(self) -> None:
        """Take long steps again, from the best prices."""
        self._latest, self._direction = self.prices, np.zeros_like(self.prices)
        self._stride, self._stalled = 1.0, 0

    def improve(self, total: float) -> None:
        """One round of steps."""
        self._climb(self._in_play(), total, total, _STEPS)

    def _in_play(self) -> _Cells:
        """The costs that prices may rise above in the next steps. No others need to be read."""
        ceiling = 1.2 * np.maximum(self.prices, self._latest) + 0.2 * self.prices.mean()
        live = np.flatnonzero(self.live)
        option, row = np.nonzero(self.cost[live] < ceiling)
        return ceiling, live[option], row, self.cost[live[option], row]

    def _climb(self, cells: _Cells, aim: float, enough: float, steps: int) -> None:
        ceiling, option, row, cost = cells
        present, first = np.unique(option, return_index=True)
        for _ in range(steps):
            prices, savings = np.minimum(self._latest, ceiling), np.zeros(len(self.cost))
            savings[present] = np.add.reduceat(np.maximum(prices[row] - cost, 0), first)
            chosen = self._chosen(savings)
            bound, self._stalled = prices.sum() - savings[chosen].sum(), self._stalled + 1
            if bound > self.bound:
                self.prices, self.bound, self._savings, self._stalled = prices, bound, savings, 0
            elif self._stalled % _PATIENCE == 0:
                self._stride *= 0.6
            if self.bound >= enough:
                return
            self.shares = 0.98 * self.shares + 0.02 * chosen
            unserved, last = 1 - (self.cost[chosen] < prices).sum(0), self._direction
            onward = unserved + max(-1.5 * (unserved @ last) / (last @ last or 1), 0) * last
            self._latest = prices + self._stride * (aim - bound) / (onward @ onward or 1) * onward
            self._direction = onward

    def _chosen(self, savings: Floats) -> np.ndarray:
        rank = np.where(self._forced, np.inf, np.where(self.live, savings, -1.0))
        chosen = np.zeros(len(rank), bool)
        chosen[np.argpartition(-rank, self._most - 1)[: self._most]] = True
        return chosen

    def rule_out(self, enough: float, plan: Ints) -> None:
        """Drop the options with which no plan costs less than `enough`, but for this plan's."""
        displaced = self._savings[self._chosen(self._savings) & ~self._forced].min(initial=np.inf)
        self.live &= self.bound + np.maximum(displaced - self._savings, 0) < enough
        self.live |= plan > 0

    def probe(self, total: float, enough: float, plan: Ints, out: Callable[[], bool]) -> None:
        """Drop more options, by opening each in turn and raising the prices afresh.

        The least likely come first, and probing ends once it has stopped paying.
        """
        self.restart()
        doubtful = np.flatnonzero(self.live & (plan == 0) & ~self._forced)
        doubtful = doubtful[np.argsort(self._savings[doubtful], kind="stable")]
        for at in range(0, len(doubtful) if self._forced.sum() < self._most else 0, _PROBES):
            cells, before = self._in_play(), self.live.sum()
            for option in doubtful[at : at + _PROBES]:
                if out():
                    return
                trial = copy(self)
                trial._forced = self._forced | (np.arange(len(plan)) == option)
                trial.bound = -np.inf
                trial.restart()
                trial._climb(cells, 1.001 * total + (total - self.bound), enough, 3 * _STEPS)
                self.live[option] = trial.bound < enough
            if before - self.live.sum() < _PROBES // 8:
                return
