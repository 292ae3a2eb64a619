"""Finds keys that are valid, but that no service is likely to mean."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import product
from pathlib import Path

import numpy as np

from scenarios.notes import listing, some_rows
from scenarios.places import Hospitals
from scenarios.readers.weather import STRONGEST_WIND, WeatherSeries
from scenarios.region import Region
from scenarios.schema.settings import Settings
from scenarios.units import HOUR

# Cruising speeds in km/h, from a stretcher party to a car on an empty motorway, and so on.
_SPEEDS = {"land": (2, 200), "sea": (3, 150), "air": (20, 450)}
_FIXED_WING = (80, 1100)
_LARGEST_FACTOR = 10  # from here on, it is more likely a speed or a percentage
_WHERE = {"land": "on land", "sea": "at sea", "air": "in the air"}


def cautions(
    settings: Settings, region: Region, weather: WeatherSeries | None, path: Path
) -> Iterator[str]:
    """A warning for each such key."""
    for key, speed, medium, (low, high) in _speeds(settings):
        if not low <= speed * HOUR <= high:
            yield (
                f"{path}: {key}: {speed * HOUR:,.4g} km/h is outside the {low} to {high:,} km/h "
                f"that such vehicles keep up {_WHERE[medium]}; check its unit"
            )
    for key, factor, what in _factors(settings):
        if factor >= _LARGEST_FACTOR:
            yield f"{path}: {key}: {factor:g} multiplies the {what}; check it, as 1 is the usual"
    for name, vehicle in settings.vehicles.items():
        if STRONGEST_WIND < vehicle.max_wind < np.inf:
            yield f"{path}: vehicles.{name}.max_wind: no wind is so strong; check its unit"
        if not vehicle.patients and _never_sent(settings, name):
            yield (
                f"{path}: vehicles.{name}.patients: it carries nobody, so no call gets it; to make "
                f"it a first responder, give a class support = {{ {name} = 1 }}"
            )
    yield from _clock_cautions(settings, region, path)
    if region.hospitals:
        yield from _hospital_cautions(settings, region.hospitals)
    if weather:
        yield from _weather_cautions(settings, weather)


def weather_users(settings: Settings, quantity: str) -> list[str]:
    """The vehicle types that have a limit or a slowdown on "wind" or on "visibility"."""
    limit = "max_wind" if quantity == "wind" else "min_visibility"
    return [
        name
        for name, vehicle in settings.vehicles.items()
        if limit in vehicle.model_fields_set
        or any(quantity in slowdown.model_fields_set for slowdown in vehicle.slowdowns)
    ]


def weather_matters(settings: Settings) -> bool:
    """Whether any vehicle fares differently in bad weather."""
    return bool(weather_users(settings, "wind") or weather_users(settings, "visibility"))


def clock_matters(settings: Settings) -> bool:
    """Whether a replayed call fares differently at another time of day."""
    on_duty = any(v.shifts or v.servicing or v.daylight_only for v in settings.vehicles.values())
    on_duty |= bool(settings.shifts)
    return on_duty or any(network.speed_by_hour for network in settings.networks.values())


def utc_caution(file: str) -> str:
    """The warning for times in UTC where the local clock matters and is not known."""
    return (
        f"{file}: its times are in UTC and are taken as the local clock, which shifts and hourly "
        "patterns follow; give the local one with run.timezone or run.utc_offset"
    )


def _never_sent(settings: Settings, vehicle: str) -> bool:
    """Whether a type that carries nobody is passed over by every class, for one that can carry."""
    for name, own in settings.incidents.items():
        responders = settings.responders(name)
        carried = own.transport and any(settings.vehicles[other].patients for other in responders)
        if vehicle in own.support or (vehicle in responders and (own.modes or not carried)):
            return False
    return bool(settings.incidents) and vehicle in settings.rescuers()


def _speeds(settings: Settings) -> Iterator[tuple[str, float, str, tuple[int, int]]]:
    for name, vehicle in settings.vehicles.items():
        medium = settings.medium(name)
        if vehicle.speed is not None:
            limits = _FIXED_WING if vehicle.fixed_wing else _SPEEDS[medium]
            yield f"vehicles.{name}.speed", vehicle.speed, medium, limits
    for name, network in settings.networks.items():
        for kind, speed in getattr(network, "speeds", {}).items():
            yield f"networks.{name}.speeds.{kind}", speed, network.medium, _SPEEDS[network.medium]


def _factors(settings: Settings) -> Iterator[tuple[str, float, str]]:
    """Each key that is a factor, its largest value, and what it multiplies."""
    for name, vehicle in settings.vehicles.items():
        for key in ("speed_factor", "return_speed_factor"):
            yield f"vehicles.{name}.{key}", getattr(vehicle, key), "speed"
        yield f"vehicles.{name}.turnout_by_hour", max(vehicle.turnout_by_hour or [1]), "turnout"
    for name, incidents in settings.incidents.items():
        for key in ("speed_factor", "transport_speed_factor"):
            yield f"incidents.{name}.{key}", getattr(incidents, key), "speed"
    for name, network in settings.networks.items():
        yield f"networks.{name}.speed_by_hour", max(network.speed_by_hour or [1]), "speed"


def _clock_cautions(settings: Settings, region: Region, path: Path) -> Iterator[str]:
    """No country's clock is over 4 h from its sun, but one with the wrong sign often is."""
    clock, xy = settings.run.clock, region.sites.xy
    if not clock.is_known or region.frame.plane is None or not np.isfinite(xy).all():
        return
    longitude = region.frame.lonlat(xy[:1])[0, 0]
    hours = abs((float(clock.offset(0)) / HOUR - longitude / 15 + 12) % 24 - 12)
    if hours > 4:
        key = "timezone" if clock.timezone else "utc_offset"
        yield (
            f"{path}: run.{key}: this clock is {hours:.0f} h from the sun at the sites' longitude "
            f"of {longitude:.0f}°; give the local clock, whose offset is negative west of Greenwich"
        )


