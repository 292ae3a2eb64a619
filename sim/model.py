"""A world made ready to simulate: it draws replications and sets up a plan's runs on them."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from scenarios.plan import Plan
from scenarios.stresses.disruption import NORMAL, Disruption, VehicleName
from scenarios.trace import Trace
from scenarios.world import World
from sim.compiled import state
from sim.compiled.packing import Arrays, filled, pack_rules, relief_orders
from sim.compiled.state import NONE, Run
from sim.compiled.travel_packing import pack_travel, travel_layers
from sim.draws.calendar import Calendar
from sim.draws.conditions import draw_conditions
from sim.draws.incidents import draw_incidents, draw_scatter, draw_turnouts, replay_incidents
from sim.draws.jobs import make_jobs
from sim.draws.roster import time_off
from sim.draws.streams import Streams
from sim.draws.surges import stressed_incidents

_UNSTARTED = filled(
    state.PROGRESS,
    1,
    **dict.fromkeys(("arrived", "in_hospital"), np.inf),
    **dict.fromkeys(("mode", "vehicle", "carrier", "door", "meeting", "rides_with"), NONE),
)


@dataclass(frozen=True, eq=False)
class Draws:
    """One replication's randomness, which every plan meets."""

    streams: Streams
    arrays: Arrays  # the fields of a `Run` that it fills
    measured: slice  # of the jobs
    outside_response: np.ndarray  # for each measured incident
    class_targets: np.ndarray
    time_off: dict[tuple[str, str, int], np.ndarray] = field(default_factory=dict)

    @property
    def incidents(self) -> int:
        """How many incidents are measured."""
        return len(self.outside_response)

    @cached_property
    def times(self) -> np.ndarray:
        """When each measured incident is called in."""
        return self._leads()["call"].copy()

    @cached_property
    def places(self) -> np.ndarray:
        """Where each measured incident is."""
        return self._leads()["place"].copy()

    @cached_property
    def targets(self) -> np.ndarray:
        """Each measured incident's response target."""
        return self.class_targets[self._leads()["category"]]

    def _leads(self) -> np.ndarray:
        jobs = self.arrays["jobs"][self.measured]
        return jobs[np.diff(jobs["lead"], prepend=NONE) > 0]

    def incident_of_job(self) -> np.ndarray:
        """Each job's incident, counted from the first measured one."""
        starts = np.diff(self.arrays["jobs"]["lead"], prepend=NONE) > 0
        return np.cumsum(starts) - 1 - starts[: self.measured.start].sum()


