"""Draws the incidents of one replication, or completes those of a trace."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from scenarios.schema.incidents import IncidentClass, StandDown
from scenarios.trace import Trace
from scenarios.units import HOUR
from scenarios.world import World
from sim.codes import NONE
from sim.draws.calendar import Calendar
from sim.draws.streams import Streams

Span = tuple[float, float]
ERROR_STARTS = 4096
_POINTS = 2**20  # of a turnout or trip; single precision holds them exactly


@dataclass
class Incidents:
    """One row for each incident."""

    call: np.ndarray
    category: np.ndarray
    place: np.ndarray
    dispatch_delay: np.ndarray
    on_scene: np.ndarray
    handover: np.ndarray
    patients: np.ndarray  # casualties who need transport
    scatter: np.ndarray  # standard normal, for trip times
    outside_response: np.ndarray
    stand_down: np.ndarray  # see `Draws`
    first_error: np.ndarray  # likewise
    turnout: np.ndarray  # [incident, kind]


def draw_incidents(world: World, calendar: Calendar, streams: Streams) -> Incidents:
    """Poisson calls of every class, in order of time."""
    parts = []
    for span, own in _spans(calendar, streams):
        for name, incidents in world.settings.incidents.items():
            calls = _call_times(incidents, calendar, span, own.generator("calls", name))
            places = pick(world, world.points(name), own.generator("places", name), len(calls))
            parts.append(describe(world, calendar, own, name, calls, places))
    return merge(parts, len(world.settings.vehicles))


def _spans(calendar: Calendar, streams: Streams) -> Iterator[tuple[Span, Streams]]:
    """A lengthened warm-up has its own streams, so that it leaves the measured calls alone."""
    usual = max(calendar.first, -calendar.run.warmup)
    yield (usual, calendar.last), streams
    if calendar.first < usual:
        yield (calendar.first, usual), replace(streams, purpose=f"{streams.purpose} warm-up")


def merge(parts: list[Incidents], kinds: int, order: np.ndarray | None = None) -> Incidents:
    """Several sets of incidents as one, by default in order of time."""
    if len(parts) == 1 and order is None:
        return parts[0]
    if not parts:
        none = np.empty(0, dtype=int)
        return Incidents(*[none] * 11, np.empty((0, kinds)))  # type: ignore[call-arg]
    columns = [np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Incidents)]
    order = np.argsort(columns[0], kind="stable") if order is None else order
    return Incidents(*(column.take(order, axis=0) for column in columns))


def _call_times(
    incidents: IncidentClass, calendar: Calendar, span: Span, rng: np.random.Generator
) -> np.ndarray:
    """Unit-rate arrivals, stretched over the clock by the cumulative call rate."""
    edges, expected = np.array(span), None
    if incidents.by_hour or incidents.by_weekday or incidents.by_month:
        factor = calendar.pattern(incidents.by_hour, incidents.by_weekday, incidents.by_month)
        edges = np.append(calendar.hours, calendar.hours[-1] + HOUR).clip(*edges)
        expected = np.cumsum(np.diff(edges) * factor)
    expected = incidents.rate * np.append(0, np.diff(edges) if expected is None else expected)
    return np.interp(unit_arrivals(rng, expected[-1]), expected, edges)


def unit_arrivals(rng: np.random.Generator, length: float) -> np.ndarray:
    """A Poisson process of rate 1 up to `length`."""
    batch = int(length + 6 * np.sqrt(length)) + 10
    points = np.cumsum(rng.standard_exponential(batch))
    while points[-1] < length:
        points = np.append(points, points[-1] + np.cumsum(rng.standard_exponential(batch)))
    return points[: np.searchsorted(points, length)]


def pick(world: World, points: np.ndarray, rng: np.random.Generator, size: int) -> np.ndarray:
    """Places drawn from `points` by their weights; evenly if they have none."""
    weight = world.places.weight[points]
    return points[_choose(weight if weight.any() else np.ones(len(points)), rng, size)]


def _choose(weight: np.ndarray, rng: np.random.Generator, size: int) -> np.ndarray:
    """Positions drawn by weight. A guide table settles most draws without a search."""
    share, u = np.cumsum(weight), rng.random(size)
    share /= share[-1]
    cells = 16 * len(weight)
    guide = np.searchsorted(share, np.arange(cells) / cells * (1 - 1e-12), side="right")
    chosen = guide[(u * cells).astype(np.intp)]
    unsettled = np.flatnonzero(u >= share[chosen])
    chosen[unsettled] = np.searchsorted(share, u[unsettled], side="right")
    return chosen


def describe(
    world: World,
    calendar: Calendar,
    streams: Streams,
    name: str,
    calls: np.ndarray,
    places: np.ndarray,
    casualties: np.ndarray | None = None,
) -> Incidents:
    """Draw the rest for calls of one class. `casualties` may be given; NaN is drawn."""
    settings, size = world.settings, len(calls)
    incidents, outside = settings.incidents[name], settings.dispatch.outside_help
    counts = np.full(size, next(iter(incidents.casualties)))
    if len(incidents.casualties) > 1:
        numbers, weights = map(np.array, zip(*incidents.casualties.items(), strict=True))
        counts = numbers[_choose(weights, streams.generator("casualties", name), size)]
    if casualties is not None:
        counts = np.where(np.isnan(casualties), counts, casualties).astype(int)
    rng = streams.generator("transport", name)
    patients = (rng.random(size) < incidents.transport).astype(int)
    if size and counts.max() > 1:
        patients += rng.binomial(counts - 1, incidents.transport)
    stand_down = _stand_downs(incidents.stand_down, streams, name, size)
    first_error = np.zeros(size, dtype="i2")
    if settings.dispatch.estimate_error:
        first_error = streams.generator("errors", name).integers(
            ERROR_STARTS, size=size, dtype="i2"
        )
    return Incidents(
        call=calls,
        category=np.full(size, list(settings.incidents).index(name), dtype="i4"),
        place=places,
        dispatch_delay=streams.durations(incidents.dispatch_delay, size, "dispatch_delay", name),
        on_scene=streams.durations(incidents.on_scene, size, "on_scene", name),
        handover=streams.durations(incidents.handover, size, "handover", name),
        patients=patients,
        scatter=draw_scatter(world, streams, name, size),
        outside_response=streams.durations(outside.response, size, "outside", name)
        if outside and outside.response
        else np.full(size, np.nan),
        stand_down=stand_down,
        first_error=first_error,
        turnout=draw_turnouts(world, calendar, streams, name, calls),
    )


def _stand_downs(shares: StandDown, streams: Streams, name: str, size: int) -> np.ndarray:
    """A call-off comes at any point of the turnout, or of the trip, with equal chance."""
    if not shares.share:
        return np.full(size, NONE, dtype="f4")
    chance, point = streams.generator("stand-downs", name).random((size, 2)).T
    point = np.floor(point * _POINTS) / _POINTS + (chance >= shares.before_leaving)
    return np.where(chance < shares.share, point, NONE).astype("f4")


def draw_scatter(world: World, streams: Streams, name: str, size: int) -> np.ndarray:
    """Standard normal draws for trip times, if any vehicle type has scatter."""
    if any(v.travel_sigma or v.travel_spread for v in world.settings.vehicles.values()):
        return streams.generator("scatter", name).standard_normal(size)
    return np.zeros(size)


def draw_turnouts(
    world: World, calendar: Calendar, streams: Streams, name: str, times: np.ndarray
) -> np.ndarray:
    """The turnout that each vehicle type would have at each of these calls."""
    turnouts = np.empty((len(times), len(world.settings.vehicles)))
    for k, (kind, vehicle) in enumerate(world.settings.vehicles.items()):
        turnouts[:, k] = streams.durations(vehicle.turnout, len(times), "turnout", name, kind)
        if vehicle.winter_turnout:
            cold = calendar.is_winter(times)
            winter = streams.durations(vehicle.winter_turnout, len(times), "winter", name, kind)
            turnouts[cold, k] = winter[cold]
        if vehicle.turnout_by_hour:
            turnouts[:, k] *= np.array(vehicle.turnout_by_hour)[calendar.hour(times)]
    return turnouts


def replay_incidents(world: World, calendar: Calendar, streams: Streams, trace: Trace) -> Incidents:
    """A trace's incidents, with whatever it does not record drawn."""
    category, parts, rows = _trace_classes(world, streams, trace), [], []
    casualties = trace.recorded.get("casualties", np.full(len(category), np.nan))
    for c, name in enumerate(world.settings.incidents):
        own = np.flatnonzero(category == c)
        places, rng = trace.place[own], streams.generator("places", name)
        for zone in np.unique(trace.zone[own][places < 0]):
            points = world.points(name)
            points = points[world.places.zone[points] == zone] if zone >= 0 else points
            wanted = (trace.zone[own] == zone) & (places < 0)
            places[wanted] = pick(world, points, rng, wanted.sum())
        parts.append(
            describe(world, calendar, streams, name, trace.time[own], places, casualties[own])
        )
        rows.append(own)
    incidents = merge(parts, len(world.settings.vehicles), np.argsort(np.concatenate(rows)))
    for name in ("dispatch_delay", "on_scene", "handover"):
        if name in trace.recorded:
            given = ~np.isnan(trace.recorded[name])
            getattr(incidents, name)[given] = trace.recorded[name][given]
    if "transport" in trace.recorded:
        counts = np.where(np.isnan(casualties), np.maximum(incidents.patients, 1), casualties)
        carried = trace.recorded["transport"] * counts
        incidents.patients = np.where(np.isnan(carried), incidents.patients, carried).astype(int)
    for name in {"on_scene", "handover", "transport"} & trace.recorded.keys():
        incidents.stand_down[trace.recorded[name] > 0] = NONE  # somebody was there
    if "stood_down" in trace.recorded:
        _keep_stand_downs(world, streams, incidents, trace.recorded["stood_down"] > 0)
    return incidents


