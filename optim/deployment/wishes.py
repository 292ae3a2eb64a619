"""What is asked of a deployment, and the limits on rosters that follow."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from optim.deployment.rosters import Duties, Rosters
from optim.limits import MANY, Bools, Floats, Ints, Limits
from optim.search.simulator import Simulator
from scenarios.plan import Plan
from scenarios.schema.vehicles import MAX_VEHICLES
from scenarios.world import World


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """`shifts` and `hours` are by vehicle type. Without `shifts`, vehicles keep their hours."""

    today: Plan | None = None
    shifts: Mapping[str, Sequence[str]] = field(default_factory=dict)  # "" is its own hours
    hours: Mapping[str, float] = field(default_factory=dict)  # the most on a mean day
    relocation: bool = False
    caps: Mapping[str, float] = field(default_factory=dict)  # by figure, beyond staying put
    sites: frozenset[str] | None = None  # the only ones to use; by default, any
    opened: frozenset[str] = frozenset()  # sites that must keep a vehicle
    keep_watch: bool = True  # whether a type must stay on duty whenever it is today


def responders(world: World) -> list[str]:
    """The vehicle types that answer or support some calls."""
    settings = world.settings
    classes = {name: own for name, own in settings.incidents.items() if own.rate}
    sent = {v for name, own in classes.items() for v in (*settings.responders(name), *own.support)}
    return [name for name in settings.vehicles if name in sent]


def rosters_for(simulator: Simulator, wishes: Wishes, base: Plan) -> Rosters:
    """The rosters that may follow `base`, which is today's plan or the best choice of sites."""
    world, space = simulator.model.world, simulator.space.plain
    limits, today = space.limits, wishes.today or Plan([])
    offered = wishes.shifts or {name: [""] for name in responders(world)}
    held = today if wishes.shifts and today.rows else base
    duties = Duties.of(world, limits, offered, held, wishes.sites)
    start, origin = duties.counts(base), duties.counts(today)
    # Vehicles that share a crew, or that answer no calls, stay as they are.
    fixed = np.array([bool(row.crew) or row.vehicle not in offered for row in duties.rows])
    staying = np.where(fixed, duties.counts(held), 0)
    lower = np.maximum(staying, _pinned(duties, limits, origin, start))
    usable = np.array([wishes.sites is None or row.site in wishes.sites for row in duties.rows])
    usable &= limits.capacity[duties.site] > 0
    usable &= np.array([wishes.hours.get(row.vehicle, 1) > 0 for row in duties.rows])
    upper = np.where(fixed, staying, duties.room[duties.post].clip(max=MAX_VEHICLES)) * usable
    # A shift that falls outside its site's hours takes none, so it would be filled for nothing.
    upper = np.where(duties.hours > 0, upper, np.minimum(upper, origin))
    usage, allowed = zip(*_resources(duties, limits, wishes, offered, held), strict=True)
    capacity = np.minimum(limits.capacity, world.scenario.region.sites.capacity)
    return Rosters(
        duties=duties,
        limits=replace(limits, capacity=capacity.astype(np.int64)),  # without room for turns
        kept=space.kept,
        lower=np.minimum(lower, upper).astype(np.int64),
        upper=upper.astype(np.int64),
        usage=np.array(usage, dtype=float),
        allowed=np.array(allowed, dtype=float),
        budget=limits.budget,
        keep_open=limits.keep_open | np.isin(limits.site_names, list(wishes.opened)),
        needed=_watches(duties, limits, origin if today.rows else start, base, upper, wishes),
        origin=origin,
        most_moves=MANY if space.origin is None else space.most_moves,
        shortfall=simulator.safeguards.shortfall_by_type if simulator.safeguards else None,
    )


def _pinned(duties: Duties, limits: Limits, origin: Ints, start: Ints) -> Ints:
    """The vehicles that must stay at their posts keep today's shifts."""
    lower, wanted = np.zeros_like(origin), limits.lower.copy()
    for counts in (origin, start):
        for duty in np.flatnonzero(counts):
            more = min(max(counts[duty] - lower[duty], 0), wanted[duties.post[duty]])
            lower[duty] += more
            wanted[duties.post[duty]] -= more
    return lower


def _resources(
    duties: Duties, limits: Limits, wishes: Wishes, offered: Mapping[str, Sequence[str]], held: Plan
) -> Iterator[tuple[Floats, float]]:
    """What each duty takes of something that is limited, and how much of that there is."""
    yield np.ones(len(duties.rows)), MAX_VEHICLES
    for kind, name in enumerate(limits.vehicle_names):
        yield duties.hours * (duties.kind == kind), wishes.hours.get(name, np.inf)
    # A shift that is not on offer stays open to as many vehicles as work it today. If nobody works
    # today, it is open only where the offered shifts leave a gap.
    working = Counter((row.vehicle, row.shift) for row in held.vehicles())
    for (vehicle, shift), count in working.items():
        if shift not in (names := offered.get(vehicle, ())):
            of_type = np.array([row.vehicle == vehicle for row in duties.rows])
            on_it = of_type & [row.shift == shift for row in duties.rows]
            others = of_type & [row.shift in names for row in duties.rows]
            gap = (duties.periods.on @ on_it > duties.periods.on @ others).any()
            yield on_it.astype(float), count if wishes.today or gap else 0


def _watches(
    duties: Duties, limits: Limits, counts: Ints, base: Plan, upper: Floats, wishes: Wishes
) -> Bools:
    """The periods in which each type must have a vehicle on duty.

    A call that waits for the morning is no later than one that waits a minute too long, so a search
    would otherwise gain by leaving quiet hours unattended.
    """
    of_type = duties.kind[:, None] == np.arange(len(limits.vehicle_names))
    today, possible = (duties.periods.on @ (of_type * own[:, None]) > 0 for own in (counts, upper))
    if not wishes.today:
        today = possible
    return today & possible & np.isin(limits.vehicle_names, list(base.fleet())) & wishes.keep_watch
