"""The shapes of the summaries of `solve`, `compare` and `reproduce`. See `reports.summary`."""

from typing import NotRequired, TypedDict

from optim.siting.promise import Claim, Promise
from reports.summary import Figures, Head, PlanEntry, PlanRow, Scored
from sim.metrics.estimates import Interval


class SolvedPlan(TypedDict):
    """A model's plan. It also has the further keys of `Plan.to_summary`."""

    cost: float
    rows: list[PlanRow]


class Solved(TypedDict):
    """What `solve` adds to the head."""

    model: str
    method: str
    objective: float
    objective_name: str
    sites: list[str]
    optimal: bool
    gap: float | None
    stopped: bool
    evaluations: int
    figures: dict[str, float]
    notes: list[str]
    plans: dict[str, SolvedPlan]


class SolveSummary(Head, Solved):
    """The summary of `solve`. That of a matrix lacks the keys below."""

    scope: NotRequired[list[str]]
    site_names: NotRequired[dict[str, str]]
    incidents: NotRequired[list[str]]
    claims: NotRequired[list[Claim]]


class FormulaEntry(TypedDict):
    """What one formula predicts for one plan, or why it does not apply."""

    applies: bool
    note: str
    on_time: NotRequired[float]
    mean_response_min: NotRequired[float]
    utilisation: NotRequired[float]
    converged: NotRequired[bool]


class ClaimCheck(Claim):
    """A model's claim beside two simulations."""

    without_chance: float | None  # and with no vehicle busy
    agrees: bool  # whether that is the model's own figure
    explained: bool  # whether it is the figure after the claim's steps
    possible_causes: list[str]  # of what is not explained
    simulated: Interval


class ComparedPlan(PlanEntry):
    """A simulated plan with what was predicted for it."""

    model: Promise | None
    estimates: dict[str, FormulaEntry]
    breakdown: NotRequired[dict[str, Figures]]
    gap: NotRequired[Figures]
    claims: NotRequired[list[ClaimCheck]]


class FormulaRanking(TypedDict):
    """How one formula orders the pairs of plans that the simulation tells apart."""

    order: list[str]
    alike: int
    tied: int
    reversed: list[list[str]]


class Ranking(TypedDict):
    """The simulation's order of the plans, and each formula's."""

    pairs: int
    formulas: dict[str, FormulaRanking]
    order: list[str]


class CompareSummary(Head, Scored):
    """The summary of `compare`."""

    plans: dict[str, ComparedPlan]
    ignored_by_formulas: list[str]
    ranking: NotRequired[Ranking]


class PaperFigure(TypedDict):
    """A published figure beside ours."""

    figure: str
    published: str
    ours: str
    status: str
    note: str


class CaseEntry(TypedDict):
    """One paper's figures, and its plans in simulation."""

    paper: str
    assumptions: list[str]
    figures: list[PaperFigure]
    engine: str
    seed: int
    replications: int
    duration_min: float
    plans: dict[str, PlanEntry]
    baseline: str
    differences: dict[str, Figures]


class ReproduceSummary(Head):
    """The summary of `reproduce`."""

    cases: dict[str, CaseEntry]
