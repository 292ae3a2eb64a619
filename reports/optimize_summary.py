"""The shape of `summary.json` after `optimize`.

Keys that are not required are absent where they do not apply, and in older results.
"""

from collections.abc import Mapping
from typing import Any, Literal, NotRequired, TypedDict

Interval = Mapping[str, float | None]  # mean, low and high
RECOMMENDED = "recommended"
NORMAL_BEST = "normal-best"  # the plan that the same search finds with no stress in mind
TODAY = ("current", "start")  # the names under which today's plan is reported

# One step from the baseline. `from` is None for a new vehicle, and `to` for a withdrawn one.
Change = TypedDict("Change", {"vehicle": str, "from": str | None, "to": str | None, "count": int})


class Asked(TypedDict):
    """The question, as the options put it."""

    method: str
    objectives: list[str]
    moves: int | None
    add: int | Mapping[str, int] | None
    target: float | None
    stresses: list[str]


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
    agrees: bool


class Sizing(TypedDict):
    """The search for the smallest fleet that meets a target."""

    met: bool
    complete: bool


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
    baseline_breaks: NotRequired[list[str]]
    sizing: NotRequired[Sizing]
    robust: NotRequired[Robust]
