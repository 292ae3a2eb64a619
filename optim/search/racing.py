"""A local search that spends replications only where plans are close.

All plans meet the same draws, so their differences are far less noisy than their scores. A race
starts its challengers on one replication, drops those that are clearly no better than the leader,
and doubles the replications for the rest.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np

from optim.limits import Floats, Ints
from optim.methods.search import Spent
from optim.search.simulator import Simulator
from optim.search.space import Candidate, Key
from optim.search.steering import Climb, Steering

RACE_SIZE = 32  # challengers in one race
_DROP, _ACCEPT_EARLY, _ACCEPT_LAST = 1.0, 2.5, 0.5  # in standard errors
_PAIRED_MOVES = 14  # the best single moves, which are then tried two at a time
_WEIGHED = 512  # moves that the formula ranks
_CLIMB_SHARES = 0.15, 0.7  # of the budget that is left, before each test of a climb
_OTHER_STARTS = 4
_STALE_RESTARTS = 30  # restarts in a row without a new evaluation, after which the space is used up


def standard_errors(gaps: Floats) -> Floats:
    """Of each row's mean. A few replications say little alone, so rows borrow from each other."""
    count = gaps.shape[1]
    own = gaps.var(axis=1, ddof=1)
    return np.sqrt(((count - 1) * own + 3 * np.median(own)) / (count + 2) / count)


def _rank(values: np.ndarray) -> Ints:
    return np.argsort(np.argsort(values, kind="stable"))


