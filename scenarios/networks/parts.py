"""The parts into which a network falls, and the places on each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from scenarios.networks.build import stored_graph
from scenarios.networks.routing import adjacency
from scenarios.networks.survey import RoadSurvey
from scenarios.networks.table import Style
from scenarios.schema.networks import RoadNetwork
from scenarios.world import World


@dataclass(frozen=True, eq=False)
class Parts:
    """Parts are numbered from 0: roads from the longest, and waters from the one most used."""

    of_place: np.ndarray  # -1 off the network
    roads: RoadSurvey | None = None

    @property
    def in_use(self) -> list[int]:
        """The parts that hold places."""
        return np.unique(self.of_place[self.of_place >= 0]).tolist()

    def road_km(self, part: int) -> float | None:
        """The length of a part's roads, if they have coordinates."""
        if self.roads is None:
            return None
        start, end = self.roads.xy[self.roads.ends[self.roads.part == part].T]
        km = float(np.hypot(*(end - start).T).sum())
        return round(km, 3) if np.isfinite(km) else None


def parts_of(world: World, network: str) -> Parts | None:
    """A network's parts; None if it is no graph."""
    if world.tables[network].style != Style.GRAPH:
        return None
    if isinstance(world.settings.networks[network], RoadNetwork):
        roads = RoadSurvey(world, network)
        return Parts(roads.place_part, roads)
    graph = stored_graph(world.scenario, network, world.stops(network))
    label = connected_components(adjacency(graph.edges, len(graph.xy)))[1][graph.node]
    ranked = pd.Series(label[graph.node >= 0]).value_counts().index
    return Parts(np.where(graph.node >= 0, ranked.get_indexer(label), -1))
