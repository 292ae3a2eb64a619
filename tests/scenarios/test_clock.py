from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from scenarios.clock import Clock
from scenarios.errors import InputError


@pytest.mark.parametrize("zone", ["Europe/Amsterdam", "America/Santiago", "Australia/Lord_Howe"])
@pytest.mark.parametrize("start", [date(2025, 1, 1), date(2025, 9, 7)])  # Chile skips this midnight
def test_the_clock_agrees_with_the_standard_library(zone, start):
    clock, midnight = Clock(start, zone), datetime(start.year, start.month, start.day)
    origin = midnight.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    elapsed = np.arange(-2880, 400 * 1440, 170.0)
    shown = [(origin + timedelta(minutes=t)).astimezone(ZoneInfo(zone)) for t in elapsed]
    minute = timedelta(minutes=1)
    local = np.array([(moment.replace(tzinfo=None) - midnight) / minute for moment in shown])
    assert np.array_equal(clock.local(elapsed), local)
    assert clock.offset(elapsed).tolist() == [moment.utcoffset() / minute for moment in shown]
    first = np.array([not moment.fold for moment in shown])
    assert np.array_equal(clock.elapsed(local)[first], elapsed[first])
    assert clock.midnight_on(start) == 0


def test_skipped_and_repeated_hours():
    spring, autumn = (Clock(date(2025, m, d), "Europe/Amsterdam") for m, d in ((3, 30), (10, 26)))
    assert spring.elapsed([119, 150, 180, 1440, np.inf]).tolist() == [119, 120, 120, 1380, np.inf]
    assert autumn.elapsed([150, 180, 1440]).tolist() == [150, 240, 1500]


def test_a_fixed_clock_is_the_elapsed_time():
    clock = Clock(date(1970, 1, 2), utc_offset=-4)
    assert clock.local(0.1) == clock.elapsed(0.1) == 0.1
    assert (clock.offset(5), clock.from_utc(1440 + 240)) == (-240, 0)


def test_a_chosen_start_stays_known_and_two_clocks_must_agree(toy):
    scenario = toy.load().with_values({"run.timezone": "America/Santiago", "run.utc_offset": -4})
    assert not scenario.settings.run.start_given
    assert scenario.with_values({"run.start": "2025-01-01"}).settings.run.start_given
    with pytest.raises(InputError, match="never has the utc_offset 1"):
        scenario.with_values({"run.utc_offset": 1})
