"""The smallest fleet that meets a target: the cheapest, where vehicles have costs."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from optim import moves
from optim.estimates.workload import Workload
from optim.limits import MANY, Ints
from optim.methods.search import Spent
from optim.search.proposals import SMALL_FLEET
from optim.search.racing import Racer
from optim.search.simulator import SELECT, Simulator
from optim.search.space import Candidate, Key
from scenarios.schema.vehicles import MAX_VEHICLES
from sim.metrics.estimates import Estimate

_TRIED = 8  # additions or removals of each type that are simulated at each step
_STALLED = 3  # additions in a row that gain nothing, after which the target is out of reach
_PEAK = 2  # times the mean load, for the busiest hours and for vehicles that are off duty


@dataclass
class Sizer:
    """Adds vehicles until the target is met, then takes them away for as long as it stays met.

    A plan meets the target when its whole 95 % interval does, on draws that no search has seen.
    """

    simulator: Simulator
    racer: Racer
    work: Workload
    most_cost: float  # the target, as a cost of the first goal
    tested: dict[Candidate, tuple[Estimate, bool]] = field(default_factory=dict)
    best: Key | None = None  # the smallest that meets the target, or else the nearest to it
    complete: bool = False  # whether the budget let it finish
    ceiling: Estimate | None = None  # the cost with a free vehicle at every site, if it was needed
    saturated: list[Key] = field(default_factory=list)  # the fleets that were tried for that
    best_saturated: Key = ()  # the one of them that set the ceiling
    crowded: bool = False  # whether some site has no room for enough vehicles to keep one free
    full: bool = False  # whether the limits left room for no further vehicle

    def __post_init__(self) -> None:
        self._space = self.simulator.space
        kinds = self.simulator.model.world.settings.vehicles.values()
        fleet = [0 if kind.fleet == 0 else MANY - 1 for kind in kinds]
        self._open = self._space.changed(fleet=fleet, exact_fleet=False, total=(1, 5000))
        self._nearest = (np.inf, np.inf)  # the violation and the cost of the best plan so far

    @property
    def out_of_reach(self) -> bool:
        """Whether even a free vehicle at every site clearly misses the target."""
        return self.ceiling is not None and bool(self.ceiling.limits(0.999)[0] > self.most_cost)

    @property
    def usable(self) -> np.ndarray:
        """Which options of the plain space some fleet could use."""
        return self._open.plain.limits.upper > 0

    def size(self, starts: Ints) -> None:
        """Search from the best of these plans."""
        with suppress(Spent):
            self._walk(self._improved(self.racer.start(starts)))
            self.complete = True
        self.simulator.space = self._open

    def _walk(self, plan: Ints) -> None:
        stalled = 0
        while not self._meets(plan):
            stalled = 0 if self.best == tuple(plan.tolist()) else stalled + 1
            self.ceiling = self.ceiling or self._saturated_cost()
            if self.out_of_reach and not self.simulator.violation(tuple(plan.tolist())):
                self._sharpen_ceiling()
                return
            larger = self._steps(plan, +1)
            self.full = not len(larger)
            if self.full or stalled >= _STALLED:
                return
            plan = self._improved(larger[0])
        while True:
            smaller = (self._improved(step) for step in self._steps(plan, -1))
            if (fewer := next((p for p in smaller if self._meets(p)), None)) is None:
                return
            plan = fewer

    def _steps(self, plan: Ints, change: int) -> Ints:
        """For each type, the best plan with one vehicle more or fewer; the best value first."""
        limits = self._open.limits
        options = np.flatnonzero(moves.room(limits, plan) if change > 0 else plan > limits.lower)
        steps = plan + change * (options[:, None] == np.arange(len(plan)))
        allowed, chosen, values = self._open.allows(steps), [], []
        for kind in np.unique(limits.vehicle[options[allowed]]):
            own = steps[allowed & (limits.vehicle[options] == kind)]
            own = own[np.argsort(-self.racer.surrogate(own), kind="stable")[:_TRIED]]
            costs = self.simulator.costs(np.vstack([plan, own]), range(2))[:, 0].mean(axis=1)
            chosen.append(own[costs[1:].argmin()])
            price = abs(limits.cost(chosen[-1]) - limits.cost(plan)) or 1.0
            values.append((costs[1:].min() - costs[0]) / price)
        return np.array(chosen).reshape(-1, len(plan))[np.argsort(values, kind="stable")]

    def _improved(self, plan: Ints) -> Ints:
        """The plan after a short search among those with the same fleet."""
        simulator, budget = self.simulator, self.simulator.budget
        simulator.space = self._open.with_fleet_of(plan)
        whole, budget.evaluations = budget.evaluations, budget.used + simulator.affordable() // 6
        self.racer.best = plan
        with suppress(Spent):
            self.racer.descend(self.racer.climb(plan) if plan.sum() > SMALL_FLEET else plan)
        budget.evaluations = whole
        return self.racer.best

    def _saturated_cost(self) -> Estimate | None:
        """The best that any number of vehicles can do. A cost or a spread has no such bound."""
        metric, limits = self.simulator.goals[0].metric, self._open.plain.limits
        if not (metric.is_share or metric.is_time):
            return None
        wanted = self._always_free()
        self.crowded = bool((wanted > limits.upper)[self.usable].any())
        plan = np.minimum(wanted, limits.upper)
        if plan.sum() > MAX_VEHICLES:
            return None
        # A type that is first on scene but slow to hospital can make a fleet worse.
        alone = (plan * (limits.vehicle == kind) for kind in np.unique(limits.vehicle[plan > 0]))
        counts = (self._open.counts(self._open.plain.plan(own)) for own in (plan, *alone))
        self.saturated = fleets = list(dict.fromkeys(tuple(own.tolist()) for own in counts))
        few = range(self._stages()[0])
        self.simulator.simulate(fleets, few, SELECT)
        best = min(fleets, key=lambda key: self.simulator.plain_costs(key, few, SELECT)[0].mean())
        self.best_saturated = best
        return self._estimate(best)

    def _sharpen_ceiling(self) -> None:
        """It is now the answer, so it gets the replications of a close case if they can be had."""
        replications = range(self._stages()[1])
        with suppress(Spent):
            self.simulator.simulate([self.best_saturated], replications, SELECT)
            self.ceiling = self.simulator.estimate(self.best_saturated, replications, SELECT)

    def _always_free(self) -> Ints:
        """For each option, so many vehicles that the calls nearest to it next to never use all."""
        work, world, load = self.work, self.simulator.model.world, np.zeros(len(self.usable))
        for kind in np.unique(work.kind):
            response = np.where((self.usable & (work.kind == kind))[:, None], work.response, np.inf)
            rows = np.flatnonzero(np.isfinite(response).any(axis=0))
            nearest = response[:, rows].argmin(axis=0)
            away = work.service[nearest, rows] + work.response[nearest, rows]
            load += np.bincount(nearest, work.rows.rate[rows] * away, len(load))
        load *= _PEAK
        if relief := world.scenario.relief:  # a stage's loads may all leave at once
            trucks = (truck.load for truck in world.settings.vehicles.values() if truck.load)
            load += np.ceil(relief.demand / min(trucks)).sum(axis=1).max()
        return np.ceil(load + 3 * np.sqrt(load) + 2).astype(np.int64)

    def _stages(self) -> tuple[int, int]:
        """The replications that settle a clear case, and those for a close one."""
        incidents = self.simulator.incidents
        few = int(np.clip(300 // incidents, 4, 100)) if incidents > 1 else 4
        return few, max(2 * few, int(np.clip(500_000 // incidents, 8, 64)))

    def _estimate(self, key: Candidate) -> Estimate:
        for replications in map(range, self._stages()):
            self.simulator.costs([key], replications, SELECT)
            estimate = self.simulator.estimate(key, replications, SELECT)
            low, high = estimate.limits(0.999)
            if low > self.most_cost or high < self.most_cost:
                break
        return estimate

    def _meets(self, plan: Ints) -> bool:
        key = tuple(plan.tolist())
        estimate, violation = self._estimate(key), self.simulator.violation(key)
        meets = bool(estimate.limits()[1] <= self.most_cost) and not violation
        if meets or (violation, float(estimate.mean)) < self._nearest:
            self.best = key
            self._nearest = (-np.inf, 0.0) if meets else (violation, float(estimate.mean))
        self.tested[key] = estimate, meets
        return meets
