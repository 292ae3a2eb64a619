"""The constraints and objectives of `relief-supply`, worked out again from their definitions."""

import numpy as np

from optim.limits import Floats
from optim.problem import Solution
from optim.siting.checker import SLACK, audit_solution, require
from optim.siting.relief_supply.model import ReliefSupply


def audit_shipments(model: ReliefSupply, kg: Floats) -> list[float]:
    """The objectives of a table of kilograms from each centre to each point."""
    data, centres = model.supplies, model.centres
    slack = 1e-5 + 1e-7 * model.total
    require((kg >= 0).all() and (kg.sum(1) <= data.stock + slack).all(), "a centre's stock")
    require((kg.sum(0) <= data.demand + slack).all(), "a point's demand")
    require(abs(kg.sum() - model.total) <= slack, "the quantity to ship")
    opened = kg.any(1) | centres.keep_open
    require((centres.capacity[opened] > 0).all(), "a site that must stay closed")
    require(opened.sum() <= centres.open_sites[1], "the number of sites")
    require(centres.site_cost[opened].sum() <= centres.budget * (1 + 1e-7), "the budget")
    time, cost = 0.0, (centres.site_cost + data.storage * data.stock)[opened].sum()
    for centre, point in np.argwhere(kg):
        arrival = data.departure + data.minutes[centre, point]
        early, late = max(data.opens[point] - arrival, 0), max(arrival - data.closes[point], 0)
        require(arrival < np.inf and (late <= SLACK or not model.early), "a time window")
        time += data.minutes[centre, point] + data.loading * kg[centre, point]
        cost += kg[centre, point] / data.load * data.km[centre, point] * data.cost_per_km
        cost += data.priority[point] * (data.early_penalty * early + data.late_penalty * late) / 60
    if model.early:
        return [data.priority @ kg.sum(0), time]
    needy = data.demand > 0
    met = data.priority[needy] * kg.sum(0)[needy] / data.demand[needy]
    return [cost, np.mean((met - met.mean()) ** 2)]


@audit_solution.register
def _relief_supply(model: ReliefSupply, solution: Solution, place: int) -> list[float]:
    return audit_shipments(model, model.shipments(solution, place))
