"""Formulas against the simulation, in words and tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from optim.siting.promise import BOTH_DEADLINES
from reports.data import ResultData
from reports.sections.section import Section
from reports.sections.simulate import scores
from reports.siting_summaries import ClaimCheck
from reports.text import wording
from sim.metrics.estimates import Interval

Summary = Mapping[str, Any]
_WORTH_A_WORD = 0.01
FORMULAS = {
    "straight_line_coverage": "Straight-line coverage",
    "static_coverage": "Static coverage",
    "expected_coverage": "Expected coverage",
    "hypercube": "Hypercube model",
}


def findings(summary: Summary) -> Iterator[str]:
    """How the formulas fare, and whether the siting models' own figures hold."""
    yield from _formula_findings(summary)
    yield from _broken_promise(summary)
    for name, plan in summary["plans"].items():
        checks = plan.get("claims", [])
        # The table has all; a covering model's claim is news only if it fails.
        usual = checks and plan["model"]["name"] in ("max-cover", "mexclp")
        if checks and not (usual and all(check["explained"] for check in checks)):
            yield _claim_finding(name, checks)


def _broken_promise(summary: Summary) -> Iterator[str]:
    """The plan that falls furthest short of its model's share, if any does by over a point."""
    short = [
        (check["value"] - high, name, check)
        for name, plan in summary["plans"].items()
        for check in plan.get("claims", ())
        if _worded_as(check) == "on_time" and (high := check["simulated"]["high"]) is not None
    ]
    if short and (worst := max(short, key=lambda own: own[0]))[0] > _WORTH_A_WORD:
        _, name, check = worst
        yield (
            f"Plan '{name}' falls furthest short of its model's own figure "
            f"({_title(check).lower()}): {_figure(check, check['value'])} is promised, and the "
            f"simulation gives {wording.estimate('on_time', check['simulated'])}."
        )


def _claim_finding(name: str, checks: Sequence[ClaimCheck]) -> str:
    opening = f"Without chance or busy vehicles, plan '{name}'"
    if unexplained := [check for check in checks if not check["explained"]]:
        check, causes = unexplained[0], "; ".join(unexplained[0]["possible_causes"])
        values = (_figure(check, check[key]) for key in ("without_chance", "value"))
        told = "{} gives {} where its model has {}".format(opening, *values)
        why = f"The cause may be: {causes}." if causes else "No known cause explains that."
        return f"{told} ({_title(check).lower()}). {why}"
    if not (differing := [check for check in checks if not check["agrees"]]):
        return f"{opening} gives its model's own figures."
    causes = "; ".join(dict.fromkeys(step["cause"] for c in differing for step in c["steps"]))
    return f"{opening} gives its model's own figures, but for these differences: {causes}."


def claim_steps(check: ClaimCheck) -> Iterator[tuple[str, Interval]]:
    """The figure after each step from the model to the full simulation."""
    ideal = "simulated without chance or busy vehicles" + " (not explained)" * (
        not check["explained"]
    )
    exact = [
        ("the model's own figure", check["value"]),
        *((step["cause"], step["value"]) for step in check["steps"]),
        (ideal, check["without_chance"]),
    ]
    for step, value in exact:
        yield step, Interval(mean=value, low=None, high=None)
    yield "simulated in full", check["simulated"]


def _title(check: ClaimCheck) -> str:
    return check["figure"] + (f", stage {check['stage']}" if check["stage"] else "")


def _worded_as(check: ClaimCheck) -> str:
    return "on_time" if check["metric"] == BOTH_DEADLINES else check["metric"]


def _figure(check: ClaimCheck, value: float | None) -> str:
    return wording.value(_worded_as(check), value)


def _claims(summary: Summary) -> Section:
    rows = []
    for name, plan in summary["plans"].items():
        for check in plan.get("claims", ()):
            for number, (step, value) in enumerate(claim_steps(check)):
                head = ["", ""] if number else [name, _title(check)]
                figure = wording.estimate(_worded_as(check), value)
                rows.append([*head, step[0].upper() + step[1:], figure])
    note = (
        "The steps between the model's figure and the simulations are worked out by formula. "
        "Each figure is of the calls that its model planned for."
    )
    header = ["Plan", "Figure", "Step", "Value"]
    return Section("From each model's own figure to the simulation", header, rows, note, labels=3)


