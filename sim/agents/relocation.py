"""Where vehicles stand by: at their own sites, by DMEXCLP or by a compliance table."""

from collections import Counter
from collections.abc import Sequence
from math import inf

import numpy as np

from scenarios.feasibility import built_sites
from scenarios.plan import Plan
from sim.agents.movement import Site
from sim.agents.vehicle import Vehicle
from sim.agents.vehicle_type import VehicleType
from sim.codes import EXACT
from sim.coverage import demand_rows, free_response, on_time
from sim.model import Model

_STANDING_BY = frozenset({"idle", "refuelling", "clear", "returning"})
_SAME_GAIN = 1e-12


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


class Relocation:
    """The scenario's rules for moving vehicles between sites."""

    def __init__(
        self, model: Model, plan: Plan, sites: dict[str, Site], fleet: Sequence[Vehicle]
    ) -> None:
        self._model, self._sites, self._fleet = model, list(sites.values()), fleet
        self._built = built_sites(model.world, plan)
        rules = model.world.settings.dispatch.relocation.items()
        self.busy_fraction = {name: r.busy_fraction for name, r in rules if r.method == "dmexclp"}
        self.tables = {
            name: [[sites[site] for site in row] for row in rule.table]
            for name, rule in rules
            if rule.method == "compliance"
        }

    def possible_posts(self, vehicle: Vehicle) -> list[Site]:
        """The sites that are open, have room for a vehicle and are within its range."""
        world = self._model.world
        others = [other for other in self._fleet if other is not vehicle and stands_by(other)]
        posts = np.array([other.post.place for other in others], dtype=int)
        alike = np.array([other.type is vehicle.type for other in others], dtype=bool)
        table, count = world.scenario.region.sites, len(self._sites)
        usable = self._built & ~table.closed
        usable &= np.bincount(posts, minlength=count) < table.capacity
        usable &= np.bincount(posts[alike], minlength=count) < world.room[vehicle.type.name]
        position, used = vehicle.whereabouts(vehicle.env.now)
        roads, left = vehicle.type.network, vehicle.type.range - used
        sites = (self._sites[s] for s in np.flatnonzero(usable).tolist())
        return [s for s in sites if not s.lost and roads.cost(position, s.place) <= left]

    def most_coverage(self, vehicle: Vehicle) -> Site:
        """DMEXCLP: the site at which a vehicle adds most expected coverage."""
        covers, shares = self._coverage(vehicle.type.name)
        others = (v for v in self._fleet if v.type is vehicle.type and v is not vehicle)
        covering = covers[[other.post.place for other in others if stands_by(other)]].sum(axis=0)
        gains = (covers @ (shares * self.busy_fraction[vehicle.type.name] ** covering)).tolist()
        best, most = vehicle.post, -inf
        for site in self.possible_posts(vehicle):
            gain = gains[site.place]
            if gain > most + _SAME_GAIN or (
                gain >= most - _SAME_GAIN and way_to(vehicle, site) < way_to(vehicle, best) - EXACT
            ):
                best, most = site, gain
        return best

    def _coverage(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Which calls each site covers, and their shares of the rate."""
        prepared, world = self._model.prepared, self._model.world
        if (key := f"agents: coverage of {name}") not in prepared:
            rows = demand_rows(world)
            covers = on_time(free_response(world, name, rows), rows.target)
            prepared[key] = covers.astype(float), rows.rate / (rows.rate.sum() or 1.0)
        return prepared[key]

    def comply(self, kind: VehicleType) -> dict[Vehicle, Site]:
        """The new posts that a type's compliance table asks for."""
        table = self.tables[kind.name]
        vehicles = [v for v in self._fleet if v.type is kind and stands_by(v)]
        row = table[min(len(vehicles), len(table)) - 1] if vehicles else []
        empty = Counter(site for site in row if self._built[site.place] and not site.lost)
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
