"""The tables of simulated plans."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from reports.data import ResultData
from reports.sections.section import Section
from reports.text import wording
from scenarios.units import DAY
from sim.metrics.zones import FEWEST_CALLS


def sections(result: ResultData) -> list[Section]:
    """Scores, paired differences, and scores by class and vehicle type."""
    summary = result.summary
    return [
        scores(summary, result.tables.get("zones")),
        differences(summary),
        breakdown(summary, "classes", "on_time", "On time, by incident class"),
        breakdown(summary, "vehicles", "utilisation", "Utilisation, by vehicle type"),
        breakdown(summary, "stages", "relief_on_time", "Delivered in the window, by stage"),
    ]


def scores(summary: Mapping[str, Any], zones: pd.DataFrame | None = None) -> Section:
    """Every telling figure of every plan."""
    plans = summary["plans"]
    rows = [
        [wording.label(key), *(wording.estimate(key, plan.get(key)) for plan in plans.values())]
        for key in wording.shown_figures(plans)
    ]
    note = " ".join([wording.basis(summary), *_gaps(summary, zones)])
    return Section("Scores", ["", *plans], rows, note)


def _gaps(summary: Mapping[str, Any], zones: pd.DataFrame | None) -> Iterator[str]:
    """Why an interval is wide, or a figure is missing. A warning does that for the headline."""
    plans, spread = summary["plans"], summary.get("period", {}).get("spread_min", 0)
    if spread > summary["duration_min"] and summary["replications"] > 1:
        yield (
            "They include the differences between the seasons, which a duration of "
            f"{spread / DAY:.0f} d would take out."
        )
    if any(plan.get("worst_zone", "") is None for plan in plans.values()):
        yield f"No zone has the {FEWEST_CALLS} calls that it takes to name the worst."
    elif zones is not None and all("worst_zone" in plan for plan in plans.values()):
        small = zones["zone"][zones["incidents"].between(1, FEWEST_CALLS - 1)].nunique()
        if small:
            which = "1 zone that has" if small == 1 else f"{small:,} zones that have"
            yield f"The worst zone leaves out {which} calls, but fewer than {FEWEST_CALLS}."
    keys = [key for key in wording.shown_figures(plans) if key not in wording.HEADLINE]
    if summary["replications"] > 1 and (needed := wording.durations_needed(plans.values(), keys)):
        text = wording.too_few_calls(needed)
        yield f"{text[0].upper()}{text[1:]}."


def differences(summary: Mapping[str, Any]) -> Section:
    """Each plan against the baseline, on the same draws."""
    others = summary.get("differences", {})
    shown = wording.shown_figures(others)
    keys = [key for key in wording.HEADLINE if key in shown]
    rows = [
        [name, *(wording.estimate(key, figures.get(key), difference=True) for key in keys)]
        for name, figures in others.items()
    ]
    title = f"Difference from {summary.get('baseline')}, on the same draws"
    return Section(title, ["", *map(wording.label, keys)], rows)


def breakdown(summary: Mapping[str, Any], part: str, key: str, title: str) -> Section:
    """One figure for each group, if there is more than one."""
    plans = summary["plans"]
    groups = list(dict.fromkeys(group for plan in plans.values() for group in plan.get(part, ())))
    rows = [
        [group, *(wording.estimate(key, p[part].get(group, {}).get(key)) for p in plans.values())]
        for group in groups
    ]
    return Section(title, ["", *plans], rows if len(rows) > 1 else [])


def postings(summary: Mapping[str, Any]) -> Section:
    """Where each plan puts its vehicles."""
    plans = summary["plans"]
    counts: dict[tuple[str, str], dict[str, int]] = {}
    for name, plan in plans.items():
        for row in plan["rows"]:
            at = counts.setdefault((row["vehicle"], row["site"]), {})
            at[name] = at.get(name, 0) + row["count"]
    names = summary.get("site_names", {})
    rows = [
        [vehicle, names.get(site, site), *(str(at.get(name, "·")) for name in plans)]
        for (vehicle, site), at in sorted(counts.items())
    ]
    return Section("Where the vehicles stand", ["Vehicle", "Site", *plans], rows, labels=2)
