"""The rosters that a search may choose among, as counts over (site, type, shift) options."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, combinations, groupby

import numpy as np
from scipy import sparse

from optim.deployment.periods import Periods
from optim.limits import MANY, Bools, Floats, Ints, Limits
from optim.program import members
from scenarios.plan import Plan, Posting
from scenarios.rosters import Hours, hours_of, vehicle_cost
from scenarios.units import DAY, HOUR
from scenarios.world import World

_ROUNDING = 1 + 1e-9


@dataclass(frozen=True, eq=False)
class Duties:
    """What a vehicle could be given: a post, which is a site and a type, and a shift."""

    rows: list[Posting]  # of one vehicle each
    post: Ints  # [duty]: its option among the limits of sites
    site: Ints  # [duty]
    kind: Ints  # [duty]
    periods: Periods  # whose `on` is by duty
    present: Bools  # [period, duty]: whether it takes up a space at its site
    hours: Floats  # [duty]: on a mean day
    ends: Floats  # [duty]: how often it goes off duty on a mean day
    rests: Bools  # [duty]: whether it has breaks or a cut-off
    price: Floats  # [duty]: of the vehicle and its shift
    room: Floats  # [post]

    @classmethod
    def of(
        cls,
        world: World,
        limits: Limits,
        shifts: Mapping[str, Sequence[str]],
        also: Plan,
        sites: frozenset[str] | None = None,
    ) -> "Duties":
        """Each type's `shifts` at its posts, or those at some `sites`; and the duties of a plan."""
        options = zip(limits.site, limits.vehicle, strict=True)
        posts = {
            (limits.site_names[s], limits.vehicle_names[v]): n for n, (s, v) in enumerate(options)
        }
        usable = (post for post in posts if sites is None or post[0] in sites)
        offered = (Posting(*post, 1, shift) for post in usable for shift in shifts.get(post[1], ()))
        held = (row._replace(count=1) for row in also.rows if (row.site, row.vehicle) in posts)
        rows = list(dict.fromkeys([*held, *offered]))
        post = np.array([posts[row.site, row.vehicle] for row in rows], dtype=np.int64)
        hours = [hours_of(world.scenario, row) for row in rows]
        spaces = [Hours(own.own if row.shift else ()) for row, own in zip(rows, hours, strict=True)]
        both = Periods.of(world.settings, hours + spaces)
        on, present = np.hsplit(both.on, 2)
        weeks = {own: own.weekly() for own in dict.fromkeys(hours)}
        ends = {own: (week - np.roll(week, -1)).clip(0).sum() / 7 for own, week in weeks.items()}
        return cls(
            rows,
            post,
            limits.site[post],
            limits.vehicle[post],
            Periods(on, both.time, both.calls),
            present,
            np.array([own.share() for own in hours]) * DAY / HOUR,
            np.array([ends[own] for own in hours]),
            np.array([any(shift.breaks or shift.cutoff for shift in own.own) for own in hours]),
            np.array([vehicle_cost(world.settings, row.vehicle, row.shift) for row in rows]),
            np.array([world.room[v][s] for (_, v), s in zip(posts, limits.site, strict=True)]),
        )

    def counts(self, plan: Plan) -> Ints:
        """A plan's vehicles on each duty. Any that fit none are left out."""
        counts = np.zeros(len(self.rows) + 1, dtype=np.int64)
        for row in plan.rows:
            counts[self._number.get(row._replace(count=1), -1)] += row.count
        return counts[:-1]

    @cached_property
    def _number(self) -> dict[Posting, int]:
        return {row: n for n, row in enumerate(self.rows)}

    def by_period(self, during: Bools, group: Ints, groups: int) -> sparse.csr_array:
        """The matrix that adds up counts to a row for each period and group, in that order."""
        period, duty = np.nonzero(during)
        cells = period * groups + group[duty], duty
        return sparse.csr_array((np.ones(len(duty)), cells), (len(during) * groups, len(group)))


