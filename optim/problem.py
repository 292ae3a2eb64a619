"""The one interface between what is optimised and how.

A siting model and the simulator are both a `Problem`: limits, objectives and a batch `evaluate`.
Every method in `optim.methods` takes a problem and `Settings`, and returns a `Solution`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import Any

import numpy as np

from optim import moves
from optim.limits import Floats, Ints, Limits
from optim.program import Outcome, Program, Term, root_work
from scenarios.errors import InputError

NO_TIME = "no plan was found in time: allow more"
SIGNIFICANT = 38  # binary digits of a score that count, about eleven decimal ones


@dataclass(frozen=True)
class Objective:
    """One thing that a plan is scored by."""

    name: str
    maximise: bool = False


@dataclass(frozen=True)
class Settings:
    """How long a method runs, and from where."""

    seed: int = 0
    evaluations: int | None = None  # the most distinct plans to score
    time_limit: float | None = None  # seconds
    stop: Callable[[], bool] | None = None  # asked between batches; true ends the run
    starts: Sequence[Ints] = ()  # plans to begin with; infeasible ones are repaired
    population: int | None = None  # by default as published, or scaled to `evaluations`
    iterations: int | None = None
    batch: int = 32  # neighbours that a local search scores at a time
    local_search: bool = False  # end greedy, mojs, vboa or boa with a local search
    work: float | None = None  # a repeatable bound on the exact method; see `program.root_work`


@dataclass(frozen=True)
class Solution:
    """A method's answer. Scores are in the problem's own units and order."""

    plan: Ints
    scores: Floats
    optimal: bool = False  # proven so; for a front, proven complete
    gap: float | None = None  # how much better the optimum could be, as a share; exact methods
    front: Ints | None = None  # the plans that no other beats in every objective, best first
    front_scores: Floats | None = None
    evaluations: int = 0
    convergence: list[tuple[int, float]] = field(default_factory=list)  # evaluations, best score
    stopped: bool = False  # by the time limit or the stop callback


class Clock:
    """One time limit, stop callback and bound on work, shared by all the steps of a run."""

    def __init__(self, settings: Settings) -> None:
        self._stop = settings.stop
        self._end = np.inf if settings.time_limit is None else monotonic() + settings.time_limit
        self.work = np.inf if settings.work is None else settings.work  # what is left

    def out(self) -> bool:
        """Whether the run must end."""
        return monotonic() >= self._end or (self._stop is not None and self._stop())

    def left(self) -> float:
        """The seconds that remain."""
        return max(self._end - monotonic(), 0.0)

    def minimise(self, program: Program, *terms: Term, **options: Any) -> Outcome:
        """Solve a program with the time and the work that are left."""
        limits: dict[str, Any] = {"seconds": self.left(), "stop": self._stop, "work": self.work}
        outcome = program.minimise(*terms, **limits, **options)
        self.work -= outcome.work
        return outcome

    def allows(self, entries: float) -> bool:
        """Whether a program of this size is still worth building."""
        return root_work(entries) <= self.work and not self.out()


class Problem(ABC):
    """Something to optimise. Only `limits`, `objectives` and `evaluate` are required."""

    limits: Limits
    objectives: tuple[Objective, ...]  # most important first: later ones break ties
    pareto = False  # whether the trade-offs between the objectives are wanted too
    greedy_start = True  # whether a greedy plan is worth finding before the integer program
    swap_start = False  # whether it should otherwise start from a swap search's plan
    swap_share = 0.8  # the most of a time limit that the swap search may take

    @abstractmethod
    def evaluate(self, plans: Ints) -> Floats:
        """Score a stack of plans: a row for each plan and a column for each objective.

        `greedy` also passes plans that are still short of vehicles, down to the empty one.
        """

    def violation(self, plans: Ints) -> Floats:
        """How far each plan is from the problem's own constraints, beyond the limits."""
        return np.zeros(len(plans))

    def mend(self, plan: Ints, rng: np.random.Generator) -> Ints:
        """Try to rid a plan of its violation, staying within the limits."""
        return plan

    def explain(self, clock: Clock) -> list[str]:
        """Why no plan is free of violation, and what would do. Empty if that is not proven."""
        return []

    def steps(self, plan: Ints) -> Ints:
        """The plans that `greedy` may grow this one into: one vehicle more, by default."""
        free = np.flatnonzero(moves.room(self.limits, plan))
        return plan + (free[:, None] == np.arange(len(plan)))

    def large_moves(self, plan: Ints) -> Ints:
        """Plans that a local search should try besides those one move away."""
        return self.leaps(plan)

    def leaps(self, plan: Ints) -> Ints:
        """The older name of `large_moves`, which a subclass may still override."""
        return np.zeros((0, len(plan)), np.int64)

    def after_swaps(self, plan: Ints, *, additions_only: bool = False) -> Floats | None:
        """The first objective's cost after each move of one vehicle, if that is quick to tell.

        There is a row for each option that holds a vehicle, which leaves it, and a column for each
        option that it may join. In the last row none leaves, and in the last column none joins.
        `additions_only` asks for the last row alone. A cost may be too low, as moves are checked.
        """
        return None

    def best_possible(self, plan: Ints) -> float | None:
        """A quick bound on the first objective, for the gap of a plan when time has run out."""
        return None

    @property
    def dimensions(self) -> int:
        """The length of the positions that population methods move."""
        return moves.dimensions(self.limits)

    def decode(self, positions: Floats, rng: np.random.Generator) -> Ints:
        """The plans, within the limits, that points of the unit cube stand for."""
        return moves.decode(self.limits, positions, rng)

    def encode(self, plans: Ints) -> Floats:
        """Positions that stand for these plans."""
        return moves.encode(self.limits, plans)

    def exact(self, clock: Clock, start: Ints | None) -> Solution | None:
        """Solve by integer programming, given a feasible plan if one is known.

        Returns None if there is no plan, or if time ran out before one was found.
        """
        raise InputError("this problem has no integer program: choose another method")

    def in_order(
        self, clock: Clock, program: Program, counts: Ints, start: Ints | None, *goals: list[Term]
    ) -> Solution | None:
        """Minimise each goal in turn without giving up any of the earlier ones.

        The gap is the first goal's.
        """
        outcomes: list[Outcome] = []
        for goal in goals:
            outcome = clock.minimise(
                program, *goal, start=None if start is None else (counts, start)
            )
            if outcome.values is None:
                break
            outcomes.append(outcome)
            if not outcome.proven:
                break
            start = outcome.counts(counts)
            slack = 1e-6 * outcome.unit + 1e-9 * abs(outcome.objective)
            program.constrain(*goal, upper=outcome.objective + slack)
        if not outcomes:
            return None
        found = self.solution(replace(outcomes[0], values=outcomes[-1].values), counts)
        assert found is not None
        optimal = len(outcomes) == len(goals) and outcomes[-1].proven
        return replace(found, optimal=optimal, stopped=not optimal)

    def solution(self, outcome: Outcome, counts: Ints) -> Solution | None:
        """The plan in a solved program, scored afresh."""
        if outcome.values is None:
            return None
        plan = outcome.counts(counts)
        gap = outcome.gap if np.isfinite(outcome.gap) else None
        scores = self.evaluate(plan[None])[0]
        return Solution(plan, scores, outcome.proven, gap, stopped=not outcome.proven)

    def costs(self, scores: Floats) -> Floats:
        """Scores turned so that less is better, and rounded so that equal sums tie."""
        signs = [-1.0 if objective.maximise else 1.0 for objective in self.objectives]
        digits, exponent = np.frexp(scores * signs)
        rounded = np.ldexp(np.rint(digits * 2.0**SIGNIFICANT), exponent - SIGNIFICANT)
        return np.where(np.isnan(scores), np.inf, rounded)
