"""Shortest paths on a graph, worked out once into a travel table.

A table holds the cost from every waypoint to every place. Up to `MAX_CELLS`, every node is a
waypoint, or failing that every junction. While every place is one, all trips are exact. With still
more places the waypoints are a sample: trips from and to facilities stay exact, and the others
are estimated from the nearest waypoint and a landmark (see `TravelTable.between`).
"""

from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from scenarios.cache import Arrays
from scenarios.networks.chains import contract
from scenarios.networks.hierarchy import Hierarchy
from scenarios.networks.table import Style, links

MAX_CELLS = 24_000_000
FEWEST_WAYPOINTS = 600
_MOST_HOPS = 12
LEAST_COST = 1e-12  # so that each step along an edge leads nearer to somewhere


@dataclass(frozen=True, eq=False)
class RoutingGraph:
    """A graph, and where the world's places join it.

    `edges` has at most one row for any `tail` and `head`, with its `cost`. Edges marked `shortcut`
    are long direct legs: they give the cost, and a vehicle's position along them is taken from the
    ordinary edges alongside.

    Turn restrictions add copies of nodes, after all the others. A trip starts at a place's own
    node, and may end there or at any copy of it.
    """

    xy: np.ndarray
    edges: pd.DataFrame
    node: np.ndarray  # [place]; -1 off the network
    access: np.ndarray  # [place]
    original: np.ndarray | None = None  # [node]: the node that it is a copy of, or itself
    ids: np.ndarray | None = None  # of the nodes that are no copies

    @property
    def originals(self) -> np.ndarray:
        """`original`, also for a graph without copies."""
        return np.arange(len(self.xy)) if self.original is None else self.original

    def with_ends(self, nodes: np.ndarray) -> tuple[csr_array, np.ndarray]:
        """The matrix, and in it the one node at which all trips to each of these nodes end."""
        original, count = self.originals, len(self.xy)
        copied = pd.Index(nodes[np.bincount(original)[original[nodes]] > 1]).unique()
        end = pd.Index(original[copied]).get_indexer(original)
        tail = np.flatnonzero(end >= 0)
        last = pd.DataFrame({"tail": tail, "head": count + end[tail], "cost": 0.0})
        edges = pd.concat([self.edges[last.columns], last.astype(self.edges.dtypes[last.columns])])
        matrix = adjacency(edges, count + len(copied))
        return matrix, np.where(end[nodes] < 0, nodes, count + end[nodes])


@dataclass(frozen=True, eq=False)
class JoinedGraph:
    """The same as a networkx graph."""

    graph: nx.Graph
    weight: str  # the edge attribute that is the cost
    node: np.ndarray  # [place]: position among the graph's nodes, or -1
    access: np.ndarray  # [place]


def as_arrays(joined: JoinedGraph | RoutingGraph) -> RoutingGraph:
    """A graph in the form that is routed on."""
    if isinstance(joined, RoutingGraph):
        return joined
    edges = edge_table(joined.graph, joined.weight)
    return RoutingGraph(node_xy(joined.graph), edges, joined.node, joined.access)


def as_networkx(graph: RoutingGraph, weight: str) -> JoinedGraph:
    """A graph with its nodes by number, and its costs as the edge attribute `weight`."""
    plain = nx.DiGraph()
    plain.add_nodes_from((i, {"x": x, "y": y}) for i, (x, y) in enumerate(graph.xy.tolist()))
    edges = graph.edges.assign(**{weight: graph.edges["cost"]})
    values = edges.filter(["km", "minutes", "highway", "shortcut"]).to_dict("records")
    plain.add_edges_from(zip(edges["tail"].tolist(), edges["head"].tolist(), values, strict=True))
    return JoinedGraph(plain, weight, graph.node, graph.access)


def node_xy(graph: nx.Graph) -> np.ndarray:
    """The nodes' coordinates, in the graph's order."""
    return np.array([(data["x"], data["y"]) for _, data in graph.nodes(data=True)]).reshape(-1, 2)


def edge_table(graph: nx.Graph, weight: str) -> pd.DataFrame:
    """`tail`, `head`, `cost` and `shortcut` of each directed edge, with nodes by position."""
    position = {node: i for i, node in enumerate(graph)}
    rows = [
        (position[u], position[v], data[weight], data.get("shortcut", False))
        for u, beside in graph.adjacency()
        for v, data in beside.items()
        if u != v
    ]
    edges = pd.DataFrame(rows, columns=["tail", "head", "cost", "shortcut"])
    edges = edges.astype({"tail": np.int32, "head": np.int32, "cost": float, "shortcut": bool})
    return edges.assign(cost=edges["cost"].clip(lower=LEAST_COST))


