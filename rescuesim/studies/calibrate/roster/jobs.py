"""Every time that a vehicle was sent out, with its site and how long it was away."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from rescuesim.studies.calibrate.curve import SHORTEST
from rescuesim.studies.calibrate.log import NOT_ARRIVED, CallLog
from rescuesim.studies.calibrate.travel import Fleet

_SURELY, _PERHAPS = 10.0, 60.0  # minutes at the scene, where the log does not say when jobs end
_FEW_TRIPS = 30  # a unit with more has been placed well enough already
_ODDS_BY_RANK = np.log([0.7, 0.18, 0.07, 0.03, 0.01])  # that the nth nearest site sends the vehicle
_ROUNDS = 4


def logged_jobs(log: CallLog, calls: pd.DataFrame, fleets: dict[str, Fleet]) -> pd.DataFrame:
    """The units sent to these calls, in order of time, also those that never arrived.

    A unit is busy from `sent` to `clear`, and may be on its way home until `back`. Those count
    elapsed minutes, and `clock` is the local time of `sent`. `site` is NaN where it is unknown.
    """
    rows = log.rows
    rows = rows[rows["reason"].isin(["", NOT_ARRIVED]) & rows["call"].isin(calls.index)]
    sent = rows["dispatched"] if log.has("dispatched") else rows["received"]
    jobs = rows.assign(
        sent=sent.where(rows["timed"]),
        clock=rows["clock"] + sent - rows["received"],
        cell=rows["call"].map(calls["cell"]),
    )
    jobs = jobs[jobs["vehicle"].isin(list(fleets))].dropna(subset="sent")
    jobs = jobs.sort_values("sent", kind="stable")
    jobs["site"], jobs["is_named"] = np.nan, False
    for name, own in jobs.groupby("vehicle"):
        jobs.loc[own.index, "site"] = _sites(own, fleets[str(name)])
        jobs.loc[own.index, "is_named"] = fleets[str(name)].named(own).notna()
    return jobs.assign(**_ends(jobs))


def _ends(jobs: pd.DataFrame) -> dict[str, pd.Series]:
    trip = jobs["on_scene"] - jobs["sent"]
    trip = trip.fillna(0).clip(lower=trip.groupby(jobs["vehicle"]).transform("median").fillna(10))
    arrived = jobs["on_scene"].fillna(jobs["sent"])
    clear = jobs["available"].fillna(arrived + _SURELY)
    back = jobs["available"].fillna(arrived + _PERHAPS) + 1.5 * trip
    units = jobs["sent"].groupby([jobs["vehicle"], jobs["unit"]])
    again = units.shift(-1).where(jobs["unit"] != "")
    return {"clear": clear.clip(upper=again), "back": back.clip(upper=again)}


def _sites(jobs: pd.DataFrame, fleet: Fleet) -> pd.Series:
    """Each job's site: its unit's home, or else the one that the log names."""
    named, units = fleet.named(jobs), jobs["unit"].where(jobs["unit"] != "")
    homes = fleet.homes
    if named.isna().mean() > 0.5 and units.notna().any():
        homes = _likeliest_homes(jobs[units.notna()], fleet)
    elif units.notna().any():
        pairs = pd.DataFrame({"unit": units, "site": named}).value_counts().reset_index()
        homes = pairs.drop_duplicates("unit").set_index("unit")["site"]
    return units.map(homes).astype(float).fillna(named)


def _likeliest_homes(jobs: pd.DataFrame, fleet: Fleet) -> pd.Series:
    """Place the units that made few trips: by where they went, and by how long that took.

    Each round learns from the last how often each site is a home, and how trips scatter.
    """
    trips = jobs["unit"].value_counts()
    settled = fleet.homes[fleet.homes.index.isin(trips.index[trips >= _FEW_TRIPS])]
    jobs = jobs[~jobs["unit"].isin(settled.index)]
    if not len(jobs):
        return settled
    unit, names = pd.factorize(jobs["unit"])
    of_unit = csr_array((np.ones(len(unit)), (unit, np.arange(len(unit)))))
    costs = fleet.costs[:, jobs["cell"]].T
    rank = costs.argsort(axis=1).argsort(axis=1).clip(max=len(_ODDS_BY_RANK) - 1)
    near = of_unit @ np.where(np.isfinite(costs), _ODDS_BY_RANK[rank], -50.0)
    errors, weight = _trip_errors(jobs, costs, fleet)
    known = np.bincount(settled.astype(int), trips[settled.index], len(fleet.room))
    home = near.argmax(axis=1)
    for _ in range(_ROUNDS):
        used = known + np.bincount(home[unit], minlength=len(known))
        score = near + np.log(used / used.sum() + 1e-4) - 1e9 * (fleet.room == 0)
        if weight.sum() >= _FEW_TRIPS:
            own = errors[np.arange(len(unit)), home[unit]][weight == 1]
            middle = np.median(own)
            scale = max(1.5 * np.median(np.abs(own - middle)), 0.03)
            misfit = 2.5 * np.log1p(((errors - middle) / scale) ** 2 / 4)  # Student's, for outliers
            score -= of_unit @ (weight[:, None] * misfit)
        home = score.argmax(axis=1)
    return pd.concat([settled, pd.Series(home, names)])


def _trip_errors(
    jobs: pd.DataFrame, costs: np.ndarray, fleet: Fleet
) -> tuple[np.ndarray, np.ndarray]:
    """The log of each trip's time over that from each site, and 1 if it surely began at one."""
    curve = fleet.keys.curve
    left = jobs["sent"] if curve.start else jobs["en_route"]
    minutes = (jobs["on_scene"] - left).to_numpy()
    timed = (minutes >= SHORTEST) & jobs["rested"].to_numpy(dtype=bool) & (fleet.trips is not None)
    expected = curve.minutes(np.clip(costs, 0.05, 1e4))
    return np.log(np.where(timed, minutes, 1)[:, None] / expected), timed.astype(float)


def away(jobs: pd.DataFrame, times: np.ndarray, until: str) -> np.ndarray:
    """How many of these jobs had begun at each time, and not reached `until`."""
    began, ended = (np.searchsorted(np.sort(jobs[at]), times, "right") for at in ("sent", until))
    return began - ended
