"""Plays plans and tallies them by a search's goals, here or on a worker."""

from collections.abc import Sequence
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from optim.search.deployment import model_for, relocation_of
from optim.search.objectives import Goal, Trial
from optim.search.robustness import Robustness
from scenarios.plan import Plan
from sim.engines import Engine
from sim.metrics.stress_scores import during
from sim.model import Draws, Model
from sim.records import LazyRecords
from sim.replicate import play

SEARCH, SELECT = "search", "select"  # reports have draws of their own
Task = tuple[Plan, str, int]  # a plan, and the purpose and number of a replication


class Scorer:
    """Holds the draws. Sent to a worker, it leaves them behind, and draws them again."""

    def __init__(
        self,
        model: Model,
        goals: Sequence[Goal],
        seed: int,
        engine: Engine,
        robustness: Robustness | None,
    ) -> None:
        self.model, self.goals, self.seed = model, goals, seed
        self.engine, self.robustness = engine, robustness
        self._draws: dict[tuple[str, int, int], Draws] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Scorer, (self.model, self.goals, self.seed, self.engine, self.robustness)

    def with_goals(self, goals: Sequence[Goal]) -> "Scorer":
        """A scorer of other goals, which shares the draws."""
        other = Scorer(self.model, goals, self.seed, self.engine, self.robustness)
        other._draws, other._models = self._draws, self._models
        return other

    @cached_property
    def _models(self) -> list[Model]:
        stresses = [own.stress for own in self.robustness.situations[1:]] if self.robustness else []
        return [self.model, *map(self.model.under, stresses)]

    def draws(self, purpose: str, replication: int, situation: int = 0) -> Draws:
        """One replication's draws. Those of the search are kept, since it returns to them."""
        if (draws := self._draws.get((purpose, replication, situation))) is None:
            draws = self._models[situation].draw(self.seed, replication, purpose)
            if purpose == SEARCH:
                self._draws[purpose, replication, situation] = draws
        return draws

    def has_drawn(self, purpose: str, replication: int) -> bool:
        """Whether a replication's draws are at hand."""
        return (purpose, replication, 0) in self._draws

    def trial(self, plan: Plan, draws: Draws, situation: int = 0) -> Trial:
        """One run."""
        model = model_for(self._models[situation], plan)
        return Trial(
            model, plan, during(model, LazyRecords(play(model, plan, draws, self.engine), draws))
        )

    def tallies(self, plans: Sequence[Plan], purpose: str, replication: int) -> list[list]:
        """Each plan's tally for each goal; in a robust search, one for each situation."""

        def tally(plan: Plan, draws: Draws, situation: int = 0) -> list:
            trial = self.trial(plan, draws, situation)
            return [goal.tally(trial) for goal in self.goals]

        usual = self.draws(purpose, replication)
        normal = [tally(plan, usual) for plan in plans]
        if not self.robustness:
            return normal
        found, relocates = [normal], bool(self.model.world.settings.dispatch.relocation)
        for s, (_, _, _, site) in enumerate(self.robustness.situations[1:], start=1):
            draws = usual if site else self.draws(purpose, replication, s)
            spared = [
                site
                and not (relocates or relocation_of(plan))
                and all(row.site != site for row in plan.rows)
                for plan in plans
            ]
            runs = zip(plans, spared, normal, strict=True)
            found.append([same if spare else tally(p, draws, s) for p, spare, same in runs])
        return [list(map(np.array, zip(*own, strict=True))) for own in zip(*found, strict=True)]

    def situation_costs(self, goal: int, tallies: Sequence[Any]) -> np.ndarray:
        """A goal's costs as [situation, replication], from one plan's robust tallies."""
        return np.array(list(map(self.goals[goal].combine, np.array(tallies).swapaxes(0, 1))))

    def costs(self, goal: int, tallies: Sequence[Any]) -> np.ndarray:
        """A goal's cost in each replication, from one plan's tallies."""
        if self.robustness:
            return self.robustness.combine(self.situation_costs(goal, tallies))
        return self.goals[goal].combine(np.array(tallies))


def tally_all(scorer: Scorer, tasks: Sequence[Task]) -> list[list]:
    """Each task's tallies. Neighbours on the same replication share its draws."""
    return [
        tally
        for replication, own in groupby(tasks, key=lambda task: task[1:])
        for tally in scorer.tallies([task[0] for task in own], *replication)
    ]
