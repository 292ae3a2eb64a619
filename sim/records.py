"""What happened in one run: flat records of its measured incidents, vehicles and deliveries."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sim.codes import NO_HOSPITAL, NONE, OUTSIDE, STOOD_DOWN, UNSERVED, record_type
from sim.coverage import on_time
from sim.draws.calendar import Calendar
from sim.draws.replication import Draws

# How each job went. `arrived` and `in_hospital` are times, and infinite if they never came.
# Vehicles are positions in the plan, and `destination` one among the hospitals and then the
# harbours; each is -1 if there was none. A patient who `rides_with` another job has only `outcome`
# and `ended` of their own. `abandoned` marks a job that was still open when nothing more was due.
JOB_RECORD = record_type(
    floats="wait arrived in_hospital bay_wait meeting_wait ended",
    ints="vehicle carrier destination rides_with",
    codes="outcome mode",
    flags="abandoned",
)
# A vehicle's own site and type, and its measured minutes. `off_time` leaves out the overtime.
# `driven` is in its network's km or minutes, and `moves` counts its changes of post.
VEHICLE_RECORD = record_type(floats="busy_time off_time overtime driven", ints="site kind moves")
# One truckload, in the order of loading: when that began, when it arrived, and the km out and back.
DELIVERY = record_type(floats="kg loaded arrived distance", ints="vehicle order")
WEEK_HOURS = 7 * 24


class Run(NamedTuple):
    """A finished run, as either engine hands it over. Its arrays may have further fields."""

    jobs: np.ndarray  # as drawn
    progress: np.ndarray  # of `JOB_RECORD`, for each job
    vehicles: np.ndarray  # of `VEHICLE_RECORD`
    deliveries: np.ndarray  # of `DELIVERY`
    stranded: bool  # whether any job ended `unserved` or `no_hospital`


class Week(NamedTuple):
    """A run's clock, and its minutes in each hour of the week from Monday's first."""

    calendar: Calendar
    minutes: dict[str, np.ndarray]  # `measured`; the fleet's `on_duty`, `busy_time` and `overtime`


@dataclass(frozen=True, eq=False)
class Records:
    """One row for each measured incident. Times are minutes; NaN means that it never happened."""

    time: np.ndarray
    category: np.ndarray
    place: np.ndarray
    response: np.ndarray  # from the call to the first arrival
    on_time: np.ndarray
    called_off: np.ndarray  # drawn to be stood down: it has no response, and is not late either
    wait: np.ndarray  # in the queue
    all_on_scene: np.ndarray  # from the call until every vehicle needed had come
    to_hospital: np.ndarray  # from the call until the last patient was in
    meeting_wait: np.ndarray
    bay_wait: np.ndarray  # like `meeting_wait`, the mean over the incident's patients
    patients: np.ndarray
    vehicle: np.ndarray  # the first to arrive, or the one stood down, by position in the plan
    carrier: np.ndarray
    destination: np.ndarray  # by position among the hospitals, then the harbours
    mode: np.ndarray
    outcome: np.ndarray
    needs_support: np.ndarray
    support_missing: np.ndarray  # a supporting vehicle never came, from outside help either
    vehicles: np.ndarray  # the vehicles at the end of the run
    deliveries: np.ndarray
    week: Week | None = None  # only for reports, since a search has no use for it

    @property
    def late(self) -> np.ndarray:
        """Whether each incident needed a response, and had none in time."""
        return ~(self.on_time | self.called_off)

    def if_needed(self, values: np.ndarray) -> np.ndarray:
        """A value for each incident, or NaN for one that is called off."""
        return np.where(self.called_off, np.nan, values) if self.called_off.any() else values


def responses(run: Run, draws: Draws) -> np.ndarray:
    """Each measured incident's response time, which is all that most searches need."""
    jobs, progress = run.jobs[draws.measured], run.progress[draws.measured]
    response = progress["arrived"] - jobs["call"]
    leads = slice(None) if len(jobs) == draws.incidents else draws.leads
    if not isinstance(leads, slice):
        response = np.minimum.reduceat(response, leads)
    # Outside help takes the lead job, and may still be there before a supporting vehicle.
    handed_off = np.flatnonzero(progress["outcome"][leads] == OUTSIDE)
    lead = handed_off if isinstance(leads, slice) else leads[handed_off]
    outside = progress["ended"][lead] - jobs["call"][lead] + draws.outside_response[handed_off]
    response[handed_off] = np.fmin(response[handed_off], outside)
    response[np.isinf(response) | draws.stood_down] = np.nan
    return np.maximum(response, 0.0, out=response)


def read_records(run: Run, draws: Draws, week: Week | None = None) -> Records:
    """The records of a finished run."""
    return Records(**_essentials(run, draws), **_details(run, draws), week=week)


