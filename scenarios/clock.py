"""The local clock of a run, with its daylight saving."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import ArrayLike

from scenarios.units import DAY, HOUR, YEAR

EPOCH = date(1970, 1, 1)
# Of the zones that change alike, these are the ones that a reader will know.
_COMMON_ZONES = [f"Europe/{city}" for city in ("London", "Paris", "Athens")]
_COMMON_ZONES += [f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles")]
_COMMON_ZONES += ["America/Santiago", "Australia/Sydney", "Pacific/Auckland"]


@dataclass(frozen=True)
class Clock:
    """Converts between a run's minutes and what the clocks of its region show.

    A run counts the minutes that have elapsed since the local midnight that begins `start`.
    Local minutes count from the same midnight as the clocks show them, with 1,440 in every day.
    The two differ only after daylight saving has begun or ended.
    """

    start: date
    timezone: str | None = None
    utc_offset: float | None = None  # hours; a time zone takes precedence

    @property
    def is_known(self) -> bool:
        """Whether the clock is tied to UTC. If not, it is solar time and its offset counts as 0."""
        return self.timezone is not None or self.utc_offset is not None

    def starting(self, start: date) -> "Clock":
        """The same clock for a run that begins on another day."""
        return replace(self, start=start)

    def offset(self, elapsed: ArrayLike) -> np.ndarray:
        """The minutes by which the clock leads UTC at each time."""
        return self._offset_at(np.asarray(elapsed, dtype=float) + self._origin())

    def local(self, elapsed: ArrayLike) -> np.ndarray:
        """The local minutes at each time."""
        return np.asarray(elapsed, dtype=float) + (self.offset(elapsed) + self._lag())

    def elapsed(self, local: ArrayLike) -> np.ndarray:
        """When the clock first shows each local time. For one that it skips, when it does so."""
        local = np.asarray(local, dtype=float)
        if self.timezone is None:
            return local
        return local - (self._lead_when_shown(local + self._midnight()) + self._lag())

    def midnight_on(self, day: date) -> float:
        """The elapsed minutes at which a day begins."""
        return float(self.elapsed((day - self.start).days * DAY))

    def from_utc(self, instants: ArrayLike) -> np.ndarray:
        """The elapsed minutes at instants that are given in minutes since 1970, UTC."""
        return np.asarray(instants, dtype=float) - self._origin()

    def _midnight(self) -> float:
        return (self.start - EPOCH).days * DAY

    def _lag(self) -> float:
        return -float(self._lead_when_shown(np.asarray(self._midnight())))

    def _origin(self) -> float:
        return self._midnight() + self._lag()

    def _offset_at(self, instants: np.ndarray) -> np.ndarray:
        changes, offsets = self._changes(instants)
        return offsets[np.searchsorted(changes, instants, side="right")]

    def _lead_when_shown(self, shown: np.ndarray) -> np.ndarray:
        changes, offsets = self._changes(shown)
        period = np.searchsorted(changes + offsets[:-1], shown, side="right")
        began = np.concatenate([[-np.inf], changes])[period]
        with np.errstate(invalid="ignore"):
            return np.fmin(offsets[period], shown - began)

    def _changes(self, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The instants at which the offset changes, and the offsets before, between and after."""
        if self.timezone is None:
            return np.empty(0), np.array([(self.utc_offset or 0.0) * HOUR])
        finite = near[np.isfinite(near)]
        low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
        spans = range(int((low - DAY) // YEAR), int((high + DAY) // YEAR) + 1)
        changes = [change for span in spans for change in _changes_in(self.timezone, span)]
        offsets = [zone_offset(self.timezone, at) for at in (spans[0] * YEAR, *changes)]
        return np.array(changes, dtype=float), np.array(offsets)


def zone_offset(zone: str, instant: float) -> float:
    """The minutes by which a zone leads UTC at an instant, in minutes since 1970."""
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(minutes=int(instant))
    lead = moment.astimezone(ZoneInfo(zone)).utcoffset() or timedelta()
    return lead / timedelta(minutes=1)


def find_zone(instants: np.ndarray, offsets: np.ndarray) -> str | None:
    """A zone that has these offsets at these instants, which are in order."""
    changes = np.flatnonzero(np.diff(offsets))
    telling = np.unique([0, *changes, *(changes + 1), len(offsets) - 1])
    others = sorted(zone for zone in available_timezones() if "/" in zone)
    for zone in (*_COMMON_ZONES, *others):
        may_fit = all(zone_offset(zone, instants[i]) == offsets[i] for i in telling)
        if may_fit and np.array_equal(Clock(EPOCH, zone)._offset_at(instants), offsets):
            return zone
    return None


@lru_cache(maxsize=1024)
def _changes_in(zone: str, span: int) -> tuple[float, ...]:
    """The instants at which a zone's offset changes, in the `span`th 365 days since 1970."""
    days = np.arange(span * YEAR, (span + 1) * YEAR + 1, DAY)
    offsets = np.array([zone_offset(zone, day) for day in days])
    changes = []
    for i in np.flatnonzero(np.diff(offsets)):
        before, after = days[i], days[i + 1]
        while after - before > 1:
            middle = (before + after) // 2
            same = zone_offset(zone, middle) == offsets[i]
            before, after = (middle, after) if same else (before, middle)
        changes.append(float(after))
    return tuple(changes)
