"""Traces, weather, shifts, hourly speeds and daylight share one clock, in both engines."""

import pandas as pd
import pytest

ZONE = "America/New_York"
# The clocks go forward early on 9 March 2025, and back early on 2 November.
DAYS = {"spring": ("2025-03-08", "2025-03-10"), "autumn": ("2025-11-01", "2025-11-03")}
FORMS = {
    "local": lambda stamp: f"{stamp:%Y-%m-%d %H:%M}",
    "offset": lambda stamp: stamp.isoformat(),
    "utc": lambda stamp: f"{stamp.tz_convert('UTC'):%Y-%m-%dT%H:%M}Z",
}


def stamps(days, times, form):
    return [FORMS[form](pd.Timestamp(f"{day} {t}", tz=ZONE)) for day in days for t in times]


def responses(toy, days, time, form):
    toy.set(run__timezone=ZONE, run__start=days[0])
    trace = pd.DataFrame({"time": stamps(days, [time], form), "zone": "P"})
    model, twin = (
        toy.simulate("A", trace=trace, engine=engine).tables["incidents"]["response_min"].tolist()
        for engine in ("simpy", "compiled")
    )
    assert model == pytest.approx(twin)
    return model


@pytest.fixture(params=DAYS)
def days(request):
    return DAYS[request.param]


@pytest.mark.parametrize("form", FORMS)
def test_a_shift_starts_at_eight_on_both_sides_of_the_change(toy, days, form):
    toy.set(vehicles__ambulance__shifts=[{"start": "08:00", "end": "20:00"}])
    assert responses(toy, days, "07:50", form) == pytest.approx([10 + 6] * 2)


def test_the_rush_hour_keeps_its_place(toy, days):
    toy.set(networks__road__speed_by_hour=[1] * 8 + [0.5] + [1] * 15)
    assert responses(toy, days, "08:10", "utc") == pytest.approx([12, 12])


@pytest.mark.parametrize(("weather", "trace"), [("utc", "local"), ("local", "offset")])
def test_a_gale_ends_at_ten(toy, days, weather, trace):
    times = stamps(days, ["00:00", "09:00", "10:00"], weather)
    toy.write("weather.csv", {"time": times, "wind_kn": [5, 50, 5] * 2})
    toy.set(weather__series="weather.csv", vehicles__ambulance__max_wind="30 kn")
    assert responses(toy, days, "09:30", trace) == pytest.approx([30 + 6] * 2)


def test_sunrise_does_not_move_with_the_clocks(toy, days):
    """On the equator at 75° west the sun rises 6 h 3 min before noon, and noon is at 17:00 UTC
    less the equation of time: 11 min later in early March, and 16 min earlier in November."""
    toy.write("sites.csv", "id,lat,lon\nA,0,-75").write("demand.csv", "id,lat,lon\nP,0,-75")
    toy.set(crs=None, vehicles__ambulance__daylight_only=True)
    waits = [68, 128] if days == DAYS["spring"] else [101, 41]
    assert responses(toy, days, "05:00", "local") == pytest.approx(waits, abs=2)
