"""A vehicle: one SimPy process that stands by, answers calls and drives back."""

from collections.abc import Callable
from math import inf
from typing import Any, Protocol

import simpy

from scenarios.errors import InputError
from sim.agents.clock import VEHICLES, Clock, Process, on_tick
from sim.agents.hospital import Hospital, Route
from sim.agents.incident import Job
from sim.agents.meeting import Meeting
from sim.agents.movement import Site
from sim.agents.unit import Unit
from sim.agents.vehicle_type import VehicleType
from sim.codes import COMBINED, IN_HOSPITAL, LANDED, NO_HOSPITAL, STOOD_DOWN, TREATED, VIA_HARBOUR


class Control(Protocol):
    """What a vehicle asks of its dispatcher, and tells it."""

    from_base: bool
    horizon: float  # the end of the measured time
    event_log: Callable[[Any], None] | None

    def route_for(self, job: Job, vehicle: Any) -> Route | None:
        """Where the patient is to go."""

    def meet_vessel(self, job: Job, vessel: Any) -> None:
        """Give the job a meeting at a harbour, if one can be had."""

    def leave_at_harbour(self, job: Job) -> None:
        """Find other vehicles for the casualties that the carrier has no room for."""

    def call_off_support(self, job: Job) -> None:
        """The work at the scene is done."""

    def report_clear(self, vehicle: Any, job: Job) -> None:
        """The vehicle's part in a job has ended."""

    def report_at_post(self, vehicle: Any, was_busy: bool) -> None:
        """The vehicle has reached its post, or has refuelled."""


