import numpy as np
import pytest

from optim.limits import Limits
from optim.methods import solve
from optim.siting.classic.covering import ExpectedCover, MaxCover, merge_rows


@pytest.mark.parametrize("busy", [(0, 0), (0.4, 0.4), (0.6, 0.15), (0.5, 0)])
def test_exact_method_agrees_with_enumeration(instances, busy):
    for rng, limits, plans in instances(15):
        cover, weights = rng.random((limits.size, 14)) < 0.35, rng.integers(0, 9, 14)
        chance = np.array(busy)[limits.vehicle][:, None] ** (plans[:, :, None] * cover)
        expected = (1 - chance.prod(1)) @ weights
        model = ExpectedCover(cover, weights, limits, busy)
        assert model.evaluate(plans)[:, 0] == pytest.approx(expected)
        found = solve(model)
        assert found.optimal
        assert found.plan.tolist() in plans.tolist()
        assert found.scores[0] == pytest.approx(expected.max())
        assert model.shares(found.plan) @ weights == pytest.approx(expected.max())


def test_busy_vehicles_double_up_on_the_heavy_point():
    limits = Limits.of([0, 1], fleet=2)
    assert solve(MaxCover(np.eye(2), [10, 1], limits)).plan.tolist() == [1, 1]
    doubled = solve(ExpectedCover(np.eye(2), [10, 1], limits, 0.5))
    assert (doubled.plan.tolist(), doubled.scores[0]) == ([2, 0], pytest.approx(7.5))


def test_identical_rows_merge():
    cover = np.array([[1, 0, 1, 1], [0, 1, 0, 1]], bool)
    merged, weights, row = merge_rows(cover, [1, 2, 4, 8])
    assert sorted(weights) == [2, 5, 8]
    assert (merged[:, row] == cover).all()
