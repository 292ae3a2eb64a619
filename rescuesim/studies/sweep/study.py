"""What if?"""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from reports.result import Result
from reports.summary import SweepSettings, SweptKey
from rescuesim.studies.common.cells import Cells
from rescuesim.studies.common.inputs import Plans, ScenarioLike, scenario_for, summary_head
from rescuesim.studies.common.study import study
from rescuesim.studies.optimize.decisions import offered
from rescuesim.studies.optimize.options import Counts
from rescuesim.studies.optimize.question import with_fleet_and_budget
from rescuesim.studies.optimize.stations import closes_empty_sites, with_closures
from rescuesim.studies.sweep.cells import Job, Sweep, run_cell
from rescuesim.studies.sweep.design import Axis, Together, make_design, read_design
from rescuesim.studies.sweep.mapped import add_mapped
from rescuesim.studies.sweep.search import PASSED_ON, check_new_sites, search_options
from rescuesim.studies.sweep.summary import add_sweep
from rescuesim.workers.pool import Pool
from scenarios.errors import InputError
from scenarios.scenario import Scenario
from scenarios.schema.settings import Settings
from scenarios.schema.validation import unknown
from sim.compiled.cache import is_compiled
from sim.engines import ENGINES, Engine
from sim.replicate import Progress, compile_ahead, silent

_WORTH_PROCESSES = 100  # cells; with fewer, processes start only if the work turns out to be long


@study
def sweep(
    scenario: ScenarioLike,
    plans: Plans = None,
    *,
    vary: Mapping[str, Any] | None = None,
    together: Together = None,
    samples: int | None = None,
    design: str | Path | None = None,
    stress: str | None = None,
    optimize: bool | None = None,
    objective: str | None = None,
    decide: str | Sequence[str] | None = None,
    target: str | float | None = None,
    method: str | None = None,
    fleet: Counts | None = None,
    budget: float | None = None,
    moves: int | None = None,
    add: Counts | None = None,
    open: int | None = None,
    close: int | None = None,
    area: str | Path | None = None,
    max_extra_km: float | None = None,
    max_relocations: float | None = None,
    protect: str | float | None = None,
    allow_unserved: bool | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    replications: int | None = None,
    duration: str | None = None,
    engine: Engine = "compiled",
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
    progress: Progress = silent,
) -> Result:
    """Score plans in every combination of the values in `vary`, on the same draws.

    `vary` gives each dotted scenario key a list, or a range `{"from": …, "to": …, "steps": …}`.
    Keys that move `together` take their first values in one cell, their second in the next, and so
    on; it is True for all keys, or lists of keys. With `samples`, the cells are a Latin hypercube.
    A `design` file may hold these options; those given here replace its own.

    With `optimize`, each cell also gets a plan of its own, from a search of `evaluations` runs that
    starts from the first plan. The options from `objective` to `evaluations` are those of the
    function `optimize`. Finished cells are saved in the folder `checkpoint`, and not run again.
    """
    given: dict[str, object] = {"together": together, "samples": samples}
    given |= {"stress": stress, "optimize": optimize}
    given |= {"objective": objective, "target": target, "method": method, "fleet": fleet}
    given |= {"budget": budget, "moves": moves, "add": add, "protect": protect}
    given |= {"allow_unserved": allow_unserved, "decide": decide, "evaluations": evaluations}
    given |= {"open": open, "close": close, "area": area}
    given |= {"max_extra_km": max_extra_km, "max_relocations": max_relocations}
    options = _options(design, vary, given)
    _check_run(options["vary"], seed=seed, replications=replications, duration=duration)
    if not scheduler:
        compile_ahead(engine, workers)
    loaded = scenario_for(scenario, seed, replications, duration)
    _check_names(loaded.settings, options["vary"])
    job = _job(options, engine)
    if job.search:
        check_new_sites(job.search, job.stress, scheduler)
        standby = closes_empty_sites(loaded, job.search)
        loaded = with_closures(offered(_with_limits(loaded, options), job.search), job.search)
        job = replace(job, standby=standby)
    seed = loaded.settings.run.seed
    layout = make_design(options["vary"], options.get("samples"), seed, options.get("together"))
    work = Sweep(loaded, layout, _kept(plans, options.get("plans")), job)

    with Pool(workers, scheduler) as pool:
        in_processes = len(layout) >= _WORTH_PROCESSES and pool.warm_up(run_cell, engine)
        work.check(progress)
        if not scheduler and not (in_processes and is_compiled()):
            work.compile_engine(progress)
        with Cells(checkpoint, pool, progress) as cells:
            shown = {number: work.keys[number] for number in work.shown}
            for key in shown.values():
                if key in cells and any("zones" not in p for p in cells[key]["plans"].values()):
                    cells.forget(key)  # it was not on the map of the sweep that saved it
            cells.complete("Sweeping", work.keys, work.tasks)
            summary = {**summary_head("sweep", loaded, *work.inputs()), **_settings(work, cells)}
            tables = add_sweep(summary, layout, work.keys, cells)
            tables |= add_mapped(summary, layout, shown, cells)
    return Result(summary, tables, work.geography)


