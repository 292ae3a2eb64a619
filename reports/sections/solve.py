"""The tables of a solved siting model."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from reports.data import ResultData
from reports.sections.section import Section
from scenarios.plan import Plan

MOST_ROWS = 12
TITLES = {
    "front": "Trade-offs",
    "plans": "The model's scores for the scenario's plans",
    "radii": "Radius of each class",
    "transfers": "Transfer points",
    "indicators": "Weights of the indicators",
    "shipments": "Shipments",
}
UNITS = {"min": " min", "km": " km", "share": " %"}


def label(key: str) -> str:
    """A model's figure in words, without its unit."""
    stem, _, unit = key.rpartition("_")
    words = (f"{stem}, share" if unit == "share" else stem) if unit in UNITS else key
    return words.replace("_", " ").capitalize()


def figure(key: str, value: object) -> str:
    """A model's figure with its unit."""
    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return str(value)
    unit = UNITS.get(key.rpartition("_")[2], "")
    value *= 100 if unit == " %" else 1
    text = f"{value:z.4g}" if abs(value) < 1 else f"{value:,.2f}".rstrip("0").rstrip(".")
    return text + unit


def findings(summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """The answer in plain words."""
    name, sites = summary["objective_name"], len(summary["sites"])
    if summary["optimal"]:
        standing = "That is proven optimal."
    elif summary["gap"]:
        standing = f"The optimum is at most {max(summary['gap'], 1e-4):.2%} better."
    else:
        standing = "That is not proven optimal."
    yield (
        f"The {summary['model']} model opens {sites} site{'s' * (sites != 1)}. "
        f"{label(name)}: {figure(name, summary['objective'])}. {standing}"
    )
    front = tables.get("front")
    if front is not None and len(front) > front.get("stage", pd.Series([0])).nunique():
        yield f"front.csv lists {len(front)} plans that trade one objective against another."
    yield from summary["notes"]


def sections(result: ResultData) -> list[Section]:
    """The figures, the plan, and the head of the model's own tables."""
    summary = result.summary
    names = summary.get("site_names", {})
    figures = [[label(key), figure(key, value)] for key, value in summary["figures"].items()]
    effort = (
        f", {summary['evaluations']:,} plans scored, seed {summary['seed']}"
        if summary["evaluations"]
        else ""
    )
    note = f"Method {summary['method']}{effort}. These are the model's figures, not a simulation's."
    plan = [
        [names.get(row.site, row.site), row.vehicle, str(row.count)] for row in result.plan().rows
    ]
    return [
        Section(f"Model {summary['model']}", ["Figure", "Value"], figures, note),
        Section("Plan", ["Site", "Vehicle", "Count"], plan, _choices(result.plan()), labels=2),
        *(_head(name, result.tables[name]) for name in TITLES if name in result.tables),
    ]


def _choices(plan: Plan) -> str:
    """What the plan holds besides its vehicles."""
    notes = []
    if plan.assignments:
        points = len({pair.point for pair in plan.assignments})
        notes.append(
            f"The plan assigns {points:,} demand point{'s' * (points != 1)} to sites. In a "
            "simulation, their calls wait for those sites' vehicles."
        )
    if plan.transfers is not None:
        notes.append(f"Transfer points that it may use: {', '.join(plan.transfers) or 'none'}.")
    if plan.sites:
        notes.append(f"Open without a vehicle: {', '.join(plan.sites)}.")
    return " ".join(notes)


def _head(name: str, table: pd.DataFrame) -> Section:
    shown = table.head(MOST_ROWS)
    if "sites" in table:
        shown = shown.assign(sites=shown.sites.str.replace("|", ", "))
    rows = [
        [figure(str(key), cell) for key, cell in row.items()] for row in shown.to_dict("records")
    ]
    note = (
        f"The first {MOST_ROWS} of {len(table)} rows of {name}.csv."
        if len(table) > MOST_ROWS
        else ""
    )
    words = sum(dtype.kind not in "biuf" for dtype in table.dtypes)
    return Section(TITLES[name], [label(column) for column in table], rows, note, labels=words)
