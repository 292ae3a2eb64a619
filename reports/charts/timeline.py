"""The simulated day as a timeline, for results whose vehicles cannot be shown on a map."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from reports.charts import style
from reports.charts.marks import Chart, listed
from reports.data import ResultData
from reports.tracks import REPLAY

MOST_VEHICLES = 24
_STATES = {
    "heading home": ("returning",),
    "on its way": ("turnout", "to_scene", "delivering"),
    "with a patient": ("to_meeting", "to_hospital", "queued", "handover"),
    "at work on the spot": ("on_scene", "loading", "unloading"),
    "transfer between vehicles": ("waiting", "transfer"),
}


def timeline(result: ResultData) -> Iterator[Chart]:
    """What the first plan's vehicles do through the day."""
    day = result.documents.get(REPLAY)
    if not day or day["routed"]:
        return
    plan, own = next(iter(day["plans"].items()))
    vehicles, names, data = own["vehicles"][:MOST_VEHICLES], result.summary["site_names"], []
    for n, (state, activities) in enumerate(_STATES.items()):
        spans = [
            (row, begin, end)
            for row, vehicle in enumerate(vehicles)
            for activity, begin, end in _spans(vehicle, day)
            if activity in activities
        ]
        if spans:
            row, begin, end = np.transpose(spans)
            trace = {"type": "bar", "orientation": "h", "name": state, "hoverinfo": "name"}
            bars = {"y": listed(row), "base": listed(begin), "x": listed(end - begin)}
            data.append(trace | bars | {"marker": {"color": style.colour(n), "line": {"width": 0}}})
    layout = style.layout(
        style.axis("Time of day (h)", rangemode="tozero"),
        style.named_axis([f"{v['vehicle']}, {names[v['site']]}" for v in vehicles]),
        height=style.height_for(len(vehicles)) + 30,
        barmode="overlay",
        bargap=0.4,
        showlegend=True,
    )
    note = day["note"]
    if len(vehicles) < len(own["vehicles"]):
        note += f" The first {len(vehicles)} of {len(own['vehicles'])} vehicles are drawn."
    yield Chart("day", f"A simulated day: {plan}", data, layout, note)


def _spans(vehicle: Mapping[str, Any], day: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    """Each activity, with its hours of the day."""
    start, end = day["start_min"], day["end_min"]
    hours = (np.clip([*vehicle["times_min"], end], start, end) - start) / 60
    return zip(vehicle["activities"], hours, hours[1:], strict=False)
