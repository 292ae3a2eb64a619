"""Relief supply centres: Sun et al. 2025, doi:10.3390/electronics14081606.

Choose links from centres to points, and a quantity q on each, within stock and demand.

    early stage:  maximise  supply = sum of priority * q
                  minimise  time   = travel over the links used + loading
                  with every link arriving by its window's end
    later stage:  minimise  cost   = construction + storage + transport + penalties
                  minimise  variance of priority * share of demand met

Shipping nothing would be quickest, cheapest and fairest, so a plan must ship a set share of the
most that the limits allow: by default all of it. Heuristics choose the links, and a transport
problem then gives the quantities that are best for the first objective.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from optim import moves
from optim.limits import Floats, Infeasible, Ints, Limits
from optim.methods.search import fingerprint, undominated
from optim.problem import NO_TIME, Clock, Objective, Problem, Settings, Solution
from optim.program import Outcome, Program, Term, diagonal, members, typical
from optim.siting.classic.reach import listing

FRONT = 6  # points at which the exact method samples a front, which quantities make continuous
PERCENT = 100.0  # shares are scaled up in the program, to keep clear of the solver's tolerances


@dataclass(frozen=True, eq=False)
class Supplies:
    """One stage's data, in kilograms, kilometres and minutes from its start."""

    km: Floats  # centres by points, after damage
    minutes: Floats  # likewise; infinite where there is no route
    demand: Floats  # by point
    priority: Floats  # by point
    opens: Floats  # by point: when its window opens
    closes: Floats  # by point
    stock: Floats  # by centre
    departure: float = 0.0
    load: float = 1800.0  # of a truck
    loading: float = 0.06  # minutes a kilogram
    cost_per_km: float = 3.0  # of a full truck
    storage: float = 20.0  # for each kilogram of an open centre's stock
    early_penalty: float = 2.0  # an hour
    late_penalty: float = 6.0
    share: float = 1.0  # of the most that can be shipped
    names: Sequence[str] = ()  # of the points


@dataclass(frozen=True)
class Shipping(Solution):
    """A solution that comes with its quantities: for each plan on the front, by option."""

    amounts: Floats | None = None


