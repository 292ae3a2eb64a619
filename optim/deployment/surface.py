"""A response surface: a linear model of a simulated cost, learnt from the runs made so far.

One run says little about one plan, but plans that share a feature share its effect. The model is a
Bayesian ridge regression. How far to trust each group of features is itself learnt from the runs,
by MacKay's evidence updates, so that a cost may have any unit and a useless formula does no harm.
"""

import numpy as np
from scipy import linalg

from optim.limits import Floats, Ints

_MEMORY = 0.985  # the weight that earlier runs keep at each fit, since the search moves on
_LEAST_EFFECT = 0.01  # of the noise's variance, that a group of features is always allowed
_TINY = 1e-300


class ResponseSurface:
    """Predicts differences in cost from differences in features."""

    def __init__(self, groups: Ints) -> None:
        size = len(groups)
        self._groups = np.unique(groups, return_inverse=True)[1]
        self._xx, self._xy, self._yy, self._rows = np.zeros((size, size)), np.zeros(size), 0.0, 0.0
        self._prior = np.full(self._groups.max() + 1, np.nan)  # each group's variance
        self._scatter = np.zeros((size, 0))  # times its transpose, the coefficients' covariance
        self.coefficients = np.zeros(size)
        self.noise = 0.0  # the variance of one run about the model

    def add(self, features: Floats, costs: Floats) -> None:
        """Learn from plans that met the same draws. Costs are [plan, replication]."""
        x, y = features - features.mean(axis=0), costs - costs.mean(axis=0)
        self._xx += costs.shape[1] * x.T @ x
        self._xy += x.T @ y.sum(axis=1)
        self._yy += float((y**2).sum())
        self._rows += (len(x) - 1) * costs.shape[1]

    @property
    def fitted(self) -> bool:
        """Whether the runs have shown any difference to learn from."""
        return self.noise > 0

    def fit(self) -> None:
        """Update the coefficients, the noise and the trust in each group."""
        seen = np.flatnonzero(self._xx.diagonal() > 1e-18)
        if self._rows < 4 or self._yy <= _TINY or not len(seen):
            return
        xx, xy, group = self._xx[np.ix_(seen, seen)], self._xy[seen], self._groups[seen]
        self.noise = self.noise or self._yy / self._rows / 2
        spread = np.bincount(group, xx.diagonal(), len(self._prior)) / self._rows
        typical = self.noise / np.where(spread > 0, spread, np.nan)
        self._prior = np.where(np.isnan(self._prior), typical / 2, self._prior)
        prior = np.clip(self._prior, _LEAST_EFFECT * typical, 1e6 * typical)[group]
        deviation = np.sqrt(prior)
        precision = np.outer(deviation, deviation) * xx / self.noise + np.eye(len(seen))
        root = linalg.solve_triangular(linalg.cholesky(precision), np.eye(len(seen)))
        scatter = deviation[:, None] * root
        mean = scatter @ (scatter.T @ xy) / self.noise
        settled = 1 - (root**2).sum(axis=1)  # how far the runs have decided each coefficient
        sums = (np.bincount(group, own, len(self._prior)) for own in (mean**2, settled))
        self._prior = np.where(spread > 0, next(sums) / next(sums).clip(1e-9), np.nan)
        left = self._yy - 2 * mean @ xy + mean @ xx @ mean
        self.noise = max(left / max(self._rows - settled.sum(), 1), 1e-6 * self._yy / self._rows)
        self.coefficients[seen] = mean
        self._scatter = np.zeros((len(self._xy), len(seen)))
        self._scatter[seen] = scatter
        self._xx, self._xy = _MEMORY * self._xx, _MEMORY * self._xy
        self._yy, self._rows = _MEMORY * self._yy, _MEMORY * self._rows

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Coefficients that the runs leave plausible, as [feature, sample]."""
        chance = rng.standard_normal((self._scatter.shape[1], count))
        return self.coefficients[:, None] + self._scatter @ chance
