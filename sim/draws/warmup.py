"""How long a run must go on before it has forgotten that it began with an idle fleet."""

from collections.abc import Iterable

import numpy as np

from scenarios.plan import Plan
from scenarios.schema.vehicles import Vehicle
from scenarios.units import DAY
from scenarios.world import World
from sim.draws.period import duty_pattern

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
    settings, fleet = world.settings, plan.fleet()
    rates = {name: c.rate for name, c in settings.incidents.items() if c.rate}
    pools = {name: set(settings.responders(name)) & set(fleet) for name in rates}
    jobs = {name: _mean_job(world, plan, name) for name in rates if pools[name]}
    repairs = [settings.vehicles[name].breakdowns for name in fleet] if jobs else []
    times = [0.0, *(5 * job for job in jobs.values())]
    times += [5 * repair.duration.expected for repair in repairs if repair]
    for name in jobs:
        sharing = [other for other in jobs if pools[other] <= pools[name]]
        vehicles = sum(fleet[kind] * _availability(settings.vehicles[kind]) for kind in pools[name])
        times.append(3 * _relaxation([(rates[other], jobs[other]) for other in sharing], vehicles))
    if (hospitals := world.scenario.region.hospitals) is not None:
        classes = (settings.incidents[name] for name in jobs)
        handovers = [(c.rate * c.transport, c.handover.expected) for c in classes]
        times.append(3 * _relaxation(handovers, hospitals.bays.sum()))
    return float(max(times))


def _relaxation(streams: list[tuple[float, float]], servers: float) -> float:
    """That of a queue, given the rate and the mean length of each kind of job."""
    load = sum(rate * length for rate, length in streams)
    if not 0 < load < servers:  # an overloaded queue never settles, and is flagged as such
        return 0.0
    length = load / sum(rate for rate, _ in streams)
    return length / (servers * (1 - np.sqrt(load / servers)) ** 2)


def _availability(vehicle: Vehicle) -> float:
    """The share of its time that a vehicle is on duty and in service."""
    share = float(duty_pattern(vehicle).mean())
    if vehicle.maintenance:
        share *= max(1 - vehicle.maintenance.duration.expected / vehicle.maintenance.every, 0)
    if vehicle.breakdowns:
        share /= 1 + vehicle.breakdowns.duration.expected / vehicle.breakdowns.every
    return share


def _mean_job(world: World, plan: Plan, name: str) -> float:
    """Roughly, taking the way to hospital to be as long as the way from the nearest site."""
    settings, points = world.settings, world.points(name)
    incidents, share = settings.incidents[name], np.cumsum(world.places.weight[points])
    points = points[np.searchsorted(share, share[-1] * (np.arange(_POINTS) + 0.5) / _POINTS)]
    ids, response = world.scenario.region.sites.ids, np.full(_POINTS, np.inf)
    for kind in settings.responders(name):
        sites = np.flatnonzero(np.isin(ids, [r.site for r in plan.rows if r.vehicle == kind]))
        if len(sites):
            trip = world.minutes(kind, sites, points).min(axis=0)
            response = np.minimum(response, trip + settings.vehicles[kind].turnout.expected)
    way = response[np.isfinite(response)].mean() if np.isfinite(response).any() else 0.0
    onward = incidents.transport * (way + incidents.handover.expected)
    home = way * (settings.dispatch.policy == "from-base")
    return float(way + incidents.on_scene.expected + onward + home)
