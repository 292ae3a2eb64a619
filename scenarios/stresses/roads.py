"""Travel tables with roads closed or slowed.

Costs change after the places have joined the network, so that every variant has the same nodes,
access legs and waypoints, and a vehicle can pass from one to another in the middle of a trip.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from scenarios.cache import Arrays, cached_arrays, digest
from scenarios.errors import InputError
from scenarios.networks.build import routing_graph, table_key
from scenarios.networks.road_parts import segment_keys
from scenarios.networks.routing import RoutingGraph, graph_table
from scenarios.networks.table import TravelTable
from scenarios.scenario import files_digest
from scenarios.schema.base import Source
from scenarios.schema.networks import MatrixNetwork, RoadNetwork
from scenarios.schema.stresses import Roads
from scenarios.stresses.areas import outline, places_in, require
from scenarios.stresses.disruption import Effect, RoadLayers, within
from scenarios.world import World

MOST_LAYERS = 16  # each holds a whole travel table in memory


@dataclass(frozen=True, eq=False)
class RoadWorks(Effect):
    """Part of one network is closed or slowed. `key` names it in messages."""

    network: str
    roads: Roads
    key: str


def network_of(world: World, roads: Roads, key: str) -> str:
    """The network that an effect concerns. Raises if it cannot be changed in that way."""
    networks = world.settings.networks
    names = [roads.network] if roads.network else [n for n in networks if _on_land(world, n)]
    if len(names) != 1:
        raise InputError(f"{key}.network: missing; give one of {', '.join(networks)}")
    require(f"{key}.network", names, networks, "network")
    name, network = names[0], networks[names[0]]
    if isinstance(network, RoadNetwork):
        if roads.zones is not None:
            raise InputError(f"{key}.zones: roads belong to no zone; give an area or edges")
    elif isinstance(network, MatrixNetwork):
        if roads.edges is not None or roads.share is not None:
            raise InputError(
                f"{key}: network '{name}' is a matrix, which has no edges to route round; "
                "give an area or zones, or a road network"
            )
    elif not roads.everywhere:
        raise InputError(
            f"{key}: network '{name}' has no roads to close; give only a speed_factor for all of it"
        )
    return name


def _on_land(world: World, network: str) -> bool:
    return world.settings.networks[network].medium == "land"


def road_layers(world: World, works: Sequence[RoadWorks], key: str) -> RoadLayers:
    """A layer for each combination of works that is ever in force."""
    times = np.unique(np.concatenate([[-np.inf], *(work.spans.ravel() for work in works)]))
    times = times[times < np.inf]
    active = np.array([within(work.spans, times) for work in works]).reshape(-1, len(times))
    states = [tuple(np.flatnonzero(column).tolist()) for column in active.T]
    distinct = list(dict.fromkeys(states))
    if len(distinct) > MOST_LAYERS:
        raise InputError(
            f"{key}: the roads pass through {len(distinct)} states, over the limit of "
            f"{MOST_LAYERS}; give more of the closures the same window"
        )
    variants = {work.network: _Variants(world, work.network) for work in works}
    layers = []
    for state in distinct:
        own = {
            name: tuple(works[w] for w in state if works[w].network == name) for name in variants
        }
        layers.append({name: variants[name].table(own[name]) for name in own if own[name]})
    return RoadLayers(tuple(layers), times, np.array([distinct.index(state) for state in states]))


class _Variants:
    """The tables of one network under any works."""

    def __init__(self, world: World, network: str) -> None:
        self.world, self.name, self.stops = world, network, world.stops(network)
        self._built: dict[tuple[RoadWorks, ...], TravelTable] = {}

    def table(self, works: tuple[RoadWorks, ...]) -> TravelTable:
        if works not in self._built:
            is_matrix = isinstance(self.world.settings.networks[self.name], MatrixNetwork)
            self._built[works] = self._matrix(works) if is_matrix else self._rerouted(works)
        return self._built[works]

    def _matrix(self, works: Sequence[RoadWorks]) -> TravelTable:
        """A matrix knows no routes, so only trips that start or end in the area are hit."""
        table = self.world.tables[self.name]
        costs = table.costs.copy()
        for work in works:
            hit = np.zeros(len(costs), dtype=bool)
            hit[table.column[places_in(self.world, work.roads, work.key) & table.joined]] = True
            if work.roads.area and not hit.any():
                raise InputError(f"{work.key}.area: no zone lies in it; check its coordinates")
            trips, speed = hit[:, None] | hit, work.roads.speed_factor
            costs[trips] = costs[trips] / speed if speed else np.inf
        return replace(table, costs=costs)

    def _rerouted(self, works: Sequence[RoadWorks]) -> TravelTable:
        def build() -> Arrays:
            speed = np.prod([self._speeds(work) for work in works], axis=0)
            edges = self._graph.edges[speed > 0]
            changed = edges.assign(cost=edges["cost"] / speed[speed > 0])
            return graph_table(self._graph, self.stops.facilities, changed=changed)

        scenario = self.world.scenario
        changes = [(w.roads.model_dump(), files_digest(w.roads, scenario.folder)) for w in works]
        key = digest(table_key(scenario, self.name, self.stops), changes)
        return TravelTable.from_arrays(cached_arrays(key, build))

    @cached_property
    def _graph(self) -> RoutingGraph:
        return routing_graph(self.world.scenario, self.name, self.stops)

    def _speeds(self, work: RoadWorks) -> np.ndarray:
        """The factor on each directed edge's speed."""
        edges, roads = self._graph.edges, work.roads
        if roads.everywhere:
            return np.full(len(edges), roads.speed_factor)
        road = pd.Index(segment_keys(edges["first"].to_numpy(), edges["last"].to_numpy()))
        hit = np.full(len(edges), roads.area is None and roads.edges is None)
        if roads.area:
            hit = self._in_area(work, roads.area)
            if roads.speed_factor:  # all of a segment, wherever the places happen to have split it
                hit = edges["segment"].isin(edges["segment"][hit]).to_numpy()
        if roads.edges:
            hit = hit | road.isin(self._named(work, road))
        if roads.share is not None:
            # Both directions of a road go together, and a larger share holds a smaller one.
            shuffled = np.random.default_rng(roads.seed).permutation(np.unique(road[hit]))
            hit = road.isin(shuffled[: round(roads.share * len(shuffled))])
        return np.where(hit, roads.speed_factor, 1.0)

    def _in_area(self, work: RoadWorks, source: Source) -> np.ndarray:
        xy, ends = self._graph.xy, self._graph.edges[["tail", "head"]].to_numpy()
        if np.isnan(xy).any():
            raise InputError(f"{work.key}.area: the roads have no coordinates; name edges")
        hit = shapely.intersects(
            outline(self.world, source, work.key), shapely.linestrings(xy[ends])
        )
        if not hit.any():
            raise InputError(f"{work.key}.area: no road touches it; check its coordinates")
        return hit

    def _named(self, work: RoadWorks, roads: pd.Index) -> np.ndarray:
        pairs = np.array(work.roads.edges, dtype=object)
        ends = pd.Index(self._graph.ids).get_indexer(pairs.ravel()).reshape(-1, 2)
        named = segment_keys(*ends.T)
        for u, v in pairs[~np.isin(named, roads)]:
            raise InputError(
                f"{work.key}.edges: no road joins '{u}' and '{v}'; give the ends of one edge"
            )
        return named
