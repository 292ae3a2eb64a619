"""`rescuesim init`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import rescuesim
from reports.text.plain import printable
from rescuesim.cli import files
from rescuesim.cli.hints import with_hints
from scenarios.errors import InputError


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to write scenario.toml.")] = Path(),
    sites: Annotated[Path | None, Option(metavar="FILE", help="Where vehicles may stand.")] = None,
    demand: Annotated[
        Path | None, Option(metavar="FILE", help="Weighted places, or past incidents.")
    ] = None,
    hospitals: files.Hospitals = None,
    roads: files.Roads = None,
    sea: files.Sea = False,
    land: files.Land = None,
    plan: files.Plan = None,
    crs: files.Crs = None,
    read: files.Read = None,
    vehicle: files.Vehicle = None,
) -> None:
    """Write a commented scenario for your files, or an example."""
    try:
        path = rescuesim.init(
            folder,
            sites=sites,
            demand=demand,
            hospitals=hospitals,
            roads=roads,
            sea=sea,
            land=land,
            plan=plan,
            crs=crs,
            read=read,
            vehicle=vehicle,
        )
    except InputError as error:
        given = {"sites": sites, "demand": demand, "hospitals": hospitals}
        raise with_hints(error, given | {"roads": roads, "land": land, "plan": plan}) from None
    print(
        printable(
            f"Wrote {path}. Replace what it marks as assumed, then run: rescuesim check {path}"
        )
    )
