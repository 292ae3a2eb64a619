"""Relief deliveries against their time windows."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from reports.charts import style
from reports.charts.marks import Chart, Marks, Series, bars, listed, marker, scatter
from reports.data import ResultData

MOST_POINTS = 30
MOST_LOADS = 1_500
MOST_CHARTS = 6
_FATES = {"relief_on_time": "on time", "relief_late": "late", "relief_early": "early"}


def deliveries(result: ResultData, names: Sequence[str]) -> Iterator[Chart]:
    """What becomes of the demand, and each truckload of the first replication."""
    plans = [result.summary["plans"][name] for name in names]
    if "relief_on_time" not in plans[0]:
        return
    fates = _FATES | {"relief_unmet": "unmet"}
    series = [Series.of(fate, key, (p[key] for p in plans)) for key, fate in fates.items()]
    marks = bars(names, series, "Share of the demand (%)", stacked=True)
    yield Chart("demand_met", "Demand delivered", *marks, "Point at a bar for its 95 % interval.")
    if (table := result.tables.get("deliveries")) is None:
        return
    first = table[table["replication"] == 0]
    parts = [
        (name, str(stage), loads)
        for name in names
        for stage, loads in first[first["plan"] == name].groupby("stage", sort=False)
    ]
    yield from (_windows(*part) for part in parts[:MOST_CHARTS])


def _windows(plan: str, stage: str, loads: pd.DataFrame) -> Chart:
    note = "Each dot is a truckload in the first replication."
    latest = loads.groupby("point", sort=False)["late_min"].max().nlargest(MOST_POINTS).index
    shown = loads[loads["point"].isin(latest)]
    shown = shown.iloc[:: -(-len(shown) // MOST_LOADS)]
    if len(shown) < len(loads):
        note += f" {len(shown):,} of {len(loads):,} are drawn, at the points served latest."
    windows = shown.drop_duplicates("point").sort_values(["window_start_min", "window_end_min"])
    row = pd.Index(windows["point"]).get_indexer(shown["point"])
    opens, closes = windows["window_start_min"] / 60, windows["window_end_min"] / 60
    hours = shown["arrival_min"].to_numpy() / 60
    closes = closes.where(np.isfinite(closes), np.maximum(hours.max(), opens))
    window: Marks = {"type": "bar", "orientation": "h", "name": "window", "hoverinfo": "skip"}
    window |= {"marker": {"color": "#d9e0e7"}}
    data = [
        window
        | {"base": listed(opens), "x": listed(closes - opens), "y": listed(range(len(opens)))}
    ]
    fate = np.select([shown["late_min"] > 0, shown["early_min"] > 0], [1, 2], 0)
    for n, name in enumerate(_FATES.values()):
        if (own := fate == n).any():
            hints = (f"{r.kg:,.0f} kg from {r.site} to {r.point}" for r in shown[own].itertuples())
            data.append(scatter(name, hours[own], row[own], hints, marker=marker(n, 7)))
    layout = style.layout(
        style.axis("Time from the start (h)"),
        style.named_axis(list(windows["point"])),
        height=style.height_for(len(windows)),
        bargap=0.4,
    )
    title = f"Deliveries against their windows: {plan}, stage {stage}"
    return Chart(f"deliveries:{plan}:{stage}", title, data, layout, note)
