"""Weather, daylight, range, traffic, shifts and demand patterns."""

from datetime import date

import numpy as np
import pytest
import shapely
from pytest import approx
from scipy import stats

import rescuesim
from scenarios.units import DAY, UNITS
from scenarios.world import build_world
from sim.draws.streams import Streams
from sim.draws.weather import draw_environment
from sim.model import Model

FLYER = [("A", "helicopter", 1)]


def test_a_grounded_vehicle_goes_when_the_fog_lifts(toy):
    toy.with_helicopter(min_visibility="1500 m").set(weather__series="w.csv")
    toy.write("w.csv", "time_h,visibility_km\n0,0.5\n2,9\n")
    # The series repeats after four hours.
    assert toy.replay(FLYER, (30, "P"), (250, "P")).response_min.tolist() == [92, 360 - 250 + 2]


def test_wind_and_fog_slow_a_vehicle_by_the_lowest_factor(toy):
    slow = [{"wind": "6 Bft", "factor": 0.5}, {"visibility": "1 km", "factor": 0.75}]
    toy.set(weather__series="w.csv", vehicles__ambulance__slowdowns=slow)
    toy.write("w.csv", "time_h,wind_ms,visibility_m\n0,13.8,5000\n1,13.9,5000\n2,1,900\n3,20,900\n")
    incidents = toy.replay(["A"], *[(60 * hour, "P") for hour in range(4)])
    assert incidents.response_min.tolist() == approx([6, 12, 8, 12])  # force 6 ends at 13.8 m/s


def test_random_weather_follows_its_season_and_persists(toy):
    winds = ["10 kn"] * 6 + ["20 kn"] * 6
    weather = {"mean_wind": winds, "median_visibility": "8 km", "persistence": "6 h"}
    model = Model(build_world(toy.set(weather=weather, run__duration="40 y").load()))
    times, wind, visibility = draw_environment(
        model.world, model.calendar, Streams(1, 0), model.stress
    )
    knots, late = wind / UNITS["speed"]["kn"], model.calendar.month(times) >= 6
    assert (knots[~late].mean(), knots[late].mean()) == approx((10, 20), rel=0.02)
    assert (knots[late] > 30).mean() == approx(np.exp(-np.pi / 4 * 1.5**2), rel=0.05)  # Rayleigh
    logs = np.log(visibility / 8)
    assert (logs.mean(), logs.std()) == approx((0, 1), abs=0.02)
    assert np.corrcoef(logs[:-6], logs[6:])[0, 1] == approx(np.exp(-1), abs=0.02)


@pytest.fixture
def globe(toy):
    def at(lat, lon, **run):
        toy.write("sites.csv", f"id,lat,lon\nA,{lat},{lon}\n").write(
            "demand.csv", f"id,lat,lon\nP,{lat},{lon}\n"
        )
        return toy.with_helicopter(daylight_only=True).set(crs=None, run=run)

    return at


def test_daylight_only_waits_for_sunrise(globe):
    # In London on 21 June the sun is up from 04:43 to 21:21, summer time.
    london = globe(51.507, -0.128, start="2025-06-21", utc_offset=1)
    incidents = london.replay(FLYER, (120, "P"), (21 * 60 + 15, "P"), (21 * 60 + 27, "P"))
    sunrise = 4 * 60 + 43
    assert incidents.response_min.tolist() == approx([sunrise - 120, 0, 153 + sunrise], abs=2)


@pytest.mark.parametrize(
    ("lat", "month", "share"), [(78, 6, 1), (78, 12, 0), (-78, 12, 1), (0, 3, 0.505)]
)
def test_share_of_daylight_by_latitude(globe, lat, month, share):
    scenario = globe(lat, 15, start=str(date(2025, month, 10))).load()
    daylight = Model(build_world(scenario)).calendar.is_daylight(np.arange(0, 10 * DAY))
    assert daylight.mean() == approx(share, abs=0.002)


def test_winter_turnout_by_month_and_hemisphere(toy, globe):
    toy.set(vehicles__ambulance__turnout="1 min", vehicles__ambulance__winter_turnout="4 min")
    calls = (0, "P"), (190 * DAY, "P")  # January and July
    assert globe(50, 0).replay(["A"], *calls).response_min.tolist() == [4, 1]
    assert globe(-30, 0).replay(["A"], *calls).response_min.tolist() == [1, 4]


