"""Rosters, tiers and stand-downs fitted to logs that were simulated from known scenarios."""

import numpy as np
import pandas as pd
import pytest

import rescuesim
from benchmarks import calibration as town
from benchmarks import rosters
from benchmarks.rosters import Case
from rescuesim.studies.calibrate.roster.evidence import Signs
from rescuesim.studies.calibrate.roster.hours import Span, fit_hours
from rescuesim.studies.calibrate.roster.plan import shift_name
from scenarios.rosters import vehicle_hours
from scenarios.units import DAY, HOUR

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


def test_a_service_with_shifts_tiers_and_stand_downs_is_recovered(tmp_path):
    case = Case("plain", 80, 42, names="shift", car=True)
    true = rosters.true_scenario(case)
    fit = rosters.fitted_scenario(rosters.simulated_log(case, true, 1), tmp_path)
    hours = [vehicle_hours(own, own.plans["current"]) for own in (fit, true)]
    assert hours[0] == pytest.approx(hours[1], 0.05)
    for name, known in true.settings.incidents.items():
        own = fit.settings.incidents[name]
        assert (set(own.vehicles), own.support) == (set(known.vehicles), known.support)
        assert own.prefer == pytest.approx(known.prefer, abs=1)
        assert own.stand_down.share == pytest.approx(known.stand_down.share, abs=0.03)
    scores = [
        rosters.mean_responses(own, rosters.other_plans(own.plans["current"]), 10_000)
        for own in (true, fit)
    ]
    assert rosters.swapped_pairs(*scores) == []


def two_stations(**options):
    """The east's unit works from 08:00 to 20:00, and the west's covers for it at night."""
    rng = np.random.default_rng(1)
    minutes = 60.0 * np.arange(28 * 24) + rng.uniform(0, 20, 28 * 24)
    x = rng.choice([0.0, 10.0], len(minutes)) + rng.uniform(-2, 2, len(minutes))
    east = (x > 5) & (minutes % DAY >= 8 * HOUR) & (minutes % DAY < 20 * HOUR)
    trip = 1 + np.hypot(x - 10 * east, 1)
    stages = {"received": 0, "dispatched": 0.5, "on_scene": 0.5 + trip, "available": 8 + trip}
    start = pd.Timestamp("2025-01-06")
    log = pd.DataFrame({k: start + pd.to_timedelta(minutes + m, "min") for k, m in stages.items()})
    log = log.apply(lambda times: times.dt.round("s")).assign(x=x, y=1.0, unit=east * 1)
    sites = pd.DataFrame({"id": ["west", "east"], "x": [0, 10], "y": 0})
    settings = {"crs": "km", "fit_days": "all", "replications": 2, "workers": 1}
    return rescuesim.calibrate(log, sites=sites, **settings, **options)


@pytest.mark.parametrize("shift", [None, "days", ""])
def test_a_part_time_station_is_found_and_a_plan_that_denies_it_draws_a_warning(shift):
    given = rescuesim.Plan([("west", "ambulance", 1), ("east", "ambulance", 1, shift)])
    result = two_stations(plan=None if shift is None else given.to_frame())
    found = {row.site: row.shift for row in result.plan("current").rows}
    assert found == {"west": "", "east": "" if shift == "" else "day_08_20"}
    assert any("work shifts" in text for text in result.summary["warnings"]) == (shift == "")


@pytest.mark.parametrize(
    ("is_on", "names"),
    [
        (lambda t: t.hour >= 0, ["day_00_00"]),
        (lambda t: (t.hour >= 22) | (t.hour < 6), ["night_22_06"]),
        (
            lambda t: (
                (t.hour >= np.where(t.day_of_week < 5, 7, 10))
                & (t.hour < 18 + 4 * (t.day_of_week > 4))
            ),
            ["day_07_18_mon-fri", "day_10_22_sat-sun"],
        ),
        (
            lambda t: (t.hour >= 7) & (t.hour < np.where(t.month.isin(range(4, 10)), 19, 17)),
            ["day_07_17_oct-mar", "day_07_19_apr-sep"],
        ),
    ],
)
def test_hours_follow_the_weekday_and_the_season_only_where_the_signs_do(is_on, names):
    rng = np.random.default_rng(1)
    clock = np.sort(rng.uniform(0, 365 * DAY, 4000))
    went = is_on(pd.to_datetime(clock, unit="m")) & (rng.random(len(clock)) < 0.85)
    sent, passed = ((own, np.zeros((len(own), 0), bool)) for own in (clock[went], clock[~went]))
    signs = Signs(0, sent[0], *sent, *passed, np.zeros(0), np.zeros(0), None, True)
    [[[duty]]] = fit_hours([[[signs]]], Span(weekdays=True, seasons=True))
    assert sorted(map(shift_name, duty.windows)) == names


def test_a_log_without_units_gets_as_many_vehicles_as_were_out_at_once():
    """The town has 16 ambulances at 8 stations, and at this rate all are out at times."""
    log = town.town_log(320, 4, 1).drop(columns="unit")
    result = town.calibrated(log, fit_days="all", replications=2, duration="2 d")
    assert result.summary["vehicles"]["ambulance"]["fleet"] == 16


def test_a_station_that_the_log_names_and_the_sites_lack_draws_a_warning():
    log, ids = town.town_log(100, 2, 1).drop(columns=["unit", "on_scene"]), town.STATIONS["id"]
    for last, warned in (ids.iloc[-1], False), ("Quay", True):
        named = log.assign(**{"Base Station": np.resize([*ids[:-1], last], len(log))})
        warnings = town.calibrated(named, fit_days="all").summary["warnings"]
        assert any("not among the sites, such as 'Quay'" in text for text in warnings) == warned
