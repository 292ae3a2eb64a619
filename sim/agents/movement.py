"""Where a vehicle is, how much fuel it has used, and how soon it could be somewhere else."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import TypeVar

from sim.agents.incident import Job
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
    turnout_factor: float = 1.0
    lost: bool = False  # to a stress, for the time being


class Mover:
    """A vehicle as the dispatcher reckons with it. By itself, it stands idle with a full tank."""

    def __init__(
        self, kind: VehicleType, row: int, site: Site, post: Site, crew: object = None
    ) -> None:
        self.type, self.site, self.post = kind, site, post
        self.crew = crew  # if it shares one with other vehicles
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
        return self.type.turnout * self.post.turnout_factor if self.idle else 0.0

    def approach(self, place: int, now: float, speed: float = 1.0) -> Approach:
        """How it would get to a place, if it were sent now."""
        position, used = self.whereabouts(now)
        cost = self.type.network.cost(position, place)
        return self.delay(now) + self.type.minutes(cost / speed), used + cost

    def approach_scene(self, job: Job, now: float) -> Approach:
        """The same for a job's scene."""
        return self.approach(job.place, now, job.speed(self.type))

    def head_start(self, job: Job) -> float:
        """The minutes by which the dispatcher favours it as the leader of a job."""
        return job.head_start(self.type, self.site.place)

    def gets_back(self, place: int, used: float) -> bool:
        """Whether it could get from a place to its post on the present roads."""
        return used + self.type.network.cost(place, self.post.place) <= self.type.range


M = TypeVar("M", bound=Mover)


def first_to_arrive(rivals: Sequence[M], job: Job, now: float) -> tuple[M, Approach]:
    """Of vehicles of one type, the first on scene after their head starts; of equals, the first."""
    kind, place, favours = rivals[0].type, job.place, job.favours_sites
    speed, from_sites = job.speed(kind), kind.network.from_sites(place)
    # Where only the trip sets idle vehicles apart, none that is further away can be sooner.
    alike, nearest = kind.same_turnout and not favours, inf
    first, best, soonest = rivals[0], (inf, inf), inf
    for vehicle in rivals:
        if not vehicle.idle:
            way = vehicle.approach(place, now, speed)
        elif (cost := from_sites[vehicle.position]) < nearest:
            way = kind.turnout * vehicle.post.turnout_factor + kind.minutes(cost / speed), cost
            nearest = cost if alike else inf
        else:
            continue
        if (due := way[0] - vehicle.head_start(job) if favours else way[0]) < soonest - EXACT:
            first, best, soonest = vehicle, way, due
    return first, best
