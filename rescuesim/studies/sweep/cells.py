"""The cells of a sweep: how they are checked, what they share, and how a worker runs one.

Cells that read the same files and travel tables stand on one world, which is built here and sent
to each worker once. A worker changes only keys, so it needs no file.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from optim.search.deployment import model_for
from reports.geography import geography
from rescuesim.studies.common.cautions import durations_needed
from rescuesim.studies.common.cells import cell_key
from rescuesim.studies.common.inputs import Plans, named_plans
from rescuesim.studies.common.period import period_cautions, period_entry
from rescuesim.studies.common.scoring import estimate_row
from rescuesim.studies.optimize.options import Options
from rescuesim.studies.optimize.question import Question, pose, question_for, settled
from rescuesim.studies.optimize.search import best_found
from rescuesim.studies.optimize.stations import with_standby_posts
from rescuesim.studies.sweep import mapped
from rescuesim.studies.sweep.design import Design
from rescuesim.studies.sweep.search import (
    OPTIMIZED,
    area_digest,
    decisions,
    new_sites,
    standing,
    unconfirmed,
)
from rescuesim.workers.shared_world import SharedWorld
from rescuesim.workers.tasks import Call, Shared, Task
from scenarios.cache import digest
from scenarios.errors import InputError
from scenarios.feasibility import check_relocation, plan_cost
from scenarios.plan import Plan
from scenarios.region import region_inputs
from scenarios.rosters import vehicle_hours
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
from sim.records import Records
from sim.replicate import Progress, load_engines, replicate, silent

_MOST_PROBLEMS = 10


@dataclass(frozen=True)
class Job:
    """What is done in every cell. With `evaluations`, that includes a search."""

    engine: Engine
    stress: str | None
    search: Options | None
    evaluations: int | None
    standby: bool = False  # whether the plans keep their empty posts, which the search has closed


class Sweep:
    """A scenario's cells. Only one world is held at a time."""

    def __init__(self, scenario: Scenario, design: Design, plans: Plans, job: Job) -> None:
        self.scenario, self.design, self.plans, self.job = scenario, design, plans, job
        self.group = np.zeros(len(design), dtype=int)  # cells in one group stand on one world
        self.keys = [""] * len(design)
        self.plan_names: dict[str, None] = {}
        self._area = area_digest(job.search)
        self.shown: list[int] = []  # the cells on the map, which have the places of the first
        self.geography: dict[str, Any] = {}
        self._data = ""  # a hash of what the cells have read
        self._ground: tuple[int, Shared, Mapping[str, Plan]] | None = None
        self._stress: tuple[object, Shared] = None, Shared(NORMAL)

    def check(self, progress: Progress) -> None:
        """Validate every cell, and work out its key. Raises with the problems of all cells."""
        groups: dict[str, int] = {}
        regions: list[object] = []  # of each group

        def group(number: int) -> None:
            keys = self.scenario.keys_with(self.design.values(number))
            settings = validate(keys, str(self.scenario.path))
            inputs = digest(file_inputs(settings), table_inputs(settings))
            self.group[number] = groups.setdefault(inputs, len(groups))
            regions.extend([region_inputs(settings)] * (len(groups) > len(regions)))

        def key(number: int) -> None:
            self.keys[number] = self._checked_key(world := self._cell(number))
            if not number:
                self.geography = geography(world)

        everything = range(len(self.design))
        self._each(group, everything, "Checking every cell's keys", progress)
        self._each(key, self._grouped(everything), "Checking every cell's data", progress)
        if self.geography:
            alike = np.array([own == regions[0] for own in regions])
            self.shown = mapped.chosen_cells(np.flatnonzero(alike[self.group]).tolist())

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
            if self.job.standby:
                plans = {name: with_standby_posts(world, own) for name, own in plans.items()}
            if self.job.evaluations and OPTIMIZED in plans:
                raise InputError(f"plan '{OPTIMIZED}': the search needs that name; rename the plan")
            self.plan_names |= dict.fromkeys([*plans, *[OPTIMIZED] * bool(self.job.evaluations)])
            self._ground = self.group[number], Shared(SharedWorld(world)), plans
        return self._ground[1:]

    def _cell(self, number: int) -> World:
        ground = self._stand(number)[0].value.world
        scenario = ground.scenario.with_values(self.design.values(number))
        if scenario.region is ground.scenario.region:
            return replace(ground, scenario=scenario)
        return build_world(scenario, like=ground)  # its demand has grown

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
        return cell_key(inputs, self._ground[2], self.job, self._area)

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
            zones = bool(self.shown) and mapped.keeps_zones(self.design, self.shown, number)
            call = Call(run_cell, self.design.values(number), plans, self.job, zones)
            yield Task(number, (shared, stress), call)

    def inputs(self) -> tuple[object, ...]:
        """Whatever decides the result, beside the scenario and the code."""
        return self.job, self._data, *self._area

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
    assert job.search is not None
    today = next(iter(plans.values()), None)
    if "new-sites" in job.search.decisions:
        return pose(model.world.scenario, replace(job.search, start=today), silent)
    return question_for(model, today, job.search)


