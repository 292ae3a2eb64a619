"""Packs a world's travel tables into the arrays of a `State`."""

from math import isqrt

import numpy as np
import pandas as pd

from scenarios.networks.table import Style, TravelTable
from scenarios.world import World
from sim.codes import EXACT, NONE, filled
from sim.compiled import state
from sim.compiled.packing import Arrays

_STRIDE = 8  # links


def pack_travel(world: World, layers: list[list[TravelTable]]) -> Arrays:
    """All travel tables, end to end."""
    tables = list(dict.fromkeys(table for layer in layers for table in layer))
    costs = [(table.costs, _inbound(world, table)) for table in tables]
    cells = np.cumsum([0, *(main.size + inbound.size for main, inbound in costs)])
    rows = np.cumsum([0, *(len(table.row_xy) for table in tables)])
    links = np.cumsum([0, *(len(table.link_to) for table in tables)])
    grids = np.array([table.grid_frame for table in tables])
    spans = zip(tables, cells, (len(inbound) for _, inbound in costs), strict=False)
    joins = _joined([_joins(world, *span) for span in spans])
    joins = joins.reshape(len(tables), -1)
    return {
        "tables": filled(
            state.TABLE,
            len(tables),
            style=[table.style for table in tables],
            detour=[table.detour for table in tables],
            exact=[table.style == Style.GRAPH and not table.inbound.size for table in tables],
            complete=[_is_complete(table) for table in tables],
            waypoints=np.diff(rows),
            first_waypoint=rows[:-1],
            grid_side=[isqrt(len(table.zone_grid)) for table in tables],
            first_cell=np.cumsum([0, *(len(table.zone_grid) for table in tables)])[:-1],
            **dict(zip(("west", "south", "cells_per_km"), grids.T, strict=True)),
        ),
        "zone_grid": np.concatenate([table.zone_grid for table in tables]).astype("i2"),
        "layers": np.array([list(map(tables.index, layer)) for layer in layers], dtype="i4"),
        "costs": np.concatenate([part.ravel() for parts in costs for part in parts]),
        "joins": joins,
        "near_sites": np.zeros((*joins.shape, state.NEAR_SITES), "i8"),
        "routes": _routes(world, tables, links, joins),
    } | _graphs(tables)


def _inbound(world: World, table: TravelTable) -> np.ndarray:
    """Costs as [facility, place]. Most trips end at a facility, so a short copy is worth having."""
    if table.inbound.size or table.style != Style.GRAPH or len(table.row) > len(table.row_xy):
        return table.inbound
    return table.costs[np.ix_(table.column[: world.places.facilities], table.row)]


def _graphs(tables: list[TravelTable]) -> Arrays:
    """The waypoints, and the links between them."""
    x, y = np.concatenate([table.row_xy for table in tables]).T
    degree = np.concatenate([[0], *(np.diff(table.link_start) for table in tables)])
    to, cost, back = (
        np.concatenate([getattr(table, field) for table in tables])
        for field in ("link_to", "link_cost", "link_back")
    )
    return {
        "waypoints": filled(state.WAYPOINT, len(x), x=x, y=y),
        "link_start": degree.cumsum().astype("i4"),
        "link_to": to.astype("i4"),
        "links": filled(state.LINK, len(to), cost=cost, back=back),
    }


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(parts, dtype=parts[0].dtype)  # NumPy would drop the padding otherwise


def _joins(world: World, table: TravelTable, offset: int, facilities: int) -> np.ndarray:
    count = len(world.places)
    inbound, spot = np.full(count, NONE), np.full(count, NONE)
    inbound[:facilities] = offset + table.costs.size + count * np.arange(facilities)
    if table.style == Style.GRAPH:
        points = pd.DataFrame(np.column_stack([world.places.xyz, table.column]))
        first = points.assign(place=points.index).groupby([0, 1, 2, 3])["place"].transform("min")
        spot = first.fillna(NONE).to_numpy()
    column = np.where(table.joined, offset + table.column * len(table.row_xy), NONE)
    return filled(
        state.JOIN,
        count,
        lead=table.lead,
        access=table.access,
        column=column,
        inbound=inbound,
        routes=NONE,
        row=table.row,
        spot=spot,
        landmark=table.landmark,
    )


def _is_complete(table: TravelTable) -> bool:
    """Whether there is a route between any two places that are on the network."""
    if table.style == Style.DIRECT:
        return True
    if table.style == Style.MATRIX:  # vehicles also pass through zones that hold no place
        return bool(np.isfinite(table.costs).all())
    inbound = table.inbound[:, table.joined] if table.inbound.size else table.inbound
    leads_everywhere = np.isfinite(table.costs).all(axis=0)[table.row[table.joined]]
    return bool(
        leads_everywhere.all() and np.isfinite(inbound).all() and np.isfinite(table.lead).all()
    )


def _routes(
    world: World, tables: list[TravelTable], links: np.ndarray, joins: np.ndarray
) -> np.ndarray:
    """The ways to the sites that host vehicles, worked out ahead. Their offsets go in `joins`."""
    hosts = np.flatnonzero(np.any(list(world.room.values()), axis=0))
    parts, count = [np.empty(0, state.ROUTE)], 0
    for t, table in enumerate(tables):
        for site in hosts[table.joined[hosts]] if table.style == Style.GRAPH else ():
            joins["routes"][t, site], count = count, count + len(table.row_xy)
            parts.append(_routes_towards(table, table.costs[table.column[site]], links[t]))
    return _joined(parts)


def _routes_towards(table: TravelTable, costs: np.ndarray, first_link: int) -> np.ndarray:
    """Each waypoint's link is the one that `rules.travel._next_link` would search for."""
    rows, degree = np.arange(len(costs)), np.diff(table.link_start)
    tail, there = np.repeat(rows, degree), costs[table.link_to]
    via = np.where(there < costs[tail], there + table.link_cost, np.inf)
    least = np.full(len(rows), np.inf)
    least[degree > 0] = np.minimum.reduceat(via, table.link_start[:-1][degree > 0])
    best = np.flatnonzero((via <= least[tail] + EXACT) & np.isfinite(via))
    best = best[np.diff(tail[best], prepend=-1) > 0]
    link, near = np.full(len(rows), NONE), rows.copy()
    link[tail[best]], near[tail[best]] = first_link + best, table.link_to[best]
    far = _next_milestones(near)
    return filled(
        state.ROUTE,
        len(rows),
        link=link,
        near=near,
        cost=costs,
        far=far,
        far_cost=np.where(far == rows, -np.inf, costs[far]),
    )


def _next_milestones(near: np.ndarray) -> np.ndarray:
    """The next waypoint on each one's route from which a whole number of strides is left.

    Routes that merge thus land on the same few, which stay in the processor's cache.
    """
    left, ahead = (near != np.arange(len(near))).astype(int), near
    while left[ahead].any():
        left, ahead = left + left[ahead], ahead[ahead]
    far = near
    for _ in range(_STRIDE - 1):
        far = np.where(left[far] % _STRIDE, near[far], far)
    return far
