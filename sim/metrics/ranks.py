"""Values in order within groups: of one replication, and of many without holding them all."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from sim.shelf import Fetch

MOST_POOLED = 300_000  # values that are sorted together; of more, a sample shows where to look
_MARGIN = 3.0  # standard errors of a rank in that sample
_SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


class Ordered:
    """Each group's order statistics."""

    counts: np.ndarray

    def at(self, ranks: np.ndarray) -> np.ndarray:
        """Each group's value of some rank, counted from 0; NaN for an empty group."""
        raise NotImplementedError

    def quantile(self, level: float) -> np.ndarray:
        """Interpolated between neighbours."""
        position = level * np.maximum(self.counts - 1, 0)
        below, above = self.at(np.floor(position)), self.at(np.ceil(position))
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(above), np.inf, below + position % 1 * (above - below))

    def _within(self, ranks: np.ndarray) -> np.ndarray:
        return np.fmin(np.fmax(ranks, 0), np.maximum(self.counts - 1, 0)).astype(int)


class Ranked(Ordered):
    """Values in rising order, which groupings can share, and sorted keys for one grouping.

    A value's key is its position, plus its group times the number of values. One group needs none.
    """

    def __init__(self, values: np.ndarray, keys: np.ndarray | None, size: int) -> None:
        self.values, self.keys = values, keys
        if keys is None:
            edges = np.array([0, len(values)])
        else:
            self._bases = np.arange(size + 1, dtype=keys.dtype) * len(values)
            edges = keys.searchsorted(self._bases)
        self.starts, self.counts = edges[:-1], edges[1:] - edges[:-1]

    @classmethod
    def of(cls, values: np.ndarray, groups: np.ndarray, size: int) -> "Ranked":
        """From values in any order."""
        if size == 1:
            return cls(np.sort(values), None, 1)
        order = values.argsort()
        return cls(values[order], sorted_keys(groups[order], size), size)

    def take(self, positions: np.ndarray) -> np.ndarray:
        """The values at some positions in the order of the groups."""
        keys = self.keys
        return self.values[positions if keys is None else keys[positions] % len(self.values)]

    def at(self, ranks: np.ndarray) -> np.ndarray:
        if not len(self.values):
            return np.full(len(self.counts), np.nan)
        positions = np.minimum(self.starts + self._within(ranks), len(self.values) - 1)
        return np.where(self.counts > 0, self.take(positions), np.nan)

    def count(self, limits: np.ndarray, side: Literal["left", "right"]) -> np.ndarray:
        """How many of each group's values lie below its limit; for `right`, or at it."""
        positions = self.values.searchsorted(limits, side)
        if self.keys is None:
            return positions
        keys = self._bases[:-1] + positions.astype(self.keys.dtype)
        return self.keys.searchsorted(keys) - self.starts


def sorted_keys(groups: np.ndarray, size: int) -> np.ndarray:
    """The keys of `Ranked`, given the group of each of its values."""
    count = len(groups)
    keys: np.ndarray = groups.astype(np.int32 if (size + 1) * count < 2**31 else np.int64)
    keys *= count
    keys += np.arange(count, dtype=keys.dtype)
    keys.sort()
    return keys


def fetched(values: Fetch, keys: Fetch | None, size: int) -> Ranked:
    """One whose arrays are on a shelf."""
    return Ranked(values(), keys() if keys else None, size)


class _Window(NamedTuple):
    """Each group's values between two limits. Those at the limits may be many, and are counted."""

    low: np.ndarray
    high: np.ndarray
    edges: np.ndarray  # how many lie under `low`, up to it, under `high`, and up to that
    inside: Ranked
    step: int  # `inside` holds one value in so many

    def misses(self, ranks: np.ndarray) -> np.ndarray:
        return (ranks < self.edges[0]) | (ranks >= self.edges[3])

    def at(self, ranks: np.ndarray, inside: np.ndarray) -> np.ndarray:
        """The limit that has each rank, or else the value given for the `inside`."""
        rest = np.where(ranks < self.edges[2], inside, self.high)
        return np.where(ranks < self.edges[1], self.low, rest)


class Pooled(Ordered):
    """The exact order statistics of several replications together.

    A sample tells between which limits a rank must lie. The values between them are fetched, or if
    they are still too many, sampled again.
    """

    def __init__(self, runs: Sequence[Callable[[], Ranked]], counts: np.ndarray) -> None:
        """`counts` holds the number of values in each group, over all the runs."""
        self._runs, self.counts = runs, counts
        self._rng = np.random.default_rng(0)  # it changes the work, and never the result
        step, endless = int(counts.sum()) // MOST_POOLED + 1, np.full(len(counts), np.inf)
        self._whole = self._last = self._between(-endless, endless, step)

    def at(self, ranks: np.ndarray) -> np.ndarray:
        ranks, present = self._within(ranks), self.counts > 0
        window = self._whole if (self._last.misses(ranks) & present).any() else self._last
        margin = np.full(len(ranks), _MARGIN)
        while window.step > 1:
            narrower = self._around(window, ranks, margin)
            if (missed := narrower.misses(ranks) & present).any():
                margin[missed] *= 4
            else:
                window = narrower
        self._last = window
        found = window.at(ranks, window.inside.at(ranks - window.edges[1]))
        return np.where(present, found, np.nan)

    def _around(self, window: _Window, ranks: np.ndarray, margin: np.ndarray) -> _Window:
        sampled, within = window.inside.counts, np.maximum(window.edges[2] - window.edges[1], 1)
        level = np.clip((ranks - window.edges[1] + 0.5) / within, 0, 1)
        reach = margin * (np.sqrt(sampled * level * (1 - level)) + 1)
        first, last = sampled * level - reach, sampled * level + reach
        low = window.at(ranks, np.where(first < 0, window.low, window.inside.at(first)))
        high = window.at(ranks, np.where(last >= sampled, window.high, window.inside.at(last)))
        expected = np.minimum(2 * reach * window.step, within).sum()
        return self._between(low, high, min(int(expected) // MOST_POOLED + 1, window.step // 2))

    def _between(self, low: np.ndarray, high: np.ndarray, step: int) -> _Window:
        edges, values, groups = np.zeros((4, len(low)), dtype=int), [], []
        for fetch in self._runs:
            run = fetch()
            own = np.array([run.count(limit, side) for limit in (low, high) for side in _SIDES])
            edges += own
            sizes = np.maximum(own[2] - own[1], 0)
            skipped = run.starts + own[1] - (sizes.cumsum() - sizes)
            chosen = slice(self._rng.integers(step), None, step)
            positions = np.arange(sizes.sum())[chosen] + skipped.repeat(sizes)[chosen]
            values.append(run.take(positions))
            groups.append(np.arange(len(low)).repeat(sizes)[chosen].copy())
        inside = Ranked.of(np.concatenate(values), np.concatenate(groups), len(low))
        return _Window(low, high, edges, inside, step)
