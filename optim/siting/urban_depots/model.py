"""Urban supply depots: Liu et al. 2023, doi:10.56578/judm020104.

Each point is assigned to one depot within reach, to minimise

    sum over assignments of (a1 * distance + a2 * cost - a4 * road safety + a5 * workload)
    - a3 * sum over depots of site safety

which is a p-median. The paper's models M1 to M5 are the choices of which weights are not zero.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from optim.limits import Floats, Ints, Limits
from optim.problem import Objective, Solution
from optim.siting.classic.median import PMedian
from optim.siting.classic.reach import Reach

SIGNS = {"distance": 1, "cost": 1, "site_safety": -1, "road_safety": -1, "workload": 1}
PARTS, PRECISION = 10, 0.001


class UrbanDepots(PMedian):
    """`criteria` holds `site_safety` by site and the others as options by points."""

    objectives = (Objective("value"),)

    def __init__(
        self,
        reach: Reach,
        criteria: Mapping[str, Floats],
        weights: Mapping[str, float],
        limits: Limits,
    ) -> None:
        self.criteria, self.criterion_weights = criteria, weights
        pairs = {name: table for name, table in criteria.items() if name != "site_safety"}
        known = np.all([np.isfinite(table) for table in pairs.values()], axis=0)
        cost = np.zeros(known.shape)
        for name, table in pairs.items():
            cost += SIGNS[name] * weights.get(name, 0) * np.where(known, table, 0)
        safety = weights.get("site_safety", 0) * criteria.get("site_safety", np.zeros(1))
        reach = replace(reach, distance=np.where(known, reach.distance, np.inf))
        super().__init__(reach, 1.0, limits, cost=cost, opening=-safety)

    def totals(self, plan: Ints) -> dict[str, float]:
        """Each criterion's sum, unweighted."""
        served = self.assign(plan), np.arange(len(self.weights))
        opened = self.limits.by_site(plan) > 0
        return {
            name: float(table[opened if name == "site_safety" else served].sum())
            for name, table in self.criteria.items()
        }

    def at(self, alpha: float) -> "UrbanDepots":
        """The model in which distance has the share `alpha` of its and cost's joint weight."""
        weights = dict(self.criterion_weights)
        joint = weights.get("distance", 0) + weights.get("cost", 0)
        weights |= {"distance": alpha * joint, "cost": (1 - alpha) * joint}
        return UrbanDepots(self.reach, self.criteria, weights, self.limits)


@dataclass(frozen=True)
class AlphaRange:
    """A range of alpha over which one plan, with one assignment, is best."""

    low: float
    high: float
    model: UrbanDepots  # at an alpha in the range
    solution: Solution
    totals: dict[str, float]

    def value(self, alpha: float) -> float:
        """This plan's objective under another alpha."""
        weights = dict(self.model.criterion_weights)
        joint = weights["distance"] + weights["cost"]
        weights |= {"distance": alpha * joint, "cost": (1 - alpha) * joint}
        return sum(
            SIGNS[name] * weight * self.totals[name] for name, weight in weights.items() if weight
        )


def search_alpha(model: UrbanDepots, solve: Callable[[UrbanDepots], Solution]) -> list[AlphaRange]:
    """Each distinct plan as alpha goes from 0 to 1.

    An interval whose ends differ is cut in 10 until it is under 0.001, as in the paper. The cutting
    ends early where the two plans tie at some alpha and no third beats them there: the optimum
    is concave in alpha, so that is the exact boundary.
    """

    def at(alpha: float) -> AlphaRange:
        weighted = model.at(alpha)
        solution = solve(weighted)
        return AlphaRange(alpha, alpha, weighted, solution, weighted.totals(solution.plan))

    def between(left: AlphaRange, right: AlphaRange) -> list[AlphaRange]:
        low, high = left.low, right.low
        ahead, behind = right.value(low) - left.value(low), left.value(high) - right.value(high)
        noise = 1e-9 * max(abs(left.value(low)), abs(right.value(high)))
        if behind <= noise or ahead <= noise:
            return [replace(left if behind <= noise else right, low=low, high=high)]
        tie = low + (high - low) * ahead / (ahead + behind)
        stopped = left.solution.stopped or right.solution.stopped
        if high - low < PRECISION or stopped or at(tie).value(tie) >= left.value(tie) - noise:
            return [replace(left, high=tie), replace(right, low=tie)]
        cuts = [left, *map(at, np.linspace(low, high, PARTS + 1)[1:-1].tolist()), right]
        return [span for pair in pairwise(cuts) for span in between(*pair)]

    ranges: list[AlphaRange] = []
    for span in between(at(0.0), at(1.0)):
        ends = np.array([[s.value(0), s.value(1)] for s in (*ranges[-1:], span)])
        if ranges and np.allclose(ends[0], ends[1], rtol=1e-9, atol=0):
            ranges[-1] = replace(ranges[-1], high=span.high)
        else:
            ranges.append(span)
    return ranges
