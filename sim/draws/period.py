"""Which days a run stands for, and so on which day each replication starts."""

from dataclasses import dataclass
from datetime import date, timedelta
from math import gcd

import numpy as np

from scenarios.rosters import Hours, servicing_years
from scenarios.units import DAY, HOUR, YEAR
from scenarios.world import World
from sim.draws.streams import Streams

_GOLDEN = (5**0.5 - 1) / 2


def seasonal_keys(world: World) -> list[str]:
    """The keys whose effect depends on the time of year."""
    settings, keys = world.settings, []
    for name, incidents in settings.incidents.items():
        keys += [f"incidents.{name}.by_month"] * (len(set(incidents.by_month or ())) > 1)
    for name, vehicle in settings.vehicles.items():
        keys += [f"vehicles.{name}.daylight_only"] * vehicle.daylight_only
        keys += [f"vehicles.{name}.winter_turnout"] * (vehicle.winter_turnout is not None)
        keys += [f"vehicles.{name}.shifts"] * any(own.is_seasonal for own in vehicle.shifts)
        keys += [f"vehicles.{name}.servicing"] * bool(vehicle.servicing)
    keys += [f"shifts.{name}.months" for name, own in settings.shifts.items() if own.is_seasonal]
    for key in ("mean_wind", "median_visibility"):
        keys += [f"weather.{key}"] * (len(set(getattr(settings.weather, key, None) or ())) > 1)
    return keys


def series_length(world: World) -> float:
    """The minutes after which the recorded weather repeats; 0 if it never changes."""
    series = world.scenario.weather
    return series.period if series and np.isfinite(series.period) else 0.0


def weekly_patterns(world: World) -> dict[str, np.ndarray]:
    """The call rates and duty that follow the clock, in words, as [weekday, minute of the day]."""
    patterns = {}
    for name, incidents in world.settings.incidents.items():
        if incidents.rate and (incidents.by_hour or incidents.by_weekday):
            hours = np.outer(incidents.by_weekday or [1] * 7, incidents.by_hour or [1] * 24)
            patterns[f"calls of '{name}'"] = hours.repeat(int(HOUR), axis=1)
    duties = {f"'{name}'": vehicle.shifts for name, vehicle in world.settings.vehicles.items()}
    duties |= {f"shift '{name}'": (shift,) for name, shift in world.settings.shifts.items()}
    for name, shifts in duties.items():
        if shifts and (on_duty := Hours(shifts).weekly()).any():
            patterns[f"duty hours of {name}"] = on_duty.reshape(7, -1)
    return patterns


@dataclass(frozen=True)
class Period:
    """Replications start evenly over `spread` minutes from `start`; with none, all at `start`."""

    start: date
    spread: float
    replications: int

    @classmethod
    def of(cls, world: World, horizon: float, is_trace: bool) -> "Period":
        """The period of a run that measures `horizon` minutes."""
        run, spread = world.settings.run, 0.0
        if not run.start_given and not is_trace:
            spread = series_length(world) if series_length(world) > horizon else 0.0
            cycle = max(servicing_years(world.settings.vehicles), 1) * YEAR
            if seasonal_keys(world) and horizon % cycle:
                spread = max(spread, cycle)
        return cls(run.start, spread, run.replications)

    def excess(self, pattern: np.ndarray, horizon: float) -> float:
        """By what share a run holds more of a weekly pattern than it does in the long run."""
        # Replications that are spread start on any weekday, but always at midnight.
        cycle = pattern.mean(axis=0) if self.spread else np.roll(pattern, -self.start.weekday(), 0)
        laps, rest = divmod(max(round(horizon), 1), cycle.size)
        held = laps * cycle.sum() + cycle.ravel()[:rest].sum()
        return float(held / (laps * cycle.size + rest) / cycle.mean() - 1)

    def first_day(self, streams: Streams) -> date:
        """The day on which one replication starts.

        The usual number of replications divide the period evenly, from a random first day, in an
        order that keeps any first few of them apart too. Further ones fall in the gaps.
        """
        if not self.spread:
            return self.start
        count = self.replications
        lap, turn = divmod(streams.replication, count)
        stride = next(s for s in range(round(count * _GOLDEN), count + 1) if gcd(s, count) == 1)
        shift = Streams(streams.seed, 0, streams.purpose).generator("first day").random()
        share = (shift + (turn * stride + lap * _GOLDEN % 1) / count) % 1
        return self.start + timedelta(days=int(share * self.spread // DAY))
