"""Response and service times of vehicles that stand free at their sites, as formulas take them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenarios.world import World
from sim.coverage import DemandRows, demand_rows, free_response, on_time

MOST_BUSY = 0.95  # the formulas need a fraction below 1


@dataclass(frozen=True, eq=False)
class Workload:
    """A row for each (site, vehicle type) post, and a column for each demand row."""

    rows: DemandRows
    site: np.ndarray  # [post]
    kind: np.ndarray  # [post]: position among the scenario's vehicle types
    response: np.ndarray  # minutes from the call; infinite where the post cannot serve
    service: np.ndarray  # minutes from dispatch until the vehicle is clear

    @property
    def covers(self) -> np.ndarray:
        """Whether each post is within each row's target."""
        return on_time(self.response, self.rows.target)

    def busy_fractions(self, counts: np.ndarray, kinds: int) -> np.ndarray:
        """Each type's work over its vehicles, if every call went to the nearest occupied post."""
        response = np.where(counts[:, None] > 0, self.response, np.inf)
        served = np.flatnonzero(np.isfinite(response).any(axis=0))
        nearest = response[:, served].argmin(axis=0)
        work = self.rows.rate[served] * self.service[nearest, served]
        fleet = np.maximum(np.bincount(self.kind, counts, kinds), 1)
        return np.minimum(np.bincount(self.kind[nearest], work, kinds) / fleet, MOST_BUSY)


def workload(world: World, sites: np.ndarray, vehicles: Sequence[str]) -> Workload:
    """The times for posts at these site numbers, with these vehicle types."""
    settings, rows = world.settings, demand_rows(world)
    kind = np.array([list(settings.vehicles).index(name) for name in vehicles], dtype=int)
    response, service = np.empty((2, len(kind), len(rows.place)))
    delay = np.array([c.dispatch_delay.expected for c in settings.incidents.values()])
    for name in dict.fromkeys(vehicles):
        own = np.array(vehicles) == name
        response[own] = free_response(world, name, rows)[sites[own]]
        service[own] = response[own] - delay[rows.category] + _after_arrival(world, name, rows)
    return Workload(rows, sites, kind, response, service)


def _after_arrival(world: World, vehicle: str, rows: DemandRows) -> np.ndarray:
    """The mean minutes from arriving at each row's place until clear."""
    hospitals, minutes = world.scenario.region.hospitals, np.empty(len(rows.place))
    for c, incidents in enumerate(world.settings.incidents.values()):
        own, destinations = rows.category == c, world.places.hospitals
        if world.settings.medium(vehicle) == "sea":
            destinations = world.harbours
        elif hospitals and incidents.capability:
            destinations = destinations[
                [incidents.capability in listed for listed in hospitals.capabilities]
            ]
        trip = world.minutes(vehicle, rows.place[own], destinations).min(axis=1, initial=np.inf)
        carrying = (
            trip + 2 * world.settings.vehicles[vehicle].handling + incidents.handover.expected
        )
        carrying[np.isinf(carrying)] = 0
        minutes[own] = incidents.on_scene.expected + incidents.transport * carrying
    return minutes
