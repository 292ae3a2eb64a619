"""What the models read from a world: the options with their limits, and the demand rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optim.limits import MANY, Floats, Ints, Limits
from optim.siting.job import Job
from scenarios.rosters import vehicle_cost
from scenarios.schema.models import Model, RescueModel
from scenarios.world import World
from sim import coverage


@dataclass(frozen=True, eq=False)
class Rows:
    """The demand: a row for each point of each incident class."""

    place: Ints
    kind: np.ndarray  # the incident class; None where the scenario has only deliveries
    weight: Floats
    names: list[str]
    calls: coverage.DemandRows | None  # the same rows, as the simulator's rules take them

    def by_class(self, world: World, key: str) -> Floats:
        """A key of each row's incident class; the mean, for a duration."""
        values = np.zeros(len(self.place))
        for name, incidents in world.settings.incidents.items():
            if (own := self.kind == name).any():
                value = getattr(incidents, key)
                values[own] = getattr(value, "expected", value)
        return values


def scope(
    job: Job, world: World, keys: RescueModel, media: Sequence[str] = ("land", "sea", "air")
) -> tuple[list[str], list[str]]:
    """The vehicle types to place, and the incident classes to plan for."""
    settings = world.settings
    able = settings.rescuers() if settings.incidents else list(settings.vehicles)
    able = [name for name in able if settings.medium(name) in media]
    kind = "vehicle type" if len(media) == 3 else f"{' or '.join(media)} vehicle type"
    job.check_names("vehicles", keys.vehicles, able, kind)
    job.check_names("incidents", keys.incidents, settings.incidents, "incident class")
    vehicles = list(dict.fromkeys(keys.vehicles or able))
    if not vehicles:
        raise job.refuse("vehicles", f"there is no {kind}; add one under [vehicles]")
    if not settings.incidents:
        return vehicles, []
    served = [
        name
        for name, incidents in settings.incidents.items()
        if incidents.rate > 0 and set(settings.responders(name)) & set(vehicles)
    ]
    job.check_names(
        "incidents", keys.incidents, served, "class with calls for these vehicles named"
    )
    classes = list(dict.fromkeys(keys.incidents or served))
    if not classes:
        raise job.refuse("vehicles", "they respond to no class that has calls; choose others")
    if others := [name for name in settings.incidents if name not in classes]:
        job.notes.append(f"The model leaves out these incident classes: {', '.join(others)}.")
    job.classes = classes
    job.all_classes = not any(settings.incidents[name].rate for name in others)
    called = {vehicle for name in classes for vehicle in settings.responders(name)}
    return [name for name in vehicles if keys.vehicles or name in called], classes


def demand_rows(job: Job, world: World, classes: Sequence[str]) -> Rows:
    """The points that have weight. The classes share the points' total weight by their rates."""
    weight, ids = world.places.weight, world.places.ids
    kinds: Sequence[str | None] = classes or [None]
    points = np.unique(np.concatenate([world.points(name) for name in kinds]))
    if idle := np.count_nonzero(weight[points] == 0):
        job.notes.append(f"Points of weight 0 are left out: {idle}.")
    if not classes:
        points = points[weight[points] > 0]
        return Rows(points, np.full(len(points), None), weight[points], ids[points].tolist(), None)
    every = coverage.demand_rows(world)
    kind = np.array(list(world.settings.incidents), object)[every.category]
    own = np.isin(kind, classes)
    calls = coverage.DemandRows(*(column[own] for column in vars(every).values()))
    # Rounding undoes the trip through the rates, so that one class keeps its weights exactly.
    shared = np.round(
        calls.rate / calls.rate.sum() * weight[points].sum() / weight[calls.place], 12
    )
    return Rows(
        calls.place, kind[own], shared * weight[calls.place], ids[calls.place].tolist(), calls
    )


def fleets(job: Job, world: World, vehicles: Sequence[str]) -> Ints:
    """The fleet of each type; `MANY` where the scenario gives none."""
    given = [job.fleet.get(name, world.settings.vehicles[name].fleet) for name in vehicles]
    return np.array([MANY if fleet is None else fleet for fleet in given])


