"""A validated, immutable scenario, and how it is loaded and varied."""

import copy
import hashlib
import json
import os
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.cases import case_files
from scenarios.clock import Clock
from scenarios.errors import InputError, Problems, reading_input, suggest, warn
from scenarios.growth import GrowthRates, growth_inputs, read_growth
from scenarios.head_starts import HeadStarts, read_head_starts
from scenarios.key_notes import notes_on_keys
from scenarios.notes import Notes, collecting
from scenarios.plan import Plan, read_plan
from scenarios.plausibility import cautions
from scenarios.readers.archives import on_disk
from scenarios.readers.files import read_table, read_text
from scenarios.readers.weather import WeatherSeries, read_weather
from scenarios.region import Region, read_region, region_inputs
from scenarios.relief import ReliefData, read_relief
from scenarios.saving import save_scenario
from scenarios.schema.base import Source
from scenarios.schema.settings import FORMAT, Settings
from scenarios.schema.validation import unknown, validate
from scenarios.sources import TableLike, files_digest, given_file, hold_tables, sources_in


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
    read_notes: Notes = field(default_factory=Notes)  # of the plans, weather and relief orders
    head_starts: HeadStarts | None = None
    growth: GrowthRates | None = None  # `settings` and `region` have grown by it already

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
        """The local clock: as the keys give it, or else as the weather's times show it."""
        return self.weather.clock if self.weather else self.settings.run.clock

    @property
    def notes(self) -> Notes:
        """What was doubtful, assumed or not used in its keys and in the files read so far."""
        notes = notes_on_keys(self.settings, self.region, self.weather)
        notes.assumptions |= {self.growth.in_words(): None} if self.growth else {}
        notes.add(self.region.notes)
        notes.add(self.read_notes)
        notes.warnings |= dict.fromkeys(
            cautions(self.settings, self.region, self.weather, self.path)
        )
        notes.folders.add(self.folder)
        return notes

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
        return hold_tables(keys)

    def plan(self, name: TableLike) -> Plan:
        """A plan named under `[plans]`, or the plan in a file or a table."""
        return plan_for(self, name, "plan")

    def save(self, folder: str | Path) -> Path:
        """Write scenario.toml and all its data into a folder. Returns the scenario file's path."""
        return save_scenario(self.keys, self.folder, Path(folder))


def plan_for(scenario: Scenario, plan: TableLike, role: str) -> Plan:
    """As `Scenario.plan`. Messages call a table by its `role`."""
    if isinstance(plan, str) and plan in scenario.plans:
        return scenario.plans[plan]
    if isinstance(plan, str | Path) and not os.path.isfile(on_disk(Path(plan))):
        raise InputError(
            f"plan '{plan}' is neither a file nor under [plans] in {scenario.path}; "
            + (suggest(str(plan), scenario.plans) if scenario.plans else "check the path")
        )
    with given_file(role, plan) as source, reading_input():
        vehicles, shifts = list(scenario.settings.vehicles), scenario.settings.shifts
        return read_plan(source, Path(), scenario.region.sites.ids, vehicles, shifts)


def load_scenario(name: str | Path | Mapping[str, Any]) -> Scenario:
    """The scenario in a file, a bundled case by name, or the one that a dict of keys describes.

    In a dict, a DataFrame, a list of rows or a networkx graph may stand in place of a file.
    """
    return from_keys(*read_keys(name))


def read_keys(name: str | Path | Mapping[str, Any]) -> tuple[dict[str, Any], Path]:
    """A scenario's keys as they are written, and its file."""
    if isinstance(name, Mapping):
        return copy.deepcopy(hold_tables({"format": FORMAT, **name})), Path("scenario")
    path, cases = on_disk(Path(name)), case_files()
    if isinstance(name, str) and name in cases and not path.is_file():
        path = cases[name]
    elif path.is_dir():
        path /= "scenario.toml"
    elif not path.exists() and not path.suffix:
        raise InputError(
            f"'{name}' is neither a file nor a bundled case; {suggest(str(name), cases)}"
        )
    text = read_text(path)
    try:
        keys = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}; correct the TOML there (text needs quotes)") from None
    return hold_tables(keys), path


def from_keys(keys: Mapping[str, Any], path: Path, like: Scenario | None = None) -> Scenario:
    """The scenario that `keys` describe. What `like` has read already is not read again."""
    settings = validate(keys, str(path))
    if like and file_inputs(like.settings) == file_inputs(settings):
        return _checked(_grown(replace(like, keys=keys, settings=settings)), like)
    with reading_input() as noted:
        scenario = _checked(_grown(_read(keys, path, settings, like)), like)
        noted.add(scenario.notes)
    return scenario


def _grown(scenario: Scenario) -> Scenario:
    if not scenario.growth:
        return scenario
    settings, region = scenario.growth.after(scenario.settings)
    return replace(scenario, settings=settings, region=region)


def _read(
    keys: Mapping[str, Any], path: Path, settings: Settings, like: Scenario | None
) -> Scenario:
    folder = path.parent
    hashes = _readable_hashes(sources_in(settings), folder)
    if like and region_inputs(like.settings) == region_inputs(settings):
        region, hashes = like.region.as_read, {**hashes, **like.as_loaded}
    else:
        region = read_region(settings, folder)
    plans, weather, relief, head_starts, growth = {}, None, None, None, None
    problems = Problems()
    with collecting() as notes:
        for name, source in settings.plans.items():
            with problems:
                plans[name] = read_plan(
                    source, folder, region.sites.ids, list(settings.vehicles), settings.shifts
                )
        with problems:
            if settings.weather and (series := settings.weather.series):
                weather = read_weather(read_table(series, folder), settings.run.clock)
        with problems:
            if settings.relief:
                points = region.demand[region.layers[None][0]]
                relief = read_relief(settings.relief, points, region.sites, folder)
        with problems:
            head_starts = read_head_starts(settings.dispatch, region, folder)
        with problems:
            growth = read_growth(settings.growth, region, path) if settings.growth else None
    problems.raise_any()
    return Scenario(
        path, keys, settings, region, plans, weather, relief, hashes, notes, head_starts, growth
    )


def file_inputs(settings: Settings) -> object:
    """The keys that decide what is read from files. Scenarios that agree in them read the same."""
    series = settings.weather and settings.weather.series
    return (
        region_inputs(settings),
        settings.plans,
        series,
        series and settings.run.clock,
        settings.relief,
        growth_inputs(settings),
        settings.dispatch.district_preference,
        settings.dispatch.run_cards,
    )


def _readable_hashes(sources: Iterable[Source], folder: Path) -> dict[str, list[str]]:
    hashes = {}
    for source in (source for source in sources if source.data is None):
        with suppress(InputError):  # its reader will say what is wrong
            hashes[source.file] = files_digest(source, folder)
    return hashes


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


def _checked(scenario: Scenario, like: Scenario | None) -> Scenario:
    if problems := [f"{scenario.path}: {problem}" for problem in _mismatches(scenario)]:
        raise InputError(*problems)
    told = set(cautions(like.settings, like.region, like.weather, like.path)) if like else set()
    for text in cautions(scenario.settings, scenario.region, scenario.weather, scenario.path):
        if text not in told:
            warn(text)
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
        serviced = [own.site for own in vehicle.servicing if own.site is not None]
        yield from unknown(f"vehicles.{name}.servicing", serviced, region.sites.ids, "site")
