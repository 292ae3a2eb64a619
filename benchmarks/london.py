"""How well a scenario that is fitted to London's fire calls of 2012 forecasts other calls.

python -m benchmarks.london halves|elsewhere|closures [no-stations]
"""

import sys
import tempfile
import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from pyproj import Transformer
from scipy.spatial import KDTree

import rescuesim
from benchmarks.calibration import show
from benchmarks.common import SHARED, print_header, print_row
from rescuesim.studies.calibrate import tuning
from scenarios.world import World, accelerated, build_world, pace

DATA, CRS = SHARED / "london_fire", "EPSG:27700"
_NAMES = {"easting": "x", "northing": "y", "group": "class", "name": "id"}
_REPLAYS = 2


def read(file: str) -> pd.DataFrame:
    """One of the data's files, under the names that rescuesim knows."""
    return pd.read_csv(DATA / file).rename(columns=_NAMES)


def calibrated(calls: pd.DataFrame, fit_days: str, folder: str | None = None) -> rescuesim.Result:
    """The calibration of some calls."""
    received = pd.to_datetime(calls["received"])
    log = calls.filter(["received", "class", "station", "x", "y"]).assign(
        dispatched=received, on_scene=received + pd.to_timedelta(calls["attendance_s"], unit="s")
    )
    options = {"crs": CRS, "fit_days": fit_days, "replications": 3, "workers": 1, "out": folder}
    return rescuesim.calibrate(log, sites=read("stations.csv"), **options)


def nearest_station(calls: pd.DataFrame) -> np.ndarray:
    """By its row, in a straight line."""
    return KDTree(read("stations.csv")[["x", "y"]]).query(calls[["x", "y"]])[1]


def halves(calls: pd.DataFrame) -> None:
    """Fit the first half of the year, and test on the second."""
    show(calibrated(calls, "first-half"))


def elsewhere(calls: pd.DataFrame) -> None:
    """Do local speed factors also hold for engines that come from another station?

    The first half of the year is fitted. In the second, each area's calls that another station
    reached first are a trial of a plan without the area's own.
    """
    early, stations = calls["received"] < "2012-07-02", read("stations.csv")
    later = calls[~early].assign(
        site=pd.Index(stations["id"]).get_indexer(calls["station"][~early])
    )
    later = later[later["site"] >= 0].assign(area=nearest_station)
    away = later["site"] != later["area"]

    def delays(seconds: pd.Series) -> pd.Series:
        means = [seconds[own].groupby(later["area"]).mean() for own in (away, ~away)]
        return means[0] - means[1]

    observed, weight = delays(later["attendance_s"]).dropna(), later["area"][away].value_counts()
    weight = weight[observed.index] / weight[observed.index].sum()
    print_header("Forecast of the extra time", "Mean", "Error by area", "Without the common error")
    print_row(["Observed", f"{observed @ weight:.1f} s", "", ""])
    spread = f"{(observed - observed @ weight).abs() @ weight:.1f} s"
    print_row(["The observed mean for every area", "", spread, spread])
    for name, fails in (("With", False), ("Without", True)):
        choice = patch.object(tuning, "fails_elsewhere", return_value=fails)
        with tempfile.TemporaryDirectory() as folder, choice:
            calibrated(calls[early], "all", folder)
            world = build_world(rescuesim.load_scenario(folder))
        forecast = delays(60 * _mean_minutes(world, later))[observed.index]
        errors = forecast - observed
        figures = forecast, errors.abs(), (errors - errors @ weight).abs()
        print_row([f"{name} local factors", *(f"{own @ weight:.1f} s" for own in figures)])


def _mean_minutes(world: World, calls: pd.DataFrame) -> pd.Series:
    """The scenario's mean time to each call from the station that came."""
    settings, points = world.settings, world.points("Fire")
    [engine], hour = settings.vehicles.values(), pd.to_datetime(calls["received"]).dt.hour
    lonlat = world.scenario.region.frame.lonlat(world.xy[points])
    xy = np.column_stack(Transformer.from_crs(4326, CRS, always_xy=True).transform(*lonlat.T))
    cell, site = KDTree(xy).query(calls[["x", "y"]])[1], calls["site"].to_numpy()
    speed = calls["class"].map({name: c.speed_factor for name, c in settings.incidents.items()})
    speed *= np.take(settings.networks["road"].speed_by_hour or np.ones(24), hour)
    speed *= world.local_speed[points[cell]]
    cost = world.costs("road", world.places.sites, points)[site, cell]
    trip = accelerated(cost * pace(engine) / speed.to_numpy(), engine.acceleration_time)
    sigma = np.hypot(engine.travel_sigma, engine.travel_spread / trip.clip(engine.travel_spread))
    turnout = engine.turnout.expected * world.scenario.region.sites.turnout_factor[site]
    turnout *= np.take(engine.turnout_by_hour or np.ones(24), hour)
    return pd.Series(turnout + trip * np.exp(sigma**2 / 2), calls.index)


def closures(calls: pd.DataFrame) -> None:
    """Fit all of 2012, and replay it with and without the ten stations that closed in 2014."""
    with tempfile.TemporaryDirectory() as folder:
        calibrated(calls, "all", folder)
        forecast_closures(calls, Path(folder))


def forecast_closures(calls: pd.DataFrame, folder: Path) -> None:
    """The change under the scenario in a folder, beside that which was observed in 2017."""
    stations, later = read("stations.csv"), read("incidents_2017.csv.gz")
    closed = stations["closed_2014"].to_numpy() == 1
    former, former_later = (closed[nearest_station(own)] for own in (calls, later))
    plan, trace = pd.read_csv(folder / "plan.csv"), folder / "trace.csv"
    plans = {"before": plan, "after": plan[~plan["site"].isin(stations["id"][closed])]}
    columns = calls[["received", "class", "x", "y"]].rename(columns={"received": "time"})
    columns.assign(id=range(len(calls))).to_csv(trace, index=False)
    observed = _gap(later["attendance_s"], former_later) - _gap(calls["attendance_s"], former)
    print_header("Change in the former areas", "Mean", "Median", "90th percentile")
    print_row(["Observed", *(f"{own:+.1f} s" for own in observed)])
    for seed in range(1, _REPLAYS + 1):
        options = {"trace": trace, "seed": seed, "engine": "compiled", "workers": 1}
        incidents = rescuesim.simulate(folder, plans, **options).tables["incidents"]
        gaps = {
            name: _gap(60 * own["response_min"], former[own["id"].astype(int)])
            for name, own in incidents.groupby("plan", observed=True)
        }
        change = gaps["after"] - gaps["before"]
        print_row([f"Forecast, seed {seed}", *(f"{own:+.1f} s" for own in change)])


def _gap(seconds: pd.Series, former: np.ndarray) -> np.ndarray:
    """The former areas' mean, median and 90th percentile, less those of the rest."""
    own, rest = (
        np.array([part.mean(), part.median(), part.quantile(0.9)])
        for part in (seconds[former], seconds[~former])
    )
    return own - rest


if __name__ == "__main__":
    cases = {"halves": halves, "elsewhere": elsewhere, "closures": closures}
    if len(sys.argv) < 2 or sys.argv[1] not in cases:
        raise SystemExit(__doc__)
    if not DATA.is_dir():
        raise SystemExit("skipped: this data belongs in $RESCUESIM_DATA")
    warnings.simplefilter("ignore", rescuesim.InputWarning)
    unread = ["station"] * ("no-stations" in sys.argv)
    cases[sys.argv[1]](read("incidents_2012.csv.gz").drop(columns=unread))
