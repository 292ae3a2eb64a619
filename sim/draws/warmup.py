"""How long a run must go on before it has forgotten that it began with an idle fleet."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from scenarios.feasibility import assigned_sites
from scenarios.plan import Plan, Posting
from scenarios.rosters import hours_of, uptime
from scenarios.schema.incidents import IncidentClass
from scenarios.units import DAY
from scenarios.world import World

LONGEST = 256 * DAY
_FEW_CALLS = 20_000  # a warm-up may always hold this many, or four times the measured ones
_POINTS = 64  # of a class, from which its mean trip is estimated


def chosen_warmup(world: World, plans: Iterable[Plan]) -> float:
    """`run.warmup` if it is given, or else a day, doubled until it is enough for these plans."""
    run = world.settings.run
    if "warmup" in run.model_fields_set:
        return run.warmup
    rate = sum(incidents.rate for incidents in world.settings.incidents.values())
    needed, warmup = max([0.0, *(settling_time(world, plan) for plan in plans)]), run.warmup
    while warmup < min(needed, LONGEST) and (
        2 * warmup * rate <= _FEW_CALLS or 2 * warmup <= 4 * run.duration
    ):
        warmup *= 2
    return warmup


def settling_time(world: World, plan: Plan) -> float:
    """Five times the longest mean job or repair, or three relaxation times of a queue."""
    settings, streams = world.settings, list(_streams(world, plan))
    repairs = [settings.vehicles[name].breakdowns for name in plan.fleet()] if streams else []
    times = [0.0, *(5 * stream.job for stream in streams)]
    times += [5 * repair.duration.expected for repair in repairs if repair]
    for pool in {stream.pool for stream in streams}:
        sharing = [(other.rate, other.job) for other in streams if other.pool <= pool]
        times.append(3 * _relaxation(sharing, _on_duty(world, pool)))
    if (hospitals := world.scenario.region.hospitals) is not None:
        handovers = [
            (s.rate * s.incidents.transport, s.incidents.handover.expected) for s in streams
        ]
        times.append(3 * _relaxation(handovers, hospitals.bays.sum()))
    return float(max(times))


class _Stream(NamedTuple):
    """The calls of one class that the same vehicles answer."""

    incidents: IncidentClass
    rate: float
    pool: frozenset[Posting]
    job: float  # its mean length


def _streams(world: World, plan: Plan) -> Iterator[_Stream]:
    """One for each class, or several where the plan assigns its points to different sites."""
    assigned, weight = assigned_sites(world, plan), world.places.weight
    for name, incidents in world.settings.incidents.items():
        kinds = world.settings.responders(name)
        everybody = frozenset(row for row in plan.rows if row.vehicle in kinds)
        if not (incidents.rate and everybody):
            continue
        points = world.points(name)
        groups: dict[frozenset[str] | None, list[int]] = defaultdict(list)
        for point in points.tolist():
            groups[assigned.get(point)].append(point)
        for sites, own in groups.items():
            pool = frozenset(row for row in everybody if row.site in (sites or ())) or everybody
            if share := weight[own].sum() / weight[points].sum():
                job = _mean_job(world, pool, incidents, np.asarray(own))
                yield _Stream(incidents, incidents.rate * share, pool, job)


def _relaxation(streams: list[tuple[float, float]], servers: float) -> float:
    """That of a queue, given the rate and the mean length of each kind of job."""
    load = sum(rate * length for rate, length in streams)
    if not 0 < load < servers:  # an overloaded queue never settles, and is flagged as such
        return 0.0
    length = load / sum(rate for rate, _ in streams)
    return length / (servers * (1 - np.sqrt(load / servers)) ** 2)


def _on_duty(world: World, pool: frozenset[Posting]) -> float:
    """The mean number of vehicles on duty and in service. Those that share a crew count as one."""
    alone, crews = 0.0, dict[str, float]()
    for row in pool:
        share = hours_of(world.scenario, row).share() * uptime(world.settings.vehicles[row.vehicle])
        if row.crew:
            crews[row.crew] = max(crews.get(row.crew, 0.0), share)
        else:
            alone += row.count * share
    return alone + sum(crews.values())


def _mean_job(
    world: World, pool: frozenset[Posting], incidents: IncidentClass, points: np.ndarray
) -> float:
    """Roughly, taking the way to hospital to be as long as the way from the nearest site."""
    settings, share = world.settings, np.cumsum(world.places.weight[points])
    points = points[np.searchsorted(share, share[-1] * (np.arange(_POINTS) + 0.5) / _POINTS)]
    ids, response = world.scenario.region.sites.ids, np.full(_POINTS, np.inf)
    for kind in {row.vehicle for row in pool}:
        sites = np.flatnonzero(np.isin(ids, [row.site for row in pool if row.vehicle == kind]))
        trip = world.minutes(kind, sites, points).min(axis=0)
        response = np.minimum(response, trip + settings.vehicles[kind].turnout.expected)
    way = response[np.isfinite(response)].mean() if np.isfinite(response).any() else 0.0
    onward = incidents.transport * (way + incidents.handover.expected)
    home = way * (settings.dispatch.policy == "from-base")
    return float(way + incidents.on_scene.expected + onward + home)
