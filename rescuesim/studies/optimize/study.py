"""Which plan is best in simulation?"""

from collections.abc import Sequence
from contextlib import nullcontext

from reports.result import Result
from rescuesim.studies.common.inputs import PlanLike, ScenarioLike, scenario_for
from rescuesim.studies.common.study import study
from rescuesim.studies.optimize.options import Counts, Options, Resources
from rescuesim.studies.optimize.question import pose
from rescuesim.studies.optimize.recommendation import recommend
from rescuesim.studies.optimize.search import search
from rescuesim.workers.pool import Pool
from scenarios.sources import TableLike
from sim.engines import Engine
from sim.replicate import Progress, compile_ahead, silent


@study
def optimize(
    scenario: ScenarioLike,
    *,
    decide: str | Sequence[str] | None = None,
    method: str = "auto",
    objective: str | Sequence[str] | None = None,
    fleet: Counts | None = None,
    budget: float | None = None,
    start: PlanLike | None = None,
    moves: int | None = None,
    add: Counts | None = None,
    open: int | None = None,
    close: int | None = None,
    area: TableLike | None = None,
    target: str | float | None = None,
    stresses: str | Sequence[str] | None = None,
    robust: str | None = None,
    protect: str | float | None = None,
    allow_unserved: bool = False,
    max_extra_km: float | None = None,
    max_relocations: float | None = None,
    alternatives: int = 0,
    evaluations: int | None = None,
    time_limit: str | float | None = None,
    seed: int | None = None,
    replications: int | None = None,
    duration: str | None = None,
    engine: Engine = "compiled",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Result:
    """Search for the best plan, and report it against today's and the formulas' on fresh draws.

    `decide` names what to choose: "sites" (the default), "shifts", "relocation" or "new-sites".
    Past "sites", the saved result holds a scenario.toml with the plan `recommended`. New sites lie
    within the polygons of `area`, if it is given. `open` and `close` say how many sites to add to
    today's, and how many of those to give up.

    Several objectives give a Pareto front. From the `start` plan (by default `current`), `moves`
    limits how many vehicles move and `add` places further ones. A `target` such as "95 %" asks for
    the smallest fleet that meets it. With `evaluations` and no `time_limit`, the result is the
    same for any number of workers.

    The plan leaves no more calls unserved, patients behind or support missing than the start plan,
    unless `allow_unserved`. With `protect`, no zone may lose more than so many points on time.

    A relocation policy may add at most `max_extra_km` of driving and `max_relocations` changes of
    post to 12 hours on duty.

    With `stresses`, a plan is judged by the "worst" of them and of normal times, or by their
    weighted "mean", as `robust` says.
    """
    resources = Resources(evaluations, time_limit, workers)
    options = Options(
        decide=decide,
        objective=objective,
        fleet=fleet,
        budget=budget,
        start=start,
        moves=moves,
        add=add,
        open=open,
        close=close,
        area=area,
        target=target,
        stresses=stresses,
        robust=robust,
        protect=protect,
        allow_unserved=allow_unserved,
        max_extra_km=max_extra_km,
        max_relocations=max_relocations,
        method=method,
        alternatives=alternatives,
        engine=engine,
    )
    compile_ahead("compiled", workers)  # which also checks the plan of a search on the model
    question = pose(scenario_for(scenario, seed, replications, duration), options, progress)
    with Pool(workers, scheduler) if scheduler else nullcontext() as cluster:
        outcome = search(question, resources, cluster, progress)
        return recommend(question, outcome, progress)
