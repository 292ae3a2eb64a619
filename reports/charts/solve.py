"""The charts of a solved siting model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from reports.charts import style
from reports.charts.fronts import front
from reports.charts.marks import Chart, Series, curve
from reports.data import ResultData
from reports.fronts import model_front
from reports.sections.solve import label

_NO_OBJECTIVES = ("plan", "chosen", "sites", "stage", "alpha_from", "alpha_to", "meets_limits")
_UNITS = {"min": "min", "km": "km", "cost": "cost units"}
_REACH_POINTS = 200
_MOST_STEPS = 4


def charts(result: ResultData) -> Iterator[Chart]:
    """The trade-offs, how far the demand is from its site, and how the solver went."""
    drawn = model_front(result)
    yield from _fronts(drawn, len(result.tables.get("front", drawn)))
    if "assignment" in result.tables:
        yield from _reach(result.tables["assignment"])
    if "convergence" in result.tables:
        yield from _convergence(result.tables["convergence"])


def _title(column: str) -> str:
    return f"{label(column)} ({_UNITS.get(column.rpartition('_')[2], 'model units')})"


def _fronts(table: pd.DataFrame, plans: int) -> Iterator[Chart]:
    stages = table.groupby("stage", sort=False) if "stage" in table else [("", table)]
    for stage, own in stages:
        own = own.sort_values("chosen", ascending=False, kind="stable")
        keys = [c for c in own if c not in _NO_OBJECTIVES and own[c].notna().all()]
        groups = ["chosen" if chosen else "on the front" for chosen in own["chosen"]]
        title = f"Pareto front, stage {stage}" if stage else "Pareto front"
        note = "The model's own figures. Choose a point to see its sites."
        note += f" {len(table)} of the {plans:,} plans are drawn." * (len(table) < plans)
        for key in keys[1:] if len(own) > 1 else ():
            x, y = (Series.read(_title(c), own, c, "plain") for c in (keys[0], key))
            name = ":".join(filter(None, ["front", str(stage), key]))
            yield front(name, title, list(own["plan"]), x, y, groups, note)


def _reach(table: pd.DataFrame) -> Iterator[Chart]:
    for column in table.columns[table.columns.str.match("distance|response_min|flight_min")]:
        far = table[column].to_numpy(float)
        weight = table["weight"].to_numpy(float) if "weight" in table else np.ones(len(far))
        order = np.argsort(far, kind="stable")[: np.isfinite(far).sum()]
        steps = np.column_stack([far[order], np.cumsum(weight[order]) / (weight.sum() or 1)])
        steps = np.vstack([[0, 0], steps[: -1 : len(steps) // _REACH_POINTS + 1], steps[-1:]])
        share = Series.of("", "on_time", ({"mean": value} for value in steps[:, 1]))
        y = style.axis("Demand within it (%)", range=[0, 101])
        layout = style.layout(style.axis(_title(column)), y, showlegend=False)
        data = curve(0, steps[:, 0], share, steps=True)
        note = "The model's own figures, with every vehicle free."
        yield Chart("reach", "Demand by distance from its site", data, layout, note)


def _convergence(table: pd.DataFrame) -> Iterator[Chart]:
    steps = list(table.groupby(table["step"].fillna(""), sort=False))
    for step, own in steps[:_MOST_STEPS]:
        if len(own) > 1:
            data = curve(0, own["evaluations"], Series.read("", own, "best"), steps=True)
            x = style.axis("Plans scored", rangemode="tozero")
            layout = style.layout(x, style.axis(_title(own["objective"].iloc[0])), showlegend=False)
            name, title = (f":{step}", f": {step}") if step else ("", "")
            yield Chart(
                f"convergence{name}", f"Convergence{title}", data, layout, "The best so far."
            )
