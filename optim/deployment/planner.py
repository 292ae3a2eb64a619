"""Finds the best deployment within one set of limits: first its roster, then its relocation."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from time import monotonic

import numpy as np

from optim.deployment.burden import burden_goal
from optim.deployment.climb import Climber
from optim.deployment.cover import Cover
from optim.deployment.judge import Judge
from optim.deployment.periods import Work, work_in
from optim.deployment.priority_list import PriorityLists
from optim.deployment.roster_moves import LEAST_BUSY, MOST_BUSY, RosterMoves
from optim.deployment.roster_program import best_roster
from optim.deployment.rosters import Rosters
from optim.deployment.wishes import Wishes, responders
from optim.estimates.workload import Workload, workload
from optim.limits import Floats, Ints
from optim.methods.search import Spent
from optim.search.deployment import relocation_of, with_relocation
from optim.search.simulator import SEARCH, SELECT, Simulator
from optim.search.space import Candidate
from scenarios.feasibility import built_sites
from scenarios.plan import Plan
from scenarios.schema.operations import Relocation

_ROSTER_SHARE = 0.5  # of the budget, where relocation is decided too
_PROGRAM_SHARE = 0.12  # of the roster's time, for each integer program
_PROGRAM_RADII = (0.8, 0.9, 0.6)  # vehicles are often sent from further away than their sites
_EVALUATIONS_A_WORK = 1500  # so many buy an integer program a unit of counted work
_TUNING_SHARE = 0.88  # of a type's budget; the rest shows whether relocating it is worth while
_BUSY_FRACTIONS = (0.3, 0.45, 0.15, 0.6)  # tried for DMEXCLP
_CLEAR = 1.5  # standard errors by which a policy must beat staying put
_MOST_CHECKS = 48  # replications for that


class Planner:
    """Spends whatever budget the simulator has on each call of `deploy`."""

    def __init__(self, simulator: Simulator, wishes: Wishes, base: Plan) -> None:
        self.simulator, self.wishes, self.base = simulator, wishes, base
        self.world, self.rng = simulator.model.world, np.random.default_rng([simulator.seed, 1])
        self.leaders: list[tuple[int, Candidate]] = []  # each new best, and the evaluations it took
        self.origins: dict[Plan, str] = {}  # where each start came from
        self.dmexclp: dict[str, Relocation] = {}  # the best such policy for each type
        self.lists = dict(self.world.settings.dispatch.relocation)  # the latest for each type

    @cached_property
    def work(self) -> Work:
        """How much there is to do, from one run."""
        simulator = self.simulator
        simulator.budget.used += int(simulator.budget.left >= 1)
        records = simulator.trial(self.base, simulator.draws(SEARCH, 0)).records
        return work_in(records, self.world.settings, simulator.model.calendar.horizon)

    @cached_property
    def times(self) -> Workload:
        """The response and service times from each post."""
        limits = self.simulator.space.plain.limits
        return workload(self.world, limits.site, [limits.vehicle_names[v] for v in limits.vehicle])

    def deploy(self, rosters: Rosters | None, start: Plan, weights: Floats) -> list[Plan]:
        """The best plans by the goals with these weights, or none if no roster keeps the limits.

        Without `rosters`, the vehicles of `start` stay as they are.
        """
        plans, budget = [start], self.simulator.budget
        if rosters:
            with budget.part(_ROSTER_SHARE if self.wishes.relocation else 1.0):
                plans = self._roster(rosters, start, Judge(self.simulator, weights))
        if not plans or not self.wishes.relocation:
            return plans
        movable = self.movable(plans[0])
        shares = np.sqrt([self._load(vehicle) + 1e-3 for vehicle in movable])
        for number, vehicle in enumerate(movable):
            with budget.part(shares[number] / shares[number:].sum()):
                plans = self._relocation(plans[0], vehicle, weights)
        return plans

    def moves(self, rosters: Rosters) -> RosterMoves:
        """The changes that can be made to these rosters."""
        periods = rosters.duties.periods
        usable = np.isin(np.arange(rosters.limits.size), rosters.duties.post[rosters.upper > 0])
        times = replace(self.times, response=np.where(usable[:, None], self.times.response, np.inf))
        return RosterMoves(rosters, Cover(times, periods.calls), self.work)

    def filled(self, rosters: Rosters) -> Ints:
        """The start plan's roster, with as many more vehicles as fit."""
        return self.moves(rosters).fitted(rosters.duties.counts(self.base))

    def _roster(self, rosters: Rosters, start: Plan, judge: Judge) -> list[Plan]:
        moves, earlier = self.moves(rosters), rosters.duties.counts(start)
        proposed = list(self._programs(moves, earlier))
        if not proposed and not self.simulator.budget.interrupted():
            proposed.append(("expected covering by period, greedily", moves.fitted(0 * earlier)))
        proposed.append(("the start plan", earlier))
        proposed.append(("the start plan, fitted to the limits", moves.fitted(earlier)))
        starts = {}
        for origin, counts in proposed:
            if rosters.allows(counts[None])[0]:
                starts[moves.state(counts)] = self.origins.setdefault(rosters.plan(counts), origin)
        if not starts:
            return []
        _value_hours(moves, moves.stack(list(starts))[0], judge)
        climber = Climber(moves, judge, self.rng)
        kinds = np.unique(rosters.duties.kind[rosters.upper > rosters.lower])
        quieter = sorted(kinds, key=lambda kind: moves.load[:, kind].sum())[:-1]
        with self.simulator.budget.part(_TUNING_SHARE if quieter else 1.0):
            plans = climber.climb(list(starts))
        self.leaders += [(used, moves.plan(state)) for used, state in climber.leaders]
        for number, kind in enumerate(quieter):
            with self.simulator.budget.part(1 / (len(quieter) - number)):
                plans = _undone_unless_clear(moves, plans, earlier, kind, judge)
        return plans

    def _programs(self, moves: RosterMoves, start: Ints) -> Iterator[tuple[str, Ints]]:
        """Each program takes its busy fractions from the roster before it, evened out a little."""
        rosters, budget = moves.rosters, self.simulator.budget
        work = float(np.clip(budget.left / _EVALUATIONS_A_WORK, 1, 3))
        counts = moves.fitted(start)
        for radius in _PROGRAM_RADII:
            on_duty = (rosters.of_type @ counts).reshape(moves.load.shape)
            busy = moves.load / on_duty.clip(1)
            busy = ((busy + rosters.duties.periods.time @ busy) / 2).clip(2 * LEAST_BUSY, MOST_BUSY)
            seconds = _PROGRAM_SHARE * (budget.deadline - monotonic())
            found = best_roster(
                moves, busy, radius, work=work, seconds=seconds, stop=budget.stopped
            )
            if found is not None:
                counts = moves.fitted(found)
                yield f"expected covering by period, at {radius:g} times the target", counts

    def _load(self, vehicle: str) -> float:
        return float(self.work.load[:, self.simulator.model.kind_number[vehicle]].sum())

    def posts(self, plan: Plan, vehicle: str) -> Ints:
        """The sites at which a plan's vehicles of this type may stand by."""
        ids, limits = self.world.scenario.region.sites.ids, self.simulator.space.plain.limits
        allowed = {
            name for name, room in zip(limits.site_names, limits.capacity, strict=True) if room
        }
        allowed &= allowed if self.wishes.sites is None else {*self.wishes.sites, *plan.sites}
        usable = built_sites(self.world, plan) & (self.world.room[vehicle] > 0)
        return np.flatnonzero(usable & np.isin(ids, list(allowed)))

    def movable(self, plan: Plan) -> list[str]:
        """The types for which relocation has a meaning, the least busy first."""
        shared = {row.vehicle for row in plan.rows if row.crew in plan.shared_crews()}
        kinds = (
            name for name in responders(self.world) if plan.fleet()[name] and name not in shared
        )
        return sorted((name for name in kinds if len(self.posts(plan, name)) > 1), key=self._load)

    def _relocation(self, plan: Plan, vehicle: str, weights: Floats) -> list[Plan]:
        """The policies for one type that clearly beat staying put, or else staying put."""

        def under(policy: Relocation | None) -> Plan:
            return with_relocation(plan, relocation_of(plan) | {vehicle: policy})

        simulator, given = self.simulator, self.world.settings.dispatch.relocation
        staying = under(None) if vehicle in given else plan
        free = Judge(simulator, weights)
        judge = self._capped(free, plan, vehicle)
        lists = PriorityLists(self.world, plan, vehicle, self.posts(plan, vehicle), self.work.load)
        starts = lists.starts(self.lists.get(vehicle), every_trip=bool(self.wishes.caps))
        self.origins |= {lists.plan(own): "a greedy priority list" for own in starts}
        policies = [Relocation(method="dmexclp", busy_fraction=busy) for busy in _BUSY_FRACTIONS]
        self.dmexclp.setdefault(vehicle, policies[0])
        with suppress(Spent), simulator.budget.part(0.1):
            self.dmexclp[vehicle] = policies[free.best([under(own) for own in policies])]
        climber = Climber(lists, judge, self.rng)
        with simulator.budget.part(_TUNING_SHARE):
            tuned = climber.climb(starts)
        self.leaders += [(used, lists.plan(state)) for used, state in climber.leaders]
        if latest := relocation_of(tuned[0])[vehicle]:
            self.lists[vehicle] = latest
        # DMEXCLP cannot be kept from the sites that a question rules out.
        rivals = [under(self.dmexclp[vehicle])] * self._open_to_all(plan, vehicle)
        return _better_than(staying, [tuned[0], plan, *rivals, *tuned[1:]], judge)

    def _open_to_all(self, plan: Plan, vehicle: str) -> bool:
        """Whether the question allows every site that the scenario would let this type use."""
        usable = built_sites(self.world, plan) & (self.world.room[vehicle] > 0)
        usable &= ~self.world.scenario.region.sites.closed
        return bool(usable.sum() == len(self.posts(plan, vehicle)))

    def _capped(self, judge: Judge, plan: Plan, vehicle: str) -> Judge:
        if not (caps := self.wishes.caps):
            return judge
        simulator = self.simulator
        goals = [*simulator.goals, *(burden_goal(figure, vehicle) for figure in caps)]
        return replace(
            judge,
            simulator=simulator.variant(goals),
            caps=np.array(list(caps.values())),
            unburdened=self.staying(plan),
        )

    def staying(self, plan: Plan) -> Plan:
        """The same vehicles, all returning to their own sites."""
        return with_relocation(plan, dict.fromkeys(self.world.settings.dispatch.relocation))


