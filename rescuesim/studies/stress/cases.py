"""The rows of a stress test: a plan under a named stress, or without some sites or vehicles."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement

import numpy as np

from scenarios.limits import within
from scenarios.plan import Plan
from scenarios.stresses.disruption import THROUGHOUT, Disruption, LostVehicles
from scenarios.world import World

Unit = tuple[str, str | None]  # a site, with the type of the one vehicle lost there or None for all
MOST_PAIRS = 300
MOST_UNITS = 2_000  # rows of a plan whose pairs are all listed and ranked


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
            LostVehicles(THROUGHOUT, frozenset([site]), frozenset([kind]), count)
            if kind
            else LostVehicles(THROUGHOUT, frozenset([site]))
            for (site, kind), count in Counter(units).items()
        )
    )


def loss_case(world: World, plan: str, units: Sequence[Unit]) -> Case:
    """The case of one or two lost sites or vehicles."""
    sites = world.scenario.region.sites
    names = dict(zip(sites.ids, sites.names, strict=True))
    kind = ("vehicle" if units[0][1] else "site") + "-pair" * (len(units) > 1)
    ids = "+".join(f"{vehicle}@{site}" if vehicle else site for site, vehicle in units)
    words = [
        f"{count} × {vehicle} at {names[site]}" if vehicle else names[site]
        for (site, vehicle), count in Counter(units).items()
    ]
    return Case(plan, f"{kind}:{ids}", kind, "Without " + " and ".join(words), tuple(units))


def units_of(plan: Plan, kind: str) -> list[Unit]:
    """A plan's sites, or its vehicles. Those of one type at one site are alike, and count once."""
    return list(
        dict.fromkeys((r.site, r.vehicle if kind == "vehicle" else None) for r in plan.rows)
    )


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
        if first != second or counts[first[0], str(first[1])] > 1:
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
