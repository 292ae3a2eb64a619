"""Reads the time of each row of a table, across time zones and daylight saving."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scenarios.clock import Clock, find_zone
from scenarios.errors import InputError, warn
from scenarios.notes import assume, some_rows
from scenarios.readers.columns import ALIASES
from scenarios.readers.dates import (
    find_order,
    is_serial,
    parse_clock,
    parse_count,
    parse_date,
    split_moment,
)
from scenarios.readers.table import Table
from scenarios.units import DAY, HOUR, WEEK, YEAR

_BLANKS = ("", "null", "na", "n/a", "nan", "nat", "none", "-")
_ZONE_WORDS = ("utc", "gmt", "local")
_UTC_HEADER = re.compile(
    r"(?:utc|gmt|zulu)(?![a-z])(?: ?([-+−])([01]?\d)(?::?([0-5]\d))?(?!\d))?", re.IGNORECASE
)
_DIGITS = re.compile(r"\d{1,6}", re.ASCII)
_MARKED = re.compile(r"(\d\d?) ?[.h] ?([0-5]\d)(?:\.([0-5]\d))?", re.ASCII)
# The days on which spreadsheets and databases put a time that has none.
NO_DAYS = ("1899-12-30", "1899-12-31", "1900-01-01", "1970-01-01")


@dataclass(frozen=True, eq=False)
class Moments:
    """One column's times, in minutes since 1970. They are NaN where a cell is empty or bad."""

    local: np.ndarray  # as the local clock shows them
    instant: np.ndarray  # in UTC, or on the local clock where its zone is unknown
    repeat: np.ndarray  # how much later it may be, in the hour that the clock shows twice
    dated: np.ndarray  # whether the cell holds its own date
    zoned: bool  # whether a zone or an offset ties the times to UTC
    faults: dict[int, str]  # by the row's position


@dataclass(frozen=True, eq=False)
class Times:
    """When each row happens in a run."""

    elapsed: np.ndarray
    clock: Clock  # the run's, completed by what the times show of its zone
    dated: bool = False
    stays_utc: bool = False  # whether times in UTC stand for local ones, for want of a zone


def read_times(table: Table, clock: Clock, *, distinct: bool = False) -> Times:
    """The rows' times: from `time_min` or `time_h`, or from a date and `time`.

    If they are `distinct`, as in a series, a time that comes twice marks the clocks going back.
    """
    is_dated = table.is_mapped("time") or not table.quantity_column("time", "time")
    if not is_dated and (minutes := table.quantities("time", "time")) is not None:
        table.reject(np.isnan(minutes), lambda _: "the time is empty; fill it in")
        return Times(minutes, clock)
    table = _with_other_headers(table)
    if not table.has("time") and not table.has("date"):
        raise InputError(
            f"{table.file}: there are no times among {', '.join(table.headers[:12])}; add a column "
            'time_min or time, or name its header with columns = { time = "…" }'
        )
    zone = table.source.timezone or clock.timezone
    zoned = replace(table, source=table.source.model_copy(update={"timezone": zone}))
    (moments,) = read_moments(zoned, ["time" if table.has("time") else "date"])
    table.reject(
        np.isnan(moments.instant), lambda i: moments.faults.get(i, "the time is empty; fill it in")
    )
    instant = _by_row_order(table, moments, distinct)
    if not moments.zoned:
        return Times(Clock(clock.start).from_utc(instant), clock, dated=True)
    clock = _completed(clock, table, moments)
    return Times(clock.from_utc(instant), clock, dated=True, stays_utc=not clock.is_known)


def _with_other_headers(table: Table) -> Table:
    """The table with its date and time named, if their headers also tell a zone, or say hour."""
    for column in ("date", "time"):
        names = [(name, word) for name in (column, *ALIASES[column]) for word in _ZONE_WORDS]
        headers = ["_".join(order) for pair in names for order in (pair, pair[::-1])]
        if column == "time" and _has_days_alone(table) and not table.own_key("minute"):
            headers += ["hour", *(f"hour_{word}" for word in _ZONE_WORDS)]
        if not table.has(column) and (own := [key for key in map(table.own_key, headers) if key]):
            table = table.with_columns(**{column: own[0]})
    return table


def _has_days_alone(table: Table) -> bool:
    clocks = {split_moment(cell)[1] for cell in set(table.peek("date"))}
    return table.has("date") and len(clocks) == 1 and not re.search("[1-9]", clocks.pop())


