"""Where a vehicle is, how much fuel it has used, and how soon it could be somewhere else."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import TypeVar

from sim.agents.travel import Position
from sim.agents.vehicle_type import VehicleType
from sim.codes import EXACT

Trip = tuple[int, float, float, float]  # its destination, cost, departure and arrival
Approach = tuple[float, float]  # the expected minutes to a place, and the fuel used by then


@dataclass(eq=False)
class Site:
    """A place at which vehicles may stand by."""

    id: str
    place: int
    lost: bool = False  # to a stress, for the time being


class Mover:
    """A vehicle as the dispatcher reckons with it. By itself, it stands idle with a full tank."""

    def __init__(self, kind: VehicleType, row: int, site: Site, post: Site) -> None:
        self.type, self.site, self.post = kind, site, post
        self.row = row  # in the plan, counted vehicle by vehicle
        self.idle = True
        self.position: Position = post.place  # on a trip, where that began
        self.used = 0.0  # since the tank was filled; on a trip, until that began
        self.trip: Trip | None = None
        self.roads = kind.network  # as they were when it set off

    def whereabouts(self, now: float) -> tuple[Position, float]:
        """Its position, and how far it has come since its tank was filled."""
        if self.trip is None:
            return self.position, self.used
        place, cost, depart, arrive = self.trip
        if now <= depart:
            return self.position, self.used
        share = (now - depart) / (arrive - depart)
        position = self.roads.along(self.position, place, share, self.post.place)
        return position, self.used + share * cost

    def delay(self, now: float) -> float:
        """How long the dispatcher expects it to take before it moves."""
        return self.type.turnout if self.idle else 0.0

    def approach(self, place: int, now: float) -> Approach:
        """How it would get to a place, if it were sent now."""
        position, used = self.whereabouts(now)
        cost = self.type.network.cost(position, place)
        return self.delay(now) + self.type.minutes(cost), used + cost

    def gets_back(self, place: int, used: float) -> bool:
        """Whether it could get from a place to its post on the present roads."""
        return used + self.type.network.cost(place, self.post.place) <= self.type.range


M = TypeVar("M", bound=Mover)


def first_to_arrive(rivals: Sequence[M], place: int, now: float) -> tuple[M, Approach]:
    """Of vehicles of one type, the one that would be at a place first; of equals, the first."""
    kind = rivals[0].type
    from_sites, nearest = kind.network.from_sites(place), inf
    first, best = rivals[0], (inf, inf)
    for vehicle in rivals:
        if not vehicle.idle:
            way = vehicle.approach(place, now)
        elif (cost := from_sites[vehicle.position]) < nearest:
            nearest, way = cost, (kind.turnout + kind.minutes(cost), cost)
        else:
            continue
        if way[0] < best[0] - EXACT:
            first, best = vehicle, way
    return first, best
