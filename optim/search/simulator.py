"""The simulator as a costly objective: common draws, remembered scores, and a budget."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from time import monotonic

import numpy as np

from optim.limits import Floats, Ints
from optim.methods.search import Spent
from optim.search.budget import Budget
from optim.search.objectives import Goal, Trial
from optim.search.robustness import Robustness
from optim.search.safeguards import Safeguards
from optim.search.scorer import SEARCH, SELECT, Scorer, Task, tally_all
from optim.search.space import Candidate, Space
from scenarios.plan import Plan
from sim.engines import Engine
from sim.metrics.estimates import Estimate
from sim.model import Draws, Model
from sim.replicate import Cluster, threaded

POOL_INCIDENTS = 2_500_000  # the most that are kept drawn at a time, about 250 MB
_SCREENING_INCIDENTS = 6_000
_CHUNK_SECONDS = 0.4  # of simulating, between two looks at the clock and at Ctrl-C
_PENALTY = 1e6  # times the size of the costs, for each unit by which a safeguard is broken


class Simulator:
    """Scores plans by some goals. The same plan and replication are never simulated twice.

    With `robustness`, one evaluation runs the plan in each of its situations. With a `cluster`, the
    runs are made there. Plans that break the `safeguards` cost more than any that keep them.
    """

    def __init__(
        self,
        model: Model,
        space: Space,
        goals: Sequence[Goal],
        seed: int,
        workers: int,
        engine: Engine = "compiled",
        *,
        robustness: Robustness | None = None,
        cluster: Cluster | None = None,
        safeguards: Safeguards | None = None,
    ) -> None:
        self.model, self.space, self.goals = model, space, goals
        self.seed, self.workers, self.safeguards = seed, workers, safeguards
        self.runs_today = False  # whether the safeguards have needed today's plan simulated
        self._cost_size: Floats | None = None
        self.engine, self.budget = engine, Budget(np.inf)
        self.report: Callable[[], None] = lambda: None  # called as evaluations are used
        tallied = [*goals, *(safeguards.goals if safeguards else ())]
        self.scorer, self.cluster = Scorer(model, tallied, seed, engine, robustness), cluster
        self._tallies: dict[str, dict[Candidate, dict[int, list]]] = {SEARCH: {}, SELECT: {}}
        self.tried: set[Candidate] = set()  # on any draws, here or in a variant
        self.incidents = max(len(self.draws(SEARCH, 0).jobs), 1)
        self._timed = np.array([1.0, 0.01])  # evaluations, and the seconds that they took
        sites = [own.site for own in robustness.situations] if robustness else [None]
        drawn = sites.count(None)  # a lost site needs no draws of its own
        # About how many runs one evaluation takes.
        self.effort = drawn + min(len(sites) - drawn, int(space.limits.fleet_max.sum()))
        # The replications that a search may draw on.
        self.pool = int(np.clip(POOL_INCIDENTS // (self.incidents * drawn), 4, 512))
        # The first screening of a plan takes enough of them to hold some thousand calls.
        self.screening = 1
        if self.incidents > 1:
            self.screening = int(np.clip(_SCREENING_INCIDENTS // self.incidents, 1, 16))
        self.pool = min(self.pool, 128 * self.screening)

    def variant(self, goals: Sequence[Goal]) -> "Simulator":
        """A simulator of other goals, on the same draws and out of the same budget."""
        other = copy(self)
        other.goals, other._cost_size, other._tallies = goals, None, {SEARCH: {}, SELECT: {}}
        other.scorer = self.scorer.with_goals([*goals, *self.scorer.goals[len(self.goals) :]])
        return other

    def affordable(self) -> float:
        """About how many more evaluations the budget has room for."""
        if np.isfinite(self.budget.left):
            return self.budget.left  # never by the clock, which would make the result vary
        return max(self.budget.deadline - monotonic(), 0) * self._timed[0] / self._timed[1]

    def expect(self, seconds: float) -> None:
        """Take note of how long one run takes on one core, before any has been timed here."""
        self._timed[:] = self.cluster.size if self.cluster else self.workers, seconds * self.effort

    def draws(self, purpose: str, replication: int) -> Draws:
        """One replication's draws in normal times."""
        return self.scorer.draws(purpose, replication)

    def trial(self, plan: Plan, draws: Draws) -> Trial:
        """One run in normal times."""
        return self.scorer.trial(plan, draws)

    def tallies(self, tasks: Sequence[Task]) -> list[list]:
        """Each task's tally for each goal. This is where all the simulating is done."""
        if self.cluster:
            return self.cluster.map_chunks(tally_all, self.scorer, tasks)
        # Fresh draws are made once for all the plans that meet them.
        batches: list[list[Task]] = []
        for task in tasks:
            if batches and batches[-1][0][1:] == task[1:] and not self.scorer.has_drawn(*task[1:]):
                batches[-1].append(task)
            else:
                batches.append([task])
        scored = threaded(partial(tally_all, self.scorer), batches, self.workers)
        return [tally for done in scored for tally in done]

    def costs(
        self, plans: Ints | Sequence[Candidate], replications: Sequence[int], purpose: str = SEARCH
    ) -> Floats:
        """Costs as [plan, goal, replication]. Raises `Spent` if the budget does not reach."""
        listed = list(map(tuple, plans.tolist())) if isinstance(plans, np.ndarray) else list(plans)
        self.simulate(listed, replications, purpose)
        if self.safeguards and any(
            self.safeguards.may_break(self._guarded(own, replications, purpose)) for own in listed
        ):
            self.runs_today = True
            self.simulate([self.safeguards.today], replications, purpose)
        return self.known_costs(listed, replications, purpose)

    def simulate(
        self, plans: Sequence[Candidate], replications: Sequence[int], purpose: str
    ) -> None:
        """Make the runs that are still missing. Raises `Spent` if the budget does not reach."""
        known, distinct = self._tallies[purpose], list(dict.fromkeys(plans))
        missing = [(c, r) for r in replications for c in distinct if r not in known.get(c, ())]
        if len(missing) > self.budget.left:
            raise Spent
        built = {own: self.space.plan(own) for own in {own for own, _ in missing}}
        while missing:
            if self.budget.stopped():
                raise Spent
            size, began = self._chunk_size(), monotonic()
            chunk, missing = missing[:size], missing[size:]
            done = self.tallies([(built[own], purpose, r) for own, r in chunk])
            self._timed += len(chunk), monotonic() - began
            for (own, r), tally in zip(chunk, done, strict=True):
                known.setdefault(own, {})[r] = tally
                self.tried.add(own)
            self.budget.used += len(chunk)
            self.report()

    def _chunk_size(self) -> int:
        workers = self.cluster.size if self.cluster else self.workers
        evaluations, seconds = self._timed
        size = min(_CHUNK_SECONDS * evaluations / seconds, 4 * evaluations)
        return workers * int(np.clip(size / workers, 1, 64))

    def known_costs(
        self, plans: Sequence[Candidate], replications: Sequence[int], purpose: str = SEARCH
    ) -> Floats:
        """`costs`, from runs that have been made."""
        costs = np.array([self.plain_costs(own, replications, purpose) for own in plans])
        if not self.safeguards:
            return costs
        if self._cost_size is None:
            self._cost_size = 1 + np.abs(costs).max(axis=(0, 2))
        broken = self.safeguards.shortfall(self.space.stack(plans))
        broken += [self._simulated_violation(own, replications, purpose) for own in plans]
        penalty = _PENALTY * np.where(broken > 0, 0.01 + broken, 0.0)
        return costs + np.outer(penalty, self._cost_size)[..., None]

    def plain_costs(self, plan: Candidate, replications: Sequence[int], purpose: str) -> Floats:
        """One plan's costs as [goal, replication], with no penalty for a broken safeguard."""
        own = [self._tallies[purpose][plan][r] for r in replications]
        goals = range(len(self.goals))
        return np.array([self.scorer.costs(g, [tally[g] for tally in own]) for g in goals])

    def estimate(self, plan: Candidate, replications: Sequence[int], purpose: str) -> Estimate:
        """One plan's plain cost by the first goal, with its interval."""
        tallies = np.array([self._tallies[purpose][plan][r][0] for r in replications])
        if not self.scorer.robustness:
            return self.goals[0].estimate(tallies)
        each = [self.goals[0].estimate(own) for own in tallies.swapaxes(0, 1)]
        costs = self.scorer.situation_costs(0, list(tallies))
        return over_situations(self.scorer.robustness, each, costs)

    def violation(self, plan: Candidate) -> float:
        """By how much a plan breaks the safeguards, on the freshest draws that it has met."""
        if not self.safeguards or plan == self.safeguards.today:
            return 0.0
        shortfall = float(self.safeguards.shortfall(self.space.stack([plan]))[0])
        for purpose in (SELECT, SEARCH):
            known = self._tallies[purpose]
            if met := sorted(known.get(plan, {}).keys() & known.get(self.safeguards.today, ())):
                return shortfall + self._simulated_violation(plan, met, purpose)
        return shortfall + (self.safeguards.protect is not None)  # nothing vouches for its zones

    def _simulated_violation(
        self, plan: Candidate, replications: Sequence[int], purpose: str
    ) -> float:
        assert self.safeguards is not None
        today = self.safeguards.today
        common = [r for r in replications if r in self._tallies[purpose].get(today, ())]
        if not common or plan == today:
            return 0.0
        ours, theirs = (self._guarded(own, common, purpose) for own in (plan, today))
        return self.safeguards.violation(ours, theirs, cautious=purpose == SEARCH)

    def _guarded(
        self, plan: Candidate, replications: Sequence[int], purpose: str
    ) -> list[np.ndarray]:
        """The tallies for the safeguards, as [goal][situation, replication]."""
        own = (self._tallies[purpose][plan][r][len(self.goals) :] for r in replications)
        stacked = map(np.array, zip(*own, strict=True))
        return [one.swapaxes(0, 1) if self.scorer.robustness else one[None] for one in stacked]

    def scored(self, purpose: str = SEARCH) -> dict[Candidate, list[int]]:
        """Every plan that has been simulated, with the replications that it met."""
        return {plan: sorted(own) for plan, own in self._tallies[purpose].items()}

    def mean_cost(self, plan: Candidate, purpose: str = SEARCH) -> Floats:
        """A plan's plain cost by each goal, over the replications that it has met."""
        return self.plain_costs(plan, sorted(self._tallies[purpose][plan]), purpose).mean(axis=1)

    def busy_fractions(self, plan: Ints) -> Floats:
        """Each vehicle type's simulated share of time not free for a call."""
        self.budget.spend(1)
        vehicles = self.trial(self.space.plan(plan), self.draws(SEARCH, 0)).records.vehicles
        kinds, away = len(self.model.kind_number), vehicles["busy_time"] + vehicles["off_time"]
        fleet = np.maximum(np.bincount(vehicles["kind"], minlength=kinds), 1)
        return np.bincount(vehicles["kind"], away, kinds) / fleet / self.model.calendar.horizon


def over_situations(robustness: Robustness, each: Sequence[Estimate], costs: Floats) -> Estimate:
    """The estimate of the situation with the worst `costs`, or the weighted mean of them all."""
    if robustness.aim == "worst":
        return each[robustness.worst(costs)]
    mean = Estimate(robustness.combine(np.array([own.values for own in each])), each[0].bounds)
    # The situations share their calls, so what rare events add to each interval adds up in full.
    beyond = [np.sqrt(np.maximum(own.reach() ** 2 - own.student() ** 2, 0)) for own in each]
    return replace(mean, margins=np.hypot(mean.student(), robustness.combine(np.array(beyond))))
