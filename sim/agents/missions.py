"""The ways in which vehicles could do a job, and which of them is best."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Generic, NamedTuple

from scenarios.feasibility import assigned_sites, usable_transfers
from scenarios.plan import Plan
from scenarios.world import World
from sim.agents.clock import Clock, precedes
from sim.agents.hospital import Hospitals, Route
from sim.agents.incident import Category, Job
from sim.agents.movement import Approach, M, Mover, first_to_arrive
from sim.agents.travel import Network
from sim.agents.vehicle_type import VehicleType
from sim.codes import (
    BY_AIR,
    BY_SEA,
    COMBINED,
    EXACT,
    GROUND,
    MODES,
    NONE,
    TRANSSHIPMENT,
    VIA_HARBOUR,
    WINCH,
)

Fleet = Mapping[VehicleType, Sequence[M]]  # some vehicles of each type, in the plan's order
_LED_BY = {
    "land": {GROUND, COMBINED, TRANSSHIPMENT},
    "air": {BY_AIR, WINCH},
    "sea": {BY_SEA, VIA_HARBOUR},
}


@dataclass(eq=False, slots=True)
class Mission(Generic[M]):
    """One way to do a job. Its times are expected minutes from now."""

    vehicle: M
    code: int  # of its mode
    eta: float  # until somebody is on scene
    in_hospital: float = inf
    needed: float = inf  # until all are on scene who must be, to meet the target
    carrier: M | None = None  # takes the patient over at the `meeting` place
    meeting: int = NONE

    @property
    def mode(self) -> str:
        """The name of its mode."""
        return MODES[self.code]


class Onward(NamedTuple, Generic[M]):
    """A vehicle that could take a patient on from a meeting point. Times are minutes from now."""

    in_hospital: float
    eta: float
    row: int
    vehicle: M


class Planner:
    """Works out missions. It changes nothing, so it serves for imagined fleets too."""

    def __init__(
        self, env: Clock, world: World, plan: Plan, hospitals: Hospitals, fleet: Fleet[Mover]
    ) -> None:
        self.env, self.hospitals = env, hospitals
        self._fleet = fleet
        self._transfers = world.places.transfers[usable_transfers(world, plan)].tolist()
        self._assigned = assigned_sites(world, plan)

    def standing_idle(self, types: list[VehicleType] | None = None) -> Fleet[Mover]:
        """The whole plan as if it stood idle at its posts with full tanks, none grounded."""
        idle = {}
        for own, vehicles in self._fleet.items():
            kind = types[own.number] if types else own
            idle[kind] = [Mover(kind, v.row, v.site, v.post, v.crew) for v in vehicles]
        return idle

    def may_lead(self, vehicle: Mover, job: Job) -> bool:
        """Whether the job asks for this type, it can stop there, and no assignment forbids it."""
        kind, category = vehicle.type, job.category
        if not (job.kinds >> kind.number & 1 and kind.can_stop(job.place, category.at_sea)):
            return False
        sites = self._assigned.get(job.place)
        if sites is None or job.support or vehicle.site.id in sites:
            return True
        responders = (own for k, own in self._fleet.items() if k.name in category.responders)
        return not any(v.site.id in sites for own in responders for v in own)

    def best(self, job: Job, leaders: Fleet[M], partners: Fleet[M]) -> Mission[M] | None:
        """The best mission. Of each type, only the first to arrive that has any is considered."""
        best = None
        for kind, rivals in leaders.items():
            if job.kinds >> kind.number & 1 and (own := self._first_of(rivals, job, partners)):
                best = self._better(job, best, own) if best else own
        return best

    def _first_of(self, rivals: Sequence[M], job: Job, partners: Fleet[M]) -> Mission[M] | None:
        """The mission of the first to arrive that has any."""
        now = self.env.now
        vehicle, way = first_to_arrive(rivals, job, now)
        if mission := self.led_by(vehicle, job, way, partners):
            return mission
        others = (v for v in rivals if v is not vehicle)
        able = [v for v in others if self.led_by(v, job, v.approach_scene(job, now), partners)]
        return self._first_of(able, job, partners) if able else None

    def led_by(self, vehicle: M, job: Job, way: Approach, partners: Fleet[M]) -> Mission[M] | None:
        """The best mission that a vehicle could lead, once it has come this way to the scene."""
        eta, used = way
        if not (self.may_lead(vehicle, job) and vehicle.gets_back(job.place, used)):
            return None
        kind, category, modes = vehicle.type, job.category, job.category.modes
        alone = Mission(vehicle, kind.own_mode(category.at_sea), eta, inf, eta)
        if job.support or not category.transports:
            listed = not modes or modes & _LED_BY[kind.medium]
            return alone if listed or job.support or job.relaxed else None

        best, treated = None, eta + category.on_scene
        if not modes or alone.code in modes or job.relaxed:
            alone.in_hospital = treated + self._to_hospital(vehicle, job.place, used, category)
            if alone.in_hospital < inf or job.relaxed:
                best = alone
        if modes:
            shared = self._via_harbour if kind.medium == "sea" else self._with_aircraft
            for mission in shared(vehicle, job, eta, used, partners):
                best = self._better(job, best, mission) if best else mission
        return best

    def onward(
        self, category: Category, place: int, patient_there: float, change: float, fleet: Fleet[M]
    ) -> Onward[M] | None:
        """Who has a patient in hospital first from a meeting point.

        `change` is the time that the change of vehicles takes, apart from the second's loading.
        """
        best = None
        for kind, vehicles in fleet.items():
            for vehicle in vehicles if carries_on(kind, category) and kind.can_stop(place) else ():
                eta, used = vehicle.approach(place, self.env.now)
                if vehicle.gets_back(place, used):
                    carrying = self._to_hospital(vehicle, place, used, category)
                    own = max(eta, patient_there) + change + carrying, eta, vehicle.row
                    if carrying < inf and (best is None or precedes(own, best[:3])):
                        best = Onward(*own, vehicle)
        return best

    def harbour(
        self, vessel: Mover, waters: Network, job: Job, used: float, fleet: Fleet[M]
    ) -> tuple[Route, Onward[M]] | None:
        """The best harbour and onward vehicle for a vessel that leaves the scene now."""
        best, category, handling = None, job.category, vessel.type.handling
        routes = self.hospitals.routes(vessel, waters, job.place, used, category)
        for route in sorted(routes, key=lambda route: route.hospital.number):
            there, change = handling + route.minutes, handling + category.transfer
            onward = self.onward(category, route.place, there, change, beside(vessel, fleet))
            if onward and (best is None or onward.in_hospital < best[1].in_hospital - EXACT):
                best = route, onward
        return best

    def _to_hospital(self, vehicle: Mover, place: int, used: float, category: Category) -> float:
        """The minutes for loading, the trip and unloading; infinite if there is no hospital."""
        route = self.hospitals.quickest(vehicle, vehicle.type.network, place, used, category)
        return route.minutes + 2 * vehicle.type.handling if route else inf

    def _via_harbour(
        self, vessel: M, job: Job, eta: float, used: float, _partners: Fleet[M]
    ) -> Iterator[Mission[M]]:
        """The onward vehicle is called later, so any of the plan's will do for now."""
        if VIA_HARBOUR in job.category.modes and (
            found := self.harbour(vessel, vessel.type.network, job, used, self.standing_idle())
        ):
            in_hospital = eta + job.category.on_scene + found[1].in_hospital
            yield Mission(vessel, VIA_HARBOUR, eta, in_hospital, eta)

    def _with_aircraft(
        self, ambulance: M, job: Job, eta: float, used: float, partners: Fleet[M]
    ) -> Iterator[Mission[M]]:
        kind, category = ambulance.type, job.category
        aircraft: Fleet[M] = {
            other: own for other, own in partners.items() if other.medium == "air"
        }
        if kind.medium != "land" or not aircraft:
            return
        aircraft, treated = beside(ambulance, aircraft), eta + category.on_scene
        if COMBINED in category.modes and (
            air := self.onward(category, job.place, treated, category.transfer, aircraft)
        ):
            first, both = sorted((eta, air.eta))
            yield Mission(ambulance, COMBINED, first, air.in_hospital, both, air.vehicle, job.place)
        if TRANSSHIPMENT not in category.modes or not kind.patients:
            return
        for point in self._transfers:
            cost = kind.network.cost(job.place, point)
            there = treated + kind.handling + kind.minutes(cost / category.transport_speed(kind))
            change = kind.handling + category.transfer
            if ambulance.gets_back(point, used + cost) and (
                air := self.onward(category, point, there, change, aircraft)
            ):
                yield Mission(
                    ambulance, TRANSSHIPMENT, eta, air.in_hospital, eta, air.vehicle, point
                )

    def _better(self, job: Job, first: Mission[M], second: Mission[M]) -> Mission[M]:
        """Of equals, the first."""
        return second if precedes(self._merit(job, second), self._merit(job, first)) else first

    def _merit(self, job: Job, mission: Mission[M]) -> tuple[float, ...]:
        """Less is better."""
        category, row = job.category, mission.vehicle.row
        in_time = self.env.now - job.call + mission.needed <= category.target + EXACT
        head_start = mission.vehicle.head_start(job)
        on_scene, in_hospital = mission.eta - head_start, mission.in_hospital - head_start
        if category.modes and in_time and in_hospital < inf:
            return 1 if mission.code == BY_SEA else 0, in_hospital, on_scene, row
        return 2, on_scene, row, in_hospital + (1e9 if mission.code == BY_SEA else 0)


def beside(first: Mover, fleet: Fleet[M]) -> Fleet[M]:
    """The vehicles that could take a patient over from this one: those with another crew."""
    if first.crew is None:
        return fleet
    return {kind: [v for v in own if v.crew is not first.crew] for kind, own in fleet.items()}


def carries_on(kind: VehicleType, category: Category) -> bool:
    """Whether a type may take a patient of this class over from another vehicle."""
    if kind.medium == "air":
        return kind.name in category.responders
    return kind.medium == "land" and category.at_sea and not kind.is_truck
