"""The tables of a checked scenario."""

from collections.abc import Mapping

import pandas as pd

from reports.check_summary import LONG_SNAP, NetworkSummary
from reports.data import ResultData
from reports.sections.section import Section

_MOST_ROWS = 10


def sections(result: ResultData) -> list[Section]:
    """How the places join the networks, and how much of the demand is in reach."""
    if "snaps" not in result.tables:
        return []
    groups = result.tables["snaps"].groupby(["network", "role"], sort=False)
    joins = [[network, role, *_joins(rows)] for (network, role), rows in groups]
    reach = [
        [name, *(f"{100 * shares[key]:.1f} %" for key in ("reachable", "within_target"))]
        for name, shares in result.summary["classes"].items()
    ]
    header = ["Network", "Places", "Joined", "Off it", "Median gap", "Largest gap", "At"]
    return [
        Section("Where the places join", header, joins, labels=2),
        _long_snaps(result.tables["snaps"]),
        _parts(result.summary["networks"]),
        Section(
            "Calls within reach of some site",
            ["Class", "At all", "Within the target"],
            reach,
            "With a free vehicle at every site, fair weather and average delays.",
        ),
    ]


def _joins(rows: pd.DataFrame) -> list[str]:
    counts, gaps = [f"{rows['joined'].sum():,}", f"{(~rows['joined']).sum():,}"], rows["snap_km"]
    if not gaps.max() > 0:
        return [*counts, "–", "–", "–"]
    return [*counts, f"{gaps.median():.2f} km", f"{gaps.max():.2f} km", rows["name"][gaps.idxmax()]]


def _long_snaps(snaps: pd.DataFrame) -> Section:
    """The facilities first, since every trip from one is affected."""
    long = snaps.assign(is_demand=snaps["role"] == "demand")[snaps["snap_km"] > LONG_SNAP]
    worst = long.sort_values(["is_demand", "snap_km"], ascending=[True, False], kind="stable")
    worst = worst.drop_duplicates(["network", "role", "id"]).head(_MOST_ROWS)
    rows = [[r.network, r.role, str(r.name), f"{r.snap_km:.2f} km"] for r in worst.itertuples()]
    note = f"The map shows all {len(long):,} gaps of over {LONG_SNAP:g} km; see also snaps.csv."
    header = ["Network", "Places", "Name", "Gap"]
    return Section("Places far from their network", header, rows, note, labels=3)


def _parts(networks: Mapping[str, NetworkSummary]) -> Section:
    rows, left_out = [], 0
    for name, network in networks.items():
        if len(parts := network.get("parts", [])) < 2:
            continue
        left_out += len(parts[_MOST_ROWS:])
        for part in parts[:_MOST_ROWS]:
            roads = "–" if part["road_km"] is None else f"{part['road_km']:,.1f} km"
            counts = f"{part['sites']:,}", f"{part['places']:,}", f"{100 * part['demand']:.1f} %"
            rows.append([name, str(part["number"]), roads, *counts])
    note = "No trip leads from one part to another and back."
    note += f" {left_out:,} smaller ones are in summary.json." * bool(left_out)
    header = ["Network", "Part", "Roads", "Sites", "Places", "Calls"]
    return Section("Parts of the networks", header, rows, note)
