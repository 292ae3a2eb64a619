"""The parts of a region in which a fit is tested."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from scenarios.plan import Plan
from scenarios.world import World

_FEWEST_CALLS = 50  # of all days, in a neighbourhood that is not a whole area
_MOST_CUTS = 3  # so an area has up to eight neighbourhoods


def areas_of(world: World, plan: Plan, cells: np.ndarray) -> pd.DataFrame:
    """For each cell of the demand map: its `zone`, `area` and `neighbourhood`.

    An area is what lies nearest to one of the plan's stations, in a straight line. `cells` holds
    each call's cell. Errors near a station and far from it can cancel within its area, so areas
    are also cut into neighbourhoods.
    """
    ids, points = world.scenario.region.sites.ids, world.points()
    manned = np.flatnonzero(np.isin(ids, [row.site for row in plan.rows if row.count]))
    xy = world.xy[points]
    area = ids[manned[KDTree(world.xy[world.places.sites[manned]]).query(xy)[1]]]
    calls, names = np.bincount(cells, minlength=len(points)), area.astype(object)
    for site, own in pd.Series(area).groupby(area).indices.items():
        for number, part in enumerate(_cut(own, xy, calls, _MOST_CUTS), start=1):
            names[part] = f"{site} #{number}"
    zones = world.places.zones[world.places.zone[points]]
    return pd.DataFrame({"zone": zones, "area": area, "neighbourhood": names})


def _cut(cells: np.ndarray, xy: np.ndarray, calls: np.ndarray, cuts: int) -> list[np.ndarray]:
    """Halve the calls across the longer side, again and again."""
    total = calls[cells].sum()
    if not cuts or total < 2 * _FEWEST_CALLS or len(cells) == 1:
        return [cells]
    cells = cells[np.argsort(xy[cells, xy[cells].std(axis=0).argmax()], kind="stable")]
    before = np.cumsum(calls[cells])[:-1]
    middle = np.abs(before - total / 2).argmin()
    if min(before[middle], total - before[middle]) < _FEWEST_CALLS / 2:
        return [cells]
    halves = cells[: middle + 1], cells[middle + 1 :]
    return [part for half in halves for part in _cut(half, xy, calls, cuts - 1)]
