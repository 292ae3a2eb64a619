"""The constraints and objectives of `urban-depots`, worked out again from their definitions."""

from optim.limits import Ints
from optim.siting.checker import audit, require
from optim.siting.classic.checker import assigned
from optim.siting.urban_depots.model import UrbanDepots


@audit.register
def _urban_depots(model: UrbanDepots, plan: Ints) -> list[float]:
    require(plan.any(), "no depot is open")
    pairs, value = assigned(model, plan), 0.0
    for name, table in model.criteria.items():
        cells = set(model.limits.site[plan > 0]) if name == "site_safety" else pairs
        total = model.criterion_weights.get(name, 0) * sum(table[cell] for cell in cells)
        value += -total if name in ("site_safety", "road_safety") else total
    return [value]
