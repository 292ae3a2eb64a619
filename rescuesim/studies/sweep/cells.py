"""The cells of a sweep: how they are checked, what they share, and how a worker runs one.

Cells that read the same files and travel tables stand on one world, which is built here and sent
to each worker once. A worker changes only keys, so it needs no file.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rescuesim.studies.common.cautions import durations_needed
from rescuesim.studies.common.cells import cell_key
from rescuesim.studies.common.inputs import Plans, named_plans
from rescuesim.studies.common.period import period_cautions, period_entry
from rescuesim.studies.common.scoring import estimate_row
from rescuesim.studies.optimize.question import Question, sweep_question
from rescuesim.studies.optimize.search import best_plan
from rescuesim.studies.sweep.design import Design
from rescuesim.workers.shared_world import SharedWorld
from rescuesim.workers.tasks import Call, Shared, Task
from scenarios.cache import digest
from scenarios.errors import InputError
from scenarios.feasibility import check_relocation, plan_cost
from scenarios.plan import Plan
from scenarios.scenario import Scenario, file_inputs, from_keys
from scenarios.schema.validation import validate
from scenarios.stresses.disruption import NORMAL, Disruption
from scenarios.stresses.resolve import disrupt
from scenarios.stresses.suite import chosen_stresses, known_stresses
from scenarios.world import World, build_world, table_inputs
from sim.draws.calendar import Calendar
from sim.draws.sizes import check_jobs, check_outages, check_records, expected_jobs
from sim.engines import Engine
from sim.metrics.estimates import Estimate
from sim.metrics.figures import plan_figures
from sim.metrics.sample import same_runs
from sim.metrics.scores import overloaded_classes
from sim.metrics.stress_scores import during, window_figures
from sim.metrics.table import HEADLINE
from sim.model import Model
from sim.replicate import Progress, load_engines, replicate

OPTIMIZED = "optimized"
_MOST_PROBLEMS = 10


@dataclass(frozen=True)
class Job:
    """What is done in every cell. With `evaluations`, that includes a search."""

    engine: Engine
    stress: str | None
    objective: str | None
    evaluations: int | None


class Sweep:
    """A scenario's cells. Only one world is held at a time."""

    def __init__(self, scenario: Scenario, design: Design, plans: Plans, job: Job) -> None:
        self.scenario, self.design, self.plans, self.job = scenario, design, plans, job
        self.group = np.zeros(len(design), dtype=int)  # cells in one group stand on one world
        self.keys = [""] * len(design)
        self.plan_names: dict[str, None] = {}
        self._data = ""  # a hash of what the cells have read
        self._ground: tuple[int, Shared, Mapping[str, Plan]] | None = None
        self._stress: tuple[object, Shared] = None, Shared(NORMAL)

    def check(self, progress: Progress) -> None:
        """Validate every cell, and work out its key. Raises with the problems of all cells."""
        groups: dict[str, int] = {}

        def group(number: int) -> None:
            keys = self.scenario.keys_with(self.design.values(number))
            settings = validate(keys, str(self.scenario.path))
            inputs = digest(file_inputs(settings), table_inputs(settings))
            self.group[number] = groups.setdefault(inputs, len(groups))

        def key(number: int) -> None:
            self.keys[number] = self._checked_key(self._cell(number))

        everything = range(len(self.design))
        self._each(group, everything, "Checking every cell's keys", progress)
        self._each(key, self._grouped(everything), "Checking every cell's data", progress)

    def _each(
        self, check: Callable[[int], None], numbers: Sequence[int], label: str, progress: Progress
    ) -> None:
        problems: dict[str, list[int]] = {}
        for done, number in enumerate(numbers):
            progress(label, done, len(numbers))
            try:
                check(number)
            except InputError as error:
                for problem in error.problems:
                    problems.setdefault(problem, []).append(number)
        progress(label, len(numbers), len(numbers))
        worded = [f"{self.design.describe_several(at)}: {text}" for text, at in problems.items()]
        if worded:
            rest = len(worded) - _MOST_PROBLEMS
            raise InputError(
                *worded[:_MOST_PROBLEMS], *[f"and {rest:,} more problems"] * (rest > 0)
            )

    def _grouped(self, numbers: Iterable[int]) -> list[int]:
        """In an order in which each world is built once."""
        return sorted(numbers, key=self.group.__getitem__)

    def _stand(self, number: int) -> tuple[Shared, Mapping[str, Plan]]:
        """The world on which a cell stands, and the plans there."""
        if self._ground is None or self._ground[0] != self.group[number]:
            like = self._ground[1].value.world if self._ground else None
            keys = self.scenario.keys_with(self.design.values(number))
            scenario = from_keys(keys, self.scenario.path, like.scenario if like else self.scenario)
            world = build_world(scenario, like)
            searches_only = self.job.evaluations and self.plans is None and not scenario.plans
            plans = {} if searches_only else named_plans(world, self.plans)
            if self.job.evaluations and OPTIMIZED in plans:
                raise InputError(f"plan '{OPTIMIZED}': the search needs that name; rename the plan")
            self.plan_names |= dict.fromkeys([*plans, *[OPTIMIZED] * bool(self.job.evaluations)])
            self._ground = self.group[number], Shared(SharedWorld(world)), plans
        return self._ground[1:]

    def _cell(self, number: int) -> World:
        ground = self._stand(number)[0].value.world
        return replace(ground, scenario=ground.scenario.with_values(self.design.values(number)))

    def _disruption(self, world: World) -> Shared:
        """The stress in a cell, worked out again only if something that it rests on changes."""
        if name := self.job.stress:
            known, settings = known_stresses(world), world.settings
            classes = [(c.priority, c.transport, c.rate) for c in settings.incidents.values()]
            inputs = known, settings.run, classes, list(world.tables.values())
            if inputs != self._stress[0]:
                chosen_stresses(world, [name])
                self._stress = inputs, Shared(disrupt(world, name, known))
        return self._stress[1]

    def _checked_key(self, world: World) -> str:
        assert self._ground is not None
        _check_sizes(world, self._ground[2], self._disruption(world).value)
        if world.settings.dispatch.relocation:
            check_relocation(world)
        if self.job.evaluations:
            _question(self._ground[1].value.model_of(world), self._ground[2], self.job)
        inputs = world.scenario.digest
        self._data = digest(self._data, inputs, self._ground[2])
        return self._key(inputs)

    def _key(self, inputs: str) -> str:
        assert self._ground is not None
        return cell_key(inputs, self._ground[2], self.job)

    def tasks(self, numbers: Iterable[int]) -> Iterator[Task]:
        """The tasks of these cells, each made as it is needed."""
        for number in self._grouped(numbers):
            before = self._ground, self._stress
            shared, plans = self._stand(number)
            stress = self._disruption(self._cell(number)) if self.job.stress else self._stress[1]
            read_files = self._ground is not before[0] or self._stress is not before[1]
            if read_files and self._key(self._cell(number).scenario.digest) != self.keys[number]:
                raise InputError(
                    f"{self.scenario.path}: one of its files changed during the sweep; run it again"
                )
            yield Task(
                number,
                (shared, stress),
                Call(run_cell, self.design.values(number), plans, self.job),
            )

    def inputs(self) -> tuple[object, ...]:
        """Whatever decides the result, beside the scenario and the code."""
        return self.job, self._data

    def compile_engine(self, progress: Progress) -> None:
        """Once and here, rather than in every worker at the same time."""
        assert self._ground is not None
        label, shared = "Loading the engine (compiled on first use)", self._ground[1].value
        progress(label, 0, 1)
        model = shared.model_of(shared.world)
        load_engines(model, model.draw(0), [self.job.engine])
        progress(label, 1, 1)