class Model:
    """Everything about a simulation but the plan and the seed."""

    def __init__(
        self,
        world: World,
        trace: Trace | None = None,
        like: "Model | None" = None,
        stress: Disruption = NORMAL,
    ) -> None:
        self.world, self.trace, self.stress = world, trace, stress
        run = world.settings.run
        span = (float(trace.time[-1]), 0.0) if trace else (run.duration, run.warmup)
        self.calendar = Calendar(world, *span)
        self.travel: Arrays = (
            like.travel if like and self._travels_like(like) else pack_travel(world, stress)
        )
        self.rules = pack_rules(world, stress)
        self.order_stage, self.order_point = relief_orders(world)
        self.site_number = {site: i for i, site in enumerate(world.scenario.region.sites.ids)}
        self.kind_number = {name: k for k, name in enumerate(world.settings.vehicles)}

    def _travels_like(self, other: "Model") -> bool:
        return travel_layers(self.world, self.stress) == travel_layers(other.world, other.stress)

    def under(self, stress: Disruption) -> "Model":
        """The same world under a stress. It meets the same draws, and whatever the stress adds."""
        return Model(self.world, like=self, stress=stress)

    def remaining(self, plan: Plan) -> Plan:
        """A plan without the vehicles that are lost for the whole run. It may be empty."""
        if not (losses := [loss for loss in self.stress.losses if loss.lasting]):
            return plan
        names = vehicle_names(plan)
        lost = {name for loss in losses for name in loss.among(names)}
        return Plan(((*name[:2], 1) for name in names if name not in lost), plan.shipments)

    def draw(self, seed: int, replication: int = 0, purpose: str = "report") -> Draws:
        """The incidents, weather and relief orders of one replication."""
        world, calendar, streams = self.world, self.calendar, Streams(seed, replication, purpose)
        if self.trace:
            incidents, first, end = replay_incidents(world, calendar, streams, self.trace), 0, None
        else:
            incidents = draw_incidents(world, calendar, streams)
            incidents = stressed_incidents(world, calendar, streams, incidents, self.stress)
            first, end = np.searchsorted(incidents.call, [0.0, calendar.horizon])
        jobs, turnout = make_jobs(world.settings, incidents)
        measured = slice(first, end)
        if len(jobs) > len(incidents.call) and not self.trace:
            measured = slice(*np.searchsorted(jobs["call"], [0.0, calendar.horizon]))
        orders = self._orders(streams)
        if len(orders):
            trucks = draw_turnouts(world, calendar, streams, "relief orders", orders["release"])
            turnout = np.concatenate([turnout, trucks])
        arrays = draw_conditions(world, calendar, streams, self.stress)
        arrays |= {"jobs": jobs, "turnout": turnout, "orders": orders}
        arrays["by_readiness"] = np.argsort(jobs["ready"], kind="stable").astype("i4")
        outside, targets = incidents.outside_response[first:end], self.rules["classes"]["target"]
        return Draws(streams, arrays, measured, outside, targets)

    def _orders(self, streams: Streams) -> np.ndarray:
        relief, stage, point = self.world.scenario.relief, self.order_stage, self.order_point
        if relief is None:
            return np.empty(0, state.ORDER)
        return filled(
            state.ORDER,
            len(stage),
            release=relief.start[stage],
            lapse=np.minimum(relief.end[stage], self.calendar.horizon),
            opens=relief.opens[stage, point],
            scatter=draw_scatter(self.world, streams, "relief orders", len(stage)),
            place=self.world.points()[point],
        )

    def start(self, plan: Plan, draws: Draws) -> Run:
        """A run about to begin, with the plan's vehicles at their sites."""
        rules, jobs, plan = self.rules, len(draws.arrays["jobs"]), self.remaining(plan)
        vehicles, roster = self._vehicles(plan), self._roster(plan, draws)
        due = self._first_steps(draws, roster, len(vehicles))
        layer, sites = draws.arrays["epochs"]["layer"][0], len(self.site_number)
        calendar, kinds = self.calendar, len(self.kind_number)
        fleet = np.argsort(vehicles["slot"]).astype("i4")
        homes = self.travel["joins"][vehicles["table"][fleet], vehicles["site"][fleet]]
        own: Arrays = {
            "roster": roster,
            "clock": filled(
                state.CLOCK,
                1,
                now=calendar.first,
                horizon=calendar.horizon,
                layer=layer,
                unfinished=jobs,
            ),
            "due": due,
            "woken": np.zeros(len(due), "i4"),
            "woken_in": np.zeros(len(due), "i8"),
            "shortlist": np.zeros(len(vehicles) + 1, "i4"),
            "vehicles": vehicles,
            "fleet": fleet,
            "posts": filled(state.POST, len(fleet), lead=homes["access"], row=homes["row"]),
            "kind_start": np.searchsorted(np.sort(vehicles["kind"]), range(kinds + 1)).astype("i4"),
            "ready": np.bincount(vehicles["kind"], minlength=kinds).astype("i4"),
            "known_doors": np.zeros((len(rules["classes"]), kinds, len(rules["places"])), "i2"),
            "progress": _UNSTARTED.view("u8")[None].repeat(jobs, 0).ravel().view(state.PROGRESS),
            "queues": filled(state.QUEUE, len(rules["classes"]), head=NONE, tail=NONE, cursor=NONE),
            "free_bays": rules["free_bays"].copy(),
            "mission": np.zeros(1, state.MISSION),
            "by_site": np.zeros(sites, "i4"),
            "by_group": np.zeros(len(rules["group_weight"])),
            "contest": np.zeros(2 << (len(due) - 3).bit_length(), "i4"),
        }
        return Run(**(self.travel | rules | draws.arrays | own | self._depots(plan)))

    def _vehicles(self, plan: Plan) -> np.ndarray:
        counts = np.array([row.count for row in plan.rows], dtype=int)
        site = np.repeat([self.site_number[row.site] for row in plan.rows], counts).astype(int)
        kind = np.repeat([self.kind_number[row.vehicle] for row in plan.rows], counts).astype(int)
        table = self.travel["layers"][0, kind]
        return filled(
            state.VEHICLE,
            len(site),
            kind=kind,
            table=table,
            slot=np.argsort(np.argsort(kind, kind="stable")),
            stretch=1.0,
            located=-np.inf,
            **dict.fromkeys(("site", "home", "place"), site),
            **dict.fromkeys(("job", "partner", "to", "back_row", "door"), NONE),
        )

    @cached_property
    def _has_roster(self) -> bool:
        vehicles = self.world.settings.vehicles.values()
        outages = any(not loss.lasting for loss in self.stress.losses)
        return outages or any(v.shifts or v.maintenance or v.breakdowns for v in vehicles)

    def _roster(self, plan: Plan, draws: Draws) -> np.ndarray:
        if not self._has_roster or not plan.rows:
            return np.empty(0, state.DUTY)
        spans, names = [], vehicle_names(plan)
        outages = [(o.spans, set(o.among(names))) for o in self.stress.losses if not o.lasting]
        for name in names:
            if name not in draws.time_off:
                vehicle = self.world.settings.vehicles[name[1]]
                draws.time_off[name] = time_off(vehicle, self.calendar, draws.streams, *name)
            lost = [own for own, hit in outages if name in hit]
            spans.append(np.concatenate([draws.time_off[name], *lost]))
        times = np.concatenate(spans).ravel()
        vehicle_of = np.repeat(np.arange(len(spans)), [span.size for span in spans])
        order = np.argsort(times, kind="stable")
        change = 1 - 2 * (order % 2)  # starts and ends alternate
        return filled(
            state.DUTY, len(times), time=times[order], vehicle=vehicle_of[order], change=change
        )

    def _first_steps(self, draws: Draws, roster: np.ndarray, vehicles: int) -> np.ndarray:
        due, arrays = np.full(state.FIRST_VEHICLE + vehicles + 2, np.inf), draws.arrays
        if len(arrays["epochs"]) > 1:
            due[state.CONDITIONS] = arrays["epochs"]["start"][1]
        if len(roster):
            due[state.ROSTER] = roster["time"][0]
        if len(self.rules["stage_start"]):
            due[state.SUPPLIES] = self.rules["stage_start"][0]
        if len(arrays["jobs"]):
            due[state.CALLS] = arrays["jobs"]["ready"][arrays["by_readiness"][0]]
            due[state.OUTSIDE_HELP] = due[state.CALLS] + self.rules["options"]["help_after"][0]
        return due

    def _depots(self, plan: Plan) -> Arrays:
        """The relief orders' state, with room for as many deliveries as there can be."""
        relief, sites = self.world.scenario.relief, len(self.site_number)
        wanted, quota, trips = np.empty(0), np.empty((0, sites)), 0
        if relief:
            wanted = relief.demand[self.order_stage, self.order_point]
            quota = np.full((len(wanted), sites), 0.0 if plan.shipments else np.inf)
            stages, points = np.array(relief.stages), self.world.places.ids[self.world.points()]
            for sent in plan.shipments:
                order = (stages[self.order_stage] == sent.stage) & (
                    points[self.order_point] == sent.point
                )
                quota[order, self.site_number[sent.site]] += sent.kg
            # A trip is full, or else it uses up an order, a quota or a depot's stock.
            loads = self.rules["kinds"]["load"]
            trips = int(wanted.sum() / loads[loads > 0].min()) + 1
            trips += len(wanted) + len(plan.shipments) + relief.stock.size
        deliveries = np.zeros(trips, state.DELIVERY)
        return {
            "stock": np.zeros(sites),
            "wanted": wanted,
            "quota": quota,
            "deliveries": deliveries,
        }


def vehicle_names(plan: Plan) -> list[VehicleName]:
    """(site, type, number at that site) of each vehicle, in the plan's order."""
    seen: Counter[tuple[str, str]] = Counter()
    names = []
    for site, vehicle, count in plan.rows:
        names += [(site, vehicle, seen[site, vehicle] + n + 1) for n in range(count)]
        seen[site, vehicle] += count
    return names
