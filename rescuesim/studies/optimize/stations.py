"""The options `open` and `close`, as limits on a search's plans."""

from dataclasses import replace

import numpy as np

from optim.search.space import Space, Stations
from rescuesim.studies.optimize.options import Options
from scenarios.errors import InputError, warn
from scenarios.plan import Plan
from scenarios.scenario import Scenario
from scenarios.world import World


def with_stations(space: Space, today: Plan | None, options: Options) -> Space:
    """The plans that open and close exactly so many sites, and otherwise use today's."""
    if not options.chooses_stations:
        return space
    if today is None:
        raise InputError(
            "options open and close: they need a plan to start from; "
            "give one as start, or list it as `current` under [plans]"
        )
    limits = space.limits
    used = limits.by_site(space.counts(today)) > 0
    unused = ~np.isin(limits.site_names, stations_of(today, options).open_sites())
    unused &= limits.by_site(limits.upper) > 0
    opens = _count("open", options.open, unused & limits.keep_open, unused)
    closes = _count("close", options.close, used & (limits.capacity == 0), used & ~limits.keep_open)
    short = int(used.sum()) + opens - closes - int(limits.most_by_vehicle().sum())
    if short > 0 and options.target is None:
        if options.close is not None:
            raise InputError(
                f"option open: the fleet is {short:,} short of a vehicle for each site; "
                "add vehicles, or close more sites"
            )
        closes += short
        warn(
            f"no site has a vehicle to spare, so {short:,} of today's must close to open "
            f"{opens:,}; the option add gives new sites vehicles of their own"
        )
    if np.count_nonzero(used) + opens == closes:
        raise InputError("option close: that would leave no site; close fewer, or open one too")
    keys = space.keys
    space = space.changed(
        keep_open=[*keys["keep_open"], *np.flatnonzero(used & (closes == 0))],
        keep_closed=[*keys["keep_closed"], *np.flatnonzero(unused & (opens == 0))],
    )
    return replace(space, stations=Stations(used, unused, opens, closes))


def _count(option: str, given: int | None, must: np.ndarray, may: np.ndarray) -> int:
    """How many sites to open or close. By default, those whose status demands it."""
    least, most = int(np.count_nonzero(must)), int(np.count_nonzero(may))
    if given is not None and given < least:
        raise InputError(f"option {option}: the sites' status takes {least:,}; give at least that")
    if given is not None and given > most:
        more = ", list more sites, or decide new-sites" * (option == "open")
        raise InputError(f"option {option}: at most {most:,} can {option}; give no more{more}")
    return least if given is None else given


def closes_empty_sites(scenario: Scenario, options: Options) -> bool:
    """Whether relocation must be kept from free sites that the scenario leaves open to it."""
    settings = scenario.settings
    relocates = bool(settings.dispatch.relocation) or "relocation" in options.decisions
    return options.chooses_stations and relocates and settings.places.empty_sites == "open"


def with_closures(scenario: Scenario, options: Options) -> Scenario:
    """The scenario in which no vehicle relocates to a site that a plan leaves or has not opened."""
    if closes_empty_sites(scenario, options):
        return scenario.with_values({"places.empty_sites": "closed"})
    return scenario


def with_standby_posts(world: World, plan: Plan) -> Plan:
    """The plan with the free sites at which the scenario's own policy has its vehicles stand by.

    Once empty sites are closed, it would otherwise do worse than it really does.
    """
    sites = world.scenario.region.sites
    wanted = np.zeros(len(sites.ids), dtype=bool)
    for vehicle, policy in world.settings.dispatch.relocation.items():
        named = [site for row in policy.rows for site in row] or sites.ids
        wanted |= (
            np.isin(sites.ids, named) & (world.room[vehicle] > 0) & bool(plan.fleet()[vehicle])
        )
    posts = sites.ids[wanted & (sites.cost == 0) & ~sites.new & ~sites.closed]
    return Plan(
        plan.rows,
        plan.shipments,
        transfers=plan.transfers,
        assignments=plan.assignments,
        sites=[*plan.sites, *posts],
    )


def stations_of(plan: Plan, options: Options) -> Plan:
    """The plan as `open` counts its sites: one without a vehicle has yet to be opened."""
    return Plan(plan.rows) if options.open else plan
