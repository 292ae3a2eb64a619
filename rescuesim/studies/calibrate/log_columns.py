"""Which of a call log's headers holds what."""

import re
import shlex
from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd

from scenarios.drafts.guesses import is_date, words
from scenarios.errors import InputError, suggest, warn
from scenarios.notes import assume
from scenarios.readers.columns import compact
from scenarios.readers.dates import parse_clock, parse_count, split_moment
from scenarios.readers.labels import without_missing
from scenarios.readers.table import Table
from scenarios.readers.times import NO_DAYS
from scenarios.units import DAY, UNITS

# The moments of a job in their order, and what logs call each, the surest name first.
STAGES = {
    "received": "received callreceived receivedcall calltaken created alarm call incident",
    "dispatched": "dispatched dispatch assigned assignment allocated alerted mobilised mobilized "
    "notified tasked paged",
    "en_route": "enroute responding mobile departed responsedttm launch launched airborne takeoff",
    "on_scene": "onscene atscene scene arrived arrival arrivedscene arrivedonscene firstonscene",
    "left_scene": "leftscene leavescene departscene departedscene transport tohospital",
    "at_hospital": "athospital hospital hospitalarrival arrivedhospital destination",
    "available": "available clear cleared inservice backinservice closed finished completed",
}
_LABELS = {
    "call": "callid callnumber callno incidentid incidentnumber incidentno eventid id call",
    "unit": "unitid unit vehicleid callsign resource vehicle",
    "unit_type": "unittype vehicletype resourcetype",
    "class": "class incidentclass category finalpriority priority calltypegroup calltype "
    "incidentgroup group",
    "site": "site siteid station stationid base stationname stationcode basestation homestation "
    "homebase",
}
_ELAPSED = {"response": "received", "attendance": "dispatched"}
_POSITIONS = ("lat", "lon", "x", "y", "location", "geometry", "date")
_TIME_WORDS = {"dt", "tm", "dttm", "time", "date", "datetime", "timestamp", "of", "utc", "local"}
_FOUR_DIGITS = re.compile(r"([01]\d|2[0-3])[0-5]\d")
_SAMPLE = 200
Content = Literal["date", "clock", "moment", ""]  # a moment has both a date and a time of day


def name_columns(table: Table) -> Table:
    """The table with a header, or with none, named for every column that a log may have."""
    known = [*STAGES, *_LABELS, *_POSITIONS]
    for column in table.source.columns:
        if column not in known:
            raise InputError(
                f"{table.file}: a log has no column '{column}'; {suggest(column, known)}"
            )
    free = _free_headers(table)
    labels = {compact(header): header for header in free}
    found = {column: _first(names, labels) for column, names in _LABELS.items()}
    contents = {header: _content(table, header) for header in free}
    found |= _time_columns(table, contents)
    if found["call"] in (found[stage] for stage in STAGES):
        found["call"] = ""
    table = table.with_columns(**found)
    if not table.has("received"):
        raise InputError(
            f"{table.file}: it is unclear which of {', '.join(table.headers[:20])} holds the time "
            'of the call; name it with columns = { received = "…" }'
        )
    return _with_date(table, contents)


def _free_headers(table: Table) -> list[str]:
    taken = {table.own_key(header) for header in table.source.columns.values()}
    return [header for header in table.headers if table.own_key(header) not in {*taken, None}]


def _first(names: str, headers: Mapping[str, str]) -> str:
    return next((headers[name] for name in names.split() if name in headers), "")


def _time_columns(table: Table, contents: dict[str, Content]) -> dict[str, str]:
    """A header for each stage. Dates alone serve only where there are no times of day."""
    timed = [h for h, held in contents.items() if held != "date" and (held or _says_time(h))]
    stems = {_stem(h): h for h in sorted(timed, key=lambda h: bool(contents[h]))}
    stems |= {compact(header): header for header in timed}
    found = {stage: _first(names, stems) for stage, names in STAGES.items()}
    if found["received"] or table.is_mapped("received"):
        return found
    others = [h for h in timed if contents[h] and h not in found.values()]
    dates = {_stem(h): h for h, held in contents.items() if held == "date"}
    found["received"] = stems.get("", "") or (others[0] if len(others) == 1 else "")
    if not found["received"] and not others and dates:
        found["received"] = next((h for h in contents if words(h)[:1] == ["hour"]), "")
    if not found["received"] and not others:
        if stage := next((s for s in ("dispatched", "en_route") if found[s]), None):
            assume(f"{table.file}: there is no time of the call, so '{found[stage]}' stands in")
            return found | {"received": found[stage], stage: ""}
        only = next(iter(dates.values())) if len(dates) == 1 else ""
        found["received"] = _first(STAGES["received"], dates) or dates.get("", only)
    return found


