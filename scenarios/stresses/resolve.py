"""Checks a stress against a world, and works out its effects there."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np
import shapely

from scenarios import limits
from scenarios.errors import InputError, Problems
from scenarios.schema import stresses as keys
from scenarios.schema.settings import Settings
from scenarios.schema.stresses import EFFECTS, Stress
from scenarios.schema.validation import MAX_INCIDENTS
from scenarios.stresses import disruption as effects
from scenarios.stresses.areas import outline, places_in, require
from scenarios.stresses.disruption import THROUGHOUT, Disruption, Effect, united
from scenarios.stresses.roads import RoadWorks, network_of, road_layers
from scenarios.world import World

E = TypeVar("E", bound=Effect)


def disrupt(world: World, name: str, stresses: Mapping[str, Stress]) -> Disruption:
    """The stress of this name. Those that it includes are among `stresses` too."""
    where, problems = f"{world.scenario.path}: stresses", Problems()
    parts: dict[tuple[str, bytes], np.ndarray] = {}  # a stress included twice strikes once
    for count, (part, spans) in enumerate(_parts(world, stresses, (name,), THROUGHOUT), start=1):
        limits.within(count, limits.SECTIONS, f"{where}.{name}", "included stresses", "nest fewer")
        parts[part, spans.tobytes()] = spans
    found: list[Effect] = []
    windows = []
    for (part, _), spans in parts.items():
        for kind in EFFECTS:
            for number, effect in enumerate(getattr(stresses[part], kind)):
                stream = f"{part}/{kind}/{number}/{spans[0, 0]}"
                windows += [spans] if spans is not THROUGHOUT else []
                with problems:
                    found += _effects(world, effect, spans, f"{where}.{part}.{kind}", stream)
    problems.raise_any()

    def all_of(kind: type[E]) -> tuple[E, ...]:
        return tuple(effect for effect in found if isinstance(effect, kind))

    _check_size(world, all_of(effects.ExtraCalls), f"{where}.{name}")
    return Disruption(
        calls=all_of(effects.ExtraCalls),
        incidents=all_of(effects.BigIncident),
        losses=all_of(effects.LostVehicles),
        slowdowns=all_of(effects.SlowNetwork),
        storms=all_of(effects.BadWeather),
        hospitals=all_of(effects.HospitalTrouble),
        roads=road_layers(world, all_of(RoadWorks), f"{where}.{name}"),
        windows=united(windows) if windows else THROUGHOUT,
    )


def demand_times(world: World, factor: float) -> Disruption:
    """Every class's rate multiplied, throughout."""
    return disrupt(world, "demand", {"demand": Stress(surge=(keys.Surge(factor=factor),))})


