"""The tables of a sweep."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from reports.data import ResultData
from reports.sections.section import Section
from reports.text import wording

MOST_ROWS = 24


def sections(result: ResultData) -> list[Section]:
    """The cells if they are few, else each key's curve; then the ranking of the keys."""
    if not result.summary["figures"]:
        return []
    few = len(result.tables["sweep"]) <= MOST_ROWS
    curves = (_curve(result, key) for key in result.summary["keys"])
    return [*([_cells(result)] if few else curves), _ranking(result)]


def _basis(result: ResultData) -> str:
    summary = result.summary
    notes = [wording.basis(summary)]
    if varied := [key for key in summary["keys"] if key.startswith("run.")]:
        notes.append(f"The cells set their own {' and '.join(varied)}.")
    for key, own in summary["keys"].items():
        if followers := own.get("followers"):
            notes.append(f"With {key}, the sweep also moves {', '.join(followers)}.")
    if summary["stress"]:
        notes.append(f"The figures hold while the stress '{summary['stress']}' lasts.")
    return " ".join(notes)


def _cells(result: ResultData) -> Section:
    swept, figures = result.summary["keys"], result.summary["figures"][:3]
    keys = [key for first, own in swept.items() for key in (first, *own.get("followers", ()))]
    table = result.tables["sweep"]
    fleet = ["Vehicles"] * ("vehicles" in table)
    rows = [
        [str(row[key]) for key in keys]
        + [row["plan"] + " (overloaded)" * pd.notna(row["overloaded"])]
        + [_vehicles(row) for _ in fleet]
        + [wording.estimate(key, wording.row_interval(row, key)) for key in figures]
        for row in table.to_dict("records")
    ]
    header = [*keys, "Plan", *fleet, *map(wording.label, figures)]
    return Section("Cells", header, rows, _basis(result), labels=len(keys) + 1)


def _vehicles(row: Mapping[Any, Any]) -> str:
    count = "–" if pd.isna(row["vehicles"]) else f"{row['vehicles']:,.0f}"
    count += f", {row['hours_a_day']:,.0f} h a day" if pd.notna(row.get("hours_a_day")) else ""
    remark = row.get("target")
    return f"{count} (target {remark})" if isinstance(remark, str) and remark != "met" else count


def _curve(result: ResultData, key: str) -> Section:
    summary, table = result.summary, result.tables["curves"]
    figure = summary["figures"][0]
    own = table[(table["key"] == key) & (table["figure"] == figure)]
    plans = {name: part.to_dict("records") for name, part in own.groupby("plan", sort=False)}
    rows = [
        [at[0]["value"], *(wording.estimate(figure, wording.row_interval(r, "score")) for r in at)]
        for at in zip(*plans.values(), strict=True)
    ]
    step = -(-len(rows) // (MOST_ROWS // 2))
    notes = ["Averaged over the other keys."] * (len(summary["keys"]) > 1)
    notes += [f"curves.csv has all {len(rows)} values."] * (step > 1)
    notes += [_basis(result)] * (key == list(summary["keys"])[-1])
    shown = [*rows[:-1:step], rows[-1]]
    return Section(f"{wording.label(figure)}, by {key}", [key, *plans], shown, " ".join(notes))


def _ranking(result: ResultData) -> Section:
    figure, table = result.summary["figures"][0], result.tables.get("sensitivity")
    rows = [
        [
            row["plan"],
            row["key"],
            wording.estimate("variation", wording.row_interval(row, "share")),
            "–" if pd.isna(row["correlation"]) else f"{row['correlation']:+z.2f}",
        ]
        for row in (() if table is None else table[table["figure"] == figure].to_dict("records"))
    ]
    header = ["Plan", "Key", wording.label("variation"), "Correlation"]
    note = "Each key's share on its own, over the values swept. The rest is their interplay."
    return Section(f"{wording.label(figure)}: which keys matter", header, rows, note, labels=2)
