"""Every model against enumeration, with the independent audit as the judge of each plan."""

from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from optim.limits import Infeasible, Limits
from optim.methods import solve
from optim.problem import Clock, Settings
from optim.siting.air_centres.model import AirCentres
from optim.siting.air_ground.model import MODES, BestCover, CheapestBackup, Journeys
from optim.siting.checker import Breach, audit, check_limits, verify
from optim.siting.classic.capacitated import CapacitatedMedian
from optim.siting.classic.covering import ExpectedCover
from optim.siting.classic.median import PCenter, PMedian
from optim.siting.classic.reach import BackupCover, Reach, SetCover
from optim.siting.sea_standby.model import SeaStandby
from optim.siting.urban_depots.model import SIGNS, UrbanDepots

ROWS = 7
BRIEF = Settings(population=6, iterations=3, local_search=True, evaluations=150)


def reach(rng, limits, radius=17):
    distance = rng.integers(0, 20, (limits.size, ROWS)).astype(float)
    return Reach(np.where(rng.random(distance.shape) < 0.1, np.inf, distance), radius)


def weights(rng):
    return rng.integers(0, 6, ROWS)


def urban_depots(rng, limits):
    near = reach(rng, limits)
    criteria = {name: rng.random(near.distance.shape) * 9 for name in SIGNS}
    criteria |= {"distance": near.distance, "site_safety": rng.random(len(limits.capacity)) * 9}
    return UrbanDepots(near, criteria, dict(zip(SIGNS, rng.random(5), strict=True)), limits)


def sea_standby(rng, limits):
    distance, risky = reach(rng, limits).distance, rng.random(ROWS) < 0.4
    return SeaStandby(distance, np.array([7.0, 11.0]), risky, weights(rng), limits)


MODELS = {
    "p-median": lambda rng, limits: PMedian(reach(rng, limits, np.inf), weights(rng), limits),
    "p-center": lambda rng, limits: PCenter(reach(rng, limits), weights(rng), limits),
    "set-cover": lambda rng, limits: SetCover(reach(rng, limits, 13), limits),
    "backup-cover": lambda rng, limits: BackupCover(reach(rng, limits, 13), weights(rng), limits),
    "mexclp": lambda rng, limits: ExpectedCover(
        reach(rng, limits, 8).within, weights(rng), limits, [0.5, 0.2]
    ),
    "urban-depots": urban_depots,
    "sea-standby": sea_standby,
}


def enumerate_costs(model, plans):
    costs = []
    for plan in plans:
        with suppress(Breach):
            check_limits(model.limits, plan)
            costs.append(tuple(model.costs(np.array(audit(model, plan))).round(6)))
    return sorted(costs)


def agrees(model, plans, heuristic):
    """Checks the exact method and a heuristic. Returns the enumerated costs, best first."""
    costs = enumerate_costs(model, plans)
    if not costs:
        for method in ("ilp", heuristic):
            with pytest.raises(Infeasible) as refusal:
                solve(model, method, BRIEF)
            assert "in time" not in str(refusal.value)
        return costs
    exact = solve(model)
    verify(model, exact)
    assert exact.optimal
    assert model.costs(exact.scores) == pytest.approx(costs[0], abs=1e-5)
    verify(model, solve(model, heuristic, BRIEF))
    return costs


def heuristic(number):
    return ("greedy", "mojs", "vboa", "local")[number % 4]


@pytest.mark.parametrize("name", MODELS)
def test_exact_methods_agree_with_enumeration(instances, name):
    solved = [
        bool(agrees(MODELS[name](rng, limits), plans, heuristic(number)))
        for number, (rng, limits, plans) in enumerate(instances(14))
    ]
    assert sum(solved) >= 6


def test_long_lists_are_lengthened_until_the_median_is_exact():
    rng = np.random.default_rng(1)
    for _ in range(8):
        distance, weight = rng.random((10, 25)), rng.random(25) ** 6
        best = min(
            weight @ distance[np.flatnonzero(plan)].min(0)
            for plan in product((0, 1), repeat=10)
            if sum(plan) == 4
        )
        limits = Limits.of(np.arange(10), upper=1, total=4)
        assert solve(PMedian(Reach(distance), weight, limits)).scores[0] == pytest.approx(best)


