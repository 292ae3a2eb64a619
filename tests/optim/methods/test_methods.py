import numpy as np
import pytest

from optim.limits import Limits
from optim.methods import METHODS, solve
from optim.problem import Objective, Problem, Settings
from optim.siting.classic.covering import ExpectedCover, MaxCover
from scenarios.errors import InputError

HEURISTICS = [method for method in METHODS if method != "ilp"]
TARGET = np.array([3, 0, 1, 0, 0, 2, 0, 0, 1, 1])


class Costly(Problem):
    """The squared distance from a hidden plan, with a record of what was asked."""

    objectives = (Objective("distance"),)
    limits = Limits.of(np.arange(10), fleet=8, exact_fleet=True)

    def __init__(self):
        self.asked = []

    def evaluate(self, plans):
        self.asked += map(tuple, plans)
        return ((plans - TARGET) ** 2).sum(1, keepdims=True)


@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.parametrize("budget", [1, 25, 200])
def test_heuristics_keep_to_the_budget_score_no_plan_twice_and_repeat(method, budget):
    problem, again = Costly(), Costly()
    found = solve(problem, method, Settings(seed=3, evaluations=budget))
    solve(again, method, Settings(seed=3, evaluations=budget))
    assert problem.asked == again.asked
    assert len(set(problem.asked)) == len(problem.asked) == found.evaluations <= budget
    assert found.plan.sum() == 8
    counts, scores = np.array(found.convergence).T
    assert (np.diff(counts) > 0).all()
    assert (np.diff(scores) <= 0).all()
    assert scores[-1] == found.scores[0] == ((found.plan - TARGET) ** 2).sum()


@pytest.mark.parametrize("method", HEURISTICS)
def test_a_start_is_never_lost(method):
    found = solve(Costly(), method, Settings(evaluations=10, starts=[np.zeros(10, int), TARGET]))
    assert found.scores[0] == 0


@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.parametrize("after", [0, 15])
def test_a_stopped_run_returns_a_feasible_plan(method, after):
    problem = Costly()
    found = solve(
        problem, method, Settings(population=10, stop=lambda: len(problem.asked) >= after)
    )
    assert found.stopped
    assert found.plan.sum() == 8
    assert len(problem.asked) <= after + 33


@pytest.mark.parametrize("method", HEURISTICS)
def test_with_local_search_every_method_finds_small_optima(instances, method):
    for rng, limits, plans in instances(6):
        model = ExpectedCover(rng.random((limits.size, 20)) < 0.3, rng.random(20), limits, 0.3)
        found = solve(model, method, Settings(population=6, iterations=3, local_search=True))
        assert found.plan.tolist() in plans.tolist()
        assert found.scores[0] == pytest.approx(model.evaluate(plans).max())


def test_greedy_takes_the_most_weight_per_cost():
    limits = Limits.of([0, 1, 2], upper=1, budget=4, vehicle_cost=[4, 2, 2])
    assert solve(MaxCover(np.eye(3), [5, 3, 3], limits), "greedy").plan.tolist() == [0, 1, 1]


def test_an_ilp_out_of_time_returns_a_plan_and_claims_nothing():
    rng = np.random.default_rng(0)
    limits = Limits.of(np.arange(80), upper=1, fleet=12, exact_fleet=True)
    found = solve(
        MaxCover(rng.random((80, 900)) < 0.08, 1, limits), "ilp", Settings(time_limit=0.3)
    )
    assert (found.optimal, found.stopped, found.plan.sum()) == (False, True, 12)
    assert found.gap is None or found.gap > 0


def test_unknown_methods_and_missing_programs_are_refused():
    with pytest.raises(InputError, match="did you mean 'mojs'"):
        solve(Costly(), "mojo")
    with pytest.raises(InputError, match="no integer program"):
        solve(Costly(), "ilp")
