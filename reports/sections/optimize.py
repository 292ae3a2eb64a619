"""The recommendation in tables."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

from reports.data import ResultData
from reports.optimize_summary import OptimizeSummary, partial_plans
from reports.sections import losers, relocation, robust, roster, sizing, stations
from reports.sections.section import Section
from reports.sections.simulate import breakdown
from reports.text import wording


def sections(result: ResultData) -> list[Section]:
    """The plans side by side, the recommended one, and what it changes."""
    summary = cast(OptimizeSummary, result.summary)
    main = {name: summary["plans"][name] for name in (summary["baseline"], "recommended")}
    return [
        _comparison(summary),
        roster.steps(summary),
        breakdown({**summary, "plans": main}, "classes", "on_time", "On time, by incident class"),
        *robust.sections(result),
        losers.section(summary),
        _proposals(summary),
        sizing.section(result),
        stations.section(summary),
        *(list(roster.sections(summary)) or [_recommended(summary), _changes(summary)]),
        *relocation.sections(summary),
    ]


def _comparison(summary: OptimizeSummary) -> Section:
    plans, key = summary["plans"], summary["figures"][0]
    usual = [k for k in wording.HEADLINE if k in wording.shown_figures(plans)]
    keys = list(dict.fromkeys([*summary["figures"], *usual]))[: max(len(summary["figures"]), 3)]
    # Results that list their proposals show the promises there.
    promised = (
        "proposals" not in summary
        and plans["recommended"]["incidents"]
        and any("promise" in plan for plan in plans.values())
    )
    rows = []
    for name, plan in plans.items():
        change = summary["differences"].get(name, {}).get(key)
        row = [name, *(wording.estimate(k, plan.get(k)) for k in keys)]
        row.append(wording.estimate(key, change, difference=True))
        promise = wording.value("on_time", plan.get("promise"))
        rows.append(row + [promise] * bool(promised))
    header = [
        "Plan",
        *map(wording.label, keys),
        f"{wording.label(key)} against {summary['baseline']}",
    ]
    search, check = summary["search"], summary["confirmation"]
    note = (
        f"{wording.basis(summary)} The search ({summary['method']}) tried "
        f"{search['plans']:,} plans in {search['evaluations']:,} runs on other draws."
    )
    note += "".join(_caveats(summary))
    title = "Plans compared" + " in normal times" * ("robust" in summary)
    if check["agrees"]:
        each = f"each of {check['incidents']:,} incidents" if check["incidents"] else "every load"
        note += f" For the recommended plan, the two engines agree on {each}."
    elif check["agrees"] is None:
        reason = check.get("skipped", "the search was interrupted")
        note += f" The recommended plan was not checked on both engines: {reason}."
    return Section(title, header + ["Formula's promise"] * bool(promised), rows, note)


def _caveats(summary: OptimizeSummary) -> Iterator[str]:
    """Why some of the models' plans cannot be set against the others as they stand."""
    plans, partial = summary["plans"], partial_plans(summary)
    others = [own["name"] for own in summary.get("proposals", ()) if own["name"] not in partial]
    for words, names in {
        "With only some of the vehicle types": partial,
        "With unserved calls, which the mean response leaves out": [
            name for name in others if plans[name].get("outcomes", {}).get("unserved")
        ],
        "Overloaded, so that the averages do not settle": [
            name for name in others if plans[name].get("overloaded")
        ],
    }.items():
        if names:
            yield f" {words}: {', '.join(names)}."


def _proposals(summary: OptimizeSummary) -> Section:
    rows = []
    for own in summary.get("proposals", ()):
        exact = "exact" if own["optimal"] else "not proven best"
        head = [own["name"], exact if own["method"] == "ilp" else own["method"]]
        scope = f" ({', '.join(own['incidents'])})" if own["incidents"] else ""
        for key, found in own["simulated"].items():
            promised = wording.value(key, own["promised"].get(key))
            rows.append([*head, wording.label(key) + scope, promised, wording.estimate(key, found)])
            head = ["", ""]
    note = "Each model's own plan, with the vehicles that the model placed."
    note += "".join(
        f" {own['note']}." for own in summary.get("proposals", ()) if not own["promised"]
    )
    if restated := [own["name"] for own in summary.get("proposals", ()) if own.get("restated")]:
        note += (
            f" The promises of {', '.join(restated)} are restated for all calls and their targets,"
            " with every vehicle free."
        )
    for model, why in summary.get("no_proposal", {}).items():
        note += f" No plan from {model}: {why.rstrip('.')}."
    header = ["Plan", "Method", "Figure", "Promised", "Simulated"]
    return Section("What the models proposed", header, rows, note, labels=3)


def _vehicle(row: Mapping[str, Any]) -> str:
    """A row's type, with any shift and crew."""
    more = [f"{key} {row[key]}" for key in ("shift", "crew") if row.get(key)]
    return ", ".join([row["vehicle"], *more])


def _recommended(summary: OptimizeSummary) -> Section:
    names = summary["site_names"]
    rows = [
        [_vehicle(r), names[r["site"]], str(r["count"])]
        for r in summary["plans"]["recommended"]["rows"]
    ]
    return Section("Recommended plan", ["Vehicle", "Site", "Count"], rows, labels=2)


def _changes(summary: OptimizeSummary) -> Section:
    names = summary["site_names"]
    rows = [
        [
            _vehicle(c),
            "(new)" if c["from"] is None else names[c["from"]],
            "(withdrawn)" if c["to"] is None else names[c["to"]],
            str(c["count"]),
        ]
        for c in summary["changes"]
    ]
    title = f"Changes from {summary['baseline']}"
    return Section(title, ["Vehicle", "From", "To", "Count"], rows, labels=3)
