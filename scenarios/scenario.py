"""A validated, immutable scenario, and how it is loaded and varied."""

import copy
import hashlib
import json
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from scenarios.cache import file_digest
from scenarios.cases import case_files
from scenarios.clock import Clock
from scenarios.errors import InputError, Problems, suggest
from scenarios.frame import Frame
from scenarios.obstacles import Obstacles, obstacle_inputs, read_obstacles
from scenarios.places import (
    Demand,
    Hospitals,
    Places,
    Sites,
    Transfers,
    read_demand,
    read_hospitals,
    read_places,
    read_sites,
    read_transfers,
)
from scenarios.plan import Plan, read_plan
from scenarios.positions import check_positions
from scenarios.readers.files import bare_file, read_table, read_text
from scenarios.readers.formats import sidecars
from scenarios.readers.shapes import read_shapes
from scenarios.readers.weather import WeatherSeries, read_weather
from scenarios.relief import ReliefData, read_relief
from scenarios.schema.base import DemandSource, Source
from scenarios.schema.settings import Settings
from scenarios.schema.validation import validate


@dataclass(frozen=True, eq=False)
class Region:
    """The places of a scenario. Scenarios that differ only in rates or rules share one."""

    frame: Frame
    sites: Sites
    hospitals: Hospitals | None
    transfers: Transfers | None
    harbours: Places | None
    demand: tuple[Demand, ...]  # one layer for each file
    layers: Mapping[str | None, tuple[int, ...]]  # each class's layers; None for places.demand
    obstacles: Obstacles  # land or no-fly areas, by network


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything that a scenario file and its data files say."""

    path: Path
    keys: Mapping[str, Any]  # as written, so that variants can be derived
    settings: Settings
    region: Region
    plans: Mapping[str, Plan]
    weather: WeatherSeries | None
    relief: ReliefData | None
    as_loaded: Mapping[str, list[str]]  # each file's hashes when the data above was read

    @property
    def name(self) -> str:
        """The title."""
        return self.settings.name or self.path.stem

    @property
    def folder(self) -> Path:
        """Where the data files' paths start."""
        return self.path.parent

    @property
    def clock(self) -> Clock:
        """The local clock."""
        return self.settings.run.clock

    @property
    def digest(self) -> str:
        """A hash of the keys and of every file that they name.

        Places are read at once and networks later, so a file that has changed since loading
        counts with both of its contents.
        """
        sources = list(sources_in(self.settings))
        now = {**self.as_loaded, **_readable_hashes(sources, self.folder)}
        parts = [self.keys, [one for source in sources for one in now.get(source.file, ())]]
        parts += [old for file, old in self.as_loaded.items() if old != now[file]]
        return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A copy with dotted keys changed, as in `{"incidents.urgent.rate": "9 /h"}`.

        A value of None removes the key.
        """
        return from_keys(self.keys_with(values), self.path, like=self)

    def keys_with(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The keys of that copy, not yet validated."""
        keys = copy.deepcopy(dict(self.keys))
        for key, value in values.items():
            _assign(keys, key, value, self.path)
        return keys

    def plan(self, name: str | Path) -> Plan:
        """A plan named under `[plans]`, or the plan in a file."""
        if isinstance(name, str) and name in self.plans:
            return self.plans[name]
        if not Path(name).is_file():
            raise InputError(
                f"plan '{name}' is neither a file nor under [plans] in {self.path}; "
                + (suggest(str(name), self.plans) if self.plans else "check the path")
            )
        vehicles = list(self.settings.vehicles)
        with bare_file(name) as source:
            return read_plan(source, Path(), self.region.sites.ids, vehicles)


def load_scenario(name: str | Path) -> Scenario:
    """The scenario in a file, or a bundled case by name."""
    return from_keys(*read_keys(name))


def read_keys(name: str | Path) -> tuple[dict[str, Any], Path]:
    """A scenario's keys as they are written, and its file."""
    path, cases = Path(name), case_files()
    if isinstance(name, str) and name in cases and not path.is_file():
        path = cases[name]
    elif path.is_dir():
        path /= "scenario.toml"
    elif not path.exists() and not path.suffix:
        raise InputError(
            f"'{name}' is neither a file nor a bundled case; {suggest(str(name), cases)}"
        )
    try:
        keys = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}; correct the TOML there (text needs quotes)") from None
    return keys, path


def from_keys(keys: Mapping[str, Any], path: Path, like: Scenario | None = None) -> Scenario:
    """The scenario that `keys` describe. What `like` has read already is not read again."""
    settings, folder = validate(keys, str(path)), path.parent

    def unchanged(inputs: Callable[[Settings], object]) -> bool:
        return like is not None and inputs(like.settings) == inputs(settings)

    if like and unchanged(file_inputs):
        return _checked(replace(like, keys=keys, settings=settings))
    hashes = _readable_hashes(sources_in(settings), folder)
    if like and unchanged(_region_inputs):
        region, hashes = like.region, {**hashes, **like.as_loaded}
    else:
        region = _read_region(settings, folder)
    plans, weather, relief = {}, None, None
    problems = Problems()
    for name, source in settings.plans.items():
        with problems:
            plans[name] = read_plan(source, folder, region.sites.ids, list(settings.vehicles))
    with problems:
        if settings.weather and settings.weather.series:
            weather = read_weather(read_table(settings.weather.series, folder), settings.run.start)
    with problems:
        if settings.relief:
            points = region.demand[region.layers[None][0]]
            relief = read_relief(settings.relief, points, region.sites, folder)
    problems.raise_any()
    return _checked(Scenario(path, keys, settings, region, plans, weather, relief, hashes))


