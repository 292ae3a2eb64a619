"""Models in which every demand row must be within reach, and why they can be infeasible.

Set covering (Toregas):   minimise the cost, or the vehicles if nothing has a cost.
Backup covering (Hogan and ReVelle):   maximise the weight that two vehicles reach.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from optim import moves
from optim.limits import MANY, Bools, Floats, Ints, Limits
from optim.problem import Clock, Objective, Problem, Solution
from optim.program import Program, Term
from optim.siting.classic.covering import merge_rows, without_each


@dataclass(frozen=True, eq=False)
class Reach:
    """How far each option is from each demand row, and how far it may be."""

    distance: Floats  # options by rows; infinite where there is no route
    radius: float | Floats = np.inf  # one for all rows, or one for each
    names: Sequence[str] = ()  # of the rows
    unit: str = ""
    strict: bool = False  # whether a row at exactly the radius is out of reach

    @cached_property
    def within(self) -> Bools:
        """Whether each option reaches each row."""
        slack = (-1e-9 if self.strict else 1e-9) * np.minimum(np.abs(self.radius), 1)
        return np.isfinite(self.distance) & (self.distance <= self.radius + slack)

    def amount(self, value: float) -> str:
        """A distance in words, rounded up so that it would still do."""
        return (
            f"{np.ceil(value * 100 + (1e-6 if self.strict else -1e-6)) / 100:g} {self.unit}".strip()
        )


def listing(names: Sequence[str], rows: Bools) -> str:
    """The first few marked rows, by name."""
    marked = np.flatnonzero(rows).tolist()
    found = list(dict.fromkeys(str(names[row]) if len(names) else str(row) for row in marked))
    more = f" and {len(found) - 10} more" if len(found) > 10 else ""
    return ", ".join(f"'{name}'" for name in found[:10]) + more


def prices(limits: Limits) -> tuple[Floats, Floats]:
    """The costs of vehicles and of sites; where nothing has a cost, each vehicle counts 1."""
    free = not (limits.vehicle_cost.any() or limits.site_cost.any())
    return limits.vehicle_cost + free, limits.site_cost


def covering_program(limits: Limits, within: Bools) -> tuple[Program, Ints, Ints]:
    """A program whose plans reach every row, with its counts and open sites."""
    program = Program()
    counts, opened = program.place(limits)
    program.constrain((sparse.csr_array(merge_rows(within, 1)[0].T, dtype=float), counts), lower=1)
    return program, counts, opened


def least_radius(
    limits: Limits, distance: Floats, clock: Clock, known: Ints | None = None
) -> tuple[Ints | None, float]:
    """The plan whose farthest row is nearest, by bisection, and a lower bound on that distance.

    The bound is infinite if no plan reaches every row, and short of the plan's if time ran out.
    """
    distance = np.where((limits.upper > 0)[:, None], distance, np.inf)
    radii = np.unique(distance[np.isfinite(distance)])

    def rank(plan: Ints) -> int:
        return int(np.searchsorted(radii, distance[plan > 0].min(0).max()))

    low = int(np.searchsorted(radii, distance.min(0).max()))
    high = len(radii) if known is None else rank(known)
    while low < high and not clock.out():
        middle = (low + high) // 2
        program, counts, _ = covering_program(limits, distance <= radii[middle])
        outcome = clock.minimise(program, (1, counts), mip_max_improving_sols=1)
        if outcome.values is not None:
            known = outcome.counts(counts)
            high = rank(known)
        elif outcome.proven:
            low = middle + 1
        else:
            break
    return known, float(radii[low]) if low < len(radii) else np.inf


def unlimited(limits: Limits) -> Limits:
    """The same sites, with no limit on the fleet, the number of sites or the budget."""
    return replace(
        limits,
        fleet_min=np.zeros_like(limits.fleet_min),
        fleet_max=np.full_like(limits.fleet_max, MANY),
        total=(0, MANY),
        open_sites=(0, MANY),
        budget=np.inf,
    )


def what_it_takes(
    limits: Limits, program: Program, counts: Ints, opened: Ints, clock: Clock
) -> str:
    """The least that a program over `unlimited(limits)` needs, beside what the limits allow."""
    most = min(limits.total[1], limits.fleet_max.sum())
    spending = [(limits.vehicle_cost, counts), (limits.site_cost, opened)]
    measures: list[tuple[str, list[Term], float]] = [
        ("sites", [(1, opened)], limits.open_sites[1]),
        ("vehicles", [(1, counts)], most),
        ("in cost", spending, limits.budget),
    ]
    for kind, name in enumerate(limits.vehicle_names):
        own = counts[limits.vehicle == kind]
        measures.append((f"of '{name}'", [(1, own)], limits.fleet_max[kind]))
    for what, terms, allowed in measures:
        if allowed == np.inf or (allowed >= MANY and terms is not spending):
            continue
        least = clock.minimise(program, *terms)
        if least.values is not None and least.proven and least.objective > allowed * (1 + 1e-7):
            return f"takes {least.objective:.10g} {what}, where the limit is {allowed:.10g}"
    return "is not possible within the fleet, the sites' capacities and the budget together"


class Reaching(Problem):
    """A problem whose plans must have a vehicle within reach of every row."""

    def __init__(self, reach: Reach, limits: Limits) -> None:
        self.reach, self.limits = reach, limits
        self._needs = merge_rows(reach.within, 1)[0]
        # Whole numbers, since products of floats go through BLAS, which can flag false errors.
        self._counted = np.ascontiguousarray(self._needs, np.int32)

    def vehicles_in_reach(self, plans: Ints) -> Ints:
        """For each plan, and each group of rows that the same options reach."""
        if self._needs.size * len(plans) > 10**6:
            # Plans in a large batch mostly share their vehicles, so only the others are multiplied.
            common = plans.min(0)
            extra = sparse.csr_array((plans - common).astype(np.int32)) @ self._counted
            return extra + np.einsum("o,or->r", common.astype(np.int32), self._counted)
        return np.einsum("po,or->pr", plans.astype(np.int32), self._counted)

    def violation(self, plans: Ints) -> Floats:
        return (self.vehicles_in_reach(plans) == 0).sum(1).astype(float)

    @cached_property
    def _sparse(self) -> sparse.csr_array:
        return sparse.csr_array(self._needs, dtype=float)

    def _lacking(self, plans: Ints, vehicles: int, weights: ArrayLike) -> Floats:
        """The weight with fewer vehicles in reach, once each option or none joins each plan."""
        short = vehicles - plans @ self._sparse
        gains = (self._sparse @ ((short == 1) * weights).T).T
        return ((short > 0) * weights).sum(1, keepdims=True) - np.pad(gains, ((0, 0), (0, 1)))

    def mend(self, plan: Ints, rng: np.random.Generator) -> Ints:
        """Add vehicles where they reach most of what is missed; with no room, move them there."""
        limits, needs = self.limits, self._needs
        for _ in range(2 * limits.size):
            held = np.flatnonzero(plan)
            reached = plan[held] @ needs[held]
            gain = needs[:, reached == 0].sum(1) * (plan < limits.upper)
            if not gain.any():
                break
            # Noise keeps a population from being mended into one and the same plan.
            useful = moves.room(limits, plan) * gain * rng.uniform(0.5, 1, limits.size)
            if useful.any():
                plan[np.argmax(useful)] += 1
                continue
            once = self._counted[:, reached == 1]
            kept = np.einsum("hr,or->ho", once[held], once)
            net = gain + kept - once[held].sum(1, keepdims=True)
            leave, join = np.nonzero(net > 0)
            order = np.argsort(-net[leave, join] - rng.random(len(leave)))[:64]
            moved = np.tile(plan, (len(order), 1))
            moved[np.arange(len(order)), held[leave[order]]] -= 1
            moved[np.arange(len(order)), join[order]] += 1
            moved = moved[limits.feasible(moved)]
            if not len(moved):
                break
            plan = moved[0]
        return plan

    def explain(self, clock: Clock) -> list[str]:
        reach, limits = self.reach, self.limits
        usable = limits.upper > 0
        nearest: Floats = reach.distance[usable].min(0, initial=np.inf)
        if np.isinf(nearest).any():
            return [
                f"no site has a route to {listing(reach.names, np.isinf(nearest))}: "
                "add a site or a route, or leave those points out"
            ]
        program, counts, _ = covering_program(limits, reach.within)
        outcome = clock.minimise(program, (0, counts))
        if outcome.values is not None or not outcome.proven:
            return []
        missed = reach.within[usable].sum(0) == 0
        if missed.any():
            reason = (
                f"no site is in reach of {listing(reach.names, missed)}: "
                f"the farthest is {reach.amount(nearest[missed].max())} from its nearest site"
            )
        else:
            loose = covering_program(unlimited(limits), reach.within)
            reason = f"reaching every point {what_it_takes(limits, *loose, clock)}"
        return [reason, *self._radius_that_would_do(clock)]

    def _radius_that_would_do(self, clock: Clock) -> list[str]:
        reach = self.reach
        if not np.isfinite(reach.radius).all():
            return []
        plan, _ = least_radius(self.limits, reach.distance - reach.radius, clock)
        if plan is None:
            return []
        excess = (reach.distance - reach.radius)[plan > 0].min(0).max()
        if np.ptp(reach.radius) > 0:
            return [f"within the limits, targets longer by {reach.amount(excess)} would do"]
        radius = reach.amount(excess + np.max(reach.radius))
        return [f"within the limits, a radius of {radius} would do"]


class SetCover(Reaching):
    """The cheapest plan that reaches every row."""

    def __init__(self, reach: Reach, limits: Limits) -> None:
        super().__init__(reach, limits)
        costed = limits.vehicle_cost.any() or limits.site_cost.any()
        self.objectives = (Objective("cost" if costed else "vehicles"),)

    def evaluate(self, plans: Ints) -> Floats:
        vehicle, site = prices(self.limits)
        return (plans @ vehicle + (self.limits.by_site(plans) > 0) @ site)[:, None]

    def after_swaps(self, plan: Ints, *, additions_only: bool = False) -> Floats:
        leaving, (vehicle, site) = without_each(plan, additions_only), prices(self.limits)
        added = vehicle + (site * (self.limits.by_site(leaving) == 0))[:, self.limits.site]
        cost = self.evaluate(leaving) + np.pad(added, ((0, 0), (0, 1)))
        return cost + self._lacking(leaving, 1, vehicle.sum() + site.sum() + 1)

    def best_possible(self, plan: Ints) -> float:
        """Dual ascent: each row in turn is charged what is left of its cheapest option's price."""
        needs, price = self._needs & (self.limits.upper > 0)[:, None], prices(self.limits)[0].copy()
        bound = 0.0
        for row in np.argsort(needs.sum(0), kind="stable"):
            least = price[needs[:, row]].min()
            price[needs[:, row]] -= least
            bound += least
        return bound

    def exact(self, clock: Clock, start: Ints | None) -> Solution | None:
        program, counts, opened = covering_program(self.limits, self.reach.within)
        vehicle, site = prices(self.limits)
        return self.in_order(clock, program, counts, start, [(vehicle, counts), (site, opened)])


