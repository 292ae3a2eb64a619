"""Regional air rescue centres: Liao et al. 2023, doi:10.3390/biomimetics8020254.

Every node is a centre or less than t_max from one, and every centre reaches another node.

    minimise  cost       = sum of the centres' costs
    maximise  radiation  = sum over centres i, and other nodes j in range, of e[i] * tau[i, j]
    minimise  response   = mean over centres of (time to the farthest node in range + T_R)

The exact front comes from dynamic programming where each airport reaches only its surroundings.
Otherwise it comes from integer programs: a bound r on the mean response is linear, sum of
(response[i] - r) * x[i] <= 0, so radiation is maximised under ever tighter bounds on r and cost.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import chain
from operator import or_

import moocore
import numpy as np
from numpy.typing import ArrayLike

from optim.limits import Bools, Floats, Infeasible, Ints, Limits
from optim.methods.search import undominated
from optim.problem import Clock, Objective, Solution
from optim.program import BRANCH_AT_ONCE
from optim.siting.classic.covering import merge_rows
from optim.siting.classic.reach import Reach, Reaching, covering_program, listing

STEP = 1e-5  # responses this close, or costs within this share, count as equal in the programs
MOST_STATES, MOST_PLANS = 20_000, 1_000_000  # beyond these, dynamic programming gives up


def radiance(minutes: ArrayLike, t_min: float, t_max: float) -> Floats:
    """The paper's tau: 1 up to `t_min`, falling along an arc to 0 at `t_max`."""
    return 2 / np.pi * np.arccos(np.clip((np.asarray(minutes) - t_min) / (t_max - t_min), 0, 1))


class AirCentres(Reaching):
    """`minutes` is options by nodes, and `own` marks the node that each option stands on."""

    objectives = (Objective("cost"), Objective("radiation", True), Objective("response_min"))
    pareto = True

    def __init__(
        self,
        minutes: Floats,
        own: Bools,
        vulnerability: ArrayLike,
        limits: Limits,
        *,
        t_min: float = 10.0,
        t_max: float = 35.0,
        readiness: float = 30.0,
        names: Sequence[str] = (),
    ) -> None:
        self.minutes, self.own = minutes, own
        self.vulnerability = np.full(limits.size, vulnerability, float)
        self.t_min, self.t_max, self.readiness = t_min, t_max, readiness
        others = Reach(minutes, t_max, strict=True).within & ~own
        useful = others.any(1)
        idle = limits.keep_open & (limits.by_site(useful) == 0)
        if idle.any():
            raise Infeasible(
                f"{listing(limits.site_names, idle)} must stay open, but a centre must reach "
                f"another node within {t_max:g} min: raise the radius"
            )
        # A lone airport can serve itself only once the radius takes in its nearest neighbour.
        neighbour = np.where(own, np.inf, minutes).min(1, keepdims=True)
        distance = np.where(own, neighbour, minutes)
        self._sites = limits
        super().__init__(
            Reach(distance, t_max, names, "min", strict=True),
            replace(
                limits,
                upper=np.minimum(limits.upper, useful),
                capacity=np.minimum(limits.capacity, 1),
            ),
        )
        self.price = limits.vehicle_cost + limits.site_cost[limits.site]
        self.response = np.where(others, minutes, 0).max(1) + readiness
        self.radiation = self.vulnerability * (radiance(minutes, t_min, t_max) * others).sum(1)

    def evaluate(self, plans: Ints) -> Floats:
        response = plans @ self.response / np.maximum(plans.sum(1), 1)
        return np.column_stack([plans @ self.price, plans @ self.radiation, response])

    def explain(self, clock: Clock) -> list[str]:
        return _Nodes(self.reach, self._sites).explain(clock)

    def exact(self, clock: Clock, start: Ints | None) -> Solution | None:
        plans = _by_recursion(self, clock)
        if plans is None:
            return self.by_programs(clock, start)
        plans = plans[self.limits.feasible(plans)]
        return self._front(plans, complete=True) if len(plans) else None

    def by_programs(self, clock: Clock, start: Ints | None = None) -> Solution | None:
        """The front from integer programs alone."""
        program, counts, _ = covering_program(self.limits, self.reach.within)
        cheapest = self.in_order(clock, program, counts, start, [(self.price, counts)])
        if cheapest is None:
            return None
        sweep = _Sweep(self, clock, cheapest.plan)
        sweep.responses(cheapest.scores[0])  # first, since the paper's pick is among these
        most = np.inf
        while sweep.complete and most > cheapest.scores[0]:
            most = max(sweep.responses(most), default=0.0)
            most -= STEP * most
        return self._front(np.array(sweep.plans), cheapest.optimal and sweep.complete)

    def _front(self, plans: Ints, complete: bool) -> Solution:
        scores = self.evaluate(plans)
        keep = undominated(self.costs(scores))
        plans, scores, gap = plans[keep], scores[keep], 0.0 if complete else None
        return Solution(plans[0], scores[0], complete, gap, plans, scores, stopped=not complete)


