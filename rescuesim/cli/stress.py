"""`rescuesim stress`."""

from typing import Annotated

from typer import Option

import rescuesim
from rescuesim.cli import options
from rescuesim.cli.output import deliver, resumable_folder

STRESSES = (
    "Names under [stresses], built-in ones, each-site, each-vehicle, worst-pair or "
    "breaking-point; by default all."
)


def stress(
    scenario: options.Scenario,
    plan: options.Plans = None,
    stress: Annotated[list[str] | None, Option(metavar="NAME...", help=STRESSES)] = None,
    target: Annotated[
        str | None,
        Option(metavar="X", help="The share on time at the breaking point, such as 90%."),
    ] = None,
    out: options.ResumableOut = None,
    seed: options.Seed = None,
    replications: options.Replications = None,
    duration: options.Duration = None,
    engine: options.Engine = "compiled",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """What breaks these plans?"""
    folder = resumable_folder(out, scenario, "stress")
    deliver(
        lambda progress: rescuesim.stress(
            scenario,
            plan,
            stresses=stress,
            target=target,
            seed=seed,
            replications=replications,
            duration=duration,
            engine=engine,
            workers=workers,
            scheduler=scheduler,
            checkpoint=folder.path,
            progress=progress,
        ),
        folder,
    )
