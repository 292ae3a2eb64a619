"""The ways in which vehicles could do a job, and which of them is best."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import Generic, NamedTuple, TypeVar

from scenarios.feasibility import assigned_sites, usable_transfers
from scenarios.plan import Plan
from scenarios.world import World
from sim.agents.clock import Clock, precedes
from sim.agents.hospital import Hospitals, Route
from sim.agents.incident import Category, Job
from sim.agents.movement import Mover, arrivals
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

M = TypeVar("M", bound=Mover)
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

    def __init__(self, env: Clock, world: World, plan: Plan, hospitals: Hospitals) -> None:
        self.env, self.hospitals = env, hospitals
        self.fleet: Sequence[Mover] = ()
        self._transfers = world.places.transfers[usable_transfers(world, plan)].tolist()
        self._assigned = assigned_sites(world, plan)

    def standing_idle(self, types: list[VehicleType] | None = None) -> list[Mover]:
        """The whole plan as if it stood idle at its posts with full tanks, none grounded."""
        return [
            Mover(types[v.type.number] if types else v.type, v.row, v.site, v.post)
            for v in self.fleet
        ]

    def may_lead(self, vehicle: Mover, job: Job) -> bool:
        """Whether the job asks for this type, it can stop there, and no assignment forbids it."""
        kind, category = vehicle.type, job.category
        if not (job.kinds >> kind.number & 1 and kind.can_stop(job.place, category.at_sea)):
            return False
        sites = self._assigned.get(job.place)
        if sites is None or job.support or vehicle.site.id in sites:
            return True
        return not any(
            v.site.id in sites and v.type.name in category.responders for v in self.fleet
        )

    def best(self, job: Job, leaders: Iterable[M], partners: Sequence[M]) -> Mission[M] | None:
        """The best mission. Of each type, only the first to arrive that has any is considered."""
        by_type: defaultdict[VehicleType, list[M]] = defaultdict(list)
        for vehicle in leaders:
            by_type[vehicle.type].append(vehicle)
        missions = []
        for kind, rivals in by_type.items():
            if job.kinds >> kind.number & 1 and (own := self._first_of(rivals, job, partners)):
                missions.append(own)
        return self._best_of(job, missions)

    def _first_of(self, rivals: list[M], job: Job, partners: Sequence[M]) -> Mission[M] | None:
        """The mission of the first to arrive that has any. Ties go to the plan's earlier row."""
        etas = arrivals(rivals, job.place, self.env.now)
        first, tied = None, inf
        for n in sorted(range(len(rivals)), key=etas.__getitem__):
            if etas[n] >= tied:
                break
            ahead = first is None or rivals[n].row < first.vehicle.row
            if ahead and (own := self.led_by(rivals[n], job, partners)):
                first, tied = own, min(tied, etas[n] + EXACT)
        return first

    def led_by(self, vehicle: M, job: Job, partners: Sequence[M]) -> Mission[M] | None:
        """The best mission that a vehicle could lead."""
        eta, used = vehicle.approach(job.place, self.env.now)
        if not (self.may_lead(vehicle, job) and vehicle.gets_back(job.place, used)):
            return None
        kind, category, modes = vehicle.type, job.category, job.category.modes
        alone = Mission(vehicle, kind.own_mode(category.at_sea), eta, needed=eta)
        if job.support or not category.transports:
            listed = not modes or modes & _LED_BY[kind.medium]
            return alone if listed or job.support or job.relaxed else None

        missions, treated = [], eta + category.on_scene
        if not modes or alone.code in modes or job.relaxed:
            alone.in_hospital = treated + self._to_hospital(vehicle, job.place, used, category)
            if alone.in_hospital < inf or job.relaxed:
                missions.append(alone)
        if modes and kind.medium == "land":
            missions += self._with_aircraft(vehicle, job, eta, used, partners)
        if VIA_HARBOUR in modes and kind.medium == "sea":
            idle = self.standing_idle()
            if found := self.harbour(vehicle, kind.network, job, used, idle):
                in_hospital = treated + found[1].in_hospital
                missions.append(Mission(vehicle, VIA_HARBOUR, eta, in_hospital, eta))
        return self._best_of(job, missions)

    def onward(
        self,
        category: Category,
        place: int,
        patient_there: float,
        change: float,
        fleet: Iterable[M],
    ) -> Onward[M] | None:
        """Who has a patient in hospital first from a meeting point.

        `change` is the time that the change of vehicles takes, apart from the second's loading.
        """
        best = None
        for vehicle in fleet:
            if carries_on(vehicle.type, category) and vehicle.type.can_stop(place):
                eta, used = vehicle.approach(place, self.env.now)
                if vehicle.gets_back(place, used):
                    carrying = self._to_hospital(vehicle, place, used, category)
                    own = max(eta, patient_there) + change + carrying, eta, vehicle.row
                    if carrying < inf and (best is None or precedes(own, best[:3])):
                        best = Onward(*own, vehicle)
        return best

    def harbour(
        self, vessel: Mover, waters: Network, job: Job, used: float, fleet: Sequence[M]
    ) -> tuple[Route, Onward[M]] | None:
        """The best harbour and onward vehicle for a vessel that leaves the scene now."""
        best, category, handling = None, job.category, vessel.type.handling
        routes = self.hospitals.routes(vessel, waters, job.place, used, category)
        for route in sorted(routes, key=lambda route: route.hospital.number):
            there, change = handling + route.minutes, handling + category.transfer
            onward = self.onward(category, route.place, there, change, fleet)
            if onward and (best is None or onward.in_hospital < best[1].in_hospital - EXACT):
                best = route, onward
        return best

    def _to_hospital(self, vehicle: Mover, place: int, used: float, category: Category) -> float:
        """The minutes for loading, the trip and unloading; infinite if there is no hospital."""
        for route in self.hospitals.routes(vehicle, vehicle.type.network, place, used, category):
            return route.minutes + 2 * vehicle.type.handling
        return inf

    def _with_aircraft(
        self, ambulance: M, job: Job, eta: float, used: float, partners: Sequence[M]
    ) -> Iterator[Mission[M]]:
        kind, category = ambulance.type, job.category
        aircraft = [vehicle for vehicle in partners if vehicle.type.medium == "air"]
        treated = eta + category.on_scene
        if COMBINED in category.modes and (
            air := self.onward(category, job.place, treated, category.transfer, aircraft)
        ):
            first, both = sorted((eta, air.eta))
            yield Mission(ambulance, COMBINED, first, air.in_hospital, both, air.vehicle, job.place)
        if TRANSSHIPMENT not in category.modes or not kind.patients or not aircraft:
            return
        for point in self._transfers:
            cost = kind.network.cost(job.place, point)
            there = treated + kind.handling + kind.minutes(cost)
            change = kind.handling + category.transfer
            if ambulance.gets_back(point, used + cost) and (
                air := self.onward(category, point, there, change, aircraft)
            ):
                yield Mission(
                    ambulance, TRANSSHIPMENT, eta, air.in_hospital, eta, air.vehicle, point
                )

    def _best_of(self, job: Job, missions: Sequence[Mission[M]]) -> Mission[M] | None:
        """Of equals, the first."""
        best = None
        for mission in missions:
            if best is None or precedes(self._merit(job, mission), self._merit(job, best)):
                best = mission
        return best

    def _merit(self, job: Job, mission: Mission[M]) -> tuple[float, ...]:
        """Less is better."""
        category, row = job.category, mission.vehicle.row
        in_time = self.env.now - job.call + mission.needed <= category.target + EXACT
        if category.modes and in_time and mission.in_hospital < inf:
            return 1 if mission.code == BY_SEA else 0, mission.in_hospital, mission.eta, row
        return 2, mission.eta, row, mission.in_hospital + (1e9 if mission.code == BY_SEA else 0)


def carries_on(kind: VehicleType, category: Category) -> bool:
    """Whether a type may take a patient of this class over from another vehicle."""
    if kind.medium == "air":
        return kind.name in category.responders
    return kind.medium == "land" and category.at_sea and not kind.is_truck
