"""`rescuesim solve`."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import rescuesim
from rescuesim.cli import options
from rescuesim.cli.output import deliver, output_folder
from scenarios.errors import InputError

MODELS = (
    "p-median, p-center, set-cover, max-cover, backup-cover, mexclp, air-centres, urban-depots, "
    "air-ground, relief-supply or sea-standby. By default, the one that the scenario sets up."
)


def solve(
    scenario: Annotated[
        str | None,
        Argument(metavar="SCENARIO", help="A scenario file, or the name of a bundled case."),
    ] = None,
    model: Annotated[str | None, Option(metavar="NAME", help=MODELS)] = None,
    matrix: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Instead of a scenario: demand points in rows, sites in columns."
        ),
    ] = None,
    weights: Annotated[
        Path | None, Option(metavar="FILE", help="With a matrix: each point's id and weight.")
    ] = None,
    p: Annotated[
        int | None, Option("--p", metavar="N", help="How many to place; by default the fleet.")
    ] = None,
    radius: Annotated[
        str | None, Option(metavar="X", help="Such as 12min or 5km; with a matrix, a bare number.")
    ] = None,
    budget: Annotated[
        float | None, Option(metavar="COST", help="Replaces the scenario's budget.")
    ] = None,
    method: Annotated[
        str | None,
        Option(metavar="M", help="ilp (exact, the default), greedy, local, mojs, vboa or boa."),
    ] = None,
    local_search: Annotated[
        bool, Option("--local-search", help="End a heuristic with a local search.")
    ] = False,
    evaluations: Annotated[
        int | None, Option(metavar="N", help="The most plans that a heuristic may score.")
    ] = None,
    option: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Any other key of [models.NAME]; repeatable."),
    ] = None,
    time_limit: Annotated[
        str | None,
        Option(metavar="TIME", help="Stop after this long, such as 60s, with the best so far."),
    ] = None,
    out: options.Out = None,
    seed: options.Seed = None,
) -> None:
    """What does a siting model say?"""
    if (scenario is None) == (matrix is None):
        raise InputError("give either a SCENARIO or --matrix FILE")
    keys = dict(map(_key_and_value, option or ()))
    deliver(
        lambda progress: rescuesim.solve(
            scenario,
            model=model,
            matrix=matrix,
            weights=weights,
            p=p,
            radius=radius,
            budget=budget,
            method=method,
            local_search=local_search or None,
            evaluations=evaluations,
            options=keys,
            time_limit=time_limit,
            seed=seed,
            progress=progress,
        ),
        output_folder(out, str(scenario or matrix), "solve"),
    )


def _key_and_value(text: str) -> tuple[str, Any]:
    """A value is read as TOML. Failing that it is text, or with commas a list of texts."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--option {text}: write KEY=VALUE, such as keep_open=A,B")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), [part.strip() for part in value.split(",")] if "," in value else value
