"""The recommendation in words and tables."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from reports.data import ResultData
from reports.sections import robust
from reports.sections.section import Section
from reports.sections.simulate import breakdown
from reports.text import wording
from reports.text.verdicts import WORTH_A_WORD, charges, incomparable, uneven, verdict

Summary = Mapping[str, Any]


def findings(summary: Summary) -> Iterator[str]:
    """What to do, what that gains, and how sure that is."""
    plans, baseline = summary["plans"], summary["baseline"]
    key, ours = summary["figures"][0], plans["recommended"]
    if summary["search"]["stopped"] == "interrupt":
        yield "The search was interrupted; this is the best plan that it had found."
    if breaks := summary.get("baseline_breaks"):
        yield f"The plan '{baseline}' cannot stay: it {' and '.join(breaks)}."
    if "sizing" in summary:
        yield from _sizing(summary)
    fronts = sum(name.startswith("front-") for name in plans)
    if fronts > 1:
        yield f"{fronts} plans trade one objective for another; the most balanced is recommended."
    if "robust" in summary:
        yield from _robust(summary)
        return
    scores = "; ".join(
        f"{wording.label(k).lower()} {wording.estimate(k, ours.get(k))}" for k in summary["figures"]
    )
    yield f"The recommended plan: {scores}."
    if not summary["changes"]:
        yield f"It is the plan '{baseline}': the search found nothing better."
    elif caveat := uneven(summary, baseline):
        yield caveat
    else:
        yield _against(f"'{baseline}'", key, summary["differences"]["recommended"].get(key))
        gains = (
            verdict(k, summary["differences"]["recommended"].get(k)) for k in summary["figures"]
        )
        same_means = ours["cost"] >= plans[baseline]["cost"] and "sizing" not in summary
        may_stay = baseline in ("current", "start") and not summary.get("baseline_breaks")
        if may_stay and same_means and set(gains) == {"level"}:
            yield "On this evidence there is no reason to change; more replications may show one."
    formula = summary["best_analytic"]
    if formula and formula != baseline:
        if plans[formula]["rows"] == ours["rows"]:
            yield f"The formula '{formula}' gives the same plan."
        elif caveat := uneven(summary, formula):
            yield caveat
        else:
            yield _against(
                f"the best formula's plan, '{formula}'", key, summary["gain_over_analytic"].get(key)
            )


def _against_under_stress(summary: Summary, name: str, other: str) -> str:
    key, found = summary["figures"][0], summary["robust"]
    ours, theirs = (found["plans"][plan] for plan in ("recommended", name))
    shares = ours["left_out"], theirs["left_out"]
    caveat = incomparable(other, key, theirs["score"], found["left_out"], *shares)
    return caveat or _against(other, key, found["gain"][name])


def _robust(summary: Summary) -> Iterator[str]:
    key, found, plans = summary["figures"][0], summary["robust"], summary["plans"]
    ours, label = found["plans"]["recommended"], wording.label(key).lower()
    where = f" ({ours['worst']})" if found["aim"] == "worst" else ""
    score = wording.estimate(key, ours["score"])
    lead = f"{robust.AIMS[found['aim']]}{where}, the recommended plan has {label} {score}."
    if (ours["left_out"]["mean"] or 0) > WORTH_A_WORD:
        share = found["left_out"]
        lead += f" {wording.label(share)}: {wording.estimate(share, ours['left_out'])}."
    yield lead
    if summary["changes"]:
        yield _against_under_stress(summary, summary["baseline"], f"'{summary['baseline']}' there")
    else:
        yield f"It is the plan '{summary['baseline']}': the search found nothing better."
    if plans["normal-best"]["rows"] == plans["recommended"]["rows"]:
        yield "It is also the best plan found for normal times, so robustness costs nothing."
        return
    yield _against_under_stress(summary, "normal-best", "the plan sought for normal times there")
    gap = f"{label} {wording.estimate(key, found['normal_times'], difference=True)}"
    if verdict(key, found["normal_times"]) in ("worse", "unknown"):
        yield f"What that costs in normal times: {gap}."
    else:
        yield f"No cost shows in normal times: {gap}."
    if extra := plans["recommended"]["cost"] - plans["normal-best"]["cost"]:
        more = "more" if extra > 0 else "less"
        yield f"Its sites and vehicles cost {wording.number('cost', abs(extra))} {more}."


def _against(other: str, key: str, difference: wording.Interval | None) -> str:
    gap = f"{wording.label(key).lower()} {wording.estimate(key, difference, difference=True)}"
    return {
        "better": f"It beats {other}: {gap}.",
        "worse": f"It does worse than {other}: {gap}.",
        "level": f"The simulation cannot tell it apart from {other}: {gap}.",
        "unknown": f"There is no interval by which to compare it with {other}: {gap}.",
    }[verdict(key, difference)]


def _sizing(summary: Summary) -> Iterator[str]:
    key, target, ours = summary["figures"][0], summary["target"], summary["plans"]["recommended"]
    fleet: Counter[str] = Counter()
    for row in ours["rows"]:
        fleet[row["vehicle"]] += row["count"]
    vehicles = ", ".join(f"{count} × {name}" for name, count in fleet.items())
    aim = f"{wording.label(key).lower()} {wording.value(key, target)}"
    if not summary["sizing"]["met"]:
        yield (
            f"No fleet was found that meets the target ({aim}) with its whole 95 % interval. "
            f"The nearest is {vehicles}. {charges(summary)}".strip()
        )
    else:
        yield f"The smallest fleet found that meets the target ({aim}) is {vehicles}."
        score = (
            summary["robust"]["plans"]["recommended"]["score"] if "robust" in summary else ours[key]
        )
        margin = {side: value and value - target for side, value in score.items()}
        if verdict(key, margin) == "worse":
            yield "On the report's own replications it misses the target; do not rely on it."
        elif verdict(key, margin) != "better" and score["low"] != score["high"]:
            yield "The report's own replications are too few to confirm that; run more of them."
    if not summary["sizing"]["complete"]:
        yield (
            "The search could not afford its next step before it had settled the size; "
            "allow several times the evaluations or time."
        )


def sections(result: ResultData) -> list[Section]:
    """The plans side by side, the recommended one, and what it changes."""
    summary = result.summary
    main = {name: summary["plans"][name] for name in (summary["baseline"], "recommended")}
    return [
        _comparison(summary),
        breakdown(summary | {"plans": main}, "classes", "on_time", "On time, by incident class"),
        *robust.sections(result),
        _fleet_sizes(result),
        _recommended(summary),
        _changes(summary),
    ]


def _comparison(summary: Summary) -> Section:
    plans, key = summary["plans"], summary["figures"][0]
    usual = [k for k in wording.HEADLINE if k in wording.shown_figures(plans)]
    keys = list(dict.fromkeys([*summary["figures"], *usual]))[: max(len(summary["figures"]), 3)]
    promised = plans["recommended"]["incidents"] and any(
        "promise" in plan for plan in plans.values()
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
    title = "Plans compared" + " in normal times" * ("robust" in summary)
    if check["agrees"]:
        note += " The SimPy engine confirms the recommended plan, incident by incident."
    return Section(title, header + ["Formula's promise"] * bool(promised), rows, note)


def _fleet_sizes(result: ResultData) -> Section:
    key, table = result.summary["figures"][0], result.tables.get("fleet_sizes")
    rows = [
        [
            str(row.vehicles),
            wording.estimate(
                key, {"mean": row.score, "low": row.score_low, "high": row.score_high}
            ),
            "yes" if row.meets_target else "no",
        ]
        for row in (() if table is None else table.itertuples())
    ]
    note = "The best plan found for each fleet, on the selection's draws."
    note = f"{note} {charges(result.summary)}".strip()
    return Section("Fleets tried", ["Vehicles", wording.label(key), "Meets the target"], rows, note)


def _recommended(summary: Summary) -> Section:
    names = summary["site_names"]
    rows = [
        [r["vehicle"], names[r["site"]], str(r["count"])]
        for r in summary["plans"]["recommended"]["rows"]
    ]
    return Section("Recommended plan", ["Vehicle", "Site", "Count"], rows, labels=2)


def _changes(summary: Summary) -> Section:
    names = summary["site_names"]
    rows = [
        [
            c["vehicle"],
            names.get(c["from"], "(new)"),
            names.get(c["to"], "(withdrawn)"),
            str(c["count"]),
        ]
        for c in summary["changes"]
    ]
    title = f"Changes from {summary['baseline']}"
    return Section(title, ["Vehicle", "From", "To", "Count"], rows, labels=3)
