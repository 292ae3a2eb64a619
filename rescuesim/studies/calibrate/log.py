"""Reads a call log, and accounts for every row that cannot be used."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from rescuesim.studies.calibrate.log_calls import number_calls
from rescuesim.studies.calibrate.log_columns import (
    STAGES,
    elapsed_column,
    name_columns,
    warn_of_unread_times,
)
from rescuesim.studies.calibrate.log_times import (
    has_time_of_day,
    instants,
    is_stray,
    read_stages,
    time_step,
)
from scenarios.drafts.guesses import located_table
from scenarios.errors import InputError, warn
from scenarios.readers.files import selected_rows
from scenarios.readers.labels import warn_of_doubles, without_missing
from scenarios.readers.shapes import Shapes, find_shapes
from scenarios.readers.table import Table, parse_numbers
from scenarios.readers.times import read_moments
from scenarios.schema.base import Source
from scenarios.units import DAY

FILTERED = "not selected by keep or drop"
REPEATED = "repeats an earlier row"
BAD_TIME = "a time cannot be read"
NO_TIME = "the call has no time"
NOT_ARRIVED = "the unit never arrived"
OUT_OF_ORDER = "its times are out of order"
TOO_LONG = "the job lasts over a day"
BAD_POSITION = "no usable position"
OUTSIDE = "far from every site"
OFF_NETWORK = "off the network"
OTHER_TYPE = "its vehicle type is not in the sites or the plan"
STRAY_DATE = "dated far from all other rows"
# Calls that are left out for these reasons were served all the same, so they count in the rates.
STILL_WORK = (BAD_TIME, NO_TIME, OUT_OF_ORDER, TOO_LONG, BAD_POSITION, STRAY_DATE)
_MAIN = ["received", "dispatched", "on_scene", "available"]
_PROMPT = 0.5  # minutes; an arrival as soon as this is believed only beside a site
_SPRINT = 1.25  # km that a vehicle could cover in its first minute
_WITHOUT = {
    "call": "a call for each time and place",
    "unit": "unknown",
    "unit_type": "one type",
    "class": "one class",
    "site": "the site that fits the trips",
    **dict.fromkeys(STAGES, "not recorded"),
}


@dataclass(eq=False)
class CallLog:
    """Each row of `rows` has the log's labels, its times in minutes, and why it is left out."""

    table: Table
    shapes: Shapes
    rows: pd.DataFrame
    step: float = 0.0  # the minutes to which its arrivals are rounded; 0 if they have seconds
    elapsed: str = ""  # the header of the times to arrival, if it has these in place of arrivals

    def has(self, column: str) -> bool:
        """Whether the log records this."""
        return self.table.has(column) or (column == "on_scene" and bool(self.elapsed))

    @property
    def usable(self) -> np.ndarray:
        """Which rows are not left out."""
        return (self.rows["reason"] == "").to_numpy()

    @property
    def counted(self) -> np.ndarray:
        """Which rows count in the rates, whether or not they are usable."""
        return self.rows["reason"].isin(["", *STILL_WORK]).to_numpy()

    def leave_out(self, bad: np.ndarray | pd.Series, reason: str) -> None:
        """Mark rows. The first reason stands. Raises if no row is left."""
        self.rows.loc[np.asarray(bad) & self.usable, "reason"] = reason
        if not self.usable.any():
            counts = self.rows["reason"].value_counts().items()
            why = ", ".join(f"{count:,}: {text}" for text, count in counts)
            detail = next(
                filter(None, self.rows["detail"]), "check what its columns were taken for"
            )
            raise InputError(f"{self.table.file}: no row can be used ({why}); {detail}")

    def leave_out_faults(self, faults: dict[int, str], reason: str) -> None:
        """Mark rows, each with what is wrong in it."""
        bad = np.isin(np.arange(len(self.rows)), list(faults)) & self.usable
        self.rows.loc[bad, "detail"] = [faults[i] for i in np.flatnonzero(bad).tolist()]
        self.leave_out(bad, reason)


