"""Which of a call log's headers holds what."""

from scenarios.drafts.guesses import words
from scenarios.errors import InputError, suggest
from scenarios.readers.columns import compact
from scenarios.readers.dates import parse_count
from scenarios.readers.table import Table

# The moments of a job in their order, and what logs call each, the surest name first.
STAGES = {
    "received": "received callreceived receivedcall calltaken created alarm call incident launch",
    "dispatched": "dispatched dispatch assigned assignment allocated alerted mobilised notified",
    "en_route": "enroute responding mobile departed responsedttm",
    "on_scene": "onscene atscene scene arrived arrival arrivedscene arrivedonscene firstonscene",
    "left_scene": "leftscene leavescene departscene departedscene transport tohospital",
    "at_hospital": "athospital hospital hospitalarrival arrivedhospital destination",
    "available": "available clear cleared inservice backinservice closed",
}
_LABELS = {
    "call": "callid callnumber callno incidentid incidentnumber incidentno eventid id call",
    "unit": "unitid unit vehicleid callsign resource vehicle",
    "unit_type": "unittype vehicletype resourcetype",
    "class": "class incidentclass category finalpriority priority calltypegroup calltype",
    "site": "site siteid station stationid base",
}
_POSITIONS = ("lat", "lon", "x", "y", "location", "geometry", "date")
_TIME_WORDS = {"dt", "tm", "dttm", "time", "date", "datetime", "timestamp", "of", "utc", "local"}


def name_columns(table: Table) -> Table:
    """The table with a header, or with none, named for every column that a log may have."""
    known = [*STAGES, *_LABELS, *_POSITIONS]
    for column in table.source.columns:
        if column not in known:
            raise InputError(
                f"{table.file}: a log has no column '{column}'; {suggest(column, known)}"
            )
    free = [header for header in table.headers if header not in table.source.columns.values()]
    labels = {compact(header): header for header in free}
    # Of `Call Date` and `Call Time`, the time comes last and stays.
    timed = [h for h in free if _is_timed(table, h)]
    stems = {_stem(h): h for h in sorted(timed, key=lambda h: "time" in h.lower())}
    stems |= {compact(header): header for header in timed}
    found = {
        column: next((headers[name] for name in names.split() if name in headers), "")
        for columns, headers in ((STAGES, stems), (_LABELS, labels))
        for column, names in columns.items()
    }
    found["received"] = found["received"] or stems.get("", "")
    table = table.with_columns(**found)
    if not table.has("received"):
        raise InputError(
            f"{table.file}: it is unclear which of {', '.join(table.headers[:20])} holds the time "
            'of the call; name it with columns = { received = "…" }'
        )
    return table


def _stem(header: str) -> str:
    own = [word for word in words(header) if word not in _TIME_WORDS]
    return "".join(own[:-1] if own[-1:] == ["at"] else own)


def _is_timed(table: Table, header: str) -> bool:
    """Whether a header says that it is a time, or its cells hold times of day."""
    key = table.own_key(header)
    if key is None:
        return False
    cells = table.cells[key].to_numpy()[:1000]
    named = bool(_TIME_WORDS & set(words(header)) - {"of"})
    counted = not _stem(header).startswith(("call", "incident"))  # those may hold ids
    return named or any(":" in cell or (counted and parse_count(cell)) for cell in cells)
