"""What each formula predicts for a plan, row of demand by row."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from optim.estimates import hypercube
from optim.estimates.larson_jarvis import MOST_VEHICLES, approximate
from optim.estimates.workload import Workload
from scenarios.plan import Plan
from scenarios.world import World, pace
from sim.coverage import EXACT, DemandRows, can_attend, on_time, site_turnouts

NOT_CONVERGED = "it did not converge, so take it as rough"


@dataclass(frozen=True, eq=False)
class Prediction:
    """For each demand row: the chance of being on time, of being reached, and the mean response."""

    on_time: np.ndarray
    reached: np.ndarray | None = None
    response: np.ndarray | None = None  # over those reached
    busy: np.ndarray | None = None  # by vehicle, in the plan's order
    notes: list[str] = field(default_factory=list)

    def overall(self, rate: np.ndarray) -> dict[str, float]:
        """The figures over all demand."""
        figures = {"on_time": float(np.average(self.on_time, weights=rate))}
        if self.response is not None and self.reached is not None:
            reached = self.reached * rate
            if reached.any():
                figures["mean_response_min"] = float(np.average(self.response, weights=reached))
        return figures


class TooLarge(Exception):
    """More vehicles share calls than the approximation can hold."""


def static_coverage(work: Workload) -> Prediction:
    """The nearest vehicle is always free."""
    nearest = work.response.min(axis=0)
    reached = np.isfinite(nearest)
    return Prediction(
        on_time(nearest, work.rows.target) * 1.0, reached * 1.0, np.where(reached, nearest, 0)
    )


def expected_coverage(world: World, work: Workload) -> Prediction:
    """Daskin's: each vehicle on shift is busy independently, as often as others of its type."""
    types = list(world.settings.vehicles)
    fractions, duty = (
        work.busy_on_shift(np.ones(len(work.kind)), len(types)),
        work.periods(len(types)),
    )
    on_shift = duty.of_posts(work.kind)
    covers, missed = work.covers, np.zeros(len(work.rows.rate))
    for on, calls in zip(on_shift, duty.calls, strict=True):
        away = np.where(on, fractions[work.kind], 1.0)[:, None]
        missed += calls[work.rows.category] * np.where(covers, away, 1.0).prod(axis=0)
    listed = ", ".join(f"{types[k]} {fractions[k]:.2f}" for k in np.unique(work.kind))
    note = f"busy fractions{'' if on_shift.all() else ' while on shift'}: {listed}"
    return Prediction(1 - missed, busy=fractions[work.kind], notes=[note])


def without_delays(world: World, work: Workload) -> Workload:
    """The trips alone."""
    delay = np.array([c.dispatch_delay.expected for c in world.settings.incidents.values()])
    turnout = np.array([site_turnouts(world, name) for name in world.settings.vehicles])
    trips = work.response - delay[work.rows.category] - turnout[work.kind, work.site, None]
    return replace(work, response=np.maximum(trips, 0))


def along_straight_lines(world: World, trips: Workload) -> Workload | None:
    """The trips as the crow flies; None without coordinates.

    A type goes at its own speed, or where its network gives times, at the network's mean speed
    over straight distance. That depends on no plan.
    """
    frame, xyz = world.scenario.region.frame, world.scenario.region.frame.xyz(world.xy)
    sites, rows = world.places.sites, trips.rows
    if np.isnan(xyz[trips.site]).any() or np.isnan(xyz[rows.place]).any():
        return None
    km = frame.arc(np.sqrt(sum((xyz[sites, i, None] - xyz[rows.place, i]) ** 2 for i in range(3))))
    response = trips.response.copy()
    for k, (name, vehicle) in enumerate(world.settings.vehicles.items()):
        own = trips.kind == k
        if not own.any():
            continue
        per_km = pace(vehicle) if vehicle.speed else _mean_pace(world, name, rows, km)
        response[own] = np.where(
            can_attend(world, name, rows), km[trips.site[own]] * per_km, np.inf
        )
    return replace(trips, response=np.where(trips.barred, np.inf, response))


def _mean_pace(world: World, vehicle: str, rows: DemandRows, km: np.ndarray) -> float:
    """Minutes for each straight km, over the trips within the target and each place's quickest."""
    minutes = world.minutes(vehicle, world.places.sites, rows.place)
    minutes[world.room[vehicle] == 0] = np.inf
    counted = (minutes <= np.maximum(rows.target, minutes.min(axis=0))) & np.isfinite(minutes + km)
    time, length = (np.where(counted, table, 0).sum(axis=0) @ rows.rate for table in (minutes, km))
    return float(time / (length or 1))


