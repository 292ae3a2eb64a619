"""A world made ready to simulate: it draws the replications that both engines play."""

from collections.abc import Iterable
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from scenarios.feasibility import check_relocation
from scenarios.networks.table import TravelTable
from scenarios.plan import Plan
from scenarios.stresses.disruption import NORMAL, Disruption, VehicleName, united
from scenarios.trace import Trace
from scenarios.units import HOUR
from scenarios.world import World
from sim.codes import NONE, on_ticks
from sim.draws.calendar import Calendar
from sim.draws.orders import relief_orders
from sim.draws.period import Period
from sim.draws.replication import Draws, draw_replication
from sim.draws.roster import Rostered
from sim.draws.sizes import check_jobs, check_outages, expected_jobs, expected_truckloads
from sim.draws.streams import Streams
from sim.draws.warmup import chosen_warmup
from sim.fleet import rostered, vehicle_names

__all__ = ["Draws", "Model", "vehicle_names"]


class Model:
    """Everything about a simulation but the plan and the seed."""

    def __init__(
        self,
        world: World,
        trace: Trace | None = None,
        like: "Model | None" = None,
        stress: Disruption = NORMAL,
    ) -> None:
        check_relocation(world)
        self.world, self.trace, self.stress = world, trace, stress
        plans = world.scenario.plans
        # The plan whose vehicles' outages those of other plans keep.
        self.reference: Plan | None = plans.get("current") or next(iter(plans.values()), None)
        if trace:
            self.calendar = Calendar.of_trace(world, trace.time)
        else:
            warmup = chosen_warmup(world, [self.reference] if self.reference else [])
            self.calendar = Calendar(world, world.settings.run.duration, warmup)
        check_jobs(world, self.jobs)
        self.period = Period.of(world, self.calendar.horizon, trace is not None)
        self.order_stage, self.order_point = relief_orders(world)
        self.site_number = {site: i for i, site in enumerate(world.scenario.region.sites.ids)}
        self.kind_number = {name: k for k, name in enumerate(world.settings.vehicles)}
        # Each engine keeps here its own form of the world, and of the travel tables.
        self.prepared: dict[str, Any] = {}
        same_tables = like is not None and like.layers == self.layers
        self.prepared_travel: dict[str, Any] = like.prepared_travel if like and same_tables else {}

    def __getstate__(self) -> dict[str, Any]:
        """A worker prepares the engines' forms for itself."""
        return vars(self) | {"prepared": {}, "prepared_travel": {}}

    def __copy__(self) -> "Model":
        same = object.__new__(Model)
        vars(same).update(vars(self))
        return same

    @property
    def jobs(self) -> float:
        """About how many jobs a replication holds."""
        if self.trace:
            return float(
                np.nan_to_num(self.trace.recorded.get("casualties", 0)).sum() + len(self.trace.time)
            )
        return expected_jobs(self.world, self.calendar, self.stress)

    @property
    def work(self) -> float:
        """About how many jobs' worth of work a replication is, with its weather and deliveries."""
        hours = (self.calendar.last - self.calendar.first) / HOUR
        return self.jobs + expected_truckloads(self.world) + hours / 4

    @cached_property
    def layers(self) -> list[list[TravelTable]]:
        """The travel table in force, as [state of the roads, vehicle type]."""
        networks = [vehicle.network for vehicle in self.world.settings.vehicles.values()]
        return [
            [changed.get(name, self.world.tables[name]) for name in networks]
            for changed in self.stress.roads.tables
        ]

    def under(self, stress: Disruption) -> "Model":
        """The same world under a stress. It meets the same draws, and whatever the stress adds."""
        stressed = Model(self.world, like=self, stress=stress)
        stressed.reference = self.reference
        if not self.trace:
            stressed.calendar = self.calendar
        return stressed

    def for_plans(self, plans: Iterable[Plan]) -> "Model":
        """The model for comparing these plans: paired with the first, and warm enough for all."""
        plans, own = list(plans), copy(self)
        if plans and (len(plans) > 1 or self.reference is None):
            own.reference = plans[0]
        if not self.trace and (warmup := chosen_warmup(self.world, plans)) > -self.calendar.first:
            own.calendar = Calendar(self.world, self.calendar.horizon, warmup)
        return own

    def draw(self, seed: int, replication: int = 0, purpose: str = "report") -> Draws:
        """The incidents, weather and relief orders of one replication."""
        streams = Streams(seed, replication, purpose)
        calendar = self.calendar.starting(self.period.first_day(streams))
        return draw_replication(self.world, calendar, streams, self.stress, self.trace)

    def remaining(self, plan: Plan) -> Plan:
        """A plan without the vehicles that are lost for the whole run. It may be empty."""
        if not (lost := self._lost(plan)):
            return plan
        vehicles = zip(vehicle_names(plan), plan.vehicles(), strict=True)
        return plan.with_rows(row for name, row in vehicles if name not in lost)

    def _lost(self, plan: Plan) -> set[VehicleName]:
        losses = [loss for loss in self.stress.losses if loss.lasting]
        names = vehicle_names(plan) if losses else []
        return {name for loss in losses for name in loss.among(names)}

    @property
    def lost_sites(self) -> dict[int, np.ndarray]:
        """For each site that the stress takes away, ordered and separate rows of (start, end)."""
        spans: dict[int, list[np.ndarray]] = {}
        for loss in self.stress.losses:
            for site in loss.lost_sites:
                spans.setdefault(self.site_number[site], []).append(loss.spans)
        return {site: self._from_start(united(own)) for site, own in sorted(spans.items())}

    def _from_start(self, spans: np.ndarray) -> np.ndarray:
        return on_ticks(spans.clip(min=self.calendar.first))

    def time_off(self, plan: Plan, draws: Draws) -> list[np.ndarray]:
        """For each remaining vehicle, ordered and separate rows of (start, end) off duty.

        The list is empty if no vehicle is ever off duty.
        """
        passing = [loss for loss in self.stress.losses if not loss.lasting]
        if not (passing or self._has_outages or any(row.shift for row in plan.rows)):
            return []
        vehicles = self._rostered(plan)
        names = list(vehicles)
        outages = [(self._from_start(loss.spans), set(loss.among(names))) for loss in passing]
        spans = [draws.roster.time_off(own) for own in vehicles.values()]
        lost = ([span for span, hit in outages if name in hit] for name in names)
        return [
            united([own, *more]) if more else own for own, more in zip(spans, lost, strict=True)
        ]

    def rests(self, plan: Plan, draws: Draws) -> list[np.ndarray]:
        """For each remaining vehicle, rows of (start, length, latest), ordered by start.

        A break is (when it is due, its duration, the shift's end), and a cut-off is (its start,
        its length, the shift's end). The list is empty if no vehicle has either.
        """
        if not self._has_rests:
            return []
        rests = [draws.roster.rests(own) for own in self._rostered(plan).values()]
        return rests if any(map(len, rests)) else []

    def crews(self, plan: Plan) -> np.ndarray:
        """Each remaining vehicle's crew, numbered from 0, or -1 if it shares its crew with none."""
        left = self.remaining(plan)
        number = {crew: i for i, crew in enumerate(left.shared_crews())}
        crews = np.array([number.get(row.crew, NONE) for row in left.rows], dtype=int)
        return crews.repeat([row.count for row in left.rows])

    def _rostered(self, plan: Plan) -> dict[VehicleName, Rostered]:
        """The remaining vehicles, in their order."""
        check_outages(self.world, self.calendar, plan)
        vehicles, lost = rostered(self.world.scenario, plan, self.reference), self._lost(plan)
        return {name: own for name, own in vehicles.items() if name not in lost}

    @cached_property
    def _has_outages(self) -> bool:
        """Whether a vehicle may be off duty although its plan names no shift."""
        return bool(self.world.scenario.region.sites.shift) or any(
            own.shifts or own.maintenance or own.breakdowns or own.servicing or own.unavailable
            for own in self.world.settings.vehicles.values()
        )

    @cached_property
    def _has_rests(self) -> bool:
        settings = self.world.settings
        own = (shift for vehicle in settings.vehicles.values() for shift in vehicle.shifts)
        return any(shift.breaks or shift.cutoff for shift in (*settings.shifts.values(), *own))
