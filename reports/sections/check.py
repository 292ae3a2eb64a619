"""The tables of a checked scenario."""

import pandas as pd

from reports.data import ResultData
from reports.sections.section import Section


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