def adjacency(edges: pd.DataFrame, nodes: int) -> csr_array:
    """The sparse matrix of an edge table."""
    return csr_array((edges["cost"], (edges["tail"], edges["head"])), shape=(nodes, nodes))


def graph_table(
    joined: JoinedGraph | RoutingGraph,
    facilities: int,
    max_cells: int = MAX_CELLS,
    changed: pd.DataFrame | None = None,
) -> Arrays:
    """The travel table of a graph. The first `facilities` places are the facilities.

    With `changed`, other edges between the same nodes, it has their costs and this graph's
    waypoints, so that the two tables' rows match.
    """
    graph = whole = as_arrays(joined)
    on, kept = graph.node >= 0, np.arange(len(graph.xy))
    count = len(np.unique(graph.node[on]))
    if len(graph.xy) * count > max_cells:
        graph, kept = _junctions(graph, graph.node[on])
    waypoints = _waypoints(graph, facilities, _room(count, max_cells))
    if changed is not None:
        graph, waypoints = replace(whole, edges=changed), kept[waypoints]
        if len(kept) < len(whole.xy):
            graph, kept = _junctions(graph, np.append(graph.node[on], waypoints))
            waypoints = np.searchsorted(kept, waypoints)
    xy, node, targets = graph.xy, graph.node, np.unique(graph.node[on])
    forward, ends = graph.with_ends(targets)
    backward = forward.T.tocsr()
    column, from_ends = pd.Index(targets).get_indexer(node), len(targets) <= len(waypoints)
    homes = ends[column[:facilities]] if len(ends) else ends
    hierarchy = Hierarchy(forward, ends if from_ends else np.append(waypoints, homes))
    costs = hierarchy.costs(waypoints, ends, from_ends=from_ends)
    lead, _, nearest = dijkstra(
        backward, indices=waypoints, min_only=True, return_predecessors=True
    )
    row = pd.Index(waypoints).get_indexer(nearest)
    table = {
        "style": np.array(Style.GRAPH),
        "costs": costs,
        "column": column,
        "row": np.where(on, np.maximum(row[node], 0), -1),
        "lead": np.where(on, lead[node], 0.0),
        "access": graph.access,
        "snapped_xy": np.where(on[:, None], xy[node], np.nan),
        "row_xy": xy[waypoints],
    }
    homeward = costs[np.unique(column[:facilities][on[:facilities]])]
    edges = graph.edges[~graph.edges["shortcut"]]
    table |= _waypoint_links(edges, row, lead, homeward, graph.originals[waypoints])
    if table["lead"].any():
        table["inbound"] = hierarchy.costs(node, homes, from_ends=True)
        table["landmark"] = _landmarks(costs, table["inbound"], column, table["row"])
    return table


def _landmarks(
    costs: np.ndarray, inbound: np.ndarray, column: np.ndarray, row: np.ndarray
) -> np.ndarray:
    """For each place, the facility with the shortest trip there and back, or -1.

    Every waypoint that has a route to the place must have one to its landmark.
    """
    landmark, least = np.full(len(column), -1), np.full(len(column), np.inf)
    homes = np.flatnonzero(column[: len(inbound)] >= 0)
    for home in homes:
        both_ways = inbound[home] + costs[column, row[home]]
        nearer = (both_ways < least) & (column >= 0)
        landmark[nearer], least[nearer] = home, both_ways[nearer]
    for home in homes:
        own, cut_off = np.flatnonzero(landmark == home), np.isinf(costs[column[home]])
        landmark[own[np.isfinite(costs[np.ix_(column[own], cut_off)]).any(axis=1)]] = -1
    return landmark


def _room(places: int, max_cells: int) -> int:
    """How many waypoints there may be. Exact trips are worth a table of up to twice the size."""
    room, enough = max_cells // max(places, 1), places + places // 8
    return max(room, enough) if enough <= 2 * room else room


def _junctions(graph: RoutingGraph, needed: np.ndarray) -> tuple[RoutingGraph, np.ndarray]:
    """The same graph with only its junctions and the `needed` nodes, and their former numbers."""
    original = graph.originals
    stays = np.isin(original, original[needed])
    edges = contract(graph.edges[["tail", "head", "cost", "shortcut"]], stays)
    stays[edges[["tail", "head"]]] = True
    number, kept = (np.cumsum(stays) - 1).astype(np.int32), np.flatnonzero(stays)
    edges = edges.assign(tail=number[edges["tail"]], head=number[edges["head"]])
    node = np.where(graph.node < 0, -1, number[graph.node])
    _, first, same = np.unique(original[kept], return_index=True, return_inverse=True)
    edges = edges.reset_index(drop=True)
    return RoutingGraph(graph.xy[kept], edges, node, graph.access, first[same]), kept


