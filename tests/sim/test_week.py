"""Figures by hour and weekday."""

import numpy as np
from pytest import approx

from reports.charts.duty import calls_and_duty


def rows(result, by):
    return result.tables["scores"].query("by == @by").set_index("group")


def test_a_replayed_day_by_arithmetic(toy):
    toy.set(
        run__start="2024-01-03", vehicles__ambulance__shifts=[{"start": "08:00", "end": "10:00"}]
    )
    # Jobs take 16 minutes: from 08:50, and from 09:55 into overtime. The last call waits for 30.
    toy.replay(["A"], (530, "P"), (595, "P"), (1440 + 450, "P"))
    hours = rows(toy.result, "hour").loc[["7", "8", "9", "10", "11"]]
    assert hours.incidents.tolist() == [1, 1, 1, 0, 0]
    assert hours.mean_response_min[:3].tolist() == [36, 6, 6]
    assert hours.calls_per_hour.tolist() == approx([1 / 1.5, 1, 1, 0, 0])
    assert (60 * hours.vehicles_busy).tolist() == approx([0, 10, 6 + 5, 11, 0])
    assert (60 * hours.vehicles_on_duty).tolist() == approx([0, 60, 60, 11, 0])
    assert hours.overtime[1:4].tolist() == approx([0, 0, 1])
    days = rows(toy.result, "weekday")
    assert days.incidents[days.incidents > 0].to_dict() == {"wed": 2, "thu": 1}
    assert days.utilisation["wed"] == approx(32 / 131)


def test_hours_follow_the_local_clock_of_each_replication(toy):
    # Seasonal calls spread the replications over the year, so they begin on different weekdays.
    pattern = {"by_hour": [0] * 9 + [1] + [0] * 14, "by_weekday": [0, 1, 0, 0, 0, 0, 0]}
    toy.set(**{f"incidents__call__{key}": own for key, own in pattern.items()})
    toy.set(incidents__call__by_month=[1] * 11 + [2], incidents__call__rate="1 /d")
    toy.set(run={"duration": "14 d", "replications": 12, "timezone": "Europe/London"})
    result = toy.simulate("A", "A")
    hours, days, whole = (rows(result, by) for by in ("hour", "weekday", "all"))
    assert hours.incidents["9"] == days.incidents["tue"] == whole.incidents["all"]
    assert hours.calls_per_hour_low["9"] < 1 < hours.calls_per_hour_high["9"]
    assert hours.on_time_low["9"] < whole.on_time["all"] < hours.on_time_high["9"]
    assert np.allclose(hours.vehicles_on_duty, 2)
    assert hours.utilisation.mean() == approx(whole.utilisation["all"], rel=0.01)
    assert np.argmax(calls_and_duty(result, list(result.summary["plans"])).data[0]["y"]) == 9
