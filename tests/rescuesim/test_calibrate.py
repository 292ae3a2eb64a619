"""Logs are generated here from known rates and times, which the fit must find again."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial import KDTree
from shapely.geometry import shape

import rescuesim
from benchmarks.calibration import STATIONS, town_log
from benchmarks.common import SHARED
from rescuesim.studies.calibrate import log as reasons
from rescuesim.studies.calibrate.log import calls_of, read_log
from scenarios.schema.base import Source

SAN_FRANCISCO = SHARED / "san_francisco"
SITES = np.array([[0, 0], [12, 0]])
BY_HOUR, BY_WEEKDAY = np.repeat([0.5, 1.5], 12), np.array([0.8] * 5 + [1.5] * 2)
STAGES = ["Call Received", "Time Dispatched", "En Route", "ArrivedAt", "Left scene", "At hospital"]
pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


def known_log(days):
    """100 calls a day, driven at 60 km/h with a detour of 1.3 and a minute lost to starting."""
    rng, hours = np.random.default_rng(1), np.arange(24 * days)
    counts = rng.poisson(100 / 24 * BY_HOUR[hours % 24] * BY_WEEKDAY[hours // 24 % 7])
    n = counts.sum()
    red, carried = rng.random(n) < 0.3, rng.random(n) < 0.6
    site = (rng.random(n) < np.where(red, 0.9, 0.2)).astype(int)
    xy = SITES[site] + rng.uniform(-4, 4, (n, 2))
    cruise = 1.3 * np.hypot(*(xy - SITES[site]).T)
    trip = np.where(cruise < 1, 2 * np.sqrt(cruise), cruise + 1) * rng.lognormal(0, 0.2, n)
    steps = [60 * (np.repeat(hours, counts) + rng.random(n)), rng.exponential(2 - red, n)]
    steps += [rng.uniform(0.5, 1.5, n), trip, rng.exponential(12, n), 8 * carried, 20 * carried]
    times = pd.Timestamp("2025-01-06") + pd.to_timedelta(np.cumsum(steps, 0).ravel(), unit="min")
    log = pd.DataFrame(np.reshape(times.round("s"), (7, n)).T, columns=[*STAGES, "Clear"])
    log.loc[~carried, ["Left scene", "At hospital"]] = pd.NaT
    unit = [f"{s}-{k}" for s, k in zip(site, rng.integers(8, size=n), strict=True)]
    more = {"Priority": np.where(red, "red", "amber"), "Unit": unit, "x": xy[:, 0], "y": xy[:, 1]}
    return log.assign(**more)


def calibrate(folder, log, **options):
    log.to_csv(folder / "log.csv", index=False)
    (folder / "sites.csv").write_text("id,x,y\nwest,0,0\neast,12,0\nspare,60,60\nlure,11.5,0.5\n")
    (folder / "hospitals.csv").write_text("id,x,y\nh,6,0\n")
    files = {name: folder / f"{name}.csv" for name in ("log", "sites", "hospitals")}
    return rescuesim.calibrate(**files, crs="km", folder=folder / "out", replications=3, **options)


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    result = calibrate(folder, known_log(84))
    return result, rescuesim.load_scenario(result.save(folder / "out"))


def test_rates_and_patterns_are_found(fit):
    classes = fit[1].settings.incidents
    assert {n: c.rate * 1440 for n, c in classes.items()} == pytest.approx(
        {"red": 30, "amber": 70}, 0.07
    )
    assert np.reshape(classes["amber"].by_hour, (2, 12)).mean(1) == pytest.approx([0.5, 1.5], 0.08)
    assert classes["amber"].by_weekday == pytest.approx(BY_WEEKDAY, 0.15)
    assert classes["red"].priority < classes["amber"].priority


def test_each_class_has_its_own_map(fit):
    region = fit[1].region
    for name, east in (("red", 0.9), ("amber", 0.2)):
        layer = region.demand[region.layers[name][0]]
        assert np.average(layer.xy[:, 0] > 6, weights=layer.weight) == pytest.approx(east, abs=0.06)


def test_times_travel_and_the_plan_are_found(fit):
    settings = fit[1].settings
    vehicle, amber = settings.vehicles["ambulance"], settings.incidents["amber"]
    times = vehicle.turnout, amber.dispatch_delay, amber.on_scene, amber.handover
    assert [time.expected for time in times] == pytest.approx([1, 2, 12, 20], 0.06)
    assert (amber.transport, vehicle.speed) == pytest.approx((0.6, 1), 0.08)
    assert vehicle.acceleration_time == pytest.approx(1, abs=0.25)
    assert vehicle.travel_sigma == pytest.approx(0.2, abs=0.05)
    assert fit[1].plans["current"].rows == (("west", "ambulance", 8), ("east", "ambulance", 8))


def test_the_fit_holds_on_the_other_days(fit):
    result, scenario = fit
    assert (result.summary["log"]["fit"]["days"], result.summary["log"]["test"]["days"]) == (42, 42)
    assert result.tables["quantiles"].query("level >= 0.2")["error"].abs().max() < 0.05
    assert rescuesim.load_result(scenario.folder).documents["scenario.toml"].startswith("# Written")


def test_the_days_held_back_do_not_touch_the_fit_that_is_tested(tmp_path):
    log = known_log(8)
    first = calibrate(tmp_path, log)
    held_back = log["Call Received"].dt.day % 2 == 1  # the log starts on the 6th
    log.loc[held_back, [*STAGES[3:], "Clear"]] += pd.Timedelta(minutes=5)
    second = calibrate(tmp_path, log)
    for table, column in (("quantiles", "simulated_min"), ("hourly", "fitted")):
        assert second.tables[table][column].tolist() == first.tables[table][column].tolist()
    assert second.summary["verdict"]["verdict"] == "not fit"
    assert "over 10 % from the observed" in second.summary["warnings"][-1]


def test_a_log_of_only_times_and_places_says_what_is_assumed(tmp_path):
    result = calibrate(tmp_path, known_log(8)[["Call Received", "x", "y"]], fit_days="all")
    assert "quantiles" not in result.tables
    assert any("speed and the turnout are" in a for a in result.summary["scenario"]["assumptions"])
    assert any("at_hospital, available (taken as not" in a for a in result.summary["assumed"])


def test_every_row_is_accounted_for(tmp_path):
    log = known_log(8).astype(str)
    log.loc[0, "Call Received"], log.loc[1, "Clear"] = "", "soon"
    log.loc[2, [*STAGES[1:], "Clear"]] = ""  # no unit was sent
    log.loc[3, "Clear"], log.loc[4, "Clear"] = "2025-01-01 00:00", "2025-02-01 00:00"
    log.loc[5, "x"], log.loc[6, "x"], log.loc[8] = "", "500", log.loc[7]
    log.loc[9] = log.loc[9].str.replace("2025-", "2015-")
    result = calibrate(tmp_path, log)
    why = [reasons.NO_TIME, reasons.BAD_TIME, reasons.NOT_ARRIVED, reasons.OUT_OF_ORDER]
    why += [reasons.TOO_LONG, reasons.BAD_POSITION, reasons.OUTSIDE, reasons.REPEATED]
    left_out = result.tables["left_out"]
    assert left_out["reason"].tolist() == [*why, reasons.STRAY_DATE]
    assert left_out["row"].tolist() == [2, 3, 4, 5, 6, 7, 8, 10, 11]
    assert result.summary["log"]["used_rows"] == len(log) - 9


def test_days_that_were_not_logged_do_not_lower_the_rate(tmp_path):
    log = known_log(14)
    log = log[log["Call Received"].dt.day.isin([6, 7, 8, 9, 10, 13, 14, 15, 16, 17])]
    summary = calibrate(tmp_path, log, fit_days="all").summary
    assert summary["log"]["missing_days"] == 2
    assert sum(c["calls_a_day"] for c in summary["classes"].values()) == pytest.approx(
        len(log) / 10, 0.01
    )


def test_rows_of_units_make_one_call_across_midnight_and_daylight_saving(tmp_path):
    (tmp_path / "log.csv").write_text("""Incident No,Date,Call time,Dispatched,On scene,lat,lon
        7,25/10/2025,23:58,23:59,00:09,51.5,-0.1
        7,25/10/2025,23:58,00:01,00:05,51.5,-0.1
        8,26/10/2025,01:55,01:57,01:04,51.5,-0.1""")
    calls = calls_of(
        read_log(Source(file=str(tmp_path / "log.csv"), timezone="Europe/London"), None)
    )
    assert (calls["on_scene"] - calls["first_dispatch"]).tolist() == [6, 7]
    assert calls["units"].tolist() == [2, 1]


def test_units_sent_on_their_way_back_do_not_bend_the_curve():
    """The town's vehicles drive at 50 km/h, and are busy for most of the time."""
    options = {"crs": "km", "fit_days": "all", "replications": 2, "workers": 1}
    travel = rescuesim.calibrate(town_log(400, 14, 1), sites=STATIONS, **options).summary["travel"]
    assert float(travel["speed"].split()[0]) == pytest.approx(50, 0.15)


