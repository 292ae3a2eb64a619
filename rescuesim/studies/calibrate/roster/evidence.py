"""The signs that a log gives of each vehicle being on or off duty.

A vehicle that is sent is on duty. One that is passed over for a vehicle from much further away is
probably not, unless it is busy. Where units keep their names, a vehicle is a name. Elsewhere it is
a rank: a site's second vehicle is whichever goes out while one is out already.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate.roster.jobs import away
from scenarios.units import DAY

_NEARER = 0.8  # a site is clearly nearer than another if its trip is at most this share as long
_NEIGHBOURS = 3  # a call says little about the sites that are further down its list
_SAME_NAMES = 0.7  # of `_recurrence`
_MISSED = 8  # a name is not there throughout if this many jobs were due before or after it was


@dataclass(frozen=True, eq=False)
class Signs:
    """What the log shows of one vehicle. Times are on the local clock."""

    site: int
    sent: np.ndarray
    since: np.ndarray  # [sent]: it may have gone off duty after this, and still count as out
    passed: np.ndarray  # when it was passed over
    others_free: np.ndarray  # [passed, earlier vehicle of its site]: that one was not out either
    idle: np.ndarray  # when another vehicle took a call that it might have
    chance: np.ndarray  # [idle]: how often it takes such calls
    rank: int | None  # None for a name
    is_placed: bool  # whether its site is known well


def signs_of(
    jobs: pd.DataFrame, calls: pd.DataFrame, costs: np.ndarray, log: pd.DataFrame
) -> Iterator[list[Signs]]:
    """For each site, its vehicles of one type, the busiest first.

    `jobs` are the type's, `calls` are those that it might have been sent to, and `log` has all of
    its rows, from which the way of naming units is told.
    """
    sites = np.unique(jobs["site"]).astype(int)
    ranks = costs[sites].argsort(axis=0, kind="stable").argsort(axis=0)
    keep_names = (jobs["unit"] != "").mean() > 0.9 and _recurrence(log) > _SAME_NAMES
    trips = jobs.groupby("unit")["sent"].transform("size")
    is_placed = jobs["is_named"].mean() > 0.5 or trips.median() >= 10
    came_from = costs[jobs["site"].astype(int), jobs["cell"]]
    for site, rank in zip(sites.tolist(), ranks, strict=True):
        own, near = jobs[jobs["site"] == site], calls[rank[calls["cell"]] < _NEIGHBOURS]
        near = near.assign(rank=rank[near["cell"]])
        skipped = costs[site, jobs["cell"]] < _NEARER * came_from
        passed = pd.concat(
            [jobs[skipped & jobs["rested"]], _waiting(jobs[rank[jobs["cell"]] == 0])]
        )
        by_name = keep_names and _are_lasting(own, jobs, log)
        yield list((_by_name if by_name else _by_rank)(site, own, passed, near, is_placed))


def _waiting(jobs: pd.DataFrame) -> pd.DataFrame:
    """The moments at which calls were evidently waiting for a vehicle."""
    wait = jobs["sent"] - jobs["received"]
    usual = 2 * wait.groupby(jobs["class"]).transform("median").clip(upper=10) + 5
    early = (wait - usual)[wait > usual]
    return jobs.loc[early.index, ["sent", "clock"]].sub(early, axis=0)


def _recurrence(rows: pd.DataFrame) -> float:
    """How often a name is at work whole weeks after a job, over how often at the likeliest lags.

    It is 1 where names stay with vehicles, a third for three crews in turn, and 0 for daily names.
    """
    rows = rows[rows["unit"] != ""]
    quarter = ((rows["clock"] - rows["clock"].min()) // (DAY / 4)).to_numpy(dtype=int)
    lags = np.arange(min(quarter.max(initial=0) // 8, 21) + 1)
    span = quarter.max(initial=0) + 4 * len(lags)
    own, anybody = (
        _pairs(np.sort(keys), 4 * lags)
        for keys in (pd.factorize(rows["unit"])[0] * span + quarter, quarter)
    )
    weekly = lags[7::7] if len(lags) > 7 else lags[1:]
    if not anybody[weekly].sum():
        return 1.0
    # The likeliest lags are so partly by chance, which is taken off.
    surely = ((own - 2 * np.sqrt(own)) / anybody.clip(min=1)).max()
    return float(own[weekly].sum() / anybody[weekly].sum() / max(surely, 1e-9))


def _pairs(keys: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """How many pairs of these ordered numbers are apart by each lag."""
    later = keys + lags[:, None]
    pairs = np.searchsorted(keys, later, "right") - np.searchsorted(keys, later)
    return pairs.sum(axis=1) - len(keys) * (lags == 0)


def _are_lasting(own: pd.DataFrame, jobs: pd.DataFrame, log: pd.DataFrame) -> bool:
    """Whether nearly all of a site's jobs were done by names that are there throughout the log."""
    spans = own.groupby("unit")["sent"].agg(["min", "max", "size"])
    before, upto = (np.searchsorted(jobs["sent"], spans[end]) for end in ("min", "max"))
    outside = np.maximum(before, len(jobs) - upto) / len(jobs)
    passing = (outside > 0.1) & (-spans["size"] * np.log1p(-outside * 0.999) > _MISSED)
    if spans["size"][passing | (spans.index == "")].sum() > 0.1 * len(own):
        return False
    rows = log[log["unit"].isin(spans.index)]
    return len(spans) == 1 or _recurrence(rows) > _SAME_NAMES


