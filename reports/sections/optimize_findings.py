"""The recommendation in sentences."""

from collections import Counter
from collections.abc import Iterator
from typing import Literal, NamedTuple

from reports.optimize_summary import NORMAL_BEST, RECOMMENDED, TODAY, OptimizeSummary
from reports.sections.robust import AIMS
from reports.text import wording
from reports.text.verdicts import WORTH_A_WORD, charges, incomparable, uneven, verdict


class Finding(NamedTuple):
    """A sentence, and its place on a report's first screen.

    A `headline` answers a question that is not simply for the best plan in normal times.
    What is `in tiles` is shown there in large type.
    """

    text: str
    place: Literal["list", "headline", "in tiles"] = "list"


def findings(summary: OptimizeSummary) -> Iterator[Finding]:
    """What to do, what that gains, and how sure that is."""
    if summary["search"]["stopped"] == "interrupt":
        yield Finding("The search was interrupted; this is the best plan that it had found.")
    if breaks := summary.get("baseline_breaks"):
        yield Finding(f"The plan '{summary['baseline']}' cannot stay: it {' and '.join(breaks)}.")
    if "sizing" in summary:
        yield Finding(_fleet_found(summary), "headline")
        yield from map(Finding, _sizing_cautions(summary))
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


def _scores(summary: OptimizeSummary) -> str:
    ours = summary["plans"][RECOMMENDED]
    scores = "; ".join(
        f"{wording.label(k).lower()} {wording.estimate(k, ours.get(k))}" for k in summary["figures"]
    )
    return f"The recommended plan: {scores}."


def _against_baseline(summary: OptimizeSummary) -> Iterator[Finding]:
    plans, baseline, keys = summary["plans"], summary["baseline"], summary["figures"]
    gains = summary["differences"][RECOMMENDED]
    if not summary["changes"]:
        yield Finding(f"It is the plan '{baseline}': the search found nothing better.")
    elif caveat := uneven(summary, baseline):
        yield Finding(caveat)
    else:
        yield Finding(_against(f"'{baseline}'", keys[0], gains.get(keys[0])), "in tiles")
        saves = plans[RECOMMENDED]["cost"] < plans[baseline]["cost"] or "sizing" in summary
        may_stay = baseline in TODAY and not summary.get("baseline_breaks")
        if may_stay and not saves and all(verdict(k, gains.get(k)) == "level" for k in keys):
            yield Finding(
                "On this evidence there is no reason to change; more replications may show one."
            )


def _against_formula(summary: OptimizeSummary) -> Iterator[str]:
    plans, key, formula = summary["plans"], summary["figures"][0], summary["best_analytic"]
    if not formula or formula == summary["baseline"]:
        return
    if plans[formula]["rows"] == plans[RECOMMENDED]["rows"]:
        yield f"The formula '{formula}' gives the same plan."
    else:
        gain = (summary["gain_over_analytic"] or {}).get(key)
        other = f"the best formula's plan, '{formula}'"
        yield uneven(summary, formula) or _against(other, key, gain)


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
    if summary["changes"]:
        yield _against_under_stress(summary, summary["baseline"], f"'{summary['baseline']}' there")
    else:
        yield f"It is the plan '{summary['baseline']}': the search found nothing better."
    if plans[NORMAL_BEST]["rows"] == plans[RECOMMENDED]["rows"]:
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


def _fleet_found(summary: OptimizeSummary) -> str:
    key, fleet = summary["figures"][0], Counter[str]()
    for row in summary["plans"][RECOMMENDED]["rows"]:
        fleet[row["vehicle"]] += row["count"]
    vehicles = ", ".join(f"{count} × {name}" for name, count in fleet.items())
    aim = f"{wording.label(key).lower()} {wording.value(key, summary['target'])}"
    if summary["sizing"]["met"]:
        return f"The smallest fleet found that meets the target ({aim}) is {vehicles}."
    return (
        f"No fleet was found that meets the target ({aim}) with its whole 95 % interval. "
        f"The nearest is {vehicles}. {charges(summary)}".strip()
    )


def _sizing_cautions(summary: OptimizeSummary) -> Iterator[str]:
    key, target = summary["figures"][0], summary["target"] or 0.0
    if summary["sizing"]["met"]:
        score = summary["plans"][RECOMMENDED][key]
        if "robust" in summary:
            score = summary["robust"]["plans"][RECOMMENDED]["score"]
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
