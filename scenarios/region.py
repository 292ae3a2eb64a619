"""The places of a scenario, read from their files into one frame."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from scenarios.errors import Problems
from scenarios.frame import Frame
from scenarios.notes import Notes, collecting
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
    with_new_sites,
)
from scenarios.positions import check_positions
from scenarios.readers.files import read_table
from scenarios.readers.shapes import read_shapes
from scenarios.schema.base import DemandSource
from scenarios.schema.settings import Settings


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
    notes: Notes = field(default_factory=Notes)  # of reading all this
    grown_from: "Region | None" = None  # the same places with the weights that their files give

    @property
    def as_read(self) -> "Region":
        """The region before any growth."""
        return self.grown_from or self

    def all_places(self) -> list[Places]:
        """The places of each file."""
        parts = self.sites, self.hospitals, self.transfers, self.harbours, *self.demand
        return [places for places in parts if places is not None]


def _layer_keys(settings: Settings) -> dict[str | None, list[tuple[DemandSource, bool]]]:
    """The (file, at sea) pairs of each class, and under None those of `places.demand`."""
    keys: dict[str | None, list[tuple[DemandSource, bool]]] = {
        name: [(source, settings.at_sea(name)) for source in settings.demand_sources(name)]
        for name in settings.incidents
    }
    users = [name for name, incidents in settings.incidents.items() if not incidents.places]
    at_sea = bool(users) and all(map(settings.at_sea, users))
    return {None: [(source, at_sea) for source in settings.places.demand], **keys}


def region_inputs(settings: Settings) -> object:
    """The keys that decide what `read_region` reads."""
    wings = {name: vehicle.fixed_wing for name, vehicle in settings.vehicles.items()}
    places = settings.crs, settings.places, _layer_keys(settings), obstacle_inputs(settings)
    return *places, wings, set(settings.shifts)


def read_region(settings: Settings, folder: Path) -> Region:
    """The places that a scenario's files describe."""
    with collecting() as notes:
        return replace(_read_region(settings, folder), notes=notes)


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
        for source in files.new_sites:
            sites = with_new_sites(sites, read_sites(read_table(source, folder), frame, settings))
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
