"""What all policies share: who stands by, and to which sites a vehicle may go."""

from collections.abc import Sequence
from math import inf

import numpy as np

from scenarios.feasibility import built_sites
from scenarios.plan import Plan
from scenarios.world import World
from sim.agents.movement import Site
from sim.agents.vehicle import Vehicle
from sim.agents.vehicle_type import VehicleType
from sim.codes import EXACT

_STANDING_BY = frozenset({"idle", "refuelling", "clear", "returning"})


def stands_by(vehicle: Vehicle) -> bool:
    """Whether a vehicle counts towards the cover of its post."""
    return vehicle.on_duty and vehicle.activity in _STANDING_BY


def way_to(vehicle: Vehicle, site: Site) -> float:
    """The cost of the trip to a site; infinite if that is out of range."""
    position, used = vehicle.whereabouts(vehicle.env.now)
    cost = vehicle.type.network.cost(position, site.place)
    return cost if used + cost <= vehicle.type.range else inf


def must_go_home(vehicle: Vehicle) -> bool:
    """A relocated vehicle returns to its own site when it is off duty or its post is lost."""
    if vehicle.post is vehicle.site or (vehicle.on_duty and not vehicle.post.lost):
        return False
    return way_to(vehicle, vehicle.site) < inf


class Sites:
    """The sites of one run, and the vehicles that stand by at them."""

    def __init__(
        self, world: World, plan: Plan, sites: dict[str, Site], fleet: Sequence[Vehicle]
    ) -> None:
        self._world, self._fleet = world, fleet
        self.by_id, self._sites = sites, list(sites.values())
        self._built = built_sites(world, plan)

    def is_open(self, site: Site) -> bool:
        """Whether the plan pays for a site, and no stress has taken it."""
        return self._built[site.place] and not site.lost

    def standing_by(self, kind: VehicleType) -> list[Vehicle]:
        """The vehicles of a type that stand by, in the plan's order."""
        return [vehicle for vehicle in self._fleet if vehicle.type is kind and stands_by(vehicle)]

    def posts_of_others(self, vehicle: Vehicle) -> list[Site]:
        """The post of each other vehicle of its type that stands by."""
        return [other.post for other in self.standing_by(vehicle.type) if other is not vehicle]

    def possible_posts(self, vehicle: Vehicle, max_trip: float = inf) -> list[Site]:
        """The sites that are open, have room for a vehicle and are near enough."""
        world, kind = self._world, vehicle.type
        others = [other for other in self._fleet if other is not vehicle and stands_by(other)]
        posts = np.array([other.post.place for other in others], dtype=int)
        alike = np.array([other.type is kind for other in others], dtype=bool)
        table, count = world.scenario.region.sites, len(self._sites)
        usable = self._built & ~table.closed
        usable &= np.bincount(posts, minlength=count) < table.capacity
        usable &= np.bincount(posts[alike], minlength=count) < world.room[kind.name]
        position, used = vehicle.whereabouts(vehicle.env.now)

        def near_enough(site: Site) -> bool:
            if (cost := kind.network.cost(position, site.place)) > kind.range - used:
                return False
            no_limit = max_trip == inf or site is vehicle.post
            return no_limit or kind.minutes(cost / kind.return_speed) <= max_trip + EXACT

        sites = (self._sites[s] for s in np.flatnonzero(usable).tolist())
        return [site for site in sites if not site.lost and near_enough(site)]
