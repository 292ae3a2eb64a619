"""Travel tables from a given matrix, and for direct trips."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import Delaunay, KDTree

from scenarios import limits
from scenarios.cache import Arrays
from scenarios.errors import InputError, warn
from scenarios.frame import Frame
from scenarios.networks.table import GRID, Stops, Style, links
from scenarios.readers.matrix import note_gaps, read_matrix
from scenarios.schema.networks import MatrixNetwork
from scenarios.units import HOUR, UNITS


def direct_table(stops: Stops, detour: float) -> Arrays:
    """Straight or geodesic trips need no stored costs."""
    column = np.where(stops.wanted, 0, -1)
    return {
        "style": np.array(Style.DIRECT),
        "detour": np.array(detour),
        "column": column,
        "snapped_xy": stops.xy,
    }


def matrix_table(network: MatrixNetwork, folder: Path, stops: Stops, frame: Frame) -> Arrays:
    """The matrix, with each place joined to the zone that it names."""
    given = read_matrix(network.matrix, folder, unit=network.unit)
    zones = given.index.union(given.columns, sort=False)
    if not network.symmetric and not len(zones) == len(given) == len(given.columns):
        lone = given.index.symmetric_difference(given.columns, sort=False)[0]
        raise InputError(
            f"{folder / network.matrix.file}: '{lone}' is not both a row and a column, so the way "
            "back is unknown; complete the matrix, or set symmetric = true"
        )
    limits.within(len(zones) ** 2, limits.CELLS, network.matrix.file, "pairs", "use fewer zones")
    costs = given.reindex(index=zones, columns=zones).to_numpy(copy=True)
    if network.symmetric:
        costs = np.where(np.isfinite(costs), costs, costs.T)
    note_gaps(folder / network.matrix.file, ~np.isfinite(costs), within_zones=True)
    np.fill_diagonal(costs, np.where(np.isfinite(costs.diagonal()), costs.diagonal(), 0))
    costs = np.where(np.isnan(costs), np.inf, costs)
    column = np.where(stops.wanted, zones.get_indexer(pd.Index(stops.labels)), -1)
    zone_xy = _zone_centres(column, stops, len(zones))
    costs *= UNITS["distance" if network.in_km else "time"][network.unit]
    if frame.has_scale:
        _check_unit(network, folder, costs, frame.xyz(zone_xy))
    return {
        "style": np.array(Style.MATRIX),
        "costs": costs.T.copy(),
        "column": column,
        "snapped_xy": np.where(column[:, None] < 0, np.nan, zone_xy[column]),
        "row_xy": zone_xy,
        **_adjacent_zones(zone_xy),
    }


def _check_unit(network: MatrixNetwork, folder: Path, costs: np.ndarray, xyz: np.ndarray) -> None:
    """Warn if a typical trip is out of all proportion to the straight line between its zones."""
    some = np.flatnonzero(np.isfinite(xyz).all(axis=1))
    some = some[:: len(some) // 200 + 1]
    km, costs = np.linalg.norm(xyz[some, None] - xyz[some], axis=-1), costs[np.ix_(some, some)]
    if not (known := (km > 0.1) & (costs > 0) & np.isfinite(costs)).any():
        return
    per_km = np.median(costs[known] / km[known])
    if network.in_km:
        plausible, found = 0.7 < per_km < 20, f"is {per_km:,.3g} times as long as the straight line"
    else:
        plausible = 2 < HOUR / per_km < (1100 if network.medium == "air" else 200)
        found = f"covers the straight line at {HOUR / per_km:,.3g} km/h"
    if not plausible:
        warn(
            f"{folder / network.matrix.file}: a typical trip {found}; "
            f'check unit = "{network.unit}", and the places\' coordinates'
        )


def _zone_centres(column: np.ndarray, stops: Stops, zones: int) -> np.ndarray:
    """A zone lies at the mean of its demand points, or failing those, of its facilities."""
    points = pd.DataFrame(stops.xy, index=column)
    facilities, demand = points.iloc[: stops.facilities], points.iloc[stops.facilities :]
    centres = demand.groupby(level=0).mean().combine_first(facilities.groupby(level=0).mean())
    return centres.reindex(range(zones)).to_numpy(dtype=float, copy=True)


def _adjacent_zones(xy: np.ndarray) -> Arrays:
    """Delaunay neighbours: stepping to a nearer one always ends at the nearest zone."""
    known = np.flatnonzero(np.isfinite(xy).all(axis=1))
    if not len(known):
        return {}
    points, first, twin = np.unique(xy[known], axis=0, return_index=True, return_inverse=True)
    points = points - points.mean(axis=0)
    # Far corners keep a line of zones, or a lone one, from being degenerate.
    corners = 20 * (np.ptp(points) + 1e-3) * np.array([[-1, -1], [1, -1], [0, 1.1]])
    start, beside = Delaunay(np.vstack([points, corners])).vertex_neighbor_vertices
    pairs = [
        (zone, known[first[other]])
        for zone, point in zip(known, twin.ravel(), strict=True)
        for other in beside[start[point] : start[point + 1]]
        if other < len(points)
    ]
    tail, head = np.array(pairs, dtype=int).reshape(-1, 2).T
    return links(tail, head, len(xy)) | _zone_grid(xy, known[first])


def _zone_grid(xy: np.ndarray, zones: np.ndarray) -> Arrays:
    """A zone's area is convex, so a cell whose corners are all in it lies wholly in it."""
    size = (np.ptp(xy[zones], axis=0).max() or 1.0) / (GRID - 2)
    corner = xy[zones].min(axis=0) - size
    lattice = corner + size * np.indices((GRID + 1, GRID + 1)).transpose(1, 2, 0)
    apart, nearest = KDTree(xy[zones]).query(lattice, k=2)
    near, tied = zones[nearest[..., 0]], apart[..., 1] - apart[..., 0] < 1e-6
    own = near[:-1, :-1]
    whole = (own == near[1:, :-1]) & (own == near[:-1, 1:]) & (own == near[1:, 1:])
    whole &= ~(tied[:-1, :-1] | tied[1:, :-1] | tied[:-1, 1:] | tied[1:, 1:])
    grid = np.where(whole, own, -1 - own).ravel()
    return {"zone_grid": grid, "grid_frame": np.append(corner, 1 / size)}
