"""A local search that learns from every run which changes are worth the next one.

Each step ranks a few hundred neighbours by a response surface, and simulates those that it could
plausibly favour (Thompson sampling). The best of them meet more replications, beside the leader.
"""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from itertools import cycle, islice
from typing import Generic, Protocol, TypeVar

import numpy as np

from optim.deployment.judge import Judge
from optim.deployment.surface import ResponseSurface
from optim.limits import Floats, Ints
from optim.methods.search import Spent
from scenarios.plan import Plan

State = TypeVar("State", bound=Hashable)

_NEIGHBOURS = 160  # ranked in each step; the best few get neighbours of their own
_PARENTS = 3
_PROBES = 24  # simulated in each step
_HEATS = ((4, 3), (1, 5))  # the challengers that go on, and their further replications
_LEAST_MISFIT = 0.08  # of the noise's variance: how far any plan may be from the surface
_STALE_STEPS = 6  # in a row without a new run, after which the neighbourhood is used up
_FINALISTS = 6


class Moves(Protocol[State]):
    """One kind of decision: its states, their neighbours, and what a formula knows of them."""

    @property
    def groups(self) -> Ints:
        """For each feature, a number that it shares with those of its kind."""

    def neighbours(self, state: State, count: int, rng: np.random.Generator) -> list[State]:
        """Up to so many allowed states that differ a little from this one."""

    def features(self, states: Sequence[State]) -> Floats:
        """A row for each state. The first column is a formula's cost."""

    def charges(self, states: Sequence[State]) -> Floats:
        """What is added to each state's simulated cost."""

    def plan(self, state: State) -> Plan:
        """What is simulated."""


class Climber(Generic[State]):
    """Improves one decision until the simulator's budget is spent."""

    def __init__(self, moves: Moves[State], judge: Judge, rng: np.random.Generator) -> None:
        self.moves, self.judge, self.rng = moves, judge, rng
        self.leaders: list[tuple[int, State]] = []  # each new best, and the evaluations it took
        self._surfaces = [ResponseSurface(moves.groups) for _ in range(judge.outputs)]
        self._replications = cycle(rng.permutation(judge.simulator.pool).tolist())
        self._chance = np.zeros(2)  # sum of squares and degrees of freedom between replications
        self._loads = np.zeros(judge.outputs - 1)  # the leader's figures that have a cap

    def climb(self, starts: Sequence[State]) -> list[Plan]:
        """The last few leaders, the latest first. If nothing can be run, the first start."""
        budget, stale = self.judge.simulator.budget, 0
        self.leaders.append((budget.used, starts[0]))
        with suppress(Spent):
            plans = [self.moves.plan(own) for own in starts]
            self._lead(starts[self.judge.best(plans, self.moves.charges(starts))])
            while stale < _STALE_STEPS and not budget.stopped():
                used = budget.used
                self._step(self.leaders[-1][1])
                stale = stale + 1 if budget.used == used else 0
        latest = dict.fromkeys(state for _, state in reversed(self.leaders))
        return [self.moves.plan(state) for state in islice(latest, _FINALISTS)]

    def _lead(self, state: State) -> None:
        if state != self.leaders[-1][1]:
            self.leaders.append((self.judge.simulator.budget.used, state))

    def _step(self, leader: State) -> None:
        """Try some neighbours, and let the best one lead if it seems better."""
        simulator = self.judge.simulator
        depth = int(np.clip(simulator.affordable() / (30 * _PROBES), 1, simulator.screening))
        probes = int(np.clip(simulator.affordable() / (4 * depth), 2, _PROBES))
        states, features = self._challengers(leader, probes)
        plans, met = [self.moves.plan(own) for own in states], list[int]()
        for going_on, more in ((len(plans), 1), *_HEATS):
            size = 1 + going_on
            plans, states, features = plans[:size], states[:size], features[:size]
            if len(plans) < 2:
                return
            met += islice(self._replications, more * depth)
            costs, faults = self.judge.costs(plans, met)
            self._learn(features, costs[..., -more * depth :], fit=len(met) == depth)
            self._loads = costs[0, 1:].mean(axis=1)
            values = self._values(features, costs[:, 0]) + self.moves.charges(states)
            order = np.lexsort((values, faults)).tolist()
            rows = [0, *(row for row in order if row)]
            plans, states = [plans[row] for row in rows], [states[row] for row in rows]
            features, ahead = features[rows], order[0] != 0
            if not ahead and len(met) > depth:
                return
        self._lead(states[1])

    def _challengers(self, leader: State, count: int) -> tuple[list[State], Floats]:
        """The leader, then the neighbours that are most worth a run; and their features."""
        states = list(
            dict.fromkeys([leader, *self.moves.neighbours(leader, _NEIGHBOURS, self.rng)])
        )
        features = self.moves.features(states)
        further = [
            state
            for row in self._promising(states, features, _PARENTS)
            for state in self.moves.neighbours(states[row], _NEIGHBOURS // 5, self.rng)
        ]
        known = set(states)
        if further := [own for own in dict.fromkeys(further) if own not in known]:
            states, features = states + further, np.vstack([features, self.moves.features(further)])
        rows = [0, *self._promising(states, features, count)]
        return [states[row] for row in rows], features[rows]

    def _promising(self, states: Sequence[State], features: Floats, count: int) -> list[int]:
        """Rows after the leader's: each is the best left under one plausible surface."""
        change, (surface, *capped) = features - features[0], self._surfaces
        if surface.fitted:
            costs = change @ surface.sample(count, self.rng) + self.moves.charges(states)[:, None]
        else:
            noise = self.rng.standard_normal((len(change), count))
            costs = change[:, :1] + noise * change[:, 0].std() / 2
        if capped:
            loads = self._loads + np.column_stack([change @ own.coefficients for own in capped])
            costs += (20 * costs.std() * self.judge.excess(loads))[:, None]
        rows = [0]
        for own in costs.T[: len(features) - 1]:
            own[rows] = np.inf
            rows.append(int(own.argmin()))
        return rows[1:]

    def _learn(self, features: Floats, costs: Floats, *, fit: bool) -> None:
        for output, surface in enumerate(self._surfaces):
            surface.add(features, costs[:, output])
            if fit:
                surface.fit()
        gaps = costs[:, 0] - costs[:, 0].mean(axis=0)
        squares = ((gaps - gaps.mean(axis=1, keepdims=True)) ** 2).sum()
        self._chance += squares, (gaps.shape[0] - 1) * (gaps.shape[1] - 1)

    def _values(self, features: Floats, costs: Floats) -> Floats:
        """Each plan's likely cost: the surface's, drawn towards its own runs as those add up."""
        surface, observed = self._surfaces[0], costs.mean(axis=1)
        if not surface.fitted or not self._chance.all():
            return observed
        chance = self._chance[0] / self._chance[1]
        misfit = max(surface.noise - chance, _LEAST_MISFIT * chance)
        predicted = features @ surface.coefficients
        return predicted + (observed - predicted) * misfit / (misfit + chance / costs.shape[1])
