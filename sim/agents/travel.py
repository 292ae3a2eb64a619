"""What a trip costs, in a network's minutes or kilometres, and where a moving vehicle is."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Callable, Sequence
from functools import lru_cache
from math import asin, dist, inf, isnan, sin
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from scenarios.frame import EARTH_RADIUS
from scenarios.networks.table import GRID, Style, TravelTable
from scenarios.readers.cells import LONLAT
from scenarios.readers.shapes import Shapes
from scenarios.world import World
from sim.codes import EXACT, NONE

# A position is a place's number. Between places it is a tuple, which only its network can read.
Position = Any
_AT_WAYPOINT = 1e-7
_REMEMBERED_COSTS = 1_000_000
_BLOCK = 4  # cells on each side


class Memo(dict):
    """A function's values, each worked out when it is first looked up."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __missing__(self, key: Any) -> Any:
        value = self[key] = self._function(key)
        return value


class Network(ABC):
    """One network, in one state of the roads."""

    def __init__(self, world: World, table: TravelTable) -> None:
        self.world, self.table = world, table
        self.column: list[int] = table.column.tolist()
        # A memoryview reads one cell quicker than NumPy does, but only from aligned memory.
        self._cells: Any = np.require(table.costs, requirements="A").data
        self._sites = np.arange(len(world.scenario.region.sites))
        self.from_sites = lru_cache(_REMEMBERED_COSTS // len(self._sites))(self._from_sites)

    def _from_sites(self, place: int) -> Sequence[float]:
        """The cost to a place from each site. They lie side by side, and so are quickly read."""
        xyz, frame = self.world.places.xyz, self.world.scenario.region.frame
        costs = self.table.between(self._sites, np.array([place]), xyz, frame)
        return array("d", costs.ravel().tolist())

    @abstractmethod
    def cost(self, position: Position, place: int) -> float:
        """From a position to a place; infinite if there is no way."""

    def least_cost(self, origin: int, place: int) -> float:
        """What no way between two places can beat. In a table, a way round may beat the cell."""
        return 0.0

    @abstractmethod
    def along(self, origin: Position, place: int, share: float, post: int) -> Position:
        """Where a vehicle is that has done this share of its trip."""

    @abstractmethod
    def on_map(self, positions: list[Position]) -> np.ndarray:
        """The x and y of positions between places."""


class Direct(Network):
    """Trips follow the geodesic. Between places, a position is a point in space."""

    def __init__(self, world: World, table: TravelTable) -> None:
        super().__init__(world, table)
        self._xyz = world.places.xyz.tolist()
        self._flat = world.scenario.region.frame.plane is None

    def cost(self, position: Position, place: int) -> float:
        """The length of the geodesic, with the detour."""
        if type(position) is int:
            if self.column[position] == NONE:
                return inf
            position = self._xyz[position]
        if self.column[place] == NONE:
            return inf
        km = dist(position, self._xyz[place])
        if not self._flat:
            km = 2 * EARTH_RADIUS * asin(min(km / (2 * EARTH_RADIUS), 1))
        return self.table.detour * km

    def least_cost(self, origin: int, place: int) -> float:
        """The geodesic, less any rounding errors."""
        return self.cost(origin, place) - _AT_WAYPOINT

    def along(self, origin: Position, place: int, share: float, post: int) -> Position:
        """That share of the way along the line, or on the globe along the great circle."""
        start, end = self._xyz[origin] if type(origin) is int else origin, self._xyz[place]
        first, last = 1 - share, share
        if not self._flat and (angle := 2 * asin(min(dist(start, end) / (2 * EARTH_RADIUS), 1))):
            first, last = sin(first * angle) / sin(angle), sin(last * angle) / sin(angle)
        return tuple(first * a + last * b for a, b in zip(start, end, strict=True))

    def on_map(self, positions: list[Position]) -> np.ndarray:
        """The points in the frame's plane."""
        xyz = np.array(positions)
        if self._flat:
            return xyz[:, :2]
        geodetic = pyproj.Transformer.from_crs("EPSG:4978", LONLAT, always_xy=True)
        lon, lat, _ = geodetic.transform(*(1000 * xyz).T.tolist())
        points = Shapes("", shapely.points(lon, lat), LONLAT)
        return shapely.get_coordinates(self.world.scenario.region.frame.project(points))


class Matrix(Network):
    """Trips are cells of a matrix. Between places, a position holds the number of a zone."""

    def __init__(self, world: World, table: TravelTable) -> None:
        super().__init__(world, table)
        self._centres = table.row_xy.tolist()
        self._grid, self._grid_frame = array("i", table.zone_grid), table.grid_frame.tolist()
        self._zones_around = Memo(self._zones_near)

    def cost(self, position: Position, place: int) -> float:
        """The cell for the two zones."""
        first = self.column[position] if type(position) is int else position[0]
        last = self.column[place]
        return inf if first == NONE or last == NONE else self._cells[last, first]

    def along(self, origin: Position, place: int, share: float, post: int) -> Position:
        """The zone nearest to that share of the straight line."""
        first = self.column[origin] if type(origin) is int else origin[0]
        last = self.column[place]
        (x, y), (end_x, end_y) = self._centres[first], self._centres[last]
        if isnan(x + end_x):
            zone = first if share <= 0.5 + EXACT else last
        else:
            zone = self._nearest_zone(x + share * (end_x - x), y + share * (end_y - y))
        return (zone if self._cells[self.column[post], zone] < inf else first,)

    def _nearest_zone(self, x: float, y: float) -> int:
        west, south, scale = self._grid_frame
        i, j = int((x - west) * scale), int((y - south) * scale)
        if (zone := self._grid[i * GRID + j]) >= 0:  # the grid's cell lies wholly in it
            return zone
        nearest, least, point = NONE, inf, (x, y)
        for zone in self._zones_around[i // _BLOCK, j // _BLOCK]:
            if (apart := dist(point, self._centres[zone])) < least - EXACT:
                nearest, least = zone, apart
        return nearest

    def _zones_near(self, block: tuple[int, int]) -> list[int]:
        """The zones that may be the nearest to some point in a block of the grid's cells."""
        west, south, scale = self._grid_frame
        side = _BLOCK / scale
        middle = np.array([west, south]) + (np.array(block) + 0.5) * side
        apart = np.hypot(*(self.table.row_xy - middle).T)
        return np.flatnonzero(apart <= np.nanmin(apart) + 1.5 * side).tolist()

    def on_map(self, positions: list[Position]) -> np.ndarray:
        """The zones' centres."""
        return self.table.row_xy[[zone for (zone,) in positions]]


class OnLink(NamedTuple):
    """A position on a graph: the waypoints on either side, and the cost of getting to each."""

    ahead: int
    onward: float
    behind: int = NONE
    back: float = inf
    passed: float = 1.0  # share of the link


class Graph(Network):
    """Trips run from waypoint to waypoint."""

    def __init__(self, world: World, table: TravelTable) -> None:
        super().__init__(world, table)
        self._row, self._lead = table.row.tolist(), table.lead.tolist()
        self._access, self._xyz = table.access.tolist(), world.places.xyz
        self._links = Memo(self._links_of)

    def _links_of(self, waypoint: int) -> list[tuple[int, float, float]]:
        table = self.table
        own = slice(table.link_start[waypoint], table.link_start[waypoint + 1])
        columns = table.link_to, table.link_cost, table.link_back
        return list(zip(*(column[own].tolist() for column in columns), strict=True))

    def cost(self, position: Position, place: int) -> float:
        """The quickest route, with the access legs."""
        if self.column[place] == NONE:
            return inf
        if type(position) is not int:
            return self._way_on(position, place)[0]
        return inf if self.column[position] == NONE else self._from_place(position, place)

    def _from_place(self, origin: int, place: int) -> float:
        same_node = self.column[origin] == self.column[place]
        if same_node and (self._xyz[origin] == self._xyz[place]).all():
            return 0.0
        if place < len(self.table.inbound):
            between = self.table.inbound.item(place, origin)
        else:
            between = self._cells[self.column[place], self._row[origin]]
            if self._lead[origin]:
                between = self._estimate(origin, place, between)
        return self._access[origin] + between + self._access[place]

    def _estimate(self, origin: int, place: int, from_waypoint: float) -> float:
        """A trip from a place that is no waypoint, corrected by the destination's landmark."""
        landmark, lead = self.table.landmark.item(place), self._lead[origin]
        if landmark == NONE or from_waypoint == inf:
            return lead + from_waypoint
        further = self.table.inbound.item(landmark, origin)
        further -= self._cells[self.column[landmark], self._row[origin]]
        return max(from_waypoint + further, abs(from_waypoint - lead))

    def _from_waypoint(self, waypoint: int, place: int) -> float:
        return self._cells[self.column[place], waypoint] + self._access[place]

    def _way_on(self, position: OnLink, place: int) -> tuple[float, int]:
        """The cost to a place and the first waypoint. The vehicle turns if that is quicker."""
        onward = position.onward + self._from_waypoint(position.ahead, place)
        if position.back < inf:
            back = position.back + self._from_waypoint(position.behind, place)
            if back < onward - EXACT:
                return back, position.behind
        return onward, position.ahead

    def along(self, origin: Position, place: int, share: float, post: int) -> Position:
        """The link to the first waypoint that the vehicle has not passed."""
        if type(origin) is int:
            cost, ahead = self.cost(origin, place), self._row[origin]
        else:
            cost, ahead = self._way_on(origin, place)
        left, behind, link_cost, link_back = cost * (1 - share), NONE, 0.0, inf
        while (beyond := self._from_waypoint(ahead, place)) > left + _AT_WAYPOINT:
            if (link := self._next_link(ahead, place)) is None:
                return OnLink(ahead, beyond - left)
            behind, (ahead, link_cost, link_back) = ahead, link
        onward = max(left - beyond, 0.0)
        if behind == NONE:
            return OnLink(ahead, onward)
        passed = max(1 - onward / link_cost, 0.0)
        return OnLink(ahead, onward, behind, passed * link_back if link_back < inf else inf, passed)

    def _next_link(self, waypoint: int, place: int) -> tuple[int, float, float] | None:
        """Of the links that lead nearer to a place, the one with the least total."""
        column, best, least = self.column[place], None, inf
        here = self._cells[column, waypoint]
        for link in self._links[waypoint]:
            there = self._cells[column, link[0]]
            if there < here and link[1] + there < least - EXACT:
                best, least = link, link[1] + there
        return best

    def on_map(self, positions: list[Position]) -> np.ndarray:
        """Points on the straight lines between waypoints."""
        ahead, _, behind, _, passed = map(np.array, zip(*positions, strict=True))
        start = self.table.row_xy[np.where(behind == NONE, ahead, behind)]
        return start + passed[:, None] * (self.table.row_xy[ahead] - start)


def network_of(world: World, table: TravelTable) -> Network:
    """The network that reads this table."""
    if table.style == Style.DIRECT:
        return Direct(world, table)
    return Matrix(world, table) if table.style == Style.MATRIX else Graph(world, table)
