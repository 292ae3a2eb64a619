"""Valid input that is unlikely to be meant draws a word, and its sound neighbour draws none."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import rescuesim
from rescuesim.studies.common.matrices import matrix_and_weights
from scenarios.errors import reading_input
from scenarios.trace import read_trace
from scenarios.units import clock_minutes, quantity
from scenarios.world import build_world

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
TWO_DAYS = pd.date_range("2025-01-01", "2025-01-03", freq="37min")


def assert_warns_only_of(warnings, words):
    assert [words in text for text in warnings] == ([True] if words else []), warnings


def traced(toy, **columns):
    world = build_world(toy.load())
    with reading_input() as noted:
        return read_trace(pd.DataFrame(columns).assign(zone="P"), world)[1], noted


@pytest.mark.parametrize(
    ("text", "rows", "columns", "words"),
    [
        ("tract,S,T\n101.02,3,4\n101.01,5,2", ["101.02", "101.01"], ["S", "T"], ""),
        ("0,101,102\n1,5,7\n2,9,3\n3,4,4", ["1", "2", "3"], ["101", "102"], ""),
        (",point,S,T\n0,11,3,4\n1,12,2,5", ["11", "12"], ["S", "T"], ""),
        ("id,S,Sum\nA,3,4\nB,1,2", ["A", "B"], ["S", "Sum"], ""),
        ("North,South\n5,7\n9,3", ["5", "9"], ["South"], "under 'North' are taken for"),
        ("S1,S2\n5,7\n9,3", ["1", "2"], ["S1", "S2"], "counted from 1"),
        ("a,b\n0,7\n9,0", ["a", "b"], ["a", "b"], "in the order of its columns"),
        ("id,weight,S,T\nA,1,4,7\nB,1,2,3", ["A", "B"], ["S", "T"], "'weight'"),
        (",a,b,c\na,0,0,0\nb,4,0,0\nc,5,6,0", [*"abc"], [*"abc"], "6 of its 9 cells are 0"),
        ('{"a": {"a": 0, "b": 4}, "b": {"a": 9, "b": 0}}', [*"ab"], [*"ab"], "outer keys"),
        ('{"a": {"a": 0, "b": 4}, "b": {"a": 4, "b": 0}}', [*"ab"], [*"ab"], ""),
        ("id,S,T,Min\nA,3,4,3\nB,,2,2", ["A", "B"], ["S", "T"], "'Min'"),
    ],
)
def test_the_labels_of_a_wide_matrix(tmp_path, text, rows, columns, words):
    (tmp_path / "m.csv").write_text(text)
    with reading_input() as noted:
        matrix = matrix_and_weights(tmp_path / "m.csv", None)[1]
    assert (list(matrix.index), list(matrix)) == (rows, columns)
    assert_warns_only_of(noted.warned(), words)


def test_a_matrix_in_memory_is_checked_like_a_file():
    with reading_input() as noted:
        matrix_and_weights(pd.DataFrame({"S": [1, 9999], "T": [None, 3]}, ["a", "b"]), None)
    assert_warns_only_of(noted.warned(), "9999")
    assert "it lacks 1 of 4 pairs" in noted.assumed()[0]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"time_min": [0, 9, 20], "on_scene_s": [1200, 1500, 900]}, ""),
        ({"time_min": [0, 9, 20], "on_scene_min": [1200, 1500, 900]}, "on_scene is 1,200 min"),
        ({"time": ["2025-01-01 08:00", "2052-01-01 08:30", "2025-01-01 09:00"]}, "rows 3 and 2"),
        ({"time_h": [*range(20), *range(70, 90)]}, "no call for 2.1 d"),
        ({"time_h": [*range(20), *range(30, 50)]}, ""),
        ({"date": ["2025-01-01", "2025-01-02"]}, "every call comes at midnight"),
        ({"time": ["2025-11-01 08:00", "2025-11-01 09:00"]}, ""),
        ({"time": TWO_DAYS.strftime("%F %T")}, ""),
        ({"time": TWO_DAYS.strftime("%F %I:%M")}, "AM and PM"),
        ({"time": TWO_DAYS.strftime("%F %H:00")}, "on the hour"),
        ({"time_min": np.random.default_rng(1).uniform(0, 2000, 400).round() * 5}, ""),
        ({"time": TWO_DAYS.append(TWO_DAYS[:9])}, "repeat earlier rows"),
        ({"time_min": [0, 9, 20], "on_scene_min": [0.014, 0.02, 0.01]}, "on_scene is 0.014 min"),
        ({"time_s": [1740816000]}, "count its times from there"),
    ],
)
def test_the_times_of_a_trace(toy, columns, words):
    assert_warns_only_of(traced(toy, **columns)[1].warned(), words)


@pytest.mark.parametrize(
    "columns",
    [
        {"Time (UTC)": ["2025-01-01 07:30"], "on_scene_min": "0:12:30"},
        {"utc_time": ["2025-01-01 07:30"], "on_scene_min": 12.5},
        {"Date (GMT)": ["2025-01-01"], "time": 730, "on_scene_min": 12.5},
        {"date_utc": ["2025-01-01"], "time_local": "08:30", "on_scene_min": 12.5},
        {"date": ["2025-01-01"], "time": "083000", "on_scene_min": 12.5},
        {"date": ["2025-01-01"], "time": "8h30", "on_scene_min": 12.5},
        {"date": ["2025-01-01"], "time": "1900-01-01 08:30", "on_scene_min": 12.5},
        {"time": ["01JAN2025:08:30:00"], "on_scene_min": 12.5},
        {"time": [202501010830], "on_scene_min": 12.5},
        {"date": ["2025-01-01"], "time": "0830", "on_scene_h": pd.Timedelta(seconds=750)},
    ],
)
def test_other_forms_of_a_traces_times(toy, columns):
    trace, noted = traced(toy.set(run__timezone="europe/paris"), **columns)
    assert (trace.time.item(), trace.recorded["on_scene"].item()) == pytest.approx((510, 12.5))
    assert not noted.warned()


@pytest.mark.parametrize(("day", "words"), [(3, ""), (4, "1 of its 1 calls lie outside")])
def test_a_trace_beyond_the_weather(toy, day, words):
    toy.write("w.csv", "date,wind_kn\n2025-01-03,3\n2025-01-02,2\n2025-01-01,1")
    toy.set(weather__series="w.csv")
    assert toy.load().weather.wind * 60 / 1.852 == pytest.approx([1, 2, 3])
    assert_warns_only_of(traced(toy, time=[f"2025-01-0{day} 12:00"])[1].warned(), words)


def test_a_patient_without_a_hospital_is_listed(toy):
    toy.places("hospitals", H=(1, 1))
    _, noted = traced(toy, time_min=[0, 1, 2], transport=[1, 1, 0], hospital=["H", "NA", ""])
    assert "trace, row 2: hospital is empty (taken as the nearest)" in noted.assumed()
    assert not noted.warned()


def test_a_choice_on_a_vehicles_row_is_listed(toy):
    scenario = toy.load()
    with reading_input() as noted:
        scenario.plan([{"site": "A", "vehicle": "ambulance", "count": 1, "serves": "P"}])
    assert noted.unused() == ["plan, row 1: serves, on a row that posts a vehicle"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"run.utc_offset": -4}, ""),
        ({"run.utc_offset": 4}, "9 h from the sun"),
        ({"run.timezone": "Europe/Madrid"}, "run.timezone"),
        ({"vehicles.ambulance.speed_factor": 80}, "speed_factor"),
        ({"incidents.call.speed_factor": 70}, "70 multiplies the speed"),
        ({"incidents.call.speed_factor": 0.7}, ""),
        ({"vehicles.ambulance.turnout_by_hour": [100] * 23 + [120]}, "120 multiplies the turnout"),
        ({"vehicles.ambulance.max_wind": "350 kn"}, "max_wind"),
        ({"vehicles.ambulance.max_wind": "12 Bft"}, ""),
        ({"weather.series": {"time_h": [0, 1], "visibility_m": [8000, 900]}}, ""),
        ({"weather.series": {"time_h": [0, 1], "visibility_km": [8000, 900]}}, "visibility is"),
        ({"weather.series": {"time_h": [0, 1], "visibility_m": [8, 0.9]}}, "visibility is"),
    ],
)
def test_keys_and_weather_in_the_wrong_unit(toy, keys, words):
    for name in ("sites", "demand"):
        toy.write(f"{name}.csv", "id,lat,lon\nA,-29.9,-71.3")
    assert_warns_only_of(toy.set(crs=None).load().with_values(keys).notes.warned(), words)


def test_times_and_days_as_people_type_them(toy, tmp_path):
    assert [quantity(text, "time") for text in ("1 h 30 min", "1min30s", "1e1s")] == pytest.approx(
        [90, 1.5, 1 / 6]
    )
    assert [clock_minutes(text) for text in ("8 pm", "12:30 AM", "12 p.m.")] == [1200, 30, 720]
    shift = {"start": "8 am", "end": "20:00", "days": ["Monday", "TUES"]}
    keys = {"run.duration": timedelta(days=3), "vehicles.ambulance.shifts": [shift]}
    settings = rescuesim.load_scenario(toy.load().with_values(keys).save(tmp_path / "b")).settings
    assert settings.run.duration == 3 * 1440
    assert settings.vehicles["ambulance"].shifts[0].days == ("mon", "tue")
    for key, value, remedy in (("timezone", "UTC+1", "utc_offset"), ("warmup", "8:59", "two ways")):
        with pytest.raises(rescuesim.InputError, match=remedy):
            toy.load().with_values({f"run.{key}": value})


@pytest.mark.parametrize(
    ("clocks", "minutes"),
    [
        (["01:10", "01:10", "01:20"], [70, 70, 80]),
        (["00:30", "01:50", "01:10", "02:30"], [30, 110, 130, 210]),
        (["02:30", "01:10", "01:50", "01:20", "00:30"], [30, 80, 110, 130, 210]),
    ],
)
def test_calls_in_the_hour_that_the_clocks_show_twice(toy, clocks, minutes):
    toy.set(run__timezone="Europe/London", run__start="2025-10-26")
    trace, noted = traced(toy, date="2025-10-26", time=clocks)
    assert trace.time.tolist() == minutes
    assert any("show this hour twice" in text for text in noted.assumed())


def test_a_row_for_each_unit_is_doubted(toy):
    warnings = traced(toy, time_min=[0, 0, 9], call_id=[7, 7, 8])[1].warned()
    assert "row 2: the call_id is an earlier row's" in warnings[0]
    assert "earlier row" not in str(traced(toy, time_h=[0, 24], call_id=[1, 1])[1].warned())


def test_an_hour_does_not_replace_a_dates_own_minutes(toy):
    assert traced(toy, date=["2025-01-01 08:35"], hour=8)[0].time.item() == 515


@pytest.mark.parametrize(("header", "minutes"), [("Time (UTC+1)", 570), ("time GMT-0:30", 660)])
def test_an_offset_in_a_header(toy, header, minutes):
    world = build_world(toy.set(run__timezone="Europe/Paris", run__start="2025-07-01").load())
    trace = {"data": [{header: "2025-07-01 08:30", "zone": "P"}], "columns": {"time": header}}
    assert read_trace(trace, world)[1].time.item() == minutes


@pytest.mark.parametrize(
    ("weights", "words"), [([412, 97, 230, 739], "row 4: its weight"), ([30, 10, 10, 50], "")]
)
def test_a_regions_total_among_its_parts(toy, weights, words):
    demand = pd.DataFrame({"id": [*"PQRS"], "x": [1, 2, 3, 2], "y": 0, "weight": weights})
    assert_warns_only_of(toy.load().with_values({"places.demand": demand}).notes.warned(), words)


@pytest.mark.parametrize(("numbers", "words"), [([101, 102], "of 203 vehicles"), ([2, 1], "")])
def test_a_plan_that_numbers_its_vehicles(numbers, words):
    with reading_input() as noted:
        rescuesim.Plan(pd.DataFrame({"station": [*"AB"], "type": "ambulance", "number": numbers}))
    assert_warns_only_of(noted.warned(), words)
