"""A recommended roster, and what each of several decisions adds."""

from collections.abc import Iterator

from reports.deployment_summary import Roster
from reports.optimize_summary import RECOMMENDED, OptimizeSummary
from reports.sections.section import Section
from reports.text import wording


def sections(summary: OptimizeSummary) -> Iterator[Section]:
    """The hours that the roster takes, and the roster itself."""
    if not (roster := summary.get("roster")):
        return
    rows = [
        [
            own["vehicle"],
            own["plan"],
            f"{own['vehicles']:,}",
            f"{own['most_at_once']:,}",
            _hours(own["vehicle_hours"]),
            _overtime(own["overtime_hours"]),
        ]
        for own in roster["staffing"]
    ]
    header = ["Vehicle", "Plan", "Rostered", "Most at once", "Hours a day", "Overtime hours a day"]
    note = "A crew finishes its job after its shift has ended. That overtime is not in the hours."
    yield Section("Vehicles and hours", header, rows, note, labels=2)
    names = summary["site_names"]
    rows = [
        [d["vehicle"], names[d["site"]], d["shift"], d["when"], str(d["before"]), str(d["after"])]
        for d in roster["duties"]
    ]
    header = ["Vehicle", "Site", "Shift", "Hours", summary["baseline"], RECOMMENDED]
    yield Section("Roster", header, rows, "The vehicles on each shift at each site.", labels=4)


def steps(summary: OptimizeSummary) -> Section:
    """What each decision adds to those before it."""
    key, plans = summary["figures"][0], summary["plans"]
    rows = [
        [
            own["decision"].capitalize(),
            own["after"],
            wording.estimate(key, plans[own["after"]].get(key)),
            wording.estimate(key, own["gain"], difference=True),
        ]
        for own in summary.get("steps", ())
    ]
    if rows:
        baseline = summary["baseline"]
        rows.insert(0, ["None", baseline, wording.estimate(key, plans[baseline].get(key)), "–"])
    note = (
        "Each row adds one decision to the row above it. Another order would share the gain out "
        "differently."
    )
    if "sites-only" in plans:
        note += " The search for shifts may move vehicles to other sites again."
    title = "What each decision adds" + " in normal times" * ("robust" in summary)
    return Section(title, ["Decision", "Plan", wording.label(key), "Adds"], rows, note, labels=2)


def action(summary: OptimizeSummary) -> str:
    """Such as `Roster 23 vehicles on 480 vehicle-hours a day`."""
    vehicles = _totals(summary["roster"], RECOMMENDED)[0]
    return f"Roster {vehicles:,} vehicle{'s' * (vehicles != 1)} {on_hours(summary)}"


def on_hours(summary: OptimizeSummary) -> str:
    """Such as `on 480 vehicle-hours a day`."""
    return f"on {_totals(summary['roster'], RECOMMENDED)[1]} vehicle-hours a day"


def changes(summary: OptimizeSummary, *, from_nothing: bool = False) -> Iterator[str]:
    """A step for each shift at a site that gains or loses vehicles."""
    for own in summary["roster"]["duties"]:
        if more := own["after"] - own["before"] * (not from_nothing):
            verb = "Place" if from_nothing else "Add" if more > 0 else "Withdraw"
            site = summary["site_names"][own["site"]]
            yield f"{verb} {abs(more)} × {own['vehicle']} at {site}, {own['when']}"


def findings(summary: OptimizeSummary) -> Iterator[str]:
    """The hours that the roster takes, and each decision's share of the gain."""
    key, baseline = summary["figures"][0], summary["baseline"]
    if gains := [
        f"{own['decision']} {wording.estimate(key, own['gain'], difference=True)}"
        for own in summary.get("steps", ())
    ]:
        yield f"What each decision adds, in turn: {'; '.join(gains)}."
    if roster := summary.get("roster"):
        (before, had), (after, has) = (_totals(roster, name) for name in (baseline, RECOMMENDED))
        yield (
            f"The roster has {after:,} vehicles and {has} vehicle-hours a day, where '{baseline}' "
            f"has {before:,} and {had}."
        )


def _totals(roster: Roster, plan: str) -> tuple[int, str]:
    rows = [own for own in roster["staffing"] if own["plan"] == plan]
    return sum(own["vehicles"] for own in rows), _hours(sum(own["vehicle_hours"] for own in rows))


def _overtime(hours: wording.Interval) -> str:
    mean, low, high = (f"{hours[key] or 0:,.1f}" for key in ("mean", "low", "high"))
    return mean if low == high else f"{mean} ({low} to {high})"


def _hours(hours: float) -> str:
    return f"{hours:,.1f}".removesuffix(".0")