def queueing(world: World, work: Workload) -> Prediction:
    """The hypercube model, each period of duty in its own steady state. Raises `Overloaded`."""
    rows, duty = work.rows, work.periods(len(world.settings.vehicles))
    patterns, pattern = np.unique(duty.of_posts(work.kind), axis=0, return_inverse=True)
    if patterns.all():
        return _steady_state(world, work)
    met, reached, response = np.zeros((3, len(rows.rate)))
    busy, notes = np.zeros(len(work.kind)), ["each shift is taken to be in a steady state"]
    for number, on in enumerate(patterns):
        own = pattern.ravel() == number
        time, calls = duty.time[own].sum(), duty.calls[own].sum(0)[rows.category]
        times = np.where(on[:, None], work.response, np.inf)
        during = replace(rows, rate=rows.rate * calls / time)
        part = _steady_state(world, replace(work, rows=during, response=times))
        assert part.reached is not None
        assert part.response is not None
        assert part.busy is not None
        met, reached = met + calls * part.on_time, reached + calls * part.reached
        response, busy = response + calls * part.reached * part.response, busy + time * part.busy
        notes += part.notes
        if (np.isinf(times).all(0) & np.isfinite(work.response).any(0)).any():
            notes.append("a call with nobody on shift counts as late, and has no response time")
    response = np.divide(response, reached, out=np.zeros_like(response), where=reached > 0)
    busy /= (duty.time @ duty.of_posts(work.kind)).clip(1e-300)
    return Prediction(met, reached, response, busy, list(dict.fromkeys(notes)))


def _steady_state(world: World, work: Workload) -> Prediction:
    """The hypercube model, for each group of vehicles that share calls."""
    rows, able = work.rows, np.isfinite(work.response) & (work.rows.rate > 0)
    met, reached, response = np.zeros((3, len(rows.rate)))
    busy, notes, outside = np.zeros(len(work.kind)), [], world.settings.dispatch.outside_help
    links = sparse.csr_array(able)
    _, group = connected_components(sparse.block_array([[None, links], [links.T, None]]))
    group = group[: len(able)]
    for vehicles in (group == g for g in np.unique(group[able.any(axis=1)])):
        if vehicles.sum() > MOST_VEHICLES:
            raise TooLarge
        own = able[vehicles].any(axis=0)
        times, target = work.response[vehicles][:, own], rows.target[own]
        everyone = bool(np.isfinite(times).all())
        queues = everyone and not (outside and outside.after == 0)
        system = hypercube.System(rows.rate[own], times, work.service[vehicles][:, own], queues)
        exact = vehicles.sum() <= hypercube.EXACT_UP_TO
        steady = hypercube.solve_exactly(system) if exact else approximate(system)
        waits = steady.after_wait[:, None]
        met[own] = (steady.at_once * on_time(times, target)).sum(axis=0)
        reached[own] = (steady.at_once + waits).sum(axis=0)
        response[own] = ((steady.at_once + waits) * np.nan_to_num(times, posinf=0)).sum(axis=0)
        if queues:
            slack = np.maximum(target + EXACT - times, 0)
            met[own] -= (waits * np.expm1(-steady.wait_rate * slack)).sum(axis=0)
            response[own] += waits.sum() / steady.wait_rate
        busy[vehicles] = steady.busy
        notes.append("solved exactly" if exact else "by the Larson–Jarvis approximation")
        if not steady.converged:
            notes.append(NOT_CONVERGED)
        if not everyone:
            notes.append("a call that finds all its capable vehicles busy counts as late")
    if work.duty and (work.duty.uptime[work.kind] < 1).any():
        notes.append("it leaves out maintenance and breakdowns, and other absences")
    response = np.divide(response, reached, out=np.zeros_like(response), where=reached > 0)
    return Prediction(met, reached, response, busy, list(dict.fromkeys(notes)))


def ignored_by_formulas(world: World, plans: Iterable[Plan] = ()) -> Iterator[str]:
    """What the scenario has that no formula here represents."""
    settings, dispatch = world.settings, world.settings.dispatch
    vehicles, classes = settings.vehicles.values(), settings.incidents.values()
    hospitals = world.scenario.region.hospitals
    shifts = [*settings.shifts.values(), *(shift for v in vehicles for shift in v.shifts)]
    features = {
        "dispatch on the way home": dispatch.policy == "nearest",
        "priorities": len({c.priority for c in classes}) > 1,
        "demand peaks": any(c.by_hour or c.by_weekday or c.by_month for c in classes),
        "traffic": any(network.speed_by_hour for network in settings.networks.values()),
        "turnouts by hour": any(v.turnout_by_hour for v in vehicles),
        "breaks and cut-offs": any(shift.breaks or shift.cutoff for shift in shifts),
        "servicing on given dates": any(v.servicing for v in vehicles),
        "shared crews": any(row.crew for plan in plans for row in plan.rows),
        "preferred types, districts or run cards": world.head_starts is not None
        or any(c.prefer for c in classes),
        "the dispatcher's errors": dispatch.estimate_error,
        "weather or daylight": settings.weather or any(v.daylight_only for v in vehicles),
        "transfers": any(c.modes for c in classes),
        "several vehicles at one incident": any(
            c.support or max(c.casualties) > 1 for c in classes
        ),
        "hospital queues": hospitals is not None and np.isfinite(hospitals.bays).any(),
        "relocation": dispatch.relocation,
        "diversion or a reserve": dispatch.divert or dispatch.reserve,
        "outside help's own response": dispatch.outside_help,
    }
    return (feature for feature, present in features.items() if present)
