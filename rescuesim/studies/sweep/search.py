"""The search in each cell of a sweep, and what the sweep says of the fleets that it found."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from optim.search.deployment import policy_keys, relocation_of
from reports.outlines import flat
from rescuesim.studies.optimize.options import Options
from rescuesim.studies.optimize.question import Question
from rescuesim.studies.optimize.search import Found
from rescuesim.studies.sweep.design import Design
from scenarios import limits
from scenarios.errors import InputError
from scenarios.notes import listing
from scenarios.plan import Plan
from scenarios.readers.cells import LONLAT
from scenarios.readers.shapes import Shapes
from scenarios.sources import files_digest, given_file
from scenarios.world import World
from sim.engines import Engine

OPTIMIZED = "optimized"
USUAL_EVALUATIONS, FOR_A_TARGET = 1000, 10_000  # a search for a target stops once it is settled
# The options of `optimize` that a cell's search takes. The others ask for more than one plan.
PASSED_ON = tuple(
    field.name
    for field in fields(Options)
    if field.name
    not in ("start", "pinned", "barred", "stresses", "robust", "alternatives", "engine")
)
MET, NOT_MET, CUT_SHORT = "met", "not met", ", search cut short"
_MOST_STEPS = 12


def search_options(options: Mapping[str, Any], engine: Engine) -> tuple[Options | None, int | None]:
    """What each cell's search is asked, and its evaluations. None if there is no search."""
    given = {name: options[name] for name in PASSED_ON if name in options}
    if not options.get("optimize"):
        if named := [name for name in (*PASSED_ON, "evaluations") if name in options]:
            verb = "are" if len(named) > 1 else "is"
            raise InputError(f"{listing(named)} {verb} for a search; add the option optimize")
        return None, None
    evaluations = options.get(
        "evaluations", FOR_A_TARGET if "target" in given else USUAL_EVALUATIONS
    )
    if evaluations < 20:
        raise InputError("option evaluations: give at least 20")
    if evaluations > limits.COUNT:
        raise InputError(f"option evaluations: give at most {limits.COUNT:,}")
    if not isinstance(given.get("objective", ""), str):
        raise InputError("option objective: each cell gets one plan, so give one objective")
    return Options(engine=engine, **given), evaluations


def check_new_sites(options: Options, stress: str | None, scheduler: str | None) -> None:
    """New sites need new travel tables in each cell, which are built from the scenario's files."""
    if "new-sites" in options.decisions and (stress or scheduler):
        other = "stress" if stress else "scheduler"
        raise InputError(
            f"option decide: a sweep finds no new sites with a {other}; "
            "leave that out, or list the possible places in the file of sites"
        )


def area_digest(options: Options | None) -> list[str]:
    """The content of the area in which new sites must lie."""
    if not options or options.area is None:
        return []
    with given_file("area", options.area) as source:
        return files_digest(source, Path())


def new_sites(plan: Plan, world: World, before: World) -> list[dict[str, Any]]:
    """The sites that a plan uses and the scenario lacks. `xy` is on the map of the scenario."""
    sites, frame = world.scenario.region.sites, before.scenario.region.frame
    fresh = set(plan.open_sites()) - set(before.scenario.region.sites.ids)
    found = []
    for at in (at for at, site in enumerate(sites.ids) if site in fresh):
        xy, site = world.xy[at : at + 1], {"id": sites.ids[at], "name": sites.names[at]}
        if frame.plane and np.isfinite(xy).all():  # a further site may move the map's centre
            lonlat = world.scenario.region.frame.lonlat(xy)
            site |= dict(zip(("lon", "lat"), lonlat[0].round(6).tolist(), strict=True))
            xy = shapely.get_coordinates(frame.project(Shapes("", shapely.points(lonlat), LONLAT)))
        found.append(site | ({"xy": flat(xy[0])} if np.isfinite(xy).all() else {}))
    return found


def standing(found: Found) -> str | None:
    """Whether a cell's plan meets the target, in the words of the column `target`."""
    if found.met is None:
        return None
    return (MET if found.met else NOT_MET) + CUT_SHORT * (not found.complete)


def unconfirmed(question: Question, row: Mapping[str, Any]) -> Iterator[str]:
    """A warning if a fleet met the target on the search's draws, and not clearly on the cell's."""
    aim, most = question.goals[0], question.most_cost
    ends = [row.get(f"{aim.figure}_{side}") for side in ("low", "high")]
    if most is not None and any(end is not None and aim.as_figure(end) > most for end in ends):
        yield (
            "the sweep's own replications do not confirm that the fleet meets the target; "
            "run more of them"
        )


def decisions(plan: Plan, world: World) -> dict[str, Any]:
    """The scenario keys that a plan rests on: its shifts, and its own relocation policies."""
    shifts = dict.fromkeys(row.shift for row in plan.rows if row.shift)
    keys = {f"shifts.{name}": world.scenario.keys["shifts"][name] for name in shifts}
    for name, policy in relocation_of(plan).items():
        keys[f"dispatch.relocation.{name}"] = policy and policy_keys(policy)
    return json.loads(json.dumps(keys, default=str))  # TOML may give times of day


def fleet_findings(
    design: Design, table: pd.DataFrame, summary: Mapping[str, Any]
) -> Iterator[str]:
    """The smallest fleets that meet the target: along one key, each point where they change."""
    target, in_hours = summary["target"], "shifts" in summary["decide"]
    rows = table[table["target"].str.startswith(MET, na=False)]
    if rows.empty:
        yield f"No fleet was found that meets the target of {target}, in any cell."
        return
    size, noun = ("hours_a_day", "vehicle-hours a day") if in_hours else ("vehicles", "vehicles")
    steps = rows[rows[size].diff() != 0]
    several = sum(len(axis.values) > 1 for axis in design.axes) > 1
    if several or design.sampled or len(steps) > _MOST_STEPS:
        steps = rows.loc[pd.Index([rows[size].idxmin(), rows[size].idxmax()]).unique()]
    cells = zip(steps[size], steps["cell"], strict=True)
    sizes = [f"{count:,.0f} at {design.label(cell)}" for count, cell in cells]
    if len(steps) == 1 and len(rows) == len(design):
        sizes = [f"{rows[size].iloc[0]:,.0f} in every cell"]
    yield f"The smallest fleet found to meet {target}, in {noun}: {'; '.join(sizes)}."


def fleet_cautions(design: Design, table: pd.DataFrame) -> Iterator[str]:
    """Warnings of the cells whose fleets are not the answer."""
    cut = table["target"].str.endswith(CUT_SHORT, na=False)
    if cells := table["cell"][table["target"].str.startswith(NOT_MET, na=False)].tolist():
        yield (
            f"{design.describe_several(cells)}: no fleet was found that meets the target, "
            "so the plan is only the nearest to it"
        )
    if cells := table["cell"][cut].tolist():
        yield (
            f"{design.describe_several(cells)}: the search ran out of evaluations before it had "
            "settled the smallest fleet; give more"
        )
