"""Turns a sweep's saved cells into its tables and its findings."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from reports.text import wording
from reports.text.verdicts import unpaired
from rescuesim.studies.common.cells import Cells
from rescuesim.studies.common.inputs import warn
from rescuesim.studies.common.scoring import Tables
from rescuesim.studies.sweep.design import Design
from rescuesim.studies.sweep.effects import curves, sensitivity
from rescuesim.studies.sweep.periods import Periods
from rescuesim.studies.sweep.search import fleet_cautions, fleet_findings
from sim.metrics.table import metric

_MOST_COMPLAINTS = 5


def add_sweep(summary: dict[str, Any], design: Design, keys: Sequence[str], cells: Cells) -> Tables:
    """The tables `sweep`, `curves`, `sensitivity` and, after searches, `optimized_plans`."""
    plans = summary["plan_names"]
    periods = Periods(design)
    table, scores, found = _read(design, plans, keys, cells, periods)
    summary |= periods.entry()
    if periods.differ:
        table["period"] = np.repeat(np.array(periods.texts, dtype=object), len(plans))
    tables = {"sweep": table}
    if postings := [{"cell": at} | row for at, own in found.items() for row in own["postings"]]:
        tables["optimized_plans"] = pd.DataFrame(postings)
    if decided := {str(at): own["decided"] for at, own in found.items() if own.get("decided")}:
        summary["decided"] = decided
    if sites := {str(at): own["new_sites"] for at, own in found.items() if own.get("new_sites")}:
        summary["new_sites"] = sites
    summary["figures"] = [key for key in scores if np.isfinite(scores[key]).any()]
    parts, ranks = [], []
    for figure in summary["figures"]:
        bounds = metric(figure).bounds
        for plan, own in zip(plans, scores[figure], strict=True):
            head = {"plan": plan, "figure": figure}
            rows = table[table["plan"] == plan]
            margins = [rows[figure] - rows[f"{figure}_low"], rows[f"{figure}_high"] - rows[figure]]
            curve = curves(design, own, bounds, np.array(margins))
            parts.append(pd.DataFrame(head | dict(curve.items())))
            if len(design.axes) > 1:
                ranks += [head | row for row in sensitivity(design, own, summary["seed"])]
    tables |= {"curves": pd.concat(parts, ignore_index=True)} if parts else {}
    tables |= {"sensitivity": pd.DataFrame(ranks)} if ranks else {}
    if "target" in table:
        summary["findings"] += fleet_findings(design, table, summary)
        warn(summary, fleet_cautions(design, table))
    summary["findings"] += _findings(summary, design, tables)
    warn(summary, [*cells.cautions(), *_cautions(design, tables, scores), *periods.cautions()])
    return tables


def _read(
    design: Design, plans: Sequence[str], keys: Sequence[str], cells: Cells, periods: Periods
) -> tuple[pd.DataFrame, dict[str, np.ndarray], dict[int, dict[str, Any]]]:
    """The main table, each headline figure as [plan, cell, replication], and the found plans."""
    size, found = len(design) * len(plans), {}
    texts = {name: np.full(size, None, dtype=object) for name in ("overloaded", "error")}
    numbers: dict[str, np.ndarray] = {}
    scores: dict[str, np.ndarray] = {}
    for number, key in enumerate(keys):
        cell = {}
        if key not in cells.failures:
            periods.add(number, saved := cells[key])
            cell = saved["plans"]
        for p, plan in enumerate(plans):
            at = number * len(plans) + p
            if plan not in cell:
                texts["error"][at] = cells.failures.get(key)
                continue
            texts["overloaded"][at] = cell[plan]["row"].pop("overloaded") or None
            if "target" in cell[plan]["row"]:  # only a search's plan has it
                found[number] = {k: cell[plan].get(k) for k in ("postings", "decided", "new_sites")}
                if target := cell[plan]["row"].pop("target"):
                    texts.setdefault("target", np.full(size, None, dtype=object))[at] = target
            for name, value in cell[plan]["row"].items():
                if name not in numbers:
                    numbers[name] = np.full(size, np.nan)
                numbers[name][at] = value
            for name, values in cell[plan]["replications"].items():
                scores[name] = _with(
                    scores.get(name), (len(plans), len(design)), (p, number), values
                )
    numbered = np.repeat(np.arange(len(design)), len(plans))
    head: dict[str, Any] = {"cell": numbered}
    for axis, levels in zip(design.axes, design.levels[numbered].T, strict=True):
        for own in (axis, *axis.followers):
            head[own.key] = pd.Series(own.labels).to_numpy()[levels]
            if own.numbers is not None and own.unit:
                head[f"{own.key} ({own.unit})"] = own.numbers[levels]
    head["plan"] = np.tile(np.array(plans, dtype=object), len(design))
    table = pd.DataFrame(head | numbers | texts, copy=False)
    for name in (name for name in numbers if name == "incidents" or name.startswith("vehicles")):
        if table[name].notna().all():
            table[name] = table[name].astype(int)
    return table, scores, found


def _with(
    scores: np.ndarray | None, shape: tuple[int, int], at: tuple[int, int], values: list[float]
) -> np.ndarray:
    """The scores with one cell's added. Where cells differ in their number of replications, the
    first few that all have give the spread, around each cell's own mean."""
    scores = np.full((*shape, len(values)), np.nan) if scores is None else scores
    count = min(scores.shape[2], len(values))
    if count < scores.shape[2]:
        scores = _first(scores, count)
    scores[at] = values if count == len(values) else _first(np.array(values), count)
    return scores


