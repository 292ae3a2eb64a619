"""Logs are simulated with known speeds, turnouts and dispatch, which the fit must find again."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rescuesim
from benchmarks import calibration as town
from rescuesim.studies.calibrate.fleet import spread_roamers
from rescuesim.studies.calibrate.shrinkage import Block, one_hot, shrunk_effects, spread_by_spell
from rescuesim.studies.calibrate.turnouts import sites_with_factors, turnout_factors
from scenarios.readers.files import read_table
from scenarios.schema.base import Source

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
TURNOUTS = np.array([0.5, 1.5, 1, 1, 1.5, 0.5, 1, 1])
BY_HOUR = [1.25] * 8 + [0.95] * 16


def fitted(log, folder):
    result = town.calibrated(log, fit_days="all", replications=2, out=folder)
    return result, rescuesim.load_scenario(folder)


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    values = {
        "places.sites": town.STATIONS.assign(turnout_factor=TURNOUTS),
        "vehicles.ambulance.turnout": "2 min",
        "vehicles.ambulance.travel_sigma": 0.0,
        "vehicles.ambulance.travel_spread": "1 min",
        "networks.road.speed_by_hour": BY_HOUR,
        "incidents.slow": {"rate": "25 /d", "target": "20 min", "speed_factor": 0.6},
        "incidents.slow.on_scene": "30 min",
        "dispatch": {"estimate_error": "1.5 min"},
    }
    return fitted(town.town_log(50, 100, 1, values), tmp_path_factory.mktemp("varied"))


def test_speeds_by_class_and_hour_are_found(varied):
    settings = varied[1].settings
    slow, quick = (settings.incidents[name].speed_factor for name in ("slow", "call"))
    by_hour = np.array(settings.networks["road"].speed_by_hour)
    assert slow / quick == approx(0.6, abs=0.05)
    assert by_hour[1:7].mean() / by_hour[9:23].mean() == approx(1.25 / 0.95, abs=0.12)


def test_turnouts_by_station_are_found_and_written_beside_the_scenario(varied):
    sites, vehicle = varied[1].region.sites, varied[1].settings.vehicles["ambulance"]
    minutes = vehicle.turnout.expected * sites.turnout_factor
    assert minutes - minutes.mean() == approx(2 * (TURNOUTS - 1), abs=0.45)
    assert sites.ids.tolist() == town.STATIONS["id"].tolist()
    assert "speed_by_place" not in varied[0].summary["factors"]
    assert "fitted_sites" not in str(varied[0].summary["assumed"])


def test_scatter_that_does_not_grow_with_the_trip_is_found(varied):
    vehicle = varied[1].settings.vehicles["ambulance"]
    assert vehicle.travel_spread == approx(1, abs=0.3)
    assert vehicle.travel_sigma < 0.15


def test_a_dispatcher_that_errs_is_found(varied):
    first = varied[0].summary["nearest_first"]
    assert varied[1].settings.dispatch.estimate_error == approx(1.5, abs=0.6)
    assert first["simulated"] == approx(first["observed"], abs=0.04)


def test_slow_roads_and_absent_vehicles_are_found(tmp_path):
    values = {
        "places.demand": town.town_demand().eval("speed_factor = 0.6 + x / 25"),
        "vehicles.ambulance.unavailable": {"share": 0.3, "duration": "2 h"},
    }
    result, scenario = fitted(town.town_log(60, 70, 2, values), tmp_path)
    demand = result.tables["demand"]
    west, east = (demand.query(side)["speed_factor"].mean() for side in ("x < 8", "x > 16"))
    assert east / west == approx(1.4 / 0.76, rel=0.2)
    assert scenario.settings.vehicles["ambulance"].unavailable.share == approx(0.3, abs=0.1)


def test_a_station_that_is_slow_everywhere_does_not_slow_its_area(tmp_path):
    """Three units take 40 % longer wherever they go, while others are quick in their areas."""
    values = {"plans.current": town.town_plan(count=1), "vehicles.ambulance.turnout": "2 min"}
    log = town.town_log(60, 70, 3, values)
    trip = log["on_scene"] - log["dispatched"] - pd.Timedelta(minutes=2)
    slow = log["unit"].isin(["U0", "U2", "U5"])
    log.loc[slow, "on_scene"] += (trip.clip(lower=pd.Timedelta(0)) * 0.4).dt.round("s")
    log["available"] = log["available"].clip(lower=log["on_scene"])
    factors = fitted(log, tmp_path)[0].summary["factors"]
    assert "speed_by_place" not in factors
    assert "turnout_by_site" in factors


def test_missing_stations_are_not_taken_for_an_aircraft():
    result = town.calibrated(town.town_log(100, 8, 1), sites=town.STATIONS[:1], fit_days="all")
    assert not any("=air" in text for text in result.summary["warnings"])
    assert any("add any missing station" in text for text in result.summary["warnings"])


@pytest.mark.parametrize("spread", [0, 0.5])
def test_effects_are_shrunk_as_theory_says_and_chance_gives_none(spread):
    """With 4 values of variance 1 in each group, the best estimate is half of the group's mean."""
    rng, group, ones = np.random.default_rng(0), np.repeat(np.arange(300), 4), np.ones(1200)
    values = rng.normal(0, spread, 300)[group] + rng.normal(size=1200)
    blocks = {"group": Block.around_mean(one_hot(group, 300, ones))}
    blocks["level"] = Block(one_hot(0 * group, 1, ones), np.eye(1), shrunk=False)
    effects = shrunk_effects(blocks, values, ones, 1.0)
    assert ("group" in effects) == bool(spread)
    if spread:
        means = np.bincount(group, values) / 4
        assert np.polyfit(means, effects["group"], 1)[0] == approx(0.5, abs=0.1)


