"""The dispatcher: who is sent, to which hospital, and where a free vehicle goes.

It is no process. Calls, vehicles and the weather report to it, and it acts within their step.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import partial

from scenarios.errors import InputError
from scenarios.plan import Plan
from sim.agents.clock import OUTSIDE_HELP, Clock, Process, on_tick
from sim.agents.conditions import Conditions
from sim.agents.hospital import Hospital, Hospitals, Route
from sim.agents.incident import Category, Job
from sim.agents.meeting import Meeting
from sim.agents.missions import Fleet, Mission, Planner, beside, carries_on
from sim.agents.movement import Site
from sim.agents.policy import DispatchPolicy, ask, soonest_first
from sim.agents.relief import Relief
from sim.agents.relocation.posts import Posts
from sim.agents.relocation.sites import Sites, must_go_home
from sim.agents.vehicle import Vehicle
from sim.agents.vehicle_type import VehicleType
from sim.agents.waiting import Queue, Wanted
from sim.codes import BY_SEA, COMBINED, NONE, NOT_SENT, OUTSIDE, UNSERVED
from sim.model import Model


class Dispatcher:
    """A subclass may override `choose_mission`, `choose_hospital` and `choose_post`."""

    def __init__(
        self,
        env: Clock,
        model: Model,
        plan: Plan,
        hospitals: Hospitals,
        conditions: Conditions,
        policy: DispatchPolicy | None,
    ) -> None:
        rules = model.world.settings.dispatch
        if policy and rules.divert:
            raise InputError(
                f"{model.world.scenario.path}: dispatch.divert: a Python policy chooses among free "
                "vehicles only; turn diversion off"
            )
        self.env, self.hospitals, self._conditions = env, hospitals, conditions
        factors = model.world.scenario.region.sites.turnout_factor.tolist()
        self.sites = {name: Site(name, s, factors[s]) for name, s in model.site_number.items()}
        self.vehicles: list[Vehicle] = []
        self.queue = Queue(self._likeness)
        self._fleet: dict[VehicleType, list[Vehicle]] = {}
        self.planner = Planner(env, model.world, plan, hospitals, self._fleet)
        self.posts = Posts(model, Sites(model.world, plan, self.sites, self.vehicles))
        self.relief: Relief | None = None
        self.policy = policy
        self.event_log: Callable[[Vehicle], None] | None = None
        self.from_base, self.horizon = rules.policy == "from-base", model.calendar.horizon
        self.held_back = False  # whether a job waits although a vehicle could take it
        self._divert, self._reserve = rules.divert, rules.reserve
        self.own_choice = bool(policy) or type(self).choose_mission is not Dispatcher.choose_mission
        self._own_hospital = type(self).choose_hospital is not Dispatcher.choose_hospital
        self._own_post = type(self).choose_post is not Dispatcher.choose_post

    def enlist(self, vehicle: Vehicle) -> None:
        """Take on the plan's next vehicle."""
        self.vehicles.append(vehicle)
        self._fleet.setdefault(vehicle.type, []).append(vehicle)
        vehicle.note("idle")

    # The three choices

    def choose_mission(
        self, job: Job, missions: Sequence[Mission[Vehicle]]
    ) -> Mission[Vehicle] | None:
        """Who is sent. None leaves the job waiting, and the question comes again after each step.

        There is a mission for each vehicle that could go. The rules' own choice is the first, and
        the others follow by their expected arrival.
        """
        return ask(self.policy, job, missions, self.env.now) if self.policy else missions[0]

    def choose_hospital(
        self, job: Job, vehicle: Vehicle, hospitals: Sequence[Hospital]
    ) -> Hospital:
        """Where a patient goes, of the places that suit. The rules' own choice is the first."""
        return hospitals[0]

    def choose_post(self, vehicle: Vehicle) -> Site:
        """Where a vehicle goes that is clear and has no job: its post, or a `possible_posts`."""
        return self.posts.by_policy(vehicle)

    def possible_posts(self, vehicle: Vehicle) -> list[Site]:
        """The sites that are open, have room for a vehicle and are within its range."""
        return self.posts.sites.possible_posts(vehicle)

    # Calls

    def take_call(self, job: Job) -> None:
        """A job has become ready."""
        while loser := self._place(job):
            job = loser
        if self.posts.tables_due:
            self._choose_posts()

    def _place(self, job: Job) -> Job | None:
        """Send a vehicle or queue the job. Returns the job that lost its vehicle to it, if any."""
        job.queued_at = self.env.now
        missions = self._missions(job, self._divert)
        if not missions and not job.relaxed and self._assess(job):
            missions = self._missions(job, self._divert)
        if missions and (mission := self._chosen(job, missions)):
            loser = mission.vehicle.job
            self._send(job, mission)
            if loser:
                loser.open, loser.vehicle, loser.mode = True, NONE, NONE
            return loser
        if (patience := job.category.outside_after) is None:
            if missions or not job.relaxed or self._ever_reached(job):
                self.queue.add(job)
            else:
                job.end(UNSERVED, self.env.now)
        elif on_tick(job.ready + patience) < self.env.now:
            job.end(OUTSIDE, self.env.now)
        else:
            self.queue.add(job)
            self.env.process(self._hand_off(job, job.ready + patience))
        return None

    def _missions(self, job: Job, divert: bool = False) -> list[Mission[Vehicle]]:
        """The rules' choice, and the other vehicles' missions if somebody wants to see them."""
        leaders = free = self._free(job.category.urgent, job.category.interrupts_breaks)
        if divert:
            leaders = {
                kind: able
                for kind, own in self._fleet.items()
                if (able := self._with_diverted(job, own, kind in free))
            }
        if (best := self.planner.best(job, leaders, free)) is None:
            return []
        if not self.own_choice:
            return [best]
        others = (v for own in leaders.values() for v in own if v is not best.vehicle)
        missions = (
            self.planner.led_by(v, job, v.approach_scene(job, self.env.now), free) for v in others
        )
        return [best, *soonest_first([mission for mission in missions if mission])]

    @staticmethod
    def _with_diverted(job: Job, vehicles: list[Vehicle], spare: bool) -> list[Vehicle]:
        return [v for v in vehicles if (spare and v.free_for(job.category)) or v.gives_way_to(job)]

    def _free(self, urgent: bool, resting_too: bool = False) -> Fleet[Vehicle]:
        """The free vehicles that are not grounded, nor kept in reserve."""
        fleet = {}
        for kind, vehicles in self._fleet.items():
            if resting_too:
                free = [vehicle for vehicle in vehicles if vehicle.free_but_for_rest]
            else:
                free = [vehicle for vehicle in vehicles if vehicle.free]
            if not kind.grounded and len(free) > (0 if urgent else self._reserve.get(kind.name, 0)):
                fleet[kind] = free
        return fleet

    def _free_to_meet(self, category: Category) -> Fleet[Vehicle]:
        """The reserve does not hold back a vehicle that meets a vessel."""
        return self._free(urgent=True, resting_too=category.interrupts_breaks)

    def _chosen(self, job: Job, missions: list[Mission[Vehicle]]) -> Mission[Vehicle] | None:
        if not self.own_choice:
            return missions[0]
        mission = self.choose_mission(job, list(missions))
        if mission is None:
            self.held_back = True
        elif mission not in missions:
            raise InputError(
                f"choose_mission returned {mission!r}; return one of the missions, or None"
            )
        return mission

    def _send(self, job: Job, mission: Mission[Vehicle]) -> None:
        vehicle, carrier = mission.vehicle, mission.carrier
        self._close(job)
        job.vehicle, job.mode, seats = vehicle.row, mission.code, vehicle.type.patients
        vehicle.send(job)
        self.posts.note_change(vehicle)
        if carrier:
            at_scene = mission.code == COMBINED
            unloading = 0.0 if at_scene else vehicle.type.handling
            job.meeting = Meeting(self.env, job, mission.meeting, unloading)
            self._send_carrier(job, carrier)
            seats = carrier.type.patients if at_scene else min(seats, carrier.type.patients)
        if job.siblings and job.patient and seats > 1:
            later = job.siblings[job.number - job.siblings[0].number + 1 :]
            job.riders = [other for other in later if other.patient and other.open][: seats - 1]
            for rider in job.riders:
                self._close(rider)
                rider.rides_with = job.number

    def _send_carrier(self, job: Job, carrier: Vehicle) -> None:
        job.meeting.carrier, job.carrier = carrier, carrier.row
        carrier.send(job, as_carrier=True)
        self.posts.note_change(carrier)

    def _close(self, job: Job) -> None:
        """A job needs no vehicle for its scene any more."""
        job.open = False
        if job in self.queue.tickets:
            self.queue.remove(job)
            job.wait += self.env.now - job.queued_at

    # The queue

    def _assess(self, job: Job) -> bool:
        """Relax a job if not even the whole plan could do it, and tell whether that is so."""
        idle, job.relaxed = self.planner.standing_idle(), False
        job.relaxed = self.planner.best(job, idle, idle) is None
        return job.relaxed

    def _ever_reached(self, job: Job) -> bool:
        idle = self.planner.standing_idle(self._conditions.reopened)
        return self.planner.best(job, idle, idle) is not None

    def _hand_off(self, job: Job, time: float) -> Process:
        yield self.env.at(time, OUTSIDE_HELP + job.number)
        if job.open:
            self._close(job)
            job.end(OUTSIDE, self.env.now)

    def _offer(self, job: Job) -> bool:
        """Try to find a vehicle for a waiting job."""
        if meeting := job.meeting:
            there = max(meeting.patient_due - self.env.now, 0.0)
            free = beside(self.vehicles[job.vehicle], self._free_to_meet(job.category))
            onward = self.planner.onward(job.category, meeting.place, there, meeting.change, free)
            if onward:
                self.queue.remove(job)
                self._send_carrier(job, onward.vehicle)
            return onward is not None
        if (missions := self._missions(job)) and (mission := self._chosen(job, missions)):
            self._send(job, mission)
            return True
        return False

    def _likeness(self, job: Job) -> Hashable:
        """Jobs that agree in this can be taken by the same vehicles."""
        if self.own_choice:
            return job
        if job.meeting:
            return job.category, job.meeting.place, self.vehicles[job.vehicle].crew
        return job.category, job.place, job.kinds, job.support, job.relaxed

    def _wanted(self) -> Wanted:
        """A shortlist for each free vehicle. Those in the same situation share one."""
        spare, wanted = self._free(urgent=False), Wanted()
        for kind, vehicles in self._free(urgent=True, resting_too=True).items():
            for v in vehicles:
                situation = kind, v.site, v.post, v.filled_at, v.idle, v.resting, kind in spare
                wanted[situation] = partial(self._might_take, v, kind in spare)
        return wanted

    def _might_take(self, vehicle: Vehicle, spare: bool, job: Job) -> bool:
        if vehicle.resting and not job.category.interrupts_breaks:
            return False
        if job.meeting:
            return carries_on(vehicle.type, job.category)
        if not (spare or job.category.urgent) or not self.planner.may_lead(vehicle, job):
            return False
        roads = vehicle.type.network
        way_out = roads.cost if vehicle.idle else roads.least_cost
        return vehicle.gets_back(job.place, way_out(vehicle.filled_at, job.place))

    # What vehicles ask and report

    def route_for(self, job: Job, vehicle: Vehicle) -> Route | None:
        """The way to the patient's hospital; None if the vehicle can reach none."""
        if job.named_hospital != NONE and (
            way := self.hospitals.named(job.named_hospital, vehicle)
        ):
            return way
        asked = vehicle, vehicle.roads, vehicle.position, vehicle.used, job.category
        if not self._own_hospital:
            return self.hospitals.quickest(*asked)
        if not (options := {route.hospital: route for route in self.hospitals.routes(*asked)}):
            return None
        chosen = self.choose_hospital(job, vehicle, list(options))
        if not isinstance(chosen, Hospital) or chosen not in options:
            raise InputError(f"choose_hospital returned {chosen!r}; return one of {list(options)}")
        return options[chosen]

    def meet_vessel(self, job: Job, vessel: Vehicle) -> None:
        """Pick the harbour for a vessel that leaves the scene, and call the onward vehicle."""
        planner, asked = self.planner, (vessel, vessel.roads, job, vessel.used)
        at_once = planner.harbour(*asked, self._free_to_meet(job.category))
        in_the_end = None if at_once else planner.harbour(*asked, planner.standing_idle())
        if not (found := at_once or in_the_end):
            job.mode = BY_SEA
            return
        route, handling = found[0], vessel.type.handling
        job.meeting = Meeting(self.env, job, route.place, handling)
        job.meeting.patient_due += handling + vessel.trip_time(route.minutes)
        if at_once:
            self._send_carrier(job, at_once[1].vehicle)
            self._choose_posts()
        else:
            self.queue.add(job)

    def leave_at_harbour(self, job: Job) -> None:
        """Queue the casualties for whom the onward vehicle has no room."""
        room = job.meeting.carrier.type.patients - 1
        job.riders, left = job.riders[:room], job.riders[room:]
        for casualty in left:
            casualty.rides_with, casualty.wait = NONE, job.wait
            casualty.vehicle, casualty.mode, casualty.arrived = job.vehicle, job.mode, job.arrived
            casualty.meeting = Meeting(self.env, casualty, job.meeting.place, 0.0)
            casualty.meeting.leave_patient()
            self.queue.add(casualty)
        if left:
            self.review()

    def call_off_support(self, job: Job) -> None:
        """Supporting vehicles that have not been sent yet are no longer needed."""
        for other in job.siblings:
            if other.support and other in self.queue:
                self._close(other)
                other.end(NOT_SENT, self.env.now)

    def report_clear(self, vehicle: Vehicle, job: Job) -> None:
        """A vehicle's part has ended. If the patient stays, the carrier's has too."""
        carrier = job.meeting.carrier if job.meeting and not job.patient else None
        self.posts.note_release(vehicle)
        if carrier:
            carrier.stand_down()
            self.posts.note_release(carrier)
        self.review()

    def report_at_post(self, vehicle: Vehicle, was_busy: bool) -> None:
        """A vehicle has reached its post, or has refuelled."""
        if vehicle.idle and must_go_home(vehicle):
            vehicle.head_for(vehicle.site)
        if vehicle.busy != was_busy:
            self.posts.note_change(vehicle)
        self.review()

    # Other changes

    def duty_changed(self, vehicles: Sequence[Vehicle], sites_too: bool = False) -> None:
        """These vehicles have gone on or off duty. Rests and lost sites may have changed too."""
        for vehicle in self.vehicles if sites_too else vehicles:
            self.posts.note_change(vehicle)
            if vehicle.activity in ("idle", "returning") and must_go_home(vehicle):
                vehicle.head_for(vehicle.site)
        self.review()

    def conditions_changed(self, roads: bool, eased: bool) -> None:
        """The weather, the roads or the hospitals have changed."""
        if roads:
            waiting, self.queue = self.queue, Queue(self._likeness)
            for job in waiting:
                if not job.meeting:
                    self._assess(job)
                self.queue.add(job)
        if roads or eased:
            self.review()

    def review(self) -> None:
        """Offer the waiting jobs and orders again, and then find posts for those without work."""
        self.held_back = False
        if self.queue.tickets:
            self.queue.offer(self._wanted, self._offer)
        if self.relief:
            self.relief.offer()
        if self.posts.clear or self.posts.tables_due:
            self._choose_posts()

    def _choose_posts(self) -> None:
        self.posts.fill(self._checked_post if self._own_post else self.choose_post)

    def _checked_post(self, vehicle: Vehicle) -> Site:
        post = self.choose_post(vehicle)
        # A priority list's last resort is the vehicle's own site, whether or not that has room.
        if not (post is vehicle.site and post is self.posts.by_policy(vehicle)):
            self.posts.check(vehicle, post, "choose_post returned")
        return post
