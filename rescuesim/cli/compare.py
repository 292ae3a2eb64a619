"""`rescuesim compare`."""

from typing import Annotated

from typer import Option

import rescuesim
from rescuesim.cli import options
from rescuesim.cli.output import deliver, output_folder

PLANS = "Plan files or names under [plans]; by default all, and those of the siting models."


def compare(
    scenario: options.Scenario,
    plan: Annotated[list[str] | None, Option("--plan", metavar="PLAN...", help=PLANS)] = None,
    out: options.Out = None,
    seed: options.Seed = None,
    replications: options.Replications = None,
    duration: options.Duration = None,
    engine: options.Engine = "compiled",
    workers: options.Workers = None,
) -> None:
    """How far are formulas from the simulation, and why?"""
    deliver(
        lambda progress: rescuesim.compare(
            scenario,
            plan,
            seed=seed,
            replications=replications,
            duration=duration,
            engine=engine,
            workers=workers,
            progress=progress,
        ),
        output_folder(out, scenario, "compare"),
    )
