"""One replication's randomness, which every plan and both engines meet."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from scenarios.stresses.disruption import Disruption
from scenarios.trace import Trace
from scenarios.world import World
from sim.codes import NONE, on_ticks
from sim.draws.calendar import Calendar
from sim.draws.incidents import ERROR_STARTS, draw_incidents, draw_turnouts, replay_incidents
from sim.draws.jobs import make_jobs
from sim.draws.orders import draw_orders
from sim.draws.roster import Roster
from sim.draws.streams import Streams
from sim.draws.surges import stressed_incidents
from sim.draws.weather import Environment, draw_environment

ERROR_LIMIT = 3  # standard deviations


@dataclass(frozen=True, eq=False)
class Draws:
    """Minutes count from the start of the measured time, so the warm-up is negative."""

    calendar: Calendar
    jobs: np.ndarray  # of `JOB`, in the order of their calls
    orders: np.ndarray  # of `ORDER`, in the order in which they are loaded
    turnout: np.ndarray  # [job, then order; vehicle type]
    environment: Environment
    roster: Roster
    measured: slice  # of the jobs
    outside_response: np.ndarray  # for each measured incident
    class_targets: np.ndarray
    # For each job, or empty if no class stands down: -1 if it is not called off, below 1 the share
    # of the turnout after which it is, and from 1 to 2 one more than that share of the trip.
    stand_down: np.ndarray
    # The dispatcher's error in minutes for job j and site s is `errors[first_error[j] + s]`.
    # Both are empty if it makes none.
    errors: np.ndarray
    first_error: np.ndarray
    prepared: dict[Any, Any] = field(default_factory=dict)  # an engine's own form of the above

    @property
    def incidents(self) -> int:
        """How many incidents are measured."""
        return len(self.outside_response)

    @cached_property
    def leads(self) -> np.ndarray:
        """The position of each incident's first job among the measured jobs."""
        return np.flatnonzero(np.diff(self.jobs["lead"][self.measured], prepend=NONE))

    @cached_property
    def times(self) -> np.ndarray:
        """When each measured incident is called in."""
        return self._of_leads("call")

    @cached_property
    def places(self) -> np.ndarray:
        """Where each measured incident is."""
        return self._of_leads("place")

    @cached_property
    def categories(self) -> np.ndarray:
        """Each measured incident's class."""
        return self._of_leads("category")

    @cached_property
    def targets(self) -> np.ndarray:
        """Each measured incident's response target."""
        return self.class_targets[self.categories]

    @cached_property
    def stood_down(self) -> np.ndarray:
        """Whether each measured incident is to be called off, whatever the plan."""
        if not len(self.stand_down):
            return np.zeros(self.incidents, dtype=bool)
        return self.stand_down[self.measured][self.leads] >= 0

    def _of_leads(self, name: str) -> np.ndarray:
        values = self.jobs[name][self.measured]
        return values.copy() if len(values) == self.incidents else values[self.leads]

    def incident_of_job(self) -> np.ndarray:
        """Each job's incident, counted from the first measured one."""
        starts = np.diff(self.jobs["lead"], prepend=NONE) > 0
        return np.cumsum(starts) - 1 - starts[: self.measured.start].sum()


def draw_replication(
    world: World, calendar: Calendar, streams: Streams, stress: Disruption, trace: Trace | None
) -> Draws:
    """The incidents, weather, relief orders and outages of one replication."""
    if trace:
        incidents, first, end = replay_incidents(world, calendar, streams, trace), 0, None
    else:
        incidents = draw_incidents(world, calendar, streams)
        incidents = stressed_incidents(world, calendar, streams, incidents, stress)
        incidents.call = on_ticks(incidents.call)
        first, end = np.searchsorted(incidents.call, [0.0, calendar.horizon])
    jobs, turnout = make_jobs(world.settings, incidents, trace.hospital if trace else NONE)
    measured = slice(first, end)
    if len(jobs) > len(incidents.call) and not trace:
        measured = slice(*np.searchsorted(jobs["call"], [0.0, calendar.horizon]))
    orders = draw_orders(world, calendar, streams)
    if len(orders):
        trucks = draw_turnouts(world, calendar, streams, "relief orders", orders["release"])
        turnout = np.concatenate([turnout, trucks])
    classes = world.settings.incidents.values()
    return Draws(
        calendar,
        jobs,
        orders,
        turnout,
        draw_environment(world, calendar, streams, stress),
        Roster(world.settings.vehicles, calendar, streams),
        measured,
        incidents.outside_response[first:end],
        np.array([c.target for c in classes]),
        _for_jobs(incidents.stand_down, jobs, any(c.stand_down.share for c in classes)),
        _estimate_errors(world, streams),
        _for_jobs(incidents.first_error, jobs, bool(world.settings.dispatch.estimate_error)),
    )


def _for_jobs(values: np.ndarray, jobs: np.ndarray, wanted: bool) -> np.ndarray:
    """Each incident's value for each of its jobs."""
    if not wanted or not len(jobs):
        return values[:0]
    return values[np.cumsum(np.diff(jobs["lead"], prepend=NONE) > 0) - 1]


def _estimate_errors(world: World, streams: Streams) -> np.ndarray:
    """A run of errors from which each call takes a stretch, so that none is drawn for each site."""
    if not (deviation := world.settings.dispatch.estimate_error):
        return np.empty(0)
    size = ERROR_STARTS + len(world.places.sites)
    return deviation * streams.generator("errors").standard_normal(size).clip(
        -ERROR_LIMIT, ERROR_LIMIT
    )
