"""What a calibration reports: the log's rows, the fitted values and their test."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reports.text.calibration import amount
from rescuesim.studies.calibrate.errors import FORECASTS, clearly_wrong
from rescuesim.studies.calibrate.fit import Calibration
from rescuesim.studies.calibrate.log import FILTERED, NOT_ARRIVED, CallLog
from scenarios.notes import listing
from scenarios.places import Places
from scenarios.schema.calibration import NOT_FIT
from scenarios.units import HOUR

_TOLERANCE = 0.1
_NAMED = 5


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


def accounts(fit: Calibration, trial: Calibration) -> dict[str, Any]:
    """What became of the log's rows, how the `trial` split its days, and what was fitted."""
    log, period = fit.log, trial.period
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
            "fit": {"days": days[0], "calls": len(trial.own)},
            "test": {"days": days[1], "calls": len(trial.calls) - len(trial.own)},
            "refit": {"days": sum(days), "calls": len(fit.own)},
        },
        "plans": {"current": fit.plan.to_summary()},
        "cell_km": fit.cell_km,
        "travel": fit.fitted.main.travel_keys(fit.fitted.main.curve),
        "travel_cost_unit": fit.fitted.main.unit,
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
    } | fit.account()


def _worst_error(summary: dict[str, Any], measure: str = "dispatch_to_arrival") -> float:
    figures = summary["comparison"][measure].values()
    return max(1.0 if figure["error"] is None else abs(figure["error"]) for figure in figures)


def findings(summary: dict[str, Any], errors: pd.DataFrame | None, sites: Places) -> Iterator[str]:
    """The result in words, which end with the verdict."""
    log = summary["log"]
    yield (
        f"Fitted to {log['refit']['calls']:,} calls on {log['refit']['days']:,} days; "
        f"{log['rows'] - log['used_rows']:,} of {log['rows']:,} rows were left out."
    )
    if "comparison" not in summary:
        yield "The log has no arrival times, so response times are neither fitted nor tested."
    else:
        days = (
            f"the {log['test']['days']:,} days held back from a fit to the others"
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
    if errors is not None:
        yield from _findings_by_place(summary, errors, sites)
    yield summary["verdict"]["text"]


def _findings_by_place(
    summary: dict[str, Any], errors: pd.DataFrame, sites: Places
) -> Iterator[str]:
    own = summary["errors"][0]  # from dispatch, by area
    model, guess, history = (amount(own["measure"], own[name]) for name in FORECASTS)
    yield (
        f"By area, the simulated mean from dispatch is off by {model} on average. Guessing the "
        f"overall mean is off by {guess}"
        + (f", and each area's own history by {history}." if summary["held_back"] else ".")
    )
    wrong = clearly_wrong(errors[(errors["measure"] == own["measure"]) & (errors["by"] == "area")])
    if len(wrong):
        names, worst = dict(zip(sites.ids, sites.names, strict=True)), wrong[:_NAMED].itertuples()
        shown = [f"{names[row.group]} ({row.error:+.1f} min)" for row in worst]
        more = [f"{len(wrong) - _NAMED} more"] * (len(wrong) > _NAMED)
        yield f"It is over 10 % off, and not by chance, around {listing(shown + more)}."
    if first := summary.get("nearest_first"):
        yield (
            f"The nearest station came first in {100 * first['observed']:.0f} % of the calls, and "
            f"in {100 * first['simulated']:.0f} % when simulated."
        )


def cautions(summary: dict[str, Any]) -> Iterator[str]:
    """Reasons not to rely on the fit."""
    log = summary["log"]
    if summary["verdict"]["verdict"] == NOT_FIT:
        yield summary["verdict"]["text"]
    faulty = {why: n for why, n in log["left_out"].items() if why not in (FILTERED, NOT_ARRIVED)}
    if sum(faulty.values()) > _TOLERANCE * log["used_rows"]:
        yield (
            f"{sum(faulty.values()):,} rows were left out as faulty, most for one reason: "
            f"{next(iter(faulty))}; see left_out.csv, since the fit may be biased"
        )
    if log["missing_days"]:
        yield f"{log['missing_days']:,} days have no calls at all, and are taken as not logged"
    if "comparison" not in summary:
        return
    if (error := _worst_error(summary)) > _TOLERANCE:
        yield (
            f"the simulation is over {100 * _TOLERANCE:.0f} % from the observed response times; "
            "give today's plan, a road map or a longer log before you rely on it"
        )
    if _worst_error(summary, "call_to_arrival") > _TOLERANCE + error * (error > _TOLERANCE):
        yield (
            f"counted from the call, the simulation is over {100 * _TOLERANCE:.0f} % from the "
            "observed response times, so its share on time will be off; calls may come in bursts, "
            "or fewer vehicles may be on duty than the plan has"
        )
