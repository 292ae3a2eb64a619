"""Response and service times of vehicles that stand free at their sites, as formulas take them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from optim.estimates.duty import Duty, weekly_duty
from scenarios import limits
from scenarios.plan import Plan
from scenarios.rosters import hours_of
from scenarios.schema.incidents import StandDown
from scenarios.world import World, accelerated, pace
from sim.coverage import DemandRows, demand_rows, free_response, on_time, site_turnouts

MOST_BUSY = 0.95  # the formulas need a fraction below 1
_MOST_CELLS = 300_000  # posts times rows; beyond it, a sample of rows shares out the calls


@dataclass(frozen=True, eq=False)
class Workload:
    """A row for each (site, vehicle type) post, and a column for each demand row."""

    rows: DemandRows
    site: np.ndarray  # [post]
    kind: np.ndarray  # [post]: position among the scenario's vehicle types
    response: np.ndarray  # minutes from the call; infinite where the post cannot serve
    service: np.ndarray  # minutes from dispatch until the vehicle is clear
    duty: Duty | None = None  # by default, always
    barred: np.ndarray | bool = False  # where a plan assigns the row to other sites

    @property
    def covers(self) -> np.ndarray:
        """Whether each post is within each row's target."""
        return on_time(self.response, self.rows.target)

    def busy_fractions(self, counts: np.ndarray, kinds: int) -> np.ndarray:
        """By type, the chance that a call finds a vehicle on a job, out of order or off shift."""
        duty = self.periods(kinds)
        calls = duty.calls[:, self.rows.category] @ self.rows.rate
        on_shift = calls @ duty.on / calls.sum() if calls.any() else duty.time @ duty.on
        return np.minimum(1 - on_shift * (1 - self.busy_on_shift(counts, kinds)), MOST_BUSY)

    def busy_on_shift(self, counts: np.ndarray, kinds: int) -> np.ndarray:
        """By type, the chance that a vehicle on shift is on a job or out of order.

        A type's work is that of its share of the calls, from its nearest post. The shares depend
        on how often nearer vehicles of other types are busy, so the two are found together.
        """
        duty, held = self.periods(kinds), np.flatnonzero(counts > 0)
        kind, counts = self.kind[held], counts[held]
        on_shift = np.bincount(kind, counts * (duty.time @ duty.of_posts(self.kind))[held], kinds)
        mixed = len(np.unique(kind)) > 1
        rows, rate = _sample(self.rows.rate, _MOST_CELLS // len(held) + 1 if mixed else np.inf)
        response, service = self.response[np.ix_(held, rows)], self.service[np.ix_(held, rows)]
        work = np.zeros((kinds, len(rows)))  # if the type took every call
        for k in np.unique(kind):
            minutes = service[kind == k][response[kind == k].argmin(0), np.arange(len(rows))]
            work[k] = rate * np.nan_to_num(minutes, posinf=0.0)

        def busy(shares: np.ndarray | float) -> np.ndarray:
            on_jobs = (shares * work).sum(1) / np.where(on_shift > 0, on_shift, 1)
            return np.minimum(1 - duty.uptime + on_jobs, MOST_BUSY)

        if not mixed:
            return busy(1.0)
        order = np.argsort(response, axis=0, kind="stable")
        ranked = kind[order], counts[order] * np.isfinite(np.sort(response, axis=0))
        calls, fractions = duty.calls[:, self.rows.category[rows]], busy(1 / kinds)
        for _ in range(60):
            step = busy(_shares(*ranked, fractions, duty.on, calls)) - fractions
            fractions = fractions + step / 2
            if np.abs(step).max() < 1e-4:
                break
        return fractions

    def periods(self, kinds: int) -> Duty:
        """The periods of duty."""
        return self.duty or Duty.always(kinds, self.rows.category.max(initial=0) + 1)


def _sample(rate: np.ndarray, most: float) -> tuple[np.ndarray, np.ndarray]:
    """At most so many rows, evenly spread over the calls, and the rate that each stands for."""
    if len(rate) <= most:
        return np.arange(len(rate)), rate
    marks = (np.arange(int(most)) + 0.5) / most * rate.sum()
    rows, times = np.unique(np.searchsorted(np.cumsum(rate), marks), return_counts=True)
    return rows, times * rate.sum() / most


def _shares(
    kind: np.ndarray, counts: np.ndarray, busy: np.ndarray, on: np.ndarray, calls: np.ndarray
) -> np.ndarray:
    """As [type, row]: its share of the calls, if each goes to the nearest vehicle that is free.

    `kind` and `counts` are by rank and row. Calls that must wait are shared like the others.
    """
    shares = np.zeros((len(busy), kind.shape[1]))
    cells = (kind * kind.shape[1] + np.arange(kind.shape[1])).ravel()
    all_busy = np.maximum(busy, 1e-9)[kind] ** counts
    for types, weight in zip(on, calls, strict=True):
        missed = np.where(types[kind], all_busy, 1.0)
        missed = np.where((missed == 1).all(0), all_busy, missed)  # they wait for the next shift
        taken = -np.diff(np.cumprod(missed, axis=0), axis=0, prepend=1.0)
        taken *= weight / taken.sum(0).clip(1e-300)
        shares += np.bincount(cells, taken.ravel(), shares.size).reshape(shares.shape)
    return shares


def plan_workload(world: World, plan: Plan) -> Workload:
    """The times of each vehicle of a plan, in its order. A point's own sites alone serve it."""
    position = {site: i for i, site in enumerate(world.scenario.region.sites.ids)}
    posts = [row for row in plan.rows for _ in range(row.count)]
    sites = np.array([position[post.site] for post in posts], dtype=int)
    work = workload(world, sites, [post.vehicle for post in posts])
    hours = [hours_of(world.scenario, post) for post in posts]
    if any(post.shift or own.site for post, own in zip(posts, hours, strict=True)):
        duty = weekly_duty(world.settings, list(zip(work.kind.tolist(), hours, strict=True)))
        work = replace(work, duty=duty)
    if not plan.assignments:
        return work
    ids, point = np.unique(world.places.ids[work.rows.place], return_inverse=True)
    number, assigned = {name: i for i, name in enumerate(ids)}, np.zeros((len(position), len(ids)))
    for name, site in plan.assignments:
        if name in number:
            assigned[position[site], number[name]] = True
    own = assigned[sites][:, point] > 0
    barred = ~own & (own & np.isfinite(work.response)).any(0)
    response, service = (np.where(barred, np.inf, t) for t in (work.response, work.service))
    return replace(work, response=response, service=service, barred=barred)


def workload(world: World, sites: np.ndarray, vehicles: Sequence[str]) -> Workload:
    """The times for posts at these site numbers, with these vehicle types."""
    settings, rows = world.settings, demand_rows(world)
    kind = np.array([list(settings.vehicles).index(name) for name in vehicles], dtype=int)
    what, remedy = "pairs of vehicle or site and demand point", "merge demand points"
    limits.within(
        len(kind) * len(rows.place), limits.TRAVEL_CELLS // 4, world.scenario.path, what, remedy
    )
    response, service = np.empty((2, len(kind), len(rows.place)))
    delay = np.array([c.dispatch_delay.expected for c in settings.incidents.values()])
    for name in dict.fromkeys(vehicles):
        own = np.array(vehicles) == name
        response[own] = free_response(world, name, rows)[sites[own]]
        service[own] = response[own] - delay[rows.category] + _after_arrival(world, name, rows)
        for c, incidents in enumerate(settings.incidents.values()):
            if incidents.stand_down.share:
                cells, turnout = np.ix_(own, rows.category == c), site_turnouts(world, name)
                trips = turnout[sites[own], None], response[cells] - delay[c]
                service[cells] = _with_stand_downs(incidents.stand_down, *trips, service[cells])
    return Workload(rows, sites, kind, response, service, weekly_duty(settings))


def _with_stand_downs(
    shares: StandDown, turnout: np.ndarray, arrival: np.ndarray, whole: np.ndarray
) -> np.ndarray:
    """The mean job. On average, a call is called off halfway through the turnout or the trip."""
    able = np.isfinite(whole)
    arrival, whole = np.where(able, arrival, 0), np.where(able, whole, 0)
    short = shares.before_leaving * turnout / 2 + shares.on_the_way * (turnout + arrival) / 2
    return np.where(able, short + (1 - shares.share) * whole, np.inf)


def attended(world: World, rows: DemandRows) -> np.ndarray:
    """The rate of each row's calls that are not called off, and so have a response time."""
    shares = np.array([c.stand_down.share for c in world.settings.incidents.values()])
    rate = rows.rate * (1 - shares[rows.category]).clip(0)
    return rate if rate.any() else rows.rate


def _after_arrival(world: World, vehicle: str, rows: DemandRows) -> np.ndarray:
    """The mean minutes from arriving at each row's place until clear."""
    hospitals, minutes = world.scenario.region.hospitals, np.empty(len(rows.place))
    kind = world.settings.vehicles[vehicle]
    for c, incidents in enumerate(world.settings.incidents.values()):
        own, destinations = rows.category == c, world.places.hospitals
        if world.settings.medium(vehicle) == "sea":
            destinations = world.harbours
        elif hospitals and incidents.capability:
            destinations = destinations[
                [incidents.capability in listed for listed in hospitals.capabilities]
            ]
        cost = world.costs(kind.network, rows.place[own], destinations).min(axis=1, initial=np.inf)
        speed = incidents.transport_speed_factor if world.settings.medium(vehicle) == "land" else 1
        trip = accelerated(cost * pace(kind) / speed, kind.acceleration_time)
        carrying = trip + 2 * kind.handling + incidents.handover.expected
        carrying[np.isinf(carrying)] = 0
        minutes[own] = incidents.on_scene.expected + incidents.transport * carrying
    return minutes
