"""A plan together with the relocation policies under which it is played."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

from scenarios.plan import Plan
from scenarios.schema.operations import Relocation
from scenarios.world import World
from sim.model import Model

Policies = Mapping[str, Relocation | None]  # by vehicle type; with None, it returns to its own site
_KEPT_WORLDS = 256


@dataclass(frozen=True, init=False, repr=False)
class Deployment(Plan):
    """Make one with `with_relocation`. Types that it does not name keep the scenario's policy."""

    relocation: tuple[tuple[str, Relocation | None], ...]

    def __repr__(self) -> str:
        return f"with_relocation({super().__repr__()}, {dict(self.relocation)!r})"

    def with_rows(self, rows: Iterable[Any]) -> Plan:
        return with_relocation(super().with_rows(rows), dict(self.relocation))

    def to_summary(self) -> dict[str, Any]:
        policies = {name: policy and policy_keys(policy) for name, policy in self.relocation}
        return super().to_summary() | {"relocation": policies}


def with_relocation(
    plan: Plan, policies: Mapping[str, Relocation | Mapping[str, Any] | None]
) -> Plan:
    """The plan under these policies, in place of any that it had. Without any, a plain plan."""
    made = object.__new__(Deployment if policies else Plan)
    vars(made).update((name, own) for name, own in vars(plan).items() if name != "relocation")
    if policies:
        vars(made)["relocation"] = tuple(
            (name, None if own is None else Relocation.model_validate(own))
            for name, own in sorted(policies.items())
        )
    return made


def relocation_of(plan: Plan) -> dict[str, Relocation | None]:
    """The policies that a plan brings with it."""
    return dict(plan.relocation) if isinstance(plan, Deployment) else {}


def policy_keys(policy: Relocation) -> dict[str, Any]:
    """A policy as a scenario file has it."""
    keys = policy.model_dump(mode="json", exclude_defaults=True)
    return keys | ({"max_trip": f"{keys['max_trip']!r} min"} if "max_trip" in keys else {})


def model_for(model: Model, plan: Plan) -> Model:
    """The model that plays a plan under its own policies. It meets the same draws."""
    if not isinstance(plan, Deployment):
        return model
    kept = model.prepared.setdefault("deployments", {})
    if (found := kept.get(plan.relocation)) is None:
        if len(kept) >= _KEPT_WORLDS:
            kept.clear()
        found = kept[plan.relocation] = _world_under(model.world, dict(plan.relocation)), {}
    own = copy(model)
    own.world, own.prepared = found
    return own


def _world_under(world: World, policies: Policies) -> World:
    """Only the settings change, since validating all the keys again would outlast a run."""
    settings = world.settings
    every = {**settings.dispatch.relocation, **policies}
    relocation = {name: policy for name, policy in every.items() if policy}
    dispatch = settings.dispatch.model_copy(update={"relocation": relocation})
    scenario = replace(world.scenario, settings=settings.model_copy(update={"dispatch": dispatch}))
    changed = copy(world)  # with all that it has worked out
    vars(changed)["scenario"] = scenario
    return changed
