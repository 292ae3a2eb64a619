"""The keys of `summary.json` after `optimize` has decided shifts or relocation."""

from typing import Any, TypedDict

from sim.metrics.estimates import Interval

KM, MOVES = "km_per_12h", "moves_per_12h"  # what relocation asks of crews


class Step(TypedDict):
    """What one decision adds to the first objective: the plan `after` less the plan `before`."""

    decision: str
    before: str
    after: str
    gain: Interval


class Duty(TypedDict):
    """One shift at one site, and its vehicles in the baseline and in the recommended plan."""

    site: str
    vehicle: str
    shift: str
    when: str  # its hours in words
    spans: list[tuple[float, float]]  # its hours on a day that it is worked; an end may pass 24
    before: int
    after: int


class Staffing(TypedDict):
    """One type's vehicles in one plan. Hours are those of a mean day."""

    plan: str
    vehicle: str
    vehicles: int
    most_at_once: int
    vehicle_hours: float
    overtime_hours: Interval


class Roster(TypedDict):
    """The recommended shifts, beside the baseline's."""

    duties: list[Duty]
    staffing: list[Staffing]


class Burden(TypedDict):
    """What one plan adds to 12 hours on duty for one type's crews, beyond staying put."""

    plan: str
    vehicle: str
    extra_km: Interval
    moves: Interval


class Relocation(TypedDict):
    """The recommended policies by type, where None is to stay put, and how they compare."""

    policies: dict[str, dict[str, Any] | None]
    cards: dict[str, dict[str, Any]]  # the best priority lists, even if DMEXCLP is recommended
    gains: dict[str, Interval]  # in the first objective, over each rival policy's plan
    burdens: list[Burden]
    caps: dict[str, float]  # by figure
