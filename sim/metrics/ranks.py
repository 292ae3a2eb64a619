"""Values in order within groups: of one replication, and of many without holding them all."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from sim.shelf import Fetch

MOST_POOLED = 300_000  # values that are sorted together; of more, a sample shows where to look
_MARGIN = 3.0  # standard errors of a rank in that sample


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

    def groups(self, positions: np.ndarray) -> np.ndarray:
        """The groups at such positions."""
        return 0 * positions if self.keys is None else self.keys[positions] // len(self.values)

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
    keys = groups.astype(np.int32 if (size + 1) * count < 2**31 else np.int64)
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


class Pooled(Ordered):
    """The exact order statistics of several replications together."""

    def __init__(self, runs: Sequence[Callable[[], Ranked]], counts: np.ndarray) -> None:
        """`counts` holds the number of values in each group, over all the runs."""
        self._runs, self.counts = runs, counts
        self._step = max(-(-int(counts.sum()) // MOST_POOLED), 1)
        offsets = np.random.default_rng(0).integers(self._step, size=len(runs))
        parts = []
        for fetch, offset in zip(runs, offsets, strict=True):
            run = fetch()
            parts.append(self._part(run, np.arange(offset, len(run.values), self._step)))
        self._sample = self._joined(parts)
        self._window: _Window | None = None

    def _part(self, run: Ranked, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return run.take(positions), run.groups(positions)

    def _joined(self, parts: Sequence[tuple[np.ndarray, np.ndarray]]) -> Ranked:
        values, groups = map(np.concatenate, zip(*parts, strict=True))
        return Ranked.of(values, groups, len(self.counts))

    def at(self, ranks: np.ndarray) -> np.ndarray:
        if self._step == 1:
            return self._sample.at(ranks)
        ranks, margin = self._within(ranks), np.full(len(self.counts), _MARGIN)
        window = self._window or self._around(ranks, margin)
        for tries in range(1, 99):
            missed = ((ranks < window.edges[0]) | (ranks >= window.edges[3])) & (self.counts > 0)
            if not missed.any():
                break
            widen = missed & (tries > 1 or not self._window)
            window = self._around(ranks, margin := np.where(widen, 4 * margin, margin))
        self._window = window
        found = np.where(
            ranks < window.edges[2], window.inside.at(ranks - window.edges[1]), window.high
        )
        return np.where(
            self.counts > 0, np.where(ranks < window.edges[1], window.low, found), np.nan
        )

    def _around(self, ranks: np.ndarray, margin: np.ndarray) -> _Window:
        sampled, level = self._sample.counts, (ranks + 0.5) / np.maximum(self.counts, 1)
        reach = margin * (np.sqrt(sampled * level * (1 - level)) + 1)
        first, last = sampled * level - reach, sampled * level + reach
        low = np.where(first < 0, -np.inf, self._sample.at(first))
        high = np.where(last >= sampled, np.inf, self._sample.at(last))
        edges, parts = np.zeros((4, len(ranks)), dtype=int), []
        for fetch in self._runs:
            run = fetch()
            own = np.array([run.count(x, side) for x in (low, high) for side in ("left", "right")])  # type: ignore[arg-type]
            edges += own
            sizes = np.maximum(own[2] - own[1], 0)
            skipped = run.starts + own[1] - (sizes.cumsum() - sizes)
            parts.append(self._part(run, np.arange(sizes.sum()) + skipped.repeat(sizes)))
        return _Window(low, high, edges, self._joined(parts))
