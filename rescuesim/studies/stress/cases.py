"""The rows of a stress test: a plan under a named stress, or without some sites or vehicles."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

import numpy as np

from scenarios.limits import within
from scenarios.plan import Plan
from scenarios.stresses.disruption import THROUGHOUT, Disruption, LostVehicles
from scenarios.world import World
from sim.fleet import vehicle_names

MOST_PAIRS = 300
MOST_UNITS = 2_000  # rows of a plan whose pairs are all listed and ranked


class Unit(NamedTuple):
    """A whole site, or one vehicle of a type there."""

    site: str
    vehicle: str | None = None
    roster: str = ""  # its shift and crew, where the site has others of its type that differ
    numbers: tuple[int, ...] | None = None  # of the vehicles on that roster


@dataclass(frozen=True, eq=False)
class Case:
    """`kind` is declared, built-in, site, vehicle, site-pair or vehicle-pair."""

    plan: str
    stress: str
    kind: str
    description: str
    lost: tuple[Unit, ...] = ()


def without(units: Sequence[Unit]) -> Disruption:
    """These sites and vehicles lost for the whole run."""
    return Disruption(
        losses=tuple(
            LostVehicles(THROUGHOUT, frozenset([site]), frozenset([kind]), count, numbers)
            if kind
            else LostVehicles(THROUGHOUT, frozenset([site]))
            for (site, kind, _, numbers), count in Counter(units).items()
        )
    )


def loss_case(world: World, plan: str, units: Sequence[Unit]) -> Case:
    """The case of one or two lost sites or vehicles."""
    sites = world.scenario.region.sites
    names = dict(zip(sites.ids, sites.names, strict=True))
    kind = ("vehicle" if units[0][1] else "site") + "-pair" * (len(units) > 1)
    labelled = [
        (u.site, u.vehicle and u.vehicle + f" ({u.roster})" * bool(u.roster)) for u in units
    ]
    ids = "+".join(f"{vehicle}@{site}" if vehicle else site for site, vehicle in labelled)
    words = [
        f"{count} × {vehicle} at {names[site]}" if vehicle else names[site]
        for (site, vehicle), count in Counter(labelled).items()
    ]
    return Case(plan, f"{kind}:{ids}", kind, "Without " + " and ".join(words), tuple(units))


def units_of(plan: Plan, kind: str) -> list[Unit]:
    """A plan's sites, or its vehicles. Those of one site, type, shift and crew count once."""
    if kind != "vehicle":
        return [Unit(site) for site in dict.fromkeys(row.site for row in plan.rows)]
    posts: dict[tuple[str, str], dict[str, list[int]]] = {}
    for (site, vehicle, number), row in zip(vehicle_names(plan), plan.vehicles(), strict=True):
        roster = ", ".join(filter(None, (row.shift, row.crew and f"crew {row.crew}")))
        posts.setdefault((site, vehicle), {}).setdefault(roster, []).append(number)
    return [
        Unit(*post, roster, tuple(numbers)) if len(rosters) > 1 else Unit(*post)
        for post, rosters in posts.items()
        for roster, numbers in rosters.items()
    ]


def check_pairs(plans: Mapping[str, Plan]) -> None:
    """Raise if a plan has too many pairs to lose."""
    remedy = "name the stresses to run, and leave out worst-pair"
    for name, plan in plans.items():
        within(len(units_of(plan, "vehicle")), MOST_UNITS, f"plan '{name}'", "rows", remedy)


def pairs_of(plan: Plan, kind: str) -> Iterator[tuple[Unit, Unit]]:
    """Every pair of sites, or of vehicles, that a plan can lose."""
    units, counts = units_of(plan, kind), plan.counts()
    if kind == "site":
        yield from combinations(units, 2)
        return
    for first, second in combinations_with_replacement(units, 2):
        alike = len(first.numbers or ()) or counts[first.site, str(first.vehicle)]
        if first != second or alike > 1:
            yield first, second


def likeliest_pairs(
    world: World, pairs: Sequence[tuple[Unit, Unit]], loss: Mapping[Unit, float]
) -> list[tuple[Unit, Unit]]:
    """At most `MOST_PAIRS`: half by their losses alone, and half as neighbours, since those stand
    in for each other and so matter most together."""
    if len(pairs) <= MOST_PAIRS:
        return list(pairs)
    sites, ids = world.places.sites, world.scenario.region.sites.ids
    minutes = np.min([world.minutes(v, sites, sites) for v in world.settings.vehicles], axis=0)
    number = {site: i for i, site in enumerate(ids)}
    heavy = sorted(pairs, key=lambda pair: -loss[pair[0]] - loss[pair[1]])
    near = sorted(heavy[MOST_PAIRS // 2 :], key=lambda p: minutes[number[p[0][0]], number[p[1][0]]])
    return heavy[: MOST_PAIRS // 2] + near[: MOST_PAIRS // 2]
