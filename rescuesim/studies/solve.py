"""What does a siting model say?"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, cast

from optim.problem import Settings
from optim.siting import solve_matrix, solve_world
from optim.siting.job import Answer
from reports.geography import geography
from reports.result import Result
from reports.sections.solve import findings
from reports.siting_summaries import Solved, SolvedPlan
from rescuesim.studies.common.inputs import (
    ScenarioLike,
    bare_head,
    scenario_for,
    summary_head,
    warn,
)
from rescuesim.studies.common.matrices import Weights, matrix_and_weights
from rescuesim.studies.common.stopping import interruptible, seconds
from rescuesim.studies.common.study import study
from scenarios.errors import InputError, suggest
from scenarios.feasibility import plan_cost
from scenarios.scenario import Scenario
from scenarios.schema.models import MODELS
from scenarios.schema.validation import validate_model
from scenarios.sources import TableLike
from scenarios.world import build_world
from sim.replicate import Progress, silent


@study
def solve(
    scenario: ScenarioLike | None = None,
    *,
    model: str | None = None,
    matrix: TableLike | None = None,
    weights: Weights | None = None,
    p: int | None = None,
    radius: str | float | None = None,
    budget: float | None = None,
    method: str | None = None,
    local_search: bool | None = None,
    evaluations: int | None = None,
    options: Mapping[str, Any] | None = None,
    time_limit: str | float | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Solve a siting model on a scenario, or a classic one on a `matrix`.

    A matrix has a row for each demand point and a column for each site; `weights` gives each
    point's weight. The arguments from `p` to `evaluations`, and any other `options`, replace the
    keys of the scenario's `[models.NAME]` section.
    """
    if (scenario is None) == (matrix is None):
        raise InputError("give either a scenario or a matrix")
    if weights is not None and matrix is None:
        raise InputError(
            "option weights: it goes with a matrix; a scenario's places have their own"
        )
    named = {"p": p, "radius": radius, "budget": budget, "method": method}
    named |= {"local_search": local_search, "evaluations": evaluations}
    keys = {**(options or {}), **{key: value for key, value in named.items() if value is not None}}
    limit = seconds(time_limit)
    if scenario is not None:
        return _on_scenario(scenario_for(scenario, seed), model, keys, limit, progress)
    assert matrix is not None
    return _on_matrix(
        matrix, weights, _model(model, []), keys, limit, 1 if seed is None else seed, progress
    )


def _on_scenario(
    scenario: Scenario,
    model: str | None,
    keys: dict[str, Any],
    limit: float | None,
    progress: Progress,
) -> Result:
    model = _model(model, list(scenario.keys.get("models", ())))
    prefix = f"{scenario.path}: models.{model}."
    with _blaming_options(prefix, keys):
        scenario = scenario.with_values({f"models.{model}.{key}": v for key, v in keys.items()})
    progress("Building travel tables", 0, 1)
    world = build_world(scenario)
    progress("Building travel tables", 1, 1)
    with (
        _blaming_options(prefix, keys),
        _solving(model, scenario.settings.run.seed, limit, progress) as settings,
    ):
        answer = solve_world(world, model, settings)
    sites = scenario.region.sites
    summary = summary_head("solve", scenario, model, limit)
    summary |= {"scope": answer.scope, "incidents": answer.incidents, "claims": answer.claims}
    summary["site_names"] = {
        i: name for i, name in zip(sites.ids, sites.names, strict=True) if i in answer.sites
    }
    return _result(summary, answer, plan_cost(world, answer.plan), geography(world))


def _on_matrix(
    matrix: TableLike,
    weights: Weights | None,
    model: str,
    keys: dict[str, Any],
    limit: float | None,
    seed: int,
    progress: Progress,
) -> Result:
    if seed < 0:
        raise InputError("option seed: it must be 0 or more")
    name, table, weighted = matrix_and_weights(matrix, weights)
    section = validate_model(model, keys)
    with _solving(model, seed, limit, progress) as settings:
        answer = solve_matrix(table, weighted, model, section, settings)
    inputs = table.to_numpy(), list(table.index), list(table.columns), weighted
    summary = bare_head("solve", name, seed, *inputs, model, section, limit)
    return _result(summary, answer, 0.0, {})


def _result(
    summary: dict[str, Any], answer: Answer, cost: float, documents: dict[str, Any]
) -> Result:
    summary |= Solved(
        model=answer.model,
        method=answer.method,
        objective=answer.objective,
        objective_name=answer.objective_name,
        sites=answer.sites,
        optimal=answer.optimal,
        gap=answer.gap,
        stopped=answer.stopped,
        evaluations=answer.evaluations,
        figures=answer.figures,
        notes=answer.notes,
        plans={answer.model: cast(SolvedPlan, {"cost": cost, **answer.plan.to_summary()})},
    )
    summary["findings"] += findings(summary, answer.tables)
    if answer.stopped:
        warn(summary, ["the solver was stopped early; this is the best plan that it had found"])
    return Result(summary, {"plan": answer.plan.to_frame(), **answer.tables}, documents)


def _model(model: str | None, configured: list[str]) -> str:
    """The model that is named, or else the only one that the scenario has options for."""
    if model is None and len(configured) == 1:
        return configured[0]
    if model is None:
        raise InputError(f"option model: missing; use one of {', '.join(MODELS)}")
    if model not in MODELS:
        raise InputError(f"option model: there is no model '{model}'; {suggest(model, MODELS)}")
    return model


@contextmanager
def _solving(model: str, seed: int, limit: float | None, progress: Progress) -> Iterator[Settings]:
    progress(f"Solving {model}", 0, 1)
    with interruptible() as stop:
        yield Settings(seed=seed, time_limit=limit, stop=stop)
    progress(f"Solving {model}", 1, 1)


@contextmanager
def _blaming_options(prefix: str, keys: Mapping[str, Any]) -> Iterator[None]:
    """A fault in a key that the caller gave is not the file's."""
    try:
        yield
    except InputError as error:
        own = tuple(prefix + key for key in keys)
        problems = [
            p.replace(prefix, "option ", 1) if p.startswith(own) else p for p in error.problems
        ]
        raise type(error)(*problems) from None
