"""The smallest deployment that meets a target: the cheapest, or that with the fewest hours."""

from contextlib import suppress

import numpy as np

from optim.deployment.planner import Planner
from optim.deployment.rosters import Rosters
from optim.methods.search import Spent
from optim.search.sizing import Sizer
from scenarios.plan import Plan

_MOST_SIZES = 14
_SHARE = 0.22  # of the budget that is left, for each size
_FIRST_STEP, _LONGEST_STEP = 0.12, 0.5  # as shares of the size


class DeploymentSizer(Sizer):
    """Deploys afresh at each size, and closes in on the target by the secant method."""

    def size_deployment(self, planner: Planner, rosters: Rosters) -> Plan:
        """The smallest plan found that meets the target, or else the nearest to it."""
        self._chosen = planner.base
        with suppress(Spent):
            self._close_in(planner, rosters)
        return self._chosen

    def _close_in(self, planner: Planner, rosters: Rosters) -> None:
        limit, grain = rosters.size(planner.base), rosters.grain
        fails, meets, tried = 0.0, np.inf, list[tuple[float, float]]()
        for _ in range(_MOST_SIZES):
            with self.simulator.budget.part(_SHARE):
                plans = planner.deploy(rosters.up_to(limit), self._chosen, np.ones(1))
            if plans and self._deployment_meets(plans[0]):
                meets = rosters.size(plans[0])
            else:
                fails = limit
            if plans:
                tried.append((limit, float(self.tested[plans[0]][0].limits()[1])))
            if np.isinf(meets) and plans and self._hopeless(planner, rosters, plans[0]):
                self.complete = True
                return
            if meets - fails <= grain * (1 + 1e-6):
                self.complete = True
                return
            wanted = grain * np.ceil(self._next_size(tried, limit, up=fails == limit) / grain)
            limit = float(np.clip(wanted, fails + grain, max(meets - grain, fails + grain)))

    def _next_size(self, tried: list[tuple[float, float]], limit: float, *, up: bool) -> float:
        """Where the last two costs point, on a logarithmic scale."""
        step = _FIRST_STEP * limit * (1 if up else -1)
        if len(tried) > 1 and min(self.most_cost, tried[-1][1], tried[-2][1]) > 0:
            (before, earlier), (size, cost) = tried[-2:]
            slope = np.log(cost / earlier) / (size - before)
            if slope < 0 and size == limit:
                step = np.log(self.most_cost / cost) / slope
        return limit + float(np.clip(step, -_LONGEST_STEP * limit, _LONGEST_STEP * limit))

    def _deployment_meets(self, plan: Plan) -> bool:
        estimate, violation = self._estimate(plan), self.simulator.violation(plan)
        meets = bool(estimate.limits()[1] <= self.most_cost) and not violation
        if meets or (violation, float(estimate.mean)) < self._nearest:
            self._chosen = plan
            self._nearest = (-np.inf, 0.0) if meets else (violation, float(estimate.mean))
        self.tested[plan] = estimate, meets
        return meets

    def _hopeless(self, planner: Planner, rosters: Rosters, plan: Plan) -> bool:
        """Whether no vehicle can be added, or even a free one at every site would not do."""
        self.full = not rosters.room(rosters.duties.counts(plan)[None]).any()
        # That fleet works its types' own hours, which named shifts may exceed.
        types = planner.world.settings.vehicles.values()
        if not (planner.wishes.shifts and any(kind.shifts for kind in types)):
            self.ceiling = self.ceiling or self._saturated_cost()
        return self.full or self.out_of_reach
