"""`rescuesim sweep`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import rescuesim
from rescuesim.cli import options
from rescuesim.cli.output import deliver, resumable_folder
from scenarios.errors import InputError

VARY = "A dotted scenario key and its values: A,B,C or LOW..HIGH:STEPS; with --samples, LOW..HIGH."
PASSED_ON = "For that search, as for optimize."


def sweep(
    scenario: options.Scenario,
    vary: Annotated[list[str] | None, Option(metavar="KEY=VALUES...", help=VARY)] = None,
    plan: options.Plans = None,
    together: Annotated[
        bool, Option("--together", help="Move all the keys in step, instead of combining them.")
    ] = False,
    samples: Annotated[
        int | None, Option(metavar="N", help="A Latin hypercube of N cells, instead of a grid.")
    ] = None,
    design: Annotated[
        Path | None, Option(metavar="FILE", help="A TOML file of keys, values and options.")
    ] = None,
    stress: Annotated[
        str | None, Option(metavar="NAME", help="Run every cell under this stress.")
    ] = None,
    optimize: Annotated[
        bool, Option("--optimize", help="Also search for the best plan in each cell.")
    ] = False,
    objective: Annotated[
        list[str] | None, Option(metavar="NAME", help="What that search aims at, as for optimize.")
    ] = None,
    decide: Annotated[list[str] | None, Option(metavar="WHAT", help=PASSED_ON)] = None,
    target: Annotated[
        str | None, Option(metavar="X", help="In each cell, find the smallest fleet that meets it.")
    ] = None,
    method: Annotated[str | None, Option(metavar="M", help=PASSED_ON)] = None,
    fleet: Annotated[list[str] | None, Option(metavar="[TYPE=]N", help=PASSED_ON)] = None,
    budget: Annotated[float | None, Option(metavar="COST", help=PASSED_ON)] = None,
    moves: Annotated[int | None, Option(metavar="K", help=PASSED_ON)] = None,
    add: Annotated[list[str] | None, Option(metavar="[TYPE=]N", help=PASSED_ON)] = None,
    open: Annotated[int | None, Option(metavar="N", help=PASSED_ON)] = None,
    close: Annotated[int | None, Option(metavar="N", help=PASSED_ON)] = None,
    area: Annotated[str | None, Option(metavar="FILE", help=PASSED_ON)] = None,
    max_extra_km: Annotated[float | None, Option(metavar="KM", help=PASSED_ON)] = None,
    max_relocations: Annotated[float | None, Option(metavar="N", help=PASSED_ON)] = None,
    protect: Annotated[str | None, Option(metavar="X", help=PASSED_ON)] = None,
    allow_unserved: Annotated[bool, Option("--allow-unserved", help=PASSED_ON)] = False,
    evaluations: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The runs that it spends in each cell; by default 1000, or 10,000 for a target.",
        ),
    ] = None,
    out: options.ResumableOut = None,
    seed: options.Seed = None,
    replications: options.Replications = None,
    duration: options.Duration = None,
    engine: options.Engine = "compiled",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """What if? Score plans over many values of any scenario keys."""
    keys = _keys(vary or [])
    folder = resumable_folder(out, scenario, "sweep", ["optimized_plans.csv"] * optimize)
    deliver(
        lambda progress: rescuesim.sweep(
            scenario,
            plan,
            vary=keys,
            together=together or None,
            samples=samples,
            design=design,
            stress=stress,
            optimize=optimize or None,
            objective=_one_objective(objective or []),
            decide=[name for names in decide or () for name in names.split(",")] or None,
            target=target,
            method=method,
            fleet=options.counts(fleet, "--fleet"),
            budget=budget,
            moves=moves,
            add=options.counts(add, "--add"),
            open=open,
            close=close,
            area=area,
            max_extra_km=max_extra_km,
            max_relocations=max_relocations,
            protect=protect,
            allow_unserved=allow_unserved or None,
            evaluations=evaluations,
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


def _keys(texts: list[str]) -> dict[str, str]:
    keys: dict[str, str] = {}
    for text in texts:
        key, equals, values = (part.strip() for part in text.partition("="))
        if not key or not equals or key in keys:
            raise InputError(
                f"--vary {text}: write KEY=A,B,C once for each key, in quotes if it has spaces"
            )
        keys[key] = values
    return keys


def _one_objective(given: list[str]) -> str | None:
    """The option may be repeated for `optimize`, so a second one here is refused, not dropped."""
    names = {name for names in given for name in names.split(",")}
    if len(names) > 1:
        raise InputError("option objective: each cell gets one plan, so give one objective")
    return next(iter(names), None)
