"""The arguments that studies share, and the head of every summary."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from reports.data import FORMAT
from rescuesim.version import __version__
from scenarios.cache import digest
from scenarios.errors import InputError, InputWarning
from scenarios.feasibility import check_plan
from scenarios.plan import Plan
from scenarios.scenario import Scenario, load_scenario
from scenarios.world import World

ScenarioLike = Scenario | str | Path
PlanLike = Plan | str | Path
Plans = PlanLike | Iterable[PlanLike] | Mapping[str, PlanLike] | None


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
    if isinstance(plans, Plan | str | Path):
        plans = [plans]
    if not plans:
        plans = scenario.plans
    if not plans:
        raise InputError(f"{scenario.path}: there is no plan; give one, or list some under [plans]")
    return plans if isinstance(plans, Mapping) else _name_each(scenario, list(plans))


def named_plans(world: World, plans: Plans) -> dict[str, Plan]:
    """The plans, read and checked."""
    scenario, given = world.scenario, given_plans(world.scenario, plans)
    named = {name: p if isinstance(p, Plan) else scenario.plan(p) for name, p in given.items()}
    for name, plan in named.items():
        check_plan(world, plan, name)
    return named


def _name_each(scenario: Scenario, plans: list[PlanLike]) -> Mapping[Any, PlanLike]:
    """The scenario's plans keep their names. Files of one name get their folder's in front."""
    own = {plan for plan in plans if isinstance(plan, str) and plan in scenario.plans}
    stems = [str(p) if p in own else "plan" if isinstance(p, Plan) else Path(p).stem for p in plans]
    named: dict[str, PlanLike] = {}
    for plan, stem in zip(plans, stems, strict=True):
        clashes = stems.count(stem) > 1 and plan not in own and not isinstance(plan, Plan)
        first = f"{Path(str(plan)).resolve().parent.name}-{stem}" if clashes else stem
        taken = {*named, *(own - {plan})}
        names = (first, *(f"{first}-{n}" for n in range(2, len(plans) + 1)))
        named[next(name for name in names if name not in taken)] = plan
    return named


def summary_head(command: str, scenario: Scenario, *inputs: object) -> dict[str, Any]:
    """What every summary starts with. `inputs` are whatever else decides the result."""
    settings = scenario.settings
    head = bare_head(command, scenario.name, settings.run.seed, scenario.digest, *inputs)
    head["scenario"] |= {
        "description": settings.description,
        "assumptions": list(settings.assumptions),
        "credits": list(settings.credits),
    }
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
        warnings.warn(problem, InputWarning, stacklevel=3)


@contextmanager
def kept_warnings() -> Iterator[list[str]]:
    """Lists the input warnings of a block, each once, and passes them on when it ends."""
    texts: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield texts
    finally:
        for text, category in dict.fromkeys((str(w.message), w.category) for w in caught):
            texts += [text] * (category is InputWarning)
            warnings.warn(text, category, stacklevel=3)
