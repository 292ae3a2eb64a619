"""Turns incidents into jobs: one for each patient, and one for each supporting vehicle."""

import numpy as np

from scenarios.schema.settings import Settings
from sim.compiled import state
from sim.compiled.packing import filled, mask
from sim.draws.incidents import Incidents


def make_jobs(settings: Settings, incidents: Incidents) -> tuple[np.ndarray, np.ndarray]:
    """The jobs, and the turnouts that go with them. An incident's jobs share its draws."""
    types, classes = settings.vehicles, settings.incidents
    responders = np.array([mask(settings.responders(name), types) for name in classes], dtype="i8")
    count = len(incidents.call)
    own = np.arange(count, dtype="i4")
    jobs = filled(
        state.JOB,
        count,
        call=incidents.call,
        ready=incidents.call + incidents.dispatch_delay,
        on_scene=incidents.on_scene,
        handover=incidents.handover,
        scatter=incidents.scatter,
        kinds=responders[incidents.category],
        place=incidents.place,
        category=incidents.category,
        lead=own,
        end=own + 1,
        transport=incidents.patients > 0,
    )
    support = [
        [mask([kind], types) for kind, number in c.support.items() for _ in range(number)]
        for c in classes.values()
    ]
    if not count or not (any(support) or incidents.patients.max() > 1):
        return jobs, incidents.turnout

    carrying = np.maximum(incidents.patients, 1)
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