def _parts(
    world: World, stresses: Mapping[str, Stress], chain: tuple[str, ...], spans: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """The last stress of a chain of inclusions and all that it includes, with their windows."""
    stress, horizon = stresses[chain[-1]], world.settings.run.duration
    key = f"{world.scenario.path}: stresses.{chain[-1]}"
    if stress.window:
        if stress.start >= horizon:
            raise InputError(f"{key}.start: the run is over by then; lower it, or lengthen the run")
        # Only whole periods, so that every window is followed by the same time to recover.
        count = max(int((horizon - stress.start) // stress.every), 1) if stress.every else 1
        starts = stress.start + np.arange(count) * (stress.every or 0)
        spans = np.column_stack([starts, starts + stress.window])
    yield chain[-1], spans
    require(f"{key}.include", stress.include, stresses, "stress")
    for name in stress.include:
        if name in chain:
            raise InputError(f"{key}.include: '{name}' would include itself; remove it")
        yield from _parts(world, stresses, (*chain, name), spans)


def _effects(
    world: World, effect: object, spans: np.ndarray, key: str, stream: str
) -> Sequence[Effect]:
    match effect:
        case keys.Surge():
            require(f"{key}.classes", effect.classes, world.settings.incidents, "class")
            classes = world.settings.incidents if effect.classes is None else effect.classes
            points = _demand_in(world, effect, list(classes), key)
            return [effects.ExtraCalls(spans, stream, *at, effect.factor) for at in points.items()]
        case keys.MassCasualty():
            name = _casualty_class(world.settings, effect, key)
            at = _demand_in(world, effect, [name], key)[name]
            return [effects.BigIncident(spans, stream, name, at, effect.casualties)]
        case keys.Outage():
            require(f"{key}.vehicles", effect.vehicles, world.settings.vehicles, "vehicle type")
            kinds = None if effect.vehicles is None else frozenset(effect.vehicles)
            return [effects.LostVehicles(spans, _sites(world, effect, key), kinds, effect.count)]
        case keys.Storm():
            return [effects.BadWeather(spans, effect.wind, effect.visibility)]
        case keys.HospitalTrouble():
            ids = world.places.ids[world.places.hospitals]
            if not len(ids):
                raise InputError(f"{key}: there are no hospitals; add places.hospitals")
            require(f"{key}.ids", effect.ids, ids, "hospital")
            hit = np.flatnonzero(np.isin(ids, ids if effect.ids is None else effect.ids))
            return [effects.HospitalTrouble(spans, hit, effect.closed, effect.handover_factor)]
    assert isinstance(effect, keys.Roads)
    network = network_of(world, effect, key)
    if effect.everywhere:
        return [effects.SlowNetwork(spans, network, effect.speed_factor)]
    return [RoadWorks(spans, network, effect, key)]


def _demand_in(
    world: World, effect: keys.Located, classes: list[str], key: str
) -> dict[str, np.ndarray]:
    """The points in an effect's area, for each of the classes that has any."""
    inside = places_in(world, effect, key) & (world.places.weight > 0)
    points = {name: world.points(name)[inside[world.points(name)]] for name in classes}
    if not any(map(len, points.values())):
        raise InputError(f"{key}: no calls arise there; check its area, zones and classes")
    return {name: own for name, own in points.items() if len(own)}


def usual_casualty_class(settings: Settings) -> str | None:
    """The most frequent of the most urgent classes that transport patients."""
    classes = {name: c for name, c in settings.incidents.items() if c.transport}
    return min(classes, key=lambda n: (classes[n].priority, -classes[n].rate), default=None)


def _casualty_class(settings: Settings, effect: keys.MassCasualty, key: str) -> str:
    name = effect.incident_class or usual_casualty_class(settings)
    require(f"{key}.class", name and [name], settings.incidents, "class")
    if name is None or not settings.incidents[name].transport:
        raise InputError(
            f"{key}.class: casualties need vehicles only if they are transported; "
            "give a class whose `transport` is above 0"
        )
    return name


def _sites(world: World, outage: keys.Outage, key: str) -> frozenset[str] | None:
    if outage.sites is None and outage.area is None:
        return None
    ids = world.scenario.region.sites.ids
    require(f"{key}.sites", outage.sites, ids, "site")
    lost = frozenset(outage.sites or ())
    if outage.area:
        area = outline(world, outage.area, key)
        inside = shapely.intersects_xy(area, *world.xy[world.places.sites].T)
        if not inside.any():
            raise InputError(f"{key}.area: no site lies in it; check its coordinates")
        lost |= frozenset(ids[inside])
    return lost


def extra_rate(world: World, surge: effects.ExtraCalls) -> float:
    """The mean calls a minute that a surge adds."""
    weight, name = world.places.weight, surge.incident_class
    share = weight[surge.points].sum() / weight[world.points(name)].sum()
    return world.settings.incidents[name].rate * share * max(surge.factor - 1, 0)


def _check_size(world: World, surges: Sequence[effects.ExtraCalls], key: str) -> None:
    run = world.settings.run
    calls = sum(
        extra_rate(world, s) * np.diff(s.spans.clip(-run.warmup, run.duration + run.warmup)).sum()
        for s in surges
    )
    if calls > MAX_INCIDENTS:
        raise InputError(
            f"{key}: it adds {calls:,.0f} incidents to a replication, over the limit of "
            f"{MAX_INCIDENTS:,}; lower its factor, or shorten it"
        )
