"""Colours, axes and labels that all charts share."""

import html
import textwrap
from collections.abc import Sequence
from typing import Any

from reports.text import wording
from sim.metrics.table import metric

# Okabe and Ito's colours, which colour-blind readers tell apart. Dashes and symbols back them up.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#4d4d4d")
DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
SYMBOLS = ("circle", "diamond", "square", "triangle-up", "x", "star")
INK, GREY, GRID = "#1c2733", "#7b8794", "#e6e9ed"
FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, sans-serif'
_ROW_HEIGHT = 32


def colour(number: int) -> str:
    """The colour of a chart's nth series."""
    return COLOURS[number % len(COLOURS)]


def text(words: object, width: int = 60, lines: int = 3) -> str:
    """Users' text for plotly, which would read tags, `%{fields}` and `$formulas$` in it."""
    parts = textwrap.wrap(str(words), width, max_lines=lines, placeholder="…")
    escaped = "<br>".join(html.escape(part, quote=False) for part in parts)
    return escaped.replace("$", "&#36;").replace("%{", "&#37;{")


def title_of(key: str, *, difference: bool = False) -> str:
    """A figure's name and unit."""
    unit = wording.unit(key, difference=difference) or metric(key).unit.axis
    name = wording.label(key) + ", difference" * difference
    return f"{name} ({unit})" if unit else name


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    """A numeric axis."""
    return {
        "title": {"text": text(title, 42), "standoff": 8, "font": {"size": 12}},
        "gridcolor": GRID,
        "zeroline": False,
        "tickangle": 0,
        "automargin": True,
        "fixedrange": True,  # so that a finger on a chart scrolls the page
        "exponentformat": "none",
        "separatethousands": True,
    } | more


def named_axis(names: Sequence[object], *, across: bool = False) -> dict[str, Any]:
    """An axis with these names at 0, 1, …; from the top down, unless it runs across."""
    ends = [-0.5, len(names) - 0.5]
    return axis(
        tickvals=list(range(len(names))),
        ticktext=[text(name, 14 if across else 20, 2) for name in names],
        range=ends if across else ends[::-1],
        showgrid=False,
        ticklabelstandoff=6,
    )


def layout(x: dict[str, Any], y: dict[str, Any], **more: Any) -> dict[str, Any]:
    """A chart's frame, with the legend above it."""
    return {
        "xaxis": x,
        "yaxis": y,
        "height": 320,
        "margin": {"l": 8, "r": 16, "t": 12, "b": 8},
        "font": {"family": FONT, "size": 12, "color": INK},
        "legend": {"orientation": "h", "x": 0, "y": 1.03, "yanchor": "bottom"},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "align": "left"},
        "dragmode": False,
    } | more


def height_for(rows: int, series: float = 1) -> int:
    """Pixels for a chart with a row for each name."""
    return max(140, 100 + round(rows * max(_ROW_HEIGHT, 12 + 9 * series)))


def rule(
    *, x: float | None = None, y: float | None = None, label: str = "", high: bool = False
) -> dict[str, Any]:
    """A dotted line through the whole chart, such as a target."""
    at = {"x0": x, "x1": x, "y0": 0, "y1": 1, "yref": "paper"}
    where = {"textposition": "start", "xanchor": "left", "yanchor": "bottom"}
    if high:
        where |= {"textposition": "end", "yanchor": "top"}
    if x is None:
        at = {"y0": y, "y1": y, "x0": 0, "x1": 1, "xref": "paper"}
        where = {"textposition": "end", "xanchor": "right", "yanchor": "bottom"}
    words = {"text": text(label), "textangle": 0, "font": {"size": 11}, "padding": 4}
    line = {"color": GREY, "width": 1.5, "dash": "dot"}
    return {"type": "line", **at, "line": line, "label": words | where}
