"""Why no fleet meets a target."""

import numpy as np

from optim.search.objectives import Goal
from optim.search.sizing import Sizer
from reports.optimize_summary import Ceiling, FarZone, FarZones
from rescuesim.studies.optimize.losers import zone_names
from sim.coverage import on_time
from sim.metrics.estimates import interval_of

_MOST_NAMED = 5


def ceiling(sizer: Sizer, aim: Goal) -> Ceiling | None:
    """What a free vehicle at every site would give, and the places that hold it back."""
    if sizer.ceiling is None:
        return None
    low, high = sorted(aim.as_figure(float(cost)) for cost in sizer.ceiling.limits())
    nearest = sizer.work.response[sizer.usable].min(axis=0)
    # A share counts calls by their class's target, and a time is itself the yardstick.
    allowed = (
        np.full(len(nearest), sizer.most_cost) if aim.metric.is_time else sizer.work.rows.target
    )
    unreachable = np.isinf(nearest)
    return Ceiling(
        score=interval_of(aim.as_figure(float(sizer.ceiling.mean)), low, high),
        out_of_reach=sizer.out_of_reach,
        crowded=sizer.crowded,
        unreachable=_zones(sizer, unreachable, nearest),
        too_far=_zones(sizer, ~unreachable & ~on_time(nearest, allowed), nearest),
    )


def _zones(sizer: Sizer, chosen: np.ndarray, minutes: np.ndarray) -> FarZones:
    """The zones of some demand rows, those with the most such calls first."""
    model, rows = sizer.simulator.model, sizer.work.rows
    chosen = chosen & (rows.rate > 0)
    zone, share = model.world.places.zone[rows.place[chosen]], rows.rate[chosen] / rows.rate.sum()
    shares, names = np.bincount(zone, share), zone_names(model)
    named = []
    for z in np.argsort(-shares, kind="stable")[: min(np.count_nonzero(shares), _MOST_NAMED)]:
        mean = float(np.average(minutes[chosen][zone == z], weights=share[zone == z]))
        own = FarZone(name=str(names[z]), share=float(shares[z]), minutes=None)
        named.append(own | {"minutes": mean} if np.isfinite(mean) else own)
    return FarZones(share=float(share.sum()), count=int(np.count_nonzero(shares)), largest=named)
