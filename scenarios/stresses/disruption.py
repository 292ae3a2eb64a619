"""A stress worked out for one world. It holds all that a run needs, and refers to no file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from scenarios.networks.table import TravelTable

THROUGHOUT = np.array([[-np.inf, np.inf]])
VehicleName = tuple[str, str, int]  # site, type, number at that site


def within(spans: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Whether each time lies in one of these ordered, separate rows of (start, end)."""
    return np.searchsorted(spans.ravel(), times, side="right") % 2 == 1


def united(parts: Iterable[np.ndarray]) -> np.ndarray:
    """The time that any of these spans cover, as ordered, separate spans."""
    spans = np.concatenate([np.empty((0, 2)), *parts])
    starts, ends = np.sort(spans, axis=0).T
    opens = np.ones(len(starts), bool)
    opens[1:] = starts[1:] > ends[:-1]
    return np.column_stack([starts[opens], ends[np.roll(opens, -1)]])


@dataclass(frozen=True, eq=False)
class Effect:
    """Something that is wrong during some spans of time."""

    spans: np.ndarray

    @property
    def lasting(self) -> bool:
        """Whether it holds throughout the run."""
        return bool(np.isinf(self.spans).any())


@dataclass(frozen=True, eq=False)
class ExtraCalls(Effect):
    """One class's call rate at some of its points is multiplied."""

    stream: str
    incident_class: str
    points: np.ndarray
    factor: float


@dataclass(frozen=True, eq=False)
class BigIncident(Effect):
    """As each span opens, an incident at one of these points."""

    stream: str
    incident_class: str
    points: np.ndarray
    casualties: int


@dataclass(frozen=True, eq=False)
class LostVehicles(Effect):
    """Vehicles out of service. None stands for any site, any type, or all of them."""

    sites: frozenset[str] | None
    kinds: frozenset[str] | None = None
    count: int | None = None
    numbers: tuple[int, ...] | None = None  # at their site, where its vehicles are not all alike

    @property
    def lost_sites(self) -> frozenset[str]:
        """The sites that it takes away whole, so that nobody can stand by there."""
        whole = self.sites and self.kinds is None and self.count is None
        return self.sites if self.sites and whole else frozenset()

    def among(self, names: Sequence[VehicleName]) -> list[VehicleName]:
        """Those of a plan's vehicles that are lost."""
        hit = [
            name
            for name in reversed(names)
            if (self.sites is None or name[0] in self.sites)
            and (self.kinds is None or name[1] in self.kinds)
            and (self.numbers is None or name[2] in self.numbers)
        ]
        return hit[: self.count]


@dataclass(frozen=True, eq=False)
class SlowNetwork(Effect):
    """Every trip on a network is slower."""

    network: str
    speed_factor: float


@dataclass(frozen=True, eq=False)
class BadWeather(Effect):
    """The least wind and the greatest visibility."""

    wind: float
    visibility: float


@dataclass(frozen=True, eq=False)
class HospitalTrouble(Effect):
    """Hospitals, by position, that are closed or slow."""

    hospitals: np.ndarray
    closed: bool
    slowness: float


@dataclass(frozen=True, eq=False)
class RoadLayers:
    """The states that the roads pass through. Layer 0 has only the lasting changes."""

    tables: tuple[Mapping[str, TravelTable], ...] = ({},)  # of the networks that are changed
    times: np.ndarray = field(default_factory=lambda: np.array([-np.inf]))
    layer: np.ndarray = field(default_factory=lambda: np.zeros(1, int))  # from each of the times

    def at(self, times: np.ndarray) -> np.ndarray:
        """The layer in force."""
        return self.layer[np.searchsorted(self.times, times, side="right") - 1]


@dataclass(frozen=True, eq=False)
class Disruption:
    """All the effects of one stress. With none, it stands for normal times."""

    calls: tuple[ExtraCalls, ...] = ()
    incidents: tuple[BigIncident, ...] = ()
    losses: tuple[LostVehicles, ...] = ()
    slowdowns: tuple[SlowNetwork, ...] = ()
    storms: tuple[BadWeather, ...] = ()
    hospitals: tuple[HospitalTrouble, ...] = ()
    roads: RoadLayers = RoadLayers()
    # When any effect with a window holds. The stress is scored on the calls of these spans.
    windows: np.ndarray = field(default_factory=lambda: THROUGHOUT)

    @property
    def lasting(self) -> bool:
        """Whether it has no window."""
        return bool(np.isinf(self.windows).any())

    @property
    def has_lasting_effect(self) -> bool:
        """Whether some part of it holds throughout, whatever the others' windows."""
        effects = (*self.calls, *self.losses, *self.slowdowns, *self.storms, *self.hospitals)
        return bool(self.roads.tables[0]) or any(effect.lasting for effect in effects)

    def changes(self) -> np.ndarray:
        """The times at which roads, weather or hospitals change."""
        effects = (*self.slowdowns, *self.storms, *self.hospitals)
        times = np.concatenate([self.roads.times, *(effect.spans.ravel() for effect in effects)])
        return times[np.isfinite(times)]


NORMAL = Disruption()
