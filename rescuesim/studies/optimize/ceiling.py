"""Why no fleet meets a target, and which demand a plan cannot reach."""

import numpy as np

from optim.estimates.workload import plan_workload
from optim.search.objectives import Goal
from optim.search.simulator import SELECT
from optim.search.sizing import Sizer
from reports.optimize_summary import Ceiling, FarZone, FarZones
from rescuesim.studies.optimize.losers import zone_names
from scenarios.plan import Plan
from sim.coverage import DemandRows, on_time
from sim.metrics.estimates import interval_of
from sim.metrics.scores import score
from sim.model import Model

_MOST_NAMED = 5
# How near a site is to the scene does not tell whether these meet a target.
_ZONE_REPLICATIONS = 4


def ceiling(sizer: Sizer, aim: Goal) -> Ceiling | None:
    """What a free vehicle at every site would give, and the places that hold it back."""
    if sizer.ceiling is None:
        return None
    model, rows = sizer.simulator.model, sizer.work.rows
    low, high = sorted(aim.as_figure(float(cost)) for cost in sizer.ceiling.limits())
    nearest = sizer.work.response[sizer.usable].min(axis=0)
    reached = np.isfinite(nearest)
    found = Ceiling(
        score=interval_of(aim.as_figure(float(sizer.ceiling.mean)), low, high),
        out_of_reach=sizer.out_of_reach,
        crowded=sizer.crowded,
        unreachable=_zones(model, rows, ~reached),
        too_far=_zones(model, rows, np.zeros_like(reached)),
    )
    if aim.metric.beyond_response:
        missing = _zones_that_miss(sizer, aim)[model.world.places.zone[rows.place]]
        found["too_slow"] = _zones(model, rows, reached & missing)
    else:
        # A share counts calls by their class's target, and a time is itself the yardstick.
        allowed = np.full(len(nearest), sizer.most_cost) if aim.metric.is_time else rows.target
        found["too_far"] = _zones(model, rows, reached & ~on_time(nearest, allowed), nearest)
    return found


def beyond_reach(model: Model, plan: Plan) -> FarZones:
    """The demand that none of a plan's vehicles can get to."""
    work = plan_workload(model.world, Plan((*post, 1) for post in +plan.counts()))
    return _zones(model, work.rows, np.isinf(work.response).all(axis=0))


def _zones_that_miss(sizer: Sizer, aim: Goal) -> np.ndarray:
    """Whether each zone's own figure clearly misses the target, with a free vehicle everywhere."""
    simulator, plan = sizer.simulator, sizer.simulator.space.plan(sizer.best_saturated)
    draws = (simulator.draws(SELECT, r) for r in range(_ZONE_REPLICATIONS))
    runs = [simulator.trial(plan, own).records for own in draws]
    if (figure := score(simulator.model, runs, "zone").figures.get(aim.figure)) is None:
        return np.zeros(len(simulator.model.world.places.zones), dtype=bool)
    return (figure.complement() if aim.share else figure).limits()[0] > sizer.most_cost


def _zones(
    model: Model, rows: DemandRows, chosen: np.ndarray, minutes: np.ndarray | None = None
) -> FarZones:
    """The zones of some demand rows, those with the most such calls first."""
    chosen = chosen & (rows.rate > 0)
    zone, share = model.world.places.zone[rows.place[chosen]], rows.rate[chosen] / rows.rate.sum()
    shares, names = np.bincount(zone, share), zone_names(model)
    named = []
    for z in np.argsort(-shares, kind="stable")[: min(np.count_nonzero(shares), _MOST_NAMED)]:
        own = FarZone(name=str(names[z]), share=float(shares[z]), minutes=None)
        if minutes is not None:
            own["minutes"] = float(np.average(minutes[chosen][zone == z], weights=share[zone == z]))
        named.append(own)
    return FarZones(share=float(share.sum()), count=int(np.count_nonzero(shares)), largest=named)
