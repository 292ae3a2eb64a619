"""Where the first vehicle sets off from when a log's calls are replayed."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate.comparison import MEASURES, played
from rescuesim.studies.calibrate.log_trace import log_trace
from scenarios.plan import Plan
from scenarios.units import DAY, HOUR
from scenarios.world import World, build_world, pace
from sim.codes import NONE
from sim.model import Model

_TRIPS = 20_000  # wanted from all replays together
_MOST_REPLAYS = 8
_LEAD_IN = 4 * HOUR


@dataclass(frozen=True, eq=False)
class Origins:
    """A row for each call that was reached in each replay."""

    call: np.ndarray  # its position among the calls
    kind: np.ndarray  # the vehicle's type, by its position in the scenario
    site: np.ndarray  # the vehicle's own
    cost: np.ndarray  # of its trip, in its network's unit
    turnout: np.ndarray  # as a multiple of the mean; 0 if it was on the move
    wait: np.ndarray  # minutes for which the call queued

    def take(self, rows: np.ndarray) -> "Origins":
        """Some of the rows."""
        return Origins(*(column[rows] for column in vars(self).values()))


class Replays:
    """Plays the calls in a world whose trips have no scatter, and are alike at every hour."""

    def __init__(
        self, world: World, plan: Plan, calls: pd.DataFrame, unlisted: int, seed: int
    ) -> None:
        self.world, self.plan, self.unlisted, self.seed = world, plan, unlisted, seed
        self.calls, self.cell = calls, calls["cell"].to_numpy()
        self.trace, position = log_trace(world, _with_lead_in(calls), unlisted, seed)
        self.position, self._like = position[: len(calls)], Model(world, self.trace)

    def of(self, calls: pd.DataFrame) -> "Replays":
        """The replays of a stretch of the same calls."""
        if len(calls) == len(self.cell):
            return self
        unlisted = self.unlisted * len(calls) // len(self.cell)
        return Replays(self.world, self.plan, calls, unlisted, self.seed)

    def within(self, world: World) -> "Replays":
        """The replays of the same calls in another draft of the world."""
        return Replays(world, self.plan, self.calls, self.unlisted, self.seed)

    def origins(self, values: dict[str, Any], costs: list[np.ndarray]) -> Origins:
        """The first vehicles under these keys. `costs` has each type's as [site, cell]."""
        for name in self.world.settings.vehicles:
            unset = ("travel_sigma", "travel_spread", "turnout_by_hour")
            values = values | {f"vehicles.{name}.{key}": None for key in unset}
        if (road := self.world.settings.networks.get("road")) and road.speed_by_hour:
            values["networks.road.speed_by_hour"] = None
        world = build_world(self.world.scenario.with_values(values), self.world)
        model = Model(world, self.trace, like=self._like)
        count = min(math.ceil(_TRIPS / len(self.cell)), _MOST_REPLAYS)
        parts = [self._one(model, replication, costs) for replication in range(count)]
        return Origins(*map(np.concatenate, zip(*parts, strict=True)))

    def _one(
        self, model: Model, replication: int, costs: list[np.ndarray]
    ) -> tuple[np.ndarray, ...]:
        draws = model.draw(self.seed, replication, "calibration")
        records, times = played(model, self.plan, draws)
        call = np.flatnonzero(records.vehicle[self.position] != NONE)
        at, world = self.position[call], model.world
        vehicles, minutes = records.vehicles[records.vehicle[at]], times[MEASURES[0]][at]
        kind, site = vehicles["kind"], vehicles["site"]
        drawn = draws.turnout[draws.measured][draws.leads][at, kind]
        delay = drawn * world.scenario.region.sites.turnout_factor[site]
        by_class = np.array([own.speed_factor for own in world.settings.incidents.values()])
        on_road = (
            by_class[records.category[at]] * world.local_speed[world.points()[self.cell[call]]]
        )
        cost, turnout = np.zeros((2, len(call)))
        for k, vehicle in enumerate(world.settings.vehicles.values()):
            own, lost = kind == k, vehicle.acceleration_time
            factor = on_road[own] if vehicle.network == "road" else 1
            moving, standing = (
                _cruise(trip, lost) * factor / pace(vehicle)
                for trip in (minutes[own], minutes[own] - delay[own])
            )
            # The records do not say where a vehicle was, but from its site the time is known.
            from_site = costs[k][site[own], self.cell[call[own]]]
            at_site = np.isclose(standing, from_site, rtol=1e-3, atol=2e-3)
            cost[own] = np.where(at_site, from_site, moving)
            mean = vehicle.turnout.expected
            turnout[own] = at_site * (drawn[own] / mean if mean else 1.0)
        return call, kind, site, cost, turnout, np.nan_to_num(records.wait[at])


def _cruise(minutes: np.ndarray, lost: float) -> np.ndarray:
    """The inverse of Kolesar's curve."""
    short = np.sign(minutes) * minutes**2 / (4 * lost or 1)
    return np.where(np.abs(minutes) < 2 * lost, short, minutes - lost)


def _with_lead_in(calls: pd.DataFrame) -> pd.DataFrame:
    """A day that follows one held back starts as busy as it ends, by copies of its last calls."""
    day = calls["clock"] // DAY
    late = (calls["clock"] % DAY >= DAY - _LEAD_IN) & ~(day - 1).isin(day) & (day > day.min())
    return pd.concat([calls, calls[late].assign(clock=calls["clock"][late] - DAY)])
