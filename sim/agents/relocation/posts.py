"""Sends the vehicles that a step leaves without work to their posts."""

from collections.abc import Callable

from scenarios.errors import InputError
from sim.agents.movement import Site
from sim.agents.relocation.compliance import ComplianceTable
from sim.agents.relocation.dmexclp import Dmexclp
from sim.agents.relocation.priority_list import PriorityList
from sim.agents.relocation.sites import Sites, must_go_home
from sim.agents.vehicle import Vehicle
from sim.agents.vehicle_type import VehicleType
from sim.model import Model


class Posts:
    """It notes what happens in a step, and acts once the waiting jobs have been offered."""

    def __init__(self, model: Model, sites: Sites) -> None:
        self.sites = sites
        self.clear: list[Vehicle] = []  # in this step
        self.tables_due: set[VehicleType] = set()  # likewise
        self._tables: dict[str, ComplianceTable] = {}
        self._policies: dict[str, Dmexclp | PriorityList] = {}
        for name, rule in model.world.settings.dispatch.relocation.items():
            if rule.method == "compliance":
                self._tables[name] = ComplianceTable(model, name, sites)
            else:
                policy = Dmexclp if rule.method == "dmexclp" else PriorityList
                self._policies[name] = policy(model, name, sites)

    def by_policy(self, vehicle: Vehicle) -> Site:
        """Where the scenario would have a vehicle go that is clear."""
        policy = self._policies.get(vehicle.type.name)
        return policy.post_for(vehicle) if policy else vehicle.post

    def note_change(self, vehicle: Vehicle) -> None:
        """The number of a type's vehicles that stand by may have changed."""
        if vehicle.type.name in self._tables:
            self.tables_due.add(vehicle.type)

    def note_release(self, vehicle: Vehicle) -> None:
        """A vehicle is clear, or has stood down before it left."""
        self.note_change(vehicle)
        if not vehicle.idle:
            self.clear.append(vehicle)
        elif must_go_home(vehicle):
            vehicle.head_for(vehicle.site)

    def fill(self, choose: Callable[[Vehicle], Site]) -> None:
        """Give a post to each vehicle that has cleared, and apply the compliance tables."""
        clear, self.clear = self.clear, []
        for vehicle in clear:
            if vehicle.activity != "clear":  # it has a new job
                continue
            if must_go_home(vehicle):
                vehicle.post = vehicle.site
            if vehicle.on_duty and vehicle.type not in self.tables_due:
                vehicle.head_for(choose(vehicle))
        while self.tables_due:
            kind = self.tables_due.pop()
            for vehicle, post in self._tables[kind.name].new_posts(kind).items():
                if post is not vehicle.post:
                    vehicle.head_for(post)
        for vehicle in clear:
            if vehicle.activity == "clear":
                vehicle.head_for(vehicle.post)

    def check(self, vehicle: Vehicle, site: object, asked: str) -> None:
        """Raise unless a user's code may send a vehicle to this site."""
        if site is not vehicle.post and site not in (sites := self.sites.possible_posts(vehicle)):
            names = ", ".join(dict.fromkeys(own.id for own in [vehicle.post, *sites]))
            raise InputError(
                f"{asked} {site!r}, where {vehicle!r} cannot stand by; give one of the objects in "
                f"`sites` that are open, within range and not full: those of {names}"
            )