def _hospital_cautions(settings: Settings, hospitals: Hospitals) -> Iterator[str]:
    """Where a hospital would take patients that it should not, or miss those that it should."""
    table = hospitals.table
    closed = np.array([cell.casefold() == "closed" for cell in table.peek("status")])
    if closed.any():
        yield (
            f"{table.file}, {some_rows(table.cells.index[closed])}: a hospital's status is not "
            'read, so this closed one takes patients; add drop = { status = "closed" }'
        )
    asked = {c.capability for c in settings.incidents.values() if c.capability}
    for row, own in zip(table.cells.index, hospitals.capabilities, strict=True):
        for word, wanted in product(sorted({*own} - asked), sorted(asked - {*own})):
            parts = re.split(r"[\s/+&]+", word.casefold())
            if (len(parts) > 1 and wanted.casefold() in parts) or _is_misspelt(word, wanted):
                yield (
                    f"{table.file}, row {row}: its capability '{word}' does not count as "
                    f"'{wanted}'; if it should, spell it so, with | between several"
                )
                return


def _is_misspelt(word: str, wanted: str) -> bool:
    """Levels such as trauma1 and trauma2 are meant to differ. Letter case has its own warning."""
    if word.casefold() == wanted.casefold() or not (word + wanted).isalpha():
        return False
    return SequenceMatcher(None, word.casefold(), wanted.casefold()).ratio() > 0.8


def _weather_cautions(settings: Settings, weather: WeatherSeries) -> Iterator[str]:
    if weather.lacks and (users := weather_users(settings, weather.lacks)):
        example = "wind_kn" if weather.lacks == "wind" else "visibility_km"
        yield (
            f"{weather.file}: it gives no {weather.lacks}, so the limits of {listing(users)} on "
            f"that never apply; add a column such as {example}, with the unit in its header"
        )
    by_hour = any(incidents.by_hour for incidents in settings.incidents.values())
    if weather.stays_utc and (by_hour or clock_matters(settings)):
        yield utc_caution(weather.file)
    first, end = weather.times[0], weather.times[0] + weather.period
    is_apart = end <= 0 or first >= settings.run.duration
    if weather.dated and settings.run.start_given and is_apart and np.isfinite(end):
        yield (
            f"{weather.file}: its dates lie outside the run, which starts on {settings.run.start}, "
            "so the series is repeated until it gets there; set run.start within it"
        )
