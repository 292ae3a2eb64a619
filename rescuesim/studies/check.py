"""Can this scenario be simulated as it stands?"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from reports.check_summary import CheckFigures, NetworkSummary, Part, Reach
from reports.data import FORMAT
from reports.network_map import network_map
from reports.result import Result
from rescuesim.studies.common.inputs import ScenarioLike, summary_head
from rescuesim.studies.common.study import study
from rescuesim.version import __version__
from scenarios.diagnosis import diagnose
from scenarios.errors import Problems, warn
from scenarios.feasibility import check_plan, check_relocation
from scenarios.networks.parts import Parts, parts_of
from scenarios.networks.survey import wet_legs
from scenarios.networks.table import Style
from scenarios.plan import Plan
from scenarios.rosters import vehicle_hours
from scenarios.scenario import Scenario, read_keys
from scenarios.stresses.suite import disrupt_each
from scenarios.units import DAY, HOUR
from scenarios.world import World, build_world, stranded
from sim.coverage import demand_rows, free_response, on_time

_FAR = 1.0  # km between a facility and its network


@study
def check(scenario: ScenarioLike, *, strict: bool = True) -> Result:
    """Read every file and build every table. Raises `InputError` with all the problems found.

    With `strict=False` they are returned instead, under `problems` in the summary. The table
    `snaps` says where each place joins each network.
    """
    problems = Problems()
    world = _read(scenario, problems)
    if world:
        _check_keys(world, problems)
    if strict:
        problems.raise_any()
    result = _describe(world) if world else Result(_bare_summary())
    found = list(dict.fromkeys(problems.found))
    verdict = f"has {_some(len(found), 'problem')}" if found else "is valid"
    result.summary["findings"].insert(0, f"The scenario {verdict}.")
    result.summary["problems"] = found
    return result


def _read(scenario: ScenarioLike, problems: Problems) -> World | None:
    """The scenario's world, if it can be built in spite of its problems."""
    if isinstance(scenario, Scenario):
        loaded: Scenario | None = scenario
    else:
        loaded, problems.found = diagnose(*read_keys(scenario))
    with problems:
        return build_world(loaded, strict=False) if loaded else None
    return None


def _check_keys(world: World, problems: Problems) -> None:
    """The problems that show only once the places have joined the networks."""
    settings = world.settings
    problems.found += stranded(world)
    with problems:
        check_relocation(world)
    with problems:
        disrupt_each(world, list(settings.stresses))
    for name, plan in world.scenario.plans.items():
        with problems:
            check_plan(world, plan, name)
        _check_load(world, plan, name)


def _describe(world: World) -> Result:
    """How the places join the networks, and what can be reached from the sites."""
    snaps = pd.concat([_snaps(world, name) for name in world.tables], ignore_index=True)
    _check_snaps(snaps)
    _check_legs(world)
    parts = {name: own for name in world.tables if (own := parts_of(world, name))}
    networks = {name: _network_summary(world, name, parts.get(name)) for name in world.tables}
    figures = CheckFigures(networks=networks, classes=_reach(world))
    summary = summary_head("check", world.scenario)
    summary.update(figures)
    summary["findings"] += [_contents(world), *_splits(networks), *_approximations(networks)]
    return Result(summary, {"snaps": snaps}, network_map(world, parts))


def _bare_summary() -> dict[str, Any]:
    return {"format": FORMAT, "version": __version__, "command": "check", "findings": []}


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith("s") else "s")


def _contents(world: World) -> str:
    counts = [
        _some(len(world.places.sites), "site"),
        _some(len(world.places.zones), "zone"),
        _some(len(world.settings.vehicles), "vehicle type"),
        _some(len(world.settings.incidents), "incident class"),
    ]
    return f"It has {', '.join(counts)}."


def _check_snaps(snaps: pd.DataFrame) -> None:
    far = snaps[(snaps["role"] != "demand") & (snaps["snap_km"] > _FAR)]
    for name, rows in far.groupby("network"):
        worst = rows.loc[rows["snap_km"].idxmax()]
        warn(
            f"network '{name}' is over {_FAR:g} km from {_some(len(rows), 'place')} that vehicles "
            f"use, and {worst['snap_km']:.1f} km from '{worst['name']}'; check them on the map"
        )


def _check_legs(world: World) -> None:
    for name in world.tables:
        if len(wet := wet_legs(world, name)):
            warn(
                f"the way to network '{name}' seems to cross water for {_some(len(wet), 'place')}, "
                f"such as {world.places.describe(wet[0])}; to keep it on land, add "
                "[networks.sea] with land_mask = true"
            )


def _check_load(world: World, plan: Plan, name: str) -> None:
    """Warn if the time on scene alone fills the fleet, as it does when a rate's unit is wrong."""
    classes = world.settings.incidents.values()
    load = sum(c.rate * (1 - c.stand_down.share) * c.on_scene.expected for c in classes)
    fleet, on_duty = plan.fleet().total(), vehicle_hours(world.scenario, plan) * HOUR / DAY
    if load >= on_duty and load:
        has = _some(fleet, "vehicle") + f", {on_duty:,.1f} of them on duty" * (on_duty < fleet)
        warn(
            f"plan '{name}' has {has}, but the time on scene alone would keep "
            f"{load:,.1f} busy; check the units of each class's rate and on_scene"
        )