def _value_hours(moves: RosterMoves, counts: Ints, judge: Judge) -> None:
    """Find in simulation what an hour more of each type is worth, if its shifts differ in ends."""
    rosters, duties, simulator = moves.rosters, moves.rosters.duties, judge.simulator
    count = int(np.clip(simulator.affordable() / 60, 1, 6 * simulator.screening))
    with suppress(Spent):
        for kind in np.unique(duties.kind[(duties.ends > 0) & (rosters.upper > rosters.lower)]):
            fewer, more = moves.either_side(counts, kind)
            plans = [rosters.plan(fewer), rosters.plan(more)]
            before, after = judge.plain_means(plans, range(min(count, simulator.pool)))
            moves.hour_worth[kind] = max(before - after, 0) / ((more - fewer) @ duties.hours)


def _undone_unless_clear(
    moves: RosterMoves, plans: list[Plan], earlier: Ints, kind: int, judge: Judge
) -> list[Plan]:
    """The plans with one type's `earlier` roster, unless its new one is clearly better.

    A type with few calls hardly shows in the score, so its roster can drift by chance.
    """
    rosters = moves.rosters
    counts = np.array([rosters.duties.counts(plan) for plan in plans])
    undone = np.where(rosters.duties.kind == kind, earlier, counts)
    allowed = rosters.allows(undone)
    if not allowed[0]:
        return plans
    before = rosters.plan(undone[0])
    charge = np.diff(moves.charges([moves.state(undone[0]), moves.state(counts[0])]))[0]
    if before != plans[0] and _better_than(before, plans[:1], judge, charge) != [before]:
        return plans
    return list(dict.fromkeys(map(rosters.plan, undone[allowed])))