def test_errors_that_a_spell_shares_count_once():
    errors, spell = np.random.default_rng(0).normal(size=4000), np.repeat(np.arange(1000), 4)
    assert spread_by_spell(errors, spell) == approx(1, abs=0.07)
    assert spread_by_spell(errors[spell], spell) == approx(2, abs=0.14)


@pytest.mark.parametrize("roam", [False, True])
def test_only_units_that_roam_are_spread_over_the_sites(roam):
    """Four units seem to stand at the second of four sites along a road."""
    rng, costs = np.random.default_rng(0), np.abs(np.arange(40) - np.c_[[5, 15, 25, 35]]) + 1.0
    cell, homes = rng.integers(40, size=400), pd.Series(1, list("abcd"))
    minutes = (costs.min(axis=0) if roam else costs[1])[cell] * rng.lognormal(0, 0.2, 400)
    trips = pd.DataFrame({"unit": list("abcd") * 100, "cell": cell, "minutes": minutes})
    assert sorted(spread_roamers(homes, trips, costs)) == ([0, 1, 2, 3] if roam else [1] * 4)


def test_timed_turnouts_give_factors_by_station_and_hour():
    rng = np.random.default_rng(0)
    site, hour = rng.integers(8, size=8000), rng.integers(24, size=8000)
    ratio = TURNOUTS[site] * np.where(hour < 6, 1.3, 0.9) * rng.gamma(9, 1 / 9, 8000)
    table = pd.DataFrame({"site": site, "hour": hour, "ratio": ratio})
    by_site, by_hour = turnout_factors(table, 9, None)
    assert by_site == approx([*TURNOUTS, 1], abs=0.06)
    assert (by_hour[1:5].mean(), by_hour[8:22].mean()) == approx((1.3, 0.9), abs=0.06)
    assert turnout_factors(table, 8, TURNOUTS)[0] is TURNOUTS


def test_the_copy_of_the_sites_keeps_their_cells_and_decimal_commas(tmp_path):
    (tmp_path / "sites.csv").write_text("id;x;y;Notiz\na;1,5;2,125;alt\nb;3,25;4;neu\n")
    copy = sites_with_factors(read_table(Source(file="sites.csv"), tmp_path), np.array([1.25, 0.8]))
    table = read_table(copy, tmp_path)
    assert table.numbers("turnout_factor").tolist() == [1.25, 0.8]
    assert (table.numbers("y").tolist(), table.text("notiz").tolist()) == (
        [2.125, 4],
        ["alt", "neu"],
    )


@pytest.mark.parametrize(("count", "warned"), [(1, True), (2, False)])
def test_a_curve_that_is_flattened_to_hide_missing_vehicles_draws_a_warning(count, warned):
    log, plan = town.town_log(100, 10, 1).drop(columns="unit"), town.town_plan(count=count)
    result = town.calibrated(log, plan=plan, fit_days="all", replications=2, duration="2 d")
    assert any("too few vehicles" in text for text in result.summary["warnings"]) == warned
