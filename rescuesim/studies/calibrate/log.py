"""Reads a call log, and accounts for every row that cannot be used."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate.log_columns import STAGES, name_columns
from scenarios.drafts.guesses import located_table
from scenarios.errors import InputError, warn
from scenarios.readers.files import selected_rows
from scenarios.readers.labels import warn_of_doubles
from scenarios.readers.shapes import Shapes, find_shapes
from scenarios.readers.table import Table
from scenarios.readers.times import Moments, read_moments
from scenarios.schema.base import Source
from scenarios.units import DAY, HOUR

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
STRAY_DATE = "dated far from all other rows"
# Calls that are left out for these reasons were served all the same, so they count in the rates.
STILL_WORK = (BAD_TIME, NO_TIME, OUT_OF_ORDER, TOO_LONG, BAD_POSITION, STRAY_DATE)
_MAIN = ["received", "dispatched", "on_scene", "available"]
_WITHOUT = {
    "call": "a call for each row",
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

    def has(self, column: str) -> bool:
        """Whether the log records this."""
        return self.table.has(column)

    @property
    def usable(self) -> np.ndarray:
        """Which rows are not left out."""
        return (self.rows["reason"] == "").to_numpy()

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
    moments = dict(zip(stages, read_moments(table, stages), strict=True))
    labels = {name: table.text(name, "") for name in ("call", "unit", "site", "class")}
    labels["unit_type"] = table.groups("unit_type")
    classes = {name.casefold(): name for name in labels["class"]}  # their letter case is ignored
    warn_of_doubles(f"{table.label}: class", classes.values())
    for column, meaning in _WITHOUT.items():
        if not table.has(column) and column not in source.columns:
            table.assume(column, meaning)
    rows = pd.DataFrame(labels, dtype=object).assign(row=table.cells.index, reason="", detail="")
    rows["call"] = rows["call"].where(rows["call"] != "", "row " + rows["row"].astype(str))
    rows = rows.assign(clock=moments["received"].local, **_instants(moments))
    # Some services use their call numbers afresh each day or year.
    ordered = rows.sort_values(["call", "received"])
    rows["call"] = (~ordered["call"].duplicated() | (ordered["received"].diff() > DAY / 2)).cumsum()

    log = CallLog(table, shapes, rows)
    log.leave_out(~wanted, FILTERED)
    log.leave_out(table.cells.duplicated(), REPEATED)
    log.leave_out_faults(
        {i: why for m in moments.values() for i, why in m.faults.items()}, BAD_TIME
    )
    log.leave_out(rows["received"].isna(), NO_TIME)
    _check_order(log)
    log.leave_out_faults(misplaced, BAD_POSITION)
    log.leave_out(_stray_dates(rows["clock"].where(log.usable)), STRAY_DATE)
    return log


def _instants(moments: dict[str, Moments]) -> dict[str, np.ndarray]:
    """Each stage's time. Midnight and the clocks' repeated hour are settled by the one before."""
    latest = moments["received"].instant
    times = dict.fromkeys(STAGES, np.full(len(latest), np.nan))
    for stage, own in moments.items():
        time = own.instant + np.where(~own.dated & (own.instant < latest - 12 * HOUR), DAY, 0)
        times[stage] = time + np.where(time < latest, own.repeat, 0)
        latest = np.fmax(latest, times[stage])
    return times


def _check_order(log: CallLog) -> None:
    rows = log.rows
    if log.has("on_scene"):
        log.leave_out(rows["on_scene"].isna(), NOT_ARRIVED)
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


def _stray_dates(clock: pd.Series) -> pd.Series:
    """A mistyped year would stretch the log, and so thin out its rates."""
    first, last = clock.quantile([0.02, 0.98])
    slack = max(0.5 * (last - first), 30 * DAY)
    return (clock < first - slack) | (clock > last + slack)


def calls_of(log: CallLog) -> pd.DataFrame:
    """One row for each call: that of its first unit on scene, with what the others add."""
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
    return calls.sort_values("received", kind="stable")