def test_range_with_reserve_and_refuelling(toy):
    toy.places("demand", P=(30, 0), Q=(30, 24), far=(0, 41))
    toy.with_helicopter(range="100 km", fuel_reserve=0.2, refuel="15 min")
    incidents = toy.replay(FLYER, (0, "P"), (1, "Q"), (2, "far"))
    # From P, Q would make 30 + 24 + 38.4 km. So it is home at 30 and refuelled at 45.
    assert incidents.response_min[1] == approx(45 - 1 + np.hypot(30, 24) / 3)
    assert incidents.outcome[2] == "unserved"  # 82 km out and back


def test_flights_go_round_a_no_fly_area(toy):
    area = toy.polygons("closed.geojson", shapely.box(12, -9, 18, 9))
    toy.places("demand", P=(30, 0), inside=(15, 0)).with_helicopter().set(
        networks__air__no_fly=area
    )
    incidents = toy.replay(FLYER, (0, "P"), (100, "inside"))
    assert 1 <= incidents.response_min[0] / ((15 + 6 + 15) / 3) <= 1.015
    assert incidents.outcome[1] == "unserved"


def test_each_trip_takes_the_speed_of_the_hour_in_which_it_starts(toy):
    toy.places("hospitals", H=(6, 4)).set(
        networks__road__speed_by_hour=[1] * 8 + [0.5] + [1] * 15, incidents__call__transport=1.0
    )
    [incident] = toy.replay(["A"], (8 * 60 - 1, "P")).itertuples()
    assert (incident.response_min, incident.to_hospital_min) == (6, 6 + 10 + 8)


def test_a_job_is_finished_past_the_end_of_the_shift(toy):
    toy.set(vehicles__ambulance__shifts=[{"start": "08:00", "end": "16:00"}])
    incidents = toy.replay(["A"], (60, "P"), (955, "P"), (962, "P"), (2000, "P"))
    assert incidents.response_min.tolist() == [480 - 60 + 6, 6, DAY + 480 - 962 + 6, 6]
    plan, on_duty = toy.result.summary["plans"]["plan"], 480 + 11 + 2000 - (DAY + 480)
    assert (plan["overtime"]["mean"], plan["utilisation"]["mean"]) == approx(
        (11 / on_duty, 48 / on_duty)
    )


def test_night_shifts_on_weekdays(toy):
    # The run starts on a Wednesday, so Tuesday's night shift is still on.
    toy.set(
        vehicles__ambulance__shifts=[{"start": "22:00", "end": "06:00", "days": ["tue", "fri"]}]
    )
    incidents = toy.replay(["A"], (60, "P"), (DAY + 60, "P"))
    assert incidents.wait_min.tolist() == [0, DAY + 21 * 60]


def test_maintenance_recurs_at_its_period(toy):
    toy.set(vehicles__ambulance__maintenance={"every": "24 h", "duration": "6 h"})
    incidents = (
        toy.set(incidents__call__on_scene="0 min")
        .places("demand", P=(0, 0))
        .replay(["A"], *[(60 * hour, "P") for hour in range(72)])
    )
    waits = incidents.wait_min.to_numpy().reshape(3, 24)
    assert waits[1] == approx(waits[2])
    assert np.diff(np.sort(waits[1])[-6:]) == approx([60] * 5)
    assert (waits[1] > 0).sum() == 6


def test_breakdowns_give_the_availability_of_an_alternating_process(toy):
    toy.places("demand", P=(0, 0)).set(
        vehicles__ambulance__breakdowns={"every": "9 h", "duration": "3 h"},
        incidents__call__on_scene="0 min",
        run__duration="3 y",
    )
    plan = toy.simulate("A").summary["plans"]["plan"]
    assert (plan["waited"]["mean"], plan["mean_wait_min"]["mean"]) == approx(
        (0.25, 0.25 * 90), rel=0.05
    )


def test_demand_follows_hour_weekday_and_month(toy):
    hours, days, months = np.arange(24) % 5, np.arange(1, 8), np.arange(1, 13)
    toy.set(
        incidents__call__by_hour=hours.tolist(),
        incidents__call__by_weekday=days.tolist(),
        incidents__call__by_month=months.tolist(),
        run={"duration": "28 y", "start": "2001-01-01"},
    )
    jobs = Model(build_world(rescuesim.load_scenario(toy.path))).draw(1).jobs
    times = np.datetime64("2001-01-01") + np.floor(jobs["call"]).astype("timedelta64[m]")
    assert len(times) == approx(28 * 365 * 24, rel=0.01)
    lengths = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    for unit, offset, weights in (("h", 0, hours), ("D", 3, days), ("M", 0, months * lengths)):
        counts = np.bincount((times.astype(f"M8[{unit}]").astype(int) + offset) % len(weights))
        assert not counts[weights == 0].any()
        expected = counts.sum() * weights[weights > 0] / weights.sum()
        assert stats.chisquare(counts[weights > 0], expected).pvalue > 0.001
