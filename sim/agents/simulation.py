"""One run of the model: it sets up the agents, feeds them the calls, and keeps the records."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from math import inf
from operator import attrgetter
from typing import Any, Self

import numpy as np
import pandas as pd

from scenarios.errors import InputError, suggest
from scenarios.plan import Plan
from sim.agents.clock import CALLS, LAST, Clock, Process
from sim.agents.conditions import Conditions
from sim.agents.dispatcher import Dispatcher
from sim.agents.duty import Duty, time_sheets
from sim.agents.hospital import Hospital, Hospitals
from sim.agents.incident import Calls, Job
from sim.agents.log import EventLog
from sim.agents.movement import Site
from sim.agents.policy import DispatchPolicy
from sim.agents.relief import Relief
from sim.agents.vehicle import Vehicle
from sim.codes import NO_HOSPITAL, UNSERVED
from sim.fleet import vehicle_names
from sim.model import Draws, Model
from sim.records import DELIVERY, Run


@dataclass(frozen=True)
class Parts:
    """A user's own code. Each of `processes` takes the simulation, and returns a generator."""

    policy: DispatchPolicy | None = None
    dispatcher: type[Dispatcher] | None = None
    vehicle: type[Vehicle] | None = None
    processes: tuple[Callable[[Any], Process], ...] = ()

    def __post_init__(self) -> None:
        for name, base in (("dispatcher", Dispatcher), ("vehicle", Vehicle)):
            given = getattr(self, name)
            if given is not None and not (isinstance(given, type) and issubclass(given, base)):
                raise InputError(
                    f"{name} is {given!r}; give a subclass of rescuesim.{base.__name__}, "
                    "without calling it"
                )
        if self.policy is not None and not callable(self.policy):
            raise InputError(f"policy is {self.policy!r}; give a function of a call and candidates")
        for process in self.processes:
            if not callable(process):
                raise InputError(
                    f"processes holds {process!r}; give functions, without calling them"
                )


