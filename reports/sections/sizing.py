"""The smallest fleet that meets a target or why none does, and demand that is out of reach."""

from collections import Counter
from collections.abc import Iterator

from reports.data import ResultData
from reports.optimize_summary import RECOMMENDED, Ceiling, FarZones, OptimizeSummary
from reports.sections import roster
from reports.sections.section import Section
from reports.text import wording
from reports.text.verdicts import charges, verdict

_NEAR = 0.02  # a share this close to its bound needs no further cause


def headline(summary: OptimizeSummary) -> str:
    """The fleet that was found; or that none was, and why."""
    key, sizing = summary["figures"][0], summary["sizing"]
    aim = f"{wording.label(key).lower()} {wording.value(key, summary['target'])}"
    if sizing["met"]:
        return f"The smallest fleet found that meets the target ({aim}) is {_fleet(summary)}."
    failed, ceiling = f"No fleet was found that meets the target ({aim})", sizing.get("ceiling")
    if ceiling and ceiling["out_of_reach"]:
        sentences = [f"{failed}, and none could.", *_why(key, ceiling)]
    else:
        sentences = [f"{failed} with its whole 95 % interval. The nearest is {_fleet(summary)}."]
    return " ".join([*sentences, charges(summary)]).strip()


def cautions(summary: OptimizeSummary) -> Iterator[str]:
    """How far the answer can be trusted, and what kept the search from the target."""
    key, sizing, target = summary["figures"][0], summary["sizing"], summary["target"] or 0.0
    ceiling = sizing.get("ceiling")
    if sizing["met"]:
        score = summary["plans"][RECOMMENDED][key]
        if "robust" in summary:
            score = summary["robust"]["plans"][RECOMMENDED]["score"]
        margin = {side: None if value is None else value - target for side, value in score.items()}
        if verdict(key, margin) == "worse":
            yield "On the report's own replications it misses the target; do not rely on it."
        elif verdict(key, margin) != "better" and score["low"] != score["high"]:
            yield "The report's own replications are too few to confirm that; run more of them."
    elif ceiling and ceiling["out_of_reach"]:
        yield (
            f"The search added no vehicles for it, and the plan shown has {_fleet(summary)}. "
            "Ask for a target within reach, or offer more sites."
        )
    else:
        if sizing.get("full"):
            yield "The budget and the sites' capacities leave room for no further vehicle."
        if ceiling:
            yield " ".join(_why(key, ceiling))
    if not sizing["complete"]:
        yield (
            "The search could not afford its next step before it had settled the size; "
            "allow several times the evaluations or time."
        )


def _fleet(summary: OptimizeSummary) -> str:
    fleet = Counter[str]()
    for row in summary["plans"][RECOMMENDED]["rows"]:
        fleet[row["vehicle"]] += row["count"]
    text = ", ".join(f"{count} × {name}" for name, count in fleet.items())
    return f"{text}, {roster.on_hours(summary)}" if "roster" in summary else text


def _why(key: str, ceiling: Ceiling) -> Iterator[str]:
    fleet = "every site as full as its limits allow" if ceiling["crowded"] else None
    yield (
        f"With {fleet or 'a free vehicle at every site'}, {wording.label(key).lower()} would be "
        f"{wording.estimate(key, ceiling['score'])}."
    )
    lost, far = ceiling["unreachable"], ceiling["too_far"]
    if lost["count"]:
        yield f"No site can reach {_share(lost['share'])} of the demand at all: {_zones(lost)}."
    if far["count"]:
        yield f"No site is near enough to {_share(far['share'])} of the demand: {_zones(far)}."
    if (slow := ceiling.get("too_slow")) and slow["count"]:
        yield (
            f"Even then, zones with {_share(slow['share'])} of the demand miss the target: "
            f"{_zones(slow)}."
        )
    explained = bool(lost["count"] or far["count"] or (slow and slow["count"]))
    if key == "on_time" and (missed := lost["share"] + far["share"]):
        yield f"At mean travel times, that leaves at most {_share(1 - missed)}."
        explained = (ceiling["score"]["high"] or 1.0) > 1 - missed - _NEAR
    if ceiling["out_of_reach"] and not (explained or ceiling["crowded"]):
        yield "The rest is lost to slow or varying trips, time on scene, weather or shifts."


def unreached(summary: OptimizeSummary) -> str:
    """The demand that the recommended plan leaves without service; empty if there is none."""
    if not (zones := summary.get("unreached")):
        return ""
    return f"The plan cannot reach {_share(zones['share'])} of the demand at all: {_zones(zones)}."


def _share(share: float) -> str:
    return wording.value("on_time", share)


def _zones(zones: FarZones) -> str:
    named = [
        own["name"] + ("" if own["minutes"] is None else f" ({own['minutes']:,.1f} min away)")
        for own in zones["largest"]
    ]
    rest = zones["count"] - len(named)
    return ", ".join(named) + f" and {rest:,} more" * bool(rest)


def section(result: ResultData) -> Section:
    """The fleets that were tried."""
    key, table = result.summary["figures"][0], result.tables.get("fleet_sizes")
    rows = [
        [
            str(row["vehicles"]),
            *([f"{row['vehicle_hours']:,.0f}"] if "vehicle_hours" in row else []),
            wording.estimate(key, wording.row_interval(row, "score")),
            "yes" if row["meets_target"] else "no",
        ]
        for row in (() if table is None else table.to_dict("records"))
    ]
    note = "The best plan found for each fleet, on the selection's draws."
    if table is not None and any(table.get("breaks_safeguard", ())):
        note += " A fleet that leaves out more than today's, or fails protect, does not meet it."
    note = f"{note} {charges(result.summary)}".strip()
    sizes = ["Vehicles"] + ["Hours a day"] * (table is not None and "vehicle_hours" in table)
    return Section("Fleets tried", [*sizes, wording.label(key), "Meets the target"], rows, note)