def test_capacitated_median_agrees_with_enumeration_of_assignments(instances):
    feasible = 0
    for number, (rng, limits, plans) in enumerate(instances(16, sites=3, types=1, upper=1)):
        near, weight, load = reach(rng, limits, 19), weights(rng), rng.integers(8, 22, 3)
        model = CapacitatedMedian(near, weight, limits, load)
        choices = np.array(list(product(range(3), repeat=ROWS)))
        served = (choices[:, :, None] == np.arange(3)).transpose(0, 2, 1)
        cost = near.distance[choices, np.arange(ROWS)]
        possible = (served @ weight <= load).all(1) & np.isfinite(cost).all(1)
        possible &= (served.any(2)[:, None] <= plans).all(2).any(1)
        if not possible.any():
            with pytest.raises(Infeasible, match=r"load|route|serve|reach"):
                solve(model)
            continue
        feasible += 1
        exact = solve(model)
        verify(model, exact)
        assert exact.scores[0] == pytest.approx((cost[possible] @ weight).min())
        verify(model, solve(model, heuristic(number), BRIEF))
    assert feasible >= 5


def test_air_centres_front_agrees_with_enumeration():
    rng, fronts = np.random.default_rng(2), 0
    for number in range(8):
        places = rng.random((7, 2)) * 60
        minutes = np.linalg.norm(places[:, None] - places, axis=2)
        extra = [{}, {"keep_closed": [0]}, {"keep_open": [1]}, {"budget": 6}][number % 4]
        limits = Limits.of(
            np.arange(7), upper=1, total=(1, 3), site_cost=rng.integers(1, 5, 7), **extra
        )
        model = AirCentres(minutes, np.eye(7, dtype=bool), rng.random(7), limits)
        costs = np.array(
            agrees(model, np.array(list(product((0, 1), repeat=7))), heuristic(number))
        )
        if len(costs):
            fronts += 1
            front = {
                tuple(c) for c in costs if not ((costs <= c).all(1) & (costs < c).any(1)).any()
            }
            expected = pytest.approx(np.array(sorted(front)), abs=1e-5)
            assert model.costs(solve(model).front_scores) == expected
            assert model.costs(model.by_programs(Clock(Settings())).front_scores) == expected
    assert fronts >= 4


def journeys(rng, points=4):
    return Journeys(
        drive=rng.uniform(2, 12, (3, points)),
        fly=rng.uniform(2, 14, (2, points)),
        drive_on=rng.uniform(10, 40, points),
        fly_on=rng.uniform(5, 25, points),
        drive_to_transfer=rng.uniform(2, 16, (points, 2)),
        fly_to_transfer=rng.uniform(5, 30, (2, 2)),
        fly_from_transfer=rng.uniform(4, 12, 2),
        landing=rng.random(points) < 0.5,
        response=rng.choice([10.0, 12.0], points),
        deadline=rng.choice([35.0, 40.0], points),
        modes=tuple(mode for mode in MODES if rng.random() < 0.85),
    )


def test_both_air_ground_stages_agree_with_enumeration():
    rng, backed = np.random.default_rng(3), 0
    plans = np.array(list(product((0, 1), repeat=7)))
    limits = Limits.of(
        np.arange(7), [0, 0, 0, 1, 1, 2, 2], upper=1, vehicle_cost=[10, 12, 9, 50, 45, 1, 2]
    )
    for number in range(16):
        legs = journeys(rng)
        backed += bool(agrees(CheapestBackup(legs, limits), plans, heuristic(number)))
        within = replace(limits, budget=float(rng.integers(20, 90)))
        model = BestCover(legs, rng.integers(1, 9, 4), (1, 0.5, 0.01, 0)[number // 4], within)
        agrees(model, plans, heuristic(number))
    assert backed >= 4


def test_the_audit_catches_broken_plans_and_false_scores():
    limits = Limits.of([0, 1, 2], upper=1, total=2, keep_open=[0])
    model = PMedian(Reach(np.array([[1.0, 9], [9, 2], [9, 9]]), 5), 1, limits)
    good = solve(model)
    for change, message in [
        ({"scores": np.array([2.0])}, "scores"),
        ({"plan": np.array([1, 0, 1])}, "out of reach"),
        ({"plan": np.array([0, 1, 1])}, "must stay open"),
        ({"plan": np.array([1, 1, 1])}, "number of vehicles"),
    ]:
        with pytest.raises(Breach, match=message):
            verify(model, replace(good, **change))
