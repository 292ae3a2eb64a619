"""Plans that siting models propose, and the cheap score by which a search orders its moves."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from time import monotonic

import numpy as np

from optim import moves
from optim.estimates.workload import MOST_BUSY, Workload, workload
from optim.limits import Floats, Infeasible, Ints
from optim.methods import solve
from optim.problem import Settings, Solution
from optim.search.budget import Budget
from optim.search.space import Space
from optim.siting.classic.covering import ExpectedCover
from optim.siting.promise import Promise
from optim.siting.proposals import Proposal, paper_proposals
from scenarios.errors import InputError
from scenarios.plan import Plan
from scenarios.world import World
from sim.coverage import DemandRows, on_time

# Multiples of the target. Covering at several radii at once also rewards being near.
GRADES = (0.6, 0.8, 1.0, 1.25)
_LARGEST_PROGRAM = 400_000  # options × distinct rows; beyond it, variants are solved greedily
_EVALUATIONS_A_SECOND = 1000  # so many buy each integer program about a second of counted work
_TIME_SHARE = 0.4  # of a time limit, for all the models together
_LEAST_TIME_SHARE = 0.06
SMALL_FLEET = 40  # a larger one gains more from steering than from formulas or single moves
_MOST_EFFORT = 10_000  # evaluations; a larger budget goes to the search alone


@dataclass(frozen=True)
class Proposals:
    """The models' own plans, each with what it promises."""

    covering: list[Proposal]
    published: list[Proposal]
    absent: dict[str, str]  # why a published model has no plan


