"""What scenario does this call log describe, and does it reproduce the log?"""

import tempfile
import tomllib
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from reports.geography import geography
from reports.result import Result
from reports.storage.csv_files import write_csv
from rescuesim.studies.calibrate.demand import FitDays
from rescuesim.studies.calibrate.fit import Calibration, Choices
from rescuesim.studies.calibrate.inputs import check_options, fleet_of, read_inputs
from rescuesim.studies.calibrate.log import FILTERED
from rescuesim.studies.calibrate.summary import (
    accounts,
    cautions,
    findings,
    hourly,
    left_out,
)
from rescuesim.studies.calibrate.trial import run_trial
from rescuesim.studies.calibrate.turnouts import FITTED_SITES
from rescuesim.studies.calibrate.verdict import verdict_of
from rescuesim.studies.common.file_keys import Pairs
from rescuesim.studies.common.inputs import scenario_for, summary_head, warn
from rescuesim.studies.common.study import study
from scenarios import notes
from scenarios.cache import digest
from scenarios.drafts.document import SCENARIO_FILE
from scenarios.errors import InputError, InputWarning
from scenarios.schema.calibration import TOO_FEW, UNTESTED
from scenarios.sources import TableLike, files_digest
from scenarios.standing import fingerprints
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
    vehicle: Pairs | None = None,
    target: str | None = None,
    fit_days: FitDays = "odd",
    folder: str | Path | None = None,
    seed: int | None = None,
    replications: int | None = None,
    duration: str | None = None,
    workers: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Fit a scenario to a log, and judge it by how a fit to some of the days forecasts the rest.

    A file is a path, a table, or keys as in a scenario: `{"file": "log.csv", "keep": {…}}`.
    Saving the result writes `scenario.toml`, with paths relative to `folder`, or else absolute.
    """
    check_options(target, fit_days)
    progress("Reading the log", 0, 1)
    region = {"sites": sites, "hospitals": hospitals, "roads": roads, "land": land, "sea": sea}
    calls, files = read_inputs(log, region, crs, plan, vehicle)
    commonest, given = fleet_of(calls, files, plan)
    target = target or files.target
    choices = Choices(commonest, target, fit_days, 1 if seed is None else seed, given)
    progress("Reading the log", 1, 1)
    with tempfile.TemporaryDirectory() as scratch:
        progress("Fitting", 0, 2)
        fit = Calibration(calls, files, replace(choices, fit_days="all"), Path(scratch))
        progress("Fitting", 1, 2)
        trial = _trial_fit(fit, choices) if fit_days != "all" else fit
        progress("Fitting", 2, 2)
        world, trial_world = (
            build_world(scenario_for(own.world.scenario, seed, replications, duration), own.world)
            for own in (fit, trial or fit)
        )
        summary, tables = _describe(fit, trial or fit, world, fit_days)
        summary["verdict"] = verdict_of(UNTESTED, "the log has no arrival times")
        if "travel" in tables:
            test = run_trial(trial or fit, Model(trial_world), worker_count(workers), progress)
            summary, tables = summary | test[0], tables | test[1]
            if not trial and summary["verdict"]["verdict"] == UNTESTED:
                summary["verdict"] = verdict_of(TOO_FEW, "the log is too short to hold days back")
        documents = geography(world) | _scenario_files(fit, folder, summary)
    notes.current().forget(FITTED_SITES)  # only a copy of the user's sites
    summary["findings"] += findings(summary, tables.get("errors"), world.scenario.region.sites)
    warn(summary, cautions(summary))
    return Result(summary, tables, documents)


def _trial_fit(fit: Calibration, choices: Choices) -> Calibration | None:
    """The fit to only some of the days, unless they are too few. Only `fit` warns the user."""
    (scratch := fit.scratch / "trial").mkdir()
    with notes.collecting(pass_on=False), warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        try:
            trial = Calibration(fit.log, fit.files, replace(choices, trial=True), scratch)
        except InputError:  # all the days together raised none
            return None
    return trial if ("travel" in trial.tables) == ("travel" in fit.tables) else None


def _describe(
    fit: Calibration, trial: Calibration, world: World, fit_days: FitDays
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The summary and the tables of a fit, before it is tested."""
    summary, log = summary_head("calibrate", world.scenario) | accounts(fit, trial), fit.log
    inputs = files_digest(world.settings, Path()), files_digest(log.table.source, Path())
    summary["inputs_hash"] = digest(
        fit.fitted.classes, fit.fitted.main.curve, world.settings.run, inputs, fit_days
    )
    notes.current().folders.update((fit.scratch, Path(log.table.file).parent))
    if count := int((~log.usable & (log.rows["reason"] != FILTERED)).sum()):
        notes.not_used(
            f"{log.table.file}: {count:,} rows, which left_out.csv lists with the reasons"
        )
    return summary, fit.tables | {"left_out": left_out(log), "hourly": hourly(trial)}


def _scenario_files(
    fit: Calibration, folder: str | Path | None, summary: dict[str, Any]
) -> dict[str, str]:
    """The scenario with its verdict, and a file for each table that was given without one."""
    document = fit.fitted.document(None if folder is None else Path(folder))
    document.section("calibration")
    document.note("Later reports repeat this verdict, and say so if the scenario has changed.")
    document.set("verdict", summary["verdict"]["verdict"])
    document.set("reason", summary["verdict"]["reason"])
    document.set("log", summary["log"]["file"])
    document.set("fingerprints", _fingerprints(fit))
    tables = {name: content.decode() for name, content in document.held_files().items()}
    return {SCENARIO_FILE: document.text()} | tables


def _fingerprints(fit: Calibration) -> dict[str, str]:
    """Those of the scenario as it will be read back from the result's folder."""
    (saved := fit.scratch / "saved").mkdir()
    document = fit.fitted.document(None)
    for name, content in document.held_files().items():
        (saved / name).write_bytes(content)
    for name, table in fit.tables.items():
        with (saved / f"{name}.csv").open("wb") as stream:
            write_csv(table, stream)
    return fingerprints(tomllib.loads(document.text()), saved, fit.plan)
