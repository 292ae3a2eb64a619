"""The constraints and objectives of `air-ground`, worked out again from their definitions."""

from itertools import product

import numpy as np

from optim.limits import Bools, Floats, Ints, Limits
from optim.siting.air_ground.model import BestCover, CheapestBackup, Journeys
from optim.siting.checker import SLACK, audit, price, require


def _by_any_mode(legs: Journeys, limits: Limits, plan: Ints) -> tuple[Bools, Bools]:
    """Whether each point is covered and has backup, trying each combination of facilities."""
    depots, helicopters, transfers = (np.flatnonzero(plan[limits.vehicle == k]) for k in range(3))
    road, air = legs.ground_handling, legs.air_handling

    def meets(mode: str, arrival: Floats, delivery: Floats) -> Bools:
        in_time = (arrival <= legs.response + SLACK) & (delivery <= legs.deadline + SLACK)
        return in_time & (mode in legs.modes)

    by_air, ambulances = np.zeros(len(legs.landing), bool), np.zeros(len(legs.landing))
    for fly in legs.fly[helicopters]:
        by_air |= legs.landing & meets("air", fly, fly + air + legs.fly_on + air)
    for drive in legs.drive[depots]:
        covers = meets("ground", drive, drive + road + legs.drive_on + road)
        for fly in legs.fly[helicopters]:
            delivery = np.maximum(drive + road, fly) + legs.transfer + legs.fly_on + air
            covers |= legs.landing & meets("combined", np.maximum(drive, fly), delivery)
        for h, r in product(helicopters, transfers):
            met = np.maximum(
                drive + road + legs.drive_to_transfer[:, r], legs.fly_to_transfer[h, r]
            )
            delivery = met + legs.transfer + legs.fly_from_transfer[r] + air
            covers |= ~legs.landing & meets("transshipment", drive, delivery)
        ambulances += covers
    return by_air | (ambulances > 0), by_air | (ambulances > 1)


@audit.register
def _cheapest_backup(model: CheapestBackup, plan: Ints) -> list[float]:
    require(_by_any_mode(model.journeys, model.limits, plan)[1].all(), "a point has no backup")
    return [price(model.limits, plan)]


@audit.register
def _best_cover(model: BestCover, plan: Ints) -> list[float]:
    covered, backed = (
        model.weights[rows].sum() for rows in _by_any_mode(model.journeys, model.limits, plan)
    )
    return [model.theta * covered + (1 - model.theta) * backed, price(model.limits, plan)]
