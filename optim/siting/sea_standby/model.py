"""Standby points for rescue vessels: Shao et al. 2024, doi:10.3390/jmse12030497.

In this order, maximise the points covered, the high-risk points covered, the high-risk quality
and the overall quality, where quality adds (R - D) / R over every vessel in range. The paper picks
points as if all vessels were alike and then their classes; here both are chosen at once.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from optim.limits import Bools, Floats, Ints, Limits
from optim.problem import Clock, Objective, Problem, Solution
from optim.program import Program
from optim.siting.classic.covering import merge_rows


def sailing_radius(speed: float, time: float, turnout: float, endurance: float = np.inf) -> float:
    """How far a vessel gets in `time` less its turnout, up to a third of its `endurance`."""
    return min(speed * max(time - turnout, 0.0), endurance / 3)


class SeaStandby(Problem):
    """`distance` is options by points, and `radius` is by vessel class."""

    objectives = tuple(
        Objective(name, maximise=True)
        for name in ("covered", "high_risk_covered", "high_risk_quality", "quality")
    )

    def __init__(
        self, distance: Floats, radius: Floats, risky: Bools, weights: ArrayLike, limits: Limits
    ) -> None:
        self.distance, self.radius, self.risky, self.limits = distance, radius, risky, limits
        self.weights = np.full(len(risky), weights, float)
        reach = radius[limits.vehicle, None]
        self.within = within = (distance <= reach + 1e-9) & (reach > 0)
        quality = np.where(within, 1 - distance / np.maximum(reach, 1e-9), 0)
        both = np.column_stack([self.weights * risky, self.weights])
        self._quality = quality @ both
        merged, overall, row = merge_rows(within, self.weights)
        self._cover = sparse.csr_array(merged, dtype=float)
        self._worth = np.column_stack([overall, np.bincount(row, both[:, 0])])

    def evaluate(self, plans: Ints) -> Floats:
        return np.hstack([(plans @ self._cover > 0) @ self._worth, plans @ self._quality])

    def exact(self, clock: Clock, start: Ints | None) -> Solution | None:
        program = Program()
        counts, _ = program.place(self.limits)
        covered = program.variables(len(self._worth))
        program.constrain((self._cover.T, counts), (-1, covered), lower=0)
        goals = [[(-worth, covered)] for worth in self._worth.T]
        goals += [[(-quality, counts)] for quality in self._quality.T]
        return self.in_order(clock, program, counts, start, *goals)
