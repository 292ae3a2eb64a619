"""Propose plans by formula, search with the simulator, and select on fresh draws."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from optim import moves
from optim.methods.search import Spent
from optim.search.proposals import Proposals, Proposer
from optim.search.racing import ranked_by_search
from optim.search.selection import FINALISTS, best_whole_plan, distinct, select, select_front
from optim.search.simulator import Simulator
from optim.search.sizing import Sizer
from optim.search.space import Candidate, Space, moved
from optim.search.stations import station_starts
from optim.search.strategies import Explorer
from optim.siting.proposals import Proposal
from scenarios.errors import InputError
from scenarios.plan import Plan

SEARCH_SHARE = 0.85  # of the budget; the rest is for selection
_SCARCE, _SCARCE_SHARE = 3, 0.95  # evaluations for each vehicle, and the search's share below that
_EARLIER_LEADERS = 3  # finalists that stand in, should the last leaders fail a safeguard


@dataclass
class Choice:
    """What a search found."""

    recommended: Candidate
    proposals: Proposals
    best_proposal: str
    explorer: Explorer
    alternatives: list[Candidate] = field(default_factory=list)
    front: list[Candidate] = field(default_factory=list)
    sizer: Sizer | None = None
    references: dict[str, Plan] = field(default_factory=dict)  # further plans to report, by name
    leaders: list[tuple[int, Candidate]] = field(default_factory=list)  # evaluations, new best


def unchanged(simulator: Simulator, today: Plan) -> Choice:
    """The choice of a search that leaves the sites as they are."""
    proposer = Proposer(
        simulator.model.world, simulator.space.plain, simulator.seed, simulator.budget
    )
    explorer = Explorer(simulator, proposer, np.random.default_rng(simulator.seed))
    return Choice(today, Proposals([], [], {}), "", explorer)


def choose_plan(
    simulator: Simulator,
    method: str,
    *,
    today: Plan | None = None,
    others: Mapping[str, Plan] | None = None,
    proposals: Proposals | None = None,
    alternatives: int = 0,
    most_cost: float | None = None,
) -> Choice:
    """The best plan by the simulator's goals; with `most_cost`, the smallest fleet within that.

    The search starts from `today`, from `others` by their origins, and from the models' plans,
    which are solved here unless an earlier search has left its `proposals`.
    """
    proposer = Proposer(
        simulator.model.world, simulator.space.plain, simulator.seed, simulator.budget
    )
    explorer = Explorer(simulator, proposer, np.random.default_rng(simulator.seed))
    if simulator.space.stations and today:
        proposals = Proposals([], [], {})
        _offer_stations(explorer, today, others or {})
    else:
        proposals = proposals or _staffed(
            simulator.space, proposer.proposals(exact=method != "greedy")
        )
        _offer_starts(explorer, proposals, today, others or {})
        proposals = _comparable(simulator.space.plain, proposals)
    explorer.today = simulator.space.candidate(today) if today else None
    first = min(explorer.origins, key=lambda key: (simulator.violation(key), key != explorer.today))
    choice = Choice(first, proposals, _best_proposal(simulator, proposals), explorer)
    if most_cost is not None:
        _size_fleet(choice, most_cost)
        return choice
    # So few runs cannot tell a large fleet's best plans apart, and do more good in steering.
    scarce = simulator.affordable() < _SCARCE * simulator.space.stack([first]).sum()
    with simulator.budget.part(_SCARCE_SHARE if scarce else SEARCH_SHARE):
        explorer.explore(method)
    choice.leaders = list(explorer.leaders)
    if len(simulator.goals) == 1:
        _select_best(choice, alternatives)
    elif front := explorer.front():
        choice.front, choice.recommended = select_front(simulator, front)
    if today and simulator.violation(choice.recommended) and explorer.may_recommend(today):
        choice.recommended, choice.front = simulator.space.candidate(today), []
    return choice


def _staffed(space: Space, proposals: Proposals) -> Proposals:
    """The models know nothing of shifts and crews, so their plans are given today's."""
    if space.plain is space:
        return proposals

    def staffed(own: Proposal) -> Proposal:
        rows = space.plan(space.staffed(space.plain.counts(own.plan))).rows
        return replace(own, plan=own.plan.with_rows(rows))

    covering, published = (
        [*map(staffed, own)] for own in (proposals.covering, proposals.published)
    )
    return replace(proposals, covering=covering, published=published)


def _comparable(space: Space, proposals: Proposals) -> Proposals:
    """Without the papers' plans that move a vehicle which must stay: they had a freer hand."""
    kept = [p for p in proposals.published if (space.counts(p.plan) >= space.limits.lower).all()]
    gone = {own.model for own in proposals.published} - {own.model for own in kept}
    why = dict.fromkeys(sorted(gone), "it does not keep today's vehicles where they are")
    return replace(proposals, published=kept, absent=proposals.absent | why)


