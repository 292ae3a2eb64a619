"""The constraints and objectives of `air-centres`, worked out again from their definitions."""

import math

import numpy as np

from optim.limits import Ints
from optim.siting.air_centres.model import AirCentres
from optim.siting.checker import audit, require, spent


@audit.register
def _air_centres(model: AirCentres, plan: Ints) -> list[float]:
    served, radiation, responses = set(), 0.0, []
    for centre in np.flatnonzero(plan):
        minutes, own = model.minutes[centre], model.own[centre]
        reached = np.flatnonzero((minutes < model.t_max) & ~own)
        require(len(reached), "a centre reaches no other node")
        served |= {*reached.tolist(), *np.flatnonzero(own).tolist()}
        responses.append(max(minutes[reached]) + model.readiness)
        late = np.maximum(minutes[reached] - model.t_min, 0) / (model.t_max - model.t_min)
        radiation += model.vulnerability[centre] * math.fsum(np.arccos(late)) / (math.pi / 2)
    require(len(served) == model.minutes.shape[1], "a node is out of reach")
    return [spent(model.limits, plan), radiation, sum(responses) / len(responses)]
