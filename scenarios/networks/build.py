"""Builds the graph and the travel table of each kind of network."""

import warnings
from collections.abc import Callable

import networkx as nx
import numpy as np
from scipy.sparse import csr_array

from scenarios import limits
from scenarios.cache import Arrays, cached_arrays, digest
from scenarios.errors import InputWarning, warn
from scenarios.networks.matrix import direct_table, matrix_table
from scenarios.networks.road import drawn_roads, join_roads
from scenarios.networks.routing import (
    FEWEST_WAYPOINTS,
    JoinedGraph,
    adjacency,
    edge_table,
    graph_table,
    node_xy,
)
from scenarios.networks.table import Stops, TravelTable
from scenarios.networks.waters import has_obstacles, obstacles_key, open_graph
from scenarios.readers.roads import read_roads
from scenarios.scenario import Scenario, files_digest
from scenarios.schema.networks import MatrixNetwork, RoadNetwork


def table_key(scenario: Scenario, name: str, stops: Stops) -> str:
    """A hash of everything that a network's travel table depends on."""
    network = scenario.settings.networks[name]
    keys = network.model_dump(exclude={"speed_by_hour"})
    files, obstacles = files_digest(network, scenario.folder), obstacles_key(scenario, name)
    return digest(keys, files, obstacles, scenario.region.frame, *vars(stops).values())


def travel_table(scenario: Scenario, name: str, stops: Stops) -> TravelTable:
    """A network's travel table, from the cache where possible."""
    network = scenario.settings.networks[name]
    if isinstance(network, MatrixNetwork):
        return TravelTable.from_arrays(matrix_table(network, scenario.folder, stops))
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
        joined = joined_graph(scenario, name, stops)
        routing_edges(scenario, name, stops, joined)  # while the graph is at hand
        if isinstance(network, RoadNetwork):
            road_drawing(scenario, name, joined.graph)
        return graph_table(joined, stops.facilities)

    return TravelTable.from_arrays(_cached_with_warnings(table_key(scenario, name, stops), build))


def _cached_with_warnings(key: str, build: Callable[[], Arrays]) -> Arrays:
    """What was doubtful when the files were read is said again each time that they are used."""

    def recorded() -> Arrays:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            arrays = build()
        texts = [str(w.message) for w in caught if w.category is InputWarning]
        return arrays | {"warnings": np.array(texts, dtype=str)}

    arrays = cached_arrays(key, recorded)
    for text in arrays.pop("warnings").tolist():
        warn(text)
    return arrays


def road_drawing(scenario: Scenario, name: str, graph: nx.DiGraph | None = None) -> Arrays:
    """A road network's segments for a map, from the cache where possible. See `drawn_roads`."""
    network, frame = scenario.settings.networks[name], scenario.region.frame
    assert isinstance(network, RoadNetwork)
    keys = network.model_dump(exclude={"speed_by_hour"})
    return cached_arrays(
        digest("drawing", keys, files_digest(network, scenario.folder), frame),
        lambda: drawn_roads(graph or read_roads(network, scenario.folder, frame)),
    )


def routing_edges(
    scenario: Scenario, name: str, stops: Stops, joined: JoinedGraph | None = None
) -> tuple[np.ndarray, csr_array]:
    """A graph's nodes and edge costs, from the cache where possible."""

    def build() -> Arrays:
        own = joined or joined_graph(scenario, name, stops)
        edges = adjacency(edge_table(own.graph, own.weight), len(own.graph))
        xy = node_xy(own.graph)
        return {"xy": xy, "cost": edges.data, "head": edges.indices, "first": edges.indptr}

    arrays = cached_arrays(digest("edges", table_key(scenario, name, stops)), build)
    parts, nodes = (arrays["cost"], arrays["head"], arrays["first"]), len(arrays["xy"])
    return arrays["xy"], csr_array(parts, shape=(nodes, nodes))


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


def joined_graph(scenario: Scenario, name: str, stops: Stops) -> JoinedGraph:
    """The graph of a road network or of one with obstacles, with the places joined to it."""
    network, frame = scenario.settings.networks[name], scenario.region.frame
    if isinstance(network, RoadNetwork):
        graph = read_roads(network, scenario.folder, frame)
        return join_roads(graph, network, stops, frame, f"{scenario.path}: networks.{name}")
    return open_graph(scenario, name, stops)
