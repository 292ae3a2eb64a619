"""Reads and checks what a calibration is given."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from rescuesim.studies.calibrate.demand import FitDays
from rescuesim.studies.calibrate.log import CallLog, read_log
from scenarios.drafts.guesses import absolute_source
from scenarios.drafts.region import RegionFiles, region_files, without_inland_sites
from scenarios.errors import InputError, Problems, suggest, warn
from scenarios.plan import Plan, read_plan
from scenarios.readers.files import read_table
from scenarios.sources import TableLike
from scenarios.units import quantity


def read_inputs(
    log: TableLike, region: Mapping[str, Any], crs: str | None
) -> tuple[CallLog, RegionFiles]:
    """The log and the region's files, with every problem at once."""
    problems = Problems()
    with problems:
        files = region_files(**region, crs=crs)
    with problems:
        calls = read_log(absolute_source("log", log), crs)
    problems.raise_any()
    placed = replace(calls.shapes, geometry=calls.shapes.geometry[calls.usable])
    return calls, without_inland_sites(files, placed)


def check_options(target: str | None, fit_days: str) -> None:
    """Refuse bad options before any file is read."""
    if fit_days not in get_args(FitDays):
        raise InputError(f"option fit_days: {suggest(fit_days, get_args(FitDays))}")
    try:
        quantity(target or 0, "time")
    except ValueError as error:
        raise InputError(f"option target: {error}") from None


def fleet_of(log: CallLog, files: RegionFiles, plan: TableLike | None) -> tuple[str, Plan | None]:
    """The one vehicle type that is fitted, and its plan if there is one."""
    types = log.rows["unit_type"][log.usable].replace("", np.nan).value_counts().index.tolist()
    if len(types) > 1:
        warn(
            f"{log.table.file}: units of the types {', '.join(types[:8])} are fitted as one fleet; "
            f"to fit one, keep only the rows with a {log.table.source.columns['unit_type']} of it"
        )
    hosted = {name for names in files.sites.words("vehicles") for name in names}
    source = None if plan is None else absolute_source("plan", plan)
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
