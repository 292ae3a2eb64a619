"""A result's plans and zone scores as GeoJSON, for a GIS."""

from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import shapely
import shapely.affinity

from reports.geography import MAP
from scenarios.frame import Frame

Feature = dict[str, Any]


def layers(
    summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], documents: Mapping[str, Any]
) -> dict[str, Feature]:
    """`plans.geojson` and `zones.geojson`, as far as the result has them and is on the globe."""
    data = documents.get(MAP, {})
    if not data.get("projection"):
        return {}
    frame, found = Frame(None, data["projection"]), {}
    if plans := summary.get("plans"):
        found["plans.geojson"] = list(_postings(plans, data["sites"], frame))
    if "zone" in tables.get("zones", ()):
        found["zones.geojson"] = list(_zones(tables["zones"], data["zones"], frame))
    return {name: {"type": "FeatureCollection", "features": rows} for name, rows in found.items()}


def _feature(geometry: Feature | None, properties: Mapping[str, Any]) -> Feature:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _points(places: list[dict[str, Any]], frame: Frame) -> dict[str, Feature]:
    lonlat = frame.lonlat(np.reshape([place["xy"] for place in places], (-1, 2))).round(5).tolist()
    return {
        p["id"]: {"type": "Point", "coordinates": at} for p, at in zip(places, lonlat, strict=True)
    }


def _postings(
    plans: Mapping[str, Any], sites: list[dict[str, Any]], frame: Frame
) -> Iterator[Feature]:
    points, names = _points(sites, frame), {site["id"]: site["name"] for site in sites}
    for plan, entry in plans.items():
        for row in entry.get("rows", ()):
            properties = {"plan": plan, **row, "name": names.get(row["site"], row["site"])}
            yield _feature(points.get(row["site"]), properties)


def _zones(scores: pd.DataFrame, zones: list[dict[str, Any]], frame: Frame) -> Iterator[Feature]:
    shapes = _points(zones, frame) | {
        z["id"]: _area(z["rings"], frame) for z in zones if z["rings"]
    }
    scores = scores.round(4).replace([np.inf, -np.inf], np.nan)
    for row in scores.astype(object).where(scores.notna(), None).to_dict("records"):
        yield _feature(shapes.get(row["zone"]), row)


def _area(rings: list[list[float]], frame: Frame) -> Feature:
    """Rings within rings are holes. As RFC 7946 asks, shapes are cut at the antimeridian."""
    outlines = [frame.lonlat(np.reshape(ring, (-1, 2))) for ring in rings]
    for lonlat in outlines:
        lonlat[:, 0] += 360 * np.round((outlines[0][0, 0] - lonlat[:, 0]) / 360)
    polygons = shapely.make_valid([shapely.Polygon(ring) for ring in outlines], method="structure")
    area, world = reduce(shapely.symmetric_difference, polygons), shapely.box(-180, -90, 180, 90)
    if not world.contains(area):
        turns = [shapely.affinity.translate(area, turn) & world for turn in (-360, 0, 360)]
        area = shapely.union_all([part for part in turns if part.area])
    area = shapely.transform(shapely.orient_polygons(area), lambda lonlat: lonlat.round(5))
    return shapely.geometry.mapping(area)
