"""A scenario's places in one index, with the travel tables between them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from scenarios.errors import InputError
from scenarios.networks.build import network_graph, travel_table
from scenarios.networks.table import Stops, TravelTable
from scenarios.places import Places
from scenarios.scenario import Region, Scenario
from scenarios.schema.networks import MatrixNetwork, RoadNetwork
from scenarios.schema.settings import Settings
from scenarios.schema.vehicles import Vehicle


class PlaceIndex:
    """Numbers all places: sites, hospitals, transfer points and harbours, then demand points."""

    def __init__(self, region: Region) -> None:
        parts = [region.sites, region.hospitals, region.transfers, region.harbours, *region.demand]
        ends = np.cumsum([0, *(len(part or ()) for part in parts)])
        spans = [np.arange(a, b) for a, b in pairwise(ends)]
        self.sites, self.hospitals, self.transfers, self.harbours, *self.layers = spans
        self.facilities = int(ends[4])
        self.parts: list[tuple[Places, np.ndarray]] = [
            (part, span) for part, span in zip(parts, spans, strict=True) if part
        ]
        self.ids = np.concatenate([part.ids for part, _ in self.parts])
        self.xy = np.concatenate([part.xy for part, _ in self.parts])
        self.xyz = region.frame.xyz(self.xy)
        self.weight = np.concatenate(
            [np.zeros(self.facilities), *(d.weight for d in region.demand)]
        )
        self.zone, self.zones = _zones(region, self.facilities)

    def __len__(self) -> int:
        return len(self.ids)

    def column(self, name: str, default: str = "") -> np.ndarray:
        """A text column of the places' files, for every place."""
        cells = [p.table.text(name, default)[getattr(p, "row", slice(None))] for p, _ in self.parts]
        return np.concatenate(cells)

    def flags(self, name: str, default: bool) -> np.ndarray:
        """A yes-or-no column for every place. Hospitals take the default."""
        flags = np.full(len(self), default)
        for part, span in self.parts:
            if span is not self.hospitals:
                flags[span] = part.table.flags(name, default)[getattr(part, "row", slice(None))]
        return flags

    def describe(self, place: int) -> str:
        """A place's file, row and id, for messages."""
        part, span = next((part, span) for part, span in self.parts if place <= span[-1])
        row = getattr(part, "row", np.arange(len(part)))[place - span[0]]
        return f"{part.table.file}, row {part.table.cells.index[row]}: '{self.ids[place]}'"


def _zones(region: Region, facilities: int) -> tuple[np.ndarray, np.ndarray]:
    """Each place's zone, and the zones' names. A name that files share gets the file's in front."""
    files = {layer.table.file: set(layer.zones) for layer in region.demand}
    uses = Counter(zone for zones in files.values() for zone in zones)
    names = [
        zone if uses[zone] == 1 or i == 0 else f"{Path(layer.table.file).stem}:{zone}"
        for layer in region.demand
        for i in [list(files).index(layer.table.file)]
        for zone in layer.zones
    ]
    codes, zones = pd.factorize(np.array(names, dtype=object))
    return np.concatenate([np.full(facilities, -1), codes]), zones


