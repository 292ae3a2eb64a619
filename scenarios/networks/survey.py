"""A road network's parts, drive times and doubtful access legs, for showing them."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from scenarios.networks.build import stored_graph
from scenarios.networks.road import land_of
from scenarios.networks.road_parts import segment_keys, segment_parts
from scenarios.networks.road_shores import Shores
from scenarios.networks.routing import adjacency
from scenarios.readers.land_mask import nearby_coast
from scenarios.schema.networks import RoadNetwork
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


def wet_legs(world: World, name: str) -> np.ndarray:
    """The places whose access legs cross the world's waters, of which the scenario is unaware."""
    network, table = world.settings.networks[name], world.tables[name]
    frame, known = world.scenario.region.frame, np.isfinite(world.xy).all(axis=1)
    if not isinstance(network, RoadNetwork) or land_of(world.scenario) or not known.any():
        return np.empty(0, dtype=int)
    gap = frame.distance(world.xy, table.snapped_xy)
    walked = table.access * (1 if network.in_km else network.access_speed)
    # A leg that is longer than its gap already goes round the water of an extract.
    places = np.flatnonzero(table.joined & (gap > 0) & (walked < gap + 0.001))
    if not len(places) or not (land := nearby_coast(frame, world.xy[known])):
        return places[:0]
    shores = Shores(lambda xy: xy, land=[land])
    return places[shores.crossed(world.xy[places], table.snapped_xy[places])]
