"""Two-stage air-ground covering: Zhang et al. 2019, doi:10.3390/su11123242.

The options are ambulance depots, helicopter depots and transfer points. A point is covered if some
mode meets both of its deadlines. It has backup if it is covered once by air, or by ground or mixed
modes from two different ambulance depots.

    stage 1:  minimise the cost, with backup for every point
    stage 2:  within a budget, maximise  theta * weight covered + (1 - theta) * weight with backup

The paper has a variable for each ambulance, helicopter, transfer point and emergency together. But
max(ambulance, helicopter) + rest <= deadline holds just when it holds for each, so here a meeting
place is "on" if it is open and any helicopter is in time there, whichever ambulance comes.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from optim import moves
from optim.limits import Bools, Floats, Ints, Limits
from optim.problem import Clock, Objective, Problem, Solution
from optim.program import Program, Term, members
from optim.siting.classic.reach import listing, prices, unlimited, what_it_takes

GROUND, AIR, TRANSFER = 0, 1, 2  # the vehicle types; the options come in this order
MODES = ("ground", "air", "combined", "transshipment")


@dataclass(frozen=True, eq=False)
class Journeys:
    """The minutes that each leg takes, infinite where it is impossible, and the deadlines."""

    drive: Floats  # ambulance depots by points, from the call
    fly: Floats  # helicopter depots by points, from the call
    drive_on: Floats  # by point, to hospital
    fly_on: Floats  # by point, to hospital
    drive_to_transfer: Floats  # points by transfer points
    fly_to_transfer: Floats  # helicopter depots by transfer points, from the call
    fly_from_transfer: Floats  # by transfer point, to hospital
    landing: Bools  # by point
    response: Floats  # by point: T_R
    deadline: Floats  # by point: T_H
    ground_handling: float = 0.8
    air_handling: float = 1.2
    transfer: float = 1.0
    modes: tuple[str, ...] = MODES
    names: Sequence[str] = ()


class _Modes:
    """Which depots cover which points, alone or by way of a meeting place."""

    def __init__(self, legs: Journeys) -> None:
        deadline, transfer = legs.deadline + 1e-9, legs.transfer + legs.air_handling
        prompt = legs.drive <= legs.response + 1e-9
        landed = (legs.fly <= legs.response + 1e-9) & legs.landing
        by_road = legs.drive + 2 * legs.ground_handling + legs.drive_on
        by_air = legs.fly + 2 * legs.air_handling + legs.fly_on
        self.ground = prompt & (by_road <= deadline) & ("ground" in legs.modes)
        self.air = landed & (by_air <= deadline) & ("air" in legs.modes)

        # Links: an ambulance that is in time at a point, but needs a helicopter to finish.
        self.depot, self.point = np.nonzero(prompt & ~self.ground)
        loaded = legs.drive[self.depot, self.point] + legs.ground_handling
        # Meeting places: each point itself, then each transfer point under each deadline.
        at_scene = deadline - transfer - legs.fly_on
        combined = (loaded <= at_scene[self.point]) & ("combined" in legs.modes)
        link = np.flatnonzero(combined)
        needs = [
            sparse.coo_array(
                (np.ones(len(link)), (link, self.point[link])), (len(loaded), len(deadline))
            )
        ]
        helpers = [landed & (legs.fly <= at_scene)]
        stranded = ~legs.landing[self.point] & ("transshipment" in legs.modes)
        for limit in np.unique(deadline):
            latest = limit - transfer - legs.fly_from_transfer
            in_time = loaded[:, None] + legs.drive_to_transfer[self.point] <= latest
            mine = stranded & (deadline[self.point] == limit)
            needs.append(sparse.coo_array(in_time & mine[:, None]))
            helpers.append(legs.fly_to_transfer <= latest)
        transfers = np.arange(len(legs.fly_from_transfer))
        gate = np.r_[np.full(len(deadline), -1), np.tile(transfers, len(needs) - 1)]
        ways = sparse.hstack(needs, format="csc", dtype=float)
        used = np.flatnonzero((ways.sum(0) > 0) & np.hstack(helpers).any(0))
        self.needs = ways[:, used].tocsr()  # links by meeting places
        self.helpers = np.hstack(helpers)[:, used]  # helicopter depots by meeting places
        self.gate = gate[used]  # the transfer point that each place needs open, or -1


class _AirGround(Problem):
    """What both stages share."""

    _in_pairs = False  # whether one ambulance depot alone gains nothing

    def __init__(self, journeys: Journeys, limits: Limits) -> None:
        self.journeys, self.limits = journeys, limits
        self._modes = _Modes(journeys)
        self._ground, self._air, self._transfer = (
            np.flatnonzero(limits.vehicle == kind) for kind in (GROUND, AIR, TRANSFER)
        )
        self._at_point = members(self._modes.point, len(journeys.landing)).tocsr()

    def coverage(self, plans: Ints) -> tuple[Bools, Bools]:
        """For each plan and point: whether it is covered, and whether it has backup."""
        modes, held = self._modes, (plans > 0).astype(float)
        ground, air = held[:, self._ground], held[:, self._air]
        gates = np.column_stack([held[:, self._transfer], np.ones(len(held))])
        on = (air @ modes.helpers > 0) * gates[:, modes.gate]
        links = (on @ modes.needs.T > 0) * ground[:, modes.depot]
        depots = ground @ modes.ground + links @ self._at_point.T + 2 * (air @ modes.air)
        return depots >= 1, depots >= 2

    def _cost(self, plans: Ints) -> Floats:
        vehicle, site = prices(self.limits)
        return plans @ vehicle + (self.limits.by_site(plans) > 0) @ site

    def steps(self, plan: Ints) -> Ints:
        """Single facilities, and the sets that cover nothing until all of them stand."""
        modes, price = (
            self._modes,
            self.limits.vehicle_cost + self.limits.site_cost[self.limits.site],
        )
        sets: set[tuple[int, ...]] = {(option,) for option in range(len(plan))}
        needs = modes.needs.tocsc()
        if self._in_pairs:
            both = np.argwhere(np.triu(modes.ground @ modes.ground.T, 1))
            sets |= set(map(tuple, self._ground[both]))
        for place, gate in enumerate(modes.gate):
            meeting = (self._transfer[gate],) if gate >= 0 else ()
            helpers = self._air[modes.helpers[:, place]]
            sets |= {(*meeting, helper) for helper in helpers}
            helpers = helpers[self.limits.upper[helpers] > 0]
            if len(helpers):
                cheapest = helpers[np.argmin(np.where(plan[helpers] > 0, -1, price[helpers]))]
                depots = self._ground[modes.depot[needs[:, [place]].indices]]
                sets |= {(*meeting, cheapest, depot) for depot in depots}
        grown = np.tile(plan, (len(sets), 1))
        for row, options in enumerate(sorted(sets)):
            grown[row, list(options)] = 1
        return grown[(grown != plan).any(1) & self.limits.fits(grown)]

    def _program(self, limits: Limits) -> tuple[Program, Ints, Ints, list[Term], Term]:
        """The program, its counts and open sites, and by point its ambulances and helicopters."""
        modes, program = self._modes, Program()
        counts, opened = program.place(limits)
        ground, air, transfer = (counts[own] for own in (self._ground, self._air, self._transfer))
        on, links = program.variables(len(modes.gate)), program.variables(len(modes.depot))
        gated = modes.gate >= 0
        program.constrain((modes.helpers.T, air), (-1, on), lower=0)
        program.constrain((1, transfer[modes.gate[gated]]), (-1, on[gated]), lower=0)
        program.constrain((modes.needs, on), (-1, links), lower=0)
        program.constrain((1, ground[modes.depot]), (-1, links), lower=0)
        ambulances: list[Term] = [(modes.ground.T, ground), (self._at_point, links)]
        return program, counts, opened, ambulances, (modes.air.T, air)


class CheapestBackup(_AirGround):
    """Stage 1: the cheapest facilities that give every point backup."""

    objectives = (Objective("cost"),)

    def evaluate(self, plans: Ints) -> Floats:
        return self._cost(plans)[:, None]

    def violation(self, plans: Ints) -> Floats:
        covered, backed = self.coverage(plans)
        return (2.0 - covered - backed).sum(1)

    def mend(self, plan: Ints, rng: np.random.Generator) -> Ints:
        """Open facilities at random until every point has backup, then close the needless."""
        added = []
        for option in rng.permutation(np.flatnonzero(moves.room(self.limits, plan))):
            plan[option] = 1
            if not self.limits.fits(plan):
                plan[option] = 0
                continue
            added.append(option)
        missed = self.violation(plan[None])[0]
        for option in sorted(added, key=lambda o: -self.limits.vehicle_cost[o] * rng.random()):
            plan[option] = 0
            plan[option] = self.violation(plan[None])[0] > missed
        return plan

    def _backed_up(self, limits: Limits) -> tuple[Program, Ints, Ints]:
        program, counts, opened, ambulances, (by_air, air) = self._program(limits)
        program.constrain(*ambulances, (2 * by_air, air), lower=2)
        return program, counts, opened

    def exact(self, clock: Clock, start: Ints | None) -> Solution | None:
        program, counts, opened = self._backed_up(self.limits)
        vehicle, site = prices(self.limits)
        return self.in_order(clock, program, counts, start, [(vehicle, counts), (site, opened)])

    def explain(self, clock: Clock) -> list[str]:
        covered, backed = (rows[0] for rows in self.coverage(self.limits.upper[None]))
        names = self.journeys.names
        if not backed.all():
            found = []
            if not covered.all():
                found.append(f"no mode covers {listing(names, ~covered)} within both deadlines")
            if (single := covered & ~backed).any():
                found.append(
                    f"only one ambulance depot, and no helicopter, covers {listing(names, single)}"
                )
            return [
                *found,
                *self._deadlines_that_would_do(),
                "or give a budget, to cover what can be covered",
            ]
        program, counts, _ = self._backed_up(self.limits)
        outcome = clock.minimise(program, (0, counts))
        if outcome.values is not None or not outcome.proven:
            return []
        loose = self._backed_up(unlimited(self.limits))
        return [f"backup for every point {what_it_takes(self.limits, *loose, clock)}"]

    def _deadlines_that_would_do(self) -> list[str]:
        legs = self.journeys

        def enough(extra: float) -> bool:
            longer = replace(legs, response=legs.response + extra, deadline=legs.deadline + extra)
            return bool(
                CheapestBackup(longer, self.limits).coverage(self.limits.upper[None])[1].all()
            )

        tenths = range(14_400)
        least = bisect_left(tenths, True, key=lambda tenth: enough(tenth / 10))
        if least == len(tenths):
            return ["add sites or routes, since no deadline would do"]
        return [f"with every site open, deadlines longer by {least / 10:g} min would do"]


class BestCover(_AirGround):
    """Stage 2: the best blend of cover and backup within the limits, and of those the cheapest."""

    objectives = (Objective("value", maximise=True), Objective("cost"))

    def __init__(
        self, journeys: Journeys, weights: ArrayLike, theta: float, limits: Limits
    ) -> None:
        super().__init__(journeys, limits)
        self.weights, self.theta = np.full(len(journeys.landing), weights, float), theta
        self._in_pairs = theta == 0

    def evaluate(self, plans: Ints) -> Floats:
        covered, backed = self.coverage(plans)
        value = (self.theta * covered + (1 - self.theta) * backed) @ self.weights
        return np.column_stack([value, self._cost(plans)])

    def exact(self, clock: Clock, start: Ints | None) -> Solution | None:
        program, counts, opened, ambulances, (by_air, air) = self._program(self.limits)
        covered = program.variables(len(self.weights))
        backed = program.variables(len(self.weights), integer=True)
        program.constrain(*ambulances, (2 * by_air, air), (-1, covered), (-1, backed), lower=0)
        program.constrain((1, covered), (-1, backed), lower=0)
        value = [(-self.theta * self.weights, covered), ((self.theta - 1) * self.weights, backed)]
        vehicle, site = prices(self.limits)
        return self.in_order(
            clock, program, counts, start, value, [(vehicle, counts), (site, opened)]
        )
