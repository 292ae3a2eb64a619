"""The charts of simulated plans, which other commands show too."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from reports.charts import style
from reports.charts.deliveries import deliveries
from reports.charts.duty import calls_and_duty
from reports.charts.marks import Chart, Series, bars, curve, dots
from reports.charts.timeline import timeline
from reports.data import ResultData

Summary = Mapping[str, Any]
MOST_PLANS = 6  # in one chart with a colour for each
MOST_CLASSES = 8
MOST_ROWS = 16
WHISKERS, BANDS = "Whiskers are 95 % intervals.", "Bands are 95 % intervals."


def charts(result: ResultData) -> Iterator[Chart]:
    """The differences between the plans, then how each works."""
    yield differences(result.summary, headline(result.summary))
    yield from operations(result, list(result.summary["plans"])[:MOST_PLANS])


def headline(summary: Summary) -> str:
    """The share on time: of calls, or where there are none of deliveries."""
    plan = next(iter(summary["plans"].values()))
    return "relief_on_time" if "relief_on_time" in plan and not plan["incidents"] else "on_time"


def basis(summary: Summary, note: str = WHISKERS) -> str:
    """What a chart's intervals are, if it has any."""
    return note if summary["replications"] > 1 else "One run gives no intervals."


def differences(summary: Summary, key: str, names: Sequence[str] | None = None) -> Chart:
    """Each plan against the baseline."""
    others = {n: d for n, d in summary["differences"].items() if names is None or n in names}
    series = Series.of("", key, (own.get(key) for own in others.values()))
    marks = dots(list(others), [series], style.title_of(key, difference=True), zero=True)
    note = basis(
        summary, f"On the same draws. {WHISKERS} One that crosses 0 is no clear difference."
    )
    title = f"Against '{summary['baseline']}'" + " in normal times" * ("robust" in summary)
    return Chart("differences", title, *marks, note)


def operations(result: ResultData, names: Sequence[str]) -> Iterator[Chart]:
    """Response times, workload, modes and deliveries of some plans."""
    plans = {name: result.summary["plans"][name] for name in names}
    yield from _response_curves(result, names)
    yield calls_and_duty(result, names)
    yield _utilisation(result.summary, plans)
    yield _modes(plans)
    yield _site_utilisation(result, names)
    yield from deliveries(result, names)
    yield from timeline(result)


def _response_curves(result: ResultData, names: Sequence[str]) -> Iterator[Chart]:
    summary, table = result.summary, result.tables.get("response_curves")
    if table is None:
        return
    calls = summary["plans"][names[0]]["classes"]
    busiest = sorted(calls, key=lambda category: -calls[category]["incidents"])[:MOST_CLASSES]
    for category, target in summary["targets_min"].items():
        if category not in busiest:
            continue
        data = []
        for n, name in enumerate(names):
            own = table[(table["class"] == category) & (table["plan"] == name)]
            data += curve(n, own["minutes"], Series.read(name, own, "share", "on_time"))
        layout = style.layout(
            style.axis("Time from the call (min)", rangemode="tozero"),
            style.axis("Incidents reached (%)", range=[0, 101]),
            shapes=[style.rule(x=target, label=f"target {target:g} min")],
            showlegend=len(names) > 1,
        )
        note = basis(summary, BANDS)
        yield Chart(f"response:{category}", f"Response times: {category}", data, layout, note)


def _utilisation(summary: Summary, plans: Mapping[str, Summary]) -> Chart:
    kinds, key = (
        list(dict.fromkeys(k for p in plans.values() for k in p["vehicles"])),
        "utilisation",
    )
    series = [
        Series.of(name, key, (plan["vehicles"].get(kind, {}).get(key) for kind in kinds))
        for name, plan in plans.items()
    ]
    marks = bars(kinds, series, style.title_of(key))
    return Chart(key, "Utilisation, by vehicle type", *marks, basis(summary))


def _site_utilisation(result: ResultData, names: Sequence[str]) -> Chart:
    summary, series, sites, note = result.summary, [], [], basis(result.summary)
    if (table := result.tables.get("scores")) is not None:
        table = table[(table["by"] == "site") & table["plan"].isin(names)]
        sites = table.sort_values("utilisation", ascending=False, kind="stable")["group"].unique()
        if len(sites) > MOST_ROWS:
            note = f"The busiest {MOST_ROWS} of {len(sites)} sites. {note}"
        sites = list(sites[:MOST_ROWS])
        series = [
            Series.read(
                n, table[table["plan"] == n].set_index("group").reindex(sites), "utilisation"
            )
            for n in names
            if len(sites) > 1
        ]
    labels = [summary["site_names"].get(site, site) for site in sites]
    marks = dots(labels, series, style.title_of("utilisation"), zero=True)
    return Chart("site_utilisation", "Utilisation, by site", *marks, note)


def _modes(plans: Mapping[str, Summary]) -> Chart:
    used = [m for p in plans.values() for m, share in p["modes"].items() if share["mean"]]
    modes = list(dict.fromkeys(used)) if len(set(used)) > 1 else []
    series = [
        Series.of(name, "on_time", (plan["modes"].get(mode) for mode in modes))
        for name, plan in plans.items()
    ]
    data, layout = bars(modes, series, "Share of incidents (%)")
    for trace in data:  # the rarer modes' bars are too short to read
        shares = ["" if x is None else f"{x:.{1 if x >= 1 else 2}f} %" for x in trace["x"]]
        trace |= {"text": shares, "textposition": "outside"}
        trace |= {"error_x": {"visible": False}, "constraintext": "none", "textfont": {"size": 11}}
    layout["xaxis"] |= {"range": [0, 130], "tickvals": [0, 50, 100]}
    layout["height"] = style.height_for(len(modes), 1.5 * len(plans))
    return Chart("modes", "Mode shares", data, layout, "Point at a bar for its 95 % interval.")
