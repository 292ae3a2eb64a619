"""What `check` adds to the map: the networks' parts, and the contours of trip times."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from reports.geography import MAP, MOST_EDGES, geography
from reports.outlines import flat, lines, rings
from scenarios.networks.contours import Contours
from scenarios.networks.parts import Parts
from scenarios.networks.table import Style
from scenarios.world import World

_MOST_SITES = 300  # with contours, on one network
_STEPS = np.array([1, 2, 3, 4, 5, 10, 15, 20, 30, 45, 60, 120, 240])  # minutes between contours


def network_map(world: World, parts: Mapping[str, Parts]) -> dict[str, Any]:
    """The `documents` entry for the map of a world's networks."""
    documents = geography(world)
    if documents:
        documents[MAP]["parts"] = [
            drawn for name, own in parts.items() for drawn in _parts(world, name, own)
        ]
        drawn = (_contours(world, name, "backdrop" in documents[MAP]) for name in world.tables)
        documents[MAP]["contours"] = list(filter(None, drawn))
    return documents


def _parts(world: World, network: str, parts: Parts) -> Iterator[dict[str, Any]]:
    """The parts in use but the first, and with the number 0 the roads that serve no place."""
    roads, in_use = parts.roads, parts.in_use
    if roads and not np.isfinite(roads.xy).all():
        return

    def drawn(segments: np.ndarray) -> list[list[float]]:
        return (
            lines(roads.xy[roads.ends[segments][:MOST_EDGES]]) if roads and segments.any() else []
        )

    of_segment = roads.part if roads else np.empty(0, dtype=int)
    for number, part in enumerate(in_use[1:], 2):
        places = flat(world.xy[(parts.of_place == part) & np.isfinite(world.xy).all(axis=1)])
        shapes = {"lines": drawn(of_segment == part), "places": places}
        yield {"network": network, "number": number, **shapes}
    if unused := drawn(~np.isin(of_segment, in_use)):
        yield {"network": network, "number": 0, "lines": unused, "places": []}


def _contours(world: World, network: str, has_backdrop: bool) -> dict[str, Any] | None:
    """Three contours around each site, for the network's first vehicle type."""
    table, settings = world.tables[network], world.settings
    vehicle = next((v for v, kind in settings.vehicles.items() if kind.network == network), None)
    drawable = np.isfinite(table.row_xy).all() and world.scenario.region.frame.has_scale
    if vehicle is None or table.style == Style.MATRIX or not drawable:
        return None
    hosts = np.flatnonzero((world.room[vehicle] > 0) & np.isfinite(world.xy[world.places.sites, 0]))
    if not len(hosts):
        return None
    targets = [c.target for n, c in settings.incidents.items() if vehicle in settings.responders(n)]
    step = _STEPS[np.abs(np.log(_STEPS / max(min(targets, default=20) / 2, 1))).argmin()]
    minutes, sites = (step * np.arange(1, 4)).tolist(), hosts[:_MOST_SITES]
    contours = Contours(world, vehicle, minutes)
    areas = np.array([contours.around(site) for site in sites.tolist()], dtype=object)
    return {
        "vehicle": vehicle,
        "on": _ground(world, network, sites, has_backdrop),
        "minutes": minutes,
        "all_sites": len(sites) == len(hosts),
        "nearest": [rings(shapely.union_all(level)) for level in areas.T],
        "sites": [
            {"id": site, "areas": list(map(rings, own))}
            for site, own in zip(world.places.ids[sites], areas, strict=True)
        ],
    }


def _ground(world: World, network: str, sites: np.ndarray, has_backdrop: bool) -> str:
    """What the contours are cut to: `sea`, `land`, or nothing."""
    medium, obstacles = world.settings.networks[network].medium, world.scenario.region.obstacles
    if medium != "land":
        return "sea" * (medium == "sea" and network in obstacles)
    coasts = [
        obstacles[name] for name in obstacles if world.settings.networks[name].medium == "sea"
    ]
    ashore = any(shapely.contains_xy(land, *world.xy[sites].T).mean() > 0.5 for land in coasts)
    return "land" * (ashore or has_backdrop)