def file_inputs(settings: Settings) -> object:
    """The keys that decide what is read from files. Scenarios that agree in them read the same."""
    series = settings.weather and settings.weather.series
    return (
        _region_inputs(settings),
        settings.plans,
        series,
        series and settings.run.start,
        settings.relief,
    )


def files_digest(section: BaseModel, folder: Path) -> list[str]:
    """The hash of every file that a section names."""
    paths = [folder / source.file for source in sources_in(section)]
    return [file_digest(file) for path in paths for file in (path, *sidecars(path))]


def _readable_hashes(sources: Iterable[Source], folder: Path) -> dict[str, list[str]]:
    hashes = {}
    for source in sources:
        with suppress(InputError):  # its reader will say what is wrong
            hashes[source.file] = files_digest(source, folder)
    return hashes


def sources_in(value: object) -> Iterator[Source]:
    """Every file that a section names."""
    if isinstance(value, Source):
        yield value
    elif isinstance(value, BaseModel):
        yield from sources_in([inner for _, inner in value])
    elif isinstance(value, dict | list | tuple):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from sources_in(inner)


def _assign(keys: dict[str, Any], dotted: str, value: Any, path: Path) -> None:
    *parents, last = dotted.split(".")
    for part in parents:
        keys = keys.setdefault(part, {})
        if not isinstance(keys, dict):
            raise InputError(f"{path}: {dotted}: '{part}' is a single value; set it as a whole")
    if value is None:
        keys.pop(last, None)
    else:
        keys[last] = value


def _layer_keys(settings: Settings) -> dict[str | None, list[tuple[DemandSource, bool]]]:
    """The (file, at sea) pairs of each class, and under None those of `places.demand`."""
    keys: dict[str | None, list[tuple[DemandSource, bool]]] = {
        name: [(source, settings.at_sea(name)) for source in settings.demand_sources(name)]
        for name in settings.incidents
    }
    users = [name for name, incidents in settings.incidents.items() if not incidents.places]
    at_sea = bool(users) and all(map(settings.at_sea, users))
    return {None: [(source, at_sea) for source in settings.places.demand], **keys}


def _region_inputs(settings: Settings) -> object:
    wings = {name: vehicle.fixed_wing for name, vehicle in settings.vehicles.items()}
    return settings.crs, settings.places, wings, _layer_keys(settings), obstacle_inputs(settings)


def _read_region(settings: Settings, folder: Path) -> Region:
    files, keys = settings.places, _layer_keys(settings)
    layers: list[tuple[DemandSource, bool]] = []
    for key in (key for wanted in keys.values() for key in wanted):
        layers += [key] if key not in layers else []
    named = {"sites": files.sites, "hospitals": files.hospitals, "transfers": files.transfers}
    named |= {"harbours": files.harbours, **{str(i): key[0] for i, key in enumerate(layers)}}

    problems, tables, shapes = Problems(), {}, []
    for role, source in named.items():
        with problems:
            if source:
                tables[role] = read_table(source, folder)
                shapes.append(read_shapes(tables[role], settings.crs))
    problems.raise_any()
    with problems:
        check_positions(list(zip(tables.values(), shapes, strict=True)))

    frame = Frame.around(settings.crs, [s for s in shapes if s is not None])
    obstacles = Obstacles()
    with problems:
        obstacles = read_obstacles(settings, folder, frame, shapes)
    hospitals, transfers, harbours, demand = None, None, None, []
    with problems:
        sites = read_sites(tables["sites"], frame, settings)
    with problems:
        harbours = read_places(tables["harbours"], frame) if files.harbours else None
    with problems:
        transfers = read_transfers(tables["transfers"], frame) if files.transfers else None
        if files.hospitals:
            hospitals = read_hospitals(tables["hospitals"], frame, transfers)
    for i, (layer, at_sea) in enumerate(layers):
        with problems:
            demand.append(
                read_demand(tables[str(i)], frame, layer.points_per_polygon, at_sea, obstacles)
            )
    problems.raise_any()
    positions = {name: tuple(map(layers.index, wanted)) for name, wanted in keys.items()}
    return Region(frame, sites, hospitals, transfers, harbours, tuple(demand), positions, obstacles)


def _checked(scenario: Scenario) -> Scenario:
    if problems := [f"{scenario.path}: {problem}" for problem in _mismatches(scenario)]:
        raise InputError(*problems)
    return scenario


def _mismatches(scenario: Scenario) -> Iterator[str]:
    """Keys that the data files cannot satisfy."""
    settings, region = scenario.settings, scenario.region
    offered = {c for row in region.hospitals.capabilities for c in row} if region.hospitals else ()
    for name, incidents in settings.incidents.items():
        if not any(region.demand[layer].weight.any() for layer in region.layers[name]):
            yield f"incidents.{name}: every place has weight 0; give at least one a weight"
        if incidents.capability and incidents.capability not in offered:
            yield (
                f"incidents.{name}.capability: no hospital lists '{incidents.capability}' "
                f"in its capabilities column; {suggest(incidents.capability, sorted(offered))}"
            )
    for name, vehicle in settings.vehicles.items():
        on_globe = region.frame.plane is not None and np.isfinite(region.sites.xy).all()
        if vehicle.daylight_only and not on_globe:
            yield f"vehicles.{name}.daylight_only: needs a latitude; give the sites lat and lon"
