"""Local speed factors: how they are spread over the map, and whether they belong to it."""

from copy import copy

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from rescuesim.studies.calibrate.matching import PLACE, SITE, Matching
from rescuesim.studies.calibrate.origins import Origins

_BLENDED = 3  # stations whose factors make up a cell's
_FEWEST_CALLS = 100


def blend_weights(cells: np.ndarray, stations: np.ndarray) -> sparse.csr_array:
    """Each cell's weights on its nearest stations, by inverse squared distance.

    Factors so blended vary no faster than stations are spaced, so they cannot stand in for one.
    """
    count = min(_BLENDED, len(stations))
    km, nearest = KDTree(stations).query(cells, list(range(1, count + 1)))
    weight = 1 / (km**2 + 1e-6)
    rows = np.repeat(np.arange(len(cells)), count)
    values = (weight / weight.sum(axis=1, keepdims=True)).ravel()
    return sparse.csr_array((values, (rows, nearest.ravel())), shape=(len(cells), len(stations)))


def fails_elsewhere(matching: Matching, logged: Origins) -> bool:
    """Whether the local factors worsen the forecast for a changed plan.

    A call that another station reached first shows its area without its own. Where roads are
    slow, such a call should lose more time. The factors fail if under half of that is seen.

    Without such calls, they fail if turnouts that the log does not time could explain as much.
    """
    usual, plain = matching.usual.take(logged.call), copy(matching)
    plain.factors = {name: own for name, own in matching.factors.items() if name != PLACE}
    away = logged.site != usual.site
    errors = pd.Series(matching.calls["minutes"].to_numpy()[logged.call] - matching.minutes(logged))
    errors = errors.clip(*errors.quantile([0.005, 0.995]))
    errors -= errors.mask(away).groupby(usual.site).transform("mean")
    rows = away & errors.notna().to_numpy()
    if rows.sum() < _FEWEST_CALLS:
        effect = np.std(matching.minutes(matching.usual) - plain.minutes(matching.usual))
        return SITE in matching.sizes and bool(
            effect < matching.turnouts(matching.usual).mean() / 2
        )
    extra, without = ((own.minutes(logged) - own.minutes(usual))[rows] for own in (matching, plain))
    columns = np.column_stack([extra - without, without, np.ones(len(extra))])
    inverse, values = np.linalg.pinv(columns.T @ columns), errors.to_numpy()[rows]
    slopes = inverse @ columns.T @ values
    standard_error = np.sqrt(inverse[0, 0]) * np.std(values - columns @ slopes)
    # If even the longer way does not show in the times, the units did not come from their sites.
    return bool(1 + slopes[1] > 0.5 and 1 + slopes[0] + standard_error < (1 + slopes[1]) / 2)


def error_by_station(matching: Matching, origins: Origins) -> float:
    """How far the mean time is off around each station, as a share of the overall mean."""
    observed = matching.calls["minutes"].to_numpy()[origins.call]
    errors = pd.Series(matching.minutes(origins) - observed).dropna()
    errors = errors.clip(*errors.quantile([0.005, 0.995]))
    by_station = errors.groupby(matching.usual.site[origins.call[errors.index]]).transform("mean")
    return float(by_station.std() / np.nanmean(observed))


def spread_by_station(matching: Matching) -> float:
    """The same error for a guess of the overall mean."""
    observed = pd.Series(matching.calls["minutes"].to_numpy()).dropna()
    by_station = observed.groupby(matching.usual.site[observed.index]).transform("mean")
    return float(by_station.std() / observed.mean())


def local_effects(matching: Matching, origins: Origins) -> pd.Series:
    """The minutes that the factors of places and stations add to each call, unless timed."""
    plain = copy(matching)
    plain.factors = {n: own for n, own in matching.factors.items() if n not in (PLACE, SITE)}
    effects = pd.Series(matching.minutes(origins) - plain.minutes(origins))
    return effects.groupby(matching.calls.index[origins.call]).mean()