def _snaps(world: World, network: str) -> pd.DataFrame:
    """Where each place that has a use for a network joins it. x and y are the map's."""
    places, table, frame = world.places, world.tables[network], world.scenario.region.frame
    role = np.full(len(places), "demand", dtype=object)
    for name in ("sites", "hospitals", "transfers", "harbours"):
        role[getattr(places, name)] = name
    snapped = np.where(table.joined[:, None], table.snapped_xy, np.nan)
    (lon, lat), (x, y), (snapped_x, snapped_y) = frame.lonlat(places.xy).T, places.xy.T, snapped.T
    columns = {
        "network": network,
        "role": role,
        "id": places.ids,
        "name": np.concatenate([part.names for part, _ in places.parts]),
        "joined": table.joined,
        # A matrix's zone has no position of its own to be far from.
        "snap_km": np.nan if table.style == Style.MATRIX else frame.distance(places.xy, snapped),
        **{"lat": lat, "lon": lon, "x": x, "y": y, "snapped_x": snapped_x, "snapped_y": snapped_y},
    }
    listed = world.stops(network).wanted.copy()
    listed[places.sites] &= table.joined[places.sites] | _hosts(world, network)
    # Classes that weigh the same points differently would list them once each.
    return pd.DataFrame(columns)[listed].round(6).drop_duplicates()


def _hosts(world: World, network: str) -> np.ndarray:
    """Whether each site is meant to host some vehicle of a network."""
    sites, types = world.scenario.region.sites, world.settings.vehicles
    rooms = [sites.room[name] for name, kind in types.items() if kind.network == network]
    return np.sum([np.zeros(len(sites)), *rooms], axis=0) > 0


def _network_summary(world: World, name: str, parts: Parts | None) -> NetworkSummary:
    table, network = world.tables[name], world.settings.networks[name]
    weight = world.places.weight * table.joined
    return {
        "kind": network.kind,
        "unit": "km" if network.in_km else "min",
        "waypoints": len(table.row_xy),
        "mean_lead": float(weight @ table.lead / (weight.sum() or 1)),
        "max_lead": float(table.lead.max()),
        "parts": list(_parts(world, name, parts)) if parts else [],
    }


def _parts(world: World, network: str, parts: Parts) -> Iterator[Part]:
    rows, hosts = demand_rows(world), _hosts(world, network)
    calls = np.bincount(rows.place, rows.rate, len(world.places)) * world.stops(network).wanted
    for number, part in enumerate(parts.in_use, 1):
        own = parts.of_place == part
        yield {
            "number": number,
            "road_km": parts.road_km(part),
            "sites": int((own[world.places.sites] & hosts).sum()),
            "places": int(own.sum()),
            "demand": float(calls[own].sum() / (calls.sum() or 1)),
        }


def _splits(networks: Mapping[str, NetworkSummary]) -> Iterator[str]:
    for name, network in networks.items():
        if len(parts := network["parts"]) > 1:
            bare = [part for part in parts if not part["sites"]]
            share = sum(part["demand"] for part in bare)
            yield (
                f"The places lie on {len(parts):,} parts of network '{name}' that have no way "
                "to each other and back."
                + f" There is no site on {len(bare):,}, with {share:.1%} of the calls."
                * bool(bare)
            )


def _approximations(networks: Mapping[str, NetworkSummary]) -> Iterator[str]:
    for name, network in networks.items():
        if network["max_lead"]:
            yield (
                f"Network '{name}' is large. Trips between incidents and sites or hospitals are "
                f"exact; others are estimated from the nearest of {network['waypoints']:,} "
                f"waypoints, which is {network['mean_lead']:.2f} {network['unit']} from the "
                f"average incident and at most {network['max_lead']:.1f}."
            )


def _reach(world: World) -> dict[str, Reach]:
    """For each class, the share of calls that some site could reach at all, and in time."""
    rows = demand_rows(world)
    reach: dict[str, Reach] = {}
    best = np.full(len(rows.place), np.inf)
    for vehicle in world.settings.rescuers():
        best = np.minimum(best, free_response(world, vehicle, rows).min(axis=0))
    for c, name in enumerate(world.settings.incidents):
        own = rows.category == c
        weight, reached = world.places.weight[rows.place[own]], np.isfinite(best[own])
        reach[name] = {
            "reachable": float(np.average(reached, weights=weight)),
            "within_target": float(np.average(on_time(best, rows.target)[own], weights=weight)),
        }
        if len(lost := rows.place[own][~reached]):
            warn(
                f"no site can reach {_some(len(lost), 'place')} of class '{name}', with "
                f"{1 - reach[name]['reachable']:.1%} of its calls, which will count as unserved; "
                f"the first is {world.places.describe(lost[0])}"
            )
    return reach
