"""What each key of a sweep does to a figure: its curve, and its share of the variation."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from rescuesim.studies.common.scoring import estimate_columns
from rescuesim.studies.sweep.design import Axis, Design
from sim.metrics.estimates import Bounds, Estimate

BINS = 10  # of a sampled range, in its curve
_RESAMPLES = 200
_MOST_TERMS = 200
_CELLS_PER_TERM = 3  # with fewer, a fit to a sample would explain anything


def _binned(design: Design, axis: Axis) -> bool:
    return design.sampled and axis.numbers is not None and len(axis.values) > BINS


def curves(
    design: Design, scores: np.ndarray, bounds: Bounds, margins: np.ndarray | None = None
) -> pd.DataFrame:
    """The figure at each value of each key, averaged over the other keys.

    `scores` is [cell, replication]. Cells share their draws, so the average is taken replication
    by replication. It keeps whatever the cells' own `margins`, [side, cell], allow for rare events.
    In a sample, the interval also allows for which cells fell at that value.
    """
    parts, known = [], np.isfinite(scores).all(axis=1)
    cells = Estimate(scores.T, margins=margins)
    allowed = (cells.reach() - cells.student())[:, known]
    for axis, levels in zip(design.axes, design.levels.T, strict=True):
        group = levels * BINS // len(axis.values) if _binned(design, axis) else levels
        present, group = np.unique(group, return_inverse=True)
        count = np.bincount(group[known], minlength=len(present))
        if not design.sampled:  # an average without some cells would not compare with the others
            count[count < np.bincount(group)] = 0
        with np.errstate(invalid="ignore"):
            sums = [np.bincount(group[known], own[known], len(present)) for own in scores.T]
            values = np.where(count, sums, np.nan) / count
            more = [np.bincount(group[known], own, len(present)) / count for own in allowed]
        reach = np.maximum(Estimate(values).student() + more, 0)
        columns = estimate_columns({"score": Estimate(values, bounds, reach)})
        if design.sampled and len(design.axes) > 1:
            _widen(columns, pd.Series(scores[known].mean(axis=1)).groupby(group[known]), bounds)
        x = np.full(len(present), np.nan)
        if axis.numbers is not None:
            x = np.bincount(group, axis.numbers[levels]) / np.bincount(group)
        labels = axis.labels
        shown = (
            [f"{n:.4g} {axis.unit}".strip() for n in x]
            if _binned(design, axis)
            else [str(labels[at]) for at in present]
        )
        parts.append(
            pd.DataFrame({"key": axis.key, "value": shown, "x": x, "cells": count} | columns)
        )
    return pd.concat(parts, ignore_index=True)


def _widen(columns: dict[str, np.ndarray], cells: Any, bounds: Bounds) -> None:
    mean = columns["score"]
    error, count = (own.reindex(range(len(mean))).to_numpy() for own in (cells.sem(), cells.size()))
    sampling = special.stdtrit(count - 1, 0.975) * error
    for name, sign in (("score_low", -1), ("score_high", 1)):
        columns[name] = np.clip(mean + sign * np.hypot(columns[name] - mean, sampling), *bounds)


def _terms(design: Design, axis: Axis, levels: np.ndarray) -> np.ndarray:
    """[cell, term]: a cubic in a sampled range, else one term for each value but the first."""
    if _binned(design, axis):
        assert axis.numbers is not None
        x = axis.numbers[levels]
        return np.polynomial.legendre.legvander(2 * (x - x.min()) / np.ptp(x) - 1, 3)[:, 1:]
    return (levels[:, None] == np.unique(levels)[1:]).astype(float)


def sensitivity(design: Design, scores: np.ndarray, seed: int) -> Iterator[dict[str, Any]]:
    """Each key's share of the figure's variance over the cells, the largest first.

    That is what an additive fit loses without the key: on a grid, its first-order Sobol' index.
    Intervals come from resampling the replications, and in a sample the cells too.
    """
    known = np.isfinite(scores).all(axis=1)
    scores, levels = scores[known], design.levels[known]
    if not len(scores) or not np.ptp(scores.mean(axis=1)):
        return
    fit = _GridFit(levels) if not design.sampled and known.all() else _Fit(design, levels)
    if not fit.possible:
        return
    rng, (cells, count) = np.random.default_rng(seed), scores.shape
    resampled = [
        fit.shares(
            scores @ rng.multinomial(count, np.full(count, 1 / count)) / count,
            rng.multinomial(cells, np.full(cells, 1 / cells)) if design.sampled else np.ones(cells),
        )
        for _ in range(_RESAMPLES if count > 1 else 0)
    ]
    means = scores.mean(axis=1)
    shares = fit.shares(means, np.ones(cells))
    # Resamples of few replications spread too little, and too much like a normal curve.
    half = np.full(len(shares), np.nan)
    if resampled:
        scale = 1.96 if design.sampled else special.stdtrit(count - 1, 0.975)
        half = np.std(resampled, axis=0) * scale * np.sqrt(count / (count - 1))
    for rank, a in enumerate(np.argsort(-shares, kind="stable").tolist(), start=1):
        numbers, correlation = design.axes[a].numbers, np.nan
        if numbers is not None and np.ptp(numbers[levels[:, a]]):
            correlation = np.corrcoef(numbers[levels[:, a]], means)[0, 1]
        low, high = np.clip([shares[a] - half[a], shares[a] + half[a]], 0, 1).tolist()
        yield {"key": design.axes[a].key, "rank": rank, "share": float(shares[a])} | {
            "share_low": low,
            "share_high": high,
            "correlation": float(correlation),
        }


class _GridFit:
    """On a whole grid, a key's effect is the variance of its values' means."""

    possible = True

    def __init__(self, levels: np.ndarray) -> None:
        self.levels = levels.T

    def shares(self, means: np.ndarray, weights: np.ndarray) -> np.ndarray:
        effects = [np.var(np.bincount(own, means) / np.bincount(own)) for own in self.levels]
        return np.array(effects) / (np.var(means) or np.inf)


class _Fit:
    """Weighted least squares, with and without each key's terms."""

    def __init__(self, design: Design, levels: np.ndarray) -> None:
        sizes = [3 if _binned(design, axis) else len(axis.values) - 1 for axis in design.axes]
        per_term = _CELLS_PER_TERM if design.sampled else 1
        self.possible = sum(sizes) <= min(len(levels) / per_term, _MOST_TERMS)
        if self.possible:
            parts = [_terms(design, *own) for own in zip(design.axes, levels.T, strict=True)]
            self.terms = np.hstack(parts)
            self.owner = np.repeat(range(len(parts)), [part.shape[1] for part in parts])
            self.keys = len(parts)

    def shares(self, means: np.ndarray, weights: np.ndarray) -> np.ndarray:
        y = means - np.average(means, weights=weights)
        x = self.terms - np.average(self.terms, axis=0, weights=weights)
        gram, moments = (x.T * weights) @ x, (x.T * weights) @ y

        def explained(use: np.ndarray) -> float:
            return moments[use] @ np.linalg.lstsq(gram[np.ix_(use, use)], moments[use])[0]

        whole = explained(self.owner >= 0)
        lost = [whole - explained(self.owner != key) for key in range(self.keys)]
        return np.clip(np.array(lost) / (weights @ y**2 or np.inf), 0, 1)
