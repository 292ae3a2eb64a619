"""A call log against the scenario that was fitted to it."""

from collections.abc import Iterator

import pandas as pd

from reports.charts import simulate, style
from reports.charts.marks import Chart, Marks, Series, curve, marker, scatter
from reports.data import ResultData

_FORECASTS = {"simulated": "simulated", "own_history": "own history"}


def charts(result: ResultData) -> Iterator[Chart]:
    """Observed against simulated response times, then the fits of demand and travel."""
    summary, tables = result.summary, result.tables
    if "errors" in tables:
        yield from _errors(tables["errors"], summary["held_back"])
    if "quantiles" in tables:
        days = "On the days held back" if summary["held_back"] else "On the fitted days"
        for measure, own in tables["quantiles"].groupby("measure", sort=False):
            yield _quantiles(str(measure), own, f"{days}. {simulate.BANDS}")
    yield _hourly(tables["hourly"])
    if "travel" in tables:
        yield from _travels(tables["travel"], summary["travel_cost_unit"])


def _errors(table: pd.DataFrame, held_back: bool) -> Iterator[Chart]:
    days = f"On the days {'held back' if held_back else 'fitted'}."
    rows = dict(iter(table.groupby(["measure", "by"])))
    note = f"{days} A point for each area; a perfect forecast lies on the line."
    areas = _against_observed(rows["dispatch_to_arrival", "area"], "mean (min)")
    yield Chart("by_area", "Dispatch to arrival, by area", *areas, note)
    hours, data = rows["call_to_arrival", "hour"], []
    for n, side in enumerate(("simulated", "observed")):
        series = Series.read(side, hours, side)
        data += curve(n, hours["group"].astype(int) + 0.5, series, dots=n > 0)
    x = style.axis("Time of day (h)", range=[0, 24], dtick=6)
    layout = style.layout(x, style.axis("Mean (min)", rangemode="tozero"))
    yield Chart("by_hour", "Call to arrival, by hour", data, layout, days)
    if (shares := rows.get(("share_of_calls", "station"))) is not None:
        shares = shares.assign(**{name: 100 * shares[name] for name in ("observed", *_FORECASTS)})
        stations = _against_observed(shares, "share (%)")
        title = "Calls that each station reached first"
        yield Chart("by_station", title, *stations, note.replace("area", "station"))


def _against_observed(table: pd.DataFrame, figure: str) -> tuple[list[Marks], Marks]:
    values = table[["observed", *_FORECASTS]]
    ends = [values.min(axis=None), values.max(axis=None)]
    line = {"color": style.GREY, "width": 1}
    data = [scatter("", ends, ends, [], mode="lines", line=line, showlegend=False)]
    for n, (column, name) in enumerate(_FORECASTS.items()):
        if table[column].notna().any():
            rows = table[["group", column, "observed", "calls"]].itertuples(index=False)
            hints = [
                f"{group}: {name} {value:.3g}, observed {seen:.3g} in {calls:,} calls"
                for group, value, seen, calls in rows
            ]
            data.append(scatter(name, table["observed"], table[column], hints, marker=marker(n, 6)))
    return data, style.layout(style.axis(f"Observed {figure}"), style.axis(f"Forecast {figure}"))


def _quantiles(measure: str, table: pd.DataFrame, note: str) -> Chart:
    data = []
    for n, side in enumerate(("simulated", "observed")):
        data += curve(n, 100 * table["level"], Series.read(side, table, f"{side}_min"), dots=True)
    name = measure.replace("_", " ")
    y = style.axis(f"{name.capitalize()} (min)", rangemode="tozero")
    layout = style.layout(style.axis("Percentile of the calls (%)", range=[0, 100]), y)
    return Chart(measure, f"Observed against simulated: {name}", data, layout, note)


def _hourly(table: pd.DataFrame) -> Chart:
    names = {"fitted": "fitted", "observed_fit": "fitted days", "observed_test": "days held back"}
    data = []
    for n, (column, name) in enumerate(names.items()):
        if table[column].notna().any():
            data += curve(n, table["hour"] + 0.5, Series.read(name, table, column), dots=n > 0)
    x = style.axis("Time of day (h)", range=[0, 24], dtick=6)
    layout = style.layout(x, style.axis("Calls an hour", rangemode="tozero"))
    return Chart(
        "hourly", "Calls through the day", data, layout, "The fit, and the log's own counts."
    )


def _travels(table: pd.DataFrame, unit: str) -> Iterator[Chart]:
    if "vehicle" not in table or table["vehicle"].nunique() == 1:
        yield _travel(table, table["cost_unit"].iloc[0] if "cost_unit" in table else unit)
        return
    for number, (name, own) in enumerate(table.groupby("vehicle", sort=False), start=1):
        key = "travel" if number == 1 else f"travel_{number}"
        yield _travel(own, own["cost_unit"].iloc[0], key, f"Travel time: {name}")


def _travel(
    table: pd.DataFrame, unit: str, key: str = "travel", title: str = "Travel time"
) -> Chart:
    sides = (table[f"observed_{name}_min"].to_numpy() for name in ("median", "p10", "p90"))
    data = curve(0, table["cost"], Series.read("fitted", table, "fitted_min"))
    data += curve(1, table["cost"], Series("observed median", *sides), dots=True)
    x = style.axis("Distance (km)" if unit == "km" else "Time at the map's speeds (min)")
    layout = style.layout(x, style.axis("Travel time (min)", rangemode="tozero"))
    note = "The band runs from the 10th to the 90th percentile of the logged trips."
    return Chart(key, title, data, layout, note)
