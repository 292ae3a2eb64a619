"""The constraints and objectives of the classic models, worked out again from their definitions."""

import numpy as np

from optim.limits import Floats, Ints
from optim.siting.checker import SLACK, audit, price, require
from optim.siting.classic.capacitated import (
    Capacitated,
    CapacitatedBackup,
    CapacitatedCover,
    CapacitatedMedian,
    CapacitatedSetCover,
)
from optim.siting.classic.covering import ExpectedCover
from optim.siting.classic.median import PCenter, PMedian
from optim.siting.classic.reach import BackupCover, Reach, SetCover


def in_reach(reach: Reach, plan: Ints) -> Floats:
    """Each vehicle's distance to each row, infinite out of reach. Every row must have one."""
    distance = np.repeat(reach.distance, plan, axis=0)
    distance = np.where(distance <= reach.radius * (1 + SLACK), distance, np.inf)
    require(np.isfinite(distance).any(0).all(), "a point is out of reach")
    return distance


def _chance_of_cover(model: ExpectedCover, plan: Ints) -> Floats:
    all_busy = np.ones(len(model.weights))
    for option in np.flatnonzero(plan):
        all_busy[model.cover[option]] *= model.busy[model.limits.vehicle[option]] ** plan[option]
    return 1 - all_busy


@audit.register
def _expected_cover(model: ExpectedCover, plan: Ints) -> list[float]:
    return [model.weights @ _chance_of_cover(model, plan)]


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


def assigned(
    model: PMedian | Capacitated, plan: Ints, *, all_rows: bool = True
) -> list[tuple[int, int]]:
    """The option and row of each assignment, which must be to an open site in reach."""
    pairs = [(int(option), row) for row, option in enumerate(model.assign(plan))]
    radius = np.broadcast_to(model.reach.radius, len(pairs))
    pairs = [(option, row) for option, row in pairs if all_rows or option >= 0]
    for option, row in pairs:
        require(option >= 0 and plan[option], "a point is served by no open site")
        distance = model.reach.distance[option, row]
        in_range = distance < np.inf and distance <= radius[row] * (1 + SLACK)
        require(in_range, "a point is out of reach")
    return pairs


def _within_loads(
    model: Capacitated, plan: Ints, *, all_rows: bool = True
) -> list[tuple[int, int]]:
    pairs, served = assigned(model, plan, all_rows=all_rows), np.zeros(len(model.load))
    for option, row in pairs:
        served[model.limits.site[option]] += model.demand[row]
    require((served <= model.load * (1 + 1e-6)).all(), "a site's load")
    return pairs


@audit.register
def _capacitated_median(model: CapacitatedMedian, plan: Ints) -> list[float]:
    pairs = _within_loads(model, plan)
    return [sum(model.weights[row] * model.reach.distance[option, row] for option, row in pairs)]


@audit.register
def _capacitated_set_cover(model: CapacitatedSetCover, plan: Ints) -> list[float]:
    _within_loads(model, plan)
    return _set_cover(model, plan)


@audit.register
def _capacitated_backup(model: CapacitatedBackup, plan: Ints) -> list[float]:
    _within_loads(model, plan)
    return _backup_cover(model, plan)


@audit.register
def _capacitated_cover(model: CapacitatedCover, plan: Ints) -> list[float]:
    served = np.isin(model.row, [row for _, row in _within_loads(model, plan, all_rows=False)])
    return [model.weights @ (served * _chance_of_cover(model, plan))]
