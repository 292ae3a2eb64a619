"""The event log: what each vehicle started to do, when and where."""

from collections import defaultdict
from collections.abc import Sequence
from math import nan

import numpy as np
import pandas as pd

from scenarios.world import World
from sim.agents.travel import Network, Position
from sim.agents.vehicle import Vehicle
from sim.codes import NONE

_NO_TRIP = NONE, nan, nan, nan


class EventLog:
    """Call it with a vehicle whose activity has changed."""

    def __init__(self) -> None:
        self._rows: list[tuple] = []
        self._latest: dict[Vehicle, tuple] = {}

    def __call__(self, vehicle: Vehicle) -> None:
        """Add a row, unless it would repeat the vehicle's last."""
        activity = vehicle.activity
        if vehicle.idle and (vehicle.resting or not vehicle.on_duty):
            activity = "resting" if vehicle.on_duty else "off_duty"
        job = vehicle.job.number if vehicle.job else NONE
        state = activity, job, vehicle.position, vehicle.trip or _NO_TRIP
        if state != self._latest.get(vehicle):
            self._latest[vehicle] = state
            self._rows.append((vehicle.env.now, vehicle, vehicle.roads, *state))

    def to_frame(self, world: World, incident_of_job: np.ndarray) -> pd.DataFrame:
        """One row for each change, after a first one for each vehicle at its site."""
        times, vehicles, roads, activities, jobs, positions, trips = (
            [row[column] for row in self._rows] for column in range(7)
        )
        job, ids = np.array(jobs, dtype=int), world.places.ids
        place = np.array([p if type(p) is int else NONE for p in positions], dtype=int)
        to, _, depart, arrive = np.array(trips, dtype=float).reshape(-1, 4).T
        to, moving = to.astype(int), to != NONE
        xy = _on_map(world.xy[place], roads, positions)
        lon, lat = world.scenario.region.frame.lonlat(xy).T
        incident = pd.Series(np.append(incident_of_job, 0)[job], dtype="Int64")
        return pd.DataFrame(
            {
                "time_min": np.array(times, dtype=float),
                "site": [vehicle.site.id for vehicle in vehicles],
                "vehicle": [vehicle.type.name for vehicle in vehicles],
                "number": [vehicle.number for vehicle in vehicles],
                "activity": activities,
                "incident": incident.where(job != NONE),
                "place": np.where(place == NONE, None, ids[place]),  # type: ignore[call-overload]
                "lat": lat,
                "lon": lon,
                "x_km": xy[:, 0],
                "y_km": xy[:, 1],
                "destination": np.where(moving, ids[to], None),  # type: ignore[call-overload]
                "destination_x_km": np.where(moving, world.xy[to, 0], nan),
                "destination_y_km": np.where(moving, world.xy[to, 1], nan),
                "depart_min": depart,
                "arrive_min": arrive,
            }
        )


def _on_map(xy: np.ndarray, roads: Sequence[Network], positions: Sequence[Position]) -> np.ndarray:
    """Fill in the rows of the vehicles that were between places."""
    under_way = defaultdict(list)
    for row, position in enumerate(positions):
        if type(position) is not int:
            under_way[roads[row]].append(row)
    for network, rows in under_way.items():
        xy[rows] = network.on_map([positions[row] for row in rows])
    return xy
