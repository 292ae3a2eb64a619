"""Dates and times of day as people write them. The parsers raise ValueError, with the remedy."""

import re
from collections.abc import Iterable
from datetime import date

from scenarios.clock import EPOCH
from scenarios.units import DAY, HOUR

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_CLOCK_START = re.compile(
    r"(?:^|(?<=\d)T|,? +(?:at +)?|(?<=[A-Za-z]\d{4}):)(?=\d\d?:\d\d)"
    r"|(?<=^\d{8})T(?=\d{4})|(?<=^20\d{6}) ?(?=\d{4}(?:\d\d)?$)"
)
_CLOCK = re.compile(
    r"(\d\d?):?([0-5]\d)(?::?([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?"
    r"(z|utc|gmt)? ?(?:([-+])([01]?\d)(?::?([0-5]\d))?)?",
    re.ASCII,
)
_SERIAL_EPOCH = 25569  # a spreadsheet's number for 1 January 1970


def split_moment(cell: str) -> tuple[str, str]:
    """The date and the time of day in a cell. Either may be empty."""
    match = _CLOCK_START.search(cell)
    return (cell[: match.start()], cell[match.end() :]) if match else (cell, "")


def parse_clock(text: str) -> tuple[float, float | None]:
    """Minutes after midnight, and by how many minutes the clock says that it leads UTC."""
    match = _CLOCK.fullmatch(" ".join(text.lower().split()))
    if match:
        hour, half = int(match[1]), match[4]
        rest = int(match[2]) + float((match[3] or "0").replace(",", ".")) / 60
        if 1 <= hour <= 12 if half else hour * HOUR + rest <= DAY:
            hour = hour % 12 + 12 * (half == "p") if half else hour
            offset = int(match[7] or 0) * HOUR + int(match[8] or 0)
            offset = -offset if match[6] == "-" else offset
            return hour * HOUR + rest, offset if match[5] or match[6] else None
    raise ValueError(f"'{text}' is no time of day; write it like 14:05, 2:05 PM or 14:05+01:00")


def parse_date(text: str, order: str) -> int:
    """Days since 1970. `order` applies only where the spelling leaves it open."""
    plain = _WEEKDAY.sub("", text.strip().lower())
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", plain)
    if re.fullmatch(r"\d{8}", plain, re.ASCII):
        plain = f"{plain[:4]}-{plain[4:6]}-{plain[6:]}"
    parts = re.findall(r"[0-9]+|[a-z]+", plain)
    try:
        if len(parts) != 3 or re.search(r"[^0-9a-z\s,./年月日-]", plain):
            raise ValueError
        if len(parts[0]) == 4 and parts[0].isdigit():
            order = "ymd"
        elif parts[0].isalpha():
            order = "mdy"
        elif parts[1].isalpha() or re.fullmatch(r"\d+\. ?\d+\. ?\d{4}", plain):
            order = "dmy"
        day, month, year = (parts[order.index(letter)] for letter in "dmy")
        full_year = int(year) + (len(year) == 2) * (2000 if int(year) < 69 else 1900)
        if not 1900 <= full_year <= 2200 or len(day) > 2:
            raise ValueError
        return (date(full_year, _month(month), int(day)) - EPOCH).days
    except (ValueError, OverflowError):
        raise ValueError(f"'{text}' is no date; write it like 2025-01-31") from None


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return [len(text) >= 3 and name.startswith(text) for name in _MONTHS.split()].index(True) + 1


def find_order(dates: Iterable[str]) -> str:
    """The one order of day, month and year in which the most dates can be read."""
    readings: dict[str, dict[str, int]] = {order: {} for order in ORDERS}
    for text in sorted(dates):
        for order, days in readings.items():
            try:
                days[text] = parse_date(text, order)
            except ValueError:
                continue
    best = max(ORDERS, key=lambda order: len(readings[order]))
    for order, days in readings.items():
        if len(days) == len(readings[best]) and days != readings[best]:
            text = next(text for text in days if days[text] != readings[best].get(text))
            raise ValueError(
                f"the order of day, month and year in '{text}' is open; give it with "
                f'date_order = "{best}" or "{order}", or write dates like 2025-01-31'
            )
    return best


def is_serial(text: str) -> bool:
    """Whether a cell may be a spreadsheet's number for a day from 1982 to 2091."""
    return bool(re.fullmatch(r"[3-6]\d{4}([.,]\d*)?", text, re.ASCII))


def parse_count(text: str) -> tuple[float, float | None] | None:
    """Minutes since 1970 and the UTC offset, for a spreadsheet's day number or Unix time."""
    if is_serial(text):
        return round((float(text.replace(",", ".")) - _SERIAL_EPOCH) * DAY * 60, 1) / 60, None
    if re.fullmatch(r"1\d{9}(\.\d*|\d{3})?", text, re.ASCII):
        return float(text) / (60_000 if float(text) > 1e11 else 60), 0.0
    return None
