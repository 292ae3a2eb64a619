"""What a report's map shows, as plain data in kilometres on the scenario's plane."""

from typing import Any

import numpy as np
import shapely

from reports.outlines import Line, flat, lighter, lines, rings
from scenarios.frame import MARGIN
from scenarios.networks.build import road_drawing
from scenarios.networks.waters import charted_area
from scenarios.places import Places
from scenarios.readers import land_mask
from scenarios.schema.networks import RoadNetwork
from scenarios.units import DAY
from scenarios.world import World
from sim.coverage import demand_rows

MAP = "map.json"
MOST_EDGES = 60_000
_MOST_COAST = 80_000  # vertices
_MOST_OUTLINE = 150_000  # vertices of one file's zones


def geography(world: World) -> dict[str, Any]:
    """The `documents` entry for a world's map; empty if its sites have no coordinates."""
    region = world.scenario.region
    if not np.isfinite(world.xy[world.places.sites]).any():
        return {}
    data: dict[str, Any] = {
        "projection": region.frame.plane,
        **_obstacles(world),
        **_roads(world),
        "zones": _zones(world),
        "focus": _focus(world),
        "has_scale": region.frame.has_scale,
        "vehicles": {name: world.settings.medium(name) for name in world.settings.vehicles},
    }
    for role in ("sites", "hospitals", "transfers", "harbours"):
        data[role] = _points(getattr(region, role), world.xy[getattr(world.places, role)])
    return {MAP: data}


def _focus(world: World) -> list[float] | None:
    """West, south, east and north of the demand, without any far outliers."""
    rows = demand_rows(world)
    place, weight = (rows.place, rows.rate) if rows.rate.any() else (world.points(), None)
    known = np.isfinite(world.xy[place]).all(axis=1)
    weights = np.ones(known.sum()) if weight is None else weight[known]
    if not weights.any():
        return None
    xy = world.xy[place[known]]
    core = np.quantile(xy, [0.02, 0.98], axis=0, weights=weights, method="inverted_cdf")
    whole = np.array([xy.min(axis=0), xy.max(axis=0)])
    return flat(whole if np.ptp(whole, axis=0).max() <= 1.5 * np.ptp(core, axis=0).max() else core)


def _obstacles(world: World) -> dict[str, Any]:
    """The land, the no-fly areas, and the sheet on which the land is known, if it ends."""
    found: dict[str, Any] = {"land": [], "no_fly": [], "sheet": None}
    for name, network in world.settings.networks.items():
        outline = world.scenario.region.obstacles.around(name, world.places.xy, _margin(world))
        if outline.shape.is_empty:
            continue
        key = "no_fly" if network.medium == "air" else "land"
        found[key] += _coast(outline.shape)
        if key == "land" and (sheet := charted_area(world.scenario, name, outline)):
            found["sheet"] = rings(sheet.simplify(0.05))
    return found if found["land"] else found | _backdrop(world)


def _margin(world: World) -> float:
    """Degrees around the places that fill a map which is wider than it is high."""
    xy = world.xy[np.isfinite(world.xy).all(axis=1)]
    frame, degrees = world.scenario.region.frame, np.ptp(xy, axis=0).max() / 111
    return MARGIN if frame.plane == frame.crs else float(np.clip(round(0.9 * degrees), MARGIN, 18))


def _backdrop(world: World) -> dict[str, Any]:
    """A road map is hard to read without its coast, so the world's is drawn behind it."""
    frame, xy = world.scenario.region.frame, world.xy[np.isfinite(world.xy).all(axis=1)]
    has_roads = any(isinstance(n, RoadNetwork) for n in world.settings.networks.values())
    if not has_roads or not (land := land_mask.nearby_coast(frame, xy)):
        return {}
    sheet = frame.window_outline(xy, land_mask.NEARBY - 0.02).simplify(0.05)
    credit = f"The coast is for orientation, and no trip depends on it. {land_mask.CREDIT}"
    return {"land": _coast(land), "sheet": rings(sheet), "backdrop": credit}


def _coast(shape: shapely.Geometry) -> list[Line]:
    parts = lighter(shapely.get_parts(shape), _MOST_COAST, keep_all=False)
    return rings(parts[~shapely.is_empty(parts)])


def _points(places: Places | None, positions: np.ndarray) -> list[dict[str, Any]]:
    rows = zip(places.ids, places.names, positions, strict=True) if places else ()
    return [
        {"id": i, "name": name, "xy": flat(xy)} for i, name, xy in rows if np.isfinite(xy).all()
    ]


def _roads(world: World) -> dict[str, list[list[float]]]:
    """Main roads and streets as lines. Either is left out if it has too many edges to draw."""
    roads: dict[str, list[list[float]]] = {"main_roads": [], "streets": []}
    for name, network in world.settings.networks.items():
        if not isinstance(network, RoadNetwork):
            continue
        drawing = road_drawing(world.scenario, name)
        xy = drawing["xy"]
        if not np.isfinite(xy).all():
            continue
        for key, main in (("main_roads", True), ("streets", False)):
            own = drawing["ends"][drawing["main"] == main]
            if 0 < len(own) <= MOST_EDGES * (4 if main else 1):
                roads[key] += lines(xy[own])
    return roads


def _zones(world: World) -> list[dict[str, Any]]:
    """Each zone's centre, and its outline if it was given as polygons."""
    places, rows = world.places, demand_rows(world)
    calls = np.bincount(places.zone[rows.place], rows.rate * DAY, len(places.zones))
    zones: dict[int, dict[str, Any]] = {}
    for layer, span in zip(world.scenario.region.demand, places.layers, strict=True):
        if layer.outlines is None:
            continue
        first = np.unique(layer.row, return_index=True)[1]
        outlines = lighter(layer.outlines, _MOST_OUTLINE, keep_all=True)
        for point, name, outline in zip(span[first], layer.names[first], outlines, strict=True):
            zone = places.zone[point]
            entry = {"id": places.zones[zone], "name": name, "at_sea": layer.at_sea, "rings": []}
            entry["calls_a_day"] = float(f"{calls[zone]:.4g}")
            zones.setdefault(zone, entry)["rings"] += rings(outline) if outline.area else []
    known = (places.zone >= 0) & np.isfinite(places.xy).all(axis=1)
    zone, xy = places.zone[known], places.xy[known]
    sums, counts = [np.bincount(zone, axis) for axis in xy.T], np.bincount(zone)
    return [e | {"xy": flat(np.array([s[z] for s in sums]) / counts[z])} for z, e in zones.items()]
