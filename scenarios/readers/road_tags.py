"""The values of road tags: classes, directions, speed limits, durations and lists of them."""

import math
import re
from functools import lru_cache

# Assumed average speeds in km/h, by OpenStreetMap's road classes.
CLASS_SPEEDS = {"motorway": 100, "trunk": 80, "primary": 60, "secondary": 50, "tertiary": 40}
CLASS_SPEEDS |= {"unclassified": 35, "residential": 30, "service": 20, "living_street": 10}
CLASS_SPEEDS |= {"road": 30, "unknown": 30}  # Geofabrik's shapefiles use the second for the first
NOT_ROADS = {"bridleway", "bus_guideway", "busway", "construction", "corridor", "cycleway"}
NOT_ROADS |= {"elevator", "escape", "footway", "path", "pedestrian", "platform", "proposed"}
NOT_ROADS |= {"raceway", "steps", "track", *(f"track_grade{grade}" for grade in range(1, 6))}
FERRIES = ("ferry", "shuttle_train")  # values of `route`
FASTEST_KMH = 300  # anything more is a wrong unit, or a code for a missing value
FORWARD, BACKWARD, BOTH, NEITHER = 1, 2, 3, 0

_UNSET = {"", "no", "none", "false", "f", "n", "0", "0.0", "nan"}
_DIRECTIONS = dict.fromkeys(("yes", "true", "1", "1.0", "y", "f", "ft"), FORWARD)
_DIRECTIONS |= dict.fromkeys(("-1", "-1.0", "reverse", "t", "tf"), BACKWARD)
_DIRECTIONS |= dict.fromkeys(("no", "false", "0", "0.0", "n", "b", "alternating"), BOTH)
_DIRECTIONS |= {"reversible": NEITHER}  # its direction changes with the time of day

_MPH = 1.609344
_UNITS = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": _MPH, "knots": 1.852}
_NO_LIMIT = {"", "0", "none", "signals", "variable", "unposted", "unknown", "default", "nan"}
# The usual limit of each kind of zone in km/h, and the countries that differ from it.
_ZONES = {"urban": 50.0, "rural": 90.0, "trunk": 110.0, "motorway": 130.0, "walk": 7.0}
_ZONES |= {"living_street": 10.0, "bicycle_road": 30.0, "expressway": 120.0}
_ZONES |= {"nsl_single": 60 * _MPH, "nsl_dual": 70 * _MPH, "nsl_restricted": 30 * _MPH}
_NATIONAL: dict[str, dict[float, str]] = {
    "urban": {60: "by ru za", 40: "ar ph", 30: "be-bru", 30 * _MPH: "gb uk"},
    "rural": {110: "ar", 100: "at de za", 80: "ca-on ch dk fr nl no ph", 70: "be-bru be-vlg"},
    "trunk": {100: "at ch nl ro", 90: "es"},
    "motorway": {140: "bg pl", 120: "be ch", 110: "by no ru", 70 * _MPH: "gb uk", math.nan: "de"},
    "living_street": {20: "lv ru", 7: "de"},
}

# As Python, JSON, NumPy (without commas), PostgreSQL and GDAL (after a count) write a list.
_LIST = re.compile(r"[\[({](?:\d+:(?=\D|.*,))?(.*)[\])}]", re.DOTALL)
_NUMBER = r"(\d+(?:\.\d+)?)"
_SPOKEN_DURATION = re.compile(
    rf"()(?:{_NUMBER} ?h(?:ou)?r?s? ?)?(?:{_NUMBER} ?(?:m|min(?:ute)?s?)?)?()", re.ASCII
)
_ISO_DURATION = re.compile(
    rf"p(?:{_NUMBER}d)?(?:t(?:{_NUMBER}h)?(?:{_NUMBER}m)?(?:{_NUMBER}s)?)?", re.ASCII
)


def is_set(value: str) -> bool:
    """Whether a tag such as `bridge` says yes, or names a kind of bridge."""
    return value not in _UNSET


def class_name(cell: str) -> str:
    """A class as OpenStreetMap spells it: `Living Street` is `living_street`."""
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


def stretches(cell: str) -> list[str]:
    """The values along a merged edge, in lower case. They are written as a list, or as `a|b`."""
    if not (listed := _LIST.fullmatch(cell)) and "|" not in cell:
        return [cell.lower()]
    items = (listed[1] if listed else cell).lower()
    parts = (part.strip(" '\"") for part in re.split(r"[|,]|(?<=')\s+(?=')", items))
    return sorted({"" if part == "nan" else part for part in parts})


def direction(oneway: str, highway: str = "", junction: str = "") -> int:
    """The directions in which a way can be driven. Raises ValueError for an unknown value."""
    if not oneway:
        implied = highway == "motorway" or junction in ("roundabout", "circular")
        return FORWARD if implied else BOTH
    if oneway.lower() not in _DIRECTIONS:
        raise ValueError(f"'{oneway}' is no direction; write yes, no or -1")
    return _DIRECTIONS[oneway.lower()]


def listed_values(tag: str) -> list[str]:
    """The values in `70|100`, `70;100` or OSMnx's `['70', '100']`."""
    return [part.strip() for item in stretches(tag) for part in re.split(r";|, ", item)]


@lru_cache(maxsize=4096)
def speed_limit(tag: str) -> float:
    """A `maxspeed` in km/h: the lowest of a list, and NaN for none. Raises ValueError."""
    limits = [limit for limit in map(_one_limit, listed_values(tag)) if not math.isnan(limit)]
    return min(limits, default=math.nan)


def _one_limit(value: str) -> float:
    if value in _NO_LIMIT:
        return math.nan
    match = re.fullmatch(r"(\d{1,3}(?:[.,]\d+)?) ?(\D*)", value, re.ASCII)
    if match and match[2] in _UNITS:
        if (kmh := float(match[1].replace(",", ".")) * _UNITS[match[2]]) > FASTEST_KMH:
            raise ValueError(f"'{value}' is too high for a speed limit; correct it, or remove it")
        return kmh or math.nan
    country, _, zone = value.partition(":") if ":" in value else ("", "", value)
    if match := re.fullmatch(r"zone:?([1-9]\d)", zone, re.ASCII):
        return int(match[1]) * (_MPH if country in ("gb", "uk", "us") else 1)
    if zone not in _ZONES:
        raise ValueError(f"'{value}' is no speed limit; write it like 50, 30 mph or RO:urban")
    national = _NATIONAL.get(zone, {}).items()
    return next((limit for limit, where in national if country in where.split()), _ZONES[zone])


def duration(tag: str) -> float:
    """A ferry's `duration` in minutes, and NaN for none. Raises ValueError."""
    return sum(_one_duration(part) for part in stretches(tag) if part) or math.nan


def _one_duration(value: str) -> float:
    clock = re.fullmatch(r"()(\d+):([0-5]?\d)(?::([0-5]?\d))?", value, re.ASCII)
    if not (match := clock or _SPOKEN_DURATION.fullmatch(value) or _ISO_DURATION.fullmatch(value)):
        raise ValueError(f"'{value}' is no duration; write it like 45, 00:45 or PT45M")
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return (days * 24 + hours) * 60 + minutes + seconds / 60
