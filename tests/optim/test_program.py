"""Exact methods keep to their limits, and give the same plan at any scale of their numbers."""

import subprocess
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rescuesim
from optim import highs
from optim.limits import Limits
from optim.methods import solve
from optim.problem import Settings
from optim.program import Program
from optim.siting.classic.covering import ExpectedCover, MaxCover
from optim.siting.relief_supply.model import ReliefSupply, Supplies

RNG = np.random.default_rng(5)
POINTS, SITES = RNG.random((24, 2)), RNG.random((8, 2))
DISTANCE = np.linalg.norm(POINTS[:, None] - SITES, axis=2)
WEIGHTS = RNG.uniform(1, 9, len(POINTS))


def knapsack(items=40, rows=8):
    rng, program = np.random.default_rng(0), Program()
    chosen, sizes = program.variables(items, integer=True), rng.integers(50, 100, (rows, items))
    program.constrain((sizes, chosen), upper=sizes.sum(1) // 2)
    return program, (-sizes.sum(0) - rng.random(items), chosen)


@pytest.fixture
def children(monkeypatch):
    """Sends every program that may be ended to a child process, and lists those."""
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(highs, "SMALL", 0)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1]
    )
    return started


def test_a_child_process_finds_the_optimum(children):
    program, goal = knapsack(10, 2)
    outcome = program.minimise(goal, stop=lambda: False)
    subsets = np.array(list(product((0, 1), repeat=10)))
    sizes = np.random.default_rng(0).integers(50, 100, (2, 10))
    best = (subsets @ goal[0])[(subsets @ sizes.T <= sizes.sum(1) // 2).all(1)].min()
    assert (len(children), outcome.proven, outcome.objective) == (1, True, approx(best))


def test_a_stop_kills_the_child_and_keeps_its_best_solution(children, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    program, goal = knapsack(200, 30)

    def has_a_solution():
        return any(len(np.load(path)["arr_0"]) for path in tmp_path.glob("*/found.npz"))

    outcome = program.minimise(goal, stop=has_a_solution)
    assert not outcome.proven
    assert outcome.objective == approx(goal[0] @ outcome.values)
    assert children[0].poll() is not None
    assert not list(tmp_path.iterdir())


def test_an_interrupt_leaves_no_child(children):
    def press():
        if children:
            raise KeyboardInterrupt

    program, goal = knapsack(200, 30)
    with pytest.raises(KeyboardInterrupt):
        program.minimise(goal, stop=press)
    assert children[0].poll() is not None


def test_a_bound_on_work_ends_a_hard_program_at_the_same_point_each_time():
    rng = np.random.default_rng(1)
    model = MaxCover(
        rng.random((60, 300)) < 0.08, rng.random(300), Limits.of(range(60), upper=1, total=10)
    )
    first, second = (solve(model, "ilp", Settings(work=0.03)) for _ in range(2))
    assert (first.optimal, first.stopped) == (False, False)
    assert np.array_equal(first.plan, second.plan)
    assert first.scores[0] >= solve(model, "greedy").scores[0]


def test_no_program_is_built_once_the_time_is_up(monkeypatch):
    model = ExpectedCover(DISTANCE.T < 0.4, WEIGHTS, Limits.of(range(8), total=4), 0.5)
    monkeypatch.setattr(Program, "variables", None)
    found = solve(model, "ilp", Settings(time_limit=0))
    assert (found.stopped, found.optimal, found.plan.sum()) == (True, False, 4)


@pytest.mark.parametrize(
    ("model", "keys"),
    [
        ("p-median", {"p": 3}),
        ("p-median", {"p": 3, "load": WEIGHTS.sum() / 2.8}),
        ("p-center", {"p": 3}),
        ("max-cover", {"p": 2, "radius": 0.3}),
        ("max-cover", {"p": 2, "radius": 0.25, "load": 15}),
        ("backup-cover", {"p": 4, "radius": 0.55}),
        ("mexclp", {"p": 4, "radius": 0.35}),
    ],
)
def test_the_classic_optima_do_not_depend_on_the_units(model, keys):
    def optimum(weight, length):
        scaled = {k: v * {"load": weight, "radius": length}.get(k, 1) for k, v in keys.items()}
        weights = dict(enumerate(WEIGHTS * weight))
        matrix = pd.DataFrame(DISTANCE * length)
        found = rescuesim.solve(matrix=matrix, weights=weights, model=model, options=scaled).summary
        assert found["optimal"]
        unit = {"p-median": weight * length, "p-center": length}.get(model, weight)
        return found["objective"] / unit

    scaled = [optimum(*scales) for scales in ((1e-12, 1), (1, 1e-12), (1e10, 1e10))]
    assert scaled == approx([optimum(1, 1)] * 3, rel=1e-6)


@pytest.mark.parametrize(
    ("model", "keys", "figure"),
    [
        ("set-cover", {"vehicles": ["ambulance"], "radius": "11 min"}, "cost"),
        ("max-cover", {"vehicles": ["ambulance"], "radius": "6 min", "budget": 5}, "covered"),
        ("air-ground", {"radius": "4 min"}, "cost"),
        ("air-centres", {"radius": "4 min", "full_radiation": "1 min"}, "cost"),
    ],
)
def test_optima_do_not_depend_on_the_currency(toy, model, keys, figure):
    toy.places("demand", **{f"P{i}": tuple(20 * xy) for i, xy in enumerate(POINTS)})
    toy.places("hospitals", H=(10, 10)).with_helicopter(fleet=8)
    toy.set(vehicles__ambulance__fleet=8, incidents__call__hospital_target="40 min")

    def optimum(money):
        costs = np.random.default_rng(2).uniform(1, 3, len(SITES)) * money
        toy.places("sites", **{f"S{i}": (*20 * SITES[i], {"cost": c}) for i, c in enumerate(costs)})
        options = {key: value * money if key == "budget" else value for key, value in keys.items()}
        found = rescuesim.solve(toy.path, model=model, options=options).summary
        assert found["optimal"]
        return found["figures"][figure] / (money if figure == "cost" else 1)

    assert [optimum(1e-10), optimum(1e9)] == approx([optimum(1)] * 2)


@pytest.mark.parametrize("early", [True, False])
def test_the_relief_front_does_not_depend_on_the_scale_of_priorities_or_money(early):
    def front(urgency, money):
        rng = np.random.default_rng(3)
        km = rng.uniform(10, 90, (3, 4))
        supplies = Supplies(
            km=km,
            minutes=km,
            demand=rng.uniform(500, 2000, 4),
            priority=rng.uniform(0.2, 1, 4) * urgency,
            opens=np.zeros(4),
            closes=np.full(4, 99.0),
            stock=np.full(3, 1100.0),
            cost_per_km=3 * money,
            storage=0.01 * money,
        )
        centres = Limits.of(range(3), upper=1, site_cost=rng.uniform(50, 90, 3) * money)
        found = solve(ReliefSupply(supplies, centres, early=early))
        assert found.optimal
        return found.front_scores[[0, -1]] / ([urgency, 1] if early else [money, urgency**2])

    plain = front(1, 1)
    for scales in ((1e-9, 1e-9), (1e6, 1e8)):  # a variance is resolved to 1e-7, and may be 0
        assert front(*scales) == approx(plain, rel=2e-3, abs=1e-7)
