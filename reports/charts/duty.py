"""Calls against vehicles on duty, through the day and through the week."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from reports.charts import style
from reports.charts.marks import Chart, Marks, Series, curve, scatter
from reports.data import ResultData

_CALLS = "#c9d0d8"


def calls_and_duty(
    result: ResultData, names: Sequence[str], by: Literal["hour", "weekday"] = "hour"
) -> Chart:
    """The rate of calls as bars, and under it each plan's vehicles on duty and busy."""
    title, scores = f"Calls and vehicles on duty, by {by}", result.tables.get("scores")
    if scores is None or "vehicles_on_duty" not in scores:
        return Chart(f"duty:{by}", title, [], {})
    tables = {n: scores[(scores["by"] == by) & (scores["plan"] == n)] for n in names}
    groups = [str(group) for group in tables[names[0]]["group"]]
    data = [_calls(tables[names[0]], groups)]
    for number, (name, table) in enumerate(tables.items()):
        data += _vehicles(number, f"{name}: " * (len(names) > 1), table)
    step = 3 if by == "hour" else 1
    x = style.axis(
        "Hour of the day" * (by == "hour"),
        tickvals=[g + 0.5 * (by == "weekday") for g in range(0, len(groups) + 1, step)],
        ticktext=[group.capitalize() for group in groups[::step]] + ["24" * (by == "hour")],
        range=[0, len(groups)],
        showgrid=by == "hour",
    )
    layout = style.layout(x, style.axis("Vehicles", rangemode="tozero", domain=[0, 0.58]))
    layout |= {"yaxis2": style.axis("Calls an hour", domain=[0.66, 1]), "height": 420}
    note = "Means over the measured time. A vehicle on overtime counts as on duty."
    return Chart(f"duty:{by}", title, data, layout | {"bargap": 0.1}, note)


def _calls(table: pd.DataFrame, groups: Sequence[str]) -> Marks:
    calls = Series.read("Calls", table, "calls_per_hour")
    hints = (f"{g}: {words} calls an hour" for g, words in zip(groups, calls.words(), strict=True))
    trace = scatter(calls.name, np.arange(len(groups)) + 0.5, calls.mean, hints, yaxis="y2")
    del trace["mode"]
    look = {"marker": {"color": _CALLS}, "error_y": calls.whiskers(style.GREY)}
    return trace | look | {"type": "bar", "showlegend": False}


def _vehicles(number: int, prefix: str, table: pd.DataFrame) -> list[Marks]:
    on_duty = Series.read(f"{prefix}on duty", table, "vehicles_on_duty").mean
    level = np.append(on_duty, on_duty[-1:])  # the last step needs an end
    steps = Series(f"{prefix}on duty", level, level * np.nan, level * np.nan)
    busy = Series.read(f"{prefix}busy", table, "vehicles_busy")
    lines = curve(number, np.arange(len(table)) + 0.5, busy, dots=True)
    lines[-1]["line"]["width"] = 1
    return curve(number, np.arange(len(level)), steps, steps=True) + lines
