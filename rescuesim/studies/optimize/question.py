"""Turns a planner's options into a question that a search can answer."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from optim.moves import random_plans
from optim.search.objectives import Goal, goal, goal_names
from optim.search.robustness import Robustness, robustness_for
from optim.search.safeguards import Safeguards
from optim.search.space import Space, plan_space
from optim.search.teams import with_teams
from rescuesim.studies.common.inputs import named_plans
from rescuesim.studies.optimize.decisions import offered
from rescuesim.studies.optimize.new_sites import offers_for, with_chosen, with_offers
from rescuesim.studies.optimize.options import Counts, Options
from rescuesim.studies.optimize.stations import (
    closes_empty_sites,
    with_closures,
    with_standby_posts,
    with_stations,
)
from scenarios.errors import InputError, suggest
from scenarios.feasibility import has_costs
from scenarios.limits import COUNT
from scenarios.new_sites import NewSite
from scenarios.plan import Plan
from scenarios.scenario import Scenario
from scenarios.schema.vehicles import MAX_VEHICLES
from scenarios.units import quantity
from scenarios.world import World, build_world
from sim.compiled.cache import has_numba
from sim.draws.sizes import check_records
from sim.model import Model
from sim.replicate import Progress, check_engine


@dataclass(frozen=True, eq=False)
class Question:
    """All that the steps of the study know of the scenario. It is reached through `model`."""

    options: Options
    model: Model
    goals: list[Goal]
    space: Space
    today: Plan | None
    today_name: str
    most_cost: float | None  # the target, as a cost of the first goal
    robust: Robustness | None
    safeguards: Safeguards | None
    dropped_shipments: bool  # whether `today` was given with fixed shipments
    given: Scenario  # before shifts or new sites were offered
    offers: Sequence[NewSite] = ()
    without_offers: World | None = None


def pose(scenario: Scenario, options: Options, progress: Progress) -> Question:
    """The question that these options ask of a scenario."""
    given = with_fleet_and_budget(scenario, options.fleet, options.budget)
    progress("Building travel tables", 0, 1)
    world = without_offers = build_world(with_closures(offered(given, options), options))
    offers = offers_for(world, options) if "new-sites" in options.decisions else []
    world = with_offers(world, offers) if offers else world
    progress("Building travel tables", 1, 1)
    name, today = "start", None
    if options.start is not None or "current" in given.plans:
        start = "current" if options.start is None else options.start
        [(name, today)] = named_plans(without_offers, start).items()
        if closes_empty_sites(given, options):
            today = with_standby_posts(without_offers, today)
    return replace(
        _question(Model(world), today, options),
        today_name=name if name == "current" else "start",
        given=given,
        offers=offers,
        without_offers=without_offers,
    )


def settled(question: Question, plans: Iterable[Plan]) -> Question:
    """The question in the world of its report, which has only the new sites that the plans use."""
    if not question.offers or question.without_offers is None:
        return question
    world, options = with_chosen(question.without_offers, question.offers, plans), question.options
    robust = robustness_for(world, options.stresses, options.robust)
    model = Model(world).for_plans([question.today] if question.today else [])
    return replace(question, model=model, robust=robust)


def question_for(model: Model, today: Plan | None, options: Options) -> Question:
    """The question that these options ask of a model that is already built."""
    if "new-sites" in options.decisions:
        raise InputError(
            "option decide: only optimize itself finds new sites; run it first, and go on from "
            "the scenario.toml that it writes"
        )
    return _question(model, today, options)


def _question(model: Model, today: Plan | None, options: Options) -> Question:
    world = model.world
    check_engine(model, options.engine)
    if options.engine == "auto":  # a search is always long enough to repay the compiling
        options = replace(options, engine="compiled" if has_numba() else "simpy")
    goals = _goals(model, options.objective, options.target)
    if options.alternatives and len(goals) > 1:
        raise InputError("option alternatives: several objectives give a front; leave it out")
    if options.budget is not None and not has_costs(world):
        raise InputError(
            f"option budget: nothing in {world.scenario.path} has a cost; "
            "give vehicles or sites one"
        )
    most_cost = None if options.target is None else _target_cost(goals[0], options.target)
    dropped = bool(today and today.shipments)
    if today and dropped:  # their effect would otherwise be credited to the moves
        today = Plan(
            today.rows, transfers=today.transfers, assignments=today.assignments, sites=today.sites
        )
    # Now, since the report would refuse only after the search: the baseline and the plans found.
    check_records(world, 2 + options.alternatives, world.settings.run.replications)
    # Where a site closes, today's vehicles cannot all stay.
    free = options.moves is None and options.close and options.add is not None
    space = _space(world, goals, today, COUNT if free else options.moves, options.add)
    space = _restricted(space, options.pinned, options.barred)
    space = with_teams(with_stations(space, today, options), world, today)
    model = _for_search(model, space, today)
    robust = robustness_for(world, options.stresses, options.robust)
    safeguards = _safeguards(model, space, today, options)
    return Question(
        options,
        model,
        goals,
        space,
        today,
        "start",
        most_cost,
        robust,
        safeguards,
        dropped,
        world.scenario,
    )


def _for_search(model: Model, space: Space, today: Plan | None) -> Model:
    """The model warmed up for today's plan, or else for any, whose breakdowns all plans share."""
    plan = today or space.plan(random_plans(space.limits, 1, np.random.default_rng(0))[0])
    model = model.for_plans([plan])
    model.reference = plan
    return model


