"""Simulated plans, in words and tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from reports.data import ResultData
from reports.sections.section import Section
from reports.summary import Figures, figure
from reports.text import wording
from reports.text.verdicts import verdict
from scenarios.notes import listing
from scenarios.units import DAY
from sim.metrics.table import metric
from sim.metrics.zones import FEWEST_CALLS


def findings(summary: Mapping[str, Any]) -> Iterator[str]:
    """How the first plan does, and how each of the others differs from it."""
    baseline = summary["baseline"]
    plan = summary["plans"][baseline]
    key, what = ("on_time", "incidents") if plan["incidents"] else ("relief_on_time", "the demand")
    if key not in plan:
        yield "No incident arose in the measured time; lengthen the run or raise the rates."
        return
    if key in plan.get("duration_needed_min", ()):
        what = f"only {plan['incidents']} simulated incident{'s' * (plan['incidents'] > 1)}"
    yield f"Plan '{baseline}' reaches {wording.estimate(key, plan[key])} of {what} on time."
    for name, changes in summary["differences"].items():
        yield f"Plan '{name}' {_judged(summary, key, changes)}.{_left_out(key, changes)}"
    if own := [name for name in (summary["policy"], *summary.get("own_parts", ())) if name]:
        yield f"The run used your own code: {', '.join(own)}."


def _judged(summary: Mapping[str, Any], key: str, changes: Figures) -> str:
    change = figure(changes, key)
    gap, judged = wording.estimate(key, change, difference=True), verdict(key, change)
    if judged == "unknown":
        why = "in this one run" if summary["replications"] == 1 else "on too few calls to judge"
        return f"differs from it by {gap} {why}"
    measure = " in the share on time" * bool(_omissions(key, changes))
    if judged == "level":
        return f"cannot be told apart from it{measure}: {gap}"
    return f"does {judged}{measure}: {gap}"


def _omissions(key: str, changes: Figures) -> list[str]:
    """The shares of the work that a figure says nothing of, and in which a plan clearly differs."""
    return [share for share in metric(key).leaves_out if metric(share).differs(changes.get(share))]


def _left_out(key: str, changes: Figures) -> str:
    return "".join(
        f" It does {verdict(share, changes[share])} in {wording.quoted_label(share)}: "
        f"{wording.estimate(share, changes[share], difference=True)}."
        for share in _omissions(key, changes)
    )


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
        if zones["zone"].nunique() > 1:
            yield _worst_zones({name: plan["worst_zone"] for name, plan in plans.items()})
        small = zones["zone"][zones["incidents"].between(1, FEWEST_CALLS - 1)].nunique()
        if small:
            which = "1 zone that has" if small == 1 else f"{small:,} zones that have"
            yield f"Its figure leaves out {which} calls, but fewer than {FEWEST_CALLS}."
    keys = [key for key in wording.shown_figures(plans) if key not in wording.HEADLINE]
    if summary["replications"] > 1 and (needed := wording.durations_needed(plans.values(), keys)):
        text = wording.too_few_calls(needed)
        yield f"{text[0].upper()}{text[1:]}."


def _worst_zones(zones: Mapping[str, str]) -> str:
    if len(set(zones.values())) == 1:
        return f"The worst zone is '{next(iter(zones.values()))}'."
    each = (f"'{zone}' under '{plan}'" for plan, zone in zones.items())
    return f"The worst zone is {listing(each)}."


def differences(summary: Mapping[str, Any]) -> Section:
    """Each plan against the baseline, on the same draws."""
    others = summary.get("differences", {})
    shown = wording.shown_figures(others)
    keys = [key for key in wording.HEADLINE if key in shown]
    omitted = [share for key in keys for own in others.values() for share in _omissions(key, own)]
    keys += dict.fromkeys(omitted)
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
    every = [row for plan in plans.values() for row in plan["rows"]]
    roster = [key for key in ("shift", "crew") if any(key in row for row in every)]
    counts: dict[tuple[str, ...], dict[str, int]] = {}
    for name, plan in plans.items():
        for row in plan["rows"]:
            post = row["vehicle"], row["site"], *(row.get(key, "") for key in roster)
            at = counts.setdefault(post, {})
            at[name] = at.get(name, 0) + row["count"]
    names = summary.get("site_names", {})
    rows = [
        [vehicle, names.get(site, site), *own, *(str(at.get(name, "·")) for name in plans)]
        for (vehicle, site, *own), at in sorted(counts.items())
    ]
    header = ["Vehicle", "Site", *map(str.capitalize, roster)]
    return Section("Where the vehicles stand", [*header, *plans], rows, labels=len(header))
