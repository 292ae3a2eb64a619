"""What a calibration reports: the log's rows, the fitted values and their test."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate.comparison import compare, observed_times, simulated_times
from rescuesim.studies.calibrate.fit import Calibration
from rescuesim.studies.calibrate.log import FILTERED, NOT_ARRIVED, CallLog
from scenarios.units import HOUR
from sim.model import Model
from sim.replicate import Progress, threaded

_TOLERANCE = 0.1
_HEADLINE = {0.5: "median", 0.9: "p90"}


def left_out(log: CallLog) -> pd.DataFrame:
    """The rows that are not used, and why."""
    return log.rows.loc[~log.usable, ["row", "reason", "detail"]].reset_index(drop=True)


def hourly(fit: Calibration) -> pd.DataFrame:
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


def accounts(fit: Calibration) -> dict[str, Any]:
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
        "plans": {"current": fit.plan.to_summary()},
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


def add_test(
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


def findings(summary: dict[str, Any]) -> Iterator[str]:
    """The result in words."""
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


def cautions(summary: dict[str, Any]) -> Iterator[str]:
    """Reasons not to rely on the fit."""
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
