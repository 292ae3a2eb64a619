"""A call log against the scenario that was fitted to it."""

from collections.abc import Iterator

import pandas as pd

from reports.charts import simulate, style
from reports.charts.marks import Chart, Series, curve
from reports.data import ResultData


def charts(result: ResultData) -> Iterator[Chart]:
    """Observed against simulated response times, then the fits of demand and travel."""
    summary, tables = result.summary, result.tables
    if "quantiles" in tables:
        days = "On the days held back" if summary["held_back"] else "On the fitted days"
        for measure, own in tables["quantiles"].groupby("measure", sort=False):
            yield _quantiles(str(measure), own, f"{days}. {simulate.BANDS}")
    yield _hourly(tables["hourly"])
    if "travel" in tables:
        yield _travel(tables["travel"], summary["travel_cost_unit"])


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


def _travel(table: pd.DataFrame, unit: str) -> Chart:
    sides = (table[f"observed_{name}_min"].to_numpy() for name in ("median", "p10", "p90"))
    data = curve(0, table["cost"], Series.read("fitted", table, "fitted_min"))
    data += curve(1, table["cost"], Series("observed median", *sides), dots=True)
    x = style.axis("Distance (km)" if unit == "km" else "Time at the map's speeds (min)")
    layout = style.layout(x, style.axis("Travel time (min)", rangemode="tozero"))
    note = "The band runs from the 10th to the 90th percentile of the logged trips."
    return Chart("travel", "Travel time", data, layout, note)
