"""The shape of `summary.json` after `optimize`.

Keys that are not required are absent where they do not apply, and in older results.
"""

from collections.abc import Mapping
from typing import Any, Literal, NotRequired, TypedDict

from reports.deployment_summary import Relocation, Roster, Step
from sim.metrics.estimates import Interval

RECOMMENDED = "recommended"
NORMAL_BEST = "normal-best"  # the plan that the same search finds with no stress in mind
TODAY = ("current", "start")  # the names under which today's plan is reported
_WHOLE_FLEET = ("max-cover", "mexclp")  # the models that are offered every vehicle type
# What a plan's entry may hold beside its vehicles, and the words for it.
CHOICES = {
    "shipments": "fixed shipments",
    "assignments": "assignments of demand points to sites",
    "transfer_points": "chosen transfer points",
    "open_sites": "open sites without vehicles",
}

# One step from the baseline. `from` is None for a new vehicle, and `to` for a withdrawn one.
Change = TypedDict(
    "Change",
    {"vehicle": str, "from": str | None, "to": str | None, "count": int, "shift": NotRequired[str]},
)


class Asked(TypedDict):
    """The question, as the options put it."""

    decide: NotRequired[list[str]]
    method: str
    objectives: list[str]
    moves: int | None
    add: int | Mapping[str, int] | None
    open: NotRequired[int | None]
    close: NotRequired[int | None]
    target: float | None
    stresses: list[str]
    protect: NotRequired[float | None]  # the share on time that a zone may lose
    allow_unserved: NotRequired[bool]


class Effort(TypedDict):
    """What the search spent, and what ended it early."""

    evaluations: int
    stopped: Literal["interrupt", "time"] | None
    plans: int


class Confirmation(TypedDict):
    """The recommended plan, played on both engines."""

    engine: str
    replications: int
    incidents: int
    agrees: bool | None  # None if the check was skipped
    skipped: NotRequired[str]  # why
    first_difference: NotRequired[str]


class Proposed(TypedDict):
    """A model's own plan. It is simulated under its `name` in `plans`."""

    name: str
    model: str
    method: str
    optimal: bool
    note: str  # the model's own objective
    promised: dict[str, float]  # by the simulator's metric that it speaks of
    restated: NotRequired[bool]  # whether the model's own figure counts other calls or limits
    simulated: dict[str, Interval]
    incidents: list[str]  # the classes that both are of, if not all
    breaks: list[str]  # the safeguards that it fails: the shares left out, or `protect`


class Loser(TypedDict):
    """A zone or class that does clearly worse than under the baseline."""

    name: str
    before: float
    after: float
    change: Interval


class Losses(TypedDict):
    """The zones or classes that lose in one figure, and in none listed before it."""

    by: Literal["zone", "class"]
    figure: str
    count: int
    worst: list[Loser]


class FarZone(TypedDict):
    """A zone's share of all demand, and its minutes from the nearest site that can reach it."""

    name: str
    share: float
    minutes: float | None


class FarZones(TypedDict):
    """Some of the demand, and where most of it lies."""

    share: float
    count: int
    largest: list[FarZone]


class SiteChange(TypedDict):
    """A site to open or to give up, and as much of its position as is known."""

    site: str
    name: str
    new: bool  # whether it is not in the scenario's own file of sites
    lat: float | None
    lon: float | None
    x_km: float | None
    y_km: float | None


class SiteGains(TypedDict):
    """The `plan` to which the table of gains adds a vehicle, and how many new places it covers."""

    plan: str
    offered: int


class Ceiling(TypedDict):
    """The first objective with a free vehicle at every site."""

    score: Interval
    out_of_reach: bool  # whether that clearly misses the target
    crowded: bool  # whether some site had no room to keep a vehicle free
    unreachable: FarZones
    too_far: FarZones
    too_slow: NotRequired[FarZones]  # in its place, for an objective that ends in hospital


class Sizing(TypedDict):
    """The search for the smallest fleet that meets a target."""

    met: bool
    complete: bool
    full: NotRequired[bool]  # whether the limits left room for no further vehicle
    ceiling: NotRequired[Ceiling | None]


class UnderStress(TypedDict):
    """One plan's first objective over all situations, and in normal times."""

    score: Interval
    left_out: Interval
    normal: Interval
    worst: str


class Robust(TypedDict):
    """`gain` and `normal_times` are the recommended plan's figure less the other plan's."""

    aim: str
    left_out: str
    plans: dict[str, UnderStress]
    gain: dict[str, Interval]
    normal_times: Interval


class OptimizeSummary(Asked):
    """The keys that a recommendation's text reads, beside those that all studies have."""

    findings: list[str]
    figures: list[str]  # the objectives' metrics
    replications: int
    baseline: str
    plans: dict[str, dict[str, Any]]
    differences: dict[str, dict[str, Interval]]
    site_names: dict[str, str]
    search: Effort
    recommended: str
    best_analytic: str | None
    gain_over_analytic: dict[str, Interval] | None
    confirmation: Confirmation
    changes: list[Change]
    opened: NotRequired[list[SiteChange]]
    closed: NotRequired[list[SiteChange]]
    site_gains: NotRequired[SiteGains]
    baseline_breaks: NotRequired[list[str]]
    proposals: NotRequired[list[Proposed]]
    no_proposal: NotRequired[dict[str, str]]  # why a published model has none
    losers: NotRequired[list[Losses]]
    possible_losers: NotRequired[list[str]]  # zones whose loss may be chance among so many
    unreached: NotRequired[FarZones]  # by the recommended plan, if there is no plan of today
    sizing: NotRequired[Sizing]
    robust: NotRequired[Robust]
    steps: NotRequired[list[Step]]
    roster: NotRequired[Roster]
    relocation: NotRequired[Relocation]


def same_plans(summary: OptimizeSummary, a: str, b: str) -> bool:
    """Whether two reported plans hold the same vehicles and the same other choices."""
    first, second = summary["plans"][a], summary["plans"][b]
    return all(first.get(key) == second.get(key) for key in ("rows", "relocation", *CHOICES))


def partial_plans(summary: OptimizeSummary) -> list[str]:
    """The papers' plans that lack some of the recommended vehicle types, and so are no rivals."""
    types = {
        name: {row["vehicle"] for row in own["rows"]} for name, own in summary["plans"].items()
    }
    return [
        own["name"]
        for own in summary.get("proposals", ())
        if own["model"] not in _WHOLE_FLEET and types[own["name"]] < types[RECOMMENDED]
    ]


def ruled_out(summary: OptimizeSummary) -> list[Proposed]:
    """The rival proposals that fail a safeguard."""
    partial = partial_plans(summary)
    return [
        own
        for own in summary.get("proposals", ())
        if own["breaks"]
        and own["name"] not in partial
        and not same_plans(summary, own["name"], RECOMMENDED)
    ]


def keeps_baseline(summary: OptimizeSummary) -> bool:
    """Whether the recommended plan changes nothing."""
    ours, theirs = (summary["plans"][name] for name in (RECOMMENDED, summary["baseline"]))
    others = ("relocation", *CHOICES)
    if "roster" in summary and any(d["before"] != d["after"] for d in summary["roster"]["duties"]):
        return False
    return not summary["changes"] and all(ours.get(key) == theirs.get(key) for key in others)
