"""A run's hours, weekdays, months and daylight."""

from copy import copy
from datetime import date
from functools import cached_property

import numpy as np

from scenarios.rosters import MONTH_DAYS
from scenarios.units import DAY, HOUR
from scenarios.world import World

# Weather and shifts go on this long after the last call, so that waiting calls can be served.
AFTERMATH = 30 * DAY


class Calendar:
    """Calls arrive from `first` to `last`, and those from 0 to `horizon` are measured."""

    def __init__(self, world: World, horizon: float, warmup: float) -> None:
        self.run, self.clock = world.settings.run, world.scenario.clock
        # Calls go on after the horizon: without them, the last measured ones would wait too little.
        self.first, self.horizon, self.last = 0.0 - warmup, horizon, horizon + warmup
        self.end = self.last + AFTERMATH
        self.unlogged = 0.0  # the days before a trace begins, which are not measured
        lon, lat = np.radians(world.scenario.region.frame.lonlat(world.scenario.region.sites.xy)).T
        self.latitude = float(lat.mean())
        self.longitude = float(np.degrees(np.arctan2(np.sin(lon).mean(), np.cos(lon).mean())))

    @classmethod
    def of_trace(cls, world: World, times: np.ndarray) -> "Calendar":
        """For recorded calls. If the first follows the longest lull, the log began on its day."""
        calendar, clock = cls(world, float(times[-1]), 0.0), world.scenario.clock
        if times[0] > np.diff(times).max(initial=0) and world.settings.relief is None:
            calendar.unlogged = float(clock.elapsed(clock.local(times[0]) // DAY * DAY))
        return calendar

    @property
    def measured(self) -> float:
        """The minutes that the figures stand for. They end at the horizon."""
        return self.horizon - self.unlogged

    def starting(self, day: date) -> "Calendar":
        """The same run, beginning on another day."""
        if day == self.clock.start:
            return self
        other = copy(self)
        other.clock = self.clock.starting(day)
        for cached in ("hours", "local_days", "days", "_months", "sun"):
            vars(other).pop(cached, None)
        return other

    def _local(self, times: np.ndarray) -> np.ndarray:
        return self.clock.local(times) if self.clock.timezone else times

    @cached_property
    def hours(self) -> np.ndarray:
        """The start of every hour of the clock that the run touches."""
        first, end = self._local(np.array([self.first, self.end])) // HOUR
        starts = self.clock.elapsed(np.arange(first, end + 1) * HOUR)
        return np.unique(starts) if self.clock.timezone else starts

    @cached_property
    def local_days(self) -> np.ndarray:
        """Every midnight as the clock shows it, from the day before the run."""
        first, end = self._local(np.array([self.first, self.end])) // DAY
        return np.arange(first - 1, end + 1) * DAY

    @cached_property
    def days(self) -> np.ndarray:
        """When each of those midnights comes."""
        return self.clock.elapsed(self.local_days)

    def _dates(self) -> np.ndarray:
        return np.datetime64(self.clock.start) + (self.local_days // DAY).astype("timedelta64[D]")

    def hour(self, times: np.ndarray) -> np.ndarray:
        """From 0 to 23."""
        return np.floor(self._local(times) / HOUR).astype(int) % 24

    def weekday(self, times: np.ndarray) -> np.ndarray:
        """From 0 for Monday."""
        return (np.floor(self._local(times) / DAY).astype(int) + self.clock.start.weekday()) % 7

    @cached_property
    def _months(self) -> np.ndarray:
        return self._dates().astype("datetime64[M]").astype(int) % 12

    def month(self, times: np.ndarray) -> np.ndarray:
        """From 0 for January."""
        return self._months[((self._local(times) - self.local_days[0]) / DAY).astype(int)]

    def is_winter(self, times: np.ndarray) -> np.ndarray:
        """Whether each time falls in a winter month."""
        months = self.run.winter_months
        if months is None:
            months = (6, 7, 8) if self.latitude < 0 else (12, 1, 2)
        return np.isin(self.month(times) + 1, months)

    def pattern(self, *weights: tuple[float, ...] | None) -> np.ndarray:
        """Each hour's factor, from weights by hour, weekday and month. Over years its mean is 1."""
        factor = np.ones(len(self.hours))
        parts = (self.hour, None), (self.weekday, None), (self.month, MONTH_DAYS)
        for given, (position, lengths) in zip(weights, parts, strict=True):
            if given:
                factor *= np.array(given)[position(self.hours)] / np.average(given, weights=lengths)
        return factor

    @cached_property
    def sun(self) -> tuple[np.ndarray, np.ndarray]:
        """Each day's sunrise and sunset, by NOAA's approximation, at the middle of the sites."""
        dates = self._dates()
        year = 2 * np.pi / 365 * (dates - dates.astype("datetime64[Y]")).astype(int)
        cos, sin = (f(np.outer((1, 2, 3), year)) for f in (np.cos, np.sin))
        declination = 0.006918 + np.dot((-0.399912, -0.006758, -0.002697), cos)
        declination += np.dot((0.070257, 0.000907, 0.00148), sin)
        noon = self.clock.elapsed(self.local_days + DAY / 2)
        if self.clock.is_known:
            equation = 0.000075 + np.dot((0.001868, -0.014615), cos[:2])
            equation += np.dot((-0.032077, -0.040849), sin[:2])
            ahead = 4 * self.longitude - self.clock.offset(noon)
            noon = noon - ((ahead + DAY / 2) % DAY - DAY / 2 + 229.18 * equation)
        height = np.cos(np.radians(90.833)) - np.sin(self.latitude) * np.sin(declination)
        height /= np.cos(self.latitude) * np.cos(declination)
        half_day = np.arccos(np.clip(height, -1, 1)) / (2 * np.pi) * DAY
        half_day[height <= -1] += 1  # under the midnight sun, days overlap and leave no gap
        return noon - half_day, noon + half_day

    def is_daylight(self, times: np.ndarray) -> np.ndarray:
        """Whether the sun is up at each time."""
        sunrise, sunset = self.sun
        return times < sunset[np.searchsorted(sunrise, times, side="right") - 1]
