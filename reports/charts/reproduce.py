"""The papers' plans in simulation."""

from collections.abc import Iterator

from reports.charts import style
from reports.charts.marks import Chart, Series, bars
from reports.charts.simulate import basis, headline
from reports.data import ResultData


def charts(result: ResultData) -> Iterator[Chart]:
    """For each paper, its plans' share on time."""
    for name, case in result.summary["cases"].items():
        key, plans = headline(case), case["plans"]
        series = Series.of("", key, (plan.get(key) for plan in plans.values()))
        data, layout = bars(list(plans), [series], style.title_of(key))
        layout["xaxis"]["range"] = [0, 101]
        yield Chart(f"simulated:{name}", f"{name}, simulated", data, layout, basis(case))
