"""What happened in one run: flat records of its measured incidents, vehicles and deliveries."""

from dataclasses import dataclass

import numpy as np

from sim.compiled import state
from sim.compiled.state import NONE, Run
from sim.coverage import on_time
from sim.model import Draws


@dataclass(frozen=True, eq=False)
class Records:
    """One row for each measured incident. Times are minutes; NaN means that it never happened."""

    time: np.ndarray
    category: np.ndarray
    place: np.ndarray
    response: np.ndarray  # from the call to the first arrival
    on_time: np.ndarray
    wait: np.ndarray  # in the queue
    all_on_scene: np.ndarray  # from the call until every vehicle needed had come
    to_hospital: np.ndarray  # from the call until the last patient was in
    meeting_wait: np.ndarray
    bay_wait: np.ndarray
    patients: np.ndarray
    vehicle: np.ndarray  # the first to arrive, by position in the plan
    carrier: np.ndarray
    door: np.ndarray
    mode: np.ndarray
    outcome: np.ndarray
    vehicles: np.ndarray  # the vehicles at the end of the run
    deliveries: np.ndarray


def responses(run: Run, draws: Draws) -> np.ndarray:
    """Each measured incident's response time, which is all that most searches need."""
    jobs, progress = run.jobs[draws.measured], run.progress[draws.measured]
    response = progress["arrived"] - jobs["call"]
    leads = slice(None) if len(jobs) == draws.incidents else _leads(run, draws)
    if not isinstance(leads, slice):
        response = np.minimum.reduceat(response, leads)
    # Outside help takes the lead job, and may still be there before a supporting vehicle.
    handed_off = np.flatnonzero(progress["outcome"][leads] == state.OUTSIDE)
    lead = handed_off if isinstance(leads, slice) else leads[handed_off]
    outside = progress["ended"][lead] - jobs["call"][lead] + draws.outside_response[handed_off]
    response[handed_off] = np.fmin(response[handed_off], outside)
    response[np.isinf(response)] = np.nan
    return response


def _leads(run: Run, draws: Draws) -> np.ndarray:
    """The position of each incident's first job among the measured jobs."""
    return np.flatnonzero(np.diff(run.jobs["lead"][draws.measured], prepend=NONE))


def read_records(run: Run, draws: Draws) -> Records:
    """The records of a finished run."""
    jobs, progress = run.jobs[draws.measured], run.progress[draws.measured]
    response, call = responses(run, draws), jobs["call"]
    if len(jobs) == draws.incidents:
        first, patients = progress, jobs["transport"].astype("i4")
        last, in_hospital, outcome = (
            progress["arrived"],
            progress["in_hospital"],
            progress["outcome"],
        )
    else:
        leads = _leads(run, draws)
        patients = np.add.reduceat(jobs["transport"].astype("i4"), leads)
        first, last, in_hospital, outcome = _combine_jobs(run, draws, leads)
        jobs, call = jobs[leads], call[leads]
    reached = np.isfinite(first["arrived"])
    return Records(
        time=call.copy(),
        category=jobs["category"].copy(),
        place=jobs["place"].copy(),
        response=response,
        on_time=on_time(response, run.classes["target"][jobs["category"]]),
        wait=np.where(outcome == state.UNSERVED, np.nan, first["wait"]),
        all_on_scene=_finite(last - call),
        to_hospital=_finite(in_hospital - call),
        meeting_wait=np.where(first["carrier"] == NONE, np.nan, first["meeting_wait"]),
        bay_wait=np.where(np.isfinite(first["in_hospital"]), first["bay_wait"], np.nan),
        patients=patients,
        **{
            key: np.where(reached, first[key], NONE)
            for key in ("vehicle", "carrier", "door", "mode")
        },
        outcome=outcome.copy(),
        vehicles=run.vehicles,
        deliveries=run.deliveries[: run.clock["deliveries"][0]],
    )


def _combine_jobs(
    run: Run, draws: Draws, leads: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each incident: the job first on scene, the last arrivals, and the worst outcome."""
    jobs, own = run.jobs[draws.measured], np.arange(len(run.jobs))[draws.measured]
    rides_with = run.progress["rides_with"][own]
    progress = run.progress.take(np.where(rides_with == NONE, own, rides_with))
    arrived, sizes = progress["arrived"], np.diff(leads, append=len(jobs))
    earliest = np.minimum.reduceat(arrived, leads)
    position = np.where(arrived == np.repeat(earliest, sizes), np.arange(len(jobs)), len(jobs))
    first = progress.take(np.minimum.reduceat(position, leads))
    lead = progress.take(leads)  # the patient's way is the lead job's, whoever came first
    for field in ("mode", "carrier", "door", "in_hospital", "bay_wait", "meeting_wait"):
        first[field] = np.where(np.isfinite(lead["arrived"]), lead[field], first[field])
    in_hospital = np.where(jobs["transport"], progress["in_hospital"], -np.inf)
    outcome = np.maximum.reduceat(np.where(jobs["support"], 0, progress["outcome"]), leads)
    # An incident that somebody reached is not unserved, even if a casualty was left behind.
    outcome[np.isfinite(earliest) & (outcome == state.UNSERVED)] = state.NO_HOSPITAL
    last = np.maximum.reduceat(arrived, leads)
    return first, last, np.maximum.reduceat(in_hospital, leads), outcome


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)
