"""One cost for a plan from a search's goals, with caps on what relocation asks of crews."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from optim.limits import Floats
from optim.search.simulator import SEARCH, Simulator
from scenarios.plan import Plan

_MARGIN = 0.02  # of a cap, which a search keeps in hand so that fresh draws will confirm it
_MOST_REPLICATIONS = 16  # times the screening, for choosing among start plans


@dataclass(frozen=True, eq=False)
class Judge:
    """The simulator's first goals are weighed into one cost. Those that follow have `caps`.

    A capped figure is counted from that of the plan `unburdened`, on the same draws.
    """

    simulator: Simulator
    weights: Floats
    caps: Floats = field(default_factory=lambda: np.zeros(0))
    unburdened: Plan | None = None

    @property
    def outputs(self) -> int:
        """The cost, and each capped figure."""
        return 1 + len(self.caps)

    def costs(
        self, plans: Sequence[Plan], replications: Sequence[int], purpose: str = SEARCH
    ) -> tuple[Floats, Floats]:
        """Outputs as [plan, output, replication], and how far each plan is from being allowed."""
        simulator, goals = self.simulator, len(self.weights)
        every = [*plans, self.unburdened] if self.unburdened else plans
        charged = simulator.costs(every, replications, purpose)
        plain = np.array([simulator.plain_costs(own, replications, purpose) for own in every])
        loads = np.nan_to_num(plain[:, goals:] - plain[-1, goals:])
        outputs = np.concatenate([(self.weights @ plain[:, :goals])[:, None], loads], axis=1)
        faults = (charged - plain)[:, 0].mean(axis=1).round(6) + self.excess(loads.mean(axis=2))
        return outputs[: len(plans)], faults[: len(plans)]

    def plain_means(self, plans: Sequence[Plan], replications: Sequence[int]) -> Floats:
        """Each plan's mean cost, whether it is allowed or not."""
        return self.costs(plans, replications)[0][:, 0].mean(axis=1)

    def excess(self, loads: Floats) -> Floats:
        """By how much each row of capped figures is over, in shares of the caps."""
        over = (loads - (1 - _MARGIN) * self.caps) / np.where(self.caps > 0, self.caps, 1)
        return over.clip(0).sum(axis=1)

    def best(self, plans: Sequence[Plan], charges: ArrayLike = 0.0) -> int:
        """The position of the best plan, by successive halving on a third of the budget at most."""
        simulator = self.simulator
        runs = simulator.affordable() / 3
        alive = list(range(int(np.clip(runs, min(2, len(plans)), len(plans)))))
        rounds = max(int(np.ceil(np.log2(len(alive)))), 1)
        most = min(_MOST_REPLICATIONS * simulator.screening, simulator.pool)
        for left in reversed(range(rounds * (len(alive) > 1))):
            count = int(np.clip(min(runs / rounds / len(alive), most >> left), 1, most))
            costs, faults = self.costs([plans[row] for row in alive], range(count))
            order = np.lexsort(
                (costs[:, 0].mean(axis=1) + np.resize(charges, len(plans))[alive], faults)
            )
            alive = [alive[row] for row in order[: (len(alive) + 1) // 2]]
        return alive[0]
