"""What scenario does this call log describe, and does it reproduce the log?"""

import tempfile
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from reports.geography import geography
from reports.result import Result
from rescuesim.studies.calibrate.demand import FitDays
from rescuesim.studies.calibrate.fit import Calibration, Choices
from rescuesim.studies.calibrate.inputs import check_options, fleet_of, read_inputs
from rescuesim.studies.calibrate.log import FILTERED
from rescuesim.studies.calibrate.summary import (
    accounts,
    add_test,
    cautions,
    findings,
    hourly,
    left_out,
)
from rescuesim.studies.common.inputs import scenario_for, summary_head, warn
from rescuesim.studies.common.study import study
from scenarios import notes
from scenarios.cache import digest
from scenarios.drafts.document import SCENARIO_FILE
from scenarios.sources import TableLike, files_digest
from scenarios.world import World, build_world
from sim.model import Model
from sim.replicate import Progress, silent, worker_count


@study
def calibrate(
    log: TableLike,
    *,
    sites: TableLike,
    hospitals: TableLike | None = None,
    roads: TableLike | nx.Graph | None = None,
    sea: bool = False,
    land: TableLike | None = None,
    plan: TableLike | None = None,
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

    A file is a path, a table, or keys as in a scenario: `{"file": "log.csv", "keep": {…}}`.
    Saving the result writes `scenario.toml`, with paths relative to `folder`, or else absolute.
    """
    check_options(target, fit_days)
    progress("Reading the log", 0, 1)
    region = {"sites": sites, "hospitals": hospitals, "roads": roads, "land": land, "sea": sea}
    calls, files = read_inputs(log, region, crs)
    vehicle, given = fleet_of(calls, files, plan)
    target = target or ("30 min" if files.sea else "10 min")
    choices = Choices(vehicle, target, fit_days, 1 if seed is None else seed, given)
    progress("Reading the log", 1, 1)
    with tempfile.TemporaryDirectory() as scratch:
        progress("Fitting", 0, 1)
        fit = Calibration(calls, files, choices, Path(scratch))
        world = build_world(
            scenario_for(fit.world.scenario, seed, replications, duration), fit.world
        )
        progress("Fitting", 1, 1)
        summary, tables = _describe(fit, world)
        if "travel" in tables:
            tables["quantiles"] = add_test(
                fit, Model(world), summary, worker_count(workers), progress
            )
        documents = geography(world) | _scenario_files(fit, folder)
    summary["findings"] += findings(summary)
    warn(summary, cautions(summary))
    return Result(summary, tables, documents)


def _describe(fit: Calibration, world: World) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The summary and the tables of a fit, before it is tested."""
    summary, log = summary_head("calibrate", world.scenario) | accounts(fit), fit.log
    inputs = files_digest(world.settings, Path()), files_digest(log.table.source, Path())
    summary["inputs_hash"] = digest(
        fit.fitted.classes, fit.fitted.curve, world.settings.run, inputs
    )
    notes.current().folders.update((fit.scratch, Path(log.table.file).parent))
    if count := int((~log.usable & (log.rows["reason"] != FILTERED)).sum()):
        notes.not_used(
            f"{log.table.file}: {count:,} rows, which left_out.csv lists with the reasons"
        )
    return summary, fit.tables | {"left_out": left_out(log), "hourly": hourly(fit)}


def _scenario_files(fit: Calibration, folder: str | Path | None) -> dict[str, str]:
    """The fitted scenario, and a file for each table in it that was given without one."""
    document = fit.fitted.document(None if folder is None else Path(folder))
    tables = {name: content.decode() for name, content in document.held_files().items()}
    return {SCENARIO_FILE: document.text()} | tables