def _offer_stations(explorer: Explorer, today: Plan, others: Mapping[str, Plan]) -> None:
    space = explorer.simulator.space
    busy = explorer.proposer.estimated_busy(space.plain.counts(today))
    for plan in station_starts(space, space.counts(today), explorer.surrogate(busy)):
        explorer.offer_counts("graded covering", plan)
    for origin, other in others.items():
        explorer.offer_counts(origin, space.counts(other))
    if not explorer.origins:
        raise InputError(
            "options open and close: no plan was found that keeps to them and to the sites' "
            "capacity, status and the budget; open or close fewer, or allow more moves or vehicles"
        )


def _offer_starts(
    explorer: Explorer, proposals: Proposals, today: Plan | None, others: Mapping[str, Plan]
) -> None:
    space, rng = explorer.simulator.space, explorer.rng
    for own in sorted(proposals.covering, key=lambda own: own.model != "mexclp"):
        explorer.offer(own.name, space.plain.counts(own.plan))
    if today:
        explorer.offer_counts(
            "the start plan", moves.repair(space.limits, space.counts(today), rng)
        )
        explorer.offer_whole("the start plan", today)
    for own in proposals.published:
        explorer.offer(own.name, explorer.proposer.filled(space.plain.counts(own.plan)))
        if not space.near_today and space.plain is space:
            explorer.offer_whole(own.name, explorer.proposer.filled_whole(own.plan))
    for origin, plan in others.items():
        explorer.offer_counts(origin, space.counts(plan))
        explorer.offer_whole(origin, plan)
    if not explorer.origins and space.origin is None:
        raise InputError(
            "no plan was found that keeps today's shifts and crews within the fleets, the sites' "
            "capacity and the budget; raise one of them, or decide the shifts too"
        )
    if not explorer.origins:
        assert space.origin is not None
        needed = moved(space.origin, moves.repair(space.limits, space.origin, rng))
        raise InputError(
            f"option moves: the sites' status and capacity take about {needed} moves from the "
            "start plan; allow more"
        )


def _best_proposal(simulator: Simulator, proposals: Proposals) -> str:
    """The model whose plan does best, on the search's draws."""
    every = proposals.covering + proposals.published
    if not every:
        return ""
    plans = [simulator.space.candidate(own.plan) for own in every]
    affordable = simulator.affordable() // (20 * len(set(plans)))
    with suppress(Spent):
        costs = simulator.costs(plans, range(int(np.clip(affordable, 1, min(simulator.pool, 8)))))
        return every[costs[:, 0].mean(axis=1).argmin()].name
    return next(own.name for own in every if own.model == "mexclp")


def _size_fleet(choice: Choice, most_cost: float) -> None:
    explorer, proposer = choice.explorer, choice.explorer.proposer
    busy = explorer.estimated_busy()
    explorer.offer(*next(proposer.variants(busy, "greedy", explorer.rng)))
    choice.sizer = Sizer(explorer.simulator, explorer.racer(busy), proposer.work, most_cost)
    choice.sizer.size(explorer.starts)
    choice.recommended = choice.sizer.best or choice.recommended


def _select_best(choice: Choice, alternatives: int) -> None:
    """Narrow the search's best plans to one, and some distinct runners-up."""
    explorer, simulator = choice.explorer, choice.explorer.simulator
    space, leaders = simulator.space, list[Candidate](key for _, key in explorer.leaders)
    leaders = leaders or [choice.recommended]
    ranked = list[Candidate](ranked_by_search(simulator, leaders[-1])) or leaders[-1:]
    if whole := best_whole_plan(simulator, ranked[0], list(explorer.whole_plans)):
        plan, ahead = whole
        ranked.insert(0 if ahead else 1, plan)
    # Asked where one vehicle should go, plans that differ by that one are the alternatives.
    few = space.stack(ranked[:1]).sum() < 6
    apart = 1 if space.limits.lower.any() or space.most_moves < 3 or few else 2
    most = int(np.clip(simulator.affordable() / 4, 2, FINALISTS))
    finalists = [*ranked[:most], *distinct(space, ranked, 1 + alternatives, apart)]
    if simulator.safeguards and simulator.safeguards.protect is not None:
        finalists += leaders[-2 :: -max(len(leaders) // _EARLIER_LEADERS, 1)]
    selected = sorted(select(simulator, list(dict.fromkeys(finalists))), key=simulator.violation)
    least = simulator.violation(selected[0])
    kept = (own for own in [*selected, *ranked] if simulator.violation(own) <= least)
    choice.recommended, *choice.alternatives = distinct(space, kept, 1 + alternatives, apart)
