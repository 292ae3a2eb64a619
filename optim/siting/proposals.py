"""The plans that the five papers' models propose to a search, within a repeatable effort."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from time import monotonic
from typing import Any

import numpy as np

from optim.limits import MANY, Infeasible, Limits
from optim.problem import Settings
from optim.siting import solve_world
from optim.siting.air_centres.inputs import T_MAX
from optim.siting.job import Answer
from optim.siting.promise import Promise
from scenarios.errors import InputError
from scenarios.plan import Plan
from scenarios.schema.models import Model, Radius
from scenarios.world import World

OWN_METHODS = {
    "air-centres": "mojs",
    "urban-depots": "ilp",
    "air-ground": "greedy",
    "relief-supply": "vboa",
    "sea-standby": "ilp",
}
Keys = dict[str, Any]


@dataclass(frozen=True)
class Proposal:
    """One model's plan. It holds only the vehicles that the model placed."""

    name: str  # the model's, followed by the method unless that is the exact one
    model: str
    method: str
    plan: Plan
    promise: Promise
    optimal: bool
    stopped: bool  # by the deadline or the stop callback, so that it may not be repeatable


def paper_proposals(
    world: World,
    limits: Limits,
    *,
    seed: int,
    effort: int = 1000,
    exact: bool = True,
    deadline: float = np.inf,
    stop: Callable[[], bool] | None = None,
) -> tuple[list[Proposal], dict[str, str]]:
    """Each model's plans by its paper's method and exactly, and why others that apply have none.

    The plans keep to the fleets, the budget and the closed sites of `limits`. `effort` is the
    search's budget of evaluations. Without `exact`, greedy stands in for integer programs.
    `deadline` is a time of `time.monotonic`.
    """
    proposals, reasons = [], {}
    fleet = dict(zip(limits.vehicle_names, limits.fleet_max.tolist(), strict=True))
    set_up = world.scenario.keys.get("models", ())
    for model in sorted(OWN_METHODS, key=lambda name: name not in set_up):
        choices = [{}] if model in set_up else list(_default_keys(world, model, fleet))
        if (
            choices
            and model not in set_up
            and _size(world, model, choices[0]) > _most_pairs(effort)
        ):
            reasons[model] = f"it is too large for {effort} evaluations; set up [models.{model}]"
            continue
        methods = [OWN_METHODS[model], "ilp"]
        for method in dict.fromkeys(
            m if exact or m != "ilp" else _stand_in(model) for m in methods
        ):
            if choices and (monotonic() >= deadline or (stop is not None and stop())):
                reasons.setdefault(model, "the time ran out")
                break
            settings = replace(_bounded(method, seed, effort), stop=stop)
            try:
                answer = _first_that_solves(
                    world, model, method, choices, limits, settings, deadline
                )
            except InputError as error:
                reasons[model] = error.problems[0]
                continue
            if answer is not None:
                name = model if method == "ilp" else f"{model}-{method}"
                found = answer.plan, answer.promise, answer.optimal, answer.stopped
                if all(n <= fleet.get(kind, 0) for kind, n in answer.plan.fleet().items()):
                    proposals.append(Proposal(name, model, method, *found))
                else:
                    reasons[model] = "its p is more than the fleet"
    proposed = {proposal.model for proposal in proposals}
    return proposals, {model: why for model, why in reasons.items() if model not in proposed}


def _stand_in(model: str) -> str:
    return "greedy" if OWN_METHODS[model] == "ilp" else OWN_METHODS[model]