class Vehicle(Unit):
    """Its methods that return a `Process` are the parts of its day, and a subclass may extend them.

    `job` is None between jobs.
    """

    def __init__(
        self, env: Clock, dispatcher: Control, kind: VehicleType, row: int, site: Site, number: int
    ) -> None:
        super().__init__(env, kind, row, site)
        self.dispatcher, self.number = dispatcher, number
        self.job: Job | None = None
        self.filled_at = site.place  # where its tank was last filled
        self.trip_scatter, self.trip_damage = 0.0, 1.0  # of its present errand
        self.measured_moves, self.measured_driving = 0, 0.0
        self._trip_is_measured, self._last_headed_for = False, site
        self._turnout = (-inf, -inf)  # its start and end
        self._turning_out = False  # sent from its post, and not yet on its way
        self._spent: simpy.Event | None = None  # the end of its latest `spend`
        self._rank = VEHICLES + row
        self._next: Process | None = None
        self._wake_up: simpy.Event | None = None
        self._woken = True
        self._process = env.process(self._live())

    def __repr__(self) -> str:
        return f"<{self.type.name} {self.number} of {self.site.id}: {self.activity}>"

    # The course of a job

    def respond(self, job: Job) -> Process:
        """Go to the scene, and see the patient off. When this ends, the vehicle is clear."""
        if job.called_off >= 0:
            yield from self._start_in_vain(job)
            return
        yield from self.turn_out(self._turnout_for(job))
        yield from self.drive(job.place, "to_scene", speed=job.speed(self.type))
        job.arrived = min(job.arrived, self.env.now)
        yield from self.treat(job)
        if job.siblings:
            self.dispatcher.call_off_support(job)
        if not job.patient:
            job.end(TREATED, self.env.now)
            return
        if job.mode == VIA_HARBOUR:
            self.dispatcher.meet_vessel(job, self)
        if job.meeting is None:
            yield from self.transport(job, self.type.handling)
            return
        if job.mode != COMBINED:
            speed = job.category.transport_speed(self.type)
            yield from self.drive(job.meeting.place, "to_meeting", self.type.handling, speed=speed)
        yield from self.meet(job.meeting)

    def take_over(self, job: Job) -> Process:
        """Meet the vehicle that has the patient, and carry on to hospital."""
        yield from self.turn_out(self._turnout_for(job))
        yield from self.drive(job.meeting.place, "to_meeting")
        if job.mode == COMBINED:
            job.arrived = min(job.arrived, self.env.now)
        yield from self.meet(job.meeting)
        yield from self.transport(job, 0.0)

    def turn_out(self, minutes: float) -> Process:
        """Get the crew on board, unless it is. A diverted crew carries on with its turnout."""
        if self._turning_out and (left := self._turnout_left(minutes)) > 0:
            yield self.spend(left, "turnout")

    def _turnout_for(self, job: Job) -> float:
        return job.turnout(self.type.number) * self.post.turnout_factor

    def _turnout_left(self, minutes: float) -> float:
        if self._turnout[1] == inf:
            self._turnout = self.env.now, on_tick(self.env.now + minutes)
        return self._turnout[1] - self.env.now

    def _start_in_vain(self, job: Job) -> Process:
        """Set out for a call that is stood down, during the turnout or on the way."""
        on_the_way, share = divmod(job.called_off, 1)
        if self._turning_out and not on_the_way:
            yield self.spend(share * self._turnout_left(self._turnout_for(job)), "turnout")
        else:
            yield from self.turn_out(self._turnout_for(job))
            minutes = self._start_trip(job.place, "to_scene", 0.0, job.speed(self.type))
            yield self.env.at(self.env.now + (share * minutes if on_the_way else 0), self._rank)
            self._halt()
        self.dispatcher.call_off_support(job)
        job.end(STOOD_DOWN, self.env.now)

    def treat(self, job: Job) -> Process:
        """Work at the scene."""
        yield self.spend(job.on_scene, "on_scene")

    def meet(self, meeting: Meeting) -> Process:
        """Wait for the other vehicle, and move the patient across."""
        if not meeting.arrive():
            self.note("waiting")
            yield meeting.complete
        elif meeting.job.mode == VIA_HARBOUR:
            self.dispatcher.leave_at_harbour(meeting.job)
        yield self.spend(meeting.minutes, "transfer")

    def transport(self, job: Job, loading: float) -> Process:
        """Take the patient to a hospital, or by sea to a harbour."""
        if (route := self.dispatcher.route_for(job, self)) is None:
            job.end(NO_HOSPITAL, self.env.now)
            return
        hospital, turned_away = route.hospital, route.hospital.closed
        job.destination = hospital.number
        hospital.inbound += 1
        speed = job.category.transport_speed(self.type)
        yield from self.drive(route.place, "to_hospital", loading, speed=speed)
        hospital.inbound -= 1
        hospital.present += 1
        arrived, needs_bay = self.env.now, not self.type.fixed_wing
        if not hospital.is_harbour:
            job.in_hospital = arrived + self.type.handling + route.by_road
        if needs_bay and turned_away and hospital.closed:
            self.note("queued")
            yield hospital.opens
        if needs_bay and hospital.bays:
            with hospital.bays.request() as bay:
                if not bay.triggered:
                    self.note("queued")
                yield bay
                job.bay_wait = self.env.now - arrived
                yield from self.hand_over(job, hospital)
        else:
            job.bay_wait = self.env.now - arrived
            yield from self.hand_over(job, hospital)
        hospital.present -= 1
        job.end(LANDED if hospital.is_harbour else IN_HOSPITAL, self.env.now)

    def hand_over(self, job: Job, hospital: Hospital) -> Process:
        """Unload the patient, and brief the staff."""
        yield self.spend(self.type.handling + job.handover * hospital.handover_factor, "handover")

    # Between jobs

    def return_to_post(self) -> Process:
        """Drive to the post, and fill the tank."""
        yield from self.drive(self.post.place, "returning", speed=self.type.return_speed)
        moved, was_busy = self.used > 0, self.busy
        self.used, self.filled_at = 0.0, self.position
        if self.type.refuel and moved:
            self._become("refuelling", busy=True)
            self.dispatcher.report_at_post(self, was_busy)
            yield self.spend(self.type.refuel, "refuelling")
            was_busy = True
        self._become("idle", busy=False)
        self.dispatcher.report_at_post(self, was_busy)

    def _live(self) -> Process:
        """Do whatever the dispatcher last ordered. A new order interrupts the one in hand."""
        while True:
            errand, job = self._next, self.job
            self._next, self._woken = None, False
            try:
                if errand:
                    yield from errand
                    if job:
                        self._clear(job)
                else:
                    self.note("idle")
                    self._wake_up = simpy.Event(self.env)
                    yield self._wake_up
            except simpy.Interrupt:
                pass

    # The building blocks of a process

    def spend(self, minutes: float, activity: str) -> simpy.Event:
        """The end of an activity that starts now."""
        if not 0 <= minutes < inf:
            raise InputError(f"'{activity}' is to take {minutes} minutes; give a number from 0 on")
        self.note(activity)
        self._spent = end = self.env.at(self.env.now + minutes, self._rank)
        return end

    def drive(self, place: int, activity: str, loading: float = 0.0, speed: float = 1.0) -> Process:
        """Make a trip, at the speed that is in force now."""
        self._start_trip(place, activity, loading, speed)
        assert self.trip is not None
        _, cost, _, arrival = self.trip
        yield self.env.at(arrival, self._rank)
        self.position, self.used, self.trip = place, self.used + cost, None

    def trip_time(self, expected: float) -> float:
        """How long a trip of its present errand really takes."""
        minutes = expected * self.trip_damage
        return self.type.scattered(minutes, self.trip_scatter) if self.trip_scatter else minutes

    def _start_trip(self, place: int, activity: str, loading: float, speed: float) -> float:
        """Returns the minutes that it will take."""
        now, cost = self.env.now, self.roads.cost(self.position, place)
        depart, minutes = now + loading, self.trip_time(self.type.minutes(cost / speed))
        self.trip, self._turning_out = (place, cost, depart, on_tick(depart + minutes)), False
        self._trip_is_measured = 0 <= now < self.dispatcher.horizon
        self.measured_driving += cost * self._trip_is_measured
        self.note(activity)
        return minutes

    def note(self, activity: str) -> None:
        """Start an activity, and log it."""
        if self._spent and self._spent.callbacks == []:  # it is still to come, and nobody waits
            raise InputError(
                f"{type(self).__name__} calls `spend` without waiting for it, so no time would "
                "pass; write `yield self.spend(...)`"
            )
        self.activity = activity
        if self.dispatcher.event_log:
            self.dispatcher.event_log(self)

    # What the dispatcher reckons with

    def delay(self, now: float) -> float:
        """A crew that is turning out is expected to leave when the mean turnout has passed."""
        turnout = self.type.turnout * self.post.turnout_factor
        if self.activity == "turnout":
            return max(self._turnout[0] + turnout - now, 0.0)
        return turnout if self.idle else 0.0

    def gives_way_to(self, call: Job) -> bool:
        """Whether it may be diverted from its job to this one."""
        job = self.job
        if job is None or job.priority <= call.priority or job.siblings or job.meeting:
            return False
        if self.resting and not call.category.interrupts_breaks:
            return False
        return self.activity in ("turnout", "to_scene") and self.on_duty and not self.type.grounded

    def minutes_to(self, where: Job | Hospital | Site) -> float:
        """The trip from where it is now, without turnout; infinite if there is no way."""
        position, _ = self.whereabouts(self.env.now)
        return self.type.minutes(self.type.network.cost(position, where.place))

    # The dispatcher's orders. Each takes effect at once, and the process then acts on it.

    def send(self, job: Job, as_carrier: bool = False) -> None:
        """Answer a job, dropping any other."""
        self.set_out(self.take_over(job) if as_carrier else self.respond(job), job.scatter)
        self.job = job

    def set_out(self, errand: Process, scatter: float, damage: float = 1.0) -> None:
        """Start on a job or a delivery, on the roads as they are."""
        if self.idle:
            self._turnout = self.env.now, inf
        else:
            self._halt()
        turns_out = self.idle or self._turning_out
        self._become("turnout" if turns_out else "to_scene", busy=True, on_errand=True)
        self.roads, self._turning_out = self.type.network, turns_out
        self.trip_scatter, self.trip_damage = scatter, damage
        self._order(errand)

    def stand_down(self) -> None:
        """Give up a job for which it is no longer needed."""
        self._halt()
        self._release()
        self._order(None)

    def head_for(self, post: Site) -> None:
        """Make this site its post, and drive there."""
        self._halt()
        if post is not self._last_headed_for:
            self.measured_moves += 0 <= self.env.now < self.dispatcher.horizon
        self.post = self._last_headed_for = post
        self.trip_scatter, self.trip_damage = 0.0, 1.0
        if self.used + self.type.network.cost(self.position, post.place) <= self.type.range:
            self.roads = self.type.network
        self._become("returning", busy=self.dispatcher.from_base)
        self._order(self.return_to_post())

    def _clear(self, job: Job) -> None:
        if job.ended == inf and (job.meeting is None or job.meeting.carrier is self):
            raise InputError(
                f"{type(self).__name__} left {job!r} unfinished; in each part of a job that you "
                "override, write `yield from super().NAME(...)`"
            )
        self._release()
        self.dispatcher.report_clear(self, job)

    def _release(self) -> None:
        """Be done with a job. A vehicle that never left is idle at once."""
        self.job, never_left, self._turning_out = None, self._turning_out, False
        if never_left:
            self._become("idle", busy=False)
        else:
            self._become("clear", busy=self.dispatcher.from_base)

    def _halt(self) -> None:
        if self.trip:
            on_arrival = self.used + self.trip[1]
            self.position, self.used = self.whereabouts(self.env.now)
            self.measured_driving -= (on_arrival - self.used) * self._trip_is_measured
            self.trip = None

    def _order(self, errand: Process | None) -> None:
        self._next = errand
        if self._woken or self.env.active_process is self._process:
            return
        self._woken = True
        if self._wake_up:
            self._wake_up.succeed()
            self._wake_up = None
        else:
            self._spent = None
            self._process.interrupt()