class Race:
    """Finds out whether any of some plans beats the leader, by the simulator's first goal."""

    def __init__(self, simulator: Simulator, rng: np.random.Generator) -> None:
        self.simulator, self.rng = simulator, rng
        self.gaps: Floats = np.zeros(
            0
        )  # what each challenger of the last race cost beyond its leader
        self._screening = int(
            np.clip(simulator.affordable() / (20 * RACE_SIZE), 1, simulator.screening)
        )
        self._noise = np.inf  # the typical standard deviation of one replication's difference

    def winner(self, leader: Candidate, challengers: Sequence[Candidate]) -> int | None:
        """The position of the challenger that beats the leader, if any does."""
        order = self.rng.permutation(self.simulator.pool).tolist()
        count, self.gaps = self._screening, np.full(len(challengers), np.nan)
        alive = np.flatnonzero([own != leader for own in challengers])
        if (safeguards := self.simulator.safeguards) and len(alive):
            shortfall = safeguards.shortfall(self.simulator.space.stack([leader, *challengers]))
            alive = alive[shortfall[1 + alive] <= shortfall[0]]
        while len(alive):
            plans = [leader, *(challengers[own] for own in alive.tolist())]
            costs = self.simulator.costs(plans, order[:count])[:, 0]
            gaps = costs[1:] - costs[0]
            mean, error = gaps.mean(axis=1), np.full(len(alive), self._noise)
            if count > 1:
                error = standard_errors(gaps)
            if count == 2:
                self._noise = float(np.median(error)) * np.sqrt(2)
            self.gaps[alive] = mean
            ranked = np.argsort(mean, kind="stable")
            first, last = ranked[0], count == len(order)
            sure = count >= 4 * self._screening or (count > 1 and not gaps.std(axis=1).any())
            margin = _ACCEPT_LAST if last else _ACCEPT_EARLY
            if sure and mean[first] + margin * error[first] < 0:
                return int(alive[first])
            ranked = ranked[: 0 if last else (len(alive) + 1) // 2]
            alive, count = (
                alive[ranked[mean[ranked] < _DROP * error[ranked]]],
                min(2 * count, len(order)),
            )
        return None


class Racer:
    """Improves counts of vehicles by races among their neighbours."""

    def __init__(
        self,
        simulator: Simulator,
        rng: np.random.Generator,
        surrogate: Callable[[Ints], Floats],
        steering: Steering | None = None,
    ) -> None:
        self.simulator, self.rng, self.steering = simulator, rng, steering
        self.surrogate = surrogate  # a formula's score, higher for plans that are more worth a try
        self.best: Ints | None = None
        self.leaders: list[tuple[int, Key]] = []  # each new best, and the evaluations it took
        self._race = Race(simulator, rng)
        self._gaps: dict[bytes, float] = {}  # what each change to the counts cost when last tried

    def race(self, leader: Ints, challengers: Ints) -> Ints | None:
        """The challenger that beats the leader, if any does."""
        keys = list(map(tuple, challengers.tolist()))
        winner = self._race.winner(tuple(leader.tolist()), keys)
        tried = ~np.isnan(gaps := self._race.gaps)
        changes = map(bytes, challengers[tried] - leader)
        self._gaps.update(zip(changes, gaps[tried].tolist(), strict=True))
        return None if winner is None else challengers[winner]

    def descend(self, plan: Ints, *, thorough: bool = True) -> Ints:
        """Move to better neighbours until none is found. Unless `thorough`, only the likeliest."""
        visited = {bytes(plan)}  # noise must not lead in circles
        while True:
            for batch in self._batches(plan, thorough):
                batch = batch[[bytes(challenger) not in visited for challenger in batch]]
                if (winner := self.race(plan, batch)) is not None:
                    break
            else:
                return plan
            if self.best is plan:
                self._lead(winner)
            plan = winner
            visited.add(bytes(plan))

    def _batches(self, plan: Ints, thorough: bool) -> Iterator[Ints]:
        """Single moves, the likeliest first; then pairs of the best of them."""
        near = self.simulator.space.neighbours(plan, self.rng)
        if not len(near):
            return
        near = near[self._likeliest_first(plan, near)]
        for first in range(0, len(near) if thorough else min(len(near), 2 * RACE_SIZE), RACE_SIZE):
            yield near[first : first + RACE_SIZE]
        changes = sorted(near - plan, key=lambda change: self._gaps.get(bytes(change), np.inf))
        pairs = [plan + a + b for a, b in combinations(changes[:_PAIRED_MOVES], 2)]
        if pairs:
            both = np.unique(pairs, axis=0)
            both = both[self.simulator.space.allows(both)]
            both = both[np.argsort(-self.surrogate(both), kind="stable")] if len(both) else both
            for first in range(0, len(both) if thorough else min(len(both), RACE_SIZE), RACE_SIZE):
                yield both[first : first + RACE_SIZE]

    def _likeliest_first(self, plan: Ints, near: Ints) -> Ints:
        """Order moves by the formula and the margins, and by how they did when last tried."""
        by_formula = self._ranks(plan, near)
        gaps = np.array([self._gaps.get(bytes(change), np.nan) for change in near - plan])
        tried = np.flatnonzero(~np.isnan(gaps))
        rank = by_formula.astype(float)
        rank[tried[np.argsort(gaps[tried], kind="stable")]] = np.sort(by_formula[tried])
        return np.argsort(rank + 0.25 * by_formula, kind="stable")

    def _ranks(self, plan: Ints, near: Ints) -> Ints:
        """The formula is slow, so among very many it sees only those that the margins favour."""
        if self.steering is None or (worth := self.steering.worth(plan, near)) is None:
            return _rank(-self.surrogate(near))
        ranks = _rank(-worth)
        likely = ranks < _WEIGHED
        ranks[likely] = _rank(ranks[likely] + _rank(-self.surrogate(near[likely])))
        return ranks

    def climb(self, plan: Ints) -> Ints:
        """Follow the margins from the leader, for as long as races bear them out."""
        if self.steering is None:
            return plan
        climb = Climb(self.steering, plan)
        for share in _CLIMB_SHARES:
            if share * self.simulator.affordable() < 2 * self.steering.runs:
                continue
            with self.simulator.budget.part(share), suppress(Spent):
                climb.run()
            if (winner := self.race(plan, climb.plan[None])) is None:
                break
            self._lead(plan := winner)
        return plan

    def _lead(self, plan: Ints) -> None:
        self.best = plan
        self.leaders.append((self.simulator.budget.used, tuple(plan.tolist())))

    def start(self, plans: Ints) -> Ints:
        """Make the best of these plans the leader."""
        leader = plans[0]
        self._lead(leader)
        for _ in plans:  # noise could let them take turns for ever
            if (winner := self.race(leader, plans)) is None:
                break
            leader = winner
            self._lead(leader)
        return leader

    def search(self, starts: Ints) -> None:
        """Descend from the best start, then from random changes to the best plan, until `Spent`."""
        best, stale = self.descend(self.climb(self.start(starts)), thorough=False), 0
        if (
            self.simulator.space.stations
        ):  # other sites may do better once the vehicles have settled
            for start in starts[:_OTHER_STARTS]:
                if self.race(best, (plan := self.descend(start, thorough=False))[None]) is not None:
                    self._lead(best := plan)
        best = self.descend(best)
        while stale < _STALE_RESTARTS:
            used, plan = self.simulator.budget.used, best
            for _ in range(self.rng.integers(2, 5)):
                near = self.simulator.space.neighbours(plan, self.rng)
                if len(near):
                    plan = near[
                        self._likeliest_first(plan, near)[self.rng.integers(1 + len(near) // 4)]
                    ]
            plan = self.descend(plan, thorough=False)
            if self.race(best, plan[None]) is not None:
                self._lead(plan)
                best = self.descend(plan)
            stale = stale + 1 if self.simulator.budget.used == used else 0


def ranked_by_search(simulator: Simulator, leader: Candidate) -> list[Key]:
    """The allowed plans, best first: by their gap to the leader on the replications both met.

    A gap that rests on few replications is taken with caution.
    """
    scored = simulator.scored()
    keys = [own for own in scored if isinstance(own, tuple)]
    allowed = simulator.space.allows(simulator.space.stack(keys))
    keys = [key for key, ok in zip(keys, allowed, strict=True) if ok]
    gaps = {}
    for key in keys:
        if common := sorted(set(scored[key]) & set(scored.get(leader, ()))):
            costs = simulator.known_costs([leader, key], common)[:, 0]
            gaps[key] = costs[1] - costs[0]
    spreads = [gap.std(ddof=1) for gap in gaps.values() if len(gap) > 1]
    noise = np.median(spreads) if spreads else 0.0
    bound = {key: gap.mean() + 2 * noise / np.sqrt(len(gap)) for key, gap in gaps.items()}
    return sorted(keys, key=lambda key: (key != leader, bound.get(key, np.inf)))