def test_a_short_log_is_refused(tmp_path):
    with pytest.raises(rescuesim.InputError, match="50 are needed"):
        calibrate(tmp_path, known_log(1)[:30])


@pytest.mark.skipif(not SAN_FRANCISCO.is_dir(), reason="its data belongs in $RESCUESIM_DATA")
def test_san_francisco_is_within_a_tenth_on_the_days_held_back():
    log = {"file": SAN_FRANCISCO / "calls.csv", "keep": {"Unit Type": "ENGINE"}}
    result = rescuesim.calibrate(log, sites=SAN_FRANCISCO / "stations.geojson")
    rows = pd.read_csv(log["file"]).query("`Unit Type` == 'ENGINE'").dropna(subset="On Scene DtTm")
    times = rows[["Received DtTm", "Dispatch DtTm", "Response DtTm", "On Scene DtTm"]]
    times = times.apply(pd.to_datetime, format="%m/%d/%Y %I:%M:%S %p")
    times.columns = ["received", "sent", "left", "arrived"]
    left = times["left"].where(
        times["left"].between(times["sent"], times["arrived"]), times["sent"]
    )
    trip = (times["arrived"] - left).dt.total_seconds() / 60
    # A first unit that covers over 1.25 km a minute in its first 30 s was not timed.
    places = rows["Location"].str.strip("()").str.split(",", expand=True).astype(float).to_numpy()
    layer = json.loads((SAN_FRANCISCO / "stations.geojson").read_text("utf-8"))["features"]
    sites = shapely.get_coordinates([shape(own["geometry"]).centroid for own in layer])[:, ::-1]
    km = KDTree(sites * [110.99, 88.1]).query(places * [110.99, 88.1])[0]
    times["timed"] = (trip > 0.5) | (km <= 1.25 * trip)
    calls = times.sort_values("arrived", kind="stable").groupby(rows["Call Number"])
    calls = calls.agg({"received": "min", "sent": "min", "arrived": "min", "timed": "first"})
    calls = calls[calls["timed"] & calls["received"].dt.day.isin([1, 3, 5, 7])]
    held_back = (calls["arrived"] - calls["sent"]).dt.total_seconds() / 60
    figures = result.summary["comparison"]["dispatch_to_arrival"]
    for name, level in (("median", 0.5), ("p90", 0.9)):
        assert figures[name]["observed"]["mean"] == pytest.approx(held_back.quantile(level))
        assert figures[name]["simulated"]["mean"] == pytest.approx(held_back.quantile(level), 0.1)


def test_queues_that_the_fit_lacks_draw_a_warning(tmp_path):
    """Eight calls come in a burst every day, to three units that serve them in turn."""
    rng, rows = np.random.default_rng(2), []
    for start in 1440 * np.arange(60) + rng.uniform(0, 1200, 60):
        for n, (x, y) in enumerate(rng.uniform(-4, 4, (8, 2))):
            sent = start + 1 + 2 * (n % 3) + 60 * (n // 3)
            times = start + 2 * n, sent, sent + 1, sent + 1 + np.hypot(x, y), sent + 60
            stamps = pd.Timestamp("2025-01-06") + pd.to_timedelta(times, unit="min")
            rows.append([*stamps.round("s"), f"0-{n % 3}", x, y])
    result = calibrate(
        tmp_path, pd.DataFrame(rows, columns=[*STAGES[:4], "Clear", "Unit", "x", "y"])
    )
    assert result.summary["comparison"]["call_to_arrival"]["p90"]["error"] < -0.5
    assert any("counted from the call" in warning for warning in result.summary["warnings"])
