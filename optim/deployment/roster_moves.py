"""Changes to a roster, and what expected covering in each period makes of them."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from optim.deployment.cover import Cover
from optim.deployment.periods import Work
from optim.deployment.rosters import Rosters
from optim.limits import Floats, Ints
from optim.program import members
from scenarios.plan import Plan

Roster = tuple[int, ...]  # the duty of each vehicle, in rising order

LEAST_BUSY, MOST_BUSY = 0.05, 0.95
_REFILLS = 6  # the most vehicles that one change adds


class RosterMoves:
    """A vehicle's busy fraction in a period is its type's load then, over those on duty.

    A crew finishes its job as overtime while the next one starts afresh at the site. Merely to cut
    a day into three shifts would therefore seem a gain. So each end of a shift is charged as much
    as one job's length on duty is worth.
    """

    def __init__(self, rosters: Rosters, cover: Cover, work: Work) -> None:
        duties, periods = rosters.duties, rosters.duties.periods
        self.rosters, self.cover = rosters, cover
        self.load = load = periods.load(work.load)  # [period, type]
        self.overtime = duties.ends * work.job_hours[duties.kind]  # [duty]: the hours charged
        self.hour_worth = np.zeros(load.shape[1])  # [type]: in the simulated cost
        self._calls = cover.weights.sum(axis=1) / (cover.weights.sum() or 1)
        peak = self._calls > periods.time
        self._bands = np.array([self._calls * peak, self._calls * ~peak])
        self._shift = np.unique([row.shift for row in duties.rows], return_inverse=True)[1]
        self._duty = np.full((rosters.limits.size, self._shift.max() + 1), -1)
        self._duty[duties.post, self._shift] = np.arange(len(duties.rows))
        self._length = np.unique(duties.hours.round(6), return_inverse=True)[1]
        paid = 1 + self.overtime / duties.hours.clip(1e-9)
        self._outlay = rosters.outlay.clip(rosters.grain / 10) * paid
        self._on_shift = members(self._shift, self._duty.shape[1]).tocsr()
        posts, kinds = rosters.limits.size, load.shape[1]
        sizes = [2 * posts, posts, 3 * kinds, load.size, self._duty.shape[1]]
        self.groups = np.r_[cover.groups, np.repeat([3, 4, 5, 6, 7], sizes)]

    def state(self, counts: Ints) -> Roster:
        """A roster from its counts."""
        return tuple(np.repeat(np.arange(len(counts)), counts).tolist())

    def stack(self, states: Sequence[Roster]) -> Ints:
        """A row of counts for each roster."""
        return np.array([np.bincount(own, minlength=len(self._shift)) for own in states])

    def plan(self, state: Roster) -> Plan:
        """The plan that a roster stands for."""
        return self.rosters.plan(self.stack([state])[0])

    def charges(self, states: Sequence[Roster]) -> Floats:
        """What each roster is charged for its ends of shifts."""
        return self.stack(states) @ (self.overtime * self.hour_worth[self.rosters.duties.kind])

    def either_side(self, counts: Ints, kind: int) -> tuple[Ints, Ints]:
        """About 5 % fewer and more of a type, on its longest shifts and whatever the limits."""
        duties, fewer, more = self.rosters.duties, counts.copy(), counts.copy()
        own = duties.kind == kind
        hours = duties.hours * own * (self.rosters.upper > 0)
        for _ in range(1 + counts[own].sum() // 20):
            more[np.lexsort((self._gains(more[None])[0], hours))[-1]] += 1
            if fewer[own].sum() > 1:
                gains = self._gains(fewer[None])[0]
                fewer[np.lexsort((-gains, hours, own & (fewer > 0)))[-1]] -= 1
        return fewer, more

    def _on_duty(self, counts: Ints) -> tuple[Floats, Floats, Floats]:
        """Vehicles by post, vehicles by type, and each post's depth for one; all by period."""
        rosters, shape = self.rosters, (len(counts), len(self.load), -1)
        at_post = (rosters.on_duty @ counts.T).T.reshape(shape)
        of_type = (rosters.of_type @ counts.T).T.reshape(shape)
        busy = (self.load / of_type.clip(0.5)).clip(LEAST_BUSY, MOST_BUSY)
        return at_post, of_type, -np.log(busy)[..., rosters.limits.vehicle]

    def features(self, states: Sequence[Roster]) -> Floats:
        """The calls missed, the vehicles at each post and in each period, and how busy they are."""
        counts = self.stack(states)
        at_post, of_type, depth = self._on_duty(counts)
        held = self._bands @ -np.expm1(-at_post * depth)
        busy = self.load / of_type.clip(0.5)
        all_busy = special.gammainc(of_type.clip(1e-9), self.load + 1e-9)  # a Poisson tail
        queueing = [self._calls @ own for own in (busy.clip(0, 1), busy.clip(0, 1) ** 3, all_busy)]
        by_period = np.log1p(of_type) * self._calls[:, None]
        parts = [held, self._calls @ at_post, *queueing, by_period, (self._on_shift @ counts.T).T]
        flat = (own.reshape(len(counts), -1) for own in parts)
        return np.hstack([self.cover.features(at_post * depth), *flat])

    def _gains(self, counts: Ints) -> Floats:
        """As [roster, duty]: the calls that one more vehicle would save, for what it uses up."""
        cover, (at_post, _, depth) = self.cover, self._on_duty(counts)
        depths = (at_post * depth).reshape(-1, depth.shape[2]).astype(np.float32)
        missed = np.exp(-depths @ cover.reaches).reshape(len(counts), *cover.weights.shape)
        saved = (missed * cover.weights).reshape(len(depths), -1) @ cover.reaches.T
        saved = saved.reshape(depth.shape) * -np.expm1(-depth)
        return (self.rosters.on_duty.T @ saved.reshape(len(counts), -1).T).T / self._outlay

    def fitted(self, counts: Ints) -> Ints:
        """The counts without the vehicles that they can best spare, and then filled up."""
        rosters, counts = self.rosters, np.maximum(counts, self.rosters.lower)
        counts = np.minimum(counts, rosters.upper)
        while not rosters.fits(counts[None])[0] and (counts > rosters.lower).any():
            spare = np.flatnonzero(counts > rosters.lower)
            fewer = counts - (spare[:, None] == np.arange(len(counts)))
            loss = self._gains(counts[None])[0, spare]
            counts = fewer[np.lexsort((loss, ~rosters.suffices(fewer)))[0]]
        while (free := rosters.room(counts[None])[0]).any():
            unmet = rosters.needed.ravel() > rosters.of_type @ counts
            urgent = rosters.of_type.T @ unmet
            counts[np.lexsort((self._gains(counts[None])[0], urgent, free))[-1]] += 1
        return rosters.joined(counts[None])[0]

    def neighbours(self, state: Roster, count: int, rng: np.random.Generator) -> list[Roster]:
        """Rosters with a vehicle on another site or shift, or with a few rostered afresh."""
        counts = self.stack([state])[0]
        spare = np.repeat(np.arange(len(counts)), (counts - self.rosters.lower).clip(0))
        if not len(spare):
            return []
        kind = self.rosters.duties.kind[spare]
        if np.ptp(kind):  # one type at a time, and mostly the busier ones
            appeal = np.sqrt(self.load.mean(axis=0) + 1e-9) * (
                np.bincount(kind, minlength=self.load.shape[1]) > 0
            )
            spare = spare[kind == rng.choice(len(appeal), p=appeal / appeal.sum())]
        changed = [self._exchanged(counts, spare, count, rng)]
        changed.append(self._rebuilt(counts, spare, count // 3, rng))
        rosters = np.vstack(changed)
        return list(map(self.state, self.rosters.joined(rosters[self.rosters.allows(rosters)])))

    def _exchanged(self, counts: Ints, spare: Ints, size: int, rng: np.random.Generator) -> Ints:
        """One vehicle at another site or on another shift, or two that swap their shifts."""
        duties, shift, duty = self.rosters.duties, self._shift, self._duty
        (a, b), how = rng.choice(spare, (2, size)), rng.integers(4, size=size)
        post = np.where(how < 2, rng.integers(len(duty), size=size), duties.post[a])
        other = np.where(how == 2, rng.integers(duty.shape[1], size=size), shift[b])
        new_a = duty[post, np.where(how < 2, shift[a], other)]
        new_b = np.where(how == 3, duty[duties.post[b], shift[a]], b)
        rosters, rows = np.tile(counts, (size, 1)), np.arange(size)
        for columns, change in ((a, -1), (b, -1), (new_a, 1), (new_b, 1)):
            rosters[rows, columns] += change
        as_long = duties.hours[new_a] + duties.hours[new_b] > duties.hours[a] + duties.hours[b] - 1
        return rosters[(new_a >= 0) & (new_b >= 0) & as_long]

    def _rebuilt(self, counts: Ints, spare: Ints, size: int, rng: np.random.Generator) -> Ints:
        """Up to three vehicles taken away, and their hours spent again by a noisy greedy rule.

        Short shifts always gain most for an hour, so each roster first tries one length alone.
        """
        rosters, post = np.tile(counts, (size, 1)), self.rosters.duties.post
        for roster, taken in zip(rosters, rng.choice([1, 1, 2, 2, 3], size), strict=True):
            leaving = rng.permutation(spare)
            if rng.random() < 0.5:  # from one post, so that short shifts can become a long one
                leaving = leaving[np.argsort(post[leaving] != post[leaving[0]], kind="stable")]
            np.subtract.at(roster, leaving[:taken], 1)
        favoured = rng.integers(self._length.max() + 1, size=size)[:, None] == self._length
        taste = rng.normal(0, 0.25, (size, len(self._duty)))[:, post]
        rows = np.arange(size)
        for _ in range(_REFILLS):
            free = self.rosters.room(rosters[rows])
            rows, free = rows[free.any(axis=1)], free[free.any(axis=1)]
            if not len(rows):
                break
            appeal = np.log(self._gains(rosters[rows]) + 1e-30) + taste[rows] + 100 * favoured[rows]
            appeal += 0.05 * rng.random(free.shape)
            rosters[rows, np.where(free, appeal, -np.inf).argmax(axis=1)] += 1
        return rosters
