"""Turns a stress test's cells into its summary, its tables and its findings."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, cast

import pandas as pd

from reports.summary import StressEntry, StressSummary, figure
from reports.text import wording
from reports.text.verdicts import WORTH_A_WORD, verdict
from rescuesim.studies.common.scoring import Tables
from rescuesim.studies.stress.cases import Case
from sim.metrics.intervals import FEWEST_FOR_SHARE
from sim.metrics.table import HEADLINE, metric

_PARTS = ("worst_days", "recovery", "cut_off", "stress_zones")
_OMISSIONS = {
    "no_hospital": "of incidents leave a patient with no hospital",
    "support_missing": "of the incidents that need support do not get it",
}
_IN_SUMMARY = (
    *("loss", "extra_late", "worst_day_on_time", "recovery_min", "recovered"),
    *("unserved", "no_hospital", "support_missing", "relief_by_deadline", *HEADLINE),
)


def add_stresses(summary: StressSummary, key: str, cells: Mapping[Case, Any]) -> Tables:
    """Add each plan's `stresses` and `critical_sites`. A failed cell is its message."""
    summary["figure"] = key
    for name, plan in summary["plans"].items():
        done = {c: cell for c, cell in cells.items() if c.plan == name and isinstance(cell, dict)}
        plan["stresses"] = {case.stress: _entry(case, cell["row"]) for case, cell in done.items()}
        sites = [s for s in _ranked(plan["stresses"]) if s["kind"] == "site"]
        plan["critical_sites"] = [{"site": s["sites"][0], "loss": s["loss"]} for s in sites]
        summary["findings"] += _findings(summary, name)
    if any(case.kind == "built-in" for case in cells):
        summary["scenario"]["assumptions"].append(
            "The sizes of the built-in stresses are conventions, not forecasts."
        )
    rows = [
        {"plan": c.plan, "stress": c.stress, "kind": c.kind, "description": c.description}
        | (cell["row"] if isinstance(cell, dict) else {"error": cell})
        for c, cell in cells.items()
    ]
    table = pd.DataFrame(rows, columns=_columns(rows))
    tables = {"stress": table}
    for part in _PARTS:
        frames = [
            pd.DataFrame({"plan": case.plan, "stress": case.stress} | cell[part])
            for case, cell in cells.items()
            if isinstance(cell, dict) and any(cell.get(part, {}).values())
        ]
        tables |= {part: pd.concat(frames, ignore_index=True)} if frames else {}
    return tables


def _columns(rows: list[dict[str, Any]]) -> list[str]:
    """Every row's columns; in the order of a row with a window, which has the recovery too."""
    ordered = sorted(rows, key=lambda row: "recovered" not in row)
    names = dict.fromkeys(key for row in ordered for key in row if key != "error")
    return [*(names or ("plan", "stress", "kind", "description")), "error"]


def _entry(case: Case, row: Mapping[str, Any]) -> StressEntry:
    entry = {
        "kind": case.kind,
        "description": case.description or case.stress,
        "sites": [unit.site for unit in case.lost],
        "window_min": None if math.isnan(row["window_min"]) else row["window_min"],
        "incidents": row["incidents"],
        "zones_cut_off": row["zones_cut_off"],
        "overloaded": bool(row["overloaded"]),
        **{key: wording.row_interval(row, key) for key in _IN_SUMMARY if key in row},
    }
    return cast(StressEntry, entry)


