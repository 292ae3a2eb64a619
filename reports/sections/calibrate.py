"""The tables of a scenario that was fitted to a call log."""

from collections.abc import Mapping
from typing import Any

from reports.data import ResultData
from reports.sections.section import Section
from reports.text import wording
from reports.text.calibration import GROUPS, MEASURE_NAMES, amount

_FIGURES = {"median": "median_response_min", "p90": "p90_response_min"}
_FACTORS = {
    "speed_by_class": "Speed by class",
    "speed_by_hour": "Speed by hour",
    "speed_by_place": "Speed by place",
    "turnout_by_hour": "Turnout by hour",
    "turnout_by_site": "Turnout by station",
}
_NONE = "none"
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
        *([_vehicles(summary["vehicles"])] if "vehicles" in summary else []),
        _roster(summary),
        *([_factors(summary)] if "factors" in summary and "comparison" in summary else []),
        *([_comparison(summary)] if "comparison" in summary else []),
        *([_errors(summary), _checks(summary)] if "errors" in summary else []),
    ]


def _vehicles(types: Mapping[str, Any]) -> Section:
    rows = [
        [name, own["network"], f"{own['fleet']:,}", own.get("speed") or _times_map(own)]
        for name, own in types.items()
    ]
    return Section("Vehicle types", ["Type", "Network", "Vehicles", "Speed"], rows, labels=2)


def _roster(summary: Mapping[str, Any]) -> Section:
    """The plan, if it has shifts."""
    rows = summary["plans"]["current"]["rows"]
    cells = [
        [row["vehicle"], row["site"], row.get("shift", "all day"), f"{row['count']:,}"]
        for row in rows
    ]
    hours = (
        f"{name} {own['vehicle_hours']:,.0f}"
        for name, own in summary.get("vehicles", {}).items()
        if "vehicle_hours" in own
    )
    note = f"Vehicle-hours on a mean day: {', '.join(hours)}. A shift is named after its hours."
    header, has_shifts = ["Type", "Site", "Shift", "Vehicles"], any("shift" in row for row in rows)
    return Section("Roster", header, cells if has_shifts else [], note, labels=3)


def _factors(summary: Mapping[str, Any]) -> Section:
    found, dispatch = summary["factors"], summary["dispatch"]
    rows = [
        [label, "{:.2f} to {:.2f} times the usual".format(*found[key]) if key in found else _NONE]
        for key, label in _FACTORS.items()
    ]
    error, absent = dispatch["estimate_error_min"], dispatch["unavailable"]
    rows.append(["Error in the dispatcher's estimates", f"{error:.2f} min" if error else _NONE])
    rows.append(
        ["Time for which a vehicle is unavailable", f"{100 * absent:.0f} %" if absent else _NONE]
    )
    note = (
        "Each is fitted only if the log shows it clearly. The last two explain why the nearest "
        "station is not always the first on scene."
    )
    return Section("Travel and dispatch", ["", "Fitted"], rows, note, labels=2)


def _times_map(vehicle: Mapping[str, Any]) -> str:
    return f"{vehicle['speed_factor']:.2f} times the map's"


def _days(summary: Mapping[str, Any]) -> str:
    return f"on the days {'held back' if summary['held_back'] else 'fitted'}"


def _errors(summary: Mapping[str, Any]) -> Section:
    rows = [
        [
            MEASURE_NAMES[own["measure"]],
            f"{GROUPS[own['by']]} ({own['groups']:,})",
            *(amount(own["measure"], own[n]) for n in ("simulated", "overall_mean", "own_history")),
        ]
        for own in summary["errors"]
    ]
    header = ["", "", "Simulation", "Overall mean", "Own history"]
    note = (
        "How far each forecast is from a group's observed mean, on average over the calls. Chance "
        "is part of all three. An area is what lies nearest to one station."
    )
    return Section(f"Errors {_days(summary)}", header, rows, note, labels=2)


def _checks(summary: Mapping[str, Any]) -> Section:
    rows = []
    for check in summary["verdict"]["checks"]:
        name = check["measure"]
        error, low, high = (amount(name, check[key]) for key in ("error", "low", "high"))
        figures = f"{error} ({low.split()[0]} to {high.split()[0]})", amount(name, check["allowed"])
        rows.append([MEASURE_NAMES[name], GROUPS[check["by"]], *figures, check["outcome"]])
    note = (
        "Errors by group are root mean squares, without the part that chance explains. Each bound "
        "holds with 99 % confidence. A check is open if what is allowed lies between them."
    )
    header = ["", "", "Error", "Allowed", "Outcome"]
    return Section("Checks behind the verdict", header, rows, note, labels=2)


def _comparison(summary: Mapping[str, Any]) -> Section:
    rows = [
        [
            MEASURE_NAMES[measure],
            _STATISTICS[name],
            *(wording.estimate(_FIGURES[name], figure[side]) for side in ("observed", "simulated")),
            "–" if figure["error"] is None else f"{100 * figure['error']:+.1f} %",
        ]
        for measure, figures in summary["comparison"].items()
        for name, figure in figures.items()
    ]
    title = f"Response times {_days(summary)}"
    header = ["", "", "Observed", "Simulated", "Difference"]
    return Section(title, header, rows, wording.basis(summary), labels=2)
