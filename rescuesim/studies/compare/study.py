"""The steps of `compare`."""

from functools import partial
from typing import cast

from optim.estimates import breakdown
from optim.estimates.workload import plan_workload
from reports.geography import geography
from reports.result import Result
from reports.sections.compare import findings
from reports.siting_summaries import CompareSummary
from rescuesim.studies.common.inputs import Plans, ScenarioLike, scenario_for, summary_head
from rescuesim.studies.common.promises import plans_with_promises
from rescuesim.studies.common.scoring import add_scores
from rescuesim.studies.common.study import study
from rescuesim.studies.compare.claims import add_claims
from rescuesim.studies.compare.estimates import add_estimates
from rescuesim.studies.compare.gap import add_breakdown, ranking
from scenarios.world import build_world
from sim.engines import Engine, chosen_engine
from sim.model import Model
from sim.replicate import Progress, compile_ahead, replicate, silent


@study
def compare(
    scenario: ScenarioLike,
    plans: Plans = None,
    *,
    seed: int | None = None,
    replications: int | None = None,
    duration: str | None = None,
    engine: Engine = "compiled",
    workers: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Set each plan's promise and the formulas' estimates beside its simulation.

    By default the plans are the scenario's own and those of its siting models. A plan file that
    `solve` wrote brings its promise along, from the summary.json beside it.
    """
    compile_ahead(engine, workers)
    loaded = scenario_for(scenario, seed, replications, duration)
    progress("Building travel tables", 0, 1)
    world, run = build_world(loaded), loaded.settings.run
    progress("Building travel tables", 1, 1)
    named, promises = plans_with_promises(world, plans)

    model, head = Model(world).for_plans(named.values()), summary_head("compare", loaded, named)
    engine = chosen_engine(engine, model, named, run.replications)
    play = partial(replicate, seed=run.seed, engine=engine, workers=workers)
    simulate = partial(play, replications=run.replications, progress=progress)
    runs = simulate(model, named)
    tables = add_scores(head, model, named, runs, engine)

    summary = cast(CompareSummary, head)
    for name, entry in summary["plans"].items():
        entry["model"] = promises.get(name)
    works = {
        n: plan_workload(world, p) for n, p in named.items() if summary["plans"][n]["incidents"]
    }
    tables["compare"] = add_estimates(summary, world, named.values(), works, tables)
    if works:
        steps = breakdown.levels(model, named, works, runs, simulate)
        tables["breakdown"], summary["ranking"] = (
            add_breakdown(summary, steps),
            ranking(summary, steps),
        )
    once, stored = partial(play, replications=1), plans is not None
    if len(claims := add_claims(summary, model, named, works, runs, once, stored)):
        tables["claims"] = claims
    summary["findings"] += findings(summary)
    return Result(head, tables, geography(world))