def _by_row_order(table: Table, moments: Moments, distinct: bool) -> np.ndarray:
    """The instants, with the hour that the clocks show twice told apart by the rows' order."""
    instant, rows = moments.instant.copy(), np.flatnonzero(moments.repeat)
    steps = np.diff(instant)
    forward = (steps < 0).sum() <= (steps > 0).sum()
    for i in rows if forward else rows[::-1]:
        if 0 <= (before := i - 1 if forward else i + 1) < len(instant):
            back = instant[before] - instant[i]
            if (back > 0 or (distinct and back == 0)) and back < moments.repeat[i]:
                instant[i] += moments.repeat[i]
    if len(rows) and not distinct:
        assume(
            f"{table.file}, {some_rows(table.cells.index[rows])}: the clocks show this hour "
            "twice, and the order of the rows is taken to tell which is meant"
        )
    return instant


def _completed(clock: Clock, table: Table, moments: Moments) -> Clock:
    """The clock, with the zone or the offset of these times unless it has another."""
    if clock.timezone:
        return clock
    own, order = table.source.timezone, np.argsort(moments.instant)
    instants, offsets = moments.instant[order], np.round(moments.local - moments.instant)[order]
    if own:
        offsets = Clock(clock.start, own).offset(np.arange(0, YEAR, WEEK))
    if not offsets.any() or (
        clock.utc_offset is not None and clock.utc_offset * HOUR not in offsets
    ):
        return clock
    changes = len(set(offsets)) > 1
    if zone := own or (changes and find_zone(instants, offsets)):
        why = "" if own else ", which changes as the offsets of these times do"
        assume(f"{table.file}: there is no run.timezone, so the local clock is {zone}'s{why}")
        return Clock(clock.start, zone)
    if changes:
        warn(
            f"{table.file}: the UTC offset of its times changes as no time zone's does, so they "
            "are put on a clock that never changes; give the local one with run.timezone"
        )
    if clock.is_known:
        return clock
    hours = float(offsets[0] / HOUR)
    assume(f"{table.file}: there is no run.timezone, so the local clock is its UTC{hours:+g}")
    return replace(clock, utc_offset=hours)


def read_moments(table: Table, columns: Sequence[str]) -> list[Moments]:
    """Several columns of times. Those without a date take the one in the `date` column."""
    split = []
    for column in columns:
        codes, cells = pd.factorize(table.text(column, ""))
        pairs = [("", "") if cell.lower() in _BLANKS else split_moment(cell) for cell in cells]
        if column != "date" and table.has("date"):
            pairs = _beside_a_date(pairs, in_hours=(table.key(column) or "").startswith("hour"))
        days, clocks = np.array(pairs, dtype=object)[codes].T
        dated = days != ""
        if (~dated & (clocks != "")).any() and table.has("date"):
            own = np.array([split_moment(cell)[0] for cell in table.text("date", "")], dtype=object)
            days = np.where(dated | (clocks == ""), days, own)
        split.append((days, clocks, dated))
    try:
        spelt = {day for days, _, _ in split for day in days}
        order = table.source.date_order or find_order(d for d in spelt if not parse_count(d))
    except ValueError as error:
        raise InputError(f"{table.file}: {error}") from None
    return [_moments(table, c, order, *parts) for c, parts in zip(columns, split, strict=True)]


def _beside_a_date(pairs: list[tuple[str, str]], in_hours: bool) -> list[tuple[str, str]]:
    """Dates and times of day, where the table has a date too: 830 and 8h30 are then 08:30."""
    if all(day in NO_DAYS for day, at in pairs if at):
        pairs = [("", at) if at else (day, at) for day, at in pairs]
    bare = [day for day, at in pairs if day and not at]
    clocks = {}
    if all(map(_DIGITS.fullmatch, bare)):
        widest = max(map(len, bare), default=0)
        if widest <= 2 and in_hours:
            clocks = {cell: f"{cell}:00" for cell in bare}
        elif widest in (3, 4, 6):  # five digits alone are a spreadsheet's day numbers
            clocks = {cell: cell.zfill(6 if widest == 6 else 4) for cell in bare}
    else:
        marked = [match for cell in bare if (match := _MARKED.fullmatch(cell))]
        # 8.50 may be hours with decimals, and 0.50 a share of the day.
        if len(marked) == len(bare) and all("h" in m[0] or m[3] for m in marked):
            clocks = {m[0]: ":".join(filter(None, m.groups())) for m in marked}
    return [("", clocks[day]) if day in clocks else (day, at) for day, at in pairs]


