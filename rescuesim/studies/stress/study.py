"""What breaks these plans?"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from reports.geography import geography
from reports.result import Result
from rescuesim.studies.common.cells import Cells, cell_key
from rescuesim.studies.common.inputs import (
    Plans,
    ScenarioLike,
    named_plans,
    scenario_for,
    summary_head,
    warn,
)
from rescuesim.studies.common.scoring import add_scores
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
from rescuesim.studies.stress.summary import add_breaking_points, add_stresses
from rescuesim.workers.pool import Pool
from rescuesim.workers.shared_world import SharedWorld
from rescuesim.workers.tasks import Call, Shared, Task
from scenarios.errors import InputError
from scenarios.plan import Plan
from scenarios.stresses.suite import chosen_stresses, disrupt_each, known_stresses
from scenarios.world import World, build_world
from sim.engines import Engine
from sim.metrics.stress_scores import headline
from sim.replicate import Progress, check_engine, replicate, silent

SEARCHES = ("each-site", "each-vehicle", "worst-pair", "breaking-point")
_PAIRS_IN_A_CELL = 10


def stress(
    scenario: ScenarioLike,
    plans: Plans = None,
    *,
    stresses: str | Sequence[str] | None = None,
    target: str | float | None = None,
    seed: int | None = None,
    replications: int | None = None,
    duration: str | None = None,
    engine: Engine = "compiled",
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
    progress: Progress = silent,
) -> Result:
    """Score plans under stresses, each against normal times on the same draws.

    `stresses` names some of the scenario's own, of the built-in ones, and of `each-site`,
    `each-vehicle`, `worst-pair` and `breaking-point`; by default all. The breaking point is the
    demand at which the share on time falls to `target`, such as "90 %". Finished cells are saved
    in the folder `checkpoint`, and not run again.
    """
    share = None if target is None else _share(target)
    loaded = scenario_for(scenario, seed, replications, duration)
    progress("Building travel tables", 0, 1)
    world = build_world(loaded)
    progress("Building travel tables", 1, 1)
    named, known, shared = named_plans(world, plans), known_stresses(world), SharedWorld(world)
    check_engine(shared.model, engine)
    asked = [stresses] if isinstance(stresses, str) else stresses or [*known, *SEARCHES]
    chosen = chosen_stresses(world, asked, SEARCHES)
    if headline(shared.model) != "on_time" and "breaking-point" in chosen:
        if stresses:
            raise InputError(
                "option stress: with no calls there is no breaking-point; leave it out"
            )
        chosen.remove("breaking-point")
    summary = summary_head("stress", loaded, named, chosen, share)

    with Pool(workers, scheduler) as pool, Cells(checkpoint, pool, progress) as cells:
        progress("Preparing stresses", 0, 1)
        prepared = disrupt_each(world, [name for name in chosen if name in known])
        disruptions = {name: Shared(disruption) for name, disruption in prepared.items()}
        progress("Preparing stresses", 1, 1)
        run = loaded.settings.run
        runs = replicate(
            shared.model,
            named,
            run.seed,
            run.replications,
            engine=engine,
            workers=workers,
            progress=progress,
        )
        tables = add_scores(summary, shared.model, named, runs, engine)
        del runs
        test = _Test(Shared(shared), named, disruptions, engine, cells)
        cases = [
            Case(
                plan,
                name,
                "declared" if name in world.settings.stresses else "built-in",
                known[name].description,
            )
            for name in disruptions
            for plan in named
        ]
        for kind in ("site", "vehicle"):
            cases += test.single_losses(kind) if f"each-{kind}" in chosen else []
        found = test.score("Stress tests", cases)
        if "worst-pair" in chosen:
            found |= test.score("Worst pairs", test.worst_pairs(summary))
        tables |= add_stresses(summary, headline(shared.model), found)
        if "breaking-point" in chosen:
            share = share or _usual_target(summary)
            tables |= add_breaking_points(summary, share, test.breaking_points(share))
        summary["cells"] = cells.account()
        warn(summary, [*cells.cautions(), *test.complaints])
    return Result(summary, tables, geography(world))


def _share(target: str | float) -> float:
    text = str(target).strip()
    with suppress(ValueError):
        if 0 < (share := float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)) < 1:
            return share
    raise InputError(f'option target: {text} is no share between 0 and 1; write it like "90 %"')


def _usual_target(summary: Mapping[str, Any]) -> float:
    """90 %. A first plan far short of that gets a round target that it does meet."""
    normal = summary["plans"][summary["baseline"]]["on_time"]["mean"]
    return 0.9 if normal is None or normal >= 0.85 else max(int(normal * 20) - 1, 1) / 20


class _Test:
    """Turns a stress test's questions into cells."""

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

    def _run(self, label: str, jobs: Sequence[tuple[str, str, object, Task]]) -> list[Any]:
        """The results of (plan, name, further inputs, task); the message for one that fails."""
        digest, cells = self.world.scenario.digest, self.cells
        keys = [cell_key(digest, self.engine, self.plans[job[0]], *job[1:3]) for job in jobs]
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

    def single_losses(self, kind: str) -> Iterator[Case]:
        """Each plan without each of its sites, or vehicles."""
        for name, plan in self.plans.items():
            yield from (loss_case(self.world, name, [unit]) for unit in units_of(plan, kind))

    def worst_pairs(self, summary: dict[str, Any]) -> list[Case]:
        """Each plan's worst pair of sites and of vehicles. Notes how many pairs were tried."""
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
        cases, summary["pairs"] = [], {name: {} for name in self.plans}
        for (name, kind), met in self._screen("Screening pairs", tried).items():
            summary["pairs"][name][kind] = {"tried": len(met), "of": len(every[name, kind])}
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
