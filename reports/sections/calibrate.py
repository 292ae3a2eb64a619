"""The tables of a scenario that was fitted to a call log."""

from collections.abc import Mapping
from typing import Any

from reports.data import ResultData
from reports.sections.section import Section
from reports.text import wording

_MEASURES = {"dispatch_to_arrival": "Dispatch to arrival", "call_to_arrival": "Call to arrival"}
_FIGURES = {"median": "median_response_min", "p90": "p90_response_min"}
_STATISTICS = {"median": "Median", "p90": "90th percentile"}


def sections(result: ResultData) -> list[Section]:
    """How the log was read, what was fitted, and how well that does."""
    summary, log = result.summary, result.summary["log"]
    rows = [["used", f"{log['used_rows']:,}"]]
    rows += [[f"left out: {why}", f"{count:,}"] for why, count in log["left_out"].items()]
    only_rates = log["calls_only_in_rates"]
    note = f"{only_rates:,} calls with faulty rows still count in the rates." if only_rates else ""
    classes = [
        [
            name,
            f"{own['calls_a_day']:,.1f}",
            f"{own['mean_dispatch_delay_min']:.1f} min",
            f"{own['mean_on_scene_min']:.1f} min",
            f"{100 * own['transport']:.0f} %",
        ]
        for name, own in summary["classes"].items()
    ]
    header = ["Class", "Calls a day", "Mean dispatch delay", "Mean time on scene", "To hospital"]
    return [
        Section(
            "Columns of the log", ["Read as", "Header"], list(log["columns"].items()), labels=2
        ),
        Section("Rows of the log", ["", "Rows"], rows, note),
        Section("Classes", header, classes),
        *([_comparison(summary)] if "comparison" in summary else []),
    ]


def _comparison(summary: Mapping[str, Any]) -> Section:
    rows = [
        [
            _MEASURES[measure],
            _STATISTICS[name],
            *(wording.estimate(_FIGURES[name], figure[side]) for side in ("observed", "simulated")),
            "–" if figure["error"] is None else f"{100 * figure['error']:+.1f} %",
        ]
        for measure, figures in summary["comparison"].items()
        for name, figure in figures.items()
    ]
    title = f"Response times on the days {'held back' if summary['held_back'] else 'fitted'}"
    header = ["", "", "Observed", "Simulated", "Difference"]
    return Section(title, header, rows, wording.basis(summary), labels=2)