def _safeguards(
    model: Model, space: Space, today: Plan | None, options: Options
) -> Safeguards | None:
    protect, path = options.most_loss, model.world.scenario.path
    if protect is not None and "on-time" not in goal_names(model):
        raise InputError(f"option protect: it counts calls, and {path} has none; leave it out")
    if protect is not None and today is None:
        raise InputError(
            f"option protect: {path} has no plan to measure a loss from; "
            "give one as start, or list it as `current` under [plans]"
        )
    if today is None or (options.allow_unserved and protect is None):
        return None
    return Safeguards(model, space, today, serve=not options.allow_unserved, protect=protect)


def _by_type(scenario: Scenario, counts: Counts, option: str) -> dict[str, int]:
    """Numbers of vehicles by type. A bare number will do where there is only one type."""
    types = list(scenario.settings.vehicles)
    if not isinstance(counts, Mapping):
        if len(types) > 1:
            raise InputError(f"option {option}: name the type, as in {types[0]}={counts}")
        counts = {types[0]: counts}
    for name, count in counts.items():
        if name not in types:
            raise InputError(f"option {option}: there is no type '{name}'; {suggest(name, types)}")
        if not isinstance(count, int) or not 0 <= count <= MAX_VEHICLES:
            raise InputError(f"option {option}: give a whole number from 0 to {MAX_VEHICLES:,}")
    return dict(counts)


def with_fleet_and_budget(
    scenario: Scenario, fleet: Counts | None, budget: float | None
) -> Scenario:
    """The scenario with another fleet or budget."""
    counts = {} if fleet is None else _by_type(scenario, fleet, "fleet")
    values: dict[str, object] = {f"vehicles.{name}.fleet": count for name, count in counts.items()}
    if budget is not None:
        if not 0 <= budget < np.inf:
            raise InputError("option budget: give an amount of at least 0")
        values["budget"] = budget
    return scenario.with_values(values) if values else scenario


def _goals(model: Model, objective: str | Sequence[str] | None, target: object) -> list[Goal]:
    """The objectives that are named, or else the scenario's usual one."""
    names = [objective] if isinstance(objective, str) else list(dict.fromkeys(objective or ()))
    goals = [goal(model, n, break_ties=target is None) for n in names or goal_names(model)[:1]]
    world = model.world
    if "cost" in (g.name for g in goals) and not world.scenario.relief:
        if len(goals) == 1:
            raise InputError(
                "option objective: the cheapest plan is a lone vehicle; add a second objective, "
                "or ask for the smallest fleet that meets a target"
            )
        if not has_costs(world):
            raise InputError(
                f"{world.scenario.path}: nothing has a cost; give vehicles or sites one"
            )
    if target is not None and len(goals) > 1:
        raise InputError("option target: it goes with one objective; leave the others out")
    return goals


def _target_cost(aim: Goal, target: str | float) -> float:
    """A target such as "95 %" or "8 min", as the most that the goal's cost may be."""
    text = str(target).strip()
    try:
        if aim.metric.is_time:
            return quantity(text, "time")
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError as error:
        remedy = error if aim.metric.is_time else 'write it like "95 %"'
        raise InputError(f"option target: for {aim.name}, {remedy}") from None
    if not 0 <= value <= (1 if aim.share else np.inf):
        raise InputError(
            f'option target: {text} is out of range for {aim.name}; write it like "95 %"'
        )
    return aim.as_figure(value)


def _space(
    world: World, goals: Sequence[Goal], start: Plan | None, moves: int | None, add: Counts | None
) -> Space:
    """All plans; or those within `moves` of the start plan, with the vehicles in `add` on top."""
    exact = all(aim.name != "cost" for aim in goals)
    if moves is None and add is None:
        return plan_space(world, start, exact=exact)
    if start is None:
        raise InputError(
            f"{world.scenario.path}: moves and additions need a plan to start from; "
            "give one, or list it as `current` under [plans]"
        )
    if moves is not None and not 0 <= moves <= COUNT:
        raise InputError(f"option moves: give 0 or more, and at most {COUNT:,}")
    more = {} if add is None else _by_type(world.scenario, add, "add")
    fleet = [start.fleet()[name] + more.get(name, 0) for name in world.settings.vehicles]
    space = plan_space(world, start, fleet=fleet)
    origin = space.counts(start)
    if not moves:
        return space.changed(lower=origin)
    return replace(space, origin=origin, most_moves=moves)


def _restricted(space: Space, pinned: Plan | None, barred: Sequence[str]) -> Space:
    """The plans that keep the `pinned` vehicles where they are, and leave `barred` sites empty."""
    if pinned:
        space = space.changed(lower=np.maximum(space.limits.lower, space.counts(pinned)))
    if barred:
        closed = np.flatnonzero(np.isin(space.limits.site_names, barred))
        space = space.changed(keep_closed=[*space.keys["keep_closed"], *closed])
    return space
