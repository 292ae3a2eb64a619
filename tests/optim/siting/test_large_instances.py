"""The decomposition of p-median, and what an exact solve returns when it is cut short."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from benchmarks.siting_common import ORLIB, orlib_instance, orlib_optima
from optim.limits import Limits
from optim.methods import solve
from optim.problem import Settings
from optim.siting.checker import verify
from optim.siting.classic import benders, median
from optim.siting.classic.covering import ExpectedCover, MaxCover
from optim.siting.classic.median import PCenter, PMedian
from optim.siting.classic.reach import BackupCover, Reach, SetCover
from optim.siting.classic.relaxation import Relaxation
from tests.optim.siting.test_enumeration import MODELS, enumerate_costs, reach, weights

CLASSICS = "p-median", "p-center", "set-cover", "backup-cover", "mexclp"
SITES, P = 14, 4
PLANS = np.array([np.isin(range(SITES), own) for own in combinations(range(SITES), P)], int)


def hard_median(seed):
    """Unrelated distances, which leave the relaxation far from whole. Odd seeds are not whole."""
    rng = np.random.default_rng(seed)
    distance = rng.integers(1, 100, (SITES, 40)) + seed % 2 * rng.random((SITES, 40))
    weight = rng.integers(0, 4, 40)
    totals = np.array([distance[plan > 0].min(0) @ weight for plan in PLANS])
    return PMedian(Reach(distance), weight, Limits.of(np.arange(SITES), upper=1, total=P)), totals


@pytest.fixture(params=["whole", "cuts alone"])
def decomposed(request, monkeypatch):
    """Every instance is large. With cuts alone, no swap or bound does the master's work."""
    monkeypatch.setattr(median, "LARGE", 0)
    monkeypatch.setattr(median, "CROWDED", 0)
    if request.param == "cuts alone":
        monkeypatch.setattr(benders, "descend", lambda *_: None)
        monkeypatch.setattr("optim.methods.swaps.descend", lambda *_: None)
        monkeypatch.setattr(
            benders.Benders, "_narrowed", lambda b: Relaxation(b._cost, b._model.limits, b._plan)
        )


@pytest.mark.parametrize("seed", range(8))
def test_the_decomposition_agrees_with_enumeration(decomposed, seed):
    model, totals = hard_median(seed)
    found = solve(model)
    assert found.optimal
    assert found.scores[0] == pytest.approx(totals.min(), rel=1e-9)


def test_the_decomposition_proves_a_total_of_nothing(decomposed):
    limits = Limits.of(np.arange(SITES), upper=1, total=P)
    found = solve(PMedian(Reach(1 - np.eye(SITES, P)[::-1]), 1, limits))
    assert (found.optimal, found.scores[0]) == (True, 0)


def test_the_decomposition_keeps_to_any_limits_and_radius(decomposed, instances):
    solved = 0
    for rng, limits, _ in instances(20, sites=6, types=1):
        limits = replace(limits, budget=np.inf)
        model = PMedian(reach(rng, limits), weights(rng), limits)
        plans = np.indices(limits.upper + 1).reshape(limits.size, -1).T
        if costs := enumerate_costs(model, plans[limits.feasible(plans)]):
            verify(model, found := solve(model))
            assert (found.optimal, found.scores[0]) == (True, costs[0][0])
            solved += 1
    assert solved >= 10


@pytest.mark.parametrize("seed", range(4))
def test_no_site_of_a_better_plan_is_ruled_out(seed):
    model, totals = hard_median(seed)
    plan, total = PLANS[np.argsort(totals)[3]], np.sort(totals)[3]
    relaxation = Relaxation(model.cost * model.weights, model.limits, plan)
    for _ in range(10):
        relaxation.improve(total)
        relaxation.rule_out(total, plan)
    relaxation.probe(total, total, plan, lambda: False)
    assert relaxation.bound <= totals.min() + 1e-6
    assert relaxation.live[PLANS[totals < total].any(0)].all()
    assert not relaxation.live.all()


@pytest.mark.skipif(not ORLIB.exists(), reason="OR-Library is not at hand")
@pytest.mark.parametrize("name", ["pmed2", "pmed3", "pmed7"])
def test_the_decomposition_proves_or_librarys_optima(name, monkeypatch):
    monkeypatch.setattr(median, "LARGE", 0)
    distance, p = orlib_instance(name)
    found = solve(PMedian(Reach(distance), 1, Limits.of(range(len(distance)), upper=1, total=p)))
    assert (found.optimal, found.scores[0]) == (True, orlib_optima()[name])


@pytest.mark.parametrize("name", [*CLASSICS, "urban-depots"])
def test_swaps_are_scored_as_whole_plans_are_and_bounds_hold(instances, name):
    checked = 0
    for rng, limits, plans in instances(8):
        model = MODELS[name](rng, limits)
        if not len(plans := plans[model.violation(plans) == 0]):
            continue
        plan, costs = plans[-1], model.costs(model.evaluate(plans))[:, 0]
        after, held = model.after_swaps(plan), np.flatnonzero(plan).tolist()
        for other, cost in zip(plans, costs, strict=True):
            leaves, joins = (np.flatnonzero(own > 0) for own in (plan - other, other - plan))
            if max(np.maximum(own, 0).sum() for own in (plan - other, other - plan)) <= 1:
                cell = held.index(leaves[0]) if len(leaves) else -1, joins[0] if len(joins) else -1
                assert after[cell] == pytest.approx(cost) or name == "urban-depots"
                checked += after[cell] == pytest.approx(cost)
        if (bound := model.best_possible(plan)) is not None:
            assert model.costs(np.full(len(model.objectives), bound))[0] <= costs.min() + 1e-6
    assert checked > 10


@pytest.mark.parametrize(
    "make",
    [
        lambda near, limits: PMedian(Reach(near), 1, limits),
        lambda near, limits: PCenter(Reach(near), 1, limits),
        lambda near, limits: MaxCover(near < 25, 1, limits),
        lambda near, limits: ExpectedCover(near < 25, 1, limits, 0.3),
        lambda near, limits: BackupCover(Reach(near, 55), 1, limits),
        lambda near, limits: SetCover(Reach(near, 45), replace(limits, total=(0, SITES))),
    ],
)
def test_a_solve_that_is_cut_short_gives_a_plan_that_no_swap_improves(make, monkeypatch):
    rng = np.random.default_rng(2)
    near = np.hypot(*(rng.uniform(0, 100, (2, SITES, 1)) - rng.uniform(0, 100, (2, 1, 80))))
    model = make(near, Limits.of(np.arange(SITES), upper=1, total=P))
    best = solve(model).scores[0]
    monkeypatch.setattr(model, "exact", lambda *_: None)  # as if time ran out in the first program
    verify(model, found := solve(model, "ilp", Settings(time_limit=60)))
    one = np.eye(SITES + 1, SITES, dtype=int)
    beside = (found.plan + one - one[:, None]).reshape(-1, SITES)
    beside = beside[model.limits.feasible(beside)]
    costs = model.costs(model.evaluate(beside[model.violation(beside) == 0]))
    assert costs[:, 0].min() == pytest.approx(model.costs(found.scores)[0])
    assert (found.stopped, found.optimal) == (True, False)
    assert abs(found.scores[0] - best) / found.scores[0] - 1e-9 <= found.gap < 1
