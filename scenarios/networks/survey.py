"""A road network's parts and drive times, for drawing them."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from scenarios.networks.build import stored_graph
from scenarios.networks.road_parts import segment_keys, segment_parts
from scenarios.networks.routing import adjacency
from scenarios.world import World


class RoadSurvey:
    """The roads as trips see them: straight segments, split wherever a place joins."""

    def __init__(self, world: World, network: str) -> None:
        graph = self._graph = stored_graph(world.scenario, network, world.stops(network))
        original, edges = graph.originals, graph.edges
        self.xy = graph.xy[: original.max() + 1]
        # Parts are numbered from the longest. A segment with no way back is in part -1.
        self.ends, self.part, _ = segment_parts(edges, original, self.xy)
        keys = segment_keys(original[edges["tail"]], original[edges["head"]])
        self.main = edges["main"].groupby(keys).any().to_numpy()
        of_node = np.full(len(self.xy) + 1, len(self.part))
        np.minimum.at(of_node, self.ends[self.part >= 0], self.part[self.part >= 0, None])
        self.place_part = np.where(of_node < len(self.part), of_node, -1)[graph.node]

    def costs_from(self, places: np.ndarray) -> np.ndarray:
        """The cost from each place to each node, access leg included; infinite without a route."""
        graph = self._graph
        start = graph.node[places]
        reached = dijkstra(adjacency(graph.edges, len(graph.xy)), indices=np.maximum(start, 0))
        costs, copies = reached[:, : len(self.xy)], np.s_[len(self.xy) :]
        np.minimum.at(costs.T, graph.originals[copies], reached.T[copies])
        return np.where(start[:, None] < 0, np.inf, costs + graph.access[places, None])
