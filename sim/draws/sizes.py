"""Refuses a replication that would draw more than memory holds, before any of it is drawn."""

from collections import defaultdict

import numpy as np

from scenarios import limits
from scenarios.plan import Plan
from scenarios.rosters import hours_of
from scenarios.stresses.disruption import Disruption
from scenarios.stresses.resolve import extra_rate
from scenarios.units import DAY
from scenarios.world import World
from sim.draws.calendar import Calendar


def expected_jobs(world: World, calendar: Calendar, stress: Disruption) -> float:
    """About how many jobs one replication holds, with all patients and supporting vehicles."""
    classes, span = world.settings.incidents, (calendar.first, calendar.last)
    calls = {name: incidents.rate * (span[1] - span[0]) for name, incidents in classes.items()}
    for surge in stress.calls:
        extra = extra_rate(world, surge) * np.diff(surge.spans.clip(*span)).sum()
        calls[surge.incident_class] += max(extra, 0.0)
    jobs = float(sum(event.casualties * len(event.spans) for event in stress.incidents))
    for name, incidents in classes.items():
        numbers, weights = zip(*incidents.casualties.items(), strict=True)
        patients = np.maximum(np.array(numbers) * incidents.transport, 1)
        jobs += calls[name] * (
            np.average(patients, weights=weights) + sum(incidents.support.values())
        )
    return jobs


def expected_truckloads(world: World) -> float:
    """The loads that the smallest truck would need for the relief that is wanted and in stock."""
    relief, loads = (
        world.scenario.relief,
        [v.load for v in world.settings.vehicles.values() if v.load],
    )
    return min(relief.demand.sum(), relief.stock.sum()) / min(loads) if relief and loads else 0.0


def check_jobs(world: World, jobs: float) -> None:
    """Raise if a replication's jobs or truckloads are too many."""
    limits.within(
        jobs,
        limits.JOBS,
        f"{world.scenario.path}: run.duration",
        "patients and supporting vehicles in one replication",
        "check the rates, casualties, support and stresses, or shorten it and add replications",
    )
    limits.within(
        expected_truckloads(world),
        limits.TRUCKLOADS,
        f"{world.scenario.path}: relief",
        "truckloads",
        "check the units of the demand, the stock and the trucks' load",
    )


def check_records(world: World, plans: int, replications: int) -> None:
    """Raise if a study would keep too many incidents."""
    calls = sum(c.rate for c in world.settings.incidents.values()) * world.settings.run.duration
    limits.within(
        calls * plans * replications,
        limits.RECORDS,
        f"{world.scenario.path}: run.replications",
        "incidents in all plans and replications",
        "lower it, or shorten run.duration",
    )


def check_outages(world: World, calendar: Calendar, plan: Plan) -> None:
    """Raise if a plan's shifts, breaks and times out of service are too many."""
    rates: defaultdict[str, float] = defaultdict(float)
    for row in plan.rows:
        hours = hours_of(world.scenario, row)
        daily = sum(1 + len(own.breaks) + bool(own.cutoff) for own in (*hours.own, *hours.site))
        key = f"shifts.{row.shift}" if row.shift else f"vehicles.{row.vehicle}.shifts"
        rates[key] += row.count * daily / DAY
    for name, count in plan.fleet().items():
        vehicle = world.settings.vehicles[name]
        if spell := vehicle.unavailable:
            rates[f"vehicles.{name}.unavailable"] = count * spell.share / spell.duration.expected
        if outage := vehicle.maintenance:
            rates[f"vehicles.{name}.maintenance"] = count / outage.every
        if outage := vehicle.breakdowns:
            rates[f"vehicles.{name}.breakdowns"] = count / (outage.every + outage.duration.expected)
    limits.within(
        sum(rates.values()) * (calendar.end - calendar.first),
        limits.OUTAGES,
        f"{world.scenario.path}: {max(rates, key=rates.__getitem__, default='run.duration')}",
        "times off duty in one replication",
        "check it and the plan's fleet, or shorten run.duration and add replications",
    )
