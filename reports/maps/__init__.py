"""What the page's map draws for a result, as plain data for the scripts in `assets`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from reports.check_summary import LONG_SNAP
from reports.data import ResultData
from reports.geography import MAP
from reports.maps.layers import layers_of
from reports.maps.zones import Zones
from reports.outlines import rings

_MOST_SNAPS = 50_000
_MOST_SHORT_SNAPS = 3_000
_MOST_VALUES = 240_000  # of all layers and plans together
_BOW = 0.09  # how far an arrow bends from the straight line, for each unit of its length


def map_of(result: ResultData, plans: Sequence[Mapping[str, Any]]) -> dict[str, Any] | None:
    """The stored geography with its zones' colours; None where there are no coordinates."""
    stored = result.documents.get(MAP)
    if not stored:
        return None
    layers = layers_of(result, stored["zones"])
    series = sum(len(layer.plans) for layer in layers)
    zones = Zones(stored["zones"], _MOST_VALUES // max(series, 1))
    drawn = (layer.drawn(zones) for layer in layers)
    snaps = _snaps(result.tables["snaps"]) if "snaps" in result.tables else []
    return drawn_map(stored, zones, plans, [layer for layer in drawn if layer], snaps)


def drawn_map(
    stored: dict[str, Any],
    zones: Zones,
    plans: Sequence[Mapping[str, Any]],
    layers: Sequence[Mapping[str, Any]] = (),
    snaps: Sequence[Mapping[str, Any]] = (),
) -> dict[str, Any]:
    """A geography with all else that the scripts need, such as the part to show first."""
    places = [*stored["sites"], *stored["hospitals"], *stored["zones"], *snaps]
    extent = _box([place["xy"] for place in places])
    used = {row["site"] for plan in plans[:2] for row in plan["fleet"]}
    manned = [site["xy"] for site in stored["sites"] if site["id"] in used or not plans]
    focus = _with_near(stored.get("focus") or extent, manned)
    # The first two plans share a view, since the reader switches between them.
    in_view = [focus[:2], focus[2:], *_arrow_points(plans[:2], stored["sites"])]
    in_view += [snap["xy"] for snap in snaps if snap["long"]]
    return (
        {"parts": [], "contours": []}
        | stored
        | {
            "spacing": _spacing(zones.shapes),
            "long_snap": LONG_SNAP,
            "zones": zones.shapes,
            "merged_km": zones.side,
            "layers": layers,
            "snaps": snaps,
            "extent": extent,
            "sheet": stored.get("sheet") or (_sheet(stored, extent) if stored["land"] else None),
            "focus": _box(in_view),
            "views": {
                plan["name"]: _box(in_view + _arrow_points([plan], stored["sites"]))
                for plan in plans[2:]
            },
        }
    )


def _box(points: Any) -> list[float]:
    return [*np.min(points, axis=0).tolist(), *np.max(points, axis=0).tolist()]


def _arrow_points(
    plans: Sequence[Mapping[str, Any]], sites: Sequence[Mapping[str, Any]]
) -> list[list[float]]:
    """The ends and the middle of every move's arrow."""
    at = {site["id"]: complex(*site["xy"]) for site in sites}
    moves = [(at[move["from"]], at[move["to"]]) for plan in plans for move in plan["moves"]]
    return [[z.real, z.imag] for a, b in moves for z in (a, b, (a + b) / 2 + _BOW * 1j * (b - a))]


def _spacing(zones: Sequence[Mapping[str, Any]]) -> float | None:
    """The usual distance between the zones that are drawn as dots."""
    xy = np.unique([z["xy"] for z in zones if z["at_sea"] or not z["rings"]], axis=0)
    return round(float(np.median(KDTree(xy).query(xy, k=2)[0][:, 1])), 3) if len(xy) > 1 else None


def _sheet(stored: Mapping[str, Any], extent: Sequence[float]) -> list[list[float]]:
    """The box in which what is not land is sea. Beyond it, the land outline may be cut off."""
    outlines = [ring for zone in stored["zones"] for ring in zone["rings"]]
    land, places = (
        np.reshape(_box(np.concatenate(own).reshape(-1, 2)), (2, 2))
        for own in (stored["land"], [extent, *outlines])
    )
    outward = np.array([[-1], [1]])
    overhang = (land - places) * outward  # how far the land reaches past the places on each side
    inside = np.maximum(overhang - 0.03 * np.ptp(land, axis=0), overhang / 2)
    margin = np.where(overhang > 0, inside, 0.05 * np.ptp(places, axis=0).max() + 1)
    return rings(shapely.box(*(places + outward * margin).ravel()))


def _with_near(box: Sequence[float], sites: list[list[float]]) -> list[float]:
    """The box of the demand, widened to the sites around it, or if there are none to all."""
    corners, xy = np.reshape(box, (2, 2)), np.reshape(sites, (-1, 2))
    near = (np.abs(xy - corners.mean(axis=0)) <= np.ptp(corners, axis=0).max()).all(axis=1)
    return _box(np.vstack([corners, xy[near] if near.any() else xy]))


def _snaps(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The places that are off a network, then those farthest from it."""
    moved = table[~table["joined"] | (table["snap_km"] > 0)].dropna(subset="x")
    worst = moved.sort_values(["joined", "snap_km"], ascending=[True, False], kind="stable")
    long = int((~(worst["snap_km"] <= LONG_SNAP)).sum())
    return [
        {
            "xy": [round(row.x, 3), round(row.y, 3)],
            "to": [round(row.snapped_x, 3), round(row.snapped_y, 3)] if row.joined else None,
            "long": not row.snap_km <= LONG_SNAP,
            "hint": f"{row.name}: {f'{row.snap_km:.2f} km from' if row.joined else 'off'} "
            f"network '{row.network}'",
        }
        for row in worst.head(min(long, _MOST_SNAPS) + _MOST_SHORT_SNAPS).itertuples()
    ]
