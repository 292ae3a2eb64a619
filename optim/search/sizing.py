"""The smallest fleet that meets a target: the cheapest, where vehicles have costs."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from optim import moves
from optim.limits import MANY, Ints
from optim.methods.search import Spent
from optim.search.racing import Racer
from optim.search.simulator import SELECT, Key, Simulator
from sim.metrics.estimates import Estimate

_TRIED = 8  # additions or removals of each type that are simulated at each step
_STALLED = 3  # additions in a row that gain nothing, after which the target is out of reach


@dataclass
class Sizer:
    """Adds vehicles until the target is met, then takes them away for as long as it stays met.

    A plan meets the target when its whole 95 % interval does, on draws that no search has seen.
    """

    simulator: Simulator
    racer: Racer
    most_cost: float  # the target, as a cost of the first goal
    tested: dict[Key, tuple[Estimate, bool]] = field(default_factory=dict)
    best: Key | None = None  # the smallest that meets the target, or else the nearest to it
    complete: bool = False  # whether the budget let it finish

    def __post_init__(self) -> None:
        self._space = self.simulator.space
        kinds = self.simulator.model.world.settings.vehicles.values()
        fleet = [0 if kind.fleet == 0 else MANY - 1 for kind in kinds]
        self._open = self._space.changed(fleet=fleet, exact_fleet=False, total=(1, 5000))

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
            larger = self._steps(plan, +1)
            if not len(larger) or stalled >= _STALLED:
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
        simulator.space = self._space.changed(
            fleet=self._space.limits.by_vehicle(plan), exact_fleet=True
        )
        whole, budget.evaluations = budget.evaluations, budget.used + simulator.affordable() // 6
        self.racer.best = plan
        with suppress(Spent):
            self.racer.descend(plan)
        budget.evaluations = whole
        return self.racer.best

    def _meets(self, plan: Ints) -> bool:
        key, incidents = tuple(plan.tolist()), self.simulator.incidents
        few = int(np.clip(300 // incidents, 4, 100)) if incidents > 1 else 4
        for replications in (
            few,
            max(2 * few, int(np.clip(500_000 // incidents, 8, 64))),
        ):  # few replications settle a clear case
            estimate = Estimate(self.simulator.costs(plan[None], range(replications), SELECT)[0, 0])
            low, high = estimate.limits(0.999)
            if not low <= self.most_cost <= high:
                break
        meets = bool(estimate.limits()[1] <= self.most_cost)
        nearest = min((float(known.mean) for known, _ in self.tested.values()), default=np.inf)
        if meets or (not any(met for _, met in self.tested.values()) and estimate.mean < nearest):
            self.best = key
        self.tested[key] = estimate, meets
        return meets