class BackupCover(Reaching):
    """Every row reached once, and the most weight reached twice."""

    objectives = (Objective("backup", maximise=True),)

    def __init__(self, reach: Reach, weights: ArrayLike, limits: Limits) -> None:
        super().__init__(reach, limits)
        self.weights = np.full(reach.distance.shape[1], weights, float)
        self._merged_weights = merge_rows(reach.within, self.weights)[1]

    def evaluate(self, plans: Ints) -> Floats:
        return ((self.vehicles_in_reach(plans) >= 2) @ self._merged_weights)[:, None]

    def after_swaps(self, plan: Ints, *, additions_only: bool = False) -> Floats:
        leaving, whole = without_each(plan, additions_only), self._merged_weights.sum()
        once = self._lacking(leaving, 2, self._merged_weights)
        return once - whole + self._lacking(leaving, 1, whole + 1)

    def best_possible(self, plan: Ints) -> float:
        """The weight that the sites could reach twice."""
        return float(self._merged_weights @ (self.limits.upper @ self._sparse >= 2))

    def exact(self, clock: Clock, start: Ints | None) -> Solution | None:
        program = Program()
        counts, _ = program.place(self.limits)
        return self.in_order(clock, program, counts, start, [self.backup_term(program, counts)])

    def backup_term(self, program: Program, counts: Ints) -> Term:
        """Require every row to be reached, and return minus the weight that is reached twice."""
        twice = program.variables(len(self._merged_weights))
        program.constrain((self._counted.T, counts), (-1, twice), lower=1)
        return -self._merged_weights, twice
