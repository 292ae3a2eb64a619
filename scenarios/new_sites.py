"""Adds sites to a scenario, beside those in its own file."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from scenarios.scenario import Scenario
from scenarios.schema.networks import MatrixNetwork, RoadNetwork
from scenarios.world import PlaceIndex, needs_coordinates


class NewSite(NamedTuple):
    """`xy` is in the frame's plane, in km. Without `vehicles`, it hosts any type."""

    id: str
    name: str
    xy: tuple[float, float]
    vehicles: tuple[str, ...] = ()
    label: str = ""  # its matrix zone or road node; by default, that of the nearest demand point


def with_sites(scenario: Scenario, sites: Sequence[NewSite]) -> Scenario:
    """The scenario with these sites under `places.new_sites`, after any that it has there.

    Each costs and holds what a typical site of the scenario does.
    """
    if not sites:
        return scenario
    given = scenario.keys["places"].get("new_sites", [])
    earlier = list(given) if isinstance(given, list | tuple) else [given]
    located = [bool(np.isfinite(site.xy).all()) for site in sites]
    groups = (
        [s for s, own in zip(sites, located, strict=True) if own == way] for way in (True, False)
    )
    tables = [{"data": _table(scenario, own), "decimal": "."} for own in groups if own]
    return scenario.with_values({"places.new_sites": [*earlier, *tables]})


def _table(scenario: Scenario, sites: Sequence[NewSite]) -> pd.DataFrame:
    xy, known = np.array([site.xy for site in sites], dtype=float), scenario.region.sites
    columns: dict[str, Any] = {"id": [s.id for s in sites], "name": [s.name for s in sites]}
    if np.isfinite(xy).all():
        columns |= _positions(scenario, xy)
    if any(site.vehicles for site in sites):
        columns["vehicles"] = ["|".join(site.vehicles) for site in sites]
    for column in _label_columns(scenario):
        nearest = _of_nearest_demand(scenario, xy, column)
        named = (site.label if column != "district" else "" for site in sites)
        columns[column] = [own or other for own, other in zip(named, nearest, strict=True)]
    if known.cost.any():
        columns["cost"] = np.median(known.cost[known.cost > 0])
    if np.isfinite(capacity := np.median(known.capacity)):
        columns["capacity"] = max(int(capacity), 1)
    return pd.DataFrame(columns)


def _positions(scenario: Scenario, xy: np.ndarray) -> dict[str, np.ndarray]:
    frame = scenario.region.frame
    if frame.plane is None:
        x, y = (xy * (1000 if frame.crs == "m" else 1)).round(6).T
        return {"x": x, "y": y}
    lon, lat = frame.lonlat(xy).round(7).T
    return {"lat": lat, "lon": lon}


def _label_columns(scenario: Scenario) -> list[str]:
    """The columns by which a site joins a network without coordinates, or a district."""
    networks = scenario.settings.networks.values()
    wanted = {
        "zone": any(isinstance(own, MatrixNetwork) for own in networks),
        "node": any(
            isinstance(own, RoadNetwork) and not needs_coordinates(own) for own in networks
        ),
        "district": bool(scenario.settings.dispatch.district_preference),
    }
    return [column for column, needed in wanted.items() if needed]


def _of_nearest_demand(scenario: Scenario, xy: np.ndarray, column: str) -> np.ndarray:
    places = PlaceIndex(scenario.region)
    labels = places.column(column)
    labels = labels if column == "district" else np.where(labels == "", places.ids, labels)
    points = np.flatnonzero(np.isfinite(places.xy).all(axis=1) & (places.weight > 0))
    if not len(points) or not np.isfinite(xy).all():
        return np.full(len(xy), "")
    return labels[points[KDTree(places.xy[points]).query(xy)[1]]]
