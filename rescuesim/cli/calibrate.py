"""`rescuesim calibrate`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import rescuesim
from rescuesim.cli import files, options
from rescuesim.cli.hints import with_hints
from rescuesim.cli.output import deliver, output_folder
from scenarios.errors import InputError


def calibrate(
    log: Annotated[Path, Argument(metavar="LOG", help="One row for each call, or for each unit.")],
    sites: Annotated[Path, Option(metavar="FILE", help="Where vehicles may stand.")],
    hospitals: files.Hospitals = None,
    roads: files.Roads = None,
    sea: files.Sea = False,
    land: files.Land = None,
    plan: files.Plan = None,
    crs: files.Crs = None,
    keep: Annotated[
        list[str] | None, Option(metavar="HEADER=VALUE", help="Fit only such rows. Repeatable.")
    ] = None,
    read: files.Read = None,
    vehicle: files.Vehicle = None,
    target: Annotated[
        str | None, Option(metavar="TIME", help="The response target, such as 8min.")
    ] = None,
    fit_days: Annotated[
        Literal["odd", "even", "first-half", "all"],
        Option(help="The log's days to fit for the test; the rest are held back."),
    ] = "odd",
    out: options.Out = None,
    seed: options.Seed = None,
    replications: options.Replications = None,
    duration: options.Duration = None,
    workers: options.Workers = None,
) -> None:
    """Fit a scenario to a call log, and test it on other days."""
    folder = output_folder(out, str(log), "calibrate")
    try:
        deliver(
            lambda progress: rescuesim.calibrate(
                log,
                sites=sites,
                hospitals=hospitals,
                roads=roads,
                land=land,
                plan=plan,
                keep=keep,
                read=read,
                vehicle=vehicle,
                sea=sea,
                crs=crs,
                target=target,
                fit_days=fit_days,
                folder=folder.path,
                seed=seed,
                replications=replications,
                duration=duration,
                workers=workers,
                progress=progress,
            ),
            folder,
        )
    except InputError as error:
        given = {"log": log, "sites": sites, "hospitals": hospitals}
        raise with_hints(error, given | {"roads": roads, "land": land, "plan": plan}) from None
    print(f"Scenario: {folder.path / 'scenario.toml'}")
