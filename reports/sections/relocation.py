"""A relocation policy: the dispatcher's card, how it compares, and what it asks of crews."""

from collections import Counter
from collections.abc import Iterator, Mapping
from math import inf
from typing import NamedTuple

from reports.deployment_summary import KM, MOVES, Burden, Relocation
from reports.optimize_summary import RECOMMENDED, OptimizeSummary, same_plans
from reports.sections.section import Section
from reports.text import wording
from reports.text.verdicts import verdict
from scenarios.units import quantity

_RIVALS = {
    "stay-put": "staying put",
    "dmexclp": "DMEXCLP",
    "priority-list": "the best priority list",
    "old-policy": "today's policy",
}
_VERBS = {
    "better": "beats",
    "worse": "does worse than",
    "level": "cannot be told apart from",
    "unknown": "has no interval against",
}


class Entry(NamedTuple):
    """One line of a card: the site is to have `wanted` free vehicles."""

    vehicle: str
    rank: int
    site: str
    name: str
    wanted: int


def card(found: Relocation, names: Mapping[str, str]) -> Iterator[Entry]:
    """The lines of every type's priority list."""
    for vehicle, policy in found["cards"].items():
        seen: Counter[str] = Counter()
        for rank, site in enumerate(policy["sites"], start=1):
            seen[site] += 1
            yield Entry(vehicle, rank, site, names[site], seen[site])


def sections(summary: OptimizeSummary) -> Iterator[Section]:
    """What the policies ask of crews, and a card for each list."""
    if not (found := summary.get("relocation")):
        return
    yield _burdens(found)
    entries = list(card(found, summary["site_names"]))
    for vehicle, policy in found["cards"].items():
        rows = [
            [str(own.rank), own.name, "none" if own.wanted == 1 else f"fewer than {own.wanted}"]
            for own in entries
            if own.vehicle == vehicle
        ]
        header = ["Line", "Send it to", "If its free vehicles are"]
        note = _rule(policy)
        if policy != found["policies"][vehicle]:
            note = f"This is the plan 'priority-list', for use where DMEXCLP cannot be run. {note}"
        yield Section(f"Dispatcher's card: {vehicle}", header, rows, note, labels=3)


def _rule(policy: Mapping[str, object]) -> str:
    rule = (
        "When a vehicle clears and no call is waiting, take the first line that holds. Count the "
        "other free vehicles of its type that stand at the site or are on their way to it."
    )
    if "max_trip" in policy:
        minutes = quantity(str(policy["max_trip"]), "time")
        rule += (
            f" Skip a site that is over {minutes:g} minutes away, unless it was last sent there."
        )
    return f"{rule} Skip a site that is full. If no line holds, send it to its own site."


def _burdens(found: Relocation) -> Section:
    rows = [
        [
            own["plan"],
            own["vehicle"],
            wording.estimate(KM, own["extra_km"], difference=True),
            wording.estimate(MOVES, own["moves"]),
        ]
        for own in found["burdens"]
    ]
    note = (
        "For each 12 hours on duty, beyond the same vehicles staying put. A move is a change of "
        "post, made when a job ends. Where a network measures minutes, kilometres are estimates."
    )
    header = ["Plan", "Vehicle", "Extra km", "Moves"]
    return Section("What relocation asks of crews", header, rows, note, labels=2)


def action(summary: OptimizeSummary) -> str:
    """The change of policy in a few words, if there is one."""
    policies = summary["plans"][RECOMMENDED].get("relocation", {}).values()
    methods = {policy["method"] for policy in policies if policy}
    if "priority-list" in methods:
        return "relocate free vehicles by a priority list"
    if methods:
        return "relocate free vehicles by DMEXCLP"
    return "stop relocating" if policies else ""


def actions(summary: OptimizeSummary) -> Iterator[str]:
    """A step for each type whose policy is to change."""
    for vehicle, policy in summary["plans"][RECOMMENDED].get("relocation", {}).items():
        if policy is None:
            yield f"Stop relocating: each {vehicle} returns to its own site"
        elif policy["method"] == "priority-list":
            yield f"Relocate each {vehicle} that clears by the dispatcher's card"
        else:
            busy = policy.get("busy_fraction", 0.3)
            yield f"Relocate each {vehicle} that clears by DMEXCLP, at a busy fraction of {busy:g}"


def findings(summary: OptimizeSummary) -> Iterator[str]:
    """How the recommended policy compares, and what it costs crews."""
    if not (found := summary.get("relocation")):
        return
    if not any(found["policies"].values()):
        within = " within the caps" * bool(found["caps"])
        if "dmexclp" in found["gains"]:
            yield f"The search found no relocation policy{within} that clearly beats staying put."
        else:
            yield (
                "No vehicle can be relocated: that takes two sites that are open or cost nothing, "
                "and a crew of its own."
            )
        return
    key, when = summary["figures"][0], " in normal times" * ("robust" in summary)
    for name, gain in found["gains"].items():
        told = any(own["before"] == name for own in summary.get("steps", ()))
        if not told and not same_plans(summary, name, RECOMMENDED):
            gap = f"{wording.label(key).lower()} {wording.estimate(key, gain, difference=True)}"
            rival = _RIVALS[name] + when + ", which is over the cap" * _is_over_caps(found, name)
            yield f"Its relocation {_VERBS[verdict(key, gain)]} {rival}: {gap}."
    for own in _recommended(found):
        km, moves = own["extra_km"]["mean"], wording.number(MOVES, own["moves"]["mean"])
        text = f"In 12 hours on duty, each {own['vehicle']} changes its post {moves} times"
        if km is not None:
            text += f" and covers {wording.number(KM, abs(km))} km {'less' if km < 0 else 'more'}"
        yield f"{text}."


def over_caps(found: Relocation) -> Iterator[str]:
    """A warning for each cap that the report's own draws do not confirm."""
    for own in _recommended(found):
        for key, words, figure in (
            (KM, "extra km", own["extra_km"]),
            (MOVES, "moves", own["moves"]),
        ):
            if key in found["caps"] and (figure["mean"] or 0) > found["caps"][key]:
                yield (
                    f"on the report's draws, relocating '{own['vehicle']}' takes "
                    f"{wording.estimate(key, figure)} {words} in 12 hours, over the cap of "
                    f"{found['caps'][key]:g}; give the search more time, or a lower cap"
                )


def _is_over_caps(found: Relocation, plan: str) -> bool:
    return any(
        (figure["mean"] or 0) > found["caps"].get(key, inf)
        for own in found["burdens"]
        if own["plan"] == plan
        for key, figure in ((KM, own["extra_km"]), (MOVES, own["moves"]))
    )


def _recommended(found: Relocation) -> list[Burden]:
    return [own for own in found["burdens"] if own["plan"] == RECOMMENDED]
