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


def hospitals(**columns):
    return {"id": ["H", "K"], "x": [5, 20], "y": [0, 0]} | columns


def long_series(**columns):
    return pd.DataFrame({"time_h": range(100)} | columns)


CARRIED = {"incidents__call__transport": 1, "incidents__call__capability": "trauma"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (CARRIED | {"places__hospitals": hospitals(capabilities=[own, "trauma"])}, words)
        for own, words in [
            ("pci/trauma", "row 1: its capability 'pci/trauma'"),
            ("truama", "row 1: its capability 'truama'"),
            ("pci|trauma", ""),
            ("trauma2", ""),
        ]
    ]
    + [
        ({"places__hospitals": hospitals(status=["Closed", "open"])}, "closed one takes"),
        ({"weather__series": long_series(wind_kn=120)}, "in tenths"),
        ({"weather__series": long_series(wind_kmh=50)}, ""),
        ({"weather__series": long_series(visibility_km=[0, 9] * 50)}, "dense fog"),
        (
            {"places__sites": [{"id": "A", "x": 0, "y": 0, "capacity_ambulances": 1}]},
            "'capacity_ambulance'",
        ),
    ],
)
def test_doubts_about_hospitals_sites_and_weather(keys, words):
    warnings = replay(town(**keys), time_min=[0], zone="P").summary["warnings"]
    assert [words in text for text in warnings] == [True] * bool(words)


def test_hospitals_and_weather_that_change_nothing_are_listed():
    keys = {"places__hospitals": hospitals(), "weather__series": WIND}
    idle = town(**keys).notes
    busy = town(**keys, incidents__call__transport=1, vehicles__ambulance__max_wind="40 kn").notes
    assert [any("goes to hospital" in text for text in n.assumed()) for n in (idle, busy)] == [1, 0]
    assert [len(notes.unused()) for notes in (idle, busy)] == [1, 0]


@pytest.mark.parametrize(("zone", "minutes", "doubts"), [(None, 55, 1), ("Europe/Paris", 5, 0)])
def test_weather_in_utc_beside_calls_without_a_zone(zone, minutes, doubts):
    keys = {"run__timezone": zone} if zone else {}
    scenario = town(
        weather__series=WIND.tz_localize("UTC"), vehicles__ambulance__max_wind="40 kn", **keys
    )
    result = replay(scenario, time=["2025-01-01 01:10"], zone="P")
    assert result.tables["incidents"].response_min.item() == minutes
    assert sum("another hour's weather" in text for text in result.summary["warnings"]) == doubts


@pytest.mark.parametrize(("transport", "doubts"), [(None, 1), ("yes", 0)])
def test_a_handover_whose_transport_is_drawn(transport, doubts):
    scenario = town(places__hospitals=hospitals(), incidents__call__transport=0.5)
    result = replay(scenario, time_min=[0], zone="P", handover_min=30, transport=transport)
    assert sum("handover is recorded" in text for text in result.summary["warnings"]) == doubts
