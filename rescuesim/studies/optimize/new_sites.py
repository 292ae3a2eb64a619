"""Offers a search new sites, keeps those that it chose, and maps the gain of one more station."""

from collections.abc import Iterable, Mapping, Sequence
from os.path import abspath
from warnings import catch_warnings

import numpy as np
import pandas as pd

from optim.search.budget import Budget
from optim.search.marginals import Marginals
from optim.search.simulator import Simulator
from optim.search.steering import on_duty_by_period
from reports.optimize_summary import SiteChange
from rescuesim.studies.optimize.options import Options
from scenarios.errors import InputError, warn
from scenarios.new_sites import NewSite, with_sites
from scenarios.notes import collecting
from scenarios.plan import Plan
from scenarios.site_offers import site_offers
from scenarios.sources import given_file
from scenarios.stresses.areas import outline
from scenarios.world import World, build_world
from sim.metrics.estimates import Estimate

_CALLS, _RUNS = 300_000, (8, 24)  # behind the map


def offers_for(world: World, options: Options) -> list[NewSite]:
    """The places where the vehicle types in question could stand."""
    settings, path = world.settings, world.scenario.path
    if settings.relief or not settings.incidents:
        raise InputError(
            f"option decide: a new site has no stock, so {path} cannot use one; "
            "list the possible depots in the file of sites"
        )
    added = options.add if isinstance(options.add, Mapping) and not options.moves else None
    types = [
        name
        for name, kind in settings.vehicles.items()
        if not kind.fixed_wing and (added.get(name) if added else kind.fleet != 0)
    ]
    if not types:
        raise InputError(
            "option decide: fixed-wing aircraft need an airfield, and there is no other vehicle to "
            "place; list the possible airfields in the file of sites"
        )
    area = None
    if options.area is not None:
        with given_file("area", options.area) as source:
            here = (
                source if source.data else source.model_copy(update={"file": abspath(source.file)})
            )
            area = outline(world, here, "option")
    if not (offers := site_offers(world, types, area)):
        raise InputError(
            f"option decide: there is no further place {'in the area ' * bool(area)}where "
            f"{', '.join(types)} can stand; " + ("draw a larger area" if area else "decide sites")
        )
    if settings.dispatch.run_cards:
        warn("a new site is on no run card, so it is sent last; add it to the cards to judge it")
    return offers


def with_offers(world: World, offers: list[NewSite]) -> World:
    """The world of a search. A place that turns out to lie off its network hosts nothing."""
    with (
        collecting(pass_on=False),
        catch_warnings(action="ignore"),
    ):  # the report's world tells of those chosen
        return build_world(with_sites(world.scenario, offers), strict=False)


def with_chosen(world: World, offers: Sequence[NewSite], plans: Iterable[Plan]) -> World:
    """The world with those of the offers that any of these plans uses."""
    used = {site for plan in plans for site in plan.open_sites()}
    return build_world(with_sites(world.scenario, [s for s in offers if s.id in used]), world)


def site_gains(simulator: Simulator, plan: Plan) -> pd.DataFrame:
    """For each place and type, the estimated gain from one more vehicle on top of a plan."""
    world, space = simulator.model.world, simulator.space.plain
    runs = int(np.clip(_CALLS // simulator.incidents, *_RUNS))
    budget, simulator.budget = simulator.budget, Budget(np.inf)
    each = Marginals(simulator).each(plan, range(runs))
    simulator.budget, limits, sites = budget, space.limits, world.scenario.region.sites
    on_duty = on_duty_by_period(space, world.scenario)
    gain = Estimate(np.array([(own.gain * on_duty).sum(axis=0) for own in each]))
    (low, high), xy = gain.limits(), world.xy[limits.site]
    lon, lat = world.scenario.region.frame.lonlat(xy).T
    table = pd.DataFrame(
        {
            "site": sites.ids[limits.site],
            "name": sites.names[limits.site],
            "vehicle": np.array(limits.vehicle_names)[limits.vehicle],
            "vehicles_now": space.counts(plan),
            "figure": "mean_response_min" if simulator.goals[0].metric.is_time else "on_time",
            "gain": gain.mean,
            "gain_low": low,
            "gain_high": high,
            "x_km": xy[:, 0],
            "y_km": xy[:, 1],
        }
        | ({"lat": lat, "lon": lon} if np.isfinite(lat).any() else {})
    )
    usable = (limits.upper > 0) | (table["vehicles_now"] > 0)
    usable &= (limits.by_vehicle(limits.lower) < limits.fleet_max)[limits.vehicle]
    return table[usable].sort_values("gain", ascending=False, kind="stable", ignore_index=True)


def sites_only_in(world: World, plan: Plan, other: Plan) -> list[SiteChange]:
    """The sites that one plan uses and another does not."""
    region = world.scenario.region
    own = np.isin(region.sites.ids, [*{*plan.open_sites()} - {*other.open_sites()}])
    found = []
    for site in np.flatnonzero(own):
        xy = world.xy[site]
        x, y, lon, lat = (
            None if np.isnan(v) else float(v) for v in (*xy, *region.frame.lonlat(xy[None])[0])
        )
        ids, names, new = region.sites.ids, region.sites.names, region.sites.new
        found.append(
            SiteChange(
                site=ids[site],
                name=names[site],
                new=bool(new[site]),
                lat=lat,
                lon=lon,
                x_km=x,
                y_km=y,
            )
        )
    return found