class Proposer:
    """Solves siting models for a search, with an effort that follows its budget."""

    def __init__(self, world: World, space: Space, seed: int, budget: Budget) -> None:
        self.world, self.space, self.seed, self.budget = world, space, seed, budget
        small = min(SMALL_FLEET / max(space.limits.fleet_min.sum(), 1), 1)
        self._effort = int(min(budget.evaluations, max(_MOST_EFFORT * small**2, 200)))
        self._provable = True  # until an integer program has outlasted its share of the effort
        share = _TIME_SHARE * small
        self._deadline = monotonic() + max(share, _LEAST_TIME_SHARE) * (
            budget.deadline - monotonic()
        )

    def out_of_time(self) -> bool:
        """Whether the models have had their share of a time limit, or the search must stop."""
        over = monotonic() >= self._deadline
        self.budget.cut_short |= over
        return over or self.budget.stopped()

    @cached_property
    def work(self) -> Workload:
        """The options' response and service times."""
        limits = self.space.limits
        if not self.applies:
            return _relief_work(self.world, self.space)
        return workload(self.world, limits.site, [limits.vehicle_names[v] for v in limits.vehicle])

    @property
    def applies(self) -> bool:
        """Whether there are calls to cover. Without, relief orders stand in for them."""
        return any(incidents.rate for incidents in self.world.settings.incidents.values())

    def model(self, busy: Floats | float, grades: tuple[float, ...] = (1.0,)) -> ExpectedCover:
        """Expected covering, at these multiples of each class's target."""
        work = self.work
        cover = np.hstack([on_time(work.response, grade * work.rows.target) for grade in grades])
        weights = np.tile(work.rows.rate / work.rows.rate.sum() / len(grades), len(grades))
        return ExpectedCover(cover, weights, self.space.limits, np.minimum(busy, MOST_BUSY))

    def proposals(self, *, exact: bool) -> Proposals:
        """Maximal and expected covering, and the published models that fit the scenario."""
        covering = [own for way in ("ilp", "greedy")[not exact :] for own in self._covering(way)]
        now = monotonic()
        published, absent = paper_proposals(
            self.world,
            self.space.limits,
            seed=self.seed,
            effort=self._effort,
            exact=exact,
            deadline=now + (self._deadline - now) * 2 / 3,
            stop=self.budget.interrupted,
        )
        self.budget.cut_short |= any(own.stopped for own in published)
        return Proposals(covering, published, absent)

    def _covering(self, method: str) -> Iterator[Proposal]:
        maximal = self.model(0.0)
        solution = self._solve(maximal, method)
        plan = self._with_spares(solution.plan)
        yield self._proposal("max-cover", method, maximal, replace(solution, plan=plan))
        expected = self._by_shift(plan)
        yield self._proposal("mexclp", method, expected, self._solve(expected, method))

    def _by_shift(self, plan: Ints) -> ExpectedCover:
        """Expected covering in each period of duty, since a type's vehicles are off together."""
        work, limits = self.work, self.space.limits
        duty, share = work.periods(len(limits.fleet_max)), work.rows.rate / work.rows.rate.sum()
        cover = np.hstack([work.covers & on[work.kind, None] for on in duty.on])
        weights = (duty.calls[:, work.rows.category] * share).ravel()
        return ExpectedCover(cover, weights, limits, work.busy_on_shift(plan, duty.on.shape[1]))

    def _proposal(self, name: str, method: str, model: ExpectedCover, found: Solution) -> Proposal:
        share = float(model.evaluate(found.plan[None])[0, 0])
        promise = Promise(
            name=name,
            objective="covered_share",
            figures={"covered_share": share},
            note=f"{name}: {100 * share:.1f} % covered",
            on_time=share,
            incidents=[],
            checks=[],
            claims={"on_time" if self.applies else "relief_by_deadline": share},
        )
        return Proposal(
            name=name if method == "ilp" else f"{name}-{method}",
            model=name,
            method=method,
            plan=self.space.plan(found.plan),
            promise=promise,
            optimal=found.optimal,
            stopped=found.stopped,
        )

    def _solve(self, model: ExpectedCover, method: str) -> Solution:
        """The best that a bounded effort finds. Only a time limit makes that vary."""
        left = self._deadline - monotonic()
        settings = Settings(
            self.seed,
            time_limit=max(left / 5, 0.05) if np.isfinite(left) else None,
            stop=self.budget.interrupted,
            work=max(self._effort / _EVALUATIONS_A_SECOND, 1.0),
        )
        solution = solve(model, method, settings)
        self.budget.cut_short |= solution.stopped
        self._provable &= solution.optimal or method != "ilp"
        return solution

    def filled(self, counts: Ints, sites: Sequence[str] | None = None) -> Ints:
        """A model's plan, with the fleet's other vehicles where they add most; at `sites` if given.

        Where the limits forbid that, the nearest plan within them.
        """
        limits = self.space.limits
        if limits.feasible(counts):
            return counts
        usable = sites is None or np.isin(limits.site_names, sites)[limits.site]
        with suppress(Infeasible):
            model = self.model(self.estimated_busy(counts), GRADES)
            lower, upper = np.maximum(counts, limits.lower), limits.upper * usable
            model.limits = self.space.changed(lower=lower, upper=upper).limits
            return self._solve(model, "greedy").plan
        if sites is not None:
            return self.filled(counts)
        return moves.repair(limits, counts, np.random.default_rng(self.seed))

    def filled_whole(self, plan: Plan) -> Plan:
        """The same with all the model's choices. Its shipments and assignments need its sites."""
        space, counts = self.space, self.space.counts(plan)
        bound = plan.open_sites() if plan.shipments or plan.assignments else None
        if ((full := self.filled(counts, bound)) < counts).any():
            return plan
        return Plan(
            space.plan(full).rows,
            plan.shipments,
            transfers=space.kept.transfers if plan.transfers is None else plan.transfers,
            assignments=plan.assignments,
            sites=[*plan.sites, *space.kept.sites],
        )

    def _with_spares(self, plan: Ints) -> Ints:
        """Maximal covering has no use for spare vehicles: put each where it adds most cover."""
        limits, covering, rng = self.space.limits, self.model(0.0), np.random.default_rng(self.seed)
        lean, covered = np.maximum(np.minimum(plan, 1), limits.lower), covering.evaluate(plan[None])
        expected = self.model(self.estimated_busy(plan), GRADES)
        while len(free := np.flatnonzero(moves.room(limits, lean))):
            larger = lean + (free[:, None] == np.arange(limits.size))
            # Where sites cover alike, the emptiest wins.
            lean = larger[(expected.evaluate(larger)[:, 0] - 1e-9 * lean[free]).argmax()]
        filled = moves.repair(limits, lean, rng)
        return filled if covering.evaluate(filled[None]) >= covered - 1e-12 else plan

    def estimated_busy(self, plan: Ints) -> Floats:
        """Each type's busy fraction, by formula."""
        return self.work.busy_fractions(plan, len(self.space.limits.fleet_max))

    def variants(
        self, busy: Floats, method: str, rng: np.random.Generator
    ) -> Iterator[tuple[str, Ints]]:
        """Expected covering with other radii and busy fractions, then with random weights too."""
        yield "mexclp at graded radii", self.variant(busy, GRADES, "greedy")
        for power in (1.0, 0.6, 1.6):
            for grade in (0.85, 0.7, 1.0, 1.15, 0.5):
                label = (
                    f"mexclp at {grade:g} times the target, busy fractions to the power {power:g}"
                )
                yield label, self.variant(busy**power, (grade,), method)
        while True:
            model = self.model(busy ** rng.uniform(0.3, 2), (rng.uniform(0.4, 1.3),))
            model.weights = model.weights * rng.lognormal(0, 0.7, len(model.weights))
            yield "mexclp with random radius and weights", self._affordably(model, method)

    def variant(self, busy: Floats, grades: tuple[float, ...], method: str) -> Ints:
        """Expected covering at these busy fractions and multiples of the target."""
        return self._affordably(self.model(busy, grades), method)

    def cheaper(self, busy: Floats, plan: Ints, method: str) -> Iterator[tuple[str, Ints]]:
        """Expected covering within shares of a plan's cost."""
        for share in (0.2, 0.35, 0.5, 0.65, 0.8, 0.9):
            with suppress(Infeasible):
                budget = share * float(self.space.limits.cost(plan))
                model = self.model(busy)
                model.limits = self.space.changed(budget=budget).limits
                yield f"mexclp on {share:.0%} of the cost", self._affordably(model, method)

    def _affordably(self, model: ExpectedCover, method: str) -> Ints:
        exact = self._provable and np.prod(model.cover.shape) <= _LARGEST_PROGRAM
        return self._solve(model, method if exact else "greedy").plan