def _keep_stand_downs(
    world: World, streams: Streams, incidents: Incidents, logged: np.ndarray
) -> None:
    """Call off just the calls that were, in the ways and the proportions of their class."""
    incidents.stand_down[:] = NONE
    for c, (name, own) in enumerate(world.settings.incidents.items()):
        if share := own.stand_down.share:
            early, rows = own.stand_down.before_leaving / share, logged & (incidents.category == c)
            certain = StandDown(before_leaving=early, on_the_way=1 - early)
            incidents.stand_down[rows] = _stand_downs(certain, streams, name, int(rows.sum()))


def _trace_classes(world: World, streams: Streams, trace: Trace) -> np.ndarray:
    """Unrecorded classes are drawn in proportion to their rates in the incident's zone."""
    places, classes = world.places, world.settings.incidents
    rates = np.zeros((len(places.zones) + 1, len(classes)))  # the last row is for no known zone
    for c, (name, incidents) in enumerate(classes.items()):
        points, rate = world.points(name), incidents.rate + 1e-30
        share = places.weight[points] / places.weight[points].sum() + 1e-30
        rates[:, c] = (
            np.append(np.bincount(places.zone[points], share, len(places.zones)), 1) * rate
        )
    cumulative = rates[trace.zone].cumsum(axis=1)
    u = streams.generator("classes").random(len(trace.time)) * cumulative[:, -1]
    drawn = (cumulative <= u[:, None]).sum(axis=1)
    return np.where(trace.incident_class < 0, drawn, trace.incident_class)
