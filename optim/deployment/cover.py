"""Expected covering in several situations at once, such as the periods of a day."""

import numpy as np

from optim.estimates.workload import Workload
from optim.limits import Floats
from sim.coverage import on_time

RADII = (1.0, 0.6, 0.8, 0.9, 1.25)  # multiples of the target
_MOST_ROWS = 1500  # of demand; more are sampled evenly by their calls
_MOST_AREAS = 120  # that get a feature of their own
_CELLS = 2_000_000  # scored at a time, to bound memory


class Cover:
    """Which posts reach which demand, at several radii. Demand that is covered alike is merged.

    A vehicle that is away with chance q adds a depth of -log(q) to the demand that it covers, which
    is then missed with chance exp(-depth).
    """

    def __init__(self, work: Workload, shares: Floats) -> None:
        """`shares` are each situation's share of each class's calls, as [situation, class]."""
        rows, rate = _sampled(work.rows.rate * np.isfinite(work.response).any(axis=0))
        weights = shares[:, work.rows.category[rows]] * rate / (work.rows.rate.sum() or 1)
        covers, sums = [], []
        for radius in RADII:
            reaches = on_time(work.response[:, rows], radius * work.rows.target[rows])
            patterns, merged = np.unique(reaches, axis=1, return_inverse=True)
            covers.append(patterns)
            sums.append([np.bincount(merged.ravel(), own) for own in weights])
        self.reaches = np.hstack(covers).astype(np.float32)  # [post, area]
        self.weights = np.hstack(sums).astype(np.float32)  # [situation, area]
        self.radius = np.repeat(RADII, [own.shape[1] for own in covers])  # [area]
        self._of_radius = (self.radius[:, None] == RADII).astype(float)
        size = self.weights.sum(axis=0) * (self.radius == 1)
        self._largest = np.argsort(-size, kind="stable")[: min(_MOST_AREAS, covers[0].shape[1])]
        # Features come as the formula, its variants, and the largest areas.
        self.groups = np.repeat([0, 1, 2], [1, 3 * len(RADII), len(self._largest)])

    def features(self, depths: Floats) -> Floats:
        """The calls missed, from depths as [plan, situation, post]. The first is the formula's."""
        step = max(_CELLS // self.weights.size, 1)
        parts = (depths[first : first + step] for first in range(0, len(depths), step))
        return np.vstack([self._features(own.astype(np.float32)) for own in parts])

    def _features(self, depths: Floats) -> Floats:
        missed = np.exp(-0.5 * depths.reshape(-1, depths.shape[2]) @ self.reaches)
        missed, by_power = missed.reshape(len(depths), *self.weights.shape), []
        for _ in range(3):  # vehicles that are away more often than assumed, as often, and less
            by_power.append(np.einsum("nsa,sa->na", missed, self.weights).astype(float))
            missed *= missed
        variants = [own @ self._of_radius for own in by_power]
        areas = by_power[1][:, self._largest]
        return np.column_stack([variants[1][:, [0, 0, 2, 3]].mean(axis=1), *variants, areas])


def _sampled(rate: Floats) -> tuple[np.ndarray, Floats]:
    """Some rows of demand, and the rate that each stands for."""
    if len(rate) <= _MOST_ROWS or not rate.any():
        return np.arange(len(rate))[:_MOST_ROWS], rate[:_MOST_ROWS]
    marks = (np.arange(_MOST_ROWS) + 0.5) / _MOST_ROWS * rate.sum()
    rows, times = np.unique(np.searchsorted(np.cumsum(rate), marks), return_counts=True)
    return rows, times * rate.sum() / _MOST_ROWS
