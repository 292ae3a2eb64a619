"""What a report opens with: the answer in plain words, the steps to take and the main figures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, cast

from reports.optimize_summary import RECOMMENDED, TODAY, Change, OptimizeSummary, keeps_baseline
from reports.sections import losers, relocation, roster, sizing
from reports.sections.optimize_findings import findings, nothing_better
from reports.text import wording
from reports.text.verdicts import uneven, verdict
from scenarios.schema.calibration import NOT_FIT

Summary = Mapping[str, Any]
MOST_STEPS = 12
MOST_TARGETS = 8
_SUBJECTS = {
    "on_time": "The share reached on time",
    "worst_zone_on_time": "The worst zone's share on time",
    "p90_response_min": "The 90th-percentile response",
}
_VERDICTS = {"better": "better", "worse": "worse", "level": "no clear change", "unknown": ""}


@dataclass(frozen=True)
class Tile:
    """One figure in large type, and its change from the baseline if there is one."""

    label: str
    value: str
    interval: str
    change: str = ""
    verdict: str = ""


@dataclass(frozen=True)
class Answer:
    """The first screen."""

    lead: str
    findings: list[str]
    steps: list[str] = field(default_factory=list)
    tiles: list[Tile] = field(default_factory=list)
    basis: str = ""
    alarms: list[str] = field(default_factory=list)  # reasons not to trust any of it


def answer_of(summary: Summary) -> Answer:
    """A study's answer, with what the test of its scenario against a call log says of it."""
    answer = _own_answer(summary)
    if not (calibration := summary.get("scenario", {}).get("calibration")):
        return answer
    if calibration["verdict"] == NOT_FIT:
        return replace(answer, alarms=[calibration["text"], *answer.alarms])
    return replace(answer, findings=[*answer.findings, calibration["text"]])


def _own_answer(summary: Summary) -> Answer:
    """A recommendation leads with its moves and their gain; any other with its first finding."""
    lead, *rest = summary.get("findings") or [""]
    plans = summary.get("plans", {})
    if summary["command"] == "optimize":
        return _recommendation(cast(OptimizeSummary, summary))
    if summary["command"] == "solve":
        return Answer(lead, rest, _few(_placements(summary, next(iter(plans.values())))))
    if summary["command"] == "calibrate" and "verdict" in summary:
        return Answer(rest[-1], [lead, *rest[:-1]])
    if summary["command"] == "calibrate" and rest:  # the test matters more than the row counts
        return Answer(rest[0], [lead, *rest[1:]])
    if summary["command"] == "stress" and rest and _has_losses(plans[summary["baseline"]]):
        lead = f"{lead} {rest.pop(0)}"  # normal times, then the worst that can happen
    if "baseline" not in summary:
        return Answer(lead, rest)
    name = summary["baseline"]
    basis = f"Plan '{name}'{' in normal times' * (summary['command'] == 'stress')}."
    return Answer(lead, rest, [], list(_tiles(summary, name)), f"{basis} {wording.basis(summary)}")


def assumptions_of(summary: Summary) -> list[str]:
    """What the scenario says that it assumes, and what counts as on time."""
    assumed = list(summary.get("scenario", {}).get("assumptions", ()))
    if targets := list(summary.get("targets_min", {}).items()):
        each = [f"{minutes:g} min ({name})" for name, minutes in targets[:MOST_TARGETS]]
        more = ["…"] * (len(targets) > MOST_TARGETS)
        assumed.append(f"On time means reached within {', '.join(each + more)} of the call.")
    return assumed


def _has_losses(plan: Summary) -> bool:
    return any(stress["loss"]["mean"] is not None for stress in plan["stresses"].values())


def _recommendation(summary: OptimizeSummary) -> Answer:
    baseline, placed = summary["baseline"], list(findings(summary))
    today = baseline in TODAY  # else it is a formula's plan, which nobody runs
    steps = _moves(summary) if today else _placements(summary, summary["plans"][RECOMMENDED])
    if "roster" in summary:
        steps = roster.changes(summary, from_nothing=not today)
    steps = chain(relocation.actions(summary), steps)
    lead = next((f.text for f in placed if f.place == "headline"), None) or _lead(summary, today)
    shown = {lead, *(f.text for f in placed if f.place in ("in tiles", "alarm"))}
    worse_off = losers.headline(summary) if today else sizing.unreached(summary)
    lead = f"{lead} {worse_off}".strip()
    shown.add(worse_off)
    rest = [text for text in summary["findings"] if text not in shown]
    when = " in normal times" * ("robust" in summary)
    basis = f"The recommended plan{when}, and its change from '{baseline}'. "
    basis += wording.basis(summary)
    alarms = [f.text for f in placed if f.place == "alarm"]
    return Answer(lead, rest, _few(steps), list(_tiles(summary, RECOMMENDED)), basis, alarms)


