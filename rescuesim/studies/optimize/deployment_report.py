"""What a recommendation says of its shifts and its relocation, on the report's draws."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from optim.deployment.burden import for_type
from optim.deployment.search import BEST_LIST, DMEXCLP, OLD_POLICY, SITES_ONLY, STAY_PUT
from optim.deployment.wishes import responders
from optim.search.deployment import model_for, policy_keys
from reports.deployment_summary import KM, MOVES, Burden, Duty, Relocation, Roster, Staffing, Step
from reports.optimize_summary import RECOMMENDED
from reports.sections.relocation import card, over_caps
from rescuesim.studies.common.inputs import warn
from rescuesim.studies.common.scoring import Runs, Tables
from rescuesim.studies.optimize.decisions import caps
from rescuesim.studies.optimize.options import Options
from scenarios.plan import Plan, Posting
from scenarios.rosters import Hours, hours_of, most_at_once, vehicle_hours
from scenarios.schema.shifts import WEEKDAYS, Shift
from scenarios.units import DAY, HOUR
from sim.metrics.estimates import Estimate, Interval
from sim.metrics.figures import plan_figures
from sim.metrics.sample import Sample
from sim.model import Model


@dataclass(frozen=True, eq=False)
class DeploymentReport:
    """The reported plans, with the baseline first, and their runs."""

    options: Options
    model: Model
    plans: Mapping[str, Plan]
    runs: Runs
    figure: str  # the first objective's

    def add_to(self, summary: dict[str, Any], tables: Tables) -> None:
        """The keys `steps`, `roster` and `relocation`, and the card as a table."""
        decisions = self.options.decisions
        if len(steps := list(self._steps())) > 1:
            summary["steps"] = steps
        if "shifts" in decisions:
            summary["roster"] = Roster(duties=self._duties(), staffing=list(self._staffing()))
        if "relocation" in decisions:
            summary["relocation"] = found = self._relocation()
            warn(summary, over_caps(found))
            sites = self.model.world.scenario.region.sites
            names = dict(zip(sites.ids.tolist(), sites.names.tolist(), strict=True))
            if entries := [own._asdict() for own in card(found, names)]:
                tables["priority_list"] = pd.DataFrame(entries)
                summary["site_names"] |= {own["site"]: own["name"] for own in entries}

    def _gain(self, before: str, after: str) -> Interval:
        old, new = (
            plan_figures(self.model, self.plans[name], self.runs[name])[self.figure]
            for name in (before, after)
        )
        return (new - old).interval()

    def _steps(self) -> Iterator[Step]:
        """Each decision in the order in which it was made."""
        options, plans = self.options, self.plans
        vehicles = next(name for name in (OLD_POLICY, STAY_PUT, RECOMMENDED) if name in plans)
        stages = {"": next(iter(plans))}
        if SITES_ONLY in plans:
            stages["sites"] = SITES_ONLY
        if "shifts" in options.decisions:
            stages["shifts" if SITES_ONLY in plans else "sites and shifts"] = vehicles
        elif Counter(plans[vehicles].vehicles()) != Counter(plans[stages[""]].vehicles()):
            stages["sites"] = vehicles
        if "relocation" in options.decisions:
            stages["relocation"] = RECOMMENDED
        for (_, before), (decision, after) in pairwise(stages.items()):
            yield Step(
                decision=decision, before=before, after=after, gain=self._gain(before, after)
            )

    def _duties(self) -> list[Duty]:
        scenario, plans = self.model.world.scenario, self.plans
        before, after = (
            Counter((row.site, row.vehicle, row.shift) for row in plans[name].vehicles())
            for name in (next(iter(plans)), RECOMMENDED)
        )
        duties = []
        for site, vehicle, shift in before + after:
            hours = hours_of(scenario, Posting(site, vehicle, 1, shift))
            spans = [(own.start / HOUR, own.finish / HOUR) for own in hours.own or hours.site]
            duties.append(
                Duty(
                    site=site,
                    vehicle=vehicle,
                    shift=shift,
                    when=_when(hours),
                    spans=spans or [(0.0, DAY / HOUR)],
                    before=before[site, vehicle, shift],
                    after=after[site, vehicle, shift],
                )
            )
        kinds, sites = self.model.kind_number, self.model.site_number
        return sorted(duties, key=lambda d: (kinds[d["vehicle"]], sites[d["site"]], d["spans"]))

    def _staffing(self) -> Iterator[Staffing]:
        scenario, days = self.model.world.scenario, self.model.calendar.measured / DAY
        for vehicle in self.model.kind_number:
            for name in (next(iter(self.plans)), RECOMMENDED):
                if rows := [row for row in self.plans[name].rows if row.vehicle == vehicle]:
                    overtime = self._booked(name, vehicle, "overtime") / HOUR / days
                    yield Staffing(
                        plan=name,
                        vehicle=vehicle,
                        vehicles=sum(row.count for row in rows),
                        most_at_once=most_at_once(scenario, rows),
                        vehicle_hours=vehicle_hours(scenario, self.plans[name], vehicle),
                        overtime_hours=Estimate(overtime, (0, np.inf)).interval(),
                    )

    def _booked(self, plan: str, vehicle: str, field: str) -> np.ndarray:
        """What one type's vehicles have booked under a field, in each replication."""
        sample = Sample(self.model, self.runs[plan], by="vehicle", plan=self.plans[plan])
        return sample.vehicle_time(field)[:, self.model.kind_number[vehicle]]

    def _relocation(self) -> Relocation:
        plan, world = self.plans[RECOMMENDED], self.model.world
        policies = {
            name: model_for(self.model, own).world.settings.dispatch.relocation
            for name, own in self.plans.items()
        }
        chosen = policies[RECOMMENDED]
        types = [name for name in responders(world) if plan.fleet()[name]]
        rivals = [name for name in (STAY_PUT, DMEXCLP, BEST_LIST, OLD_POLICY) if name in self.plans]
        return Relocation(
            policies={own: policy_keys(chosen[own]) if own in chosen else None for own in types},
            cards={
                name: policy_keys(own)
                for name, own in policies.get(BEST_LIST, chosen).items()
                if own.sites and name in types
            },
            gains={name: self._gain(name, RECOMMENDED) for name in rivals},
            burdens=[
                self._burden(name, vehicle)
                for name in (RECOMMENDED, *rivals[1:])
                for vehicle in policies[name]
                if vehicle in types
            ],
            caps=caps(self.options),
        )

    def _burden(self, plan: str, vehicle: str) -> Burden:
        def extra(figure: str) -> Interval:
            ours, staying = (
                for_type(self.model, self.runs[name], figure, vehicle) for name in (plan, STAY_PUT)
            )
            return (ours - staying).interval()

        return Burden(plan=plan, vehicle=vehicle, extra_km=extra(KM), moves=extra(MOVES))


def _when(hours: Hours) -> str:
    """Such as `08:00 to 20:00, mon tue`."""
    text = " and ".join(map(_shift_in_words, hours.own or hours.site)) or "all day"
    return text + " while the site is staffed" * bool(hours.own and hours.site)


def _shift_in_words(shift: Shift) -> str:
    start, end = (f"{int(t // HOUR):02}:{int(t % HOUR):02}" for t in (shift.start, shift.end))
    parts = ["all day" if shift.start == 0 and shift.length == DAY else f"{start} to {end}"]
    if set(shift.days) != set(WEEKDAYS):
        parts.append(" ".join(day.capitalize() for day in shift.days))
    if shift.is_seasonal:
        parts.append(f"months {' '.join(map(str, shift.months))}")
    return ", ".join(parts)
