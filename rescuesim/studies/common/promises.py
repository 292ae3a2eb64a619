"""Plans, with what the siting model behind each one says that it will achieve."""

import json
from contextlib import suppress

import numpy as np

from optim.problem import Settings
from optim.siting import solve_world
from optim.siting.promise import Promise, promise
from reports.siting_summaries import SolveSummary
from rescuesim.studies.common.inputs import PlanLike, Plans, given_plans, named_plans, plan_path
from scenarios.errors import InputError, warn
from scenarios.plan import Plan
from scenarios.world import World

_SECONDS = 30.0  # for each model that is solved unasked


def plans_with_promises(world: World, plans: Plans) -> tuple[dict[str, Plan], dict[str, Promise]]:
    """The given plans; or else the scenario's, its models' and those of the two covering models."""
    if plans is not None and not (isinstance(plans, list | tuple | dict | str) and not plans):
        sources = given_plans(world.scenario, plans)
        named = named_plans(world, sources)
        stored = {name: _stored_promise(world, sources[name], named[name]) for name in named}
        return named, {name: told for name, told in stored.items() if told}
    named, promises = dict(world.scenario.plans), {}
    # Without any plan, their warnings say what is missing.
    wanted = world.settings.incidents and (_size_is_given(world) or not named)
    usual = ["max-cover", "mexclp"] if wanted else []
    for model in dict.fromkeys([*world.scenario.keys.get("models", ()), *usual]):
        if model in named:
            continue
        try:
            answer = solve_world(
                world, model, Settings(world.settings.run.seed, time_limit=_SECONDS)
            )
        except InputError as error:
            warn(f"no plan from {model}: {error.problems[0]}")
            continue
        if answer.stopped:
            warn(f"{model} was stopped after {_SECONDS:g} s, so its plan may not be the best")
        named[model], promises[model] = answer.plan, answer.promise
    return named_plans(world, named), promises


def _size_is_given(world: World) -> bool:
    """Whether a budget or the fleets tell a covering model how many vehicles to place."""
    settings = world.settings
    kinds = (kind for name in settings.incidents for kind in settings.responders(name))
    return settings.budget is not None or all(settings.vehicles[k].fleet is not None for k in kinds)


def _stored_promise(world: World, source: PlanLike, plan: Plan) -> Promise | None:
    """The promise in the summary beside a plan file, if that summary is about this very plan."""
    listed = world.settings.plans.get(source) if isinstance(source, str) else None
    if (path := world.scenario.folder / listed.file if listed else plan_path(source)) is None:
        return None
    with suppress(OSError, ValueError, KeyError, TypeError):
        summary: SolveSummary = json.loads(path.with_name("summary.json").read_bytes())
        model = summary["model"]
        if summary["command"] == "solve" and _same(
            Plan.from_summary(summary["plans"][model]), plan
        ):
            incidents, claims = summary.get("incidents", []), summary.get("claims", [])
            scope = summary.get("scope", ["on a matrix"])
            return promise(
                model, summary["objective_name"], summary["figures"], scope, incidents, claims
            )
    return None


def _same(a: Plan, b: Plan) -> bool:
    """Whether two plans are one, but for the rounding of quantities in a file."""
    choices = [
        (p.rows, p.transfers, p.assignments, p.sites, [sent[:3] for sent in p.shipments])
        for p in (a, b)
    ]
    kg = [[sent.kg for sent in p.shipments] for p in (a, b)]
    return choices[0] == choices[1] and np.allclose(kg[0], kg[1])