def _better_than(
    staying: Plan, plans: Sequence[Plan], judge: Judge, charge: float = 0.0
) -> list[Plan]:
    """Those that are allowed and clearly better on fresh draws, best first; or else `staying`."""
    affordable = judge.simulator.affordable() * 0.9
    plans = list(dict.fromkeys([staying, *plans]))[
        : int(np.clip(affordable / 4, 2, len(plans) + 1))
    ]
    count = affordable // (len(plans) + bool(judge.unburdened))
    count = int(np.clip(count, 1, _MOST_CHECKS * judge.simulator.screening))
    # With no run left to tell, the choice rests on the search's own runs.
    found = [plans[1]] if plans[1] in judge.simulator.scored() else [staying]
    with suppress(Spent):
        for runs in sorted({count // 4, count // 2, count} - {0}):  # in case the time runs out
            costs, faults = judge.costs(plans, range(runs), SELECT)
            gaps = costs[:, 0] - costs[0, 0]
            error = gaps.std(axis=1, ddof=1) / np.sqrt(runs) if runs > 1 else 0.0
            clear = gaps.mean(axis=1) + _CLEAR * error + charge < 0
            better = (faults < faults[0]) | ((faults == faults[0]) & clear)
            order = np.lexsort((gaps.mean(axis=1), faults))
            found = [plans[row] for row in order if better[row]] or [staying]
    return found
