"""The simulator as a costly objective: common draws, remembered scores, and a budget."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from time import monotonic

import numpy as np

from optim.limits import Floats, Ints
from optim.methods.search import Spent
from optim.problem import Objective, Problem
from optim.search.hedge import Hedge
from optim.search.objectives import Goal, Trial
from optim.search.scorer import SEARCH, SELECT, Scorer, Task, tally_all
from optim.search.space import Space
from scenarios.plan import Plan
from sim.engines import Engine
from sim.model import Draws, Model
from sim.replicate import Cluster, threaded

POOL_INCIDENTS = 2_500_000  # the most that are kept drawn at a time, about 250 MB
_SCREENING_INCIDENTS = 6_000
Key = tuple[int, ...]


@dataclass
class Budget:
    """How much more may be simulated. An evaluation is one plan on one replication."""

    evaluations: float
    deadline: float = np.inf  # on the monotonic clock
    interrupted: Callable[[], bool] = bool
    used: int = 0
    cut_short: bool = field(default=False, init=False)

    def stopped(self) -> bool:
        """Whether the time is up, or the user has asked to stop."""
        stop = self.interrupted() or monotonic() >= self.deadline
        self.cut_short |= stop
        return stop

    @property
    def left(self) -> float:
        """The evaluations left."""
        return self.evaluations - self.used


class Simulator:
    """Scores plans by some goals. The same plan and replication are never simulated twice.

    With a `hedge`, one evaluation runs the plan in each of its situations. With a `cluster`, the
    runs are made there.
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
        hedge: Hedge | None = None,
        cluster: Cluster | None = None,
    ) -> None:
        self.model, self.space, self.goals, self.seed, self.workers = (
            model,
            space,
            goals,
            seed,
            workers,
        )
        self.engine, self.budget = engine, Budget(np.inf)
        self.report: Callable[[], None] = lambda: None  # called as evaluations are used
        self.scorer, self.cluster = Scorer(model, goals, seed, engine, hedge), cluster
        self._tallies: dict[str, dict[Key, dict[int, list]]] = {SEARCH: {}, SELECT: {}}
        self.incidents = max(len(self.draws(SEARCH, 0).arrays["jobs"]), 1)
        self._timed = np.array([1.0, 0.01])  # evaluations, and the seconds that they took
        sites = [own.site for own in hedge.situations] if hedge else [None]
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

    def affordable(self) -> float:
        """About how many more evaluations the budget has room for."""
        if np.isfinite(self.budget.left):
            return self.budget.left  # never by the clock, which would make the result vary
        return max(self.budget.deadline - monotonic(), 0) * self._timed[0] / self._timed[1]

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

    def costs(self, plans: Ints, replications: Sequence[int], purpose: str = SEARCH) -> Floats:
        """Costs as [plan, goal, replication]. Raises `Spent` if the budget does not reach."""
        keys, known = [tuple(plan) for plan in plans.tolist()], self._tallies[purpose]
        distinct = list(dict.fromkeys(keys))
        missing = [
            (key, r) for r in replications for key in distinct if r not in known.get(key, ())
        ]
        if len(missing) > self.budget.left:
            raise Spent
        built = {key: self.space.plan(np.array(key)) for key in {key for key, _ in missing}}
        workers = self.cluster.size if self.cluster else self.workers
        step = workers * int(np.clip(400_000 // (self.incidents * self.effort), 1, 64))
        for first in range(0, len(missing), step):
            if self.budget.stopped():
                raise Spent
            chunk = missing[first : first + step]
            began, done = monotonic(), self.tallies([(built[key], purpose, r) for key, r in chunk])
            self._timed += len(chunk), monotonic() - began
            for (key, r), tally in zip(chunk, done, strict=True):
                known.setdefault(key, {})[r] = tally
            self.budget.used += len(chunk)
            self.report()
        return np.array([self._combined(known[key], replications) for key in keys])

    def _combined(self, own: dict[int, list], replications: Sequence[int]) -> list[np.ndarray]:
        by_goal = zip(*(own[r] for r in replications), strict=True)
        return [self.scorer.costs(goal, tallies) for goal, tallies in enumerate(by_goal)]

    def scored(self, purpose: str = SEARCH) -> dict[Key, list[int]]:
        """Every plan that has been simulated, with the replications that it met."""
        return {key: sorted(own) for key, own in self._tallies[purpose].items()}

    def mean_cost(self, key: Key, purpose: str = SEARCH) -> Floats:
        """A plan's cost by each goal, over the replications that it has met."""
        own = self._tallies[purpose][key]
        return np.mean(self._combined(own, sorted(own)), axis=1)

    def busy_fractions(self, plan: Ints) -> Floats:
        """Each vehicle type's simulated share of time not free for a call."""
        if self.budget.left < 1 or self.budget.stopped():
            raise Spent
        self.budget.used += 1
        vehicles = self.trial(self.space.plan(plan), self.draws(SEARCH, 0)).run.vehicles
        kinds, away = len(self.model.kind_number), vehicles["busy_time"] + vehicles["off_time"]
        fleet = np.maximum(np.bincount(vehicles["kind"], minlength=kinds), 1)
        return np.bincount(vehicles["kind"], away, kinds) / fleet / self.model.calendar.horizon


class SimulatedProblem(Problem):
    """The simulator behind the interface of the siting models, on a fixed set of replications."""

    def __init__(self, simulator: Simulator, replications: int) -> None:
        self.simulator, self.replications = simulator, range(replications)
        self.limits = simulator.space.limits
        self.objectives = tuple(Objective(goal.name) for goal in simulator.goals)
        self.pareto = len(self.objectives) > 1
        self.leaders: list[tuple[int, Key]] = []  # each new best, and the evaluations it took
        self._least = np.inf

    def evaluate(self, plans: Ints) -> Floats:
        costs = self.simulator.costs(plans, self.replications).mean(axis=2)
        first = np.where(self.simulator.space.allows(plans), costs[:, 0], np.inf)
        if first.min() < self._least:
            self._least = first.min()
            self.leaders.append((self.simulator.budget.used, tuple(plans[first.argmin()].tolist())))
        return costs

    def violation(self, plans: Ints) -> Floats:
        return self.simulator.space.excess_moves(plans)

    def mend(self, plan: Ints, rng: np.random.Generator) -> Ints:
        return self.simulator.space.mend(plan, rng)
