"""Builds the graph and the travel table of each kind of network."""

import hashlib

import networkx as nx
import numpy as np
import pandas as pd
import shapely

from scenarios import limits
from scenarios.cache import Arrays, cached_arrays, digest
from scenarios.networks.matrix import direct_table, matrix_table
from scenarios.networks.road import drawn_roads, is_main, join_roads, land_of
from scenarios.networks.routing import (
    FEWEST_WAYPOINTS,
    JoinedGraph,
    RoutingGraph,
    as_arrays,
    as_networkx,
    graph_table,
)
from scenarios.networks.table import Stops, TravelTable
from scenarios.networks.waters import has_obstacles, obstacles_key, open_graph
from scenarios.noted_cache import cached_with_notes
from scenarios.readers.roads import RoadMap, read_road_map
from scenarios.scenario import Scenario, files_digest
from scenarios.schema.networks import MatrixNetwork, RoadNetwork


def table_key(scenario: Scenario, name: str, stops: Stops) -> str:
    """A hash of everything that a network's travel table depends on."""
    network = scenario.settings.networks[name]
    keys = network.model_dump(exclude={"speed_by_hour"})
    files, obstacles = files_digest(network, scenario.folder), obstacles_key(scenario, name)
    if isinstance(network, RoadNetwork):  # its access legs keep to the land
        obstacles = [hashlib.sha256(wkb).digest() for wkb in shapely.to_wkb(land_of(scenario))]
    return digest(keys, files, obstacles, scenario.region.frame, *vars(stops).values())


def travel_table(scenario: Scenario, name: str, stops: Stops) -> TravelTable:
    """A network's travel table, from the cache where possible."""
    network = scenario.settings.networks[name]
    if isinstance(network, MatrixNetwork):
        arrays = matrix_table(network, scenario.folder, stops, scenario.region.frame)
        return TravelTable.from_arrays(arrays)
    if not _has_graph(scenario, name, stops):
        return TravelTable.from_arrays(direct_table(stops, getattr(network, "detour", 1.0)))

    limits.within(
        stops.wanted.sum() * (2 * stops.wanted[: stops.facilities].sum() + FEWEST_WAYPOINTS),
        limits.TRAVEL_CELLS,
        f"{scenario.path}: networks.{name}",
        "stored trips",
        "merge the demand points into larger cells, or use fewer sites",
    )

    def build() -> Arrays:
        graph = routing_graph(scenario, name, stops)
        stored_graph(scenario, name, stops, graph)  # while the graph is at hand
        return graph_table(graph, stops.facilities)

    key = table_key(scenario, name, stops)
    return TravelTable.from_arrays(cached_with_notes(key, build, scenario.folder))


def road_drawing(scenario: Scenario, name: str, roads: RoadMap | None = None) -> Arrays:
    """A road network's segments for a map, from the cache where possible. See `drawn_roads`."""
    network, frame = scenario.settings.networks[name], scenario.region.frame
    assert isinstance(network, RoadNetwork)
    keys = network.model_dump(exclude={"speed_by_hour"})
    return cached_arrays(
        digest("drawing", keys, files_digest(network, scenario.folder), frame),
        lambda: drawn_roads(roads or read_road_map(network, scenario.folder, frame)),
    )


def stored_graph(
    scenario: Scenario, name: str, stops: Stops, graph: RoutingGraph | None = None
) -> RoutingGraph:
    """A network's graph without its ids and tags, from the cache where possible."""
    columns = ["tail", "head", "cost", "shortcut", "main"]

    def build() -> Arrays:
        own = graph or routing_graph(scenario, name, stops)
        edges = own.edges.assign(main="highway" in own.edges and is_main(own.edges))
        arrays = {"xy": own.xy, "node": own.node, "access": own.access, "original": own.originals}
        return arrays | {column: edges[column].to_numpy() for column in columns}

    arrays = cached_arrays(digest("graph", table_key(scenario, name, stops)), build)
    edges = pd.DataFrame({column: arrays[column] for column in columns})
    return RoutingGraph(arrays["xy"], edges, arrays["node"], arrays["access"], arrays["original"])


def network_graph(scenario: Scenario, name: str, stops: Stops, costs: np.ndarray) -> nx.Graph:
    """A network as a graph. Without roads or obstacles, its edges are the facilities' `costs`."""
    if _has_graph(scenario, name, stops):
        return joined_graph(scenario, name, stops).graph
    weight = "km" if scenario.settings.networks[name].in_km else "minutes"
    graph = nx.DiGraph()
    graph.add_nodes_from((i, {"x": x, "y": y}) for i, (x, y) in enumerate(stops.xy.tolist()))
    legs = ((a, b, costs[a, b]) for a, b in np.argwhere(np.isfinite(costs)).tolist() if a != b)
    graph.add_weighted_edges_from(legs, weight=weight)
    return graph


def _has_graph(scenario: Scenario, name: str, stops: Stops) -> bool:
    network = scenario.settings.networks[name]
    return isinstance(network, RoadNetwork) or has_obstacles(scenario, name, stops)


def routing_graph(scenario: Scenario, name: str, stops: Stops) -> RoutingGraph:
    """The graph of a road network or of one with obstacles, with the places joined to it."""
    network = scenario.settings.networks[name]
    if not isinstance(network, RoadNetwork):
        return as_arrays(open_graph(scenario, name, stops))
    roads = read_road_map(network, scenario.folder, scenario.region.frame)
    road_drawing(scenario, name, roads)  # while the map is at hand
    return join_roads(roads, scenario, name, stops)


def joined_graph(scenario: Scenario, name: str, stops: Stops) -> JoinedGraph:
    """The same as a networkx graph."""
    weight = "km" if scenario.settings.networks[name].in_km else "minutes"
    return as_networkx(routing_graph(scenario, name, stops), weight)
