"""The first scenario that `init` writes: the user's places, and assumed values for the rest."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scenarios.drafts.document import Document
from scenarios.drafts.guesses import time_header
from scenarios.drafts.region import RegionFiles, write_head, write_region
from scenarios.drafts.vehicle_types import SPEEDS, TURNOUTS, type_name
from scenarios.errors import warn
from scenarios.notes import listing
from scenarios.places import read_status, weight_candidates
from scenarios.plan import Plan, plan_in
from scenarios.readers.table import Table
from scenarios.readers.times import read_moments
from scenarios.units import DAY

EXAMPLE_FILES = {
    "sites.csv": "id,name,lat,lon,capacity\nwest,West,52.09,5.04,3\neast,East,52.09,5.16,3\n"
    "north,North,52.13,5.10,3\n",
    "demand.csv": "id,lat,lon,weight\n1,52.09,5.11,9000\n2,52.10,5.05,4000\n3,52.12,5.12,3000\n"
    "4,52.07,5.15,2000\n",
    "hospitals.csv": "id,name,lat,lon\ngeneral,General hospital,52.08,5.12\n",
}
_CALLS_A_VEHICLE = {"road": 6, "air": 2, "sea": 0.1}  # a day, where the files give no rate


@dataclass(frozen=True)
class DemandFile:
    """The file of incidents' places, and the calls a day if it is a list of incidents."""

    table: Table
    rate: float | None = None
    basis: str = ""


def demand_file(table: Table) -> DemandFile:
    """Decide whether the rows are weighted places or recorded incidents."""
    if table.has("weight"):
        return DemandFile(table)
    header = None if table.has("time_min") else time_header(table)
    days = read_moments(table, [header])[0].local // DAY if header else np.full(1, np.nan)
    if np.isnan(days).mean() > 0.5:
        if not table.is_mapped("weight") and len(found := weight_candidates(table)) == 1:
            warn(f"{table.file}: '{found[0]}' is taken as the weight; change places.demand if not")
            table = table.with_columns(weight=found[0])
        return DemandFile(table)
    if len(np.unique(days[~np.isnan(days)])) == 1 and weight_candidates(table):
        return DemandFile(table)  # the date of a census, say
    warn(
        f"{table.file}: each row is taken as one incident, at the time under '{header}'; "
        "rescuesim calibrate fits more from a log, and copes with faulty and repeated rows"
    )
    span = _days_logged(days[~np.isnan(days)], table.file)
    table = table.with_columns(weight="", **({"id": ""} if table.has("id") else {}))
    basis = f"{len(table):,} rows in {span:,.0f} days, each taken as one incident"
    return DemandFile(table, len(table) / span, basis)


def _days_logged(days: np.ndarray, file: str) -> float:
    """From the first day to the last, less any long gap, such as a mistyped year makes."""
    gaps = np.diff(np.sort(days))
    usual = max(float(np.quantile(np.diff(np.unique(days)), 0.9)), 1) if gaps.any() else 1
    lost = gaps[gaps > 30 * usual] - 1
    if len(lost):
        warn(
            f"{file}: its dates have gaps of {lost.sum():,.0f} days, which are taken as not logged "
            "and left out of the call rate; look for a mistyped date"
        )
    return float(gaps.sum() + 1 - lost.sum())


def named_types(files: RegionFiles, plan: Table | None) -> list[str]:
    """The vehicle types that the sites or the plan name. The sites' spelling stands."""
    hosted = [name for row in files.sites.words("vehicles") for name in row]
    planned = [] if plan is None else [name for name in plan.text("vehicle", "") if name]
    known = {name.casefold() for name in hosted}
    return list(dict.fromkeys([*hosted, *(n for n in planned if n.casefold() not in known)]))


def logged_types(demand: DemandFile) -> list[str]:
    """The vehicle types that a list of past incidents names, the commonest first."""
    header = next(filter(demand.table.own_key, ("vehicle_type", "unit_type")), None)
    labels = demand.table.text(header, "") if header and demand.rate else ()
    return [name for name, _ in Counter(map(type_name, filter(None, labels))).most_common(8)]


