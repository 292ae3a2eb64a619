"""The options that name a planner's own files, for `init` and `calibrate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from scenarios.errors import InputError

Hospitals = Annotated[Path | None, Option(metavar="FILE", help="Where patients go.")]
Roads = Annotated[
    Path | None,
    Option(metavar="FILE", help="OpenStreetMap, GraphML or lines; by default straight trips."),
]
Sea = Annotated[bool, Option("--sea", help="Vessels, which sail round the world's coasts.")]
Land = Annotated[
    Path | None, Option(metavar="FILE", help="Vessels, which sail round these polygons.")
]
Plan = Annotated[Path | None, Option(metavar="FILE", help="Today's site, vehicle, count.")]
Crs = Annotated[str | None, Option(metavar="CODE", help="Of x,y columns, such as EPSG:28992.")]
Read = Annotated[
    list[str] | None,
    Option(metavar="FILE.KEY=VALUE", help="How to read a file: sites.sheet=2025, say. Repeatable."),
]


def read_hint(error: InputError, role: str) -> InputError:
    """The error, with the way to give a file's keys on the command line if it asks for one."""
    if " = " not in str(error):
        return error
    hint = f"here, such keys go like --read {role}.decimal=, or --read {role}.columns.lat=HEADER"
    return InputError(*error.problems, hint)
