"""A dispatch policy: a plain function that chooses who is sent."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from scenarios.errors import InputError
from sim.agents.incident import Job
from sim.agents.missions import Mission
from sim.agents.vehicle import Vehicle


@dataclass(frozen=True)
class Call:
    """A call that waits for a vehicle."""

    id: int | str  # as in incidents.csv; negative in the warm-up
    incident_class: str
    priority: int
    zone: str
    time_min: float  # of the call
    now_min: float
    target_min: float


@dataclass(frozen=True)
class Candidate:
    """A free vehicle that can take the call."""

    site: str
    vehicle: str
    number: int  # among those of its type at its site, from 1
    eta_min: float  # expected, from now
    mode: str
    at_base: bool


DispatchPolicy = Callable[[Call, Sequence[Candidate]], Candidate | None]


def ask(
    policy: DispatchPolicy, job: Job, missions: Sequence[Mission[Vehicle]], now: float
) -> Mission[Vehicle] | None:
    """The mission of the candidate that a policy chooses."""
    options = {_candidate(mission): mission for mission in soonest_first(missions)}
    call = Call(
        job.id, job.incident_class, job.priority, job.zone, job.call, now, job.category.target
    )
    chosen = policy(call, list(options))
    if chosen is None:
        return None
    if not isinstance(chosen, Candidate) or chosen not in options:
        raise InputError(f"the dispatch policy returned {chosen!r}; return a candidate or None")
    return options[chosen]


def soonest_first(missions: Sequence[Mission[Vehicle]]) -> list[Mission[Vehicle]]:
    """By their expected arrival, and then in the plan's order."""
    return sorted(missions, key=lambda mission: (round(mission.eta, 7), mission.vehicle.row))


def _candidate(mission: Mission[Vehicle]) -> Candidate:
    own = mission.vehicle
    return Candidate(own.site.id, own.type.name, own.number, mission.eta, mission.mode, own.idle)
