"""Where a vehicle is, how much fuel it has used, and how soon it could be somewhere else."""

from collections.abc import Sequence
from dataclasses import dataclass

from sim.agents.travel import Position
from sim.agents.vehicle_type import VehicleType

Approach = tuple[float, float]  # the expected minutes to a place, and the fuel used by then


@dataclass(eq=False)
class Site:
    """A place at which vehicles may stand by."""

    id: str
    place: int
    lost: bool = False  # to a stress, for the time being


@dataclass(slots=True)
class Trip:
    """The way from a mover's `position` to a place."""

    place: int
    cost: float
    depart: float
    arrive: float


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
        trip = self.trip
        if trip is None or now <= trip.depart:
            return self.position, self.used
        share = (now - trip.depart) / (trip.arrive - trip.depart)
        position = self.roads.along(self.position, trip.place, share, self.post.place)
        return position, self.used + share * trip.cost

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
        return used + self.type.network.to(self.post.place)[place] <= self.type.range


def approaches(rivals: Sequence[Mover], place: int, now: float) -> list[Approach]:
    """Each one's `approach`, for vehicles of one type. Those from posts are remembered."""
    from_post = rivals[0].type.call_out[place]
    return [from_post[v.position] if v.idle else v.approach(place, now) for v in rivals]
