"""Whole replays of small traces and tables, against values worked out by hand."""

import pandas as pd
import pytest

import rescuesim

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


def town(**changes):
    """One ambulance at 1 km a minute, 5 km from P and 9 km from Q, where nobody lives."""
    keys = {
        "crs": "km",
        "places": {
            "sites": [{"id": "A", "x": 0, "y": 0}],
            "demand": {"id": ["P", "Q"], "x": [5, 9], "y": [0, 0], "weight": [1, 1e-9]},
        },
        "networks": {"road": {"detour": 1}},
        "vehicles": {"ambulance": {"network": "road", "speed": "60 km/h"}},
        "incidents": {"call": {"rate": "1 /h", "target": "8 min", "on_scene": "25 min"}},
        "plans": {"current": [{"site": "A", "vehicle": "ambulance", "count": 1}]},
    }
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return rescuesim.load_scenario(keys).with_values(changes)


def replay(scenario, **columns):
    return rescuesim.simulate(scenario, trace=pd.DataFrame(columns), engine="simpy", workers=1)


@pytest.mark.parametrize(
    ("shifts", "on_duty"), [(None, 600), ([{"start": "08:00", "end": "20:00"}], 120)]
)
def test_the_months_before_a_trace_do_not_dilute_utilisation(shifts, on_duty):
    scenario = town(run__timezone="Europe/Paris", vehicles__ambulance__shifts=shifts)
    result = replay(scenario, time=["2025-07-01 09:00", "2025-07-01 10:00"], zone="P")
    assert result.tables["incidents"].time_min.tolist() == [181 * 1440 + 480, 181 * 1440 + 540]
    assert result.summary["plans"]["current"]["utilisation"]["mean"] == pytest.approx(30 / on_duty)
    assert result.summary["period"]["text"].endswith("10 hours, from 2025-07-01.")


def test_an_ordinary_wait_for_the_first_call_is_measured():
    result = replay(town(), time=["2025-01-03 00:00", "2025-01-11 00:00"], zone="P")
    assert result.summary["duration_min"] == 10 * 1440


def test_a_call_without_a_position_is_placed_in_its_zone_or_drawn():
    columns = {"x": [2, None, None], "y": [0, None, None], "zone": ["near", "Q", None]}
    result = replay(town(), time_min=[0, 100, 200], **columns)
    assert result.tables["incidents"].response_min.tolist() == pytest.approx([2, 9, 5])
    assert any("rows 2 and 3: the position is empty" in text for text in result.summary["assumed"])


HOURS = pd.date_range("2025-01-01", periods=3, freq="h")
WIND = pd.Series([5, 50, 5], HOURS, name="wind_kn")


@pytest.mark.parametrize(
    "series",
    [
        WIND,
        WIND.to_period(),
        {"date": ["2025-01-01"] * 3, "hour": [0, 1, 2], "wind_kn": [5, 50, 5]},
    ],
)
def test_forms_of_a_weather_series(series):
    scenario = town(weather__series=series, vehicles__ambulance__max_wind="40 kn")
    assert replay(scenario, time_min=[70], zone="P").tables["incidents"].response_min.item() == 55


TRIPS = pd.DataFrame([[0, 3, 7], [4, 0, 5], [9, 6, 0]], [*"APQ"], [*"APQ"])
PAIRS = TRIPS.stack().rename_axis(["from", "to"]).reset_index(name="minutes")


@pytest.mark.parametrize(
    "matrix",
    [
        TRIPS.stack(),
        TRIPS.stack().to_dict(),
        PAIRS.pivot(index="from", columns="to"),
        TRIPS * pd.Timedelta(minutes=1),
    ],
)
def test_forms_of_a_matrix(matrix):
    road = {"matrix": matrix, "unit": "min"}
    scenario = town(networks__road=road, vehicles__ambulance__speed=None)
    result = replay(scenario, time_min=[0], zone="Q")
    assert result.tables["incidents"].response_min.item() == 7
    assert not result.summary["warnings"]
