"""Lets the siting models' methods search with the simulator as their objective."""

import numpy as np

from optim.limits import Floats, Ints
from optim.problem import Objective, Problem
from optim.search.simulator import Simulator
from optim.search.space import Key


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
        return self.simulator.space.excess(plans)

    def mend(self, plan: Ints, rng: np.random.Generator) -> Ints:
        return self.simulator.space.mend(plan, rng)
