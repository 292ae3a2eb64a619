"""Tests a fit against the days that it was not given."""

from typing import Any

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate.comparison import compare, observed_times, simulated_times
from rescuesim.studies.calibrate.errors import error_table, mean_errors, tested
from rescuesim.studies.calibrate.fit import Calibration
from rescuesim.studies.calibrate.replay import NEAREST_FIRST, replay
from rescuesim.studies.calibrate.verdict import Runs, judge
from sim.model import Model
from sim.replicate import Progress, threaded

_HEADLINE = {0.5: "median", 0.9: "p90"}


def run_trial(
    fit: Calibration, model: Model, workers: int, progress: Progress
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The test's part of the summary, and its tables. With no days held back, it uses them all."""
    run = model.world.settings.run
    held_back = fit.calls[~fit.calls["fitted"]].dropna(subset=["first_dispatch", "on_scene"])
    observed = observed_times(held_back if len(held_back) else fit.own)
    fresh = _fresh_runs(fit, model, workers, progress)
    quantiles = compare(observed, fresh)
    replayed = replay(fit, run.seed, workers, progress)
    errors = error_table(replayed)
    summary: dict[str, Any] = {
        "engine": "compiled",
        "replications": run.replications,
        "duration_min": run.duration,
        "held_back": bool(len(held_back)),
        "comparison": _headline(quantiles),
        "errors": mean_errors(errors),
    }
    if len(calls := tested(replayed, NEAREST_FIRST)):
        summary[NEAREST_FIRST] = calls[["observed", "simulated"]].mean().to_dict()
    summary["verdict"] = judge(replayed, fresh, fit.log.step)
    return summary, {"quantiles": quantiles, "errors": errors, "areas": replayed.areas}


def _fresh_runs(fit: Calibration, model: Model, workers: int, progress: Progress) -> Runs:
    """Response times to random calls, which test the rates and the demand map as well."""
    run, runs = model.world.settings.run, []

    def one(replication: int) -> dict[str, np.ndarray]:
        return simulated_times(model, fit.plan, run.seed, replication, "report", fit.unmeasured)

    for times in threaded(one, range(run.replications), workers):
        runs.append(times)
        progress("Simulating (compiled engine)", len(runs), run.replications)
    return runs


def _headline(quantiles: pd.DataFrame) -> dict[str, dict[str, Any]]:
    figures: dict[str, dict[str, Any]] = {}
    for row in quantiles.astype(object).where(quantiles.notna(), None).to_dict("records"):
        if name := _HEADLINE.get(row["level"]):
            sides = {
                side: {k[1:] or "mean": row[f"{side}_min{k}"] for k in ("", "_low", "_high")}
                for side in ("observed", "simulated")
            }
            figures.setdefault(row["measure"], {})[name] = sides | {"error": row["error"]}
    return figures
