"""The charts of a stress test."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from reports.charts import simulate, style
from reports.charts.marks import Chart, Series, bars, curve, listed
from reports.data import ResultData
from reports.text import wording
from reports.text.verdicts import verdict

Summary = Mapping[str, Any]
_MOST_STRESSES = 30
_MOST_RECOVERIES = 3
_LOSS_COLOURS = [[0, "#fffbee"], [0.35, "#fbd09a"], [1, "#e8795f"]]


def charts(result: ResultData) -> Iterator[Chart]:
    """Every stress on every plan, the critical sites, the breaking point and the recovery."""
    summary = result.summary
    names = list(summary["plans"])[: simulate.MOST_PLANS]
    yield _heat_map(summary, names)
    for name in names:
        yield _critical_sites(summary, name)
    if "demand" in result.tables:
        yield _demand(result, names)
    if "recovery" in result.tables:
        yield from _recoveries(result, names)


def worst_first(summary: Summary, kinds: tuple[str, ...]) -> list[str]:
    """The stresses of these kinds, by their greatest loss in any plan."""
    losses: dict[str, float] = {}
    for plan in summary["plans"].values():
        for name, entry in plan["stresses"].items():
            if entry["kind"] in kinds and entry["loss"]["mean"] is not None:
                losses[name] = max(losses.get(name, -1.0), entry["loss"]["mean"])
    return sorted(losses, key=lambda name: -losses[name])


def _loss_title(summary: Summary) -> str:
    return f"{wording.label(summary['figure'])}, loss (points)"


def _heat_map(summary: Summary, names: list[str]) -> Chart:
    stresses = worst_first(summary, ("declared", "built-in"))[:_MOST_STRESSES]
    plans = {name: summary["plans"][name]["stresses"] for name in names}
    losses = [[own.get(s, {}).get("loss") for own in plans.values()] for s in stresses]
    rows = [Series.of(s, summary["figure"], row) for s, row in zip(stresses, losses, strict=True)]
    side = {
        "title": {"text": "Loss (points)", "side": "right", "font": {"size": 12}},
        "thickness": 10,
    }
    trace = {
        "type": "heatmap",
        "x": listed(range(len(names))),
        "y": listed(range(len(rows))),
        "z": [listed(row.mean) for row in rows],
        "text": [[_cell(summary["figure"], loss) for loss in row] for row in losses],
        "texttemplate": "%{text}",
        "textfont": {"size": 12, "color": style.INK},
        "hoverinfo": "text",
        "hovertext": [[style.text(f"{row.name}: {w}") for w in row.words()] for row in rows],
        "colorscale": _LOSS_COLOURS,
        "zmin": 0,
        "zmax": float(np.nanmax([1, *(loss for row in rows for loss in row.mean)]).round(1)),
        "colorbar": side | {"outlinewidth": 0},
        "xgap": 2,
        "ygap": 2,
    }
    x = style.named_axis(names, across=True) | {"side": "top"}
    layout = style.layout(x, style.named_axis(stresses), height=style.height_for(len(rows)))
    note = "Against normal times, while the stress lasts. In brackets: not told from chance."
    title = f"{wording.label(summary['figure'])}: the loss under each stress"
    return Chart("heat_map", title, [trace], layout, note)


def _cell(key: str, loss: wording.Interval | None) -> str:
    if not loss or loss["mean"] is None:
        return ""
    shown = wording.number(key, loss["mean"])
    clear = verdict(key, loss) in ("better", "worse") and shown != wording.number(key, 0.0)
    return shown if clear else f"({shown})"


def _critical_sites(summary: Summary, plan: str) -> Chart:
    sites = summary["plans"][plan]["critical_sites"][: simulate.MOST_ROWS]
    series = Series.of("", summary["figure"], (site["loss"] for site in sites))
    marks = bars([summary["site_names"][s["site"]] for s in sites], [series], _loss_title(summary))
    note = f"The loss without each site. {simulate.basis(summary)}"
    return Chart(f"critical_sites:{plan}", f"Critical sites: {plan}", *marks, note)


def _demand(result: ResultData, names: list[str]) -> Chart:
    table, data = result.tables["demand"].sort_values("demand", kind="stable"), []
    for n, name in enumerate(names):
        own = table[table["plan"] == name]
        data += curve(n, own["demand"], Series.read(name, own, "on_time"), dots=True)
    layout = style.layout(
        style.axis("Demand (times the scenario's)"),
        style.axis(style.title_of("on_time")),
        shapes=[style.rule(y=100 * result.summary["target"], label="target")],
        showlegend=len(names) > 1,
    )
    note = simulate.basis(result.summary, simulate.BANDS)
    return Chart("breaking_point", "On time, by level of demand", data, layout, note)


def _recoveries(result: ResultData, names: list[str]) -> Iterator[Chart]:
    summary, table = result.summary, result.tables["recovery"]
    peaks = table.groupby("stress", sort=False)["extra_open"].max().nlargest(_MOST_RECOVERIES)
    for stress in peaks.index[peaks > 0]:
        data, hours = [], 0.0
        for n, name in enumerate(names):
            own = table[(table["plan"] == name) & (table["stress"] == stress)]
            data += curve(n, own["minutes"] / 60, Series.read(name, own, "extra_open"))
            if len(own):
                hours = summary["plans"][name]["stresses"][stress]["window_min"] / 60
        layout = style.layout(
            style.axis("Time from its start (h)"),
            style.axis("Open jobs above normal"),
            shapes=[style.rule(x=hours, label="it ends", high=True)],
            showlegend=len(names) > 1,
        )
        note = simulate.basis(summary, simulate.BANDS)
        yield Chart(f"recovery:{stress}", f"Backlog and recovery: {stress}", data, layout, note)
