"""The weather, the light, the traffic, the roads and the hospitals' troubles, as time goes by."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from scenarios.stresses.disruption import within
from scenarios.world import pace
from sim.agents.clock import CONDITIONS, Clock, Process
from sim.agents.hospital import Hospital
from sim.agents.travel import Network, network_of
from sim.agents.vehicle_type import VehicleType
from sim.codes import EXACT, on_ticks
from sim.model import Draws, Model


def networks(model: Model) -> list[list[Network]]:
    """The network as [state of the roads, vehicle type]. The runs of a model share them."""
    if "agents" not in model.prepared_travel:
        tables = {id(table): table for layer in model.layers for table in layer}
        made = {key: network_of(model.world, table) for key, table in tables.items()}
        model.prepared_travel["agents"] = [[made[id(t)] for t in layer] for layer in model.layers]
    return model.prepared_travel["agents"]


class Conditions:
    """Keeps vehicle types and hospitals up to date. Its arrays have a row for each change."""

    def __init__(
        self, env: Clock, model: Model, draws: Draws, hospitals: Sequence[Hospital]
    ) -> None:
        self.env, self._model, self._draws, self._hospitals = env, model, draws, hospitals
        self._networks, times = networks(model), draws.environment.times
        self.types = self._fair_types()
        self.reopened = self._fair_types()  # the same types once all passing closures are over
        self.times = on_ticks(times)
        # A time such as a local hour's start may be a rounding error short of that hour.
        self._just_after = times + EXACT
        self._layer = model.stress.roads.at(self._just_after)
        self._paces = np.column_stack([self._pace(kind) for kind in self.types])
        self._grounded = np.column_stack([self._grounding(kind) for kind in self.types])
        self._winter = np.zeros(len(times), dtype=bool)
        if any(kind.settings.winter_turnout for kind in self.types):
            self._winter = draws.calendar.is_winter(self._in_calendar)
        self._closed, self._slowness = self._hospital_troubles()
        self._apply(0)

    def run(self, changed: Callable[[bool, bool], None]) -> Process:
        """Calls `changed(whether the roads did, whether a vehicle or hospital came back)`."""
        state = np.column_stack(
            [self._layer, self._paces, self._grounded, self._winter, self._closed, self._slowness]
        )
        for row in (np.flatnonzero((state[1:] != state[:-1]).any(axis=1)) + 1).tolist():
            yield self.env.at(self.times.item(row), CONDITIONS)
            changed(bool(self._layer[row] != self._layer[row - 1]), self._apply(row))

    def paces_ahead(self, kind: VehicleType) -> Iterator[tuple[float, float, float]]:
        """From now on: the start, the end and a type's pace of each spell."""
        first = int(np.searchsorted(self.times, self.env.now, side="right")) - 1
        for row in range(max(first, 0), len(self.times)):
            end = self.times.item(row + 1) if row + 1 < len(self.times) else np.inf
            yield max(self.times.item(row), self.env.now), end, self._paces.item(row, kind.number)

    def _apply(self, row: int) -> bool:
        """Put a row in force, and tell whether a grounding ends or a hospital opens."""
        relief = False
        for k, kind in enumerate(self.types):
            grounded, settings = self._grounded.item(row, k), kind.settings
            relief |= kind.grounded and not grounded
            kind.grounded, kind.pace = grounded, self._paces.item(row, k)
            kind.network = self._networks[self._layer[row]][k]
            winter = settings.winter_turnout if self._winter[row] else None
            kind.turnout = (winter or settings.turnout).expected
        for h, hospital in enumerate(self._hospitals if self._model.stress.hospitals else ()):
            if hospital.closed and not self._closed[row, h]:
                hospital.reopen()
                relief = True
            hospital.closed = self._closed.item(row, h)
            hospital.handover_factor = self._slowness.item(row, h)
        return relief

    def _fair_types(self) -> list[VehicleType]:
        world = self._model.world
        pairs = zip(world.settings.vehicles, self._networks[0], strict=True)
        return [VehicleType(world, name, network) for name, network in pairs]

    @property
    def _in_calendar(self) -> np.ndarray:
        return np.minimum(self._just_after, self._draws.calendar.end)

    def _pace(self, kind: VehicleType) -> np.ndarray:
        weather, settings = self._draws.environment, kind.settings
        speed = np.ones(len(self.times))
        for slowdown in settings.slowdowns:
            applies = (weather.wind > slowdown.wind) | (weather.visibility < slowdown.visibility)
            speed[applies] = np.minimum(speed[applies], slowdown.factor)
        if by_hour := self._model.world.settings.networks[settings.network].speed_by_hour:
            speed *= np.array(by_hour)[self._draws.calendar.hour(self._just_after)]
        for stress in self._model.stress.slowdowns:
            if stress.network == settings.network:
                speed[within(stress.spans, self._just_after)] *= stress.speed_factor
        return pace(settings) / speed

    def _grounding(self, kind: VehicleType) -> np.ndarray:
        weather, settings = self._draws.environment, kind.settings
        grounded = weather.wind > settings.max_wind
        grounded |= weather.visibility < settings.min_visibility
        if settings.daylight_only:
            grounded |= ~self._draws.calendar.is_daylight(self._just_after)
        return grounded

    def _hospital_troubles(self) -> tuple[np.ndarray, np.ndarray]:
        troubles = self._model.stress.hospitals
        shape = len(self.times), len(self._hospitals) if troubles else 0
        closed, slowness = np.zeros(shape, dtype=bool), np.ones(shape)
        for trouble in troubles:
            hit = np.ix_(within(trouble.spans, self._just_after), trouble.hospitals)
            closed[hit] |= trouble.closed
            slowness[hit] *= trouble.slowness
        return closed, slowness
