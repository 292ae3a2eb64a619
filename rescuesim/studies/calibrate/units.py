"""How many vehicles a log's units stand for. One vehicle may go by many names."""

import numpy as np
import pandas as pd

from scenarios.units import DAY, HOUR

_REST = 8 * HOUR  # a unit that takes no call for this long may have gone off duty
_SHUFFLES = 19
_PEAK = 0.999


def unit_homes(rows: pd.DataFrame) -> pd.Series:
    """Each regular unit's site: the one that is most often `nearest` to its calls."""
    rows = rows[rows["unit"] != ""]
    days = (rows["clock"] // DAY).groupby(rows["unit"]).nunique()
    regular = days.index[days >= 0.25 * days.quantile(0.75)]
    trips = rows.groupby(["unit", "nearest"]).size().sort_values(ascending=False, kind="stable")
    return trips.reset_index().drop_duplicates("unit").set_index("unit")["nearest"][regular]


def posted(rows: pd.DataFrame, homes: pd.Series) -> dict[int, int]:
    """Vehicles by site: as many as its regular units are in use together."""
    rows = rows[rows["unit"].isin(homes.index)]
    at_site = {int(site): own for site, own in rows.groupby(rows["unit"].map(homes))}
    counts = {site: in_use_together(own) for site, own in at_site.items()}
    # A name that lasts for a few calls may have been put at the wrong site, and so adds a vehicle.
    days = (rows["clock"] // DAY).nunique()
    least = {s: int((own["clock"] // DAY).nunique() >= days / 4) for s, own in at_site.items()}
    total = in_use_together(rows) if _last_a_shift(rows) else _on_one_day(rows, 0.9)
    for _ in range(sum(counts.values()) - total):
        if spare := [site for site in counts if counts[site] > least[site]]:
            counts[min(spare, key=lambda site: len(at_site[site]) / counts[site])] -= 1
    return {site: count for site, count in counts.items() if count}


def out_together(rows: pd.DataFrame) -> int:
    """How many jobs were under way at once, short of the few peaks that a wrong time may make."""
    jobs = rows.loc[rows["timed"], ["dispatched", "available"]].dropna()
    sent, clear = jobs.to_numpy().T
    clear = np.maximum(clear - 0.1, sent)  # a job may be stamped just before the last one's end
    return int(np.quantile(_covering(sent, clear, sent), _PEAK)) if len(jobs) else 0


def in_use_together(rows: pd.DataFrame) -> int:
    """How many of these units are in use at one time."""
    count = _on_one_day(rows, 0.75)
    rows = rows[rows["timed"]].sort_values("clock")
    if count == 1 or not len(rows):
        return count
    # Names by shift or crew take turns, so fewer are on duty than if calls were dealt at random.
    clock, unit = rows["clock"].to_numpy(), pd.factorize(rows["unit"])[0]
    rng, seen = np.random.default_rng(0), _on_duty(clock, unit)
    dealt = [_on_duty(clock, rng.permutation(unit)).mean() for _ in range(_SHUFFLES)]
    take_turns = seen.mean() < min(*dealt, 1 + 0.7 * (np.mean(dealt) - 1))
    if not take_turns and not _last_a_shift(rows):
        return count
    jobs = (rows["available"] - rows["received"]).fillna(0).to_numpy()
    with_jobs = _on_duty(clock, unit, jobs)  # a second vehicle may go out only when it must
    return min(count, int(max(np.quantile(seen, 0.98), np.quantile(with_jobs, 0.9))))


def _last_a_shift(rows: pd.DataFrame) -> bool:
    """Whether each id is used within one shift and never again."""
    spans = rows["clock"].groupby(rows["unit"]).agg(["min", "max"])
    lasting = (spans["max"] - spans["min"]).quantile(0.95)
    return bool(rows["timed"].all() and lasting < 2 * _REST < np.ptp(rows["clock"].to_numpy()) / 2)


def _on_one_day(rows: pd.DataFrame, level: float) -> int:
    """A quantile, over the days, of the units that are between their first day and their last."""
    day = rows["clock"] // DAY
    spans = day.groupby(rows["unit"]).agg(["min", "max"])
    days = np.unique(day)
    counts = _covering(spans["min"].to_numpy(), spans["max"].to_numpy(), days)
    if len(spans) == counts.max():
        return len(spans)
    return int(np.quantile(counts, level, method="nearest"))


def _on_duty(clock: np.ndarray, unit: np.ndarray, jobs: np.ndarray | None = None) -> np.ndarray:
    """At each call, how many units are within a run of calls that has no long rest in it."""
    order = np.lexsort((clock, unit))
    starts = np.flatnonzero(np.r_[True, np.diff(unit[order]) != 0] | _rested(clock[order]))
    ends = np.maximum.reduceat((clock if jobs is None else clock + jobs)[order], starts)
    return _covering(clock[order][starts], ends, clock)


def _rested(clock: np.ndarray) -> np.ndarray:
    return np.diff(clock, prepend=-np.inf) >= _REST


def _covering(starts: np.ndarray, ends: np.ndarray, times: np.ndarray) -> np.ndarray:
    """How many spans hold each time."""
    return np.searchsorted(np.sort(starts), times, "right") - np.searchsorted(np.sort(ends), times)


def had_time_to_return(rows: pd.DataFrame) -> pd.Series:
    """Which units had been free for long enough to be back at their site, or may have been."""
    rows = rows.assign(sent=rows["dispatched"].fillna(rows["received"])).sort_values("sent")
    trip = rows["on_scene"] - rows["sent"]
    back = rows["available"] + 1.5 * trip.fillna(0).clip(lower=trip.median())
    return ~(rows["sent"] < back.groupby(rows["unit"]).shift()) | (rows["unit"] == "")
