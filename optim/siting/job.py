"""One request to solve a model, and its answer."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from optim.limits import Infeasible, Ints, Limits
from optim.methods import solve
from optim.problem import Clock, Problem, Settings, Solution
from optim.siting.checker import verify
from optim.siting.promise import Claim, Promise, promise
from scenarios.errors import InputError
from scenarios.plan import Plan
from scenarios.schema.validation import unknown


@dataclass(frozen=True)
class Answer:
    """What a siting model says."""

    model: str
    method: str
    plan: Plan
    objective_name: str
    figures: dict[str, float]  # the objective, and whatever else describes the plan
    optimal: bool
    gap: float | None
    stopped: bool
    evaluations: int
    tables: dict[str, pd.DataFrame]
    notes: list[str]
    scope: list[str]  # how its coverage differs from that of all calls within their targets
    incidents: list[str]  # the classes planned for, if not all
    claims: list[Claim]

    @property
    def promise(self) -> Promise:
        """What the model says that the plan will achieve."""
        told = self.scope, self.incidents, self.claims
        return promise(self.model, self.objective_name, self.figures, *told)

    @property
    def objective(self) -> float:
        """The value of the model's first objective."""
        return self.figures[self.objective_name]

    @property
    def sites(self) -> list[str]:
        """The open sites."""
        return self.plan.open_sites()


@dataclass
class Job:
    """Runs a model's problems on one clock, verifies each solution and keeps the record."""

    model: str
    method: str
    settings: Settings
    where: str  # the file and section, for messages
    notes: list[str] = field(default_factory=list)
    remedies: list[str] = field(default_factory=list)  # told if the model is infeasible
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    fleet: Mapping[str, int] = field(default_factory=dict)  # replaces the scenario's, by type
    classes: list[str] = field(default_factory=list)  # the incident classes planned for
    all_classes: bool = True
    scope: list[str] = field(default_factory=list)  # as in `Answer`, but for the classes

    def __post_init__(self) -> None:
        self.clock = Clock(self.settings)
        self._solutions: list[Solution] = []
        self._convergence: list[tuple[str, str, int, float]] = []

    def refuse(self, key: str, problem: str) -> InputError:
        """The error for one of the model's keys."""
        return InputError(f"{self.where}{key}: {problem}")

    def check_names(self, key: str, names: Iterable[str], known: Iterable[str], what: str) -> None:
        """Raise unless all the names under a key are known."""
        if problems := list(unknown(f"{self.where}{key}", names, known, what)):
            raise InputError(*problems)

    def run(self, problem: Problem, step: str | None = "") -> Solution:
        """A verified solution. Its convergence is recorded under `step`, unless that is None."""
        settings = self.settings
        if settings.time_limit is not None:
            settings = replace(settings, time_limit=self.clock.left())
        try:
            solution = solve(problem, self.method, settings)
        except Infeasible as error:
            raise Infeasible(*error.problems, *self.remedies) from None
        verify(problem, solution)
        self._solutions.append(solution)
        if step is not None:
            name = problem.objectives[0].name
            self._convergence += [(step, name, *point) for point in solution.convergence]
        return solution

    def answer(
        self,
        plan: Plan,
        figures: dict[str, float],
        claims: Iterable[Claim] = (),
        objective: str | None = None,
    ) -> Answer:
        """The answer, whose objective is by default the first figure."""
        if not plan.rows:
            raise Infeasible(
                "no vehicle that the limits allow does any good: raise the budget or the radius"
            )
        if self._convergence:
            columns = ["step", "objective", "evaluations", "best"]
            self.tables["convergence"] = pd.DataFrame(self._convergence, columns=columns)
        partly = not self.all_classes
        gaps = [solution.gap for solution in self._solutions if solution.gap is not None]
        return Answer(
            model=self.model,
            method=self.method,
            plan=plan,
            objective_name=objective or next(iter(figures)),
            figures={name: float(value) for name, value in figures.items()},
            optimal=all(solution.optimal for solution in self._solutions),
            gap=float(max(gaps)) if len(gaps) == len(self._solutions) else None,
            stopped=any(solution.stopped for solution in self._solutions),
            evaluations=sum(solution.evaluations for solution in self._solutions),
            tables=self.tables,
            notes=self.notes,
            scope=self.scope + [f"of {', '.join(sorted(self.classes))} calls"] * partly,
            incidents=self.classes * partly,
            claims=list(claims),
        )


def scores(problem: Problem, values: Iterable[float]) -> dict[str, float]:
    """Scores under their objectives' names."""
    return dict(zip((objective.name for objective in problem.objectives), values, strict=True))


def to_plan(limits: Limits, counts: Ints, **choices: Any) -> Plan:
    """The plan that counts over options stand for, with any further `choices` of a `Plan`."""
    sites, vehicles = limits.site_names, limits.vehicle_names
    rows = [
        (sites[limits.site[option]], vehicles[limits.vehicle[option]], counts[option])
        for option in np.flatnonzero(counts)
    ]
    return Plan(rows, **choices)


def site_list(limits: Limits, counts: Ints) -> str:
    """The open sites in one cell of a table."""
    return "|".join(limits.site_names[site] for site in np.flatnonzero(limits.by_site(counts)))


def front_table(problem: Problem, solution: Solution) -> pd.DataFrame:
    """A row for each plan on the front, the chosen one first."""
    assert solution.front is not None
    names: Sequence[str] = [objective.name for objective in problem.objectives]
    table = pd.DataFrame(solution.front_scores, columns=list(names))
    table.insert(0, "sites", [site_list(problem.limits, plan) for plan in solution.front])
    return table
