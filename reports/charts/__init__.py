"""A result's charts, for the report and for notebooks alike.

Each command has a module here with a function `charts(result)`.
"""

from importlib import import_module
from pkgutil import iter_modules

from reports.charts.marks import Chart
from reports.data import ResultData


def charts_of(result: ResultData) -> list[Chart]:
    """The charts of the command that made a result. One with nothing to draw is left out."""
    command = result.summary["command"]
    if command not in {module.name for module in iter_modules(__path__)}:
        return []
    charts = import_module(f"{__name__}.{command}").charts(result)
    return [chart for chart in charts if not chart.is_empty()]
