"""An independent check of every plan before it is returned.

Each model's folder has a `checker` that registers an `audit` here. No checker calls a model or the
checks of `Limits`: it reads the model's inputs, and works out the constraints and objectives again.
"""

from collections import Counter
from functools import singledispatch

import numpy as np

from optim.limits import Ints, Limits
from optim.problem import Problem, Solution

SLACK = 1e-9


class Breach(RuntimeError):
    """A plan breaks a constraint, or its scores are not what was claimed. This is a bug."""


def verify(model: Problem, solution: Solution) -> None:
    """Check a solution's plan, and every plan on its front."""
    claims = [(solution.plan, solution.scores)]
    if solution.front is not None and solution.front_scores is not None:
        claims = list(zip(solution.front, solution.front_scores, strict=True))
    for place, (plan, claimed) in enumerate(claims):
        check_limits(model.limits, plan)
        actual = audit_solution(model, solution, place)
        if not np.allclose(actual, claimed, rtol=1e-7, atol=1e-6):
            raise Breach(f"the plan scores {actual}, not {claimed.tolist()}")


def require(holds: object, what: str) -> None:
    if not holds:
        raise Breach(f"the plan breaks a constraint: {what}")


def check_limits(limits: Limits, plan: Ints) -> None:
    """Raise `Breach` unless the plan is within the limits."""
    at_site: Counter[int] = Counter()
    of_type: Counter[int] = Counter()
    for option, count in enumerate(plan.tolist()):
        require(limits.lower[option] <= count <= limits.upper[option], "an option's bounds")
        if count:
            at_site[limits.site[option]] += count
            of_type[limits.vehicle[option]] += count
    for site, capacity in enumerate(limits.capacity):
        require(at_site[site] <= capacity, "a site's capacity")
        require(at_site[site] or not limits.keep_open[site], "a site that must stay open")
    for kind, most in enumerate(limits.fleet_max):
        require(limits.fleet_min[kind] <= of_type[kind] <= most, "the fleet")
    require(limits.total[0] <= at_site.total() <= limits.total[1], "the number of vehicles")
    require(limits.open_sites[0] <= len(at_site) <= limits.open_sites[1], "the number of sites")
    require(spent(limits, plan) <= limits.budget * (1 + 1e-7), "the budget")


def spent(limits: Limits, plan: Ints) -> float:
    vehicles = sum(plan[o] * limits.vehicle_cost[o] for o in np.flatnonzero(plan))
    return float(vehicles + sum(limits.site_cost[s] for s in set(limits.site[plan > 0])))


def price(limits: Limits, plan: Ints) -> float:
    costed = limits.vehicle_cost.any() or limits.site_cost.any()
    return spent(limits, plan) if costed else float(sum(plan))


@singledispatch
def audit(model: Problem, plan: Ints) -> list[float]:
    """A plan's objectives. Raises `Breach` if it breaks one of the model's own constraints."""
    raise NotImplementedError(f"no audit is written for {type(model).__name__}")


@singledispatch
def audit_solution(model: Problem, solution: Solution, place: int) -> list[float]:
    """The objectives at one place on a front. Register here if counts alone do not settle them."""
    return audit(model, solution.plan if solution.front is None else solution.front[place])