def _relief_work(world: World, space: Space) -> Workload:
    """Each order as demand: its weight is its quantity, and its target the end of its window."""
    relief, limits = world.scenario.relief, space.limits
    if relief is None or not relief.demand.any():
        raise InputError(
            f"{world.scenario.path}: nothing happens; raise a rate or a demand above 0"
        )
    stage, point = np.nonzero(relief.demand)
    places, kg = world.points()[point], relief.demand[stage, point]
    response = np.full((limits.size, len(kg)), np.inf)
    trips = np.ones(len(kg))
    for v, (name, truck) in enumerate(world.settings.vehicles.items()):
        own = limits.vehicle == v
        if truck.load and own.any():
            sites, trips = limits.site[own], np.ceil(kg / truck.load)
            drive = world.minutes(name, sites, places) * (
                1 + relief.damage[stage, point][:, sites].T
            )
            ready = truck.turnout.expected + np.minimum(kg, truck.load) * truck.loading
            stocked = relief.stock.cumsum(axis=0)[stage][:, sites].T > 0
            response[own] = np.where(stocked, ready + drive, np.inf)
    span = (
        np.minimum(relief.closes[stage, point], world.settings.run.duration) - relief.start[stage]
    )
    rate = trips / span.max() / len(relief.stages)
    return Workload(
        DemandRows(stage, places, rate, span), limits.site, limits.vehicle, response, 2 * response
    )