def _waypoints(graph: RoutingGraph, facilities: int, room: int) -> np.ndarray:
    """The facilities' nodes first, so that a dispatch reads one short stretch of the table."""
    xy, node = graph.xy, graph.node
    own = pd.unique(node[:facilities][node[:facilities] >= 0])
    room = max(room - len(own), FEWEST_WAYPOINTS)
    scenes = np.setdiff1d(node[node >= 0], own)
    others = np.setdiff1d(np.arange(len(xy)), node)
    homes = others[np.isin(graph.originals[others], own)]
    if len(scenes) + len(others) > room:  # no trip may start by way of a one-way dead end
        part = connected_components(adjacency(graph.edges, len(xy)), connection="strong")[1]
        others = others[np.isin(part[others], part[node[node >= 0]])]
    if len(scenes) > room:
        scenes = _spread_over(xy, scenes, room * 3 // 4)
    others = _spread_over(xy, others, room - len(scenes))
    rest = np.unique(np.concatenate([scenes, others, homes])).astype(int)
    if len(rest) and np.isfinite(xy).all():  # neighbours on a route, near each other in memory
        rest = rest[KDTree(xy[rest], leafsize=4).indices]
    return np.concatenate([own, rest]).astype(int)


def _spread_over(xy: np.ndarray, nodes: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` of the nodes, moved from a random sample towards the middles of clusters."""
    sample = np.random.default_rng(0).permutation(nodes)[:count]
    if not 0 < count < len(nodes) or np.isnan(xy).any():
        return sample
    points, centres = xy[nodes], xy[sample]
    for _ in range(6):  # Lloyd's algorithm
        centres = pd.DataFrame(points).groupby(KDTree(centres).query(points)[1]).mean().to_numpy()
    return np.unique(nodes[KDTree(points).query(centres)[1]])


def _waypoint_links(
    edges: pd.DataFrame, row: np.ndarray, lead: np.ndarray, homeward: np.ndarray, spot: np.ndarray
) -> Arrays:
    """Two waypoints are linked if an edge joins the nodes that are nearest to each.

    Copies of a node have the same `spot`, and a vehicle can turn round between any of them.
    """
    u, v = edges["tail"].to_numpy(), edges["head"].to_numpy()
    pairs = pd.DataFrame({"a": row[u], "b": row[v], "cost": lead[u] + edges["cost"] + lead[v]})
    pairs = _cheapest(pairs[(pairs["a"] >= 0) & (pairs["b"] >= 0)])
    pairs = _without_hollows(pairs, homeward)
    tail, head, cost = pairs["a"].to_numpy(), pairs["b"].to_numpy(), pairs["cost"]
    back = cost.groupby([spot[tail], spot[head]]).min()
    back = back.reindex(pd.MultiIndex.from_arrays([spot[head], spot[tail]]), fill_value=np.inf)
    return links(
        tail, head, homeward.shape[1], link_cost=cost.to_numpy(), link_back=back.to_numpy()
    )


def _cheapest(pairs: pd.DataFrame) -> pd.DataFrame:
    return pairs[pairs["a"] != pairs["b"]].groupby(["a", "b"], as_index=False)["cost"].min()


def _without_hollows(pairs: pd.DataFrame, homeward: np.ndarray) -> pd.DataFrame:
    """Add links until every waypoint has one that leads nearer to each facility.

    A vehicle is followed from waypoint to nearer waypoint. Among a sample of them, one on a main
    road may have only side streets around it, and the vehicle would seem to stay there.
    """
    steps = pairs
    for _ in range(_MOST_HOPS):
        a, b = pairs["a"].to_numpy(), pairs["b"].to_numpy()
        hollow = np.zeros(homeward.shape[1], dtype=bool)
        for left in homeward:
            descends = np.bincount(a[left[b] < left[a]], minlength=len(left)) > 0
            hollow |= ~descends & (left > 0) & np.isfinite(left)
        if not hollow.any():
            break
        two = pairs[hollow[a]].merge(steps, left_on="b", right_on="a")
        further = {"a": two["a_x"], "b": two["b_y"], "cost": two["cost_x"] + two["cost_y"]}
        pairs = _cheapest(pd.concat([pairs, pd.DataFrame(further)]))
    return pairs
