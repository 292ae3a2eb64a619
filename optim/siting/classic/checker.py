"""The constraints and objectives of the classic models, worked out again from their definitions."""

import numpy as np

from optim.limits import Floats, Ints
from optim.siting.checker import SLACK, audit, price, require
from optim.siting.classic.capacitated import CapacitatedMedian
from optim.siting.classic.covering import ExpectedCover
from optim.siting.classic.median import PCenter, PMedian
from optim.siting.classic.reach import BackupCover, Reach, SetCover


def in_reach(reach: Reach, plan: Ints) -> Floats:
    """Each vehicle's distance to each row, infinite out of reach. Every row must have one."""
    distance = np.repeat(reach.distance, plan, axis=0)
    distance = np.where(distance <= reach.radius + SLACK, distance, np.inf)
    require(np.isfinite(distance).any(0).all(), "a point is out of reach")
    return distance


@audit.register
def _expected_cover(model: ExpectedCover, plan: Ints) -> list[float]:
    all_busy = np.ones(len(model.weights))
    for option in np.flatnonzero(plan):
        all_busy[model.cover[option]] *= model.busy[model.limits.vehicle[option]] ** plan[option]
    return [model.weights @ (1 - all_busy)]


@audit.register
def _set_cover(model: SetCover, plan: Ints) -> list[float]:
    in_reach(model.reach, plan)
    return [price(model.limits, plan)]


@audit.register
def _backup_cover(model: BackupCover, plan: Ints) -> list[float]:
    return [model.weights[np.isfinite(in_reach(model.reach, plan)).sum(0) > 1].sum()]


@audit.register
def _median(model: PMedian, plan: Ints) -> list[float]:
    return [model.weights @ in_reach(model.reach, plan).min(0)]


@audit.register
def _center(model: PCenter, plan: Ints) -> list[float]:
    distance = in_reach(model.reach, plan).min(0)
    return [distance.max(), model.weights @ distance]


def assigned(model: PMedian, plan: Ints) -> list[tuple[int, int]]:
    pairs = [(int(option), row) for row, option in enumerate(model.assign(plan))]
    radius = np.broadcast_to(model.reach.radius, len(pairs))
    for option, row in pairs:
        require(option >= 0 and plan[option], "a point is served by no open site")
        distance = model.reach.distance[option, row]
        require(distance < np.inf and distance <= radius[row] + SLACK, "a point is out of reach")
    return pairs


@audit.register
def _capacitated(model: CapacitatedMedian, plan: Ints) -> list[float]:
    pairs = assigned(model, plan)
    served = np.zeros(len(model.load))
    for option, row in pairs:
        served[model.limits.site[option]] += model.weights[row]
    require((served <= model.load * (1 + 1e-7) + 1e-6).all(), "a site's load")
    return [sum(model.weights[row] * model.reach.distance[option, row] for option, row in pairs)]