def _ranked(stresses: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Those with a loss, the greatest first."""
    known = [{"name": n, **s} for n, s in stresses.items() if s["loss"]["mean"] is not None]
    return sorted(known, key=lambda entry: -entry["loss"]["mean"])


def _findings(summary: StressSummary, name: str) -> Iterator[str]:
    key, plan = summary["figure"], summary["plans"][name]
    ranked = _ranked(plan["stresses"])
    share = wording.estimate(key, figure(plan, key))
    does = f"is {share} on time" if key == "on_time" else f"delivers {share} by the deadline"
    yield f"In normal times, plan '{name}' {does}."

    def worst(*kinds: str) -> Iterator[tuple[dict[str, Any], str]]:
        for entry in [entry for entry in ranked if entry["kind"] in kinds][:1]:
            yield entry, _loss_in_words(key, entry["loss"])

    for entry, loss in worst("declared", "built-in"):
        yield f"Its worst stress is '{entry['name']}': {loss}{_aftermath(entry)}."
    for entry, loss in worst("site"):
        site = entry["sites"][0]
        yield f"Its most critical site is {summary['site_names'][site]}: without it, {loss}."
    for entry, loss in worst("site-pair"):
        sites = " and ".join(summary["site_names"][site] for site in entry["sites"])
        yield f"Its worst pair of sites is {sites}: without both, {loss}."
    for omission, words in _OMISSIONS.items():
        rises = [_rise(entry, plan, omission) for entry in ranked]
        if max(rises, default=0) > WORTH_A_WORD:
            entry = ranked[rises.index(max(rises))]
            yield f"Under '{entry['name']}', {wording.estimate(omission, entry[omission])} {words}."
    cut = max(ranked, key=lambda entry: entry["zones_cut_off"], default=None)
    if cut and (count := cut["zones_cut_off"]):
        zones = f"{count} zone{'s' * (count > 1)}"
        yield f"Under '{cut['name']}', all or part of {zones} cannot be reached."


def _loss_in_words(key: str, loss: wording.Interval) -> str:
    size, judged = wording.estimate(key, loss, difference=True).replace("+", ""), verdict(key, loss)
    if judged == "better":  # normal times are
        return f"it loses {size}"
    if judged == "unknown" and loss["mean"] > 0 and not metric(key).shows_as_zero(loss["mean"]):
        return f"it loses {size}, with no interval"
    return "no loss can be told from chance"


def too_few_calls(summary: StressSummary) -> Iterator[str]:
    """A warning if a stress's windows hold too few calls for its loss to have an interval."""
    calls = {
        name: entry["incidents"]
        for plan in summary["plans"].values()
        for name, entry in plan["stresses"].items()
        if entry["window_min"] and entry["incidents"] < FEWEST_FOR_SHARE
    }
    if calls and summary["figure"] == "on_time" and summary["replications"] > 1:
        needed = math.ceil(1.5 * FEWEST_FOR_SHARE / max(min(calls.values()), 1))
        yield (
            f"too few calls arise during {', '.join(map(repr, calls))} for an interval of the "
            f"loss; that would take about {needed * summary['replications']:,} replications"
        )


def _rise(entry: Mapping[str, Any], plan: Mapping[str, Any], key: str) -> float:
    stressed, normal = (figure(own, key)["mean"] or 0.0 for own in (entry, plan))
    return stressed - normal


def _aftermath(entry: Mapping[str, Any]) -> str:
    if "recovery_min" not in entry:
        return ""
    if entry["recovery_min"]["mean"] is None:
        return " while it lasts, and is not always seen to recover"
    time = wording.estimate("recovery_min", entry["recovery_min"])
    return f" while it lasts, and recovers in {time}"


def add_breaking_points(summary: StressSummary, target: float, cells: Mapping[str, Any]) -> Tables:
    """Add each plan's `breaking_point`, as a multiple of the scenario's demand."""
    summary["target"], goal = target, f"{100 * target:g} % on time"
    for name, cell in cells.items():
        summary["plans"][name]["breaking_point"] = cell["level"]
        levels, shares = cell["curve"]["demand"], cell["curve"]["on_time"]
        if cell["level"]:
            level = wording.estimate("breaking_point", cell["level"])
            finding = f"Plan '{name}' falls below {goal} at {level} times the scenario's demand."
        elif shares[-1] < target:
            finding = (
                f"Plan '{name}' misses {goal} even at {levels[0]:.2g} times the scenario's demand, "
                "so demand is not the cause; a lower target gives a breaking point."
            )
        else:
            finding = f"Plan '{name}' keeps {goal} at {levels[-1]:.2g} times the scenario's demand."
        summary["findings"].append(finding)
    curves = [pd.DataFrame({"plan": name} | cell["curve"]) for name, cell in cells.items()]
    return {"demand": pd.concat(curves, ignore_index=True)} if curves else {}