def _check_sizes(world: World, plans: Mapping[str, Plan], stress: Disruption) -> None:
    """Refuse now a cell that would fail for its size, without the cost of building its model."""
    run = world.settings.run
    calendar = Calendar(world, run.duration, run.warmup or 0.0)
    check_jobs(world, expected_jobs(world, calendar, stress))
    check_records(world, len(plans), run.replications)
    for plan in plans.values():
        check_outages(world, calendar, plan)


def _question(model: Model, plans: Mapping[str, Plan], job: Job) -> Question:
    return sweep_question(model, job.objective, next(iter(plans.values()), None), job.engine)


def run_cell(
    shared: SharedWorld,
    stress: Disruption,
    values: Mapping[str, Any],
    plans: Mapping[str, Plan],
    job: Job,
) -> dict[str, Any]:
    """The cell's period, and for each plan its `row` and its headline figures by replication."""
    world = build_world(shared.world.scenario.with_values(values), like=shared.world)
    model, run = shared.model_of(world, stress), world.settings.run
    if job.evaluations:
        plans = {**plans, OPTIMIZED: best_plan(_question(model, plans, job), job.evaluations)}
    model = model.for_plans(plans.values())
    runs = replicate(model, plans, run.seed, run.replications, engine=job.engine, workers=1)
    cell: dict[str, Any] = {}
    baseline: dict[str, Estimate] = {}
    first = next(iter(plans))
    for name, plan in plans.items():
        own = runs[name]
        if baseline and plan == plans[first] and same_runs(own, runs[first]):
            figures = dict(baseline)  # so that it differs by exactly nothing
        else:
            figures = window_figures(model, own) if job.stress else plan_figures(model, plan, own)
        main = {key: figures[key] for key in HEADLINE if key in figures}
        baseline = baseline or dict(figures)
        if len(plans) > 1:
            figures |= {f"{key}_change": main[key] - baseline[key] for key in main}
        counts = {
            "incidents": sum(len(during(model, records).time) for records in own),
            "cost": plan_cost(world, plan),
            "overloaded": ", ".join(overloaded_classes(model, own)),
        }
        if run.replications > 1 and (needed := durations_needed(model, main)):
            counts["duration_needed_min"] = max(needed.values())
        cell[name] = {
            "row": counts | estimate_row(figures),
            "replications": {key: estimate.values.tolist() for key, estimate in main.items()},
            "postings": [row.values for row in plan.rows]
            if name == OPTIMIZED and job.evaluations
            else [],
        }
    return {"plans": cell, "period": period_entry(model), "cautions": period_cautions(model, plans)}
