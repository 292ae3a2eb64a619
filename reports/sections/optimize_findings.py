"""The recommendation in sentences."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from reports.optimize_summary import (
    CHOICES,
    NORMAL_BEST,
    RECOMMENDED,
    TODAY,
    OptimizeSummary,
    keeps_baseline,
    ruled_out,
    same_plans,
)
from reports.sections import losers, relocation, roster, sizing, stations
from reports.sections.robust import AIMS
from reports.text import wording
from reports.text.verdicts import WORTH_A_WORD, incomparable, uneven, verdict


class Finding(NamedTuple):
    """A sentence, and its place on a report's first screen.

    A `headline` answers a question that is not simply for the best plan in normal times.
    What is `in tiles` is shown there in large type. An `alarm` goes above all else.
    """

    text: str
    place: Literal["list", "headline", "in tiles", "alarm"] = "list"


def findings(summary: OptimizeSummary) -> Iterator[Finding]:
    """What to do, what that gains, and how sure that is."""
    if problem := disagreement(summary):
        yield Finding(problem, "alarm")
    if summary["search"]["stopped"] == "interrupt":
        yield Finding("The search was interrupted; this is the best plan that it had found.")
    if breaks := summary.get("baseline_breaks"):
        yield Finding(f"The plan '{summary['baseline']}' cannot stay: it {', and '.join(breaks)}.")
    yield from map(Finding, stations.findings(summary))
    if "sizing" in summary:
        yield Finding(sizing.headline(summary), "headline")
        yield from map(Finding, sizing.cautions(summary))
    if (fronts := sum(name.startswith("front-") for name in summary["plans"])) > 1:
        yield Finding(
            f"{fronts} plans trade one objective for another; the most balanced is recommended."
        )
    if "robust" in summary:
        yield Finding(_score_under_stress(summary), "headline")
        yield from map(Finding, _gains_under_stress(summary))
    else:
        yield Finding(_scores(summary), "in tiles")
        yield from _against_baseline(summary)
        yield from map(Finding, _against_formula(summary))
    yield from map(Finding, roster.findings(summary))
    yield from map(Finding, relocation.findings(summary))
    yield from map(Finding, _other_choices(summary))
    yield from map(Finding, losers.findings(summary))
    if unreached := sizing.unreached(summary):
        yield Finding(unreached)


def nothing_better(summary: OptimizeSummary) -> str:
    """Why the baseline stays. Where a safeguard ruled plans out, they may well score better."""
    broken = {name for own in ruled_out(summary) for name in own["breaks"]}
    kept = ["leaves no more work undone"] * bool(broken - {"protect"})
    kept += ["protects every zone"] * (summary.get("protect") is not None)
    return "the search found nothing better" + f" that {' and '.join(kept)}" * bool(kept)


def disagreement(summary: OptimizeSummary) -> str | None:
    """What to say if the two engines gave different results for the recommended plan."""
    check = summary["confirmation"]
    if check["agrees"] is not False:
        return None
    where = check.get("first_difference", "").rstrip(".")
    return (
        "DO NOT RELY ON THIS RESULT: the two engines disagree on the recommended plan. "
        + f"The first difference: {where}. " * bool(where)
        + "This is a bug in rescuesim; please report it with the scenario."
    )


def _other_choices(summary: OptimizeSummary) -> Iterator[str]:
    """What the recommended plan changes besides where the vehicles stand."""
    baseline = summary["baseline"]
    ours, theirs = (summary["plans"][name] for name in (RECOMMENDED, baseline))
    for key, words in CHOICES.items():
        if key in ours and (ours[key] != theirs.get(key) or baseline not in TODAY):
            yield f"The recommended plan also holds {words} ({len(ours[key]):,}); see plan.csv."
        elif key in theirs and key not in ours:
            yield f"The recommended plan does without the {words} of '{baseline}'."


def _scores(summary: OptimizeSummary) -> str:
    ours = summary["plans"][RECOMMENDED]
    scores = "; ".join(
        f"{wording.label(k).lower()} {wording.estimate(k, ours.get(k))}" for k in summary["figures"]
    )
    return f"The recommended plan: {scores}."


def _against_baseline(summary: OptimizeSummary) -> Iterator[Finding]:
    plans, baseline, keys = summary["plans"], summary["baseline"], summary["figures"]
    gains = summary["differences"][RECOMMENDED]
    if keeps_baseline(summary):
        yield Finding(f"It is the plan '{baseline}': {nothing_better(summary)}.")
    elif caveat := uneven(summary, baseline):
        yield Finding(caveat)
    else:
        yield Finding(_against(f"'{baseline}'", keys[0], gains.get(keys[0])), "in tiles")
        saves = plans[RECOMMENDED]["cost"] < plans[baseline]["cost"] or "sizing" in summary
        may_stay = baseline in TODAY and not summary.get("baseline_breaks")
        if may_stay and not saves and all(verdict(k, gains.get(k)) == "level" for k in keys):
            text = "On this evidence there is no reason to change; more replications may show one."
            if summary.get("close") and not summary.get("open"):
                text = "The closure shows no harm overall; more replications may show some."
            yield Finding(text)


def _against_formula(summary: OptimizeSummary) -> Iterator[str]:
    key, formula = summary["figures"][0], summary["best_analytic"]
    proposals = summary.get("proposals", ())
    if formula and formula != summary["baseline"]:
        if same_plans(summary, formula, RECOMMENDED):
            yield f"The formula '{formula}' gives the same plan."
        elif not any(own["name"] == formula and own["breaks"] for own in proposals):
            gain = (summary["gain_over_analytic"] or {}).get(key)
            other = f"the best formula's plan, '{formula}'"
            if "roster" in summary or "relocation" in summary:
                other += ", which chooses only sites"
            yield uneven(summary, formula) or _against(other, key, gain)
    refused = ruled_out(summary)
    if names := [own["name"] for own in refused if set(own["breaks"]) - {"protect"}]:
        yield (
            f"Ruled out for leaving more of the work undone than '{summary['baseline']}' does: "
            f"{', '.join(names)}. The option allow-unserved admits such plans."
        )
    if names := [own["name"] for own in refused if "protect" in own["breaks"]]:
        yield f"Ruled out for costing a zone more than protect allows: {', '.join(names)}."


def _score_under_stress(summary: OptimizeSummary) -> str:
    key, found = summary["figures"][0], summary["robust"]
    ours, label = found["plans"][RECOMMENDED], wording.label(key).lower()
    where = f" ({ours['worst']})" if found["aim"] == "worst" else ""
    score = wording.estimate(key, ours["score"])
    text = f"{AIMS[found['aim']]}{where}, the recommended plan has {label} {score}."
    if (ours["left_out"]["mean"] or 0) > WORTH_A_WORD:
        share = found["left_out"]
        text += f" {wording.label(share)}: {wording.estimate(share, ours['left_out'])}."
    return text


def _gains_under_stress(summary: OptimizeSummary) -> Iterator[str]:
    key, found, plans = summary["figures"][0], summary["robust"], summary["plans"]
    if not keeps_baseline(summary):
        yield _against_under_stress(summary, summary["baseline"], f"'{summary['baseline']}' there")
    else:
        yield f"It is the plan '{summary['baseline']}': {nothing_better(summary)}."
    if same_plans(summary, NORMAL_BEST, RECOMMENDED):
        yield "It is also the best plan found for normal times, so robustness costs nothing."
        return
    yield _against_under_stress(summary, NORMAL_BEST, "the plan sought for normal times there")
    gap = _gap(key, found["normal_times"])
    if verdict(key, found["normal_times"]) in ("worse", "unknown"):
        yield f"What that costs in normal times: {gap}."
    else:
        yield f"No cost shows in normal times: {gap}."
    if extra := plans[RECOMMENDED]["cost"] - plans[NORMAL_BEST]["cost"]:
        more = "more" if extra > 0 else "less"
        yield f"Its sites and vehicles cost {wording.number('cost', abs(extra))} {more}."


def _against_under_stress(summary: OptimizeSummary, name: str, other: str) -> str:
    key, found = summary["figures"][0], summary["robust"]
    ours, theirs = (found["plans"][plan] for plan in (RECOMMENDED, name))
    shares = ours["left_out"], theirs["left_out"]
    caveat = incomparable(other, key, theirs["score"], found["left_out"], *shares)
    return caveat or _against(other, key, found["gain"][name])


def _gap(key: str, difference: wording.Interval | None) -> str:
    return f"{wording.label(key).lower()} {wording.estimate(key, difference, difference=True)}"


def _against(other: str, key: str, difference: wording.Interval | None) -> str:
    opening = {
        "better": f"It beats {other}",
        "worse": f"It does worse than {other}",
        "level": f"The simulation cannot tell it apart from {other}",
        "unknown": f"There is no interval by which to compare it with {other}",
    }[verdict(key, difference)]
    return f"{opening}: {_gap(key, difference)}."