def _formula_findings(summary: Summary) -> Iterator[str]:
    """The gap for the first plan, its largest cause, and how the formulas rank the plans."""
    name, plan = next(iter(summary["plans"].items()))
    if not plan["incidents"]:
        yield "Coverage and queueing formulas do not apply: no calls arose."
        for name, plan in summary["plans"].items():
            if "relief_on_time" in plan:
                shares = (wording.estimate(k, plan[k]) for k in ("relief_late", "relief_unmet"))
                yield "Plan '{}' delivers {} of the demand late and leaves {} unmet.".format(
                    name, *shares
                )
        return
    static = wording.value("on_time", plan["estimates"]["static_coverage"]["on_time"])
    simulated = wording.estimate("on_time", plan["on_time"])
    yield f"Static coverage promises {static} on time for '{name}'; simulation gives {simulated}."
    effect, change = min(plan["breakdown"].items(), key=lambda item: item[1]["on_time"]["mean"])
    if change["on_time"]["mean"] < 0:
        loss = wording.estimate("on_time", change["on_time"], difference=True)
        yield f"The largest loss comes from {wording.effect(effect)}: {loss}."
    ranking = summary["ranking"]
    if len(summary["plans"]) > 1 and not ranking["pairs"]:
        yield "The simulation cannot tell these plans apart, so there is no ranking to check."
    wrong = {
        FORMULAS[f]: own
        for f, own in ranking["formulas"].items()
        if own["alike"] < ranking["pairs"]
    }
    if ranking["pairs"] and not wrong:
        yield "Every formula ranks the plans as the simulation does."
    for formula, own in wrong.items():
        if own["reversed"]:
            better, worse = own["reversed"][0]
            yield f"{formula} prefers '{worse}' to '{better}'; the simulation finds the opposite."
        else:
            yield f"{formula} cannot tell apart some plans that differ in the simulation."


def sections(result: ResultData) -> list[Section]:
    """Each estimate of each plan, the breakdown, the rankings, and the caveats."""
    summary = result.summary
    parts = [_estimates(summary, "on_time"), _estimates(summary, "mean_response_min")]
    if "ranking" not in summary:
        return [scores(summary), _claims(summary), _notes(summary)]
    return [*parts, _claims(summary), _breakdown(summary), _ranking(summary), _notes(summary)]


def _estimates(summary: Summary, key: str) -> Section:
    plans = summary["plans"].values()
    figures = {"The model's own promise": [(plan["model"] or {}).get(key) for plan in plans]}
    figures |= {
        label: [plan["estimates"][f].get(key) for plan in plans] for f, label in FORMULAS.items()
    }
    rows = [
        [label, *(wording.value(key, value) for value in values)]
        for label, values in figures.items()
        if any(value is not None for value in values)
    ]
    rows.append(["Simulation", *(wording.estimate(key, plan[key]) for plan in plans)])
    note = wording.basis(summary) if key == "on_time" else ""
    return Section(wording.label(key), ["", *summary["plans"]], rows, note)


def _breakdown(summary: Summary) -> Section:
    plans = summary["plans"].values()

    def row(label: str, changes: list[Any]) -> list[str]:
        return [
            label,
            *(wording.estimate("on_time", c["on_time"], difference=True) for c in changes),
        ]

    effects = list(next(iter(plans))["breakdown"])
    idle = [e for e in effects if all(_is_nothing(p["breakdown"][e]["on_time"]) for p in plans)]
    effects = [effect for effect in effects if effect not in idle]
    rows = [
        row(wording.effect(e).capitalize(), [p["breakdown"][e] for p in plans]) for e in effects
    ]
    rows.append(row("Whole gap", [plan["gap"] for plan in plans]))
    note = (
        "From straight lines and free vehicles, the effects are switched on in this order. "
        "Another order would share the gap differently."
    )
    if idle:
        note += f" These change nothing: {'; '.join(map(wording.effect, idle))}."
    return Section("Where the share on time goes", ["", *summary["plans"]], rows, note)


def _is_nothing(change: Interval) -> bool:
    return change["mean"] == change["low"] == change["high"] == 0


def _ranking(summary: Summary) -> Section:
    ranking = summary["ranking"]
    rows = [["Simulation", ", ".join(ranking["order"]), "", "", ""]] + [
        [
            FORMULAS[f],
            ", ".join(own["order"]),
            str(own["alike"]),
            str(own["tied"]),
            str(len(own["reversed"])),
        ]
        for f, own in ranking["formulas"].items()
    ]
    note = f"Of the {ranking['pairs']} pairs of plans that the simulation tells apart."
    header = ["", "Best first", "Alike", "Tied", "Reversed"]
    return Section("Rankings", header, rows if ranking["pairs"] else [], note, labels=2)


def _notes(summary: Summary) -> Section:
    notes: dict[tuple[str, str], list[str]] = {}
    for name, plan in summary["plans"].items():
        promise = (plan["model"] or {}).get(
            "note", "does not apply: the plan comes from no siting model"
        )
        notes.setdefault(("The model's own promise", promise), []).append(name)
        for formula, estimate in plan["estimates"].items():
            if note := ("" if estimate["applies"] else "does not apply: ") + estimate["note"]:
                notes.setdefault((FORMULAS[formula], note), []).append(name)
    order = ["The model's own promise", *FORMULAS.values()]
    rows = [[label, ", ".join(names), note] for (label, note), names in notes.items()]
    rows.sort(key=lambda row: order.index(row[0]))
    ignored = ", ".join(summary["ignored_by_formulas"])
    note = f"No formula represents this scenario's {ignored}." if ignored else ""
    return Section("About the estimates", ["Estimate", "Plans", "Note"], rows, note, labels=3)