def _by_name(
    site: int, own: pd.DataFrame, passed: pd.DataFrame, near: pd.DataFrame, is_placed: bool
) -> Iterator[Signs]:
    near = near.assign(out=away(own, near["sent"].to_numpy() - 1e-6, "clear"))
    free = np.zeros((len(passed), 0), dtype=bool)
    for name in own["unit"][own["unit"] != ""].value_counts().index:
        jobs = own[own["unit"] == name]
        is_free = away(jobs, passed["sent"].to_numpy(), "back") == 0
        offered = near[away(jobs, near["sent"].to_numpy() - 1e-6, "clear") == 0]
        sent = jobs["clock"].to_numpy()
        # The jobs of a visitor's few days are no more telling than so many single ones.
        days, first = np.unique(sent // DAY, return_index=True)
        if len(days) < 0.2 * (own["clock"] // DAY).nunique():
            sent = sent[first]
        missed = passed["clock"].to_numpy()[is_free]
        yield Signs(site, sent, sent, missed, free[is_free], *_idle(offered, jobs), None, is_placed)
        free = np.column_stack([free, is_free])


def _by_rank(
    site: int, own: pd.DataFrame, passed: pd.DataFrame, near: pd.DataFrame, is_placed: bool
) -> Iterator[Signs]:
    sent = own["sent"].to_numpy()
    ends = np.maximum(own["clear"].to_numpy(), sent + 1e-6)
    out = np.arange(len(own)) - np.searchsorted(np.sort(ends), sent, "right")
    oldest = np.searchsorted(np.maximum.accumulate(ends), sent, "right")
    since = own["clock"].to_numpy() - (sent - sent[oldest])
    out_then = away(own, passed["sent"].to_numpy(), "back")
    near = near.assign(out=away(own, near["sent"].to_numpy() - 1e-6, "clear"))
    can_count = own["available"].notna().any() or (own["unit"] != "").any()
    for rank in range(out.max() + 1 if can_count else 1):
        jobs, missed = own[out == rank], passed["clock"].to_numpy()[out_then == rank]
        nobody = np.zeros((len(missed), rank), dtype=bool)
        idle = _idle(near[near["out"] == rank], jobs)
        times = jobs["clock"].to_numpy(), since[out == rank]
        yield Signs(site, *times, missed, nobody, *idle, rank, is_placed)


def _idle(offered: pd.DataFrame, jobs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The calls that a free vehicle did not take, and the share of like calls that it took."""
    took = pd.Series(offered.index.isin(jobs["call"]), offered.index)
    chance = took.groupby([offered["class"], offered["rank"], offered["out"]]).transform("mean")
    return offered["clock"][~took].to_numpy(), chance[~took].to_numpy(dtype=float)
