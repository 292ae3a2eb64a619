"""Reads and checks what a calibration is given."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate.demand import FitDays
from rescuesim.studies.calibrate.log import OTHER_TYPE, CallLog, read_log
from rescuesim.studies.common.file_keys import Pairs, pairs
from scenarios.drafts.guesses import absolute_source
from scenarios.drafts.region import RegionFiles, region_files, with_types, without_inland_sites
from scenarios.drafts.template import named_types
from scenarios.drafts.vehicle_types import chosen_networks, named_network, type_name
from scenarios.errors import InputError, Problems, suggest, warn
from scenarios.notes import assume, listing
from scenarios.plan import Plan, read_plan
from scenarios.readers.files import read_table
from scenarios.sources import TableLike
from scenarios.units import quantity

Network = Callable[[str], str | None]  # the one that a type is known to move on
_FEWEST_ROWS = 30  # of a type that is fitted by itself
_MOST_TYPES = 8


def read_inputs(
    log: TableLike,
    region: Mapping[str, Any],
    crs: str | None,
    plan: TableLike | None = None,
    vehicle: Pairs | None = None,
) -> tuple[CallLog, RegionFiles]:
    """The log and the region's files, with every problem at once. Each row gets its `vehicle`."""
    problems, chosen = Problems(), chosen_networks(pairs("--vehicle", vehicle))
    with problems:
        files = region_files(**region, crs=crs)
        if "edges" in files.roads and "nodes" not in files.roads:
            raise InputError(
                f"{files.roads['edges'].file}: its roads have no positions, so no call can be put "
                "on them; give a table of the nodes' id, lat and lon with --read roads.nodes=FILE"
            )
    with problems:
        calls = read_log(absolute_source("log", log), crs)
    with problems:
        postings = None if plan is None else read_table(absolute_source("plan", plan), Path())
    problems.raise_any()
    named = named_types(files, postings)
    calls.rows["vehicle"] = _row_types(calls, files, named, chosen)
    used = calls.rows["vehicle"][calls.usable].value_counts().index.tolist()
    files = with_types(files, dict.fromkeys([*used, *named]), chosen)
    placed = replace(calls.shapes, geometry=calls.shapes.geometry[calls.usable])
    return calls, without_inland_sites(files, placed)


def _row_types(
    log: CallLog, files: RegionFiles, named: list[str], chosen: dict[str, str]
) -> pd.Series:
    """Each row's vehicle type, under the name that the sites or the plan give it."""
    rows, networks = log.rows, {type_name(name): own for name, own in chosen.items()}

    def network(name: str) -> str | None:
        return networks.get(type_name(name)) or named_network(name)

    labels = rows["unit_type"].map({own: type_name(own) for own in rows["unit_type"].unique()})
    labels = labels.where(labels != "")
    labels = labels.fillna(
        labels.groupby(rows["unit"].where(rows["unit"] != "")).transform("first")
    )
    counts = labels[log.counted].value_counts()
    if not len(counts):
        names = named or list(chosen)
        usual = next((n for n in names if network(n) in (None, files.network)), None)
        usual = usual or next(iter(names), "vessel" if files.sea else "ambulance")
        return _implied_types(rows, files, names).fillna(usual)
    meant = _as_named(counts, named, network) if named else _pooled(counts, networks, network)
    if lost := [str(label) for label in counts.index if label not in meant]:
        warn(
            f"{log.table.file}: the sites and the plan have no type {listing(lost, 'or')}, so such "
            f"rows are left out; add it to them, or rename it as {listing(named, 'or')}"
        )
        log.rows.loc[labels.isin(lost) & log.counted, "reason"] = ""
        log.leave_out(labels.isin(lost), OTHER_TYPE)
    for label, name in meant.items():
        if label != type_name(name):
            assume(f"{log.table.file}: units of the type {label} are fitted as {name}")
    return labels.map(meant).fillna(next(iter(meant.values())))


def _as_named(counts: pd.Series, named: list[str], network: Network) -> dict[str, str]:
    """The named type that each label means: that of its name, or the only one of its network."""
    known, meant = {type_name(name): name for name in named}, {}
    for label in map(str, counts.index):
        alike = [name for name in named if (network(name) or "road") == (network(label) or "road")]
        if label in known:
            meant[label] = known[label]
        elif len(alike) == 1 and type_name(alike[0]) not in counts:
            meant[label] = alike[0]
        elif len(named) == len(counts) == 1:
            meant[label] = named[0]
    return meant


def _pooled(counts: pd.Series, chosen: Mapping[str, str], network: Network) -> dict[str, str]:
    """Each label as a type, or if it is rare, as the commonest type on its network."""
    first: dict[str, str] = {}
    meant = {}
    for rank, (label, count) in enumerate(zip(map(str, counts.index), counts, strict=True)):
        usual = first.setdefault(network(label) or "road", label)
        is_rare = (count < _FEWEST_ROWS or rank >= _MOST_TYPES) and label not in chosen
        meant[label] = usual if is_rare else label
    return meant


def _implied_types(rows: pd.DataFrame, files: RegionFiles, names: list[str]) -> pd.Series:
    """Without a column of types: the type in a unit's id, or the only one that its site hosts."""
    hosted = zip(files.site_ids, files.sites.words("vehicles"), strict=True)
    by_site = {site.casefold(): own[0] for site, own in hosted if len(own) == 1}
    by_unit = {
        unit: own[0]
        for unit in rows["unit"].unique()
        for own in [[n for n in names if _is_of_type(unit, n)]]
        if len(own) == 1
    }
    sited = rows["site"].str.casefold().map(by_site).astype(object)
    return rows["unit"].map(by_unit).astype(object).combine_first(sited)


def _is_of_type(unit: str, name: str) -> bool:
    network = named_network(name)
    return type_name(name) in type_name(unit) or (
        network in ("air", "sea") and named_network(unit) == network
    )


def check_options(target: str | None, fit_days: str) -> None:
    """Refuse bad options before any file is read."""
    if fit_days not in get_args(FitDays):
        raise InputError(f"option fit_days: {suggest(fit_days, get_args(FitDays))}")
    try:
        quantity(target or 0, "time")
    except ValueError as error:
        raise InputError(f"option target: {error}") from None


def fleet_of(log: CallLog, files: RegionFiles, plan: TableLike | None) -> tuple[str, Plan | None]:
    """The commonest vehicle type, and the plan if there is one."""
    vehicle = next(iter(files.types))
    if plan is None:
        return vehicle, None
    source = absolute_source("plan", plan)
    given = read_plan(source, Path(), np.array(files.site_ids), list(files.types))
    if lacking := sorted(set(log.rows["vehicle"][log.usable]) - set(+given.fleet())):
        raise InputError(
            f"{source.file}: it has no {listing(lacking, 'or')}, which the log shows at work; add "
            "it, or fit only the other types' rows with --keep"
        )
    return vehicle, given