def _telling(summary: OptimizeSummary) -> str:
    """The first objective in which the plan clearly differs from the baseline, or the first."""
    keys, changes = summary["figures"], summary["differences"][RECOMMENDED]
    return next((k for k in keys if verdict(k, changes.get(k)) in ("better", "worse")), keys[0])


def _lead(summary: OptimizeSummary, today: bool) -> str:
    key, baseline, ours = _telling(summary), summary["baseline"], summary["plans"][RECOMMENDED]
    name, change = wording.label(key), summary["differences"][RECOMMENDED].get(key)
    if not today:
        count = sum(row["count"] for row in ours["rows"])
        figure = wording.estimate(key, ours.get(key))
        return f"Place {_vehicles(count)} as below. {name}: {figure}."
    if keeps_baseline(summary):
        return f"Keep the plan '{baseline}': {nothing_better(summary)}."
    gain, judged = wording.estimate(key, change, difference=True), verdict(key, change)
    if summary.get("baseline_breaks") and judged != "better":  # a finding names the limit
        return f"{_actions(summary)}, since '{baseline}' cannot stay. {name}: {gain}."
    if judged == "unknown":
        return (
            f"There is no interval by which to tell the best plan found from '{baseline}'. "
            f"{name}: {gain}."
        )
    if uneven(summary, baseline, key):  # a finding says why there is no verdict
        return f"{_actions(summary)}. {name}: {wording.estimate(key, ours.get(key))}."
    if judged == "level":
        return f"The best plan found is not clearly different from '{baseline}'. {name}: {gain}."
    before, after = (
        wording.number(key, (plan.get(key) or {}).get("mean"))
        for plan in (summary["plans"][baseline], ours)
    )
    figures = f"from {before} to {after} {wording.unit(key)}".strip()
    name = _SUBJECTS.get(key, name)
    if judged == "worse":
        return f"The plan found gives something up. {name} goes {figures}: {gain}."
    return f"{_actions(summary)}. {name} goes {figures}: {gain}."


def _vehicles(count: int) -> str:
    return f"{count:,} vehicle{'s' * (count != 1)}"


def _verb(change: Change) -> str:
    return "add" if change["from"] is None else "withdraw" if change["to"] is None else "move"


def _actions(summary: OptimizeSummary) -> str:
    """What to do, in a few words."""
    policy, changes = relocation.action(summary), summary["changes"]
    if "roster" in summary and any(roster.changes(summary)):
        first = roster.action(summary)
    elif changes:
        first = _changes_in_words(changes)
    elif policy:
        return policy[0].upper() + policy[1:]
    else:
        return "Leave the vehicles where they are, and change the plan's other choices"
    return f"{first}, and {policy}" if policy else first


def _changes_in_words(changes: list[Change]) -> str:
    """Such as `Move 3 vehicles and add 1`."""
    counts = {
        verb: sum(change["count"] for change in changes if _verb(change) == verb)
        for verb in ("move", "add", "withdraw")
    }
    (verb, count), *more = (item for item in counts.items() if item[1])
    return " and ".join([f"{verb.capitalize()} {_vehicles(count)}", *(f"{v} {n}" for v, n in more)])


def _moves(summary: OptimizeSummary) -> Iterator[str]:
    names = summary["site_names"]
    for change in summary["changes"]:
        sites = {"from": change["from"], "to": change["to"]}
        ends = (f"{end} {names[site]}" for end, site in sites.items() if site is not None)
        what = f"{_verb(change).capitalize()} {change['count']} × {change['vehicle']}"
        yield " ".join([what, *ends])


def _placements(summary: Summary, plan: Summary) -> Iterator[str]:
    names = summary.get("site_names", {})
    for row in plan["rows"]:
        yield f"Place {row['count']} × {row['vehicle']} at {names.get(row['site'], row['site'])}"


def _few(steps: Iterator[str]) -> list[str]:
    every = list(steps)
    if len(every) <= MOST_STEPS:
        return every
    return [
        *every[: MOST_STEPS - 1],
        f"and {len(every) - MOST_STEPS + 1} more, in the tables below",
    ]


def _tiles(summary: Summary, name: str) -> Iterator[Tile]:
    plan = summary["plans"][name]
    for key in wording.leading_figures(summary, plan):
        value, _, interval = wording.estimate(key, plan[key]).partition(" (")
        head = wording.label(key), value, interval and f"({interval}"
        if change := summary["differences"].get(name, {}).get(key):
            gain = wording.estimate(key, change, difference=True)
            fair = not uneven(summary, summary["baseline"], key)
            yield Tile(*head, gain, _VERDICTS[verdict(key, change)] * fair)
        else:
            yield Tile(*head)
