"""Takes vehicles off duty, and lets them rest, as the roster says. It adds up their time."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf

import numpy as np

from scenarios.plan import Plan
from scenarios.stresses.disruption import within
from sim.agents.clock import DUTY, Process
from sim.agents.dispatcher import Dispatcher
from sim.agents.movement import Site
from sim.agents.unit import Unit
from sim.agents.vehicle import Vehicle
from sim.model import Draws, Model
from sim.records import VEHICLE_RECORD


class Duty:
    """The shifts, rests, downtime and lost sites of one run."""

    def __init__(self, dispatcher: Dispatcher, model: Model, plan: Plan, draws: Draws) -> None:
        self._dispatcher = dispatcher
        sites = list(dispatcher.sites.values())
        absences: list[tuple[Vehicle | Site, np.ndarray]] = [
            *zip(dispatcher.vehicles, model.time_off(plan, draws), strict=False),
            *((sites[site], spans) for site, spans in model.lost_sites.items()),
        ]
        self._changes: defaultdict[float, list[tuple[Vehicle | Site, bool]]] = defaultdict(list)
        for who, spans in absences:
            for start, end in spans.tolist():
                if start < end:
                    self._changes[start].append((who, True))
                    self._changes[end].append((who, False))
        self._changes.pop(inf, None)
        self._rests_due: defaultdict[float, list[tuple[Unit, float, float]]] = defaultdict(list)
        self._rests_ending: defaultdict[float, list[Unit]] = defaultdict(list)
        for vehicle, rests in zip(dispatcher.vehicles, model.rests(plan, draws), strict=False):
            vehicle.set_alarm = self._set_alarm
            for start, length, latest in rests.tolist():
                self._rests_due[start].append((vehicle, length, latest))
        latest_rests = (latest for due in self._rests_due.values() for *_, latest in due)
        self.last_change = max((*self._changes, *latest_rests), default=-inf)

    def run(self) -> Process:
        """Go through the roster."""
        for time in sorted(self._changes.keys() | self._rests_due.keys()):
            yield from self._change_at(time)

    def _set_alarm(self, unit: Unit) -> None:
        """A rest may begin late, so its end is not on the roster."""
        self._rests_ending[unit.rest_ends].append(unit)
        self._dispatcher.env.process(self._change_at(unit.rest_ends))

    def _change_at(self, time: float) -> Process:
        """All the changes of one instant are one step, whichever process comes to it first."""
        yield self._dispatcher.env.at(time, DUTY)
        vehicles, sites_too = [], False
        for who, absent in self._changes.pop(time, ()):
            if isinstance(who, Site):
                who.lost, sites_too = absent, True
            else:
                who.set_absent("roster", absent)
                vehicles.append(who)
        for unit, length, latest in (due := self._rests_due.pop(time, [])):
            unit.rest(length, latest)
        rested = [unit for unit in self._rests_ending.pop(time, ()) if unit.rest_ends == time]
        for unit in rested:
            unit.end_rest()
        if vehicles or sites_too or due or rested:
            self._dispatcher.duty_changed(vehicles, sites_too)


def time_sheets(vehicles: Sequence[Vehicle], end: float) -> np.ndarray:
    """Each vehicle's minutes busy, off duty and on overtime from 0 to `end`, and its driving."""
    sheets = np.zeros(len(vehicles), VEHICLE_RECORD)
    for sheet, vehicle in zip(sheets, vehicles, strict=True):
        busy_times, off_times = np.array(vehicle.busy_times), np.array(vehicle.off_times)
        edges = np.unique(np.concatenate([[0, end], busy_times, off_times]).clip(0, end))
        busy, off = within(busy_times, edges[:-1]), within(off_times, edges[:-1])
        minutes = np.diff(edges)
        sheet["busy_time"], sheet["overtime"] = minutes[busy].sum(), minutes[busy & off].sum()
        sheet["off_time"] = minutes[off & ~busy].sum()
        sheet["moves"], sheet["driven"] = vehicle.measured_moves, vehicle.measured_driving
        sheet["site"], sheet["kind"] = vehicle.site.place, vehicle.type.number
    return sheets
