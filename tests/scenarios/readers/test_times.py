from datetime import date

import pytest

from scenarios.clock import Clock
from scenarios.errors import InputError, InputWarning
from scenarios.readers import times

LONDON = {"timezone": "Europe/London"}


def read_times(table, start):
    return times.read_times(table, Clock(start)).elapsed


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("time\n2025-01-31 14:05\n2025-02-01 00:00\n", {}),
        ("Timestamp\n31/01/2025 14:05\n01/02/2025 00:00\n", {}),
        ("time\n1/31/2025 2:05 PM\n2/1/2025 12:00 AM\n", {}),
        ("date,time\n31 Jan 2025,14:05\n31 Jan 2025,24:00\n", {}),
        ("time\n2025-01-31T14:05+13:00\n2025-02-01T00:00+13:00\n", {}),
        ("time\n2025-01-31T01:05Z\n2025-01-31T11:00Z\n", {"timezone": "Pacific/Auckland"}),
        ("time\n1738332300\n1738368000\n", LONDON),
        ("Time (min)\n845\n1440\n", {}),
    ],
)
def test_spellings_agree(table, content, options):
    assert read_times(table(content, **options), date(2025, 1, 31)).tolist() == [845, 1440]


def test_spreadsheet_day_numbers_are_read_with_a_warning(table):
    with pytest.warns(InputWarning, match="day numbers"):
        assert read_times(table("time\n45688.5\n"), date(2025, 1, 31)).tolist() == [720]


def test_an_open_order_of_day_and_month_is_asked_for(table):
    content, start = "time\n01/02/2025 00:00\n", date(2025, 1, 1)
    with pytest.raises(InputError, match='date_order = "dmy" or "mdy"'):
        read_times(table(content), start)
    assert read_times(table(content, date_order="dmy"), start)[0] == 31 * 1440
    assert read_times(table(content, date_order="mdy"), start)[0] == 1440


def test_elapsed_time_is_kept_across_daylight_saving(table):
    spring = table("time\n2025-03-30 00:30\n2025-03-30 02:30\n", **LONDON)
    assert read_times(spring, date(2025, 3, 30)).tolist() == [30, 90]
    autumn = table("time\n2025-10-26 01:40\n2025-10-26 01:10\n2025-10-26 02:00\n", **LONDON)
    assert read_times(autumn, date(2025, 10, 26)).tolist() == [100, 130, 180]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("time\n2025-03-30 01:30\n", LONDON, "row 2.*clocks of Europe/London skip"),
        ("time\n2025-03-30 01:30Z\n2025-03-30 02:30\n", {}, "only some times"),
        ("time\n14:05\n", {}, "no date"),
        ("time\n12.5\n", {}, "'12.5' is no date"),
        ("time\n31/01/2025\n30/01/2025\n01/31/2025\n", {}, "row 4"),
    ],
)
def test_bad_times_name_the_cause(table, content, options, cause):
    with pytest.raises(InputError, match=cause):
        read_times(table(content, **options), date(2025, 1, 1))