def _bounded(method: str, seed: int, effort: int) -> Settings:
    """Swarms score a share of the search's evaluations. Greedy's are far cheaper than a swarm's."""
    swarm = method in ("mojs", "vboa")
    evaluations = int(np.clip(effort // 3, 200, 10_000)) if swarm else 5000 + 5 * effort
    return Settings(seed, evaluations, work=1 + effort / 3000)


def _most_pairs(effort: int) -> int:
    """The pairs of option and point up to which a model is tried although it is not set up."""
    return 100_000 + 100 * effort


def _size(world: World, model: str, keys: Keys) -> int:
    options = sum(np.count_nonzero(world.room[name]) for name in keys["vehicles"])
    classes = [None] if model == "relief-supply" else list(world.settings.incidents)
    pairs = int(options * sum(len(world.points(name)) for name in classes))
    return pairs * (100 if model == "relief-supply" else 1)  # there, each pair is a decision


def _first_that_solves(
    world: World,
    model: str,
    method: str,
    choices: list[Keys],
    limits: Limits,
    settings: Settings,
    deadline: float,
) -> Answer | None:
    """The answer under the first choice of keys that has one. Choices that fail are dropped."""
    fleet = dict(zip(limits.vehicle_names, limits.fleet_max.tolist(), strict=True))
    while choices:
        keys = world.settings.models.named(model).model_copy(update=choices[0])
        changes = {"method": method, "evaluations": settings.evaluations, "local_search": False}
        keys = keys.model_copy(update=changes | _within(keys, limits, fleet))
        left = max(deadline - monotonic(), 0.0) if np.isfinite(deadline) else None
        try:
            return solve_world(
                world, model, replace(settings, time_limit=left), keys=keys, fleet=fleet
            )
        except Infeasible:
            if len(choices) == 1:
                raise
            del choices[0]
    return None


def _within(keys: Model, limits: Limits, fleet: dict[str, int]) -> Keys:
    """The changes that keep a model within the search's limits, and spare it side results."""
    closed = np.array(limits.site_names)[limits.by_site(limits.upper) == 0].tolist()
    changes: Keys = {"keep_closed": (*keys.keep_closed, *closed), "search_alpha": False}
    if np.isfinite(limits.budget):
        changes["budget"] = min(limits.budget, np.inf if keys.budget is None else keys.budget)
    if p := getattr(keys, "p", None):
        types = getattr(keys, "vehicles", ()) or fleet
        changes["p"] = min(p, sum(fleet.get(name, 0) for name in types)) or None
    return {key: value for key, value in changes.items() if key in type(keys).model_fields}


def _default_keys(world: World, model: str, fleet: dict[str, int]) -> Iterator[Keys]:
    """For a model that is not set up: keys to try in turn, or none if the scenario lacks its data.

    Where a model takes one type, it gets the one with the largest fleet.
    """
    settings = world.settings
    placed = sorted((name for name in fleet if fleet[name]), key=lambda name: -fleet[name])
    called = {name: c for name, c in settings.incidents.items() if c.rate}
    responders = {vehicle for name in called for vehicle in settings.responders(name)}
    land, sea, air = (
        [name for name in placed if name in responders and settings.medium(name) == medium]
        for medium in ("land", "sea", "air")
    )
    helicopters = [name for name in air if not settings.vehicles[name].fixed_wing]
    trucks = [name for name in placed if settings.vehicles[name].load]
    timed = [
        n for n, c in called.items() if c.hospital_target is not None and not settings.at_sea(n)
    ]
    if model == "air-centres" and air:
        flown = [name for name in called if air[0] in settings.responders(name)]
        alone = [[name] for name in sorted(flown, key=lambda name: -called[name].rate)]
        for classes in [flown, *alone] if len(flown) > 1 else alone:  # it may not land everywhere
            for times in (1, 2, 4):
                radius = Radius(times * T_MAX, "min")
                yield {"vehicles": air[:1], "incidents": classes, "radius": radius}
    if model == "urban-depots" and land:
        keys = {"vehicles": land, "skip_unreachable": True}
        yield keys
        yield keys | {"radius": Radius(24 * 60.0, "min")}
    if model == "air-ground" and land and helicopters and timed:
        keys = {"vehicles": [land[0], helicopters[0]]}
        yield keys
        yield keys | {"budget": float(MANY) ** 3}  # not all can have backup: cover what can be
    if model == "relief-supply" and trucks and settings.relief:
        yield {"vehicles": trucks[:1]}
    if model == "sea-standby" and sea:
        at_sea = [name for name in called if set(sea) & set(settings.responders(name))]
        first = max((called[name] for name in at_sea), key=lambda incidents: incidents.rate)
        alike = [
            name
            for name in at_sea
            if (called[name].target, called[name].dispatch_delay)
            == (first.target, first.dispatch_delay)
        ]
        yield {"vehicles": sea, "incidents": alike}
