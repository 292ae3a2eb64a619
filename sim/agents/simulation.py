"""One run of the model: it sets up the agents, feeds them the calls, and keeps the records."""

from math import inf, isfinite
from typing import Self

import numpy as np
import pandas as pd
import simpy

from scenarios.errors import InputError, suggest
from scenarios.plan import Plan
from sim.agents.clock import CALLS, LAST, Clock, Process, on_tick
from sim.agents.conditions import Conditions
from sim.agents.dispatcher import Dispatcher
from sim.agents.duty import Duty, time_sheets
from sim.agents.hospital import Hospital, Hospitals
from sim.agents.incident import Calls, Job
from sim.agents.log import EventLog
from sim.agents.movement import Site
from sim.agents.parts import Parts, started
from sim.agents.relief import Relief
from sim.agents.unit import Crew
from sim.agents.vehicle import Vehicle
from sim.codes import NO_HOSPITAL, NONE, UNSERVED
from sim.fleet import vehicle_names
from sim.model import Draws, Model
from sim.records import DELIVERY, Run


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
        self._model, self._draws, self._calls = model, draws, Calls(model, draws)
        self.env = Clock(draws.calendar.first)
        hospitals = Hospitals(self.env, model)
        conditions = Conditions(self.env, model, draws, hospitals.all)
        self.hospitals: dict[str, Hospital] = {own.id: own for own in hospitals.all}
        self.dispatcher = dispatcher = (parts.dispatcher or Dispatcher)(
            self.env, model, plan, hospitals, conditions, parts.policy
        )
        dispatcher.event_log = self._log = EventLog() if log else None
        self.sites, self.vehicles = dispatcher.sites, dispatcher.vehicles
        for row, (site, name, number) in enumerate(vehicle_names(model.remaining(plan))):
            kind, build = conditions.types[model.kind_number[name]], parts.vehicle or Vehicle
            dispatcher.enlist(build(self.env, dispatcher, kind, row, self.sites[site], number))
        self._share_crews(model.crews(plan).tolist())
        self._end, self._in_run = self._start(plan, conditions), False
        for process in parts.processes:
            self.env.process(started(process, self))

    def _share_crews(self, numbers: list[int]) -> None:
        crews = {number: Crew() for number in numbers if number != NONE}
        for vehicle, number in zip(self.vehicles, numbers, strict=True):
            if crew := crews.get(number):
                vehicle.crew = crew
                crew.units.append(vehicle)

    def run(self, until: float | None = None) -> Self:
        """Play to the end, or until all that is due by a time has happened."""
        env, stop = self.env, self._end
        if self._in_run:  # after an error, the process that raised it is gone
            raise InputError(
                "this run is under way, or was broken off by an error; start a new Simulation"
            )
        if until is not None:
            if not (isfinite(until) and on_tick(until) >= self.now):
                raise InputError(f"until is minute {until:g}; give one from {self.now:g} on")
            stop = stop | env.at(until, LAST + 1)
        if self.finished:
            return self
        self._in_run = True
        if not self.dispatcher.own_choice:
            env.run(stop)
        while not stop.processed:
            # A job that a user's code holds back is offered again after every step.
            again = self.dispatcher.held_back
            env.finish_step()
            if again and not stop.triggered:
                self.dispatcher.review()
        self._in_run = False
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
    def finished(self) -> bool:
        """Whether the run has come to its end."""
        return self._end.triggered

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
        self.dispatcher.posts.check(vehicle, site, "move was given")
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

    # The model's own processes

    def _start(self, plan: Plan, conditions: Conditions) -> simpy.Event:
        """Start them all, and return the end of the run."""
        env, dispatcher, model, draws = self.env, self.dispatcher, self._model, self._draws
        duty = Duty(dispatcher, model, plan, draws)
        env.process(conditions.run(dispatcher.conditions_changed))
        env.process(duty.run())
        sources = [env.process(self._call_in())]
        if model.world.scenario.relief:
            dispatcher.relief = Relief(env, model, plan, draws, conditions, self.vehicles)
            sources.append(env.process(dispatcher.relief.run(dispatcher.review)))
        last_change = max(draws.calendar.end, duty.last_change, conditions.times.item(-1))
        return env.process(self._wind_down(env.all_of(sources), last_change))

    def _call_in(self) -> Process:
        for job in self._calls:
            yield self.env.at(job.ready, CALLS)
            if job.open:  # and not taken along with another patient
                self.dispatcher.take_call(job)

    def _wind_down(self, last_call: simpy.Event, last_change: float) -> Process:
        """End the run when the work is done, whatever other processes would go on."""
        yield last_call
        yield self.env.at(self._draws.calendar.horizon, LAST)
        while self.env.peek() < inf and self._goes_on(last_change):
            yield self.env.at(max(self.env.peek(), self.now + 1), LAST)
        for job in list(self._calls.unfinished.values()):
            if job.ended == inf:  # and has not just ended with the job that it rides with
                job.abandoned = True
                job.end(UNSERVED if job.arrived == inf else NO_HOSPITAL, self.now)

    def _goes_on(self, last_change: float) -> bool:
        activities = {vehicle.activity for vehicle in self.vehicles}
        if activities - {"idle", "waiting", "queued"}:
            return True
        waiting = self.dispatcher.queue.tickets
        if self.now <= last_change:
            return bool(waiting) or bool(activities - {"idle"})
        return any(job.open and job.category.outside_after is not None for job in waiting)
