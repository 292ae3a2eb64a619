"""What if?"""

from collections.abc import Iterable, Iterator, Mapping, Sized
from pathlib import Path
from typing import Any

from reports.result import Result
from reports.summary import SweepSettings
from rescuesim.studies.common.cells import Cells
from rescuesim.studies.common.inputs import Plans, ScenarioLike, scenario_for, summary_head
from rescuesim.studies.common.study import study
from rescuesim.studies.sweep.cells import Job, Sweep, run_cell
from rescuesim.studies.sweep.design import make_design, read_design
from rescuesim.studies.sweep.summary import add_sweep
from rescuesim.workers.pool import Pool
from scenarios import limits
from scenarios.errors import InputError
from scenarios.schema.settings import Settings
from scenarios.schema.validation import unknown
from sim.engines import ENGINES, Engine
from sim.replicate import Progress, silent

USUAL_EVALUATIONS = 1000
_WORTH_PROCESSES = 100  # cells; with fewer, processes start only if the work turns out to be long


@study
def sweep(
    scenario: ScenarioLike,
    plans: Plans = None,
    *,
    vary: Mapping[str, Any] | None = None,
    samples: int | None = None,
    design: str | Path | None = None,
    stress: str | None = None,
    optimize: bool | None = None,
    objective: str | None = None,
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
    With `samples`, the cells are a Latin hypercube instead. A `design` file may hold these
    options; those given here replace its own. With `optimize`, each cell also gets a plan of its
    own, from a search of `evaluations` runs. Finished cells are saved in the folder `checkpoint`,
    and not run again.
    """
    given = {"samples": samples, "stress": stress, "optimize": optimize}
    options = _options(design, vary, given | {"objective": objective, "evaluations": evaluations})
    _check_run(options["vary"], seed=seed, replications=replications, duration=duration)
    loaded = scenario_for(scenario, seed, replications, duration)
    _check_names(loaded.settings, options["vary"])
    job = _job(options, engine)
    layout = make_design(options["vary"], options.get("samples"), loaded.settings.run.seed)
    work = Sweep(loaded, layout, _kept(plans, options.get("plans")), job)

    with Pool(workers, scheduler) as pool:
        if len(layout) >= _WORTH_PROCESSES:
            pool.warm_up(run_cell)
        work.check(progress)
        if not scheduler:
            work.compile_engine(progress)
        with Cells(checkpoint, pool, progress) as cells:
            cells.complete("Sweeping", work.keys, work.tasks)
            summary = {**summary_head("sweep", loaded, *work.inputs()), **_settings(work, cells)}
            tables = add_sweep(summary, layout, work.keys, cells)
    return Result(summary, tables)


def _options(
    design: str | Path | None, vary: Mapping[str, Any] | None, given: Mapping[str, object]
) -> dict[str, Any]:
    """The design file's options, replaced by those that are given."""
    filed = read_design(Path(design)) if design else {}
    options = filed | {key: value for key, value in given.items() if value is not None}
    return options | {"vary": {**filed.get("vary", {}), **(vary or {})}}


def _settings(work: Sweep, cells: Cells) -> SweepSettings:
    run, job, axes = work.scenario.settings.run, work.job, work.design.axes
    return {
        "engine": job.engine,
        "replications": run.replications,
        "duration_min": run.duration,
        "design": "latin-hypercube" if work.design.sampled else "grid",
        "keys": {a.key: {"numeric": a.numbers is not None, "unit": a.unit} for a in axes},
        "stress": job.stress,
        "objective": job.objective,
        "evaluations": job.evaluations,
        "plan_names": list(work.plan_names),
        "cells": cells.account(),
    }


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
    evaluations = options.get("evaluations", USUAL_EVALUATIONS)
    if not options.get("optimize"):
        if options.keys() & {"objective", "evaluations"}:
            raise InputError("objective and evaluations are for a search; add the option optimize")
        evaluations = None
    elif evaluations < 20:
        raise InputError("option evaluations: give at least 20")
    elif evaluations > limits.COUNT:
        raise InputError(f"option evaluations: give at most {limits.COUNT:,}")
    return Job(engine, options.get("stress"), options.get("objective"), evaluations)
