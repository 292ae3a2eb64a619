"""Where the vehicles stand and how many are free, as far as a log shows it."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from rescuesim.studies.calibrate.curve import SHORTEST, fit_travel

_FEWEST_TRIPS = 8  # of one unit, to tell where it is based
_FEWEST_TO_ROAM = 25  # trips of one unit, to tell that it has no base


def homes_by_trips(homes: pd.Series, trips: pd.DataFrame, costs: np.ndarray) -> pd.Series:
    """Move each unit to the site from which its trips' `minutes` make clearly more sense.

    Where sites outnumber the stations in use, the one nearest to a unit's calls is seldom its own.
    """
    trips = trips[trips["unit"].isin(homes.index) & (trips["minutes"] >= SHORTEST)]
    if len(trips) < 2 * _FEWEST_TRIPS:
        return homes
    homes, guess, costs = homes.copy(), homes, np.clip(costs, 0.05, 1e4)
    for _ in range(4):
        cost = costs[trips["unit"].map(homes), trips["cell"]]
        curve = fit_travel(cost, trips["minutes"].to_numpy(), True)[0]
        for unit, own in trips.groupby("unit").head(500).groupby("unit"):
            misfit = np.abs(
                np.log(curve.minutes(costs[:, own["cell"]]) / own["minutes"].to_numpy())
            )
            best = misfit.sum(axis=1).argmin()
            gain = misfit[guess[unit]] - misfit[best]
            clear = len(own) >= _FEWEST_TRIPS and gain.mean() > 2 * gain.std() / np.sqrt(len(own))
            homes[unit] = best if clear else guess[unit]
    return homes


def spread_roamers(homes: pd.Series, trips: pd.DataFrame, costs: np.ndarray) -> pd.Series:
    """If most units roam, deal those out over the sites, in proportion to the calls around each.

    A unit roams if its `minutes` follow the way from the site nearest to each call better than that
    from its own. All such units would else stand at the few busiest sites.
    """
    trips = trips[trips["unit"].isin(homes.index) & (trips["minutes"] >= SHORTEST)]
    cell = trips["cell"].to_numpy()
    ways = trips[["minutes"]].assign(
        own=costs[trips["unit"].map(homes).to_numpy(int), cell], nearest=costs.min(axis=0)[cell]
    )
    roamers = [
        unit
        for unit, own in ways.groupby(trips["unit"])
        if len(own) >= _FEWEST_TO_ROAM
        and (follows := own.corr("spearman")["minutes"])["nearest"] > follows["own"]
    ]
    if len(roamers) < 3 or trips["unit"].isin(roamers).mean() <= 0.5:
        return homes
    seen = pd.crosstab(trips["unit"].to_numpy(), costs.argmin(axis=0)[cell])
    calls, posts = seen.sum(), []
    count = homes.drop(roamers).value_counts().reindex(seen.columns, fill_value=0)
    for _ in roamers:  # each site gets one before any gets a second (Adams's method)
        posts.append((calls / (count + 1e-6)).idxmax())
        count[posts[-1]] += 1
    _, post = linear_sum_assignment(seen.loc[roamers, posts], maximize=True)
    homes = homes.copy()
    homes[roamers] = np.take(posts, post)
    return homes


def found_one_free(calls: pd.DataFrame, rows: pd.DataFrame, fleet: np.ndarray) -> np.ndarray:
    """Which calls came when one of the `fleet` then on duty was free. The others had to queue."""
    jobs = rows.dropna(subset=["dispatched", "available"])
    started, ended = (
        np.searchsorted(np.sort(jobs[stage]), calls["received"])
        for stage in ("dispatched", "available")
    )
    return started - ended < fleet
