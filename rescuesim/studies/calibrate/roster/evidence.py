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
from scenarios.units import DAY, HOUR

_NEARER = 0.8  # a site is clearly nearer than another if its trip is at most this share as long
_NEIGHBOURS = 3  # a call says little about the sites that are further down its list
_SAME_NAMES = 0.75  # of `_recurrence`
_PAIRED = 1.5 * HOUR, 5 * HOUR
_MOST_JOBS = 20_000
# Among a few vehicles, how often one goes follows the others' hours too, so its calm says less.
_IDLE = 0.5
_MISSED = 8  # a name is not there throughout if this many jobs were due before or after it was


@dataclass(frozen=True, eq=False)
class Signs:
    """What the log shows of one vehicle. Times are on the local clock."""

    site: int
    sent: np.ndarray
    since: np.ndarray  # [sent]: it may have gone off duty after this, and still count as out
    in_place_of: np.ndarray  # [sent, earlier vehicle of its site]: a visitor went, and not that one
    passed: np.ndarray  # when it was passed over
    others_free: np.ndarray  # [passed, earlier vehicle]: that one was not out either
    idle: np.ndarray  # when another vehicle took a call that it might have
    chance: np.ndarray  # [idle]: how often it takes such calls, times their weight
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
        own, place = jobs[jobs["site"] == site], rank.clip(max=_NEIGHBOURS)
        near = calls.assign(rank=place[calls["cell"]])
        if np.mean(place[own["cell"]] == _NEIGHBOURS) < 0.1:  # else its vehicles roam
            near = near[near["rank"] < _NEIGHBOURS]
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
    minutes = (rows["clock"] - rows["clock"].min()).to_numpy()
    lags = np.arange(min(int(minutes.max(initial=0) / DAY / 2 + 0.5), 21) + 1)
    apart = minutes.max(initial=0) + DAY * (len(lags) + 1)  # so that no pair has two names
    own, anybody = (
        _pairs(np.sort(times), DAY * lags)
        for times in (pd.factorize(rows["unit"])[0] * apart + minutes, minutes)
    )
    weekly = lags[7::7] if len(lags) > 7 else lags[1:]
    if not anybody[weekly].sum():
        return 1.0
    # The likeliest lags are so partly by chance, which is taken off.
    surely = ((own - 2 * np.sqrt(own)) / anybody.clip(min=1)).max()
    return float(own[weekly].sum() / anybody[weekly].sum() / max(surely, 1e-9))


def _pairs(times: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """How many pairs of these ordered times are a few hours more or less than each lag apart.

    Closer pairs are left out, because a vehicle that is on one job cannot take another.
    """
    earlier = times[:: len(times) // _MOST_JOBS + 1]

    def within(offset: float) -> np.ndarray:
        return np.searchsorted(times, earlier + (lags[:, None] + offset)).sum(axis=1)

    least, most = _PAIRED
    return within(most) - within(least) + (within(-least) - within(-most)) * (lags > 0)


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
    near = near.assign(out=away(own, near["sent"].to_numpy() - 1e-6, "clear").clip(max=3))
    earlier: list[pd.DataFrame] = []
    weight = _IDLE if own["unit"].nunique() <= 4 else 1.0
    for name in own["unit"][own["unit"] != ""].value_counts().index:
        jobs = shown = own[own["unit"] == name]
        missed = passed[away(jobs, passed["sent"].to_numpy(), "back") == 0]
        offered = near[away(jobs, near["sent"].to_numpy() - 1e-6, "clear") == 0]
        # A name that is seldom seen may be a visitor, whose day tells no more than one job.
        day = jobs["clock"] // DAY
        if is_rare := day.nunique() < 0.2 * (own["clock"] // DAY).nunique():
            shown = jobs[~day.duplicated()]
        sent, in_place_of = shown["clock"].to_numpy(), _are_free(earlier, shown) & is_rare
        passes = missed["clock"].to_numpy(), _are_free(earlier, missed)
        idle = _idle(offered, jobs, weight)
        yield Signs(site, sent, sent, in_place_of, *passes, *idle, None, is_placed)
        earlier.append(jobs)


def _are_free(vehicles: list[pd.DataFrame], moments: pd.DataFrame) -> np.ndarray:
    """Whether each vehicle, given by its jobs, was not out, as [moment, vehicle]."""
    free = [away(jobs, moments["sent"].to_numpy(), "back") == 0 for jobs in vehicles]
    return np.array(free, dtype=bool).reshape(len(vehicles), len(moments)).T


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
        idle = _idle(near[near["out"] == rank], jobs, _IDLE)
        went = jobs["clock"].to_numpy(), since[out == rank], np.zeros((len(jobs), rank), dtype=bool)
        passes = missed, np.zeros((len(missed), rank), dtype=bool)
        yield Signs(site, *went, *passes, *idle, rank, is_placed)


def _idle(
    offered: pd.DataFrame, jobs: pd.DataFrame, weight: float
) -> tuple[np.ndarray, np.ndarray]:
    """The calls that a free vehicle did not take, and the share of like calls that it took."""
    took = pd.Series(offered.index.isin(jobs["call"]), offered.index)
    chance = took.groupby([offered["class"], offered["rank"], offered["out"]]).transform("mean")
    return offered["clock"][~took].to_numpy(), weight * chance[~took].to_numpy(dtype=float)
