"""The arguments that studies share, and the head of every summary."""

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from reports.data import FORMAT
from rescuesim.version import __version__
from scenarios import notes
from scenarios.cache import digest
from scenarios.errors import InputError, InputWarning
from scenarios.feasibility import check_plan
from scenarios.plan import Plan, Posting
from scenarios.scenario import Scenario, load_scenario, plan_for
from scenarios.schema.base import Source
from scenarios.schema.calibration import NOT_FIT
from scenarios.sources import TableLike
from scenarios.standing import standing
from scenarios.world import World

ScenarioLike: TypeAlias = Scenario | str | Path | Mapping[str, Any]
PlanLike: TypeAlias = Plan | TableLike
Plans: TypeAlias = PlanLike | Iterable[PlanLike] | Mapping[str, PlanLike] | None


def scenario_for(
    scenario: ScenarioLike,
    seed: int | None = None,
    replications: int | None = None,
    duration: str | None = None,
) -> Scenario:
    """The scenario, with those of its run settings that are given replaced."""
    loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    given = {"seed": seed, "replications": replications, "duration": duration}
    values = {f"run.{key}": value for key, value in given.items() if value is not None}
    try:
        return loaded.with_values(values) if values else loaded
    except InputError as error:  # the fault is in the option, not in the file
        problems = (p.replace(f"{loaded.path}: run.", "option ", 1) for p in error.problems)
        raise InputError(*problems) from None


def given_plans(scenario: Scenario, plans: Plans) -> Mapping[str, PlanLike]:
    """Plans as given, by name; by default the scenario's. A file's plan takes the file's name."""
    given: Any = [plans] if _is_one_plan(plans) else plans or scenario.plans
    if not given:
        raise InputError(f"{scenario.path}: there is no plan; give one, or list some under [plans]")
    return given if isinstance(given, Mapping) else _name_each(scenario, list(given))


def _is_one_plan(plans: Any) -> bool:
    """Whether a value is one plan, in any form, rather than a list or a dict of plans."""
    if isinstance(plans, Mapping):
        has_columns = all(isinstance(plans.get(name), list | tuple) for name in Posting._fields)
        has_keys = bool({"file", "data"} & {*plans}) and {*plans} <= {*Source.model_fields}
        return has_columns or (has_keys and len(plans) > 1)
    if isinstance(plans, list | tuple) and plans:
        first = plans[0]
        is_record = isinstance(first, Mapping) and not {"file", "data"} & {*first}
        return isinstance(first, Posting) or (is_record and not _is_one_plan(first))
    return isinstance(plans, Plan | str | Path | Source | pd.DataFrame)


def one_plan(scenario: Scenario, plan: PlanLike, role: str = "plan") -> Plan:
    """A plan in any form, read but not checked. Messages call a table by its `role`."""
    return plan if isinstance(plan, Plan) else plan_for(scenario, plan, role)


def named_plans(world: World, plans: Plans) -> dict[str, Plan]:
    """The plans, read and checked."""
    named = {}
    for name, given in given_plans(world.scenario, plans).items():
        role = "plan" if plan_path(given) or name == "plan" else f"plan {name}"
        named[name] = one_plan(world.scenario, given, role)
    for name, plan in named.items():
        check_plan(world, plan, name)
    return named


def plan_path(plan: PlanLike) -> Path | None:
    """The path that a plan is given by, if any."""
    file = plan.get("file") if isinstance(plan, Mapping) else plan
    return Path(file) if isinstance(file, str | Path) else None


def _name_each(scenario: Scenario, plans: list[PlanLike]) -> Mapping[str, PlanLike]:
    """The scenario's plans keep their names. Files of one name get their folder's in front."""
    own = [plan if isinstance(plan, str) and plan in scenario.plans else None for plan in plans]
    paths = [None if name else plan_path(plan) for name, plan in zip(own, plans, strict=True)]
    stems = [name or (path.stem if path else "plan") for name, path in zip(own, paths, strict=True)]
    named: dict[str, PlanLike] = {}
    for plan, name, path, stem in zip(plans, own, paths, stems, strict=True):
        first = f"{path.resolve().parent.name}-{stem}" if path and stems.count(stem) > 1 else stem
        first = first.encode(errors="replace").decode()  # a file's name may hold any bytes
        taken = {*named, *(set(own) - {name})}
        names = (first, *(f"{first}-{n}" for n in range(2, len(plans) + 1)))
        named[next(name for name in names if name not in taken)] = plan
    return named


def summary_head(command: str, scenario: Scenario, *inputs: object) -> dict[str, Any]:
    """What every summary starts with. `inputs` are whatever else decides the result."""
    settings = scenario.settings
    notes.current().add(scenario.notes)
    head = bare_head(command, scenario.name, settings.run.seed, scenario.digest, *inputs)
    head["scenario"] |= {
        "description": settings.description,
        "assumptions": list(settings.assumptions),
        "credits": list(settings.credits),
    }
    if calibration := standing(scenario):
        head["scenario"]["calibration"] = calibration
        warn(head, [calibration["text"]] if calibration["verdict"] == NOT_FIT else [])
    return head


def bare_head(command: str, name: str, seed: int, *inputs: object) -> dict[str, Any]:
    """The same, for a study that has no single scenario."""
    return {
        "format": FORMAT,
        "version": __version__,
        "command": command,
        "seed": seed,
        "inputs_hash": digest(command, *inputs),
        "scenario": {"name": name, "description": "", "assumptions": [], "credits": []},
        "findings": [],
        "warnings": [],
    }


def warn(summary: dict[str, Any], problems: Iterable[str]) -> None:
    """Tell the caller now, and keep the warnings with the result."""
    for problem in problems:
        summary["warnings"].append(problem)
        notes.current().warnings[problem] = None
        warnings.warn(problem, InputWarning, stacklevel=3)