def _with_limits(scenario: Scenario, options: Mapping[str, Any]) -> Scenario:
    """The scenario with the fleet and the budget of the searches."""
    for name in (name for name in ("fleet", "budget") if name in options):
        if key := next((key for key in options["vary"] if key.split(".")[-1] == name), None):
            raise InputError(f"option {name}: the sweep varies {key}; leave one of them out")
    return with_fleet_and_budget(scenario, options.get("fleet"), options.get("budget"))


def _options(
    design: str | Path | None, vary: Mapping[str, Any] | None, given: Mapping[str, object]
) -> dict[str, Any]:
    """The design file's options, replaced by those that are given."""
    filed = read_design(Path(design), PASSED_ON) if design else {}
    options = filed | {key: value for key, value in given.items() if value is not None}
    return options | {"vary": {**filed.get("vary", {}), **(vary or {})}}


def _settings(work: Sweep, cells: Cells) -> SweepSettings:
    run, job, axes = work.scenario.settings.run, work.job, work.design.axes
    return {
        "engine": job.engine,
        "replications": run.replications,
        "duration_min": run.duration,
        "design": "latin-hypercube" if work.design.sampled else "grid",
        "keys": {axis.key: _swept(axis) for axis in axes},
        "stress": job.stress,
        "objective": cast(str | None, job.search.objective) if job.search else None,
        "target": job.search.target if job.search else None,
        "decide": job.search.decisions if job.search else [],
        "evaluations": job.evaluations,
        "plan_names": list(work.plan_names),
        "cells": cells.account(),
    }


def _swept(axis: Axis) -> SweptKey:
    own = SweptKey(numeric=axis.numbers is not None, unit=axis.unit)
    return own | {"followers": [other.key for other in axis.followers]} if axis.followers else own


def _check_run(keys: Iterable[str], **options: object) -> None:
    for name, value in options.items():
        if value is not None and f"run.{name}" in keys:
            raise InputError(f"option {name}: the sweep varies run.{name}; leave one of them out")


def _check_names(settings: Settings, keys: Iterable[str]) -> None:
    """A misspelt name would make a new table, and a new network would pass unnoticed."""
    nouns = {"incidents": "class", "vehicles": "vehicle type", "networks": "network"}
    problems: list[str] = []
    for key in keys:
        section, *rest = key.split(".")
        if section in nouns and len(rest) > 1:
            problems += unknown(f"vary {key}", rest[:1], getattr(settings, section), nouns[section])
    if problems:
        raise InputError(*problems)


def _kept(plans: Plans, filed: Plans) -> Plans:
    """The given plans, or else the design's. An iterator would not survive being read again."""
    plans = list(plans) if isinstance(plans, Iterator) else plans
    return filed if plans is None or (isinstance(plans, Sized) and not len(plans)) else plans


def _job(options: Mapping[str, Any], engine: Engine) -> Job:
    if problems := list(unknown("option engine", [engine], ENGINES, "engine")):
        raise InputError(*problems)
    return Job(engine, options.get("stress"), *search_options(options, engine))
