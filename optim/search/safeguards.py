"""Constraints that keep a search from gaining at somebody's expense.

They are relative to today's plan, on the same draws. A plan's violation is 0 if it keeps them all,
and otherwise the share of the calls by which it fails.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from optim.estimates.workload import workload
from optim.limits import Floats, Ints
from optim.search.objectives import Goal, group_goal, guard_goals
from optim.search.space import Space
from optim.siting.classic.covering import MaxCover
from scenarios.plan import Plan
from sim.model import Model

# Support also fails to come when it is busy, so equally good plans differ in it by chance.
TOLERANCE = {"support_missing": 0.005}
ROUNDING = 1e-9
_CLEAR = 2.5  # standard errors by which a zone must lose before its loss counts
_MARGIN = 0.1  # of what a zone may lose, which a search keeps in hand


class Safeguards:
    """Leave out no more work than `today` does, and cost no zone more than the share `protect`."""

    def __init__(
        self, model: Model, space: Space, today: Plan, *, serve: bool, protect: float | None
    ) -> None:
        self.today, self.protect = space.candidate(today), protect
        self.left_out = guard_goals(model) if serve else []
        self._zones = [] if protect is None else [group_goal(model, "zone")]
        self._reach = _reach(model, space.plain) if serve else None
        self._by_type = space.by_type
        self._reached_today = self._reached(space.by_type(space.counts(today)[None]))[0]

    @property
    def goals(self) -> list[Goal]:
        """What must be tallied of each run."""
        return [*self.left_out, *self._zones]

    def _reached(self, plans: Ints) -> Floats:
        if self._reach is None:
            return np.ones(len(plans))
        return self._reach.evaluate(plans)[:, 0]

    def shortfall(self, plans: Ints) -> Floats:
        """How much more of the demand than today lies beyond all of each plan's vehicles.

        It needs no simulation, and holds also for places whose calls are too rare to be drawn.
        """
        return self.shortfall_by_type(self._by_type(plans))

    def shortfall_by_type(self, plans: Ints) -> Floats:
        """The same for counts of the plain space."""
        lost = self._reached_today - self._reached(plans)
        return np.where(lost > ROUNDING, lost, 0.0)

    def restore(self, space: Space, plan: Ints, rng: np.random.Generator) -> Ints:
        """The plan after the moves that lower its shortfall, the most telling first."""
        while (now := self.shortfall(plan[None])[0]) and len(near := space.neighbours(plan, rng)):
            after = self.shortfall(near)
            if after.min() > now - ROUNDING:
                break
            plan = near[after.argmin()]
        return plan

    def may_break(self, tallies: Sequence[np.ndarray]) -> bool:
        """Whether it takes today's runs to tell. Tallies are [goal][situation, replication]."""
        return self.protect is not None or any(
            _shares(goal, own).any() for goal, own in zip(self.left_out, tallies, strict=True)
        )

    def violation(
        self, ours: Sequence[np.ndarray], today: Sequence[np.ndarray], *, cautious: bool
    ) -> float:
        """From both plans' tallies on the same replications.

        A `cautious` test wants a margin, so that fresh draws will confirm what it lets pass.
        """
        rises = {
            goal.figure: _shares(goal, a) - _shares(goal, b)
            for goal, a, b in zip(self.left_out, ours, today, strict=False)
        }
        found = sum(float(np.max(excess)) for excess in excesses(rises).values())
        if self.protect is not None:
            found += _zone_excess(ours[-1][0], today[-1][0], self.protect, cautious)
        return found


def excesses(rises: dict[str, Any]) -> dict[str, Any]:
    """The shares left out that rise by more than is allowed, and by how much.

    To reach a call that was unserved is no step back, even if its patient then has to stay.
    """
    credit = np.minimum(rises.get("unserved", 0.0), 0.0)
    beyond = {
        name: rise - TOLERANCE.get(name, 0.0) + (0.0 if name == "unserved" else credit)
        for name, rise in rises.items()
    }
    return {name: excess for name, excess in beyond.items() if np.max(excess) > ROUNDING}


def _shares(goal: Goal, tallies: np.ndarray) -> Floats:
    """The share left out in normal times, and on average over all situations."""
    each = [goal.combine(situation).mean() for situation in tallies]
    return np.nan_to_num([each[0], np.mean(each)])


def _zone_excess(ours: np.ndarray, today: np.ndarray, most: float, cautious: bool) -> float:
    """The calls lost beyond what their zones may lose, as a share of all calls.

    Among hundreds of small zones some always lose by chance, so only a clear loss counts.
    """
    (late, calls), (late_today, _) = ours.sum(axis=0, dtype=float), today.sum(axis=0, dtype=float)
    lost = late - late_today
    share = np.minimum((late + late_today) / np.maximum(2 * calls, 1), 1)
    clear = lost > (_CLEAR - cautious / 2) * np.sqrt(2 * calls * share * (1 - share))
    beyond = lost - most * calls * (1 - cautious * _MARGIN)
    return float(beyond[clear & (beyond > 0)].sum() / max(calls.sum(), 1))


def _reach(model: Model, space: Space) -> MaxCover | None:
    """The share of the calls that a plan could get to at all; None if every plan gets to all."""
    limits = space.limits
    if not any(incidents.rate for incidents in model.world.settings.incidents.values()):
        return None
    work = workload(model.world, limits.site, [limits.vehicle_names[v] for v in limits.vehicle])
    reaches = np.isfinite(work.response)
    if reaches.all():
        return None
    return MaxCover(reaches, work.rows.rate / work.rows.rate.sum(), limits)
