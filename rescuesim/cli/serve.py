"""`rescuesim serve`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

import rescuesim
from reports.text.plain import printable
from rescuesim.cli import options


def serve(
    scenario: options.Scenario,
    port: Annotated[
        int | None,
        Option(metavar="N", help="The port on 127.0.0.1; by default 8765, or else any free one."),
    ] = None,
    plan: Annotated[
        list[str] | None,
        Option(metavar="PLAN...", help="Today's plan, then others; by default the scenario's."),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Where to keep your plans; by default in your user data."),
    ] = None,
    seed: options.Seed = None,
    replications: options.Replications = None,
    duration: options.Duration = None,
    engine: Annotated[
        Literal["auto", "simpy", "compiled"],
        Option(help="auto takes the compiled engine wherever it can run."),
    ] = "auto",
) -> None:
    """What if a vehicle stood elsewhere? Try it on a map in the browser."""
    rescuesim.serve(
        scenario,
        plan,
        port=port,
        out=out,
        seed=seed,
        replications=replications,
        duration=duration,
        engine=engine,
        say=lambda text: print(printable(text), flush=True),
    )
