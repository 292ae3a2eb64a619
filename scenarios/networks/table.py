"""The travel table: all that a run needs to know about one network."""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from scenarios.cache import Arrays
from scenarios.frame import Frame

GRID = 256  # cells on each side of the grid over a matrix's zones


class Style(IntEnum):
    """How a vehicle's place between two stops is found."""

    GRAPH = 0  # along its route, from waypoint to waypoint
    MATRIX = 1  # in the zone nearest to the straight line
    DIRECT = 2  # on the geodesic; there are no stored costs


@dataclass(frozen=True, eq=False)
class Stops:
    """The places of a world, as one network sees them. The first ones are facilities."""

    xy: np.ndarray
    labels: np.ndarray  # the matrix zone or road node that each place names
    wanted: np.ndarray  # whether the place has any use for this network
    facilities: int


@dataclass(frozen=True, eq=False)
class TravelTable:
    """Costs, in minutes or km, from waypoints (rows) to the places' nodes (columns)."""

    style: Style
    detour: float  # DIRECT only
    costs: np.ndarray  # [column, row]: all the trips to one scene lie side by side
    column: np.ndarray  # [place]; -1 off the network
    row: np.ndarray  # [place]: the waypoint at which its trips start
    lead: np.ndarray  # [place]: cost from its node to that waypoint
    access: np.ndarray  # [place]: cost between the place and its node
    inbound: np.ndarray  # [facility, place]: exact costs, if some places' nodes are no waypoints
    landmark: np.ndarray  # [place]: the facility that corrects inexact trips to it, or -1
    snapped_xy: np.ndarray  # [place]: where it joins
    row_xy: np.ndarray
    # The waypoints next to row r are link_to[link_start[r]:link_start[r + 1]].
    link_start: np.ndarray
    link_to: np.ndarray
    link_cost: np.ndarray
    link_back: np.ndarray  # cost of the opposite direction; infinite on a one-way street
    zone_grid: np.ndarray  # MATRIX only: each cell's zone, or -1 - a zone if it lies in several
    grid_frame: np.ndarray  # its west, south and cells for each km

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "TravelTable":
        """The table with these fields. Those left out are zero or empty."""
        places, rows = len(arrays["column"]), len(arrays.get("row_xy", ()))
        empty: Arrays = {"costs": np.empty((0, 0)), "inbound": np.empty((0, 0))}
        empty |= {"row": arrays["column"], "lead": np.zeros(places), "access": np.zeros(places)}
        empty |= {"row_xy": np.empty((0, 2)), "link_start": np.zeros(rows + 1, dtype=int)}
        empty |= {"zone_grid": np.empty(0, dtype=int), "grid_frame": np.zeros(3)}
        empty |= {"landmark": np.full(places, -1)}
        links = np.zeros(len(arrays.get("link_to", ())))
        empty |= {"link_to": links.astype(int), "link_cost": links, "link_back": links}
        given = {f.name: (empty | arrays)[f.name] for f in fields(cls)[2:]}
        return cls(Style(int(arrays["style"])), float(arrays.get("detour", 1.0)), **given)

    @property
    def joined(self) -> np.ndarray:
        """Whether each place is on the network."""
        return self.column >= 0

    def between(
        self, origins: np.ndarray, destinations: np.ndarray, xyz: np.ndarray, frame: Frame
    ) -> np.ndarray:
        """Costs between places, as [origin, destination]; infinite where there is no route."""
        a, b = origins[:, None], destinations[None, :]
        if not self.joined.any():
            return np.full((len(origins), len(destinations)), np.inf)
        if self.style == Style.DIRECT:
            chord = np.sqrt(sum((xyz[a, axis] - xyz[b, axis]) ** 2 for axis in range(3)))
            costs = self.detour * frame.arc(chord)
        else:
            costs = self.lead[a] + self.costs[self.column[b], self.row[a]]
            if self.inbound.size:
                self._correct(costs, origins, destinations)
                exact = destinations < len(self.inbound)
                costs[:, exact] = self.inbound[destinations[exact]][:, origins].T
            costs = self.access[a] + costs + self.access[b]
        if self.style == Style.GRAPH:
            costs[(xyz[a] == xyz[b]).all(axis=-1) & (self.column[a] == self.column[b])] = 0.0
        return np.where(self.joined[a] & self.joined[b], costs, np.inf)

    def _correct(self, costs: np.ndarray, origins: np.ndarray, destinations: np.ndarray) -> None:
        """Take the detour by way of the origin's waypoint out of `costs`.

        A trip to the destination's landmark starts out much the same way, and its exact cost is
        known from both the origin and the waypoint. Their difference stands in for `lead`.
        """
        marked = (self.landmark[destinations] >= 0) & (destinations >= len(self.inbound))
        for i in np.flatnonzero((self.lead[origins] > 0) & marked.any()).tolist():
            a, own = origins[i], marked & np.isfinite(costs[i])
            b, row = destinations[own], self.row[a]
            onward, mark = self.costs[self.column[b], row], self.landmark[b]
            shift = self.inbound[mark, a] - self.costs[self.column[mark], row]
            costs[i, own] = np.maximum(onward + shift, np.abs(onward - self.lead[a]))


def links(tail: np.ndarray, head: np.ndarray, rows: int, **values: np.ndarray) -> Arrays:
    """The `link_…` fields for directed links between rows."""
    order = np.lexsort((head, tail))
    start = np.searchsorted(tail[order], np.arange(rows + 1))
    return {"link_start": start, "link_to": head[order]} | {k: v[order] for k, v in values.items()}
