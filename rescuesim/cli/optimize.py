"""`rescuesim optimize`."""

from typing import Annotated

from typer import Option

import rescuesim
from reports.storage.folder import SCENARIO
from rescuesim.cli import options
from rescuesim.cli.output import deliver, output_folder

OBJECTIVES = (
    "on-time (the default), mean-response, p90-response, time-to-hospital, hospital-on-time, "
    "worst-zone, survival (an estimate from a curve) or cost; for relief, lateness, cost or "
    "fairness. Repeat it for a Pareto front."
)


def optimize(
    scenario: options.Scenario,
    decide: Annotated[
        list[str] | None,
        Option(
            metavar="WHAT", help="sites (the default), shifts, relocation or new-sites; repeatable."
        ),
    ] = None,
    method: Annotated[
        str, Option(metavar="M", help="auto, ilp, greedy, mojs, vboa or local.")
    ] = "auto",
    objective: Annotated[list[str] | None, Option(metavar="NAME", help=OBJECTIVES)] = None,
    fleet: Annotated[
        list[str] | None,
        Option(
            metavar="[TYPE=]N",
            help="Replaces a type's fleet; repeatable. With --target, where to start.",
        ),
    ] = None,
    budget: Annotated[
        float | None, Option(metavar="COST", help="Replaces the scenario's budget.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="PLAN", help="Today's plan; by default the one named current.")
    ] = None,
    moves: Annotated[
        int | None, Option(metavar="K", help="Move at most K of today's vehicles.")
    ] = None,
    add: Annotated[
        list[str] | None, Option(metavar="[TYPE=]N", help="Place N more on top of today's plan.")
    ] = None,
    open: Annotated[
        int | None, Option(metavar="N", help="Add exactly N sites to those in use today.")
    ] = None,
    close: Annotated[
        int | None, Option(metavar="N", help="Give up exactly N of the sites in use today.")
    ] = None,
    area: Annotated[
        str | None, Option(metavar="FILE", help="Polygons within which new sites must lie.")
    ] = None,
    target: Annotated[
        str | None, Option(metavar="X", help="Find the smallest fleet that meets it: 95% or 8min.")
    ] = None,
    stress: Annotated[
        list[str] | None,
        Option(metavar="NAME...", help="Guard against these stresses; each-site is any one lost."),
    ] = None,
    robust: Annotated[
        str | None, Option(metavar="AIM", help="worst (the default) or mean, over the stresses.")
    ] = None,
    protect: Annotated[
        str | None,
        Option(metavar="X", help="No zone may lose more than X points on time against today."),
    ] = None,
    allow_unserved: Annotated[
        bool,
        Option(
            "--allow-unserved",
            help="Let a plan leave out more calls, patients or support than today's does.",
        ),
    ] = False,
    max_extra_km: Annotated[
        float | None,
        Option(metavar="KM", help="The most that relocation may add to 12 hours on duty."),
    ] = None,
    max_relocations: Annotated[
        float | None,
        Option(metavar="N", help="The most changes of post in 12 hours on duty, on average."),
    ] = None,
    alternatives: Annotated[
        int, Option(metavar="N", help="Also report N distinct near-best plans.")
    ] = 0,
    evaluations: Annotated[
        int | None,
        Option(metavar="N", help="How many runs of one plan on one replication to spend."),
    ] = None,
    time_limit: Annotated[
        str | None,
        Option(metavar="TIME", help="Stop after this long, such as 60s, with the best so far."),
    ] = None,
    out: options.Out = None,
    seed: options.Seed = None,
    replications: options.Replications = None,
    duration: options.Duration = None,
    engine: options.Engine = "compiled",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Which plan is best in simulation?"""
    decisions = [name for names in decide or () for name in names.split(",")]
    writes = bool({*decisions} - {"sites"}) or open is not None or close is not None
    deliver(
        lambda progress: rescuesim.optimize(
            scenario,
            decide=decisions,
            method=method,
            objective=[name for names in objective or () for name in names.split(",")],
            fleet=options.counts(fleet, "--fleet"),
            budget=budget,
            start=start,
            moves=moves,
            add=options.counts(add, "--add"),
            open=open,
            close=close,
            area=area,
            target=target,
            stresses=stress,
            robust=robust,
            protect=protect,
            allow_unserved=allow_unserved,
            max_extra_km=max_extra_km,
            max_relocations=max_relocations,
            alternatives=alternatives,
            evaluations=evaluations,
            time_limit=time_limit,
            seed=seed,
            replications=replications,
            duration=duration,
            engine=engine,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        ),
        output_folder(out, scenario, "optimize", [SCENARIO] * writes),
    )
