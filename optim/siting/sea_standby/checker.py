"""The constraints and objectives of `sea-standby`, worked out again from their definitions."""

import numpy as np

from optim.limits import Ints
from optim.siting.checker import SLACK, audit
from optim.siting.sea_standby.model import SeaStandby


@audit.register
def _sea_standby(model: SeaStandby, plan: Ints) -> list[float]:
    covered, quality = np.zeros(len(model.weights), bool), np.zeros(len(model.weights))
    for option in np.repeat(np.arange(len(plan)), plan):
        radius, distance = model.radius[model.limits.vehicle[option]], model.distance[option]
        if radius > 0:
            covered |= distance <= radius + SLACK
            quality += np.maximum(radius - distance, 0) / radius
    risk = model.weights * model.risky
    return [model.weights @ covered, risk @ covered, risk @ quality, model.weights @ quality]
