"""The scenario file in which the recommended plan gives its reported figures."""

from collections.abc import Mapping
from typing import Any

from optim.search.deployment import policy_keys, relocation_of
from reports.optimize_summary import RECOMMENDED
from reports.storage.folder import SCENARIO
from scenarios.plan import Plan
from scenarios.saving import scenario_texts
from scenarios.scenario import Scenario
from scenarios.world import build_world
from sim.model import Model


def as_written(model: Model) -> Model:
    """The model with its warm-up stated. One that is chosen, and over a day, draws other calls."""
    world, warmup = model.world, -model.calendar.first
    if warmup == world.settings.run.warmup:
        return model
    scenario = world.scenario.with_values({"run.warmup": f"{warmup:.10g} min"})
    stated = Model(build_world(scenario, world, strict=False), like=model)
    stated.reference = model.reference
    return stated


def written_scenario(given: Scenario, model: Model, plans: Mapping[str, Plan]) -> dict[str, str]:
    """Its text and those of its own tables, by file name.

    `model` is the report's, and `given` is the scenario before anything was offered to the search.
    The baseline comes first, since other plans' vehicles take over its breakdowns.
    """
    scenario, (baseline, today), plan = (
        model.world.scenario,
        next(iter(plans.items())),
        plans[RECOMMENDED],
    )
    values: dict[str, Any] = {"plans": {baseline: today.to_frame(), RECOMMENDED: plan.to_frame()}}
    if "warmup" not in scenario.settings.run.model_fields_set:  # it would depend on the plans
        values["run.warmup"] = f"{-model.calendar.first:.10g} min"
    for name, policy in relocation_of(plan).items():
        values[f"dispatch.relocation.{name}"] = policy and policy_keys(policy)
    for name, count in plan.fleet().items():
        if (fleet := scenario.settings.vehicles[name].fleet) is not None and fleet < count:
            values[f"vehicles.{name}.fleet"] = count
    needed = {*given.keys.get("shifts", ()), *(row.shift for row in (*today.rows, *plan.rows))}
    if offered := scenario.keys.get("shifts"):
        values["shifts"] = {name: own for name, own in offered.items() if name in needed} or None
    note = f"Written by rescuesim optimize, from {given.path.name}."
    if relocation_of(plan):
        note += f" Here '{baseline}' follows the new relocation policy too."
    return scenario_texts(scenario.keys_with(values), scenario.folder, SCENARIO, note)
