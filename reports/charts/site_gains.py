"""The map of what one more station would gain at each place."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from reports.charts import style
from reports.charts.marks import Chart, Marks, Series, scatter
from reports.data import ResultData
from reports.geography import MAP
from reports.optimize_summary import RECOMMENDED
from reports.text import wording

_SCALE = [[0, "#f3f6e4"], [0.4, "#9bd4b4"], [0.7, "#2f9ac0"], [1, "#15307a"]]
_MOST_TYPES = 4
_MOST_VERTICES = 30_000  # of the coast or of the main roads, behind the places


def charts(result: ResultData) -> Iterator[Chart]:
    """One for each vehicle type, where the places have coordinates."""
    if (table := result.tables.get("site_gains")) is None:
        return
    types = list(table.dropna(subset="x_km").groupby("vehicle", sort=False))
    for vehicle, own in types[:_MOST_TYPES]:
        yield _chart(result, str(vehicle), own.iloc[::-1])


def _chart(result: ResultData, vehicle: str, table: pd.DataFrame) -> Chart:
    summary, key = result.summary, table["figure"].iloc[0]
    gain, unit = Series.read("", table, "gain", key), wording.unit(key, difference=True)
    hints = [
        f"{name}: {value:.2f} {unit}" for name, value in zip(table["name"], gain.mean, strict=True)
    ]
    bar = {"title": {"text": unit}, "thickness": 12, "len": 0.7, "outlinewidth": 0}
    dots = {"color": gain.mean.tolist(), "colorscale": _SCALE, "colorbar": bar}
    dots |= {"cmin": 0, "cmax": max(float(gain.mean.max()), 0.01)}
    dots |= {"size": 9 if len(table) > 100 else 14, "line": {"width": 0.5, "color": style.GREY}}
    data = [*_backdrop(result.documents.get(MAP, {}))]
    data.append(scatter("", table["x_km"], table["y_km"], hints, marker=dots, showlegend=False))
    ours = {
        row["site"] for row in summary["plans"][RECOMMENDED]["rows"] if row["vehicle"] == vehicle
    }
    manned = table["vehicles_now"] > 0
    for name, rows, symbol, colour in (
        ("In use", manned, "square-open", style.INK),
        ("Recommended to open", table["site"].isin(ours) & ~manned, "circle-open", style.colour(1)),
    ):
        ring = {"symbol": symbol, "color": colour, "size": dots["size"] + 6, "line": {"width": 2}}
        if rows.any():
            trace = scatter(name, table["x_km"][rows], table["y_km"][rows], [], marker=ring)
            data.append(trace | {"hoverinfo": "skip"})
    margin = 0.04 * max(np.ptp(table["x_km"]), np.ptp(table["y_km"]), 1.0)
    x, y = (
        style.axis(visible=False, range=[table[own].min() - margin, table[own].max() + margin])
        for own in ("x_km", "y_km")
    )
    layout = style.layout(x, y | {"scaleanchor": "x"}, height=520, showlegend=True)
    base = summary["site_gains"]["plan"]
    note = (
        f"{wording.label(key)}, against '{base}'. These are estimates, and not simulations of each "
        "place. The gains of places near each other do not add up."
    )
    return Chart(
        f"site_gains:{vehicle}", f"Gain from one more {vehicle}, by place", data, layout, note
    )


def _backdrop(stored: Mapping[str, Any]) -> Iterator[Marks]:
    for key, colour in (("land", "#9db7cc"), ("main_roads", "#d5d9de")):
        lines: Sequence[list[float]] = stored.get(key, ())
        if 0 < sum(map(len, lines)) <= 2 * _MOST_VERTICES:
            x, y = ([at for line in lines for at in (*line[axis::2], None)] for axis in (0, 1))
            line = {"color": colour, "width": 1}
            yield {
                "type": "scatter",
                "mode": "lines",
                "x": x,
                "y": y,
                "line": line,
                "hoverinfo": "skip",
                "showlegend": False,
            }
