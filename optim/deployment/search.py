"""Carries a choice of sites on to shifts and relocation, for one goal, a front or a target."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import cycle

import numpy as np

from optim.deployment.planner import Planner
from optim.deployment.rosters import Rosters
from optim.deployment.sizing import DeploymentSizer
from optim.deployment.wishes import Wishes, rosters_for
from optim.limits import Floats, Infeasible
from optim.methods.search import Spent
from optim.search.deployment import relocation_of, with_relocation
from optim.search.loop import Choice
from optim.search.selection import select, select_front
from optim.search.simulator import Simulator
from optim.search.space import Candidate
from scenarios.plan import Plan

# The plans for comparison.
SITES_ONLY, OLD_POLICY, STAY_PUT, DMEXCLP = "sites-only", "old-policy", "stay-put", "dmexclp"
BEST_LIST = "priority-list"
_SEARCH_SHARE = 0.9  # of the budget; the rest is for selection
_RELOCATION_SHARE = 0.96  # likewise, since its finalists have met fresh draws already
_COST_LEVELS = (1.0, 0.88, 0.76, 0.64, 0.52, 0.4)  # of the dearest plan on a front
_NO_ROSTER = (
    "option decide: no roster of these shifts keeps every vehicle type on duty within the "
    "vehicle-hours, the budget, the moves and the sites' capacities; offer other [shifts], raise a "
    "limit, or give allow-unserved"
)


def choose_deployment(
    simulator: Simulator,
    wishes: Wishes,
    sites: Choice,
    *,
    alternatives: int = 0,
    most_cost: float | None = None,
) -> Choice:
    """The best deployment that follows `sites`; with `most_cost`, the smallest within that."""
    base = simulator.space.plan(sites.recommended)
    planner, found = Planner(simulator, wishes, base), replace(sites, alternatives=[], front=[])
    if most_cost is not None:
        racer = sites.explorer.racer(np.full(len(planner.world.settings.vehicles), 0.3))
        found.sizer = sizer = DeploymentSizer(simulator, racer, planner.times, most_cost)
        found.recommended = sizer.size_deployment(planner, rosters_for(simulator, wishes, base))
    elif len(simulator.goals) > 1:
        found.front, found.recommended = select_front(simulator, _trade_offs(planner))
    else:
        found.recommended, *found.alternatives = _best(planner)[: 1 + alternatives]
        found.leaders = [*sites.leaders, *planner.leaders]
    found.explorer.whole_plans |= planner.origins
    resized = most_cost is not None or any(aim.name == "cost" for aim in simulator.goals)
    chosen = simulator.space.plan(found.recommended)
    found.references = dict(_references(planner, chosen, resized=resized))
    return found


def _best(planner: Planner) -> list[Candidate]:
    """The finalists that keep the safeguards best, in their order on fresh draws."""
    simulator, wishes, base = planner.simulator, planner.wishes, planner.base
    rosters = rosters_for(simulator, wishes, base) if wishes.shifts else None
    with simulator.budget.part(_SEARCH_SHARE if rosters else _RELOCATION_SHARE):
        finalists = planner.deploy(rosters, base, np.ones(1))
    if not finalists:
        raise Infeasible(_NO_ROSTER)
    ranked = select(simulator, finalists)
    ranked += [simulator.space.candidate(base)] * all(map(simulator.violation, ranked))
    least = min(map(simulator.violation, ranked))
    return [own for own in ranked if simulator.violation(own) <= least]


def _trade_offs(planner: Planner) -> list[Plan]:
    """The best plans for several weights of the goals, and for several costs if cost is one."""
    simulator, budget, plans = planner.simulator, planner.simulator.budget, list[Plan]()
    points, start = list(_points(planner)), planner.base
    with budget.part(0.8):
        for number, (rosters, weights) in enumerate(points):
            with budget.part(1 / (len(points) - number)):
                found = planner.deploy(rosters, start, weights)
            plans += found[:2]
            start = planner.staying(found[0]) if found and rosters else start
    if not (plans := list(dict.fromkeys(plans))):
        raise Infeasible(_NO_ROSTER)
    with suppress(Spent):
        simulator.costs(plans, [0])
    return [own for own in plans if own in simulator.scored()] or plans[:1]


def _points(planner: Planner) -> Iterator[tuple[Rosters | None, Floats]]:
    """Each goal alone and all together, in units of the start plan's costs."""
    simulator, wishes = planner.simulator, planner.wishes
    is_cost, scale = np.array([aim.name == "cost" for aim in simulator.goals]), np.ones(1)
    with suppress(Spent):
        simulator.costs([planner.base], [0])
        scale = np.abs(simulator.mean_cost(planner.base)).clip(1e-3)
    alone = np.eye(len(is_cost))[~is_cost]
    weights = (np.vstack([alone.mean(axis=0), alone]) if len(alone) > 1 else alone) / scale
    if not is_cost.any():
        rosters = rosters_for(simulator, wishes, planner.base) if wishes.shifts else None
        yield from ((rosters, own) for own in weights)
        return
    rosters = rosters_for(simulator, wishes, planner.base)
    dearest = rosters.cost(rosters.duties.counts(planner.base)[None])[0]
    dearest = max(dearest, rosters.cost(planner.filled(rosters)[None])[0])
    yield rosters, weights[0]
    for level, own in zip(_COST_LEVELS[1:], cycle(weights[::-1]), strict=False):
        yield rosters.with_budget(level * dearest), own


def _references(planner: Planner, chosen: Plan, *, resized: bool) -> Iterator[tuple[str, Plan]]:
    """The plans that show what each decision adds, and what other policies would do."""
    if planner.base != planner.wishes.today and planner.wishes.shifts and not resized:
        yield SITES_ONLY, planner.base
    if planner.wishes.relocation:
        if planner.world.settings.dispatch.relocation:
            yield OLD_POLICY, with_relocation(chosen, {})
        yield STAY_PUT, planner.staying(chosen)
        policies = relocation_of(chosen)
        relocated = [name for name in planner.dmexclp if policies.get(name)]
        # The same types as are relocated, or else the busiest.
        if names := relocated or list(planner.dmexclp)[-1:]:
            rival = {name: planner.dmexclp[name] for name in names}
            yield DMEXCLP, with_relocation(chosen, policies | rival)
        # DMEXCLP takes a computer to follow, so the best card is shown beside it.
        if names := [name for name in relocated if policies[name] == planner.dmexclp[name]]:
            lists = {name: planner.lists[name] for name in names}
            yield BEST_LIST, with_relocation(chosen, policies | lists)
