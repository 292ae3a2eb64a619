"""Hospitals and harbours, and which of them a vehicle can take a patient to."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cmp_to_key
from math import inf

import simpy

from sim.agents.clock import Clock
from sim.agents.incident import Category
from sim.agents.movement import Mover
from sim.agents.travel import Memo, Network
from sim.agents.vehicle_type import VehicleType
from sim.codes import EXACT, NONE
from sim.model import Model


class Hospital:
    """Where a patient is handed over. For a vessel, a harbour plays this part."""

    def __init__(self, env: Clock, name: str, number: int, place: int) -> None:
        self.env, self.id, self.number, self.place = env, name, number, place
        self.capabilities: tuple[str, ...] = ()
        self.bays: simpy.Resource | None = None  # None if there is always room
        self.helipad, self.airfield, self.airfield_minutes = True, NONE, 0.0
        self.is_harbour = False
        self.closed, self.handover_factor = False, 1.0
        self.opens = env.event()
        self.inbound = 0  # vehicles on their way to it with a patient
        self.present = 0  # vehicles that wait at it or hand over

    def __repr__(self) -> str:
        return f"<{'harbour' if self.is_harbour else 'hospital'} {self.id}>"

    @property
    def queue(self) -> int:
        """How many vehicles wait for a bay."""
        return len(self.bays.queue) if self.bays else 0

    def reopen(self) -> None:
        """Let in those who wait outside."""
        self.closed = False
        self.opens.succeed()
        self.opens = self.env.event()


@dataclass(slots=True)
class Route:
    """The way to a hospital, or for a fixed-wing aircraft to its airfield."""

    hospital: Hospital
    place: int
    cost: float
    by_road: float  # minutes from the airfield
    minutes: float  # in all


class Hospitals:
    """All the hospitals and harbours of a run."""

    def __init__(self, env: Clock, model: Model) -> None:
        world, places = model.world, model.world.places
        spots = [*places.hospitals.tolist(), *world.harbours.tolist()]
        both = [Hospital(env, places.ids[p], number, p) for number, p in enumerate(spots)]
        self.all, self.harbours = both[: len(places.hospitals)], both[len(places.hospitals) :]
        for harbour in self.harbours:
            harbour.is_harbour = True
        if table := world.scenario.region.hospitals:
            transfers = world.scenario.region.transfers
            for h, hospital in enumerate(self.all):
                hospital.capabilities, hospital.helipad = table.capabilities[h], table.helipad[h]
                if table.bays[h] < inf:
                    hospital.bays = simpy.Resource(env, int(table.bays[h]))
                airfield = table.airfield[h]
                if transfers and airfield != NONE and not transfers.closed[airfield]:
                    hospital.airfield = int(places.transfers[airfield])
                    hospital.airfield_minutes = float(table.airfield_minutes[h])
        lasting = [t for t in model.stress.hospitals if t.closed and t.lasting]
        self._never = {h for trouble in lasting for h in trouble.hospitals.tolist()}
        self._quickest_first = Memo(self._suitable)

    def routes(
        self, vehicle: Mover, roads: Network, place: int, used: float, category: Category
    ) -> list[Route]:
        """The suitable ones from which a vehicle gets back: quickest first, closed ones last."""
        kind, post = vehicle.type, vehicle.post.place
        routes = self._in_order(kind, roads, place, category)
        in_range = (
            way for way in routes if used + way.cost + roads.cost(way.place, post) <= kind.range
        )
        return sorted(in_range, key=lambda way: way.hospital.closed)

    def quickest(
        self, vehicle: Mover, roads: Network, place: int, used: float, category: Category
    ) -> Route | None:
        """The first of the `routes`, found without listing them all if it is open."""
        kind, post = vehicle.type, vehicle.post.place
        for way in self._in_order(kind, roads, place, category):
            if (
                not way.hospital.closed
                and used + way.cost + roads.cost(way.place, post) <= kind.range
            ):
                return way
        return next(iter(self.routes(vehicle, roads, place, used, category)), None)

    def named(self, number: int, vehicle: Mover) -> Route | None:
        """The way to the hospital that a trace names, if the vehicle can use it."""
        kind, roads, hospital = vehicle.type, vehicle.roads, self.all[number]
        if kind.medium != "sea":
            for route in self._ways([hospital], kind, kind.pace, roads, vehicle.position):
                back = roads.cost(route.place, vehicle.post.place)
                if vehicle.used + route.cost + back <= kind.range:
                    return route
        return None

    def _in_order(
        self, kind: VehicleType, roads: Network, place: int, category: Category
    ) -> list[Route]:
        pace = kind.pace / category.transport_speed(kind)
        return self._quickest_first[kind, pace, roads, place, category.capability]

    def _suitable(self, key: tuple[VehicleType, float, Network, int, str | None]) -> list[Route]:
        kind, pace, roads, place, capability = key
        suitable = [h for h in self.all if capability in (None, *h.capabilities)]
        ends = self.harbours if kind.medium == "sea" else suitable
        return sorted(self._ways(ends, kind, pace, roads, place), key=cmp_to_key(_quicker))

    def _ways(
        self,
        hospitals: Iterable[Hospital],
        kind: VehicleType,
        pace: float,
        roads: Network,
        place: int,
    ) -> Iterator[Route]:
        for hospital in hospitals if kind.patients else ():
            stop, by_road = hospital.place, 0.0
            if kind.fixed_wing:
                stop, by_road = hospital.airfield, hospital.airfield_minutes
            elif kind.medium == "air" and not hospital.helipad:
                continue
            if stop != NONE and hospital.number not in self._never:
                cost = roads.cost(place, stop)
                if cost < inf:
                    yield Route(hospital, stop, cost, by_road, kind.minutes(cost, pace) + by_road)


def _quicker(a: Route, b: Route) -> int:
    return (a.minutes > b.minutes + EXACT) - (a.minutes < b.minutes - EXACT)