def _with_date(table: Table, contents: dict[str, Content]) -> Table:
    """Times of day take their date from a column of dates, or else from the time of the call."""
    held = {s: _content(table, table.source.columns[s]) for s in STAGES if table.has(s)}
    has_dates = "date" in contents.values() or table.has("date")
    if held["received"] == "" and has_dates:  # such as 820, which is a time only beside a date
        held["received"] = "clock"
    if "clock" not in held.values() or table.is_mapped("date"):
        return table
    if table.has("date"):
        return table.with_columns(date=table.header(str(table.key("date"))))
    if held["received"] == "moment":
        return table.with_columns(date=table.source.columns["received"])
    dates = {_stem(h): h for h, content in contents.items() if content == "date"}
    own = _first(f"{_stem(table.source.columns['received'])} {STAGES['received']}", dates)
    if len(dates) != 1 and not own:
        raise InputError(
            f"{table.file}: '{table.source.columns['received']}' holds times of day, and it is "
            "unclear which column holds their dates; name it with "
            f'columns = {{ date = "{next(iter(dates.values()), "…")}" }}'
        )
    return table.with_columns(date=own or next(iter(dates.values())))


def _stem(header: str) -> str:
    own = [word for word in words(header) if word not in _TIME_WORDS]
    return "".join(own[:-1] if own[-1:] == ["at"] else own)


def _says_time(header: str) -> bool:
    return bool(_TIME_WORDS & set(words(header)) - {"of"})


def _content(table: Table, header: str) -> Content:
    """What most of a column's cells hold, by a sample from its whole length."""
    cells = without_missing(table.cells[table.own_key(header)].to_numpy(dtype=object))
    cells = cells[cells != ""]
    cells = cells[:: len(cells) // _SAMPLE + 1]
    # Bare numbers may be ids or postcodes, unless the header says otherwise.
    stem = _stem(header)
    is_stage = any(stem in names.split() for names in STAGES.values())
    numeric = _says_time(header) or (is_stage and not stem.startswith(("call", "incident")))
    held = [content for cell in cells if (content := _cell_content(cell, numeric))]
    if len(held) <= len(cells) / 2:
        return ""
    return "clock" if "clock" in held else "moment" if "moment" in held else "date"


def _cell_content(cell: str, numeric: bool) -> Content:
    if cell.replace(".", "").replace(",", "").isdigit() and cell.count(".") < 2:
        if not numeric:
            return ""
        if count := parse_count(cell):
            return "moment" if count[0] % DAY else "date"
        return "clock" if _FOUR_DIGITS.fullmatch(cell) else "date" if len(cell) == 8 else ""
    day, clock = split_moment(cell)
    try:
        minutes = parse_clock(clock or "0:00")[0]
    except ValueError:
        return ""
    if not day or (day in NO_DAYS and minutes):
        return "clock"
    return "" if not is_date(day) else "moment" if minutes else "date"


def elapsed_column(table: Table) -> tuple[str, str, float] | None:
    """A header of times to arrival, such as `attendance_s`, their first stage and their unit."""
    for header in _free_headers(table):
        *name, unit = words(header) or [""]
        stem = "".join(word for word in name if word != "time")
        if stem in _ELAPSED and unit in UNITS["time"]:
            start = _ELAPSED[stem] if table.has(_ELAPSED[stem]) else "received"
            return header, start, UNITS["time"][unit]
    return None


def warn_of_unread_times(table: Table, clocks: pd.DataFrame) -> None:
    """Name each column of times that is taken for nothing, with the stage at which it may belong.

    `clocks` has each stage's times on the local clock.
    """
    unread = [h for h in _free_headers(table) if _content(table, h) in ("clock", "moment")]
    rows = np.arange(len(table))[:: len(table) // (5 * _SAMPLE) + 1]
    start = clocks["received"].to_numpy()[rows]

    def after_call(times: np.ndarray) -> float:
        minutes = pd.Series((times - start + DAY / 4) % DAY - DAY / 4).dropna()
        return float(minutes.median()) if len(minutes) else np.inf

    known = {stage: after_call(times.to_numpy()[rows]) for stage, times in clocks.items()}
    lags = {h: after_call(_times_of_day(table, h, rows)) for h in unread}
    for header in sorted(unread, key=lags.__getitem__):
        stage = _likely_stage(lags[header], known, is_last=lags[header] == max(lags.values()))
        option = f"--read log.columns.{stage}={shlex.quote(header)}"
        place = " in place of the one that is read as such" if stage in known else ""
        warn(
            f"{table.file}: '{header}' holds times, and is not used; if they are those of "
            f"{stage}{place}, give {option}, or else name another of {', '.join(STAGES)}"
        )
        known.setdefault(str(stage), lags[header])


def _times_of_day(table: Table, header: str, rows: np.ndarray) -> np.ndarray:
    def minutes(cell: str) -> float:
        try:
            return (parse_count(cell) or parse_clock(split_moment(cell)[1] or cell))[0]
        except ValueError:
            return np.nan

    return np.array([minutes(c) for c in table.cells[table.own_key(header)].to_numpy()[rows]])


def _likely_stage(lag: float, known: Mapping[object, float], is_last: bool) -> str:
    """A stage that is still free and fits into the order of the known ones, or else the nearest."""
    order = list(STAGES)
    after = max((order.index(str(s)) for s, own in known.items() if own <= lag), default=-1)
    free = []
    for stage in order[after + 1 :]:
        if stage in known:
            break
        free.append(stage)
    if not free:
        return str(min(known, key=lambda stage: abs(known[stage] - lag)))
    if "on_scene" in free and lag > 4:  # few units take longer than this to set off
        return "on_scene"
    return free[-1] if is_last and free[0] not in order[:4] else free[0]
