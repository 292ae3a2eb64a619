"""Takes vehicles off duty and back as the roster says, and adds up their time."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf

import numpy as np

from scenarios.plan import Plan
from scenarios.stresses.disruption import within
from sim.agents.clock import DUTY, Process
from sim.agents.dispatcher import Dispatcher
from sim.agents.movement import Site
from sim.agents.vehicle import Vehicle
from sim.model import Draws, Model
from sim.records import VEHICLE_RECORD


class Duty:
    """The shifts, downtime and lost sites of one run."""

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
        self.last_change = max(self._changes, default=-inf)

    def run(self) -> Process:
        """All the changes of one instant are one step."""
        for time in sorted(self._changes):
            yield self._dispatcher.env.at(time, DUTY)
            vehicles, sites_too = [], False
            for who, absent in self._changes[time]:
                if isinstance(who, Site):
                    who.lost, sites_too = absent, True
                else:
                    who.set_absent("roster", absent)
                    vehicles.append(who)
            self._dispatcher.duty_changed(vehicles, sites_too)


def time_sheets(vehicles: Sequence[Vehicle], end: float) -> np.ndarray:
    """Each vehicle's minutes busy, off duty and on overtime, from 0 to `end`."""
    sheets = np.zeros(len(vehicles), VEHICLE_RECORD)
    for sheet, vehicle in zip(sheets, vehicles, strict=True):
        busy_times, off_times = np.array(vehicle.busy_times), np.array(vehicle.off_times)
        edges = np.unique(np.concatenate([[0, end], busy_times, off_times]).clip(0, end))
        busy, off = within(busy_times, edges[:-1]), within(off_times, edges[:-1])
        minutes = np.diff(edges)
        sheet["busy_time"], sheet["overtime"] = minutes[busy].sum(), minutes[busy & off].sum()
        sheet["off_time"] = minutes[off & ~busy].sum()
        sheet["site"], sheet["kind"] = vehicle.site.place, vehicle.type.number
    return sheets