def read_log(source: Source, crs: str | None) -> CallLog:
    """A log with one row for each call, or for each unit that was sent."""
    whole = located_table(source.model_copy(update={"keep": {}, "drop": {}}), crs)
    filters = {"keep": source.keep, "drop": source.drop}
    table = replace(whole, source=whole.source.model_copy(update=filters))
    wanted, table = selected_rows(table), name_columns(table)
    shapes, misplaced = find_shapes(table, crs)
    assert shapes is not None
    stages = [stage for stage in STAGES if table.has(stage)]
    moments = read_stages(table, stages)
    clocks = pd.DataFrame({stage: own.local for stage, own in moments.items()})
    warn_of_unread_times(table, clocks)
    rows = _labels(table, source).assign(**dict.fromkeys(STAGES, np.nan) | instants(moments))
    rows["clock"], rows["timed"] = clocks["received"], has_time_of_day(moments["received"].local)
    is_date = clocks["received"].notna() & ~rows["timed"]
    may_recur = is_date & (rows["call"] == "")  # two calls may well share a day and an address
    rows["call"] = number_calls(rows, shapes, time_step(rows["clock"][rows["timed"]].to_numpy()))

    arrivals = clocks.get("on_scene", clocks["received"])[rows["timed"]]
    log = CallLog(table, shapes, rows, time_step(arrivals.to_numpy()))
    if not table.has("on_scene"):
        _add_arrivals(log)
    log.leave_out(~wanted, FILTERED)
    log.leave_out(table.cells.duplicated().to_numpy() & ~may_recur, REPEATED)
    faults = {i: why for own in moments.values() for i, why in own.faults.items()}
    log.leave_out_faults(faults, BAD_TIME)
    log.leave_out(rows["received"].isna(), NO_TIME)
    _find_stand_downs(log)
    rows.loc[is_date, list(STAGES)[1:]] = np.nan  # nothing can be timed from a date
    _check_order(log)
    _borrow_clock(log, clocks)
    if count := int((is_date & rows["timed"] & log.usable).sum()):
        warn(
            f"{table.file}: {count:,} rows give the call only a date, so their later times tell "
            "its hour and nothing else; if all do, name another column with "
            "--read log.columns.received=HEADER"
        )
    log.leave_out_faults(misplaced | _at_origin(shapes), BAD_POSITION)
    stray = is_stray(rows["clock"], log.counted)
    log.leave_out(stray, STRAY_DATE)
    rows.loc[stray, ["clock", "timed"]] = np.nan, False
    return log


def _labels(table: Table, source: Source) -> pd.DataFrame:
    labels = {name: table.text(name, "") for name in ("call", "unit", "site", "class")}
    labels["unit_type"] = table.groups("unit_type")
    for name in ("call", "unit"):
        labels[name] = without_missing(labels[name])
    classes = {name.casefold(): name for name in labels["class"]}  # their letter case is ignored
    warn_of_doubles(f"{table.label}: class", classes.values())
    for column, meaning in _WITHOUT.items():
        if not table.has(column) and column not in source.columns:
            table.assume(column, meaning)
    rows = pd.DataFrame(labels, dtype=object)
    return rows.assign(row=table.cells.index, reason="", detail="", instant=False)


def _add_arrivals(log: CallLog) -> None:
    """Without times of arrival, use a column that says how long each took."""
    if not (found := elapsed_column(log.table)):
        return
    (log.elapsed, start, unit), table = found, log.table
    minutes = unit * parse_numbers(table.text(log.elapsed, ""), table.marks)
    log.rows["on_scene"], log.step = log.rows[start] + minutes, time_step(minutes)
    table.assume("on_scene", f"{start} plus '{log.elapsed}'")


def _at_origin(shapes: Shapes) -> dict[int, str]:
    """Rows at 0, 0, which stands for an unknown position anywhere but on a flat plane."""
    at = np.flatnonzero((shapely.bounds(shapes.geometry) == 0).all(axis=1)).tolist()
    return {} if shapes.crs in ("km", "m") else dict.fromkeys(at, "its position is 0, 0")


