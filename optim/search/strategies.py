"""How each method spends its evaluations. All end by leaving their scores in the simulator."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np

from optim.limits import Floats, Ints
from optim.methods import solve
from optim.methods.search import Spent, undominated
from optim.problem import Settings
from optim.search.proposals import GRADES, SMALL_FLEET, Proposer
from optim.search.racing import Racer
from optim.search.simulated_problem import SimulatedProblem
from optim.search.simulator import Simulator
from optim.search.space import Candidate, Key
from optim.search.steering import Steering
from scenarios.feasibility import broken_limits
from scenarios.plan import Plan

METHODS = ("auto", "ilp", "greedy", "mojs", "vboa", "local")
_FEEDBACK_ROUNDS = 4
_STEERED_SHARE = 0.4  # of the budget for a large fleet's front
_VARIANTS = {"auto": 8, "ilp": 60, "greedy": 16}
_INCIDENTS_PER_SCORE = 60_000  # for the methods that score every plan equally well
_FEWEST_PLANS = 300  # that such a method should be able to afford


@dataclass
class Explorer:
    """Runs one method from some start plans."""

    simulator: Simulator
    proposer: Proposer
    rng: np.random.Generator
    origins: dict[Key, str] = field(default_factory=dict)  # where each start plan came from
    # Plans with choices that no move can make, such as shipments. They compete as they are.
    whole_plans: dict[Plan, str] = field(default_factory=dict)
    leaders: list[tuple[int, Key]] = field(default_factory=list)  # evaluations used, new best
    today: Candidate | None = None  # it leads until another plan has beaten it
    _depth: int = 1  # the replications that every plan of a front has met

    def offer(self, origin: str, plan: Ints) -> None:
        """Add a model's counts by type as a start plan, with today's shifts and crews."""
        self.offer_counts(origin, self.simulator.space.staffed(plan))

    def offer_counts(self, origin: str, plan: Ints) -> None:
        """Add a start plan, brought within the allowed moves and back to today's reach."""
        space, safeguards = self.simulator.space, self.simulator.safeguards
        plan = space.mend(plan, self.rng)
        if space.allows(plan[None])[0]:
            if safeguards and safeguards.shortfall(plan[None])[0]:
                plan = safeguards.restore(space, plan, self.rng)
                origin += ", moved to reach as many calls as today"
            self.origins.setdefault(tuple(plan.tolist()), origin)

    def offer_whole(self, origin: str, plan: Plan) -> None:
        """Let a plan compete as it is, if it holds more than vehicles and may be recommended."""
        if isinstance(self.simulator.space.candidate(plan), Plan) and self.may_recommend(plan):
            self.whole_plans.setdefault(plan, origin)

    def may_recommend(self, plan: Plan) -> bool:
        """Whether a plan is within the limits as it stands."""
        space, world = self.simulator.space, self.simulator.model.world
        return bool(space.allows(space.stack([plan]))[0]) and not any(broken_limits(world, plan))

    @property
    def starts(self) -> Ints:
        """The start plans so far."""
        return np.array(list(self.origins))

    @property
    def from_today(self) -> Ints:
        """The start plans, with today's first if it is among them."""
        return np.array(sorted(self.origins, key=lambda key: key != self.today))

    def estimated_busy(self) -> Floats:
        """Each type's busy fraction under the first start plan, by formula."""
        return self.proposer.estimated_busy(self.simulator.space.by_type(self.starts[0]))

    def explore(self, method: str) -> None:
        """Search until the method ends or the budget does."""
        with suppress(Spent):
            busy, chosen = self.estimated_busy(), self.simulator.space.stations
            if method in _VARIANTS and not chosen:
                busy = self._propose("greedy" if method == "greedy" else "ilp", _VARIANTS[method])
            if chosen or method == "ilp" or (method == "auto" and len(self.simulator.goals) == 1):
                self._race(busy, descend=method == "auto")
                return
            if method == "auto" and self.starts[0].sum() > SMALL_FLEET:
                with self.simulator.budget.part(_STEERED_SHARE), suppress(Spent):
                    racer = self.racer(busy)
                    self.offer_counts("steering", racer.climb(racer.start(self.from_today)))
            self._heuristic(method)

    def _propose(self, method: str, variants: int) -> Floats:
        """Feed simulated busy fractions back into expected covering, then vary that model."""
        space = self.simulator.space
        plan = space.by_type(self.starts[0])
        runs = self.simulator.affordable() / max(plan.sum() / SMALL_FLEET, 1) ** 2
        for _ in range(_FEEDBACK_ROUNDS if runs >= 8 else 1):
            busy, before = self.simulator.busy_fractions(space.staffed(plan)), plan
            plan = self.proposer.variant(busy, (1.0,), method)
            self.offer("mexclp with simulated busy fractions", plan)
            if np.array_equal(plan, before) or self.proposer.out_of_time():
                break
        # Each proposal should get a few replications.
        affordable = int(min(variants, runs / 8))
        for origin, plan in islice(self.proposer.variants(busy, method, self.rng), affordable):
            self.offer(origin, plan)
            if self.proposer.out_of_time():
                break
        if any(goal.name == "cost" for goal in self.simulator.goals):
            for origin, cheaper in self.proposer.cheaper(busy, plan, method):
                self.offer(origin, cheaper)
        return busy

    def surrogate(self, busy: Floats) -> Callable[[Ints], Floats]:
        """Graded covering, as a score of the search's counts."""
        graded, safeguards = self.proposer.model(busy, GRADES), self.simulator.safeguards
        by_type = self.simulator.space.by_type

        def score(plans: Ints) -> Floats:
            shortfall = safeguards.shortfall(plans) if safeguards else 0.0
            return np.where(shortfall, -shortfall, graded.evaluate(by_type(plans))[:, 0])

        return score

    @cached_property
    def steering(self) -> Steering | None:
        """None in a relief case without calls."""
        return Steering(self.simulator, self.proposer.work) if self.proposer.applies else None

    def racer(self, busy: Floats) -> Racer:
        """A racing search that tries first what graded covering and the margins favour."""
        return Racer(self.simulator, self.rng, self.surrogate(busy), self.steering)

    def _race(self, busy: Floats, *, descend: bool) -> None:
        racer = self.racer(busy)
        self.leaders = racer.leaders
        if len(self.simulator.goals) > 1:
            self.simulator.costs(self.starts, range(self._replications()))
        elif descend:
            racer.search(self.from_today)
        else:
            racer.start(self.from_today)

    def _replications(self) -> int:
        wanted = np.ceil(_INCIDENTS_PER_SCORE / self.simulator.incidents)
        most = min(self.simulator.pool, 16, self.simulator.affordable() // _FEWEST_PLANS)
        self._depth = int(max(min(wanted, most), 1))
        return self._depth

    def _heuristic(self, method: str) -> None:
        """A method of the siting models, with the simulator as its objective."""
        simulator, replications = self.simulator, self._replications()
        budget, problem = simulator.budget, SimulatedProblem(simulator, replications)
        plans = simulator.affordable() // replications
        settings = Settings(
            seed=int(self.rng.integers(2**32)),
            evaluations=max(int(plans), 1),
            stop=budget.stopped,
            starts=list(self.starts),
            local_search=method in ("auto", "greedy"),
        )
        self.leaders = problem.leaders
        solve(problem, "mojs" if method == "auto" else method, settings)

    def front(self) -> list[Candidate]:
        """The allowed plans that no other beat in every goal, on the replications that all met."""
        simulator, space, common = self.simulator, self.simulator.space, range(self._depth)
        with suppress(Spent):
            if self.whole_plans:
                simulator.costs(list(self.whole_plans), common)
        met = [own for own, runs in simulator.scored().items() if set(common) <= set(runs)]
        plans = [
            own
            for own, allowed in zip(met, space.allows(space.stack(met)), strict=True)
            if (own in self.whole_plans if isinstance(own, Plan) else allowed)
        ]
        if not plans:
            return []
        return [
            plans[row] for row in undominated(simulator.known_costs(plans, common).mean(axis=2))
        ]
