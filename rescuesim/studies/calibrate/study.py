"""What scenario does this call log describe, and does it reproduce the log?"""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from reports.geography import geography
from reports.result import Result
from rescuesim.studies.calibrate.comparison import compare, observed_times, simulated_times
from rescuesim.studies.calibrate.demand import FitDays
from rescuesim.studies.calibrate.fit import Calibration, Choices
from rescuesim.studies.calibrate.log import FILTERED, NOT_ARRIVED, CallLog, read_log
from rescuesim.studies.common.inputs import kept_warnings, scenario_for, summary_head
from rescuesim.studies.common.study import study
from scenarios.cache import digest, file_digest
from scenarios.drafts.document import SCENARIO_FILE
from scenarios.drafts.guesses import FileLike, as_source
from scenarios.drafts.region import RegionFiles, region_files, without_inland_sites
from scenarios.errors import InputError, Problems, suggest, warn
from scenarios.plan import Plan, read_plan
from scenarios.readers.files import read_table
from scenarios.scenario import files_digest
from scenarios.units import HOUR, quantity
from scenarios.world import build_world
from sim.model import Model
from sim.replicate import Progress, silent, threaded, worker_count

_TOLERANCE = 0.1
_HEADLINE = {0.5: "median", 0.9: "p90"}


@study
def calibrate(
    log: FileLike,
    *,
    sites: FileLike,
    hospitals: FileLike | None = None,
    roads: FileLike | None = None,
    sea: bool = False,
    land: FileLike | None = None,
    plan: FileLike | None = None,
    crs: str | None = None,
    target: str | None = None,
    fit_days: FitDays = "odd",
    folder: str | Path | None = None,
    seed: int | None = None,
    replications: int | None = None,
    duration: str | None = None,
    workers: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Fit a scenario to every other day of a log, and test it on the remaining days.

    A file is a path, or its keys as in a scenario: `{"file": "log.csv", "keep": {…}}`. Saving the
    result writes `scenario.toml`; its paths are relative to `folder`, or without one absolute.
    """
    _check_options(target, fit_days)
    with kept_warnings() as cautions, tempfile.TemporaryDirectory() as scratch:
        progress("Reading the log", 0, 1)
        problems = Problems()
        with problems:
            files = region_files(sites, hospitals, roads, land, sea, crs)
        with problems:
            calls = read_log(as_source("log", log), crs)
        problems.raise_any()
        placed = replace(calls.shapes, geometry=calls.shapes.geometry[calls.usable])
        files = without_inland_sites(files, placed)
        vehicle, given = _fleet(calls, files, plan)
        target = target or ("30 min" if files.sea else "10 min")
        progress("Reading the log", 1, 1)

        progress("Fitting", 0, 1)
        choices = Choices(vehicle, target, fit_days, 1 if seed is None else seed, given)
        fit = Calibration(calls, files, choices, Path(scratch))
        loaded = scenario_for(fit.world.scenario, seed, replications, duration)
        world, summary = build_world(loaded, fit.world), summary_head("calibrate", loaded)
        progress("Fitting", 1, 1)

        tables = fit.tables | {"left_out": _left_out(calls), "hourly": _hourly(fit)}
        summary |= _accounts(fit) | {"plans": {"current": {"rows": _rows(fit.plan)}}}
        if "travel" in tables:
            tables["quantiles"] = _test(fit, Model(world), summary, worker_count(workers), progress)
        text = fit.fitted.document(None if folder is None else Path(folder)).text()
        inputs = files_digest(loaded.settings, Path()), file_digest(Path(calls.table.file))
        run = loaded.settings.run
        summary["inputs_hash"] = digest(fit.fitted.classes, fit.fitted.curve, run, inputs)
        documents = geography(world) | {SCENARIO_FILE: text}
        summary["findings"] += _findings(summary)
        for caution in _cautions(summary):
            warn(caution)
    return Result(summary | {"warnings": cautions}, tables, documents)


def _check_options(target: str | None, fit_days: str) -> None:
    if fit_days not in get_args(FitDays):
        raise InputError(f"option fit_days: {suggest(fit_days, get_args(FitDays))}")
    try:
        quantity(target or 0, "time")
    except ValueError as error:
        raise InputError(f"option target: {error}") from None


def _fleet(log: CallLog, files: RegionFiles, plan: FileLike | None) -> tuple[str, Plan | None]:
    """The one vehicle type that is fitted, and its plan if there is one."""
    types = log.rows["unit_type"][log.usable].replace("", np.nan).value_counts().index.tolist()
    if len(types) > 1:
        warn(
            f"{log.table.file}: units of the types {', '.join(types[:8])} are fitted as one fleet; "
            f"to fit one, keep only the rows with a {log.table.source.columns['unit_type']} of it"
        )
    hosted = {name for names in files.sites.words("vehicles") for name in names}
    source = None if plan is None else as_source("plan", plan)
    named = hosted | (set(read_table(source, Path()).text("vehicle")) if source else set())
    if len(named) > 1:
        raise InputError(
            f"one vehicle type is fitted at a time, but the sites or the plan name "
            f"{', '.join(sorted(named))}; keep the rows of one"
        )
    vehicle = "vessel" if files.sea else "ambulance"
    if named or len(types) == 1:
        vehicle = named.pop() if named else re.sub(r"\W+", "_", types[0].lower())
    ids = np.array(files.site_ids)
    return vehicle, read_plan(source, Path(), ids, [vehicle]) if source else None


def _rows(plan: Plan) -> list[dict[str, Any]]:
    return [row._asdict() for row in plan.rows]


def _left_out(log: CallLog) -> pd.DataFrame:
    return log.rows.loc[~log.usable, ["row", "reason", "detail"]].reset_index(drop=True)


def _hourly(fit: Calibration) -> pd.DataFrame:
    """Calls an hour through the day: as fitted, and as observed on both sets of days."""
    flat = np.ones(24)
    fitted = sum(rate / 24 * own.get("by_hour", flat) for rate, own in fit.rates.values())
    table = pd.DataFrame({"hour": range(24), "fitted": fitted})
    for name, side in (("observed_fit", True), ("observed_test", False)):
        hours = fit.period.hours[fit.period.fitted == side] % 24
        calls = (fit.calls["clock"][fit.calls["fitted"] == side] // HOUR % 24).astype(int)
        seen, days = (pd.Series(np.bincount(at, minlength=24)) for at in (calls, hours))
        table[name] = seen / days
    return table


def _accounts(fit: Calibration) -> dict[str, Any]:
    """What became of the log's rows, and what was fitted."""
    log, period = fit.log, fit.period
    columns = {name: header for name, header in log.table.source.columns.items() if header}
    days = [len(np.unique(period.hours[period.fitted == side] // 24)) for side in (True, False)]
    return {
        "log": {
            "file": Path(log.table.file).name,
            "columns": columns,
            "rows": len(log.rows),
            "used_rows": int(log.usable.sum()),
            "left_out": log.rows["reason"][~log.usable].value_counts().to_dict(),
            "calls_only_in_rates": fit.unlisted,
            "missing_days": period.missing_days,
            "fit": {"days": days[0], "calls": len(fit.own)},
            "test": {"days": days[1], "calls": len(fit.calls) - len(fit.own)},
        },
        "cell_km": fit.cell_km,
        "travel": fit.fitted.travel_keys(fit.fitted.curve),
        "travel_cost_unit": "min" if fit.files.roads else "km",
        "classes": {
            name: {
                "calls_a_day": float(fit.rates[name][0]),
                "patterns": list(fit.rates[name][1]),
                "mean_dispatch_delay_min": float(own.dispatch_delay.expected),
                "mean_on_scene_min": float(own.on_scene.expected),
                "transport": own.transport,
            }
            for name, own in fit.world.settings.incidents.items()
        },
    }


def _test(
    fit: Calibration, model: Model, summary: dict[str, Any], workers: int, progress: Progress
) -> pd.DataFrame:
    """Compare fresh random calls with the days held back, or else with the fitted ones."""
    run, runs = model.world.settings.run, []

    def one(replication: int) -> dict[str, np.ndarray]:
        return simulated_times(model, fit.plan, run.seed, replication, "report")

    for times in threaded(one, range(run.replications), workers):
        runs.append(times)
        progress("Simulating (compiled engine)", len(runs), run.replications)
    held_back = fit.calls[~fit.calls["fitted"]].dropna(subset=["first_dispatch", "on_scene"])
    table = compare(observed_times(held_back if len(held_back) else fit.own), runs)
    summary |= {
        "engine": "compiled",
        "replications": run.replications,
        "duration_min": run.duration,
    }
    summary |= {"held_back": bool(len(held_back)), "comparison": {}}
    for row in table.astype(object).where(table.notna(), None).to_dict("records"):
        if row["level"] in _HEADLINE:
            sides = {
                side: {k[1:] or "mean": row[f"{side}_min{k}"] for k in ("", "_low", "_high")}
                for side in ("observed", "simulated")
            }
            figures = summary["comparison"].setdefault(row["measure"], {})
            figures[_HEADLINE[row["level"]]] = sides | {"error": row["error"]}
    return table


def _worst_error(summary: dict[str, Any], measure: str = "dispatch_to_arrival") -> float:
    figures = summary["comparison"][measure].values()
    return max(1.0 if figure["error"] is None else abs(figure["error"]) for figure in figures)


def _findings(summary: dict[str, Any]) -> Iterator[str]:
    log = summary["log"]
    yield (
        f"Fitted to {log['fit']['calls']:,} calls on {log['fit']['days']:,} days; "
        f"{log['rows'] - log['used_rows']:,} of {log['rows']:,} rows were left out."
    )
    if "comparison" not in summary:
        yield "The log has no arrival times, so response times are neither fitted nor tested."
    else:
        days = (
            f"the {log['test']['days']:,} days held back"
            if summary["held_back"]
            else "the same days, which is no test"
        )
        from_call = _worst_error(summary, "call_to_arrival")
        yield (
            "From dispatch to first arrival, the simulated median and 90th percentile are within "
            f"{100 * _worst_error(summary):.1f} % of those observed on {days}. "
            f"From the call, they are within {100 * from_call:.1f} %."
        )
    if not any("by_weekday" in own["patterns"] for own in summary["classes"].values()):
        yield "No pattern by weekday is fitted: that takes two fitted days of each weekday."


def _cautions(summary: dict[str, Any]) -> Iterator[str]:
    log = summary["log"]
    faulty = {why: n for why, n in log["left_out"].items() if why not in (FILTERED, NOT_ARRIVED)}
    if sum(faulty.values()) > _TOLERANCE * log["used_rows"]:
        yield (
            f"{sum(faulty.values()):,} rows were left out as faulty, most for one reason: "
            f"{next(iter(faulty))}; see left_out.csv, since the fit may be biased"
        )
    if log["missing_days"]:
        yield f"{log['missing_days']:,} days have no calls at all, and are taken as not logged"
    if "comparison" in summary and _worst_error(summary) > _TOLERANCE:
        yield (
            f"the simulation is over {100 * _TOLERANCE:.0f} % from the observed response times; "
            "give today's plan, a road map or a longer log before you rely on it"
        )
    elif "comparison" in summary and _worst_error(summary, "call_to_arrival") > _TOLERANCE:
        yield (
            f"counted from the call, the simulation is over {100 * _TOLERANCE:.0f} % from the "
            "observed response times, so its share on time will be off; calls may come in bursts, "
            "or fewer vehicles may be on duty than the plan has"
        )