def _borrow_clock(log: CallLog, clocks: pd.DataFrame) -> None:
    """A call without a time of day gets its hour from a later stage, or else just its date."""
    rows = log.rows
    for stage in clocks.columns[1:]:
        lacking = ~rows["timed"] & has_time_of_day(clocks[stage].to_numpy())
        rows.loc[lacking, "clock"], rows.loc[lacking, "timed"] = clocks[stage], True
    if log.has("date") and rows["clock"].isna().any():
        with suppress(InputError):
            days = read_moments(log.table, ["date"])[0].local
            rows["clock"] = rows["clock"].fillna(pd.Series(days))


def _find_stand_downs(log: CallLog) -> None:
    """Where units were sent and none arrived, their rows stand for the call."""
    rows = log.rows
    # A unit that left the scene with a patient did arrive, though nobody noted when.
    absent = log.has("on_scene") & rows[["on_scene", "left_scene", "at_hospital"]].isna().all(
        axis=1
    )
    absent &= rows["reason"] != BAD_TIME
    sent = rows[["dispatched", "en_route", "available"]].notna().any(axis=1)
    if not log.has("dispatched"):
        sent |= rows["unit"] != ""
    attended = rows["call"].isin(rows["call"][~absent & log.counted])
    rows["stood_down"] = absent & sent & ~attended
    log.leave_out(absent & ~rows["stood_down"], NOT_ARRIVED)


def find_instant_arrivals(log: CallLog, km: np.ndarray) -> None:
    """Mark the units that arrive too soon to have come the `km` from the nearest site."""
    rows = log.rows
    trip = rows["on_scene"] - rows[["received", "dispatched", "en_route"]].max(axis=1)
    unlikely = (trip <= _PROMPT) & (km > (trip + log.step) * _SPRINT)
    rows["instant"] = log.usable & (unlikely | (trip + log.step == 0))


def _check_order(log: CallLog) -> None:
    rows = log.rows
    main = rows[_MAIN]
    log.leave_out((main < main.cummax(axis=1)).any(axis=1), OUT_OF_ORDER)
    log.leave_out(main.max(axis=1) - rows["received"] > DAY, TOO_LONG)
    # A wrong press of a button in between costs only that one time.
    for stage, first, last in (
        ("en_route", "dispatched", "on_scene"),
        ("left_scene", "on_scene", "available"),
        ("at_hospital", "left_scene", "available"),
    ):
        wrong = (rows[stage] < rows[first].fillna(rows["received"])) | (rows[stage] > rows[last])
        if count := (wrong & log.usable).sum():
            warn(f"{log.table.file}: {count:,} {stage} times are out of order, and are not used")
        rows.loc[wrong, stage] = np.nan


def calls_of(log: CallLog) -> pd.DataFrame:
    """One row for each call: that of its first unit on scene, with what the others add.

    `on_scene` is NaN where no unit arrived, or where the time of its arrival cannot be believed.
    """
    rows = log.rows[log.usable].sort_values(["on_scene", "received"], kind="stable")
    rows["carried"] = rows["left_scene"].notna() | rows["at_hospital"].notna()
    by_call = rows.groupby("call")
    calls = rows.drop_duplicates("call").set_index("call")
    calls = calls.assign(
        received=by_call["received"].min(),
        clock=by_call["clock"].min(),
        first_dispatch=by_call["dispatched"].min(),
        units=by_call.size(),
        carried=by_call["carried"].any(),
    )
    if not log.has("dispatched"):
        calls["dispatched"] = calls["first_dispatch"] = calls["received"]
    # The job's length is that of the unit that carried the patient, if one did.
    job = rows.sort_values("carried", ascending=False, kind="stable").drop_duplicates("call")
    job = job.set_index("call")
    calls["busy"] = job["available"] - job["on_scene"]
    calls["at_scene"] = (job["left_scene"] - job["on_scene"]).where(job["carried"], calls["busy"])
    calls["handover"] = job["available"] - job["at_hospital"]
    calls.loc[calls["instant"], ["on_scene", "en_route"]] = np.nan
    return calls.sort_values("received", kind="stable")
