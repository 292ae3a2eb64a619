"""The charts of a sweep."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from reports.charts import simulate, style
from reports.charts.marks import Chart, Series, bars, curve, dots, listed
from reports.data import ResultData
from reports.text import wording

_MOST_KEYS = 8
_MOST_VALUES = 200  # of one curve
_MOST_CHOICES = 30


def charts(result: ResultData) -> Iterator[Chart]:
    """The first two figures against each key, and which keys matter."""
    summary, table = result.summary, result.tables.get("curves")
    if table is None:
        return
    cells = result.tables["sweep"]
    varied = [key for key in summary["keys"] if cells[key].nunique() > 1]
    if "target" in cells and len(varied) == 1:
        yield _fleets(summary, varied[0], cells)
    for figure in summary["figures"][:2]:
        for key in list(summary["keys"])[:_MOST_KEYS]:
            own = table[(table["figure"] == figure) & (table["key"] == key)]
            yield _curves(summary, figure, key, own)
    if "sensitivity" in result.tables:
        yield _ranking(summary, result.tables["sensitivity"])


def _fleets(summary: Mapping[str, Any], key: str, table: pd.DataFrame) -> Chart:
    met = table["target"].astype(str).str.startswith("met")
    rows = table[met][:_MOST_CHOICES]
    labels = [style.text(str(value)) for value in rows[key]]
    in_hours = "shifts" in summary["decide"]
    size, noun = ("hours_a_day", "vehicle-hours a day") if in_hours else ("vehicles", "vehicles")
    counts = listed(rows[size].round())
    bar: dict[str, Any] = {"type": "bar", "x": labels, "y": counts, "text": counts}
    bar["textposition"] = "outside"
    bar |= {"marker": {"color": style.colour(1)}, "cliponaxis": False, "hoverinfo": "x+y"}
    x = style.axis(key) | {"type": "category"}
    note = "Each is from a search of its own. A value where no fleet met the target has no bar."
    title = f"The smallest fleet found to meet {summary['target']}, by {key}"
    layout = style.layout(x, style.axis(noun.capitalize()), showlegend=False)
    return Chart("fleet", title, [bar], layout, note)


def _curves(summary: Mapping[str, Any], figure: str, key: str, table: pd.DataFrame) -> Chart:
    plans = list(table.groupby("plan", sort=False))[: simulate.MOST_PLANS]
    axis, note = summary["keys"][key], "Averaged over the other keys. " * (len(summary["keys"]) > 1)
    if axis["numeric"]:
        data = []
        for n, (name, own) in enumerate(plans):
            own = own.sort_values("x", kind="stable").iloc[:: len(own) // _MOST_VALUES + 1]
            data += curve(n, own["x"], Series.read(name, own, "score", figure), dots=len(own) < 30)
        x = style.axis(f"{key} ({axis['unit']})" if axis["unit"] else key)
        layout = style.layout(x, style.axis(style.title_of(figure)), showlegend=len(plans) > 1)
        note += simulate.basis(summary, simulate.BANDS)
    else:
        series = [Series.read(n, own[:_MOST_CHOICES], "score", figure) for n, own in plans]
        data, layout = dots(
            list(plans[0][1]["value"][:_MOST_CHOICES]), series, style.title_of(figure)
        )
        note += simulate.basis(summary)
    return Chart(f"{figure}:{key}", f"{wording.label(figure)}, by {key}", data, layout, note)


def _ranking(summary: Mapping[str, Any], table: pd.DataFrame) -> Chart:
    figure = summary["figures"][0]
    table = table[table["figure"] == figure]
    keys = list(table["key"].unique())
    series = [
        Series.read(name, own.set_index("key").reindex(keys), "share", "on_time")
        for name, own in list(table.groupby("plan", sort=False))[: simulate.MOST_PLANS]
    ]
    marks = bars([key.replace(".", " ") for key in keys], series, "Share of the variation (%)")
    title = f"{wording.label(figure)}: which keys matter"
    return Chart("sensitivity", title, *marks, simulate.basis(summary))