@dataclass(frozen=True, eq=False)
class World:
    """A scenario with its travel tables. Places are numbers in `places`."""

    scenario: Scenario
    places: PlaceIndex
    tables: Mapping[str, TravelTable]

    @property
    def settings(self) -> Settings:
        """The scenario's keys."""
        return self.scenario.settings

    def points(self, incident_class: str | None = None) -> np.ndarray:
        """The demand points of a class, or by default those of `places.demand`."""
        layers = [self.places.layers[i] for i in self.scenario.region.layers[incident_class]]
        return np.concatenate([np.empty(0, dtype=int), *layers])

    @cached_property
    def xy(self) -> np.ndarray:
        """Where to draw each place: at its own coordinates, or else at its zone's or node's."""
        xy = self.places.xy
        for table in self.tables.values():
            xy = np.where(np.isnan(xy), table.snapped_xy, xy)
        return xy

    @cached_property
    def room(self) -> dict[str, np.ndarray]:
        """For each vehicle type, how many each site can host; 0 where it is off the network."""
        sites = self.scenario.region.sites
        return {
            name: np.where(self.tables[v.network].joined[self.places.sites], sites.room[name], 0)
            for name, v in self.settings.vehicles.items()
        }

    @cached_property
    def harbours(self) -> np.ndarray:
        """Where vessels land casualties: the harbours, or else the sites that can host a vessel."""
        if len(self.places.harbours):
            return self.places.harbours
        vessels = [room for v, room in self.room.items() if self.settings.medium(v) == "sea"]
        return np.flatnonzero(np.any(vessels, axis=0) & ~self.scenario.region.sites.new)

    @cached_property
    def demand_point(self) -> np.ndarray:
        """The place whose columns hold for each place: a trace's position takes the nearest's."""
        own, places = np.arange(len(self.places)), self.places
        weighted = [layer for layer in places.layers if places.weight[layer].any()]
        points = np.concatenate([np.empty(0, dtype=int), *weighted])
        others = np.setdiff1d(own[places.facilities :], points)
        points, others = (p[np.isfinite(self.xy[p]).all(axis=1)] for p in (points, others))
        if len(points) and len(others):
            own[others] = points[KDTree(self.xy[points]).query(self.xy[others])[1]]
        return own

    @cached_property
    def local_speed(self) -> np.ndarray:
        """For each place, the factor on a road vehicle's speed on its way to a scene there."""
        layers = [layer.speed_factor for layer in self.scenario.region.demand]
        factors = np.concatenate([np.ones(self.places.facilities), *layers])
        return factors if (factors == 1).all() else factors[self.demand_point]

    @cached_property
    def head_starts(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Each place's card, and the minutes by which it favours each site, as [card, site]."""
        if not (given := self.scenario.head_starts):
            return None
        card = np.zeros(len(self.places), dtype=int)
        card[self.places.facilities :][: len(given.card)] = given.card
        return card[self.demand_point], given.minutes

    def costs(self, network: str, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        """Trips as [origin, destination] in the network's minutes or km; infinite if no route."""
        frame = self.scenario.region.frame
        return self.tables[network].between(origins, destinations, self.places.xyz, frame)

    def minutes(self, vehicle: str, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        """A vehicle type's trip times in fair conditions, without turnout."""
        kind = self.settings.vehicles[vehicle]
        cruise = self.costs(kind.network, origins, destinations) * pace(kind)
        return accelerated(cruise, kind.acceleration_time)

    def graph(self, network: str) -> nx.Graph:
        """A network as a networkx graph. Nodes have `x` and `y` in km; edges `km` or `minutes`."""
        everywhere = np.arange(len(self.places))
        costs = self.costs(network, everywhere[: self.places.facilities], everywhere)
        return network_graph(self.scenario, network, self.stops(network), costs)

    def stops(self, network: str) -> Stops:
        """The places as one network sees them."""
        places, kind = self.places, self.settings.networks[network]
        labels = np.full(len(places), "", dtype=object)
        if isinstance(kind, MatrixNetwork | RoadNetwork):
            labels = places.column("zone" if isinstance(kind, MatrixNetwork) else "node")
            if not needs_coordinates(kind):
                labels = np.where(labels == "", places.ids, labels)
        wanted = _wanted(self, network)
        if needs_coordinates(kind):
            wanted &= np.isfinite(places.xy).all(axis=1) | (labels != "")
        return Stops(places.xy, labels, wanted, places.facilities)


def accelerated(cruise: np.ndarray, lost: float) -> np.ndarray:
    """Kolesar's travel curve: the time of trips that take `cruise` minutes at full speed.

    Speeding up and slowing down add `lost` minutes. A short trip never reaches full speed.
    """
    return np.where(cruise < lost, 2 * np.sqrt(np.minimum(cruise, lost) * lost), cruise + lost)


def pace(vehicle: Vehicle) -> float:
    """Minutes for each unit of its network's cost."""
    return 1 / ((vehicle.speed or 1.0) * vehicle.speed_factor)


def needs_coordinates(network: object) -> bool:
    """Whether places join a network by where they lie, rather than by name."""
    if isinstance(network, RoadNetwork):
        return network.nodes is not None or network.map is not None
    return not isinstance(network, MatrixNetwork)


def build_world(scenario: Scenario, like: World | None = None, *, strict: bool = True) -> World:
    """The world of a scenario. Tables that `like` has, or that are cached, are not built again."""
    region = scenario.region
    same_region = like is not None and like.scenario.region.as_read is region.as_read
    places = like.places if like and like.scenario.region is region else PlaceIndex(region)
    world, tables = World(scenario, places, {}), {}
    for name, network in scenario.settings.networks.items():
        if needs_coordinates(network):
            _check_coordinates(world, name)
        if like and same_region and _same_table(world, like, name):
            tables[name] = like.tables[name]
        else:
            tables[name] = travel_table(scenario, name, world.stops(name))
    world = replace(world, tables=tables)
    if strict and (problems := list(stranded(world))):
        more = [f"and {len(problems) - 10} more such places"] if len(problems) > 10 else []
        raise InputError(*problems[:10], *more)
    return world


def table_inputs(settings: Settings) -> object:
    """The keys that decide the travel tables, given the places."""
    networks = {n: k.model_dump(exclude={"speed_by_hour"}) for n, k in settings.networks.items()}
    users = {name: (v.network, v.load is None) for name, v in settings.vehicles.items()}
    classes = [
        (c.vehicles, bool(c.modes), list(c.support), c.at) for c in settings.incidents.values()
    ]
    return networks, users, classes, bool(settings.relief)


def _same_table(world: World, like: World, name: str) -> bool:
    new, old = world.settings.networks[name], like.settings.networks.get(name)
    if old is None or new != old.model_copy(update={"speed_by_hour": new.speed_by_hour}):
        return False
    return np.array_equal(_wanted(world, name), _wanted(like, name))


def _wanted(world: World, network: str) -> np.ndarray:
    """Whether each place has any use for a network."""
    settings, places = world.settings, world.places
    users = {name for name, vehicle in settings.vehicles.items() if vehicle.network == network}
    wanted = np.arange(len(places)) < places.facilities
    if settings.networks[network].medium == "sea":
        wanted[places.hospitals] = wanted[places.transfers] = False
        wanted[places.sites] = np.any([world.scenario.region.sites.room[v] for v in users], axis=0)
    for name, incidents in settings.incidents.items():
        if incidents.modes or users & {*settings.responders(name), *incidents.support}:
            unsuited = "land" if settings.at_sea(name) else "sea"
            wanted[world.points(name)] |= settings.networks[network].medium != unsuited
    if settings.relief and users - set(settings.rescuers()):
        wanted[world.points()] = True
    return wanted


def _check_coordinates(world: World, network: str) -> None:
    where = f"{world.scenario.path}: networks.{network}"
    if np.isnan(world.places.xy).all() and not world.places.column("node").any():
        raise InputError(f"{where}: it needs coordinates; give the places lat and lon, or x and y")
    if not world.scenario.region.frame.has_scale and not np.isnan(world.places.xy).all():
        raise InputError(
            f'{where}: the unit of x,y is unknown; set crs, such as "EPSG:28992" or "km"'
        )


def stranded(world: World) -> Iterator[str]:
    """Places that are off a network which they cannot do without."""
    settings, places = world.settings, world.places
    nowhere = ~np.any([table.joined for table in world.tables.values()], axis=0)
    for site, hosted in enumerate(
        world.scenario.region.sites.table.words("vehicles", world.settings.vehicles)
    ):
        for name in sorted({settings.vehicles[vehicle].network for vehicle in hosted}):
            if not world.tables[name].joined[site] and _wanted(world, name)[site]:
                nowhere[site] = False
                yield f"{places.describe(site)} {_remedy(world, name, site)}"
    for name, network in settings.networks.items():
        lost = nowhere & _wanted(world, name)
        if needs_coordinates(network):  # demand far from any road is unserved, not a slip
            lost[places.facilities :] &= np.isnan(places.xy[places.facilities :, 0])
        nowhere &= ~lost
        yield from (
            f"{places.describe(p)} {_remedy(world, name, p)}" for p in np.flatnonzero(lost).tolist()
        )


def _remedy(world: World, name: str, place: int) -> str:
    network = world.settings.networks[name]
    if not needs_coordinates(network):
        column = "zone" if isinstance(network, MatrixNetwork) else "node"
        return f"is not in network '{name}'; give it the id or the `{column}` of a place that is"
    if np.isnan(world.places.xy[place, 0]):
        return f"has no coordinates, which network '{name}' needs; add lat and lon, or x and y"
    limit = {
        "road": " and any water between it and the roads, or raise max_access",
        "sea": ", or raise max_snap",
    }.get(network.kind, "")
    return f"lies off network '{name}'; check its coordinates{limit}"
