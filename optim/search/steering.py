"""Moves chosen by what single runs say of each site, several at a step."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from optim.estimates.workload import Workload
from optim.limits import Floats, Ints
from optim.search.marginals import PERIODS, Marginals
from optim.search.simulator import Simulator
from optim.search.space import Space
from scenarios.rosters import Hours, hours_of
from scenarios.scenario import Scenario

_CALLS = 60_000  # behind each estimate
_MOST_RUNS = 16
_SHORTLIST = 12  # sites to take from, and to add to, among which an allowed move is sought
_FIRST_STEP, _SHRINK = 0.08, 0.75  # of the fleet
_SPILL = 0.3  # how much a change at one site matters to another that covers the same calls
_MEMORY = 0.5  # the weight of the earlier estimates, at sites that have not changed since


class Steering:
    """Estimates the worth of moves, for the options of the simulator's space."""

    def __init__(self, simulator: Simulator, work: Workload) -> None:
        self.simulator, self._marginals = simulator, Marginals(simulator, work)
        self.runs = int(
            np.clip(np.ceil(_CALLS / simulator.incidents), 2, min(_MOST_RUNS, simulator.pool))
        )
        space, self._next = simulator.space, 0
        self._lead = space.leading_options
        self._covers, self._rate = work.covers, work.rows.rate.astype(np.float32)
        self._on_duty = on_duty_by_period(space, simulator.model.world.scenario)
        self._known: dict[bytes, tuple[Floats, Floats]] = {}

    def margins(self, plan: Ints) -> tuple[Floats, Floats]:
        """Each option's gain from one more and loss from one fewer, on the next few draws."""
        simulator = self.simulator
        replications = [(self._next + r) % simulator.pool for r in range(self.runs)]
        self._next += self.runs
        found = self._marginals.of(simulator.space.plan(plan), replications)
        gain, loss = ((own[:, self._lead] * self._on_duty).sum(axis=0) for own in found)
        self._known[bytes(plan)] = gain, loss
        return gain, loss

    def worth(self, plan: Ints, others: Ints) -> Floats | None:
        """What each of some plans nearby should gain. None if the budget is too small."""
        if bytes(plan) not in self._known and self.simulator.affordable() < 10 * self.runs:
            return None
        gain, loss = self._known.get(bytes(plan)) or self.margins(plan)
        return np.maximum(others - plan, 0) @ gain - np.maximum(plan - others, 0) @ loss

    def climb(self, plan: Ints) -> Iterator[Ints]:
        """Ever shorter steps, until none promises a gain. None is tested, so race the last ones."""
        size, seen = _FIRST_STEP * plan.sum(), {bytes(plan)}
        margins, before = np.zeros((2, len(plan))), plan - 1
        while True:
            fresh = np.array(self.margins(plan))
            margins = np.where(plan == before, _MEMORY * margins + (1 - _MEMORY) * fresh, fresh)
            before, plan = plan, self._step(plan, *margins.copy(), int(np.ceil(size)))
            if bytes(plan) in seen:
                return
            seen.add(bytes(plan))
            size *= _SHRINK
            yield plan

    def _step(self, plan: Ints, gain: Floats, loss: Floats, moves: int) -> Ints:
        """Up to so many moves, each from where a vehicle is least missed to where it gains most."""
        for _ in range(moves):
            if (move := self._best_move(plan, gain, loss)) is None:
                break
            plan = plan.copy()
            for option, change in zip(move, (-1, 1), strict=True):
                plan[option] += change
                factor = 1 - change * _SPILL * self._overlap(option)
                gain, loss = gain * factor, loss * factor
                gain[option], loss[option] = -np.inf, np.inf
        return plan

    def _best_move(self, plan: Ints, gain: Floats, loss: Floats) -> tuple[int, int] | None:
        space, pairs = self.simulator.space, list[tuple[int, int]]()
        limits = space.limits
        takes = (plan < limits.upper) & (limits.by_site(plan) < limits.capacity)[limits.site]
        for kind in np.unique(limits.vehicle[plan > limits.lower]):
            own = limits.vehicle == kind
            spare, free = np.flatnonzero(own & (plan > limits.lower)), np.flatnonzero(own & takes)
            spare, free = spare[loss[spare].argsort()], free[(-gain[free]).argsort()]
            pairs += [
                (a, b)
                for a in spare[:_SHORTLIST]
                for b in free[:_SHORTLIST]
                if gain[b] > loss[a] and a != b
            ]
        if not pairs:
            return None
        leave, join = np.array(pairs).T
        options = np.arange(len(plan))
        plans = plan - (options == leave[:, None]) + (options == join[:, None])
        allowed = space.allows(plans)
        if safeguards := self.simulator.safeguards:
            allowed &= safeguards.shortfall(plans) <= safeguards.shortfall(plan[None])
        best = np.where(allowed, gain[join] - loss[leave], -np.inf).argmax()
        return pairs[best] if allowed[best] else None

    def _overlap(self, option: int) -> Floats:
        """For each option, the share of this one's calls that it covers too."""
        own = self._covers[self._lead[option]]
        return (self._covers[:, own] @ self._rate[own] / max(self._rate[own].sum(), 1e-12))[
            self._lead
        ]


def on_duty_by_period(space: Space, scenario: Scenario) -> Floats:
    """As [period of the day, option], the share of the time that a vehicle there is on duty."""
    rows = (space.postings(option)[0] for option in range(space.limits.size))
    return np.array([_by_period(hours_of(scenario, row)) for row in rows]).T


@cache
def _by_period(hours: Hours) -> Floats:
    return hours.weekly().reshape(7, PERIODS, -1).mean(axis=(0, 2))
