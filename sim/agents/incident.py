"""Incidents, and the jobs that they give the vehicles."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, repeat
from math import inf
from operator import attrgetter
from typing import Any

import numpy as np

from scenarios.schema.incidents import IncidentClass
from sim.codes import MODES, NONE, UNSERVED
from sim.model import Draws, Model
from sim.records import JOB_RECORD

_DRAWN = (
    *("call", "ready", "on_scene", "handover", "scatter"),
    *("kinds", "place", "hospital", "transport", "support"),
)


class Category:
    """A class of incidents, as the dispatcher knows it."""

    def __init__(self, model: Model, name: str, keys: IncidentClass) -> None:
        settings = model.world.settings
        self.name, self.priority, self.target = name, keys.priority, keys.target
        self.at_sea, self.responders = settings.at_sea(name), frozenset(settings.responders(name))
        self.transports, self.capability = keys.transport > 0, keys.capability
        self.modes = frozenset(MODES.index(mode) for mode in keys.modes or ())
        self.on_scene, self.transfer = keys.on_scene.expected, keys.transfer
        urgent = settings.dispatch.urgent_priority
        if urgent is None:
            urgent = min(other.priority for other in settings.incidents.values())
        self.urgent = keys.priority <= urgent
        outside = settings.dispatch.outside_help
        helped = outside and (outside.classes is None or name in outside.classes)
        self.outside_after = outside.after if outside and helped else None


@dataclass(eq=False, repr=False, slots=True)
class Job:
    """One vehicle's errand: a patient, or a place for a supporting vehicle."""

    _calls: "Calls"
    number: int
    category: Category

    # As drawn, in the order of `_DRAWN`.
    call: float
    ready: float  # after the dispatch delay
    on_scene: float
    handover: float
    scatter: float
    kinds: int  # the vehicle types that may lead it, as bits
    place: int
    named_hospital: int
    patient: bool  # whether somebody needs transport; the dispatcher does not know
    support: bool

    # How it stands.
    open: bool = True  # it needs a vehicle to come to its scene
    relaxed: bool = False  # reaching the patient is enough
    queued_at: float = inf
    meeting: Any = None  # the `Meeting` at which its patient changes vehicles
    riders: Sequence["Job"] = ()  # other patients in the same vehicle
    siblings: Sequence["Job"] = ()  # all of the incident's jobs, if it has several

    # How it went, as in `JOB_RECORD`.
    wait: float = 0.0
    bay_wait: float = 0.0
    meeting_wait: float = 0.0
    arrived: float = inf
    in_hospital: float = inf
    ended: float = inf
    vehicle: int = NONE
    carrier: int = NONE
    destination: int = NONE
    rides_with: int = NONE
    mode: int = NONE
    outcome: int = UNSERVED
    abandoned: bool = False

    def __repr__(self) -> str:
        return f"<job of incident {self.id}: {self.incident_class} in {self.zone}>"

    @property
    def id(self) -> int | str:
        """Its incident's id, as in the table of incidents. It is negative in the warm-up."""
        return self._calls.id_of(self)

    @property
    def incident_class(self) -> str:
        """The name of its class."""
        return self.category.name

    @property
    def priority(self) -> int:
        """Lower numbers are served first."""
        return self.category.priority

    @property
    def zone(self) -> str:
        """The zone of its scene."""
        return self._calls.zone_of(self)

    def turnout(self, vehicle_type: int) -> float:
        """How long a crew of this type takes to turn out for it."""
        return self._calls.turnouts[self.number, vehicle_type]

    def end(self, outcome: int, now: float) -> None:
        """Close the job, and those of the patients who ride along."""
        self.open, self.outcome, self.ended = False, outcome, now
        for rider in self.riders:
            rider.end(outcome, now)


class Calls:
    """All the jobs of one run, in the order of their calls."""

    def __init__(self, model: Model, draws: Draws) -> None:
        self._model, self.turnouts = model, memoryview(draws.turnout)
        self.incident = draws.incident_of_job()
        classes = [Category(model, *item) for item in model.world.settings.incidents.items()]
        categories = [classes[number] for number in draws.jobs["category"].tolist()]
        drawn = (draws.jobs[field].tolist() for field in _DRAWN)
        self.jobs = list(map(Job, repeat(self), count(), categories, *drawn))
        lead, end = draws.jobs["lead"], draws.jobs["end"]
        for first in np.unique(lead[end - lead > 1]).tolist():
            siblings = self.jobs[first : end[first]]
            for job in siblings:
                job.siblings = siblings

    def id_of(self, job: Job) -> int | str:
        """A trace's own id, as a number if it is a plain one. Otherwise incidents are counted."""
        number = int(self.incident[job.number])
        if not self._model.trace:
            return number
        text = str(self._model.trace.ids[number])
        plain = text.removeprefix("-").isdecimal() and str(int(text)) == text
        return int(text) if plain else text

    def zone_of(self, job: Job) -> str:
        """The name of a job's zone."""
        places = self._model.world.places
        return places.zones[places.zone[job.place]]

    def record(self) -> np.ndarray:
        """How each job went."""
        rows = map(attrgetter(*JOB_RECORD.names or ()), self.jobs)
        return np.fromiter(rows, JOB_RECORD, len(self.jobs))