def fleet_of(files: RegionFiles, plan: Table | None) -> Counter[str]:
    """Vehicles by type: the plan's, or else one for each site that can host the type."""
    fleet: Counter[str] = Counter(dict.fromkeys(files.types, 0))
    spelt = {name.casefold(): name for name in files.types}
    planned = plan_in(plan) if plan is not None else Plan(one_each(files))
    for name, count in planned.fleet().items():
        fleet[spelt[name.casefold()]] += count
    return fleet


def one_each(files: RegionFiles) -> list[tuple[str, str, int]]:
    """A plan with one vehicle at every site that has room: of the first type that it lists."""
    hosted, sites = files.sites.words("vehicles"), files.sites
    has_room = (sites.numbers("capacity", np.inf) > 0) & (read_status(sites) != "closed")
    usual = min(files.types, key=lambda name: files.types[name] == "air")
    rows = zip(files.site_ids, hosted, has_room, strict=True)
    return [(site, names[0] if names else usual, 1) for site, names, room in rows if room]


def first_scenario(
    folder: Path, files: RegionFiles, demand: DemandFile, plan: Table | None, is_example: bool
) -> Document:
    """The commented scenario."""
    doc, fleet = Document(folder), fleet_of(files, plan)
    assumed = "Speeds, times" + ("" if demand.rate else ", the call rate") + " and the target"
    assumptions = [f"{assumed} are placeholders, not measurements."]
    assumptions += ["The places are made up."] * is_example
    assumptions += [] if plan else ["The current plan has one vehicle at each site."]
    doc.note('Replace the values marked "assumed", or fit them to a log with rescuesim calibrate.')
    doc.note("Paths are relative to this file. Quantities carry their units.")
    write_head(doc, files, folder.resolve().name, assumptions)
    doc.section("run")
    doc.set(
        "duration",
        "365 d" if files.network == "sea" else "30 d",
        "measured time of one replication",
    )
    doc.set("replications", 10, "more give narrower intervals")
    write_region(doc, files, demand.table.source)
    for name, count in fleet.items():
        _vehicle(doc, files, name, count)
    _incidents(doc, files, demand, fleet)
    doc.section("plans")
    doc.set("current", plan.source if plan else "plan.csv", "rows of site, vehicle, count")
    return doc


def _vehicle(doc: Document, files: RegionFiles, name: str, count: int) -> None:
    doc.section("vehicles", name)
    doc.set("network", network := files.types[name])
    doc.set("fleet", count, "how many the optimizer may place")
    if files.in_km(network):
        doc.set("speed", SPEEDS[network], "assumed")
    else:
        doc.set("speed_factor", 1.0, "assumed: times the roads' speeds")
    doc.set("turnout", TURNOUTS[network], "assumed: from dispatch to leaving")


def _incidents(doc: Document, files: RegionFiles, demand: DemandFile, fleet: Counter[str]) -> None:
    doc.section("incidents", "call")
    if {"road", "sea"} <= set(files.types.values()):
        where, idle = ("sea", "road") if files.sea and not files.roads else ("land", "sea")
        doc.set("at", where, "assumed: where the demand lies")
        warn(
            f"the demand is taken to be {'at sea' if where == 'sea' else 'on land'}, so "
            f"{listing(n for n, own in files.types.items() if own == idle)} answers no calls yet; "
            "add a class for it to the scenario, with its own `places` and `at`"
        )
    usual = sum(count * _CALLS_A_VEHICLE[files.types[name]] for name, count in fleet.items())
    rate = demand.rate or usual
    doc.set("rate", f"{rate:.4g} /d", demand.basis or "assumed")
    doc.set("target", files.target, "assumed: from the call to arrival")
    doc.set("dispatch_delay", "1 min", "assumed: from the call to dispatch")
    doc.set("on_scene", {"dist": "lognormal", "median": "20 min", "sigma": 0.5}, "assumed")
    if files.hospitals:
        doc.set("transport", 0.7, "assumed: the share taken to hospital")
        doc.set("handover", {"dist": "lognormal", "median": "20 min", "sigma": 0.5}, "assumed")
    doc.set("by_weekday", [1, 1, 1, 1, 1.1, 1.2, 1.1], "relative rates from Monday", active=False)
