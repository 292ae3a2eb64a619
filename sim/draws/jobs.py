"""Turns incidents into jobs: one for each patient, and one for each supporting vehicle."""

import numpy as np

from scenarios.schema.settings import Settings
from sim.codes import filled, mask, on_ticks, record_type
from sim.draws.incidents import Incidents

# A job is one vehicle's errand. An incident is the jobs from `lead` up to `end`: its patients, then
# its supporting vehicles. `kinds` may lead it. `hospital` is the one that a trace names, or -1.
JOB = record_type(
    floats="call ready on_scene handover scatter",
    masks="kinds",
    ints="place category lead end hospital",
    flags="transport support",
)


def make_jobs(
    settings: Settings, incidents: Incidents, hospital: np.ndarray | int
) -> tuple[np.ndarray, np.ndarray]:
    """The jobs, and the turnouts that go with them. An incident's jobs share its draws."""
    types, classes = settings.vehicles, settings.incidents
    responders = np.array([mask(settings.responders(name), types) for name in classes], dtype="i8")
    count = len(incidents.call)
    own = np.arange(count, dtype="i4")
    patients = np.where(incidents.stand_down < 0, incidents.patients, 0)
    jobs = filled(
        JOB,
        count,
        call=incidents.call,
        ready=on_ticks(incidents.call + incidents.dispatch_delay),
        on_scene=incidents.on_scene,
        handover=incidents.handover,
        scatter=incidents.scatter,
        kinds=responders[incidents.category],
        place=incidents.place,
        category=incidents.category,
        hospital=hospital,
        lead=own,
        end=own + 1,
        transport=patients > 0,
    )
    support = [
        [mask([kind], types) for kind, number in c.support.items() for _ in range(number)]
        for c in classes.values()
    ]
    if not count or not (any(support) or patients.max() > 1):
        return jobs, incidents.turnout

    carrying = np.maximum(patients, 1)
    sizes = carrying + np.array([len(kinds) for kinds in support])[incidents.category]
    ends, incident = np.cumsum(sizes), np.repeat(own, sizes)
    jobs = jobs.take(incident)
    jobs["lead"], jobs["end"] = (ends - sizes)[incident], ends[incident]
    beyond = np.arange(len(jobs)) - jobs["lead"] - carrying[incident]  # which supporting vehicle
    jobs["support"], jobs["transport"] = beyond >= 0, jobs["transport"] & (beyond < 0)
    for c, kinds in enumerate(support):
        rows = np.flatnonzero(jobs["support"] & (jobs["category"] == c))
        jobs["kinds"][rows] = np.array(kinds, dtype="i8")[beyond[rows]]
    return jobs, incidents.turnout.take(incident, axis=0)
