"""Chooses among a search's finalists on fresh draws, which its luck cannot have favoured."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from optim.limits import Floats
from optim.methods.search import Spent, undominated
from optim.search.simulator import SELECT, Simulator
from optim.search.space import Candidate, Space, moved
from scenarios.plan import Plan

FINALISTS = 8
FRONT = 10  # plans on a reported front
_MOST_REPLICATIONS = 200


def _affordable(simulator: Simulator, plans: int, share: float) -> int:
    """The replications that each of so many plans can have, with today's if it must run too."""
    return int(
        min(share * simulator.affordable() / (plans + simulator.runs_today), _MOST_REPLICATIONS)
    )


def best_whole_plan(
    simulator: Simulator, leader: Candidate, whole_plans: Sequence[Plan]
) -> tuple[Plan, bool] | None:
    """The best of some whole plans on draws that the leader has met, and whether it is ahead."""
    if not whole_plans:
        return None
    count = np.clip(_affordable(simulator, len(whole_plans), 1 / 3), 1, 8 * simulator.screening)
    replications = simulator.scored().get(leader, [0])[:count]
    with suppress(Spent):
        costs = simulator.costs([leader, *whole_plans], replications)[:, 0].mean(axis=1)
        return whole_plans[costs[1:].argmin()], bool(costs[1:].min() < costs[0])
    return None


def select(simulator: Simulator, finalists: Sequence[Candidate]) -> list[Candidate]:
    """The finalists, best first, by successive halving. Ties keep the search's order."""
    order, alive, replications = list(finalists), len(finalists), 0
    with suppress(Spent):
        while alive > 1:
            rounds = int(np.ceil(np.log2(alive)))
            replications += _affordable(simulator, alive, 1 / rounds)
            if not replications:
                break
            costs = simulator.costs(order[:alive], range(replications), SELECT)
            ranks = np.argsort(costs[:, 0].mean(axis=1), kind="stable")
            order[:alive] = [order[rank] for rank in ranks]
            alive = (alive + 1) // 2
    return order


def distinct(space: Space, ranked: Iterable[Candidate], count: int, apart: int) -> list[Candidate]:
    """The best plan, and the next ones that differ from all before by `apart` vehicles or more."""
    chosen: list[Candidate] = []
    for candidate in ranked:
        plan, others = space.stack([candidate])[0], space.stack(chosen)
        if (np.maximum(moved(plan, others), moved(others, plan)) >= apart).all():
            chosen.append(candidate)
        if len(chosen) == count:
            break
    return chosen


def select_front(
    simulator: Simulator, front: Sequence[Candidate]
) -> tuple[list[Candidate], Candidate]:
    """A spread of the plans that stay unbeaten on fresh draws, and the most balanced of them."""
    costs = np.array([simulator.mean_cost(candidate) for candidate in front])
    spread = _spread(costs, 2 * FRONT)
    plans, costs = [front[row] for row in spread], costs[spread]
    with suppress(Spent):
        if replications := _affordable(simulator, len(plans), 1.0):
            costs = simulator.costs(plans, range(replications), SELECT).mean(axis=2)
    keep = undominated(costs)
    keep = keep[_spread(costs[keep], FRONT)]
    balanced = keep[np.linalg.norm(_scaled(costs[keep]), axis=1).argmin()]
    return [plans[row] for row in keep], plans[balanced]


def _scaled(costs: Floats) -> Floats:
    """Each goal from 0 at its best to 1 at its worst."""
    span = np.ptp(costs, axis=0)
    return (costs - costs.min(axis=0)) / np.where(span > 0, span, 1)


def _spread(costs: Floats, count: int) -> list[int]:
    """Up to `count` rows, in their order: the best by each goal, then each the farthest away."""
    points, chosen = _scaled(costs), set(costs.argmin(axis=0).tolist())
    while len(chosen) < min(count, len(costs)):
        gaps = np.linalg.norm(points[:, None] - points[sorted(chosen)], axis=2).min(axis=1)
        gaps[sorted(chosen)] = -1
        chosen.add(int(gaps.argmax()))
    return sorted(chosen)
