"""Quantities with units, read into minutes, kilometres and kilograms."""

import math
import re
from datetime import timedelta

HOUR = 60.0
DAY = 24 * HOUR
WEEK = 7 * DAY
YEAR = 365 * DAY

_MILE, _KNOT = 1.609344, 1.852 / HOUR


def _spelt(*units: tuple[float, str]) -> dict[str, float]:
    """Each spelling's size. The first spelling of each unit comes first, for messages."""
    usual = {words.split()[0]: size for size, words in units}
    return usual | {word: size for size, words in units for word in words.split()}


_TIME = _spelt(
    (1 / 60, "s sec secs second seconds"),
    (1.0, "min mins minute minutes"),
    (HOUR, "h hr hrs hour hours"),
    (DAY, "d day days"),
    (WEEK, "wk wks week weeks"),
    (YEAR, "y yr yrs year years annum"),
)
_DISTANCE = _spelt(
    (1e-3, "m metre metres meter meters"),
    (1.0, "km kms kilometre kilometres kilometer kilometers"),
    (1.852, "nmi nm nauticalmile nauticalmiles"),
    (_MILE, "mi mile miles"),
    (0.0003048, "ft foot feet"),
)
_SPEED = _spelt(
    (1 / HOUR, "km/h kmh kph kmph kmhr"),
    (_KNOT, "kn kt kts knot knots"),
    (_MILE / HOUR, "mph"),
    (0.06, "m/s ms mps"),
)
_MASS = _spelt(
    (1.0, "kg kgs kilo kilos kilogram kilograms"),
    (1000.0, "t tonne tonnes"),  # a ton has three sizes
    (0.45359237, "lb lbs"),
)


def _ratios(above: dict[str, float], below: dict[str, float]) -> dict[str, float]:
    return {f"{a}/{b}": above[a] / below[b] for a in above for b in below}


UNITS: dict[str, dict[str, float]] = {
    "time": _TIME,
    "rate": _ratios({"": 1.0}, _TIME),
    "distance": _DISTANCE,
    "speed": _SPEED | {"km/hr": 1 / HOUR},
    "mass": _MASS,
    "time per mass": {"s/kg": 1 / 60, "min/kg": 1.0, "min/t": 1e-3, "h/t": 0.06},
}
# Further spellings in keys and options. Headers are searched for those above only.
_COMPOUND = {
    "rate": _ratios(dict.fromkeys(("call", "calls", "incident", "incidents"), 1.0), _TIME),
    "speed": _ratios(_DISTANCE, _TIME),
    "time per mass": _ratios(_TIME, _MASS),
}
_USUAL = {"time": 6, "rate": 6, "distance": 5, "speed": 4, "mass": 3, "time per mass": 4}
_EXAMPLES = {
    "time": "12 min",
    "rate": "7.7 /h",
    "distance": "5 km",
    "speed": "20 kn",
    "mass": "1.8 t",
    "time per mass": "3.6 s/kg",
}
_TWO_PARTS = re.compile(r"(\d{1,9} ?[a-df-z][a-z]*) ?(\d{1,9} ?[a-z]+)", re.ASCII)  # 1 h 30 min
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.ASCII)


def quantity(text: object, dimension: str) -> float:
    """The value of `text`, such as "12 min". Raises ValueError, with the remedy."""
    example = f'write it like "{_EXAMPLES[dimension]}"'
    if text == 0 and not isinstance(text, bool):
        return 0.0  # zero is the same in every unit
    if dimension == "time" and isinstance(text, timedelta):
        return text / timedelta(minutes=1)
    plain = " ".join(str(text).split())
    if dimension == "time" and (parts := _TWO_PARTS.fullmatch(plain)):
        return quantity(parts[1], dimension) + quantity(parts[2], dimension)
    match = _QUANTITY.fullmatch(plain)
    if not match:
        raise ValueError(f"{text!r} is not a {dimension}; {example}")
    number = float(match[1])
    unit = re.sub(r"(?i)\b(per|an?) ", "/", match[2]).replace(" ", "").removesuffix(".")
    if not unit:
        raise ValueError(f"{text!r} has no unit; {example}")
    if unit.startswith(":"):
        raise ValueError(f"{text!r} can be read in two ways; {example}")
    if unit.startswith(","):
        raise ValueError(f"{text!r} has a comma; use a decimal point and no thousands mark")
    size = UNITS[dimension].get(unit.lower()) or _COMPOUND.get(dimension, {}).get(unit.lower())
    if size is None:
        # No guess by spelling: the nearest unit, such as mph for mpm, is seldom the one meant.
        known = ", ".join(list(UNITS[dimension])[: _USUAL[dimension]])
        raise ValueError(f"'{unit}' is not a unit of {dimension}; use one of {known}")
    value = number * size
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is too large; {example}")
    return value


def wind_speed(text: object) -> float:
    """A speed, or the top of a Beaufort force such as "6 Bft". Force 12 has no top."""
    match = re.fullmatch(r"\s*(\d+)\s*(?:bft|beaufort)\s*", str(text), re.IGNORECASE)
    if not match:
        return quantity(text, "speed")
    force = int(match[1])
    return math.inf if force >= 12 else 0.836 * (force + 0.5) ** 1.5 * UNITS["speed"]["m/s"]


def clock_minutes(text: object) -> float:
    """Minutes after midnight for "06:30" or "8 pm". Hours past 24 fall on the following days."""
    if match := re.fullmatch(r"(?i)\s*(1[0-2]|0?[1-9])(:[0-5]\d)? ?([ap])\.?m\.?\s*", str(text)):
        text = f"{int(match[1]) % 12 + 12 * (match[3] in 'pP')}{match[2] or ':00'}"
    match = re.fullmatch(r"\s*(\d{1,3}):([0-5]\d)(?::([0-5]\d))?\s*", str(text), re.ASCII)
    if not match:
        raise ValueError(f'{text!r} is not a time of day; write it like "06:30"')
    return int(match[1]) * HOUR + int(match[2]) + int(match[3] or 0) / 60
