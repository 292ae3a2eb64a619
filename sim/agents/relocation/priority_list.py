"""A priority list: the sites in the order in which they are to be filled."""

from collections import Counter
from math import inf

from sim.agents.movement import Site
from sim.agents.relocation.sites import Sites, way_to
from sim.agents.vehicle import Vehicle
from sim.model import Model


class PriorityList:
    """A vehicle that clears goes to the first site on the list that lacks one."""

    def __init__(self, model: Model, name: str, sites: Sites) -> None:
        rule = model.world.settings.dispatch.relocation[name]
        self._sites, self._max_trip = sites, rule.max_trip
        self._entries = [sites.by_id[site] for site in rule.sites]

    def post_for(self, vehicle: Vehicle) -> Site:
        """If the list has no place for it, it goes home."""
        others = Counter(self._sites.posts_of_others(vehicle))
        possible = set(self._sites.possible_posts(vehicle, self._max_trip))
        for site in self._entries:
            if others[site]:
                others[site] -= 1
            elif site in possible:
                return site
        return vehicle.site if way_to(vehicle, vehicle.site) < inf else vehicle.post
