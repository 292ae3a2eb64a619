"""The arguments that several commands take, so that they read the same everywhere."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from scenarios.errors import InputError

Scenario = Annotated[
    str, Argument(metavar="SCENARIO", help="A scenario file, or the name of a bundled case.")
]
Plans = Annotated[
    list[str] | None,
    Option("--plan", metavar="PLAN...", help="Plan files or names under [plans]; by default all."),
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Where to write; by default a new folder in results/.")
]
ResumableOut = Annotated[
    Path | None,
    Option(metavar="DIR", help="Where to write, and resume from; by default a folder in results/."),
]
Seed = Annotated[int | None, Option(metavar="N", help="Replaces the scenario's seed.")]
Replications = Annotated[int | None, Option(metavar="N", help="Replaces the scenario's number.")]
Duration = Annotated[
    str | None, Option(metavar="TIME", help="Measured time of one replication, such as 30d.")
]
Engine = Annotated[Literal["simpy", "compiled"], Option(help="Both give the same results.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster, which you must trust.")
]
Workers = Annotated[int | None, Option(metavar="N", min=1, help="Cores to use; by default all.")]


def counts(texts: list[str] | None, flag: str) -> int | dict[str, int] | None:
    """`N` alone, or any number of `TYPE=N`."""
    found = {}
    for text in texts or ():
        name, _, number = text.rpartition("=")
        if not number.isdecimal() or name in found:
            raise InputError(
                f"{flag} {text}: write TYPE=N, such as ambulance=2, once for each type"
            )
        found[name] = int(number)
    return found[""] if list(found) == [""] else found or None