def limit_keys(job: Job, world: World, keys: Model, vehicles: Sequence[str]) -> dict[str, Any]:
    """The arguments of `Limits.of` that a scenario gives. Options come type by type."""
    sites = world.scenario.region.sites
    job.check_names("keep_open", keys.keep_open, sites.ids, "site")
    job.check_names("keep_closed", keys.keep_closed, sites.ids, "site")
    room = np.array([world.room[name] for name in vehicles])
    vehicle, site = np.nonzero(room)
    # A harbour that must stay open is no concern of a model that places only ambulances.
    keep_open = (sites.must_open & room.any(0)) | np.isin(sites.ids, keys.keep_open)
    return {
        "site": site,
        "vehicle": vehicle,
        "upper": room[vehicle, site],
        "capacity": sites.capacity,
        "keep_open": np.flatnonzero(keep_open),
        "keep_closed": np.flatnonzero(sites.closed | np.isin(sites.ids, keys.keep_closed)),
        "fleet": fleets(job, world, vehicles),
        "budget": world.settings.budget if keys.budget is None else keys.budget,
        "vehicle_cost": np.array([vehicle_cost(world.settings, name) for name in vehicles])[
            vehicle
        ],
        "site_cost": sites.cost,
        "site_names": sites.ids.tolist(),
        "vehicle_names": list(vehicles),
    }


def limits_of(given: dict[str, Any], **changes: Any) -> Limits:
    """The limits that `limit_keys` describes, with some arguments changed."""
    return Limits.of(**given | changes)


def with_count(given: dict[str, Any], p: int | None, *, most: int = MANY, exact: bool) -> Limits:
    """Limits for `p` vehicles, or else for the fleet, with at most `most` of a type at a site.

    With `exact` they must all be placed, unless a budget decides their number. For a single
    type, `p` replaces the fleet.
    """
    given = given | {"upper": np.minimum(given["upper"], most)}
    if p is not None:
        fleet = p if len(given["fleet"]) == 1 else given["fleet"]
        return limits_of(given, fleet=fleet, total=p if exact else (1, p))
    limits = Limits.of(**given)
    if not exact or given["budget"] is not None:
        return limits
    room = np.minimum(limits.by_site(limits.upper), limits.capacity).sum()
    return Limits.of(**given, total=int(min(limits.most_by_vehicle().sum(), room)))


def require_count(job: Job, given: dict[str, Any], p: int | None) -> None:
    """Raise unless something says how many vehicles to place."""
    if p is None and given["budget"] is None and (np.asarray(given["fleet"]) >= MANY).any():
        raise job.refuse(
            "p", "missing; say how many vehicles to place, or give a fleet or a budget"
        )


def trips(world: World, limits: Limits, rows: Rows, measure: str = "time") -> Floats:
    """Options by rows: minutes under way, or km. Infinite where the vehicle cannot serve."""
    table = np.empty((limits.size, len(rows.place)))
    for number, name in enumerate(limits.vehicle_names):
        own = limits.vehicle == number
        ends = world.places.sites[limits.site[own]], rows.place
        network = world.settings.vehicles[name].network
        if measure != "time":
            values = world.costs(network, *ends)
        elif rows.calls is None:
            values = world.minutes(name, *ends)
        else:
            values = coverage.scene_minutes(world, name, ends[0], rows.calls)
        if rows.calls is not None:
            values[np.isinf(coverage.free_response(world, name, rows.calls)[limits.site[own]])] = (
                np.inf
            )
        table[own] = values
    return table


def turnouts(world: World, limits: Limits) -> Floats:
    """Each option's mean turnout, as a column."""
    means = [coverage.site_turnouts(world, name) for name in limits.vehicle_names]
    return np.array(means)[limits.vehicle, limits.site, None]


def responses(world: World, limits: Limits, rows: Rows) -> Floats:
    """Options by rows: the minutes from a call until a vehicle from its base is there."""
    delay = rows.by_class(world, "dispatch_delay")
    return trips(world, limits, rows) + turnouts(world, limits) + delay


def require_km(job: Job, world: World, vehicles: Sequence[str], key: str) -> None:
    """Raise unless the vehicles' networks measure distance."""
    for name in vehicles:
        network = world.settings.vehicles[name].network
        if not world.settings.networks[network].in_km:
            raise job.refuse(
                key,
                f"this needs distances, but network '{network}' measures time; "
                'give it a matrix in km or measure = "distance"',
            )


def time_radius(job: Job, keys: RescueModel) -> float | None:
    """The radius, for a model that can only take a time."""
    if keys.radius is not None and keys.radius.unit != "min":
        raise job.refuse("radius", 'this model needs a time; write it like "12 min"')
    return None if keys.radius is None else keys.radius.value


def note_radius(job: Job, world: World, radius: float, unit: str = "min") -> bool:
    """Whether a radius differs from the classes' targets. If so, the job's scope says so."""
    targets = [world.settings.incidents[name].target for name in job.classes]
    if unit == "min" and np.allclose(targets, radius, rtol=1e-12):
        return False
    job.scope.append(f"within {radius:g} {unit}")
    return True


def options(given: dict[str, Any]) -> Limits:
    """The options of `limit_keys`, under no limit that could conflict."""
    same = {key: given[key] for key in ("site", "vehicle", "site_names", "vehicle_names")}
    return Limits.of(**same, upper=1)