class _Nodes(Reaching):
    """The duty to reach every node, over sites that a longer radius could make useful."""

    def evaluate(self, plans: Ints) -> Floats:
        return np.zeros((len(plans), 0))


def _by_recursion(model: AirCentres, clock: Clock) -> Ints | None:
    """Plans among which the whole front lies, or None if there are too many states.

    Airports are decided one by one. Partial plans of one size that leave the same nodes
    unreached can be completed in the same ways, so only the non-dominated among them are kept.
    """
    limits, within = model.limits, merge_rows(model.reach.within, 1)[0]
    order = _neighbours_in_turn(within, np.flatnonzero(limits.upper).tolist())
    reaches = [int.from_bytes(np.packbits(row)) for row in within]
    most = min(limits.most_by_vehicle().sum(), limits.open_sites[1])
    forced = limits.keep_open[limits.site] | (limits.lower > 0)
    gains = np.column_stack([model.price, -model.radiation, model.response])
    everything = int.from_bytes(np.packbits(np.ones(within.shape[1], bool)))
    states = {(everything, 0): np.zeros((1, limits.size), bool)}
    for step, airport in enumerate(order):
        beyond = ~reduce(or_, (reaches[other] for other in order[step + 1 :]), 0)
        chosen, grown = np.arange(limits.size) == airport, defaultdict(list)
        for (missed, size), plans in states.items():
            if not forced[airport] and not missed & beyond:
                grown[missed, size].append(plans)
            if size < most and not missed & ~reaches[airport] & beyond:
                grown[missed & ~reaches[airport], size + 1].append(plans | chosen)
        partial = sum(map(len, chain(*grown.values())))
        clock.work -= 2e-5 * len(grown) + 8e-7 * partial
        if len(grown) > MOST_STATES or partial > MOST_PLANS or not clock.allows(0):
            return None
        states = {key: np.vstack(parts) for key, parts in grown.items()}
        states = {
            key: plans[moocore.is_nondominated(plans @ gains)] for key, plans in states.items()
        }
    done = [plans for (missed, _), plans in states.items() if not missed]
    return np.vstack([np.zeros((0, limits.size), np.int64), *done])


def _neighbours_in_turn(within: Bools, airports: list[int]) -> list[int]:
    """An order in which each airport brings in few new nodes, which keeps the states few."""
    order, seen = [], np.zeros(within.shape[1], bool)
    while airports:
        novelty = within[airports] @ np.where(seen, -0.1, 1.0)
        order.append(airports.pop(int(novelty.argmin())))
        seen |= within[order[-1]]
    return order


class _Sweep:
    """The plans of most radiation under bounds on cost and response."""

    def __init__(self, model: AirCentres, clock: Clock, plan: Ints) -> None:
        self.model, self.clock = model, clock
        self.plans, self.complete = [plan], True
        self._solved = np.zeros((0, 4))  # both bounds, then the optimum's cost and response

    def responses(self, cost: float) -> list[float]:
        """Tighten the response until no plan of this cost is left. Returns the costs met."""
        response, costs = self.model.response.max(), []
        while (found := self._best(cost, response))[0] > -np.inf:
            costs.append(found[0])
            response = found[1] - STEP
        return costs

    def _best(self, cost: float, response: float) -> Floats:
        """The cost and response of the best plan within the bounds, or minus infinity."""
        bounds, model = np.array([cost, response]), self.model
        # What was best under looser bounds, and meets these, is best here too.
        known = ((self._solved[:, :2] >= bounds) & (self._solved[:, 2:] <= bounds)).all(1)
        if known.any():
            return self._solved[known.argmax(), 2:]
        program, counts, _ = covering_program(model.limits, model.reach.within)
        program.constrain(([model.price, model.response - response], counts), upper=[cost, 0])
        outcome = self.clock.minimise(program, (-model.radiation, counts), **BRANCH_AT_ONCE)
        found = np.full(2, -np.inf)
        if outcome.values is not None:
            self.plans.append(outcome.counts(counts))
        self.complete &= outcome.proven and not self.clock.out()
        if outcome.values is not None and self.complete:
            found = np.minimum(model.evaluate(self.plans[-1][None])[0, [0, 2]], bounds)
        self._solved = np.vstack([self._solved, np.r_[bounds, found]])
        return found
