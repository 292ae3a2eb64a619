"""Plans, with what the siting model behind each one says that it will achieve."""

import json
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from optim.problem import Settings
from optim.siting import solve_world
from rescuesim.studies.common.inputs import PlanLike, Plans, given_plans, named_plans
from rescuesim.studies.common.scoring import plan_rows
from scenarios.errors import InputError, InputWarning
from scenarios.plan import Plan
from scenarios.schema.models import Classic
from scenarios.world import World

Promise = dict[str, Any]
_SECONDS = 30.0  # for each model that is solved unasked


def plans_with_promises(world: World, plans: Plans) -> tuple[dict[str, Plan], dict[str, Promise]]:
    """The given plans; or else the scenario's, its models' and those of the two covering models."""
    if plans:
        sources = given_plans(world.scenario, plans)
        named = named_plans(world, sources)
        stored = {name: _stored_promise(world, sources[name], named[name]) for name in named}
        return named, {name: promise for name, promise in stored.items() if promise}
    named, promises = dict(world.scenario.plans), {}
    usual = ["max-cover", "mexclp"] if world.settings.incidents else []
    for model in dict.fromkeys([*world.scenario.keys.get("models", ()), *usual]):
        if model in named:
            continue
        try:
            answer = solve_world(
                world, model, Settings(world.settings.run.seed, time_limit=_SECONDS)
            )
        except InputError as error:
            warnings.warn(f"no plan from {model}: {error.problems[0]}", InputWarning, stacklevel=3)
        else:
            named[model], scope = answer.plan, model_scope(world, model)
            promises[model] = _promise(model, answer.objective_name, answer.figures, scope)
    return named_plans(world, named), promises


def model_scope(world: World, model: str) -> list[str]:
    """The options by which a model's coverage differs from all calls within their targets."""
    keys, scope = world.settings.models.named(model), []
    if not isinstance(keys, Classic):
        return []
    classes = world.settings.incidents
    if keys.radius and any(keys.radius != (own.target, "min") for own in classes.values()):
        scope.append(f"within {keys.radius.value:g} {keys.radius.unit}".strip())
    responds = {name for name in classes if {*world.settings.responders(name)} & {*keys.vehicles}}
    planned = {*keys.incidents} or (responds if keys.vehicles else {*classes})
    if planned != {*classes}:
        scope.append(f"of {', '.join(sorted(planned))} calls")
    return scope + ["without unreachable points"] * keys.skip_unreachable


def _promise(model: str, objective: str, figures: Mapping[str, float], scope: list[str]) -> Promise:
    """`on_time` is there only if the model speaks of the share of all calls covered in time."""
    share = figures.get("covered_share") if model in ("max-cover", "mexclp") else None
    note = f"{model}: {objective.replace('_', ' ')} {figures[objective]:,.6g}"
    if share is not None and scope:
        note += f", which is {100 * share:.1f} % {', '.join(scope)}"
        share = None
    return {
        "name": model,
        "objective": objective,
        "figures": dict(figures),
        "on_time": share,
        "note": note,
    }


def _stored_promise(world: World, source: PlanLike, plan: Plan) -> Promise | None:
    """The promise in the summary beside a plan file, if that summary is about this very plan."""
    if isinstance(source, Plan):
        return None
    listed = world.settings.plans.get(source) if isinstance(source, str) else None
    path = world.scenario.folder / listed.file if listed else Path(source)
    with suppress(OSError, ValueError, KeyError, TypeError):
        summary = json.loads(path.with_name("summary.json").read_bytes())
        if (
            summary["command"] == "solve"
            and summary["plans"][summary["model"]]["rows"] == plan_rows(plan)["rows"]
        ):
            scope = summary.get("scope", ["on a matrix"])
            return _promise(summary["model"], summary["objective_name"], summary["figures"], scope)
    return None
