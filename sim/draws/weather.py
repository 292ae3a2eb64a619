"""The wind, visibility and light over a run."""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import solve_banded

from scenarios.readers.weather import WeatherSeries
from scenarios.stresses.disruption import Disruption, within
from scenarios.units import HOUR
from scenarios.world import World
from sim.codes import EXACT
from sim.draws.calendar import Calendar
from sim.draws.streams import Streams


class Environment(NamedTuple):
    """Each row holds until the next, and the first is in force when the run begins."""

    times: np.ndarray
    wind: np.ndarray  # with the stress's storms
    visibility: np.ndarray


def draw_environment(
    world: World, calendar: Calendar, streams: Streams, stress: Disruption
) -> Environment:
    """A row for every time at which a speed, grounding, turnout, road or hospital may change."""
    weather = _weather(world, calendar, streams)
    vehicles, parts = world.settings.vehicles.values(), [weather.times, stress.changes()]
    if any(network.speed_by_hour for network in world.settings.networks.values()):
        parts.append(calendar.hours)
    if any(vehicle.winter_turnout for vehicle in vehicles):
        parts.append(calendar.days)
    if any(vehicle.daylight_only for vehicle in vehicles):
        parts.extend(calendar.sun)
    times = np.sort(np.concatenate(parts), kind="stable")
    times = times[(times > calendar.first) & ((times < calendar.end) | np.isin(times, parts[1]))]
    times = np.append(calendar.first, times[np.diff(times, append=np.inf) > EXACT])
    now = np.searchsorted(weather.times, times, side="right") - 1
    wind, visibility = weather.wind[now], weather.visibility[now]
    for storm in stress.storms:
        rages = within(storm.spans, times)
        wind[rages] = np.maximum(wind[rages], storm.wind)
        visibility[rages] = np.minimum(visibility[rages], storm.visibility)
    return Environment(times, wind, visibility)


def _weather(world: World, calendar: Calendar, streams: Streams) -> Environment:
    """The recorded series, or hourly values that persist and follow the month's distribution."""
    weather = world.settings.weather
    if weather is None:
        return Environment(np.array([calendar.first]), np.zeros(1), np.full(1, np.inf))
    if world.scenario.weather:
        return _repeated(
            world.scenario.weather, calendar, world.scenario.clock.midnight_on(calendar.clock.start)
        )
    hours = calendar.hours
    month, memory = calendar.month(hours), np.exp(-HOUR / weather.persistence)
    wind, visibility = np.zeros(len(hours)), np.full(len(hours), np.inf)
    if weather.mean_wind:
        z = _autoregression(streams.generator("wind"), len(hours), memory)
        scale = np.array(weather.mean_wind) / special.gamma(1 + 1 / weather.wind_shape)
        wind = scale[month] * (-np.log(special.ndtr(-z))) ** (1 / weather.wind_shape)
    if weather.median_visibility:
        z = _autoregression(streams.generator("visibility"), len(hours), memory)
        visibility = np.array(weather.median_visibility)[month] * np.exp(
            weather.visibility_sigma * z
        )
    return Environment(hours, wind, visibility)


def _autoregression(rng: np.random.Generator, size: int, memory: float) -> np.ndarray:
    """A stationary standard normal series with this correlation from one step to the next."""
    shocks = rng.standard_normal(size)
    shocks[1:] *= np.sqrt(1 - memory**2)
    return solve_banded((1, 0), np.repeat([[1.0], [-memory]], size, axis=1), shocks)


def _repeated(series: WeatherSeries, calendar: Calendar, skipped: float) -> Environment:
    """The series over a run that starts `skipped` minutes into it."""
    if np.isinf(series.period):
        return Environment(np.array([calendar.first]), series.wind, series.visibility)
    own = series.times - skipped
    first, last = ((t - own[0]) // series.period for t in (calendar.first, calendar.end))
    rounds = np.arange(first, last + 1)
    times = (rounds[:, None] * series.period + own).ravel()
    return Environment(
        times, np.tile(series.wind, len(rounds)), np.tile(series.visibility, len(rounds))
    )
