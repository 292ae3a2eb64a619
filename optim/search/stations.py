"""Start plans for the questions of which sites to open, and which to give up."""

from collections.abc import Callable

import numpy as np

from optim.limits import Floats, Ints
from optim.search.space import Space

_KEPT = 48  # of the plans that differ in the last site chosen
_BEAM = 3  # of the plans after each earlier choice, which are carried on


def station_starts(space: Space, today: Ints, score: Callable[[Ints], Floats]) -> Ints:
    """Allowed plans, the best first by a formula's `score`, each with another set of sites.

    Sites are opened and then closed one at a time. Vehicles go where they add most.
    """
    assert space.stations is not None
    builder = _Builder(space, score)
    plans = np.minimum(today, space.limits.upper)[None]
    opened, closed = (int(own[0]) for own in space.stations.changes(space.limits, plans))
    steps = [builder.openings] * (space.stations.opens - opened)
    for step in steps + [builder.closings] * (space.stations.closes - closed):
        found: list[Ints] = []
        for rank, plan in enumerate(plans):
            if rank < _BEAM or len(found) < _KEPT:  # a step with few choices has room for more
                found += step(plan)
        plans = builder.best(found)
    plans = builder.best([builder.completed(plan) for plan in plans])
    return plans[space.allows(plans)]


class _Builder:
    """Changes plans that may still be short of vehicles."""

    def __init__(self, space: Space, score: Callable[[Ints], Floats]) -> None:
        assert space.stations is not None
        self.space, self.limits, self.stations, self.score = (
            space,
            space.limits,
            space.stations,
            score,
        )
        self.one = np.eye(self.limits.size, dtype=np.int64)

    def best(self, plans: list[Ints]) -> Ints:
        """The best of some plans, once all their vehicles are placed."""
        if not plans:
            return np.zeros((0, self.limits.size), np.int64)
        distinct = np.unique(plans, axis=0)
        urgent = (self.limits.by_site(distinct) > 0) @ self.limits.keep_open.astype(int)
        distinct, urgent = (
            own[np.lexsort((-self.score(distinct), -urgent))[: 4 * _KEPT]]
            for own in (distinct, urgent)
        )
        scores = self.score(np.array([self.completed(plan) for plan in distinct]))
        return distinct[np.lexsort((-scores, -urgent))[:_KEPT]]

    def openings(self, plan: Ints) -> list[Ints]:
        """For each option at an unused site, the plan with a vehicle there: a spare one if any."""
        limits, at_site = self.limits, self.limits.by_site(plan)
        unused = (self.stations.unused & (at_site == 0))[limits.site] & (limits.upper > 0)
        found = []
        for kind in np.unique(limits.vehicle[unused]):
            own = limits.vehicle == kind
            if (
                source := plan
                if plan[own].sum() < limits.fleet_max[kind]
                else self._less(plan, own)
            ) is not None:
                found += [source + self.one[option] for option in np.flatnonzero(unused & own)]
        return found

    def _less(self, plan: Ints, among: np.ndarray) -> Ints | None:
        """Without the vehicle that is least missed. It empties a site only if one is to close."""
        limits = self.limits
        plans = plan - self.one[among & (plan > limits.lower) & ~self.stations.unused[limits.site]]
        plans = plans[
            (limits.by_site(plans) > 0)[:, limits.keep_open & (limits.by_site(plan) > 0)].all(
                axis=1
            )
        ]
        plans = plans[self.stations.changes(limits, plans)[1] <= self.stations.closes]
        return plans[self.score(plans).argmax()] if len(plans) else None

    def closings(self, plan: Ints) -> list[Ints]:
        """For each of today's sites that may close, the plan without its vehicles."""
        limits = self.limits
        if self.stations.changes(limits, plan)[1] >= self.stations.closes:  # to staff a new site
            return [plan]
        free = self.stations.used & ~limits.keep_open & (limits.by_site(limits.lower) == 0)
        sites = np.flatnonzero(free & (limits.by_site(plan) > 0))
        return [plan * (limits.site != site) for site in sites]

    def completed(self, plan: Ints) -> Ints:
        """With the rest of the fleet at the sites that it uses, as far as the limits allow."""
        limits, plan = self.limits, self._trimmed(plan)
        while True:
            short = (limits.by_vehicle(plan) < limits.fleet_max)[limits.vehicle]
            plans = plan + self.one[short & (limits.by_site(plan) > 0)[limits.site]]
            if not len(plans) or not len(plans := plans[limits.fits(plans)]):
                return plan
            plan = plans[self.score(plans).argmax()]

    def _trimmed(self, plan: Ints) -> Ints:
        """Without any vehicles beyond the fleet or the budget. No site loses its last."""
        limits = self.limits
        while True:
            over = (limits.by_vehicle(plan) > limits.fleet_max)[limits.vehicle]
            over |= not limits.affordable(limits.cost(plan))
            spare = over & (plan > limits.lower) & (limits.by_site(plan) > 1)[limits.site]
            if not len(plans := plan - self.one[spare]):
                return plan
            plan = plans[self.score(plans).argmax()]
