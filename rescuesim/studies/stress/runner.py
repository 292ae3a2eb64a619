"""Turns a stress test's questions into cells, and runs those that are not saved."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from reports.summary import PairsTried
from rescuesim.studies.common.cells import Cells, cell_key
from rescuesim.studies.stress.cases import (
    MOST_PAIRS,
    Case,
    Unit,
    likeliest_pairs,
    loss_case,
    pairs_of,
    units_of,
    without,
)
from rescuesim.studies.stress.cells import breaking_cell, screening_cell, stress_cell
from rescuesim.workers.tasks import Call, Shared, Task
from scenarios.plan import Plan
from scenarios.stresses.suite import known_stresses
from scenarios.world import World
from sim.engines import Engine

_PAIRS_IN_A_CELL = 10


class StressRunner:
    """Runs a stress test's questions as cells."""

    def __init__(
        self,
        shared: Shared,
        plans: Mapping[str, Plan],
        disruptions: Mapping[str, Shared],
        engine: Engine,
        cells: Cells,
    ) -> None:
        self.shared, self.plans, self.disruptions = shared, plans, disruptions
        self.engine, self.cells = engine, cells
        self.world: World = shared.value.world
        self.complaints: list[str] = []
        self.pairs: dict[str, dict[str, PairsTried]] = {name: {} for name in plans}

    def _run(self, label: str, jobs: Sequence[tuple[str, str, object, Task]]) -> list[Any]:
        """The results of (plan, name, further inputs, task); the message for one that fails."""
        model, cells = self.shared.value.model, self.cells
        # The other plans reach a cell through the warm-up, and through whose outages it keeps.
        common = self.world.scenario.digest, self.engine, model.calendar.first, model.reference
        keys = [cell_key(*common, self.plans[job[0]], *job[1:3]) for job in jobs]
        cells.complete(label, keys, lambda todo: (replace(jobs[i][3], tag=i) for i in todo))
        for (plan, name, *_), key in zip(jobs, keys, strict=True):
            if key not in cells:
                self.complaints.append(f"plan '{plan}', {name} failed: {cells.failures[key]}")
        return [cells[key] if key in cells else cells.failures[key] for key in keys]

    def _task(self, function: Any, *arguments: Any, stress: Shared | None = None) -> Task:
        inputs = (self.shared, stress) if stress else (self.shared,)
        return Task(None, inputs, Call(function, *arguments, self.engine))

    def score(self, label: str, cases: Sequence[Case]) -> dict[Case, Any]:
        """Each case's cell."""

        def task(case: Case) -> Task:
            plan = self.plans[case.plan]
            if case.lost:
                return self._task(stress_cell, without(case.lost), plan)
            return self._task(stress_cell, plan, stress=self.disruptions[case.stress])

        jobs = [(case.plan, case.stress, case.lost, task(case)) for case in cases]
        return dict(zip(cases, self._run(label, jobs), strict=True)) if jobs else {}

    def cases(self, chosen: Sequence[str]) -> list[Case]:
        """Each plan under each named stress and, if chosen, without each site and each vehicle."""
        known, declared = known_stresses(self.world), self.world.settings.stresses
        cases = [
            Case(
                plan, name, "declared" if name in declared else "built-in", known[name].description
            )
            for name in self.disruptions
            for plan in self.plans
        ]
        for kind in ("site", "vehicle"):
            cases += self._single_losses(kind) if f"each-{kind}" in chosen else []
        return cases

    def _single_losses(self, kind: str) -> Iterator[Case]:
        """Each plan without each of its sites, or vehicles."""
        for name, plan in self.plans.items():
            yield from (loss_case(self.world, name, [unit]) for unit in units_of(plan, kind))

    def worst_pairs(self) -> list[Case]:
        """Each plan's worst pair of sites and of vehicles. Counts those tried in `pairs`."""
        every = {
            (name, kind): list(pairs_of(plan, kind))
            for name, plan in self.plans.items()
            for kind in ("site", "vehicle")
        }
        many = [group for group, pairs in every.items() if len(pairs) > MOST_PAIRS]
        singles = {g: [(unit,) for unit in units_of(self.plans[g[0]], g[1])] for g in many}
        tried: dict[tuple[str, str], Any] = dict(every)
        for group, met in (
            self._screen("Screening single losses", singles) if many else {}
        ).items():
            loss = {unit: -met.get((unit,), np.inf) for (unit,) in singles[group]}
            tried[group] = likeliest_pairs(self.world, every[group], loss)
        cases = []
        for (name, kind), met in self._screen("Screening pairs", tried).items():
            self.pairs[name][kind] = {"tried": len(met), "of": len(every[name, kind])}
            cases += [loss_case(self.world, name, min(met, key=met.__getitem__))] if met else []
        return cases

    def _screen(
        self, label: str, groups: Mapping[tuple[str, str], Sequence[tuple[Unit, ...]]]
    ) -> dict[tuple[str, str], dict[tuple[Unit, ...], float]]:
        """For each plan and kind, how much stays on time without each set of units."""
        batches = [
            (group, sets[at : at + _PAIRS_IN_A_CELL])
            for group, sets in groups.items()
            for at in range(0, len(sets), _PAIRS_IN_A_CELL)
        ]
        jobs = [
            (
                name,
                "screening",
                sets,
                self._task(screening_cell, list(map(without, sets)), self.plans[name]),
            )
            for (name, _), sets in batches
        ]
        met: dict[tuple[str, str], dict[tuple[Unit, ...], float]] = {group: {} for group in groups}
        for (group, sets), totals in zip(
            batches, self._run(label, jobs) if jobs else [], strict=True
        ):
            if not isinstance(totals, str):
                met[group] |= zip(sets, totals, strict=True)
        return met

    def breaking_points(self, target: float) -> dict[str, Any]:
        """The cell of each plan for which it did not fail."""
        jobs = [
            (name, "breaking-point", target, self._task(breaking_cell, plan, target))
            for name, plan in self.plans.items()
        ]
        found = zip(self.plans, self._run("Breaking points", jobs), strict=True)
        return {name: cell for name, cell in found if not isinstance(cell, str)}
