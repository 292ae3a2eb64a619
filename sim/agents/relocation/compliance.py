"""A compliance table: the sites to fill for each number of vehicles that stand by."""

from collections import Counter
from math import inf

from sim.agents.movement import Site
from sim.agents.relocation.sites import Sites, way_to
from sim.agents.vehicle import Vehicle
from sim.agents.vehicle_type import VehicleType
from sim.codes import EXACT
from sim.model import Model


class ComplianceTable:
    """Unlike the other policies, it moves vehicles that are at their posts too."""

    def __init__(self, model: Model, name: str, sites: Sites) -> None:
        rule, self._sites = model.world.settings.dispatch.relocation[name], sites
        self._rows = [[sites.by_id[site] for site in row] for row in rule.table]

    def new_posts(self, kind: VehicleType) -> dict[Vehicle, Site]:
        """Where the vehicles go that have no place at their present post."""
        vehicles = self._sites.standing_by(kind)
        row = self._rows[min(len(vehicles), len(self._rows)) - 1] if vehicles else []
        empty = Counter(filter(self._sites.is_open, row))
        for activity in ("refuelling", "idle", "returning"):
            for vehicle in [v for v in vehicles if v.activity == activity]:
                if empty[vehicle.post] > 0 or activity == "refuelling":
                    empty[vehicle.post] -= 1
                    vehicles.remove(vehicle)
        posts = {}
        while pair := _nearest_pair(vehicles, sorted(+empty, key=lambda site: site.place)):
            vehicle, posts[vehicle] = pair
            vehicles.remove(vehicle)
            empty[posts[vehicle]] -= 1
        return posts | {v: v.site for v in vehicles if way_to(v, v.site) < inf}


def _nearest_pair(vehicles: list[Vehicle], sites: list[Site]) -> tuple[Vehicle, Site] | None:
    nearest, least = None, inf
    for vehicle in vehicles:
        for site in sites:
            if (cost := way_to(vehicle, site)) < least - EXACT:
                nearest, least = (vehicle, site), cost
    return nearest
