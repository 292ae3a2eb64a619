"""`rescuesim check`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import rescuesim
from rescuesim.cli import options
from rescuesim.cli.output import deliver, output_folder
from scenarios.errors import InputError


def check(
    scenario: options.Scenario,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Also write a map and tables here.")
    ] = None,
) -> None:
    """Validate a scenario and its files, and list every problem."""
    problems: list[str] = []

    def study(_progress: object) -> "rescuesim.Result":
        result = rescuesim.check(scenario, strict=out is None)  # a map helps most when it fails
        problems.extend(result.summary["problems"])
        return result

    deliver(study, output_folder(out, scenario, "check") if out else None)
    if problems:
        raise InputError(*problems)
