"""The charts of a search and of the plan that it recommends."""

from collections.abc import Iterator
from typing import cast

from reports.charts import simulate, site_gains, style
from reports.charts.fronts import front
from reports.charts.marks import Chart, Series, curve, dots, marker, scatter
from reports.charts.roster import roster_chart
from reports.data import ResultData
from reports.optimize_summary import OptimizeSummary, partial_plans
from reports.text import wording
from reports.text.verdicts import charges


def charts(result: ResultData) -> Iterator[Chart]:
    """The trade-offs and the gain, how the plan works, and how the search went."""
    summary = result.summary
    yield from site_gains.charts(result)
    yield from _fronts(result)
    yield from _fleet_sizes(result)
    yield from _robustness(result)
    partial = partial_plans(cast(OptimizeSummary, summary))
    named = [name for name in summary["plans"] if not name.startswith("front-")]
    named = [name for name in named if name not in partial or name == summary["baseline"]]
    yield simulate.differences(summary, summary["figures"][0], named)
    operations = list(simulate.operations(result, ["recommended", summary["baseline"]]))
    if "roster" in summary:  # then the calls that it follows
        yield roster_chart(cast(OptimizeSummary, summary))
        operations.sort(key=lambda chart: not chart.name.startswith("duty:"))
    yield from operations
    yield from _convergence(result)


def _fronts(result: ResultData) -> Iterator[Chart]:
    summary, table = result.summary, result.tables.get("front")
    if table is None:
        return
    others = list(table.loc[~table["recommended"], "plan"])
    names = ["recommended", summary["baseline"], *others]
    groups = [*names[:2], *["on the front"] * len(others)]
    first, *rest = (
        Series.of(style.title_of(key), key, (summary["plans"][n].get(key) for n in names))
        for key in summary["figures"]
    )
    note = f"Choose a point to see its plan. {simulate.basis(summary)}"
    for key, other in zip(summary["figures"][1:], rest, strict=True):
        yield front(f"front:{key}", "Pareto front", names, other, first, groups, note)


def _fleet_sizes(result: ResultData) -> Iterator[Chart]:
    summary, table = result.summary, result.tables.get("fleet_sizes")
    if table is None:
        return
    key = summary["figures"][0]
    score = Series.read("", table, "score", key)
    size, title = ("vehicles", "Vehicles")
    if "vehicle_hours" in table:
        size, title = "vehicle_hours", "Vehicle-hours a day"
    trace = scatter("", table[size], score.mean, score.words(), marker=marker(0))
    target = Series.of("", key, [{"mean": summary["target"]}]).mean.item()
    layout = style.layout(
        style.axis(title, tickvals=sorted(set(table[size].round().tolist()))),
        style.axis(style.title_of(key)),
        shapes=[style.rule(y=target, label="target")],
        showlegend=False,
    )
    data = [trace | {"error_y": score.whiskers(style.colour(0))}]
    note = f"The best plan found for each fleet. {simulate.WHISKERS} {charges(summary)}".strip()
    yield Chart("fleet_sizes", f"{wording.label(key)}, by fleet size", data, layout, note)


def _robustness(result: ResultData) -> Iterator[Chart]:
    summary, table = result.summary, result.tables.get("robustness")
    if table is None:
        return
    key, names = summary["figures"][0], ["recommended", summary["baseline"], "normal-best"]
    table = table[table["plan"].isin(names)]
    stresses = list(table["stress"].unique())
    note = simulate.basis(summary)
    if len(stresses) > simulate.MOST_ROWS:
        note = f"The first {simulate.MOST_ROWS} of {len(stresses)} stresses. {note}"
    stresses = stresses[: simulate.MOST_ROWS]
    own = (table[table["plan"] == name].set_index("stress").reindex(stresses) for name in names)
    series = [Series.read(n, rows, "score", key) for n, rows in zip(names, own, strict=True)]
    marks = dots(stresses, series, style.title_of(key))
    yield Chart("robustness", f"{wording.label(key)} under stress", *marks, note)


def _convergence(result: ResultData) -> Iterator[Chart]:
    if (table := result.tables.get("convergence")) is None:
        return
    key = result.summary["figures"][0]
    data = curve(0, table["evaluations"], Series.read("", table, "score", key), steps=True)
    x = style.axis("Simulation runs", rangemode="tozero")
    layout = style.layout(x, style.axis(style.title_of(key)), showlegend=False)
    note = "The leading plan on the search's own draws, which flatter it; the report uses others."
    note = f"{note} {charges(result.summary)}".strip()
    yield Chart("convergence", "Convergence of the search", data, layout, note)
