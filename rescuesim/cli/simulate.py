"""`rescuesim simulate`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

import rescuesim
from rescuesim.cli import options
from rescuesim.cli.output import deliver, output_folder


def simulate(
    scenario: options.Scenario,
    plan: options.Plans = None,
    trace: Annotated[
        Path | None, Option(metavar="FILE", help="Replay these recorded incidents once.")
    ] = None,
    event_log: Annotated[
        bool, Option("--event-log", help="Write events.csv for the first replication.")
    ] = False,
    incidents: Annotated[
        Literal["csv", "parquet", "none"],
        Option(help="The format of the file with a row for every call. none leaves it out."),
    ] = "csv",
    out: options.Out = None,
    seed: options.Seed = None,
    replications: options.Replications = None,
    duration: options.Duration = None,
    engine: Annotated[
        Literal["auto", "simpy", "compiled"],
        Option(
            help="The SimPy model or its compiled twin. auto takes the one that finishes sooner."
        ),
    ] = "auto",
    workers: options.Workers = None,
) -> None:
    """How do these plans perform?"""
    deliver(
        lambda progress: rescuesim.simulate(
            scenario,
            plan,
            trace=trace,
            event_log=event_log,
            incidents=incidents,
            seed=seed,
            replications=replications,
            duration=duration,
            engine=engine,
            workers=workers,
            progress=progress,
        ),
        output_folder(
            out,
            scenario,
            "simulate",
            ["events.csv"] * event_log + ["incidents.parquet"] * (incidents == "parquet"),
        ),
    )