def _first(scores: np.ndarray, count: int) -> np.ndarray:
    first = scores[..., :count]
    return first + (scores.mean(axis=-1) - first.mean(axis=-1))[..., None]


def _findings(summary: Mapping[str, Any], design: Design, tables: Tables) -> Iterator[str]:
    if not summary["figures"]:
        yield "No cell gave a figure."
        return
    key, table = summary["figures"][0], tables["sweep"]
    for plan, own in table[table[key].notna()].groupby("plan", sort=False):
        low, high = (own.loc[at] for at in (own[key].idxmin(), own[key].idxmax()))
        ends = [
            wording.estimate(key, wording.row_interval(row, key))
            + f" at {design.label(row['cell'])}"
            for row in (low, high)
        ]
        span = f"ranges from {ends[0]} to {ends[1]}" if low[key] < high[key] else f"is {ends[0]}"
        if low[key] == high[key] and len(own) == len(design) > 1:
            span = f"is {wording.estimate(key, wording.row_interval(low, key))} in every cell"
        yield f"Plan '{plan}': {wording.label(key).lower()} {span}."
    ranks = tables.get("sensitivity", pd.DataFrame(columns=["plan", "figure"]))
    for plan, own in ranks[ranks["figure"] == key].groupby("plan", sort=False):
        first, second = own.iloc[0], own.iloc[1]
        shares = [wording.row_interval(row, "share") for row in (first, second)]
        share = wording.estimate("variation", shares[0])
        close = not metric("variation").differs(unpaired(*shares))
        yield (
            f"For plan '{plan}', {first['key']} has the largest share of that variation: {share}"
            + (f", though it cannot be told apart from {second['key']}." if close else ".")
        )


def _left_out(table: pd.DataFrame) -> Iterator[str]:
    """Warnings of what the curves do not show."""
    if "support_missing" in table and (rows := (table["support_missing"] > 0).sum()):
        yield (
            f"in {rows:,} of {len(table):,} rows, some incidents lack the support that they need; "
            "see the column `support_missing`"
        )
    if "duration_needed_min" in table and (rows := table["duration_needed_min"].notna().sum()):
        needed = wording.days(table["duration_needed_min"].max())
        yield (
            f"{rows:,} of {len(table):,} rows have too few calls for an interval of a headline "
            f"figure; that would take a duration of about {needed}"
        )


def _cautions(design: Design, tables: Tables, scores: Mapping[str, np.ndarray]) -> Iterator[str]:
    table = tables["sweep"]
    failed = table[table["error"].notna()].drop_duplicates("cell")
    for number, error in zip(failed["cell"][:_MOST_COMPLAINTS], failed["error"], strict=False):
        yield f"{design.describe(number)} failed: {error}"
    if len(failed) > _MOST_COMPLAINTS:
        yield f"{len(failed) - _MOST_COMPLAINTS:,} more cells failed; see the column `error`"
    if overloaded := table["overloaded"].notna().sum():
        yield (
            f"{overloaded:,} of {len(table):,} rows are overloaded: their queues keep growing, so "
            "their averages depend on the run's length; see the column `overloaded`"
        )
    yield from _left_out(table)
    if scores and len(design.axes) > 1 and design.sampled and "sensitivity" not in tables:
        yield "the keys are not ranked: no figure varies, or there are too few samples"
    figures = table.loc[:, "plan":].select_dtypes("number").to_numpy(dtype=float)
    for a, axis in enumerate(() if design.sampled or len(failed) else design.axes):
        grid = figures.reshape(*(len(own.values) for own in design.axes), -1)
        grid = np.moveaxis(grid, a, 0)
        if len(grid) > 1 and all(np.array_equal(grid[0], own, equal_nan=True) for own in grid[1:]):
            for_search = axis.key.split(".")[-1] in ("fleet", "budget")
            hint = "; only a search reads it" if for_search else ""
            hint = "; it needs the option stress" if axis.key.startswith("stresses.") else hint
            yield f"{axis.key} changes no figure{hint}"
