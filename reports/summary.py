"""The shapes of `summary.json`.

A stored result may be older than a key, so code that reads one uses `get` for every key that is
`NotRequired`. Each metric of `sim.metrics.table` is a further key, holding an `Interval`, of
`PlanEntry`, `GroupEntry` and `StressEntry`; `figure` reads it.
"""

from collections.abc import Mapping
from typing import Any, Literal, NotRequired, TypedDict

from sim.metrics.estimates import Interval

Figures = dict[str, Interval]  # by the metric's name


def figure(entry: Mapping[str, Any], name: str) -> Interval:
    """A metric of an entry; all None if the entry lacks it."""
    return entry.get(name) or Interval(mean=None, low=None, high=None)


class ScenarioEntry(TypedDict):
    """What a scenario says of itself."""

    name: str
    description: str
    assumptions: list[str]
    credits: list[str]


class Head(TypedDict):
    """What every summary starts with."""

    format: int
    version: str
    command: str
    seed: int
    inputs_hash: str
    scenario: ScenarioEntry
    findings: list[str]
    warnings: list[str]
    assumed: NotRequired[list[str]]  # defaults that stood in for missing data
    unused: NotRequired[list[str]]  # what the user gave and nothing read


class PlanRow(TypedDict):
    """Vehicles of one type at one site."""

    site: str
    vehicle: str
    count: int
    shift: NotRequired[str]
    crew: NotRequired[str]


class GroupEntry(TypedDict):
    """One class's or vehicle type's figures."""

    incidents: int
    on_time_change: NotRequired[Interval]  # of a class, from the baseline


class PlanEntry(TypedDict):
    """One simulated plan."""

    incidents: int
    cost: float
    overloaded: list[str]
    outcomes: dict[str, int]
    modes: Figures
    classes: dict[str, GroupEntry]
    vehicles: dict[str, GroupEntry]
    rows: list[PlanRow]
    worst_zone: NotRequired[str | None]
    stages: NotRequired[dict[str, Figures]]
    duration_needed_min: NotRequired[dict[str, float]]  # for the figures with too few calls


class PeriodEntry(TypedDict):
    """The time that a result stands for."""

    start: str  # an ISO date
    spread_min: float  # over which the replications' starts are spread from there
    warmup_min: float
    text: str


class Scored(TypedDict):
    """What every study that simulates plans adds to the head, beside `plans`."""

    engine: str
    replications: int
    duration_min: float
    targets_min: dict[str, float]
    site_names: dict[str, str]
    period: NotRequired[PeriodEntry]
    baseline: str
    differences: dict[str, Figures]


class CellCounts(TypedDict):
    """How many cells a study asked for, found saved, and saw fail."""

    total: int
    resumed: int
    failed: int


class StressEntry(TypedDict):
    """One plan under one stress."""

    kind: str
    description: str
    sites: list[str]
    window_min: float | None
    incidents: int
    zones_cut_off: int
    overloaded: bool
    loss: Interval


class CriticalSite(TypedDict):
    """What a plan loses without one site."""

    site: str
    loss: Interval


class StressedPlan(PlanEntry):
    """A plan in normal times, and under each stress."""

    stresses: dict[str, StressEntry]
    critical_sites: list[CriticalSite]
    breaking_point: NotRequired[Interval | None]


class PairsTried(TypedDict):
    """How many of a plan's pairs of sites or vehicles were screened."""

    tried: int
    of: int


class StressSummary(Head, Scored):
    """The summary of `stress`."""

    plans: dict[str, StressedPlan]
    figure: str  # the metric in which losses are given
    cells: CellCounts
    target: NotRequired[float]
    pairs: NotRequired[dict[str, dict[str, PairsTried]]]


class SweptKey(TypedDict):
    """One axis of a sweep."""

    numeric: bool
    unit: str
    followers: NotRequired[list[str]]  # the keys that move together with it


class MappedPlan(TypedDict):
    """A plan in one of the cells that a sweep's map shows."""

    cell: int
    values: str  # of the cell's keys, in words
    plan: str
    rows: list[dict[str, Any]]
    figures: Figures


class SweepSettings(TypedDict):
    """What a sweep did."""

    engine: str
    replications: int
    duration_min: float
    design: Literal["grid", "latin-hypercube"]
    keys: dict[str, SweptKey]
    stress: str | None
    objective: str | None
    target: NotRequired[str | float | None]
    decide: NotRequired[list[str]]
    evaluations: int | None
    plan_names: list[str]
    cells: CellCounts


class SweepSummary(Head, SweepSettings):
    """The summary of `sweep`."""

    period: NotRequired[PeriodEntry]
    mapped: NotRequired[list[MappedPlan]]
    decided: NotRequired[dict[str, dict[str, Any]]]  # by cell, the keys that its search changed
    new_sites: NotRequired[dict[str, list[dict[str, Any]]]]  # by cell
    figures: list[str]
