"""How far a replay is from its log in each group of calls, and how much of that is chance."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import chndtrinc

from rescuesim.studies.calibrate.replay import NEAREST_FIRST, Replay

GROUPINGS = ("area", "neighbourhood", "hour", "class")
FORECASTS = ("simulated", "overall_mean", "own_history")
SHARE = "share_of_calls"
RISK = 0.01  # that a bound on an error is wrong
_FEWEST_SPELLS = 5  # for an interval of a group's own


def tested(replay: Replay, measure: str) -> pd.DataFrame:
    """The calls on which a measure is tested, with its `observed` and `simulated` values."""
    values = {"observed": replay.observed[measure], "simulated": replay.simulated[measure]}
    return replay.calls.assign(**values)[replay.calls["tested"]].dropna(subset=list(values))


def error_table(replay: Replay) -> pd.DataFrame:
    """A row for each measure and group: what was observed, and the three forecasts of it."""
    parts = [
        _by_group(replay, measure, by)
        for measure in replay.observed
        for by in (("area",) if measure == NEAREST_FIRST else GROUPINGS)
        if len(tested(replay, measure))
    ]
    if len(tested(replay, NEAREST_FIRST)):
        parts.append(_station_shares(replay))
    return pd.concat(parts, ignore_index=True).astype({"group": str}).astype({"group": object})


def _by_group(replay: Replay, measure: str, by: str) -> pd.DataFrame:
    calls = tested(replay, measure)
    groups = calls.groupby(by)
    table = groups[["observed", "simulated"]].mean()
    table.insert(0, "calls", groups.size())
    past = replay.observed[measure][replay.calls["fitted"]]
    table["overall_mean"] = past.mean()
    history = past.groupby(replay.calls[by]).mean().reindex(table.index).fillna(past.mean())
    # On the fitted days themselves, a group's history would be the very figure to be forecast.
    table["own_history"] = np.nan if calls["fitted"].any() else history
    error, variance = group_means(calls["simulated"] - calls["observed"], calls[by], calls["spell"])
    spells = groups["spell"].nunique()
    freedom, deviation = spells.where(spells >= _FEWEST_SPELLS) - 1, np.sqrt(variance)
    half = stats.t.ppf(0.975, freedom) * deviation
    table = table.assign(error=error, error_low=error - half, error_high=error + half)
    # Among a hundred areas, five miss their own intervals by chance (Bonferroni).
    reach = stats.t.ppf(1 - 0.025 / len(table), freedom) * deviation
    return _labelled(table.assign(clear=error.abs() > reach), measure, by)


def clearly_wrong(table: pd.DataFrame) -> pd.DataFrame:
    """The groups that are over a tenth off, and beyond chance. The worst come first."""
    wrong = table[table["clear"] & (table["error"].abs() > 0.1 * table["observed"])]
    return wrong.sort_values("error", key=abs, ascending=False)


def _station_shares(replay: Replay) -> pd.DataFrame:
    """The share of the calls that each station's units reached first."""
    calls, simulated = replay.calls, replay.first_from[replay.first_from > 0]
    now, past = (calls["station"][calls[days]].value_counts() for days in ("tested", "fitted"))
    columns = {"calls": now, "observed": now / now.sum(), "simulated": simulated}
    table = pd.DataFrame(columns | {"own_history": past / past.sum()}).fillna(0)
    if calls["fitted"][calls["tested"]].any():
        table["own_history"] = np.nan
    table = table.assign(overall_mean=1 / len(table), error=table["simulated"] - table["observed"])
    return _labelled(table.astype({"calls": int}).assign(clear=False), SHARE, "station")


def _labelled(table: pd.DataFrame, measure: str, by: str) -> pd.DataFrame:
    table = table.rename_axis("group").reset_index()
    return table.assign(measure=measure, by=by)[["measure", "by", *table]]


def mean_errors(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Each forecast's absolute error, as a mean over the groups weighted by their calls.

    For the stations' shares it is the share of all calls that are put at a wrong station.
    """
    rows = []
    for (measure, by), own in table.groupby(["measure", "by"], sort=False):
        weight = 0.5 if measure == SHARE else own["calls"] / own["calls"].sum()
        row = {"measure": measure, "by": by, "groups": len(own), "calls": int(own["calls"].sum())}
        for name in FORECASTS:
            errors = (own[name] - own["observed"]).abs() * weight
            row[name] = float(errors.sum()) if errors.notna().all() else None
        rows.append(row)
    return rows


def group_means(values: pd.Series, group: pd.Series, spell: pd.Series) -> tuple[pd.Series, ...]:
    """Each group's mean, and the variance of that mean if only separate spells are independent.

    One call with the variance of all is added to each group, so that a small one is not too sure.
    """
    groups = values.groupby(group)
    spells = (values - groups.transform("mean")).groupby([group, spell]).agg(["sum", "size"])
    squares = (spells**2).groupby(level=0).sum()
    pairs = groups.size() ** 2 - squares["size"]
    return groups.mean(), (squares["sum"] + values.var(ddof=0)) / (pairs + 1)


def true_error(values: pd.Series, group: pd.Series, spell: pd.Series) -> tuple[float, float, float]:
    """The root mean square of the groups' true means, weighted by calls, and its two bounds.

    The observed sum of squares holds chance too. It is taken as a scaled noncentral chi-square
    with the same first two moments (Satterthwaite), whose noncentrality is the true part.
    """
    mean, variance = group_means(values, group, spell)
    weight = group.value_counts(normalize=True)
    squares, chance = float((weight * mean**2).sum()), weight * variance + 1e-12
    scale = float((chance**2).sum() / chance.sum())
    freedom, seen = chance.sum() / scale, squares / scale

    def bound(level: float) -> float:
        if seen > 1e4:  # the distribution is normal by then, and slow to invert
            return max(seen - freedom - stats.norm.ppf(level) * 2 * np.sqrt(seen), 0)
        return chndtrinc(seen, freedom, level) if stats.chi2.cdf(seen, freedom) > level else 0

    parts = max(seen - freedom, 0), bound(1 - RISK), bound(RISK)
    estimate, low, high = (float(np.sqrt(scale * part)) for part in parts)
    # Groups may agree better than chance would have it, which is no proof of a smaller error.
    least_high = np.sqrt(scale * chndtrinc(freedom, freedom, 0.1)) if freedom < 1e4 else 0
    return estimate, low, max(high, float(least_high))