def run_cell(
    shared: SharedWorld,
    stress: Disruption,
    values: Mapping[str, Any],
    plans: Mapping[str, Plan],
    job: Job,
    zones: bool = False,
) -> dict[str, Any]:
    """The cell's period, and for each plan its `row` and its headline figures by replication."""
    world = build_world(shared.world.scenario.with_values(values), like=shared.world)
    model, found = shared.model_of(world, stress), None
    if job.evaluations:
        question = _question(model, plans, job)
        found = best_found(question, job.evaluations)
        model = settled(question, [found.plan]).model if question.offers else model
        plans = {**plans, OPTIMIZED: found.plan}
    model = model.for_plans(plans.values())
    played = _played(model, plans, job)
    cell = _scored(played, job)
    for name, own in played.items():
        if zones:
            cell[name]["zones"] = mapped.zone_columns(own.model, own.runs)
        if zones or (found and name == OPTIMIZED):
            cell[name]["postings"] = own.plan.to_summary()["rows"]
    cautions = list(period_cautions(model, plans))
    if found:
        cautions += unconfirmed(question, cell[OPTIMIZED]["row"]) if found.met else ()
        cell[OPTIMIZED]["decided"] = decisions(found.plan, world)
        cell[OPTIMIZED]["new_sites"] = new_sites(found.plan, model.world, world)
        cell[OPTIMIZED]["row"]["target"] = standing(found)
    return {"plans": cell, "period": period_entry(model), "cautions": cautions}


class _Played(NamedTuple):
    model: Model
    plan: Plan
    runs: Sequence[Records]


def _played(model: Model, plans: Mapping[str, Plan], job: Job) -> dict[str, _Played]:
    """The plans that follow the scenario's relocation policy share their draws as they are made."""
    run, models = model.world.settings.run, {n: model_for(model, p) for n, p in plans.items()}
    runs: dict[str, Sequence[Records]] = {}
    for own in dict.fromkeys(models.values()):
        alike = {name: plan for name, plan in plans.items() if models[name] is own}
        runs |= replicate(
            own,
            alike,
            run.seed,
            run.replications,
            engine=job.engine,
            workers=1,
            paired=True,
            by_time=False,
        )
    return {name: _Played(models[name], plan, runs[name]) for name, plan in plans.items()}


def _scored(played: Mapping[str, _Played], job: Job) -> dict[str, Any]:
    cell: dict[str, Any] = {}
    baseline: dict[str, Estimate] = {}
    first = next(iter(played.values()))
    for name, (model, plan, runs) in played.items():
        if baseline and plan == first.plan and same_runs(runs, first.runs):
            figures = dict(baseline)  # so that it differs by exactly nothing
        else:
            figures = window_figures(model, runs) if job.stress else plan_figures(model, plan, runs)
        main = {key: figures[key] for key in HEADLINE if key in figures}
        baseline = baseline or dict(figures)
        if len(played) > 1:
            figures |= {f"{key}_change": main[key] - baseline[key] for key in main}
        counts = {
            "incidents": sum(len(during(model, records).time) for records in runs),
            "cost": plan_cost(model.world, plan),
            "overloaded": ", ".join(overloaded_classes(model, runs)),
            **(_fleet(model.world, plan) if job.search else {}),
        }
        if len(runs) > 1 and (needed := durations_needed(model, main)):
            counts["duration_needed_min"] = max(needed.values())
        cell[name] = {
            "row": counts | estimate_row(figures),
            "replications": {key: estimate.values.tolist() for key, estimate in main.items()},
        }
    return cell


def _fleet(world: World, plan: Plan) -> dict[str, float]:
    fleet, types = plan.fleet(), world.settings.vehicles
    each = {f"vehicles ({name})": fleet[name] for name in types if len(types) > 1}
    hours = {"hours_a_day": vehicle_hours(world.scenario, plan)} if world.settings.shifts else {}
    return {"vehicles": fleet.total(), **each, **hours}