class LazyRecords(Records):
    """The same for a search, which mostly reads only the responses and the outcomes."""

    def __init__(self, run: Run, draws: Draws) -> None:
        vars(self).update(_essentials(run, draws), _source=(run, draws))

    def __getattr__(self, name: str) -> np.ndarray:
        if name not in self.__dataclass_fields__:
            raise AttributeError(name)
        vars(self).update(_details(*vars(self)["_source"]))
        return vars(self)[name]


def _essentials(run: Run, draws: Draws) -> dict[str, np.ndarray]:
    response = responses(run, draws)
    return _outcomes(run, draws) | {
        "time": draws.times,
        "category": draws.categories,
        "place": draws.places,
        "response": response,
        "on_time": on_time(response, draws.targets),
        "called_off": draws.stood_down,
        "vehicles": run.vehicles,
        "deliveries": run.deliveries,
    }


def _outcomes(run: Run, draws: Draws) -> dict[str, np.ndarray]:
    """An incident takes the worst outcome of its patients."""
    support, progress = run.jobs["support"][draws.measured], run.progress[draws.measured]
    if len(progress) == draws.incidents:
        never = np.zeros(len(progress), dtype=bool)
        return {
            "outcome": progress["outcome"].copy(),
            "needs_support": never,
            "support_missing": never,
        }
    leads, came = draws.leads, np.isfinite(progress["arrived"])
    outcome = np.maximum.reduceat(np.where(support, 0, progress["outcome"]), leads)
    if run.stranded:  # an incident that somebody reached is not unserved, whoever was left behind
        outcome[np.logical_or.reduceat(came, leads) & (outcome == UNSERVED)] = NO_HOSPITAL
    needs, missing = np.zeros((2, len(leads)), dtype=bool)
    if support.any():
        needs = np.logical_or.reduceat(support, leads) & ~draws.stood_down
        missing = np.logical_or.reduceat(support & ~came & (progress["outcome"] != OUTSIDE), leads)
    return {"outcome": outcome, "needs_support": needs, "support_missing": missing & needs}


def _details(run: Run, draws: Draws) -> dict[str, np.ndarray]:
    one_job_each = len(run.jobs[draws.measured]) == draws.incidents
    first, own = (_single_jobs if one_job_each else _combined_jobs)(run, draws)
    # An aircraft may have landed before the ambulance was stood down, but that is no response.
    reached = np.isfinite(first["arrived"]) & ~draws.stood_down
    for key in ("all_on_scene", "to_hospital"):
        own[key] = _finite(np.where(draws.stood_down, np.inf, own[key]) - draws.times)
    for key in ("vehicle", "carrier", "destination", "mode"):
        own[key] = np.where(reached, first[key], NONE)
    if len(draws.stand_down):
        own["vehicle"] = np.where(first["outcome"] == STOOD_DOWN, first["vehicle"], own["vehicle"])
    unserved = run.stranded and _outcomes(run, draws)["outcome"] == UNSERVED
    return own | {"wait": np.where(unserved, np.nan, first["wait"])}


def _single_jobs(run: Run, draws: Draws) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Where each incident is one job: that job's record, and the incident's other columns."""
    progress = run.progress[draws.measured]
    return progress, _waits(progress) | {
        "patients": run.jobs["transport"][draws.measured].astype("i4"),
        "all_on_scene": progress["arrived"],
        "to_hospital": progress["in_hospital"],
    }


def _waits(progress: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "meeting_wait": np.where(progress["carrier"] == NONE, np.nan, progress["meeting_wait"]),
        "bay_wait": np.where(np.isfinite(progress["in_hospital"]), progress["bay_wait"], np.nan),
    }


def _combined_jobs(run: Run, draws: Draws) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The same from several jobs: the one that was first on scene, and the last arrivals."""
    jobs, own = run.jobs[draws.measured], np.arange(len(run.jobs))[draws.measured]
    rides_with, leads = run.progress["rides_with"][own], draws.leads
    progress = run.progress.take(np.where(rides_with == NONE, own, rides_with))
    arrived, sizes = progress["arrived"], np.diff(leads, append=len(jobs))
    earliest = np.minimum.reduceat(arrived, leads)
    position = np.where(arrived == np.repeat(earliest, sizes), np.arange(len(jobs)), len(jobs))
    first = progress.take(np.minimum.reduceat(position, leads))
    lead = progress.take(leads)  # the patient's way is the lead job's, whoever came first
    for field in ("mode", "carrier", "destination"):
        first[field] = np.where(np.isfinite(lead["arrived"]), lead[field], first[field])
    in_hospital = np.where(jobs["transport"], progress["in_hospital"], -np.inf)
    return first, {key: _means(waits, leads) for key, waits in _waits(progress).items()} | {
        "patients": np.add.reduceat(jobs["transport"].astype("i4"), leads),
        "all_on_scene": np.maximum.reduceat(arrived, leads),
        "to_hospital": np.maximum.reduceat(in_hospital, leads),
    }


def _means(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The mean of each stretch's numbers; NaN where it has none."""
    counts = np.add.reduceat((~np.isnan(values)).astype(int), starts)
    return np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts, counts, np.nan)


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)
