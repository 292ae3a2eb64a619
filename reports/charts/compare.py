"""Formulas against the simulation."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from reports.charts import simulate, style
from reports.charts.deliveries import deliveries
from reports.charts.marks import Chart, Series, bars, dots, listed, marker, scatter
from reports.data import ResultData
from reports.sections.compare import FORMULAS
from reports.text import wording

Summary = Mapping[str, Any]
_MOST_ZONES = 400


def charts(result: ResultData) -> Iterator[Chart]:
    """Each estimate beside the simulation, the gap's breakdown, and the zones."""
    summary, names = result.summary, list(result.summary["plans"])[: simulate.MOST_PLANS]
    if "breakdown" not in result.tables:
        yield from deliveries(result, names)
        return
    yield _estimates(summary, names, "on_time")
    yield _estimates(summary, names, "mean_response_min")
    steps = result.tables["breakdown"]
    for name in names:
        yield _breakdown(summary, name, steps[steps["plan"] == name])
    yield _zones(result, names[0])


def _estimates(summary: Summary, names: list[str], key: str) -> Chart:
    plans = [summary["plans"][name] for name in names]
    rows = {"The model's own promise": [{"mean": (p["model"] or {}).get(key)} for p in plans]}
    for formula, label in FORMULAS.items():
        rows[label] = [{"mean": plan["estimates"][formula].get(key)} for plan in plans]
    rows["Simulation"] = [plan[key] for plan in plans]
    rows = {label: row for label, row in rows.items() if any(v["mean"] is not None for v in row)}
    series = [Series.of(n, key, (row[p] for row in rows.values())) for p, n in enumerate(names)]
    title = f"{wording.label(key)}: formulas and simulation"
    marks = dots(list(rows), series, style.title_of(key))
    return Chart(f"estimates:{key}", title, *marks, simulate.basis(summary))


def _breakdown(summary: Summary, plan: str, steps: pd.DataFrame) -> Chart:
    """A waterfall from the simplest formula to the simulation."""
    names = [wording.effect(step).capitalize() for step in steps["step"]] + ["Simulation"]
    level = Series.read("", pd.concat([steps, steps.tail(1)]), "on_time")
    change = Series.read("", steps.iloc[1:], "on_time_change", "on_time")
    data, layout = bars(names[1:-1], [change], style.title_of("on_time"))
    colours = [style.colour(int(step < 0)) for step in change.mean]
    data[0] |= {"base": listed(level.mean[:-2]), "y": listed(range(1, len(steps)))}
    data[0] |= {"marker": {"color": colours, "line": {"color": colours, "width": 1}}}
    ends = [0, len(steps)] if len(steps) else []
    words = [f"{level.mean[end]:.1f} %" for end in ends]
    look = {"mode": "markers+text", "text": words, "textposition": ["top center", "top right"]}
    data.append(
        scatter("", level.mean[ends], ends, words, marker={"color": style.INK, "size": 9}, **look)
    )
    labels = [f"{n} ({c:+z.1f})" for n, c in zip(names[1:-1], change.mean, strict=True)]
    layout |= {"yaxis": style.named_axis([*names[:1], *labels, *names[1:][-1:]])}
    layout |= {"height": style.height_for(len(names)), "showlegend": False}
    layout["xaxis"] = style.axis(style.title_of("on_time"))
    layout["margin"] |= {"t": 20, "r": 28}
    note = f"Effects are switched on from the top; changes in points. {simulate.basis(summary)}"
    return Chart(f"breakdown:{plan}", f"From formula to simulation: {plan}", data, layout, note)


def _zones(result: ResultData, plan: str) -> Chart:
    zones, table = result.tables["zones"], result.tables["compare"]
    zones = zones[(zones["plan"] == plan) & (zones["incidents"] > 0)]
    note = f"Plan '{plan}'. Below the line, a formula promises too much. Quiet zones scatter more."
    if len(zones) > _MOST_ZONES:
        note += f" The busiest {_MOST_ZONES} of {len(zones):,} zones are drawn."
    zones, data = zones.nlargest(_MOST_ZONES, "incidents"), []
    size = listed(4 + 7 * np.sqrt(zones["incidents"] / zones["incidents"].max()))
    for n, formula in enumerate(("static_coverage", "hypercube")):
        own = table[(table["plan"] == plan) & (table["estimate"] == formula)].dropna(subset="zone")
        promised = 100 * own.set_index("zone")["on_time"].reindex(zones["zone"]).astype(float)
        hints = (f"Zone {z.zone}: {z.incidents:,} incidents" for z in zones.itertuples())
        look = marker(n) | {"size": size, "opacity": 0.6, "line": {"width": 0}}
        if len(own):
            data.append(
                scatter(FORMULAS[formula], promised, 100 * zones["on_time"], hints, marker=look)
            )
    diagonal = {"type": "line", "x0": 0, "y0": 0, "x1": 100, "y1": 100}
    layout = style.layout(
        style.axis("On time by formula (%)", range=[-3, 103]),
        style.axis("On time in simulation (%)", range=[-3, 103]),
        shapes=[diagonal | {"line": {"color": style.GREY, "width": 1, "dash": "dot"}}],
        height=380,
        showlegend=True,
    )
    return Chart("zones", "Zone by zone", data, layout, note)
