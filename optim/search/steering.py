"""Moves chosen by what single runs say of each site, several at a step.

One run's margins are noisy, so they are pooled over the steps. Each move changes the margins of the
sites around it in a roughly known way, and makes them less certain.
"""

from functools import cache, cached_property

import numpy as np

from optim.estimates.workload import Workload
from optim.limits import Floats, Ints
from optim.search.marginals import PERIODS, Marginals
from optim.search.simulator import Simulator
from optim.search.space import Space
from scenarios.rosters import Hours, hours_of
from scenarios.scenario import Scenario

_CALLS, _RUNS = 60_000, (2, 16)  # behind each estimate
_MOST_ROWS = 6_000  # of demand, by which sites are found to be alike
_LONGEST_STEP = 0.1  # of the fleet
_SHORTLIST = 64  # moves, among which an allowed one is sought
_SPILL = 0.8  # of the effect on a site's own margins, at one that covers the same calls
_DOUBT = 0.4  # the error of such a forecast, as a share of the change that it foresees
_CAUTION = 0.7  # standard errors by which a move must promise a gain
_PATIENCE = 8  # estimates in a row that suggest no move, after which a climb ends
GAIN, LOSS = range(2)


class Steering:
    """Estimates the worth of moves, for the options of the simulator's space."""

    def __init__(self, simulator: Simulator, work: Workload) -> None:
        self.simulator, self._work = simulator, work
        self.runs = int(np.clip(np.ceil(_CALLS / simulator.incidents), *_RUNS))
        self._marginals, self._next = Marginals(simulator, work), 0
        self._lead = simulator.space.leading_options
        self._on_duty = on_duty_by_period(simulator.space, simulator.model.world.scenario)
        self._known: dict[bytes, Floats] = {}

    def margins(self, plan: Ints) -> Floats:
        """As [run, gain or loss, option], on the next few replications."""
        replications, self._next = range(self._next, self._next + self.runs), self._next + self.runs
        each = np.array(self._marginals.each(self.simulator.space.plan(plan), replications))
        found = (each[..., self._lead] * self._on_duty).sum(axis=2)
        self._known[bytes(plan)] = found.mean(axis=0)
        return found

    def worth(self, plan: Ints, others: Ints) -> Floats | None:
        """What each of some plans nearby should gain. None if the budget is too small."""
        if bytes(plan) not in self._known:
            if self.simulator.affordable() < 10 * self.runs:
                return None
            self.margins(plan)
        gain, loss = self._known[bytes(plan)]
        joining, leaving = np.maximum(others - plan, 0), np.maximum(plan - others, 0)
        alike = np.minimum(((leaving @ self.likeness) * joining).sum(axis=1), 1)
        return joining @ gain * np.exp(_decline(gain, loss) * _SPILL * alike) - leaving @ loss

    @cached_property
    def likeness(self) -> Floats:
        """For each two options, from 0 to 1, how far they cover the same calls."""
        some = slice(None, None, -(-len(self._work.rows.rate) // _MOST_ROWS))
        covers = self._work.covers[:, some] * np.sqrt(self._work.rows.rate[some])
        covers = (covers / np.linalg.norm(covers, axis=1, keepdims=True).clip(1e-12))[self._lead]
        return covers @ covers.T


class Climb:
    """Follows the margins from one plan. No step is tested, so race the plan that it reaches."""

    def __init__(self, steering: Steering, plan: Ints) -> None:
        self.steering, self.plan = steering, plan
        self._mean = np.zeros((2, len(plan)))
        self._doubt = np.full((2, len(plan)), 1e6)  # variances, as shares of the squared means
        self._idle = 0

    def run(self) -> None:
        """Step until no move promises a gain, or `Spent`. It can go on after that."""
        while self._idle < _PATIENCE:
            self._observe(self.steering.margins(self.plan))
            self._idle += 1
            for _ in range(int(np.ceil(_LONGEST_STEP * self.plan.sum()))):
                if (move := self._best_move()) is None:
                    break
                self._take(*move)
                self._idle = 0

    def _observe(self, runs: Floats) -> None:
        mean = runs.mean(axis=0)
        noise = runs.var(axis=0, ddof=1).sum(axis=1) / (mean**2).sum(axis=1).clip(1e-300)
        noise = noise[:, None].clip(1e-6) / len(runs)
        trust = self._doubt / (self._doubt + noise)
        self._mean += trust * (mean - self._mean)
        self._doubt = trust * noise

    def _best_move(self) -> tuple[int, int] | None:
        simulator, plan, (gain, loss) = self.steering.simulator, self.plan, self._mean
        limits, spill = simulator.space.limits, _SPILL * _decline(gain, loss)
        room = (plan < limits.upper) & (limits.by_site(plan) < limits.capacity)[limits.site]
        same_kind = (limits.vehicle[:, None] == limits.vehicle) & ~np.eye(len(plan), dtype=bool)
        leave, join = np.nonzero((plan > limits.lower)[:, None] & room & same_kind)
        relief = spill * self.steering.likeness[leave, join]
        gained, lost = gain[join] * np.exp(relief), loss[leave]
        doubt = gained**2 * (self._doubt[GAIN, join] + (_DOUBT * relief) ** 2)
        promise = gained - lost - _CAUTION * np.sqrt(doubt + lost**2 * self._doubt[LOSS, leave])
        best = np.argsort(-promise, kind="stable")[: min(_SHORTLIST, np.count_nonzero(promise > 0))]
        if not len(best):
            return None
        options = np.arange(len(plan))
        plans = plan - (options == leave[best, None]) + (options == join[best, None])
        allowed = simulator.space.allows(plans)
        if safeguards := simulator.safeguards:
            allowed &= safeguards.shortfall(plans) <= safeguards.shortfall(plan[None])
        first = best[allowed.argmax()]
        return (int(leave[first]), int(join[first])) if allowed.any() else None

    def _take(self, leave: int, join: int) -> None:
        """A vehicle that has just joined would lose what it gained, and the other way round."""
        decline, self.plan = _decline(*self._mean), self.plan.copy()
        for option, change, known in ((leave, -1, LOSS), (join, 1, GAIN)):
            self.plan[option] += change
            before = self._mean[known, option], self._doubt[known, option]
            effect = change * decline * _SPILL * self.steering.likeness[option]
            self._mean *= np.exp(-effect)
            self._doubt += (_DOUBT * effect) ** 2
            self._mean[1 - known, option], self._doubt[1 - known, option] = before
            self._mean[known, option] = before[0] * np.exp(-change * decline)
            self._doubt[known, option] = before[1] + decline**2


def _decline(gain: Floats, loss: Floats) -> float:
    """The logarithm of how much more a site's last vehicle is worth than its next one."""
    held = loss > 0
    return float(np.log(np.clip(loss[held].sum() / max(gain[held].sum(), 1e-300), 1.1, 4)))


def on_duty_by_period(space: Space, scenario: Scenario) -> Floats:
    """As [period of the day, option], the share of the time that a vehicle there is on duty."""
    rows = (space.postings(option)[0] for option in range(space.limits.size))
    return np.array([_by_period(hours_of(scenario, row)) for row in rows]).T


@cache
def _by_period(hours: Hours) -> Floats:
    return hours.weekly().reshape(7, PERIODS, -1).mean(axis=(0, 2))
