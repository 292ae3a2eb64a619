"""A regression whose groups of effects are drawn towards 0 by as much as chance explains."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

_EVIDENCE = 4.0  # the log of the odds by which a group of effects must beat having none
_SMALLEST = 0.01  # of the mean value: a group that moves the values less is not worth its keys
_LIKE_HOURS = 3.0  # hours this far apart have effects with a correlation of 1 / e
_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class Block:
    """A group of effects, such as one for each hour."""

    columns: sparse.csr_array  # [row, effect]: how much each effect moves each row
    root: np.ndarray  # of the effects' covariance, up to a scale that is estimated
    shrunk: bool = True

    @classmethod
    def around_mean(cls, columns: sparse.csr_array, *, hourly: bool = False) -> "Block":
        """Effects whose mean over the rows is 0. `hourly` ones resemble their neighbours."""
        size, share = columns.shape[1], np.abs(columns).sum(axis=0)
        root = np.eye(size)
        if hourly:
            apart = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
            root = np.linalg.cholesky(np.exp(-np.minimum(apart, size - apart) / _LIKE_HOURS))
        root = root - share / max(share.sum(), 1e-12) @ root
        return cls(columns, root * (share > 0)[:, None])


def one_hot(group: np.ndarray, size: int, values: np.ndarray) -> sparse.csr_array:
    """Columns that hold each row's value under its group."""
    return sparse.csr_array((values, (np.arange(len(group)), group)), shape=(len(group), size))


def spread_by_spell(errors: np.ndarray, spell: np.ndarray) -> float:
    """The errors' standard deviation, raised by as much as those of a spell go together.

    A busy afternoon slows all its calls, and must not pass for many signs of a slow hour.
    """
    sums = np.bincount(spell - spell.min(), errors - errors.mean())
    return float(max(errors.std(), np.sqrt(sums @ sums / len(errors))))


def shrunk_effects(
    blocks: dict[str, Block], values: np.ndarray, noise: np.ndarray, usual: float
) -> dict[str, np.ndarray]:
    """The effects of the blocks for which there is clear evidence (empirical Bayes).

    `noise` is each value's standard deviation, and `usual` the size of what is being explained.
    """
    columns = sparse.hstack([block.columns for block in blocks.values()], format="csr")
    scaled = sparse.diags_array(1 / noise) @ columns
    root = sparse.block_diag([block.root for block in blocks.values()]).toarray()
    gram, moment = root.T @ (scaled.T @ scaled @ root), root.T @ (scaled.T @ (values / noise))
    owner = np.repeat(list(blocks), [len(block.root) for block in blocks.values()])
    fixed = [name for name, block in blocks.items() if not block.shrunk]
    shrunk = [name for name in blocks if name not in fixed]
    while True:
        kept = np.isin(owner, fixed + shrunk)
        mean, evidence = _posterior(gram[np.ix_(kept, kept)], moment[kept], owner[kept], shrunk)
        effects = {name: blocks[name].root @ mean[owner[kept] == name] for name in fixed + shrunk}
        for name in shrunk:
            if np.std(blocks[name].columns @ effects[name]) < _SMALLEST * usual:
                evidence[name] = min(evidence[name], 0)
        # One at a time, since two blocks may explain the same thing and each look needless.
        if min(evidence.values(), default=np.inf) >= _EVIDENCE:
            return effects
        shrunk.remove(min(evidence, key=evidence.__getitem__))


def _posterior(
    gram: np.ndarray, moment: np.ndarray, owner: np.ndarray, shrunk: list[str]
) -> tuple[np.ndarray, dict[str, float]]:
    """The mean effects under the likeliest scales (MacKay), and each block's log Bayes factor."""
    members = {name: np.flatnonzero(owner == name) for name in shrunk}
    precision = np.where(np.isin(owner, shrunk), 100.0, 1.0)
    for left in reversed(range(_ROUNDS if shrunk else 1)):
        covariance = np.linalg.inv(gram + np.diag(precision))
        mean = covariance @ moment
        for own in members.values() if left else ():
            determined = (1 - precision[own] * covariance[own, own]).sum()
            precision[own] = np.clip(determined / (mean[own] @ mean[own] + 1e-12), 1, 1e8)
    evidence = {}
    for name, own in members.items():
        part = covariance[np.ix_(own, own)]
        narrowing = np.linalg.slogdet(part * precision[own])[1]
        evidence[name] = float(mean[own] @ np.linalg.solve(part, mean[own]) + narrowing) / 2
    return mean, evidence
