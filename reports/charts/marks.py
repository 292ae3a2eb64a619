"""Curves, dots and bars with their intervals, as plotly's plain data.

Plotly's own classes check every value, which would take most of a report's time.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reports.charts import style
from reports.text import wording
from sim.metrics.table import metric

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Marks = dict[str, Any]  # a plotly trace or layout


@dataclass(frozen=True)
class Chart:
    """A titled plotly figure. Its title and note are plain text."""

    name: str
    title: str
    data: list[Marks]
    layout: Marks
    note: str = ""

    def __post_init__(self) -> None:
        # On a phone each entry of the legend takes a line, and half the height is all it may have.
        entries = sum(trace.get("showlegend", True) for trace in self.data)
        if entries > 1 and self.layout.get("showlegend", True):
            self.layout["height"] = max(self.layout["height"], 130 + 35 * entries)

    def is_empty(self) -> bool:
        """Whether no trace has a point to draw."""
        points = (zip(trace["x"], trace["y"], strict=False) for trace in self.data)
        return all(None in point for own in points for point in own)

    def figure(self) -> "Figure":
        """The chart on its own, as a notebook shows it."""
        from plotly.graph_objects import Figure

        title = {
            "text": style.text(self.title, 90),
            "subtitle": {"text": style.text(self.note, 120)},
        }
        own = {"title": title | {"x": 0, "y": 0.96, "yanchor": "top"}, "template": "none"}
        own |= {"height": self.layout["height"] + 130, "margin": self.layout["margin"] | {"t": 130}}
        return Figure(self.data, self.layout | own)


@dataclass(frozen=True)
class Series:
    """Values in the unit in which they are shown, with their 95 % intervals or NaN."""

    name: str
    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, name: str, key: str, intervals: Iterable[wording.Interval | None]) -> "Series":
        """From a summary's intervals of the figure `key`."""
        rows = [[(own or {}).get(side) for side in ("mean", "low", "high")] for own in intervals]
        return cls(name, *np.array(rows, dtype=float).reshape(-1, 3).T * scale(key))

    @classmethod
    def read(cls, name: object, table: pd.DataFrame, column: str, key: str = "") -> "Series":
        """From a table's `COLUMN`, `COLUMN_low` and `COLUMN_high`, which hold the figure `key`."""
        sides = table.reindex(columns=[column, f"{column}_low", f"{column}_high"])
        return cls(str(name), *sides.to_numpy(float, na_value=np.nan).T * scale(key or column))

    def words(self) -> list[str]:
        """Each value and its interval."""
        return [
            _figure(mean) + (f" ({_figure(low)} to {_figure(high)})" if low < high else "")
            for mean, low, high in zip(self.mean, self.low, self.high, strict=True)
        ]

    def whiskers(self, colour: str) -> Marks:
        """Plotly's error bars."""
        if not (self.low < self.high).any():
            return {"visible": False}
        sides = {"array": self.high - self.mean, "arrayminus": self.mean - self.low}
        return {k: listed(v) for k, v in sides.items()} | {
            "color": colour,
            "thickness": 1.3,
            "width": 3,
        }


def scale(key: str) -> int:
    """Shares are shown in per cent."""
    return metric(key).unit.scale


def listed(values: Any) -> list[float | None]:
    """Numbers as JSON takes them, to six digits."""
    numbers = np.asarray(values, dtype=float).tolist()
    return [float(f"{value:z.6g}") if np.isfinite(value) else None for value in numbers]


def _figure(value: float) -> str:
    return f"{value:z,.0f}" if abs(value) >= 1000 else f"{value:z.3g}"


def scatter(name: str, x: Any, y: Any, hints: Iterable[str], **more: Any) -> Marks:
    """Points, and what the pointer shows at each."""
    return {
        "type": "scatter",
        "mode": "markers",
        "name": style.text(name, 30, 2),
        "x": listed(x),
        "y": listed(y),
        "hoverinfo": "text",
        "hovertext": [style.text(hint, 40, 6) for hint in hints],
        "cliponaxis": False,
    } | more


def marker(number: int, size: float = 8) -> Marks:
    """The symbol of a chart's nth series."""
    symbol = style.SYMBOLS[number % len(style.SYMBOLS)]
    return {"color": style.colour(number), "symbol": symbol, "size": size}


def curve(
    number: int, x: Any, series: Series, *, dots: bool = False, steps: bool = False
) -> list[Marks]:
    """A line within the band of its intervals."""
    x, colour, group = np.asarray(x, dtype=float), style.colour(number), str(number)
    line = {"color": colour, "dash": style.DASHES[number % len(style.DASHES)], "width": 2}
    trace = scatter(series.name, x, series.mean, [], legendgroup=group, marker=marker(number, 6))
    trace |= {"line": line | {"shape": "hv" if steps else "linear"}, "hoverinfo": "x+y+name"}
    trace["mode"] = "lines+markers" if dots or len(x) == 1 else "lines"
    if not (known := series.low <= series.high).any():
        return [trace]
    outline = np.r_[x[known], x[known][::-1]], np.r_[series.low[known], series.high[known][::-1]]
    band = scatter(series.name, *outline, [], mode="none", fill="toself", legendgroup=group)
    band |= {"fillcolor": colour, "opacity": 0.16, "hoverinfo": "skip", "showlegend": False}
    return [band, trace]


def dots(
    names: Sequence[object], series: Sequence[Series], title: str, *, zero: bool = False
) -> tuple[list[Marks], Marks]:
    """A row for each name, with a dot and its interval for each series."""
    data = []
    for n, own in enumerate(series):
        rows = np.arange(len(names)) + (n - (len(series) - 1) / 2) * min(0.22, 0.7 / len(series))
        data.append(scatter(own.name, own.mean, rows, _hints(names, own), marker=marker(n)))
        data[-1]["error_x"] = own.whiskers(style.colour(n))
    x = style.axis(title, zeroline=zero, zerolinecolor=style.GREY)
    x |= {"rangemode": "tozero"} if zero else {}
    layout = _rows_layout(names, x, len(series))
    layout["yaxis"]["showgrid"] = True
    return data, layout


def bars(
    names: Sequence[object], series: Sequence[Series], title: str, *, stacked: bool = False
) -> tuple[list[Marks], Marks]:
    """A row for each name, with a bar for each series: side by side with intervals, or stacked."""
    data = []
    for n, own in enumerate(series):
        trace = scatter(own.name, own.mean, range(len(names)), _hints(names, own))
        del trace["mode"]
        look = {"color": style.colour(n), "line": {"color": "white", "width": 1}}
        trace |= {"type": "bar", "orientation": "h", "marker": look}
        data.append(trace if stacked else trace | {"error_x": own.whiskers(style.INK)})
    x = style.axis(title, rangemode="tozero", zeroline=True, zerolinecolor=style.GREY)
    layout = _rows_layout(names, x, 1 if stacked else len(series))
    layout |= {"barmode": "stack" if stacked else "group", "bargap": 0.35}
    layout["legend"]["traceorder"] = "normal"
    return data, layout | {"showlegend": len(series) > 1}


def _hints(names: Sequence[object], series: Series) -> list[str]:
    head = f"{series.name}, " if series.name else ""
    return [f"{head}{name}: {words}" for name, words in zip(names, series.words(), strict=True)]


def _rows_layout(names: Sequence[object], x: Marks, series: int) -> Marks:
    height = style.height_for(len(names), series)
    return style.layout(x, style.named_axis(names), height=height, showlegend=series > 1)
