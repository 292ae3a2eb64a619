"""Formulas against the simulation, in words and tables."""

from collections.abc import Iterator, Mapping
from typing import Any

from reports.data import ResultData
from reports.sections.section import Section
from reports.sections.simulate import scores
from reports.text import wording

Summary = Mapping[str, Any]
FORMULAS = {
    "straight_line_coverage": "Straight-line coverage",
    "static_coverage": "Static coverage",
    "expected_coverage": "Expected coverage",
    "hypercube": "Hypercube model",
}


def findings(summary: Summary) -> Iterator[str]:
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
        yield f"The largest loss comes from {effect}: {loss}."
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
        return [scores(summary), _notes(summary)]
    return [*parts, _breakdown(summary), _ranking(summary), _notes(summary)]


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

    effects = next(iter(plans))["breakdown"]
    rows = [row(effect.capitalize(), [p["breakdown"][effect] for p in plans]) for effect in effects]
    rows.append(row("Whole gap", [plan["gap"] for plan in plans]))
    note = (
        "From straight lines and free vehicles, the effects are switched on in this order. "
        "Another order would share the gap differently."
    )
    return Section("Where the share on time goes", ["", *summary["plans"]], rows, note)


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
