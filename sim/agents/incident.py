"""Incidents, and the jobs that they give the vehicles."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import islice, repeat
from math import inf
from operator import attrgetter
from typing import Any

import numpy as np

from scenarios.schema.incidents import IncidentClass
from sim.agents.vehicle_type import VehicleType
from sim.codes import MODES, NONE, UNSERVED
from sim.model import Draws, Model
from sim.records import JOB_RECORD

_DRAWN = (
    *("call", "ready", "on_scene", "handover", "scatter"),
    *("kinds", "place", "hospital", "transport", "support"),
)
_RECORDED = JOB_RECORD.names or ()
_record_of = attrgetter(*_RECORDED)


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
        self.interrupts_breaks = keys.interrupts_breaks
        self.urgent = keys.priority <= urgent or keys.interrupts_breaks  # may use the reserve
        self.prefer, self._transport_speed = keys.prefer, keys.transport_speed_factor
        outside = settings.dispatch.outside_help
        helped = outside and (outside.classes is None or name in outside.classes)
        self.outside_after = outside.after if outside and helped else None

    def transport_speed(self, kind: VehicleType) -> float:
        """The factor on a type's speed with a patient on board."""
        return self._transport_speed if kind.on_road else 1.0


@dataclass(eq=False, repr=False, slots=True)
class Job:
    """One vehicle's errand: a patient, or a place for a supporting vehicle."""

    _calls: "Calls"
    number: int
    category: Category

    # As drawn, beginning with those of `_DRAWN`.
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
    _speed: float  # the factor on road vehicles that come to it
    called_off: float  # when, as in `Draws.stand_down`; the dispatcher does not know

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

    def speed(self, kind: VehicleType) -> float:
        """The factor on a type's speed on the way to the scene."""
        return self._speed if kind.on_road else 1.0

    @property
    def favours_sites(self) -> bool:
        """Whether vehicles of one type may have different head starts."""
        return self._calls.favour_sites

    def head_start(self, kind: VehicleType, own_site: int) -> float:
        """The minutes by which the dispatcher favours a vehicle for this job."""
        calls, minutes = self._calls, self.category.prefer.get(kind.name, 0.0)
        if calls.cards:
            card_of_place, cards = calls.cards
            minutes += cards.item(card_of_place.item(self.place), own_site)
        if len(calls.errors):
            minutes -= calls.errors.item(calls.first_error.item(self.number) + own_site)
        return minutes

    def end(self, outcome: int, now: float) -> None:
        """Close the job, and those of the patients who ride along."""
        self.open, self.outcome, self.ended = False, outcome, now
        self._calls.file(self)
        for rider in self.riders:
            rider.end(outcome, now)


class Calls:
    """The jobs of one run. Each is an object until it ends, and then only a record."""

    def __init__(self, model: Model, draws: Draws) -> None:
        self._model, self._drawn = model, draws.jobs
        self.turnouts: Any = draws.turnout.data
        self.cards, self._stand_downs = model.world.head_starts, draws.stand_down
        self.errors, self.first_error = draws.errors, draws.first_error
        self.favour_sites = bool(self.cards or len(self.errors))
        self.incident = draws.incident_of_job()
        self.unfinished: dict[int, Job] = {}
        self._records = np.empty(len(draws.jobs), JOB_RECORD)
        blank = {field.name: field.default for field in fields(Job)}
        for name in _RECORDED:
            self._records[name] = blank[name]

    def __iter__(self) -> Iterator[Job]:
        """The jobs as they become ready. Those of one incident follow each other."""
        model, order = self._model, np.argsort(self._drawn["ready"], kind="stable")
        classes = [Category(model, *item) for item in model.world.settings.incidents.items()]
        categories = map(classes.__getitem__, self._drawn["category"][order].tolist())
        drawn = (self._drawn[field][order].data for field in _DRAWN)
        called_off = self._stand_downs[order].data if len(self._stand_downs) else repeat(NONE)
        speeds = self._speeds()[order].data
        jobs = map(Job, repeat(self), order.data, categories, *drawn, speeds, called_off)
        sizes = (self._drawn["end"] - self._drawn["lead"]).tolist()
        for job in jobs:
            self.unfinished[job.number] = job
            if (size := sizes[job.number]) == 1:
                yield job
                continue
            siblings = [job, *islice(jobs, size - 1)]
            for sibling in siblings:
                self.unfinished[sibling.number], sibling.siblings = sibling, siblings
            yield from siblings

    def _speeds(self) -> np.ndarray:
        world, jobs = self._model.world, self._drawn
        of_class = np.array([own.speed_factor for own in world.settings.incidents.values()])
        return of_class[jobs["category"]] * world.local_speed[jobs["place"]]

    def file(self, job: Job) -> None:
        """Keep the record of a job that has ended."""
        self._records[job.number] = _record_of(job)
        self.unfinished.pop(job.number, None)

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
        """How each job went, or has gone so far."""
        records = self._records.copy()
        for number, job in self.unfinished.items():
            records[number] = _record_of(job)
        return records