def _day(text: str, order: str) -> tuple[float, float | None]:
    if not text:
        raise ValueError("there is a time of day but no date; add it, or a column called date")
    return parse_count(text) or (parse_date(text, order) * DAY, None)


def _moments(
    table: Table, column: str, order: str, days: np.ndarray, clocks: np.ndarray, dated: np.ndarray
) -> Moments:
    given = (days != "") | (clocks != "")
    shown, offset = np.zeros(len(table)), np.full(len(table), np.nan)
    faults: dict[int, str] = {}
    for cells, is_day in ((clocks, False), (days, True)):
        codes, texts = pd.factorize(cells)
        values, problems = np.full((len(texts), 2), np.nan), {}
        for code, text in enumerate(texts):
            try:
                values[code] = _day(text, order) if is_day else parse_clock(text or "0:00")
            except ValueError as error:
                problems[code] = f"{column}: {error}"
        shown, offset = shown + values[codes, 0], np.fmin(offset, values[codes, 1])
        bad = np.flatnonzero(given & np.isnan(values[codes, 0])).tolist()
        faults |= {i: problems[codes[i]] for i in bad}
    if serial := next((day for day in days[:50] if is_serial(day)), None):
        warn(
            f"{table.file}: {column} holds numbers such as {serial}, which are read as a "
            "spreadsheet's day numbers; format them as dates, or put a unit in the header"
        )
    if (lead := _offset_in_header(table, column, dated[given].all())) is not None:
        offset = np.nan_to_num(offset, nan=lead)
    local, instant, repeat = _in_zone(table, column, shown, offset)
    for i in np.flatnonzero(np.isnan(instant) & ~np.isnan(shown)).tolist():
        faults[i] = (
            f"{column}: the clocks of {table.source.timezone} skip {days[i]} {clocks[i]}; "
            "correct it, or the timezone"
        )
    zoned = bool(table.source.timezone) or not np.isnan(offset[given]).all()
    return Moments(local, instant, repeat, dated, zoned, faults)


def _offset_in_header(table: Table, column: str, dated: bool) -> float | None:
    """The minutes ahead of UTC that a header states, as `Time (UTC+1)` does, or else its date's."""
    for key in filter(None, map(table.key, [column] if dated else [column, "date"])):
        if "local" in key:
            return None
        if match := _UTC_HEADER.search(table.header(key)):
            lead = int(match[2] or 0) * HOUR + int(match[3] or 0)
            return lead if match[1] == "+" else -lead
    return None


def _in_zone(
    table: Table, column: str, shown: np.ndarray, offset: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The local clock, the instant and the repeat of times as they are shown."""
    zone, marked = table.source.timezone, ~np.isnan(offset)
    if zone is None:
        if marked.any() and (~marked & ~np.isnan(shown)).any():
            raise InputError(
                f"{table.file}: only some times under '{column}' have a UTC offset; "
                'give the zone of the others, as in timezone = "Europe/London"'
            )
        return shown, shown - np.nan_to_num(offset), np.zeros(len(shown))
    early, late = (_to_utc(shown, zone, first, "NaT") for first in (True, False))
    instant = np.where(marked, shown - offset, np.fmin(early, late))
    whole = np.floor(instant)
    local = _minutes(_stamps(whole).tz_localize("UTC").tz_convert(zone)) + (instant - whole)
    return local, instant, np.where(marked, 0.0, np.nan_to_num(np.abs(late - early)))


def _stamps(minutes: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.to_datetime(minutes * 60, unit="s"))


def _minutes(stamps: pd.DatetimeIndex) -> np.ndarray:
    return ((stamps.tz_localize(None) - pd.Timestamp(0)) / pd.Timedelta(minutes=1)).to_numpy()


def _to_utc(local: np.ndarray, zone: str, summer: bool, skipped: str) -> np.ndarray:
    whole = np.floor(local)
    stamps = _stamps(whole).tz_localize(
        zone, ambiguous=np.full(len(local), summer), nonexistent=skipped
    )
    return _minutes(stamps.tz_convert("UTC")) + (local - whole)