class Simulation:
    """One plan on one replication. Times are minutes from the start of the measured time."""

    def __init__(
        self,
        model: Model,
        plan: Plan,
        draws: Draws,
        parts: Parts | None = None,
        *,
        log: bool = False,
    ) -> None:
        parts = parts or Parts()
        self._model, self._draws = model, draws
        self.env = env = Clock(draws.calendar.first)
        self.finished = False
        self._calls = Calls(model, draws)
        hospitals = Hospitals(env, model)
        conditions = Conditions(env, model, draws, hospitals.all)
        self.dispatcher = (parts.dispatcher or Dispatcher)(env, model, plan, hospitals, conditions)
        self.dispatcher.policy = parts.policy
        self.dispatcher.log = self._log = EventLog() if log else None
        self.sites, self.vehicles = self.dispatcher.sites, self.dispatcher.vehicles
        self.hospitals: dict[str, Hospital] = {own.id: own for own in hospitals.all}
        for row, (site, name, number) in enumerate(vehicle_names(model.remaining(plan))):
            kind, build = conditions.types[model.kind_number[name]], parts.vehicle or Vehicle
            self.dispatcher.enlist(build(env, self.dispatcher, kind, row, self.sites[site], number))

        duty = Duty(self.dispatcher, model, plan, draws)
        env.process(conditions.run(self.dispatcher.conditions_changed))
        env.process(duty.run())
        sources = [env.process(self._call_in())]
        if model.world.scenario.relief:
            self.dispatcher.relief = Relief(env, model, plan, draws, conditions, self.vehicles)
            sources.append(env.process(self.dispatcher.relief.run(self.dispatcher.review)))
        last_change = max(draws.calendar.end, duty.last_change, conditions.times.item(-1))
        env.process(self._wind_down(env.all_of(sources), last_change))
        for process in parts.processes:
            self._start(process)

    def run(self, until: float | None = None) -> Self:
        """Play to the end, or until all that is due by a time has happened."""
        env, dispatcher = self.env, self.dispatcher
        if until is not None and not env.now <= until < inf:
            raise InputError(f"until is minute {until:g}; give a time from minute {env.now:g} on")
        pause = env.event() if until is None else env.at(until, LAST + 1)
        while not self.finished and pause.callbacks is not None:
            # A job that a user's code holds back is offered again after every step.
            if dispatcher.held_back and env.step_is_next():
                env.step()
                while not env.step_is_next():
                    env.step()
                dispatcher.review()
            else:
                env.step()
        return self

    def record(self) -> Run:
        """What has happened so far."""
        progress, relief = self._calls.record(), self.dispatcher.relief
        end = min(max(self.env.now, 0.0), self._draws.calendar.horizon)
        return Run(
            self._draws.jobs,
            progress,
            time_sheets(self.vehicles, end),
            relief.record() if relief else np.empty(0, DELIVERY),
            bool(np.isin(progress["outcome"], (UNSERVED, NO_HOSPITAL)).any()),
        )

    def events(self) -> pd.DataFrame:
        """The event log so far."""
        if self._log is None:
            raise InputError("this run keeps no event log; start it with one")
        return self._log.to_frame(self._model.world, self._calls.incident)

    # For a user's own processes

    @property
    def now(self) -> float:
        """The present minute. It is negative in the warm-up."""
        return self.env.now

    @property
    def queue(self) -> list[Job]:
        """The jobs that wait for a vehicle, in their order."""
        return list(self.dispatcher.queue)

    def take_off_duty(self, vehicle: Vehicle) -> None:
        """The vehicle finishes any job in hand, and takes no other until it is put back."""
        self._set_absent(vehicle, True)

    def put_on_duty(self, vehicle: Vehicle) -> None:
        """Undo `take_off_duty`. The vehicle's shifts and downtime still hold."""
        self._set_absent(vehicle, False)

    def move(self, vehicle: Vehicle, site: Site | str) -> None:
        """Send a free vehicle to stand by at a site."""
        self._check_vehicle(vehicle)
        if isinstance(site, str):
            if site not in self.sites:
                raise InputError(f"there is no site '{site}'; {suggest(site, self.sites)}")
            site = self.sites[site]
        if not vehicle.free or vehicle.type.is_truck:
            raise InputError(
                f"{vehicle!r} cannot be moved; move only `free` vehicles, and no truck"
            )
        self.dispatcher.check_post(vehicle, site, "move was given")
        # Moves without end must not keep the run from ending.
        if site is not vehicle.post and self.now < self._draws.calendar.end:
            vehicle.head_for(site)

    def _set_absent(self, vehicle: Vehicle, absent: bool) -> None:
        self._check_vehicle(vehicle)
        vehicle.set_absent("user", absent)
        # The dispatcher hears of it when the caller has had its turn.
        self.env.timeout(0).callbacks.append(lambda _: self.dispatcher.duty_changed([vehicle]))

    def _check_vehicle(self, vehicle: object) -> None:
        if vehicle not in self.vehicles:
            raise InputError(f"{vehicle!r} is no vehicle of this run; take one from `vehicles`")

    def _start(self, process: Callable[[Any], Process]) -> None:
        if not isinstance(generator := process(self), Generator):
            name = getattr(process, "__name__", repr(process))
            raise InputError(
                f"the process {name} returned {generator!r}; "
                "it must yield events, such as simulation.env.timeout(10)"
            )
        self.env.process(generator)

    # The model's own processes

    def _call_in(self) -> Process:
        for job in sorted(self._calls.jobs, key=attrgetter("ready")):
            yield self.env.at(job.ready, CALLS)
            if job.open:  # and not taken along with another patient
                self.dispatcher.take_call(job)

    def _wind_down(self, last_call: Any, last_change: float) -> Process:
        """End the run when the work is done, whatever other processes would go on."""
        yield last_call
        yield self.env.at(self._draws.calendar.horizon, LAST)
        while self.env.peek() < inf and self._goes_on(last_change):
            yield self.env.at(max(self.env.peek(), self.now + 1), LAST)
        for job in self._calls.jobs:
            if job.ended == inf:
                job.abandoned = True
                job.end(UNSERVED if job.arrived == inf else NO_HOSPITAL, self.now)
        self.finished = True

    def _goes_on(self, last_change: float) -> bool:
        activities = {vehicle.activity for vehicle in self.vehicles}
        if activities - {"idle", "waiting", "queued"}:
            return True
        waiting = self.dispatcher.queue.tickets
        if self.now <= last_change:
            return bool(waiting) or bool(activities - {"idle"})
        return any(job.open and job.category.outside_after is not None for job in waiting)
