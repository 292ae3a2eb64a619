"""The options that name a planner's own files, for `init` and `calibrate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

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
Vehicle = Annotated[
    list[str] | None,
    Option(metavar="TYPE=NETWORK", help="What a type moves on: road, air or sea. Repeatable."),
]