class ReliefSupply(Problem):
    """One stage. Its options are links, and `centres` has one option for each centre."""

    pareto = True
    greedy_start = False

    def __init__(
        self, supplies: Supplies, centres: Limits, *, early: bool, clock: Clock | None = None
    ) -> None:
        self.supplies, self.centres, self.early = supplies, centres, early
        self.objectives = (
            (Objective("supply", maximise=True), Objective("time_min"))
            if early
            else (Objective("cost"), Objective("variance"))
        )
        centre, point = np.nonzero(self._usable())
        # A centre that must stay open has a link to nowhere, so that it need not ship.
        idle, points = np.flatnonzero(centres.keep_open), len(supplies.demand)
        self.links = len(centre)
        self.limits = Limits.of(
            np.r_[centre, idle],
            np.r_[point, np.full(len(idle), points)],
            lower=np.arange(self.links + len(idle)) >= self.links,
            upper=1,
            open_sites=(0, centres.open_sites[1]),
            budget=centres.budget,
            site_cost=centres.site_cost,
            site_names=centres.site_names,
        )
        self.centre, self.point = centre, point
        arrival = supplies.departure + supplies.minutes[centre, point]
        penalty = supplies.early_penalty * np.maximum(supplies.opens[point] - arrival, 0)
        penalty += supplies.late_penalty * np.maximum(arrival - supplies.closes[point], 0)
        self._penalty = penalty / 60 * supplies.priority[point]
        self._travel = supplies.minutes[centre, point]
        self._freight = supplies.km[centre, point] * supplies.cost_per_km / supplies.load
        self._ranked = np.lexsort((self._travel if early else self._freight, point))
        self._upkeep = centres.site_cost + supplies.storage * supplies.stock
        self._most = np.minimum(supplies.demand[point], supplies.stock[centre])
        self._needy = np.flatnonzero(supplies.demand > 0)
        self._urgency = typical(supplies.priority.max())  # the unit of priorities
        self._amounts: dict[bytes, Floats] = {}
        self._tangents = [np.zeros(len(self._needy))]
        program, _, _, amounts = self._program()
        most = (clock or Clock(Settings())).minimise(program, (-1, amounts))
        if most.values is None:
            raise Infeasible(moves.why_no_plan(self.limits) if most.proven else NO_TIME)
        self.total = -most.objective * supplies.share

    def _usable(self) -> np.ndarray:
        """The links that can carry something. Raises `Infeasible` for a point that has none."""
        supplies = self.supplies
        stocked = (supplies.stock > 0) & (self.centres.by_site(self.centres.upper) > 0)
        arrival = np.where(stocked[:, None], supplies.departure + supplies.minutes, np.inf)
        wanting = supplies.demand > 0
        if not wanting.any():
            raise Infeasible("no point has any demand in this stage")
        if (cut_off := wanting & np.isinf(arrival.min(0))).any():
            raise Infeasible(
                f"no centre with stock has a route to {listing(supplies.names, cut_off)}"
            )
        late = arrival - (supplies.closes if self.early else 1e300)
        if (missed := wanting & (late.min(0) > 1e-9)).any():
            raise Infeasible(
                f"no centre reaches {listing(supplies.names, missed)} by the window's end: leaving "
                f"{np.ceil(late.min(0)[missed].max()):g} min sooner would do"
            )
        return wanting & (late <= 1e-9) & np.isfinite(arrival)

    def amounts(self, plan: Ints) -> Floats:
        """The kilograms on each link that serve the first objective best."""
        key = fingerprint(plan)
        if key not in self._amounts:
            used, supplies = plan[: self.links] > 0, self.supplies
            # With stock to spare, each point simply takes everything over its best link.
            ranked = self._ranked[used[self._ranked]]
            best = ranked[np.diff(self.point[ranked], prepend=-1) != 0]
            amounts = np.zeros(self.links)
            amounts[best] = supplies.demand[self.point[best]]
            sent = np.bincount(self.centre, amounts, len(supplies.stock))
            if sent.sum() > self.total + 1e-6 or (sent > supplies.stock).any():
                amounts = self._transport(used)
            self._amounts[key] = amounts
        return self._amounts[key]

    def _transport(self, used: np.ndarray) -> Floats:
        program = Program()
        amounts = self._flows(program, self._most * used)
        program.constrain((np.ones(self.links), amounts), upper=self.total)
        unit = -self.supplies.priority[self.point] if self.early else self._freight
        unit = unit / typical(unit)
        # A kilogram earns more than any chain of re-routings costs, so all that can, goes.
        reward = (1 + np.abs(unit).max()) * 2 * len(self.supplies.stock)
        outcome = program.minimise((unit - reward, amounts), unit=1.0)
        assert outcome.values is not None
        return np.where(outcome.values > 1e-6, outcome.values, 0.0)

    def score(self, amounts: Floats) -> Floats:
        """The objectives of these quantities. A link that carries nothing costs nothing."""
        supplies, used = self.supplies, amounts > 0
        if self.early:
            time = self._travel @ used + supplies.loading * amounts.sum()
            supply = np.round(supplies.priority[self.point] @ amounts / self._urgency, 6)
            return np.array([supply * self._urgency, time])
        opened = self.centres.keep_open | (np.bincount(self.centre, used, len(self._upkeep)) > 0)
        cost = self._upkeep @ opened + self._freight @ amounts + self._penalty @ used
        variance = np.round(np.var(self._met() @ amounts / self._urgency), 12)
        return np.array([cost, variance * self._urgency**2])

    def _met(self) -> Floats:
        """Needy points by links: what a kilogram adds to the point's weighted share."""
        worth = self.supplies.priority[self.point] / self.supplies.demand[self.point]
        return (self.point == self._needy[:, None]) * worth

    def evaluate(self, plans: Ints) -> Floats:
        return np.array([self.score(self.amounts(plan)) for plan in plans])

    def violation(self, plans: Ints) -> Floats:
        short = self.total - np.array([self.amounts(plan).sum() for plan in plans])
        return np.where(short > 1e-7 * self.total, short, 0.0)

    def mend(self, plan: Ints, rng: np.random.Generator) -> Ints:
        """Link points that are short to centres with stock to spare."""
        supplies = self.supplies
        while self.violation(plan[None])[0]:
            amounts, free = self.amounts(plan), moves.room(self.limits, plan)[: self.links]
            if not free.any():
                break
            spare = supplies.stock - np.bincount(self.centre, amounts, len(supplies.stock))
            short = supplies.demand - np.bincount(self.point, amounts, len(supplies.demand))
            gain = np.minimum(spare[self.centre], short[self.point]) + 1e-3
            plan[np.argmax(free * gain * rng.uniform(0.5, 1, self.links))] = 1
        return plan

    def large_moves(self, plan: Ints) -> Ints:
        """One centre hands all its points to another: only that saves a centre's cost."""
        used, found = plan[: self.links] > 0, []
        for old, new in product(np.unique(self.centre[used]), np.unique(self.centre)):
            own, moved = used & (self.centre == old), plan.copy()
            moved[: self.links] = used & ~own | (self.centre == new) & np.isin(
                self.point, self.point[own]
            )
            found.append(moved)
        plans = np.array(found, np.int64).reshape(-1, len(plan))
        return plans[self.limits.feasible(plans)]

    @property
    def dimensions(self) -> int:
        return self.links + len(self.supplies.stock)

    def decode(self, positions: Floats, rng: np.random.Generator) -> Ints:
        """A key for each link and each centre: a point takes the link whose two add up to most."""
        keys = positions[:, : self.links] + positions[:, self.links + self.centre]
        plans = np.tile(self.limits.lower, (len(positions), 1))
        for point in self._needy:
            own = np.flatnonzero(self.point == point)
            plans[np.arange(len(plans)), own[keys[:, own].argmax(1)]] = 1
        for row in np.flatnonzero(~self.limits.feasible(plans)):
            plans[row] = moves.repair(self.limits, plans[row], rng)
        return plans

    def encode(self, plans: Ints) -> Floats:
        """Positions for each point's first link; further links come back by mending."""
        centres = np.full((len(plans), len(self.supplies.stock)), 0.5)
        return np.hstack([0.25 + plans[:, : self.links] / 2, centres])

    def _flows(self, program: Program, most: Floats) -> Ints:
        supplies, amounts = self.supplies, program.variables(self.links, upper=most)
        program.constrain(
            (members(self.centre, len(supplies.stock)), amounts), upper=supplies.stock
        )
        program.constrain(
            (members(self.point, len(supplies.demand)), amounts), upper=supplies.demand
        )
        return amounts

    def _program(self) -> tuple[Program, Ints, Ints, Ints]:
        program = Program()
        counts, opened = program.place(self.limits)
        amounts = self._flows(program, self._most)
        program.constrain((1, amounts), (diagonal(-self._most), counts[: self.links]), upper=0)
        stock = self.supplies.stock
        program.constrain(
            (members(self.centre, len(stock)), amounts), (diagonal(-stock), opened), upper=0
        )
        return program, counts, opened, amounts

    def _resolution(self) -> tuple[float, float]:
        """Differences in each objective that are too small for the solver to tell."""
        if self.early:
            return 1e-6 * self._urgency, 1e-6
        costs = np.r_[self._upkeep, self._freight * self._most, self._penalty]
        return 1e-8 * typical(costs), 1e-7 * self._urgency**2

    def _best(self, clock: Clock, goal: int, bound: float) -> tuple[Outcome, Floats] | None:
        """The least of one objective with the other within a bound, both turned to be minimised.

        HiGHS takes no squares beside integers, so tangents close in on the variance from below.
        """
        program, counts, opened, amounts = self._program()
        program.constrain((np.ones(self.links), amounts), lower=self.total, upper=self.total)
        links, supplies = counts[: self.links], self.supplies
        scale = np.array([1.0, 1.0 if self.early else (PERCENT / self._urgency) ** 2])
        goals: list[list[Term]]
        if self.early:
            time = [(self._travel, links), (np.full(self.links, supplies.loading), amounts)]
            goals = [[(-supplies.priority[self.point], amounts)], time]
        else:
            met = self._met() * PERCENT / self._urgency
            spread, squares = met - met.mean(0), program.variables(len(met), upper=np.inf)
            cost = [(self._upkeep, opened), (self._freight, amounts), (self._penalty, links)]
            goals = [cost, [(np.full(len(met), 1 / len(met)), squares)]]
        slack = 1e-9 * abs(bound) + self._resolution()[1 - goal]
        program.constrain(*goals[1 - goal], upper=(bound + slack) * scale[1 - goal])
        drawn = 0
        while True:
            for at in () if self.early else self._tangents[drawn:]:
                program.constrain(
                    (1, squares), (-2 * at[:, None] * spread, amounts), lower=-(at**2)
                )
            drawn = len(self._tangents)
            outcome = clock.minimise(program, *goals[goal], mip_feasibility_tolerance=1e-8)
            if outcome.values is None:
                return None
            shipped = outcome.values[amounts] * outcome.counts(links)
            shipped = np.where(shipped > 1e-6, shipped, 0.0)
            if self.early or not outcome.proven or (goal == 0 and bound == np.inf):
                return outcome, shipped
            if np.mean((spread @ shipped) ** 2 - outcome.values[squares]) < 5e-8 * PERCENT**2:
                return outcome, shipped
            self._tangents.append(spread @ shipped)

    def exact(self, clock: Clock, start: Ints | None) -> Solution | None:
        found: list[tuple[Outcome, Floats]] = []
        complete = True

        def best(goal: int, bound: float = np.inf) -> Floats | None:
            nonlocal complete
            result = self._best(clock, goal, bound)
            complete &= result is not None and result[0].proven
            if result is None:
                return None
            found.append(result)
            return self.costs(self.score(result[1]))

        def in_order(bound: float) -> Floats | None:
            first = best(0, bound)
            second = None if first is None else best(1, first[0])
            if second is not None:
                del found[-2]  # it ties on the first objective, and is no better on the second
            return first if second is None else second

        if (head := in_order(np.inf)) is None:
            return None
        tail = best(1)
        if tail is not None:
            found.pop()
            if tail[1] < head[1] * (1 - 1e-6) - 10 * self._resolution()[1]:
                for bound in np.linspace(head[1], tail[1], FRONT)[1:]:
                    in_order(bound)
        amounts = np.array([shipped for _, shipped in found])
        scores = np.array([self.score(shipped) for shipped in amounts])
        keep = undominated(self.costs(scores))
        plans = np.tile(self.limits.lower, (len(keep), 1))
        plans[:, : self.links] = amounts[keep] > 0
        solution = Shipping(plans[0], scores[keep[0]], complete, 0.0 if complete else None)
        return replace(
            solution,
            front=plans,
            front_scores=scores[keep],
            amounts=amounts[keep],
            stopped=not complete,
        )

    def shipments(self, solution: Solution, place: int = 0) -> Floats:
        """Kilograms from each centre to each point, for a plan on a solution's front."""
        assert solution.front is not None
        given = solution.amounts if isinstance(solution, Shipping) else None
        table = np.zeros(self.supplies.km.shape)
        table[self.centre, self.point] = (
            self.amounts(solution.front[place]) if given is None else given[place]
        )
        return table
