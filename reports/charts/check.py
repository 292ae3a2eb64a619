"""The chart of a checked scenario."""

from collections.abc import Iterator

from reports.charts.marks import Chart, Series, bars
from reports.data import ResultData


def charts(result: ResultData) -> Iterator[Chart]:
    """How much of each class any plan could reach."""
    classes = result.summary.get("classes", {})
    series = [
        Series.of(name, "on_time", ({"mean": own[key]} for own in classes.values()))
        for key, name in (("within_target", "within the target"), ("reachable", "at all"))
    ]
    marks = bars(list(classes), series, "Calls within reach of some site (%)")
    yield Chart("reach", "Reach, by incident class", *marks, "With a free vehicle at every site.")