@dataclass(frozen=True, eq=False)
class Rosters:
    """The limits on a roster. Every check takes a stack of rosters."""

    duties: Duties
    limits: Limits  # of which the posts, the sites' capacities and their costs are used
    kept: Plan  # what every plan holds beside its vehicles
    lower: Ints  # [duty]
    upper: Ints  # [duty]
    usage: Floats  # [resource, duty]: what a vehicle takes of the hours or the numbers allowed
    allowed: Floats  # [resource]
    budget: float
    keep_open: Bools  # [site]
    needed: Bools  # [period, type]: whether some vehicle must be on duty
    origin: Ints  # today's counts, of which only `most_moves` may change
    most_moves: int = MANY
    shortfall: Callable[[Ints], Floats] | None = None  # of reach, from counts by post

    @cached_property
    def by_cost(self) -> bool:
        """Whether a roster's size is its cost. If some vehicle is free, it is its hours."""
        return bool(self.duties.price[self.upper > self.lower].all() and self.duties.price.any())

    @property
    def outlay(self) -> Floats:
        """What each duty adds to a roster's size."""
        return self.duties.price if self.by_cost else self.duties.hours

    @property
    def grain(self) -> float:
        """The least by which one vehicle changes a roster's size."""
        return float(self.outlay[self.outlay > 0].min())

    def size(self, plan: Plan) -> float:
        """A plan's cost or hours."""
        counts = self.duties.counts(plan)
        return float(self.cost(counts[None])[0] if self.by_cost else counts @ self.outlay)

    def with_budget(self, budget: float) -> "Rosters":
        """The same limits, with another budget."""
        return replace(self, budget=budget)

    def up_to(self, size: float) -> "Rosters":
        """Those of these rosters that are no larger than this."""
        if self.by_cost:
            return self.with_budget(min(self.budget, size))
        usage, allowed = np.vstack([self.usage, self.outlay]), np.append(self.allowed, size)
        return replace(self, usage=usage, allowed=allowed)

    def most_on_each(self) -> Floats:
        """A bound on each duty's vehicles, from all the limits."""
        usage = np.vstack([self.usage, self.duties.price])
        allowed = np.append(self.allowed, self.budget)
        most = np.where(usage > 0, allowed[:, None] * _ROUNDING / usage.clip(1e-9), np.inf)
        return np.minimum(self.upper, np.floor(most.min(axis=0)).clip(self.lower))

    def plan(self, counts: Ints) -> Plan:
        """The plan that some counts stand for, in the order of the sites."""
        held = np.flatnonzero(counts)
        held = held[np.argsort(self.duties.post[held], kind="stable")]
        rows = ((self.duties.rows[duty], int(counts[duty])) for duty in held)
        return self.kept.with_rows(row if n == 1 else row._replace(count=n) for row, n in rows)

    @cached_property
    def spaces(self) -> tuple[sparse.csr_array, Floats]:
        """Rows that count the vehicles at a post or a site in a period, and the most for each."""
        duties, capacity, periods = self.duties, self.limits.capacity, len(self.needed)
        at_post = duties.by_period(duties.present, duties.post, self.limits.size)
        at_site = duties.by_period(duties.present, duties.site, len(capacity))
        most = np.r_[np.tile(duties.room, periods), np.tile(capacity, periods)]
        return sparse.vstack([at_post, at_site], format="csr")[most < MANY], most[most < MANY]

    @cached_property
    def on_duty(self) -> sparse.csr_array:
        """Rows that count the vehicles on duty in each period at each post."""
        return self.duties.by_period(self.duties.periods.on, self.duties.post, self.limits.size)

    @cached_property
    def of_type(self) -> sparse.csr_array:
        """Rows that count the vehicles on duty in each period of each type."""
        return self.duties.by_period(self.duties.periods.on, self.duties.kind, self.needed.shape[1])

    @cached_property
    def at_site(self) -> sparse.csr_array:
        """Rows that count each site's vehicles."""
        return members(self.duties.site, len(self.keep_open)).tocsr()

    def cost(self, rosters: Ints) -> Floats:
        """What the vehicles, their shifts and their sites cost."""
        return rosters @ self.duties.price + self.limits.site_cost @ (self.at_site @ rosters.T > 0)

    def fits(self, rosters: Ints) -> Bools:
        """Whether no upper limit is passed."""
        spaces, most = self.spaces
        return (
            (rosters <= self.upper).all(axis=1)
            & (rosters @ self.usage.T <= self.allowed * _ROUNDING).all(axis=1)
            & (most >= (spaces @ rosters.T).T).all(axis=1)
            & (self.cost(rosters) <= self.budget * _ROUNDING)
        )

    def suffices(self, rosters: Ints) -> Bools:
        """Whether every lower limit is met."""
        enough = (
            (rosters >= self.lower).all(axis=1)
            & (self.keep_open <= (self.at_site @ rosters.T).T).all(axis=1)
            & (self.needed.ravel() <= (self.of_type @ rosters.T).T).all(axis=1)
            & ((self.origin - rosters).clip(0).sum(axis=1) <= self.most_moves)
            & rosters.any(axis=1)
        )
        if self.shortfall and enough.any():
            by_post = members(self.duties.post, self.limits.size) @ rosters[enough].T
            enough[enough] = self.shortfall(by_post.T.astype(np.int64)) == 0
        return enough

    def allows(self, rosters: Ints) -> Bools:
        """Whether each roster may be recommended."""
        return self.fits(rosters) & self.suffices(rosters)

    def joined(self, rosters: Ints) -> Ints:
        """With two or three shifts at one post made into one of the same hours, where allowed."""
        joined, post = rosters.copy(), self.duties.post
        for counts in joined:
            held = np.flatnonzero((counts > self.lower) & (self.duties.ends > 0)).tolist()
            for _, own in groupby(sorted(held, key=post.__getitem__), post.__getitem__):
                for parts, whole in self._joins(tuple(own)):
                    times = (counts - self.lower)[parts].min()
                    counts[parts] -= times
                    counts[whole] += times
        changed = np.flatnonzero((joined != rosters).any(axis=1))
        refused = changed[~self.allows(joined[changed])]
        joined[refused] = rosters[refused]
        return joined

    def _joins(self, held: tuple[int, ...]) -> Iterator[tuple[list[int], int]]:
        """Each few of one post's duties that follow each other, and the duty that spans them."""
        duties = self.duties
        for parts in map(list, chain(combinations(held, 2), combinations(held, 3))):
            on = duties.periods.on[:, parts].sum(axis=1, dtype=np.int8)
            whole = self._by_hours.get((duties.post[parts[0]], on.tobytes()))
            if whole is not None and not duties.rests[parts].any():
                yield parts, whole

    @cached_property
    def _by_hours(self) -> dict[tuple[int, bytes], int]:
        duties = self.duties
        plain = np.flatnonzero((self.upper > self.lower) & ~duties.rests).tolist()
        return {
            (duties.post[d], duties.periods.on[:, d].astype(np.int8).tobytes()): d for d in plain
        }

    def room(self, rosters: Ints) -> Bools:
        """As [roster, duty]: whether one more vehicle fits."""
        duties, (spaces, most) = self.duties, self.spaces
        free = rosters < self.upper
        for usage, allowed in zip(self.usage, self.allowed * _ROUNDING, strict=True):
            free &= (rosters @ usage)[:, None] + usage <= allowed
        if len(most):
            free &= (spaces.T @ (spaces @ rosters.T >= most[:, None])).T == 0
        if np.isfinite(self.budget):
            opening = self.limits.site_cost * (self.at_site @ rosters.T == 0).T
            price = duties.price + opening[:, duties.site]
            free &= self.cost(rosters)[:, None] + price <= self.budget * _ROUNDING
        return free
