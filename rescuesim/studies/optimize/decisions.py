"""Turns the options for shifts and relocation into wishes that a search can follow."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from optim.deployment.search import choose_deployment
from optim.deployment.wishes import Wishes, responders
from optim.limits import MANY
from optim.search.loop import Choice
from optim.search.simulator import SEARCH, Simulator
from reports.deployment_summary import KM, MOVES
from rescuesim.studies.optimize.options import Options
from rescuesim.studies.optimize.stations import stations_of
from scenarios.errors import InputError
from scenarios.plan import Plan
from scenarios.rosters import Hours, vehicle_cost, vehicle_hours
from scenarios.scenario import Scenario
from scenarios.units import DAY, HOUR
from scenarios.world import World
from sim.metrics.driving import kilometres

ALL_DAY = "24h"
# On offer where a scenario has no shifts: 24, 12 and 8 hours from every even hour.
USUAL_SHIFTS = {ALL_DAY: {"start": "00:00", "end": "00:00"}} | {
    f"{length}h-{start:02}": {"start": f"{start:02}:00", "end": f"{(start + length) % 24:02}:00"}
    for length in (12, 8)
    for start in range(0, 24, 2)
}


class Posed(Protocol):
    """What is needed here of a question."""

    @property
    def options(self) -> Options:
        """As the user gave them."""

    @property
    def today(self) -> Plan | None:
        """The plan to start from."""

    @property
    def most_cost(self) -> float | None:
        """The target, as a cost of the first goal."""

    @property
    def given(self) -> Scenario:
        """The scenario before anything was offered."""


def offered(scenario: Scenario, options: Options) -> Scenario:
    """The scenario with the usual shifts, if shifts are to be decided and it has none."""
    settings = scenario.settings
    if options.decides_operations and not any(own.rate for own in settings.incidents.values()):
        raise InputError(
            f"option decide: shifts and relocation follow the calls, and {scenario.path} has "
            "none; decide only sites"
        )
    if "shifts" in options.decisions and not settings.shifts:
        return scenario.with_values({"shifts": USUAL_SHIFTS})
    return scenario


def decide(question: Posed, simulator: Simulator, choice: Choice) -> Choice:
    """The choice of sites, carried on to shifts and relocation with the rest of the budget."""
    options, world = question.options, simulator.model.world
    base = simulator.space.plan(choice.recommended)
    if options.max_extra_km is not None:
        _check_distances(simulator, base)
    shifts = _shifts(world) if "shifts" in options.decisions else {}
    sites, opened = _sites(question, base)
    wishes = Wishes(
        today=question.today,
        shifts=shifts,
        hours=_hours(question, simulator, shifts),
        relocation="relocation" in options.decisions,
        caps=caps(options),
        sites=sites,
        opened=opened,
        keep_watch=not options.allow_unserved,
    )
    return choose_deployment(
        simulator, wishes, choice, alternatives=options.alternatives, most_cost=question.most_cost
    )


def caps(options: Options) -> dict[str, float]:
    """The most that relocation may add to each figure."""
    given = {KM: options.max_extra_km, MOVES: options.max_relocations}
    return {figure: most for figure, most in given.items() if most is not None}


def _check_distances(simulator: Simulator, plan: Plan) -> None:
    run = simulator.trial(plan, simulator.draws(SEARCH, 0)).records
    if np.isnan(kilometres(simulator.model, run)).any():
        raise InputError(
            "option max-extra-km: the travel times come with no distances, and the places with no "
            "coordinates; add coordinates, or give max-relocations in its place"
        )


def _shifts(world: World) -> dict[str, list[str]]:
    """What each type may work. Of the usual shifts, 24 hours is most types' own hours already."""
    names, types = list(world.settings.shifts), world.settings.vehicles
    if world.scenario.keys.get("shifts") != USUAL_SHIFTS:
        return dict.fromkeys(responders(world), names)
    return {
        vehicle: [name if types[vehicle].shifts or name != ALL_DAY else "" for name in names]
        for vehicle in responders(world)
    }


def _sites(question: Posed, base: Plan) -> tuple[frozenset[str] | None, frozenset[str]]:
    """The only sites to use, and those to keep open, once a search has opened or closed some."""
    options = question.options
    used = frozenset(stations_of(base, options).open_sites())
    if options.chooses_stations:
        return used, frozenset(row.site for row in base.rows)
    if "new-sites" in options.decisions:
        listed = frozenset(question.given.region.sites.ids)
        return used | listed, used - listed
    return None, frozenset()


def _hours(
    question: Posed, simulator: Simulator, shifts: Mapping[str, Sequence[str]]
) -> dict[str, float]:
    """Each type's vehicle-hours on a mean day: today's, unless an option asks for others."""
    options, today = question.options, question.today or Plan([])
    scenario, limits = simulator.model.world.scenario, simulator.space.plain.limits
    settings, hours = scenario.settings, {}
    for name, fleet in zip(limits.vehicle_names, limits.fleet_max.tolist(), strict=True):
        kind, now = settings.vehicles[name], today.fleet()[name]
        one = Hours(kind.shifts).share() * DAY / HOUR
        set_fleet = name in options.fleet if isinstance(options.fleet, Mapping) else options.fleet
        priced = name in shifts and all(vehicle_cost(settings, name, own) for own in shifts[name])
        paid_for = priced and settings.budget is not None and not (set_fleet or options.from_today)
        if kind.fleet == 0 and not now:
            hours[name] = 0.0
        elif question.most_cost is not None or paid_for or fleet >= MANY:
            hours[name] = np.inf
        elif set_fleet or not now or not shifts:
            hours[name] = fleet * one
        else:
            added = (fleet - now) * (options.add is not None)
            hours[name] = vehicle_hours(scenario, today, name) + added * one
    return hours
