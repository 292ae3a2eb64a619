"""A calibration's verdict can fail, and does not by chance. benchmarks/calibration.py has rates."""

import html
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rescuesim
from benchmarks import calibration as town
from benchmarks.common import SHARED
from reports.maps import map_of
from rescuesim.studies.calibrate.errors import true_error

CASE = Path("faults") / "logs" / "wrong-plan-passes"
NOT_EXPLAINED = "the stations, the plan or the roads do not explain the log"
pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


def verdict(result):
    return result.summary["verdict"]["verdict"]


@pytest.fixture(scope="module")
def log():
    return town.town_log(town.QUIET, 28, seed=1)


@pytest.fixture(scope="module")
def sound(log, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    return town.calibrated(log, out=folder), folder


@pytest.fixture(scope="module")
def without_a(log, tmp_path_factory):
    """Station A, at (3, 3), is missing."""
    folder = tmp_path_factory.mktemp("wrong")
    return town.calibrated(log, sites=town.STATIONS[1:], out=folder), folder


@pytest.mark.parametrize("truth", [0, 0.5])
def test_the_bounds_hold_the_true_error_of_skewed_calls_that_share_their_luck(truth):
    """Twelve unequal groups are off by ± `truth`. Each bound may miss it once in a hundred."""
    rng, found = np.random.default_rng(1), []
    for _ in range(100):
        group, spell = rng.choice(12, 900, p=np.arange(1, 13) / 78), rng.integers(30, size=900)
        chance = rng.exponential(2, 900) - 2 + rng.normal(0, 1, (12, 30))[group, spell]
        values = chance + truth * (-1) ** group
        found.append(true_error(*map(pd.Series, (values, group, spell))))
    estimate, low, high = np.transpose(found)
    assert (low > truth).sum() <= 4
    assert (high < truth).sum() <= 4
    assert np.median(estimate) == pytest.approx(truth, abs=0.1)
    assert np.median(high - low) < 0.6


def test_a_sound_model_passes_and_is_fitted_again_to_all_days(sound, log):
    summary = sound[0].summary
    assert (verdict(sound[0]), summary["warnings"]) == ("fit", [])
    assert summary["findings"][-1].startswith("Fit for siting decisions")
    assert sound[0].tables["demand"]["weight"].sum() == len(log)
    assert summary["log"]["fit"]["calls"] == (log["received"].dt.day_of_year % 2 == 0).sum()


def test_the_references_are_those_of_the_log(sound, log):
    """Worked out here from the log alone, which starts on 6 January."""
    xy, sites = log[["x", "y"]].to_numpy(), town.STATIONS[["x", "y"]].to_numpy()
    cells = (np.floor(xy / 0.2) + 0.5) * 0.2
    area = pd.Series(np.linalg.norm(cells[:, None] - sites, axis=2).argmin(axis=1))
    held_back = log["received"].dt.day_of_year % 2 == 1
    errors = {(own["measure"], own["by"]): own for own in sound[0].summary["errors"]}
    groupings = {"area": area, "hour": log["received"].dt.hour}
    for measure, start in (("dispatch_to_arrival", "dispatched"), ("call_to_arrival", "received")):
        minutes = (log["on_scene"] - log[start]).dt.total_seconds() / 60
        past, now = minutes[~held_back], minutes[held_back]
        for by, group in groupings.items():
            seen = now.groupby(group).transform("mean")
            history = group[held_back].map(past.groupby(group).mean())
            own = errors[measure, by]
            assert own["overall_mean"] == pytest.approx((seen - past.mean()).abs().mean(), 0.02)
            assert own["own_history"] == pytest.approx((seen - history).abs().mean(), 0.02)
    home = log["unit"].str[1:].astype(int)[held_back] // 2
    first = sound[0].summary["nearest_first"]
    assert first["observed"] == pytest.approx((home == area[held_back]).mean(), abs=0.002)
    assert first["simulated"] == pytest.approx(first["observed"], abs=0.03)
    shares = sound[0].tables["errors"].query("by == 'station'").sort_values("group")
    assert shares["observed"].tolist() == pytest.approx(np.bincount(home) / len(home))
    assert shares["simulated"].tolist() == pytest.approx(shares["observed"].tolist(), abs=0.02)


@pytest.mark.parametrize(("calls_a_day", "seed"), [(town.QUIET, 2), (town.BUSY, 3016)])
def test_chance_does_not_fail_a_short_log(calls_a_day, seed):
    """In the busy one, the two days held back happen to meet no long queue."""
    assert verdict(town.calibrated(town.town_log(calls_a_day, 4, seed))) != "not fit"


def test_a_log_too_short_to_halve_is_fitted_but_not_passed(log):
    result = town.calibrated(log[:2000:28])
    assert (verdict(result), result.summary["held_back"]) == ("too few calls", False)


def test_a_fit_to_all_days_is_not_passed(log):
    result = town.calibrated(log, fit_days="all")
    assert verdict(result) == "untested"
    assert {own["own_history"] for own in result.summary["errors"]} == {None}


def test_a_missing_station_fails_and_the_map_shows_where(without_a):
    result = rescuesim.load_result(without_a[1])
    assert verdict(result) == "not fit"
    assert any(NOT_EXPLAINED in warning for warning in result.summary["warnings"])
    drawn = map_of(result, [])
    values = np.array(drawn["layers"][0]["plans"][""]["value"], dtype=float)
    worst = np.array([zone["xy"] for zone in drawn["zones"]])[values == np.nanmax(values)]
    assert np.nanmax(values) > 20
    assert np.hypot(*(worst.mean(axis=0) - 3)) < 3


@pytest.mark.parametrize("mistake", ["two stations empty", "half of the vehicles"])
def test_a_wrong_plan_fails(log, mistake):
    [changes] = [own for name, own in town.mistakes(log, seed=1).items() if mistake in name]
    assert verdict(town.calibrated(log, **changes)) == "not fit"


def test_the_sound_log_of_two_towns_draws_no_warning():
    folder = Path(__file__).parents[1] / CASE
    result = rescuesim.calibrate(folder / "sound.csv", sites=folder / "sites.csv", workers=1)
    assert (verdict(result), result.summary["warnings"]) == ("fit", [])


@pytest.mark.skipif(not (SHARED.parent / CASE).is_dir(), reason="its stations are absent")
def test_san_francisco_with_a_third_of_its_stations_fails():
    log = {"file": SHARED / "san_francisco" / "calls.csv", "keep": {"Unit Type": "ENGINE"}}
    result = rescuesim.calibrate(log, sites=SHARED.parent / CASE / "stations.csv", workers=1)
    assert verdict(result) == "not fit"
    assert any(NOT_EXPLAINED in warning for warning in result.summary["warnings"])


def later(scenario):
    return rescuesim.simulate(scenario, duration="1 d", replications=2, workers=1)


def test_a_pass_travels_with_the_scenario_wherever_it_is_saved(sound, tmp_path):
    values = {"vehicles.ambulance.fleet": 20, "incidents.call.target": "8 min", "assumptions": []}
    result = later(rescuesim.load_scenario(sound[1]).with_values(values).save(tmp_path / "copy"))
    said = result.summary["scenario"]["calibration"]
    assert (said["verdict"], said["changed"]) == ("fit", [])
    page = html.unescape((result.save(tmp_path / "out") / "report.html").read_text("utf-8"))
    assert said["text"] in page
    assert "fit for siting decisions" in repr(result)


@pytest.mark.parametrize(
    ("file", "old", "new", "part"),
    [
        ("scenario.toml", "detour = 1.3", "detour = 1.4", "networks"),
        ("scenario.toml", 'speed = "', 'speed = "1', "vehicles"),
        ("scenario.toml", 'rate = "', 'rate = "1', "incidents"),
        ("scenario.toml", "[plans]", "[dispatch]\n[plans]", "dispatch"),
        ("sites.csv", "A,3,3", "A,4,3", "places"),
        ("plan.csv", "A,ambulance,2", "A,ambulance,3", "plan"),
    ],
)
def test_a_change_ends_a_pass(sound, tmp_path, file, old, new, part):
    path = shutil.copytree(sound[1], tmp_path / "copy") / file
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    said = later(path.parent).summary["scenario"]["calibration"]
    assert (said["verdict"], said["changed"]) == ("changed", [part])
    assert "fit for" not in said["text"]


def test_a_failure_is_a_warning_in_later_studies_even_after_a_change(without_a):
    scenario = rescuesim.load_scenario(without_a[1])
    for own in (scenario, scenario.with_values({"networks.road.detour": 1.2})):
        with pytest.warns(rescuesim.InputWarning, match=NOT_EXPLAINED):
            summary = later(own).summary
        assert summary["scenario"]["calibration"]["text"] in summary["warnings"]
    assert "changed in its networks" in summary["scenario"]["calibration"]["text"]
