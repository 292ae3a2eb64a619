"""What breaks these plans?"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

from reports.geography import geography
from reports.result import Result
from reports.summary import StressSummary
from rescuesim.studies.common.cells import Cells
from rescuesim.studies.common.inputs import (
    Plans,
    ScenarioLike,
    named_plans,
    scenario_for,
    summary_head,
    warn,
)
from rescuesim.studies.common.scoring import Tables, add_scores
from rescuesim.studies.common.study import study
from rescuesim.studies.stress.cases import check_pairs
from rescuesim.studies.stress.runner import StressRunner
from rescuesim.studies.stress.summary import add_breaking_points, add_stresses, too_few_calls
from rescuesim.workers.pool import Pool
from rescuesim.workers.shared_world import SharedWorld
from rescuesim.workers.tasks import Shared
from scenarios.errors import InputError
from scenarios.plan import Plan
from scenarios.scenario import Scenario
from scenarios.stresses.suite import chosen_stresses, disrupt_each, known_stresses
from scenarios.world import World, build_world
from sim.engines import Engine
from sim.metrics.stress_scores import headline
from sim.model import Model
from sim.replicate import Progress, check_engine, compile_ahead, replicate, silent

SEARCHES = ("each-site", "each-vehicle", "worst-pair", "breaking-point")


@study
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
    compile_ahead(engine, workers)
    world = _world(scenario_for(scenario, seed, replications, duration), progress)
    named = named_plans(world, plans)
    shared = SharedWorld(world, named.values())
    check_engine(shared.model, engine)
    figure = headline(shared.model)
    chosen = _chosen(world, stresses, figure)
    if "worst-pair" in chosen:
        check_pairs(named)
    summary = summary_head("stress", world.scenario, named, chosen, share)
    typed = cast(StressSummary, summary)

    with Pool(workers, scheduler) as pool, Cells(checkpoint, pool, progress) as cells:
        disruptions = _disruptions(world, chosen, progress)
        tables = _normal_times(summary, shared.model, named, engine, workers, progress)
        runner = StressRunner(Shared(shared), named, disruptions, engine, cells)
        found = runner.score("Stress tests", runner.cases(chosen))
        if "worst-pair" in chosen:
            found |= runner.score("Worst pairs", runner.worst_pairs())
            typed["pairs"] = runner.pairs
        tables |= add_stresses(typed, figure, found)
        if "breaking-point" in chosen:
            share = share or _usual_target(summary)
            tables |= add_breaking_points(typed, share, runner.breaking_points(share))
        typed["cells"] = cells.account()
        warn(summary, [*cells.cautions(), *runner.complaints, *too_few_calls(typed)])
    return Result(summary, tables, geography(world))


def _world(scenario: Scenario, progress: Progress) -> World:
    progress("Building travel tables", 0, 1)
    world = build_world(scenario)
    progress("Building travel tables", 1, 1)
    return world


def _chosen(world: World, stresses: str | Sequence[str] | None, figure: str) -> list[str]:
    """The names asked for; by default all that apply."""
    asked = [stresses] if isinstance(stresses, str) else stresses
    chosen = chosen_stresses(world, asked or [*known_stresses(world), *SEARCHES], SEARCHES)
    if figure != "on_time" and "breaking-point" in chosen:
        if asked:
            raise InputError(
                "option stress: with no calls there is no breaking-point; leave it out"
            )
        chosen.remove("breaking-point")
    return chosen


def _disruptions(world: World, chosen: Sequence[str], progress: Progress) -> dict[str, Shared]:
    progress("Preparing stresses", 0, 1)
    known = known_stresses(world)
    prepared = disrupt_each(world, [name for name in chosen if name in known])
    progress("Preparing stresses", 1, 1)
    return {name: Shared(disruption) for name, disruption in prepared.items()}


def _normal_times(
    summary: dict[str, Any],
    model: Model,
    plans: Mapping[str, Plan],
    engine: Engine,
    workers: int | None,
    progress: Progress,
) -> Tables:
    run = model.world.settings.run
    runs = replicate(
        model, plans, run.seed, run.replications, engine=engine, workers=workers, progress=progress
    )
    return add_scores(summary, model, plans, runs, engine)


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
