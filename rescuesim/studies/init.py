"""Where do I start?"""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx as nx

from reports.storage.csv_files import write_csv
from reports.storage.folder import check_folder
from rescuesim.studies.common.file_keys import Pairs, pairs, with_file_keys
from scenarios.atomic import atomic_write
from scenarios.drafts import template
from scenarios.drafts.document import SCENARIO_FILE
from scenarios.drafts.guesses import absolute_source, located_table
from scenarios.drafts.region import region_files, with_types, without_inland_sites
from scenarios.drafts.vehicle_types import chosen_networks
from scenarios.errors import InputError, Problems
from scenarios.plan import Plan
from scenarios.readers.files import read_table
from scenarios.readers.shapes import read_shapes
from scenarios.sources import TableLike


def init(
    folder: str | Path,
    *,
    sites: TableLike | None = None,
    demand: TableLike | None = None,
    hospitals: TableLike | None = None,
    roads: TableLike | nx.Graph | None = None,
    sea: bool = False,
    land: TableLike | None = None,
    plan: TableLike | None = None,
    crs: str | None = None,
    read: Pairs | None = None,
    vehicle: Pairs | None = None,
) -> Path:
    """Write a commented scenario for these files, or with none, a small example. Returns its path.

    A file is a path, or its keys as in a scenario: `{"file": "sites.xlsx", "sheet": "2025"}`.
    `read` gives such keys as the option does: `{"sites.sheet": "2025"}`.
    `vehicle` gives the network of a type whose name does not tell it: `{"H145": "air"}`.
    A table, or for `roads` a networkx graph, is saved beside the scenario. Nothing is overwritten.
    """
    if read:
        given: dict[str, Any] = {"sites": sites, "demand": demand, "hospitals": hospitals}
        given |= {"roads": roads, "land": land, "plan": plan}
        given |= with_file_keys(given, pairs("--read", read))
        return init(folder, sea=sea, crs=crs, vehicle=vehicle, **given)
    folder, chosen = Path(folder), chosen_networks(pairs("--vehicle", vehicle))
    _refuse_existing(folder, [SCENARIO_FILE])
    is_example = not (sea or crs) and all(
        file is None for file in (sites, demand, hospitals, roads, land, plan)
    )
    if is_example:
        _write_new(folder, {name: text.encode() for name, text in template.EXAMPLE_FILES.items()})
        sites, demand, hospitals = (folder / name for name in template.EXAMPLE_FILES)
    if sites is None or demand is None:
        raise InputError("a scenario needs both sites and demand; give a file for each")

    problems = Problems()
    with problems:
        files = region_files(sites, hospitals, roads, land, sea, crs)
    with problems:
        incidents = template.demand_file(located_table(absolute_source("demand", demand), crs))
        shapes = read_shapes(incidents.table, crs)
    with problems:
        postings = None if plan is None else read_table(absolute_source("plan", plan), Path())
    problems.raise_any()
    assert shapes is not None
    types = template.named_types(files, postings) or template.logged_types(incidents)
    types = types or list(chosen) or ["vessel" if files.network == "sea" else "ambulance"]
    files = without_inland_sites(with_types(files, types, chosen), shapes)

    document = template.first_scenario(folder, files, incidents, postings, is_example)
    new = document.held_files()
    if postings is None:
        write_csv(Plan(template.one_each(files)).to_frame(), stream := io.BytesIO())
        new["plan.csv"] = stream.getvalue()
    _write_new(folder, new | {SCENARIO_FILE: document.text().encode()})
    return folder / SCENARIO_FILE


def _refuse_existing(folder: Path, names: list[str]) -> None:
    for name in names:
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists; move it, or choose another folder")


def _write_new(folder: Path, files: Mapping[str, bytes]) -> None:
    _refuse_existing(folder, list(files))
    check_folder(folder, [])
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        with atomic_write(folder / name) as stream:
            stream.write(content)
