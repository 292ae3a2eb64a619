"""The hypercube model against a directly solved Markov chain, theory and the simulator."""

import numpy as np
import pytest
from pytest import approx

import rescuesim
from optim.estimates import formulas, larson_jarvis
from optim.estimates.hypercube import Overloaded, System, solve_exactly
from optim.estimates.larson_jarvis import approximate
from optim.estimates.workload import plan_workload
from scenarios.world import build_world
from tests.sim.test_queueing_theory import erlang_b, erlang_c


def random_system(seed, vehicles, load, queues):
    rng = np.random.default_rng(seed)
    posts, points = rng.random((vehicles, 2)) * 20, rng.random((60, 2)) * 20
    travel = np.linalg.norm(posts[:, None] - points, axis=2)
    rate = rng.lognormal(0, 0.5, len(points))
    return System(rate / rate.sum() * load * vehicles / 50, travel, 45 + travel, queues)


def test_exact_model_is_the_markov_chain():
    """With a service time of each vehicle's own, and some rows that only some can serve."""
    rng, count = np.random.default_rng(1), 4
    response, rate, means = rng.random((count, 6)), rng.random(6) / 20, np.array([20, 30, 45, 60])
    response[[0, 1, 3], [1, 1, 4]] = np.inf
    generator = np.zeros((16, 16))
    for state in range(16):
        free = [v for v in range(count) if not state >> v & 1]
        for v in set(range(count)) - set(free):
            generator[state, state ^ 1 << v] += 1 / means[v]
        for row in range(6):
            if able := [v for v in free if np.isfinite(response[v, row])]:
                generator[state, state | 1 << min(able, key=lambda v: response[v, row])] += rate[
                    row
                ]
    generator -= np.diag(generator.sum(axis=1))
    chance = np.linalg.lstsq(np.vstack([generator.T, np.ones(16)]), np.eye(17)[16])[0]
    busy = [sum(chance[state] for state in range(16) if state >> v & 1) for v in range(count)]
    service = np.where(np.isfinite(response), means[:, None], np.inf)
    assert solve_exactly(System(rate, response, service, queues=False)).busy == approx(
        busy, abs=1e-7
    )


@pytest.mark.parametrize("solve", [solve_exactly, approximate])
def test_equal_service_times_give_erlang(solve):
    response = np.random.default_rng(0).random((6, 9))
    rate, service = np.full(9, 4 / 30 / 9), np.full((6, 9), 30.0)
    lossy = solve(System(rate, response, service, queues=False))
    assert lossy.at_once.sum(axis=0) == approx(1 - erlang_b(6, 4), abs=1e-5)
    waiting = solve(System(rate, response, service, queues=True))
    assert (waiting.after_wait.sum(), waiting.busy.sum()) == approx((erlang_c(6, 4), 4), abs=1e-4)
    with pytest.raises(Overloaded):
        solve(System(2 * rate, response, service, queues=True))


@pytest.mark.parametrize("queues", [True, False])
@pytest.mark.parametrize("load", [0.15, 0.4, 0.7])
@pytest.mark.parametrize("vehicles", [3, 7, 12])
def test_approximate_busy_fractions_are_near_the_exact(vehicles, load, queues):
    for seed in range(3):
        system = random_system(seed, vehicles, load, queues)
        assert np.abs(solve_exactly(system).busy - approximate(system).busy).max() < 0.02


def test_approximation_on_utrecht_with_vehicles_that_share_sites(utrecht):
    scenario = rescuesim.load_scenario(utrecht).with_values({"incidents.urgent.rate": "4.6 /h"})
    plan = rescuesim.Plan((s, v, (n + 1) // 2) for s, v, n in scenario.plans["current"].rows)
    work = plan_workload(build_world(scenario), plan)
    system = System(work.rows.rate, work.response, work.service, queues=True)
    assert np.abs(solve_exactly(system).busy - approximate(system).busy).max() < 0.02


@pytest.mark.parametrize("lossy", [False, True])
def test_exact_model_agrees_with_the_simulator_where_its_assumptions_hold(toy, lossy):
    """Trips are so short that service times are exponential, and all start from a site."""
    toy.places("sites", A=(0, 0), B=(0.02, 0), C=(0.01, 0.03))
    toy.places(
        "demand",
        P=(0, 0.004, {"weight": 3}),
        Q=(0.024, 0, {"weight": 1}),
        R=(0.01, 0.02, {"weight": 2}),
    )
    toy.set(
        incidents__call={
            "rate": "2.4 /h",
            "target": "0.9 s",
            "on_scene": {"dist": "exponential", "mean": "1 h"},
        },
        dispatch={"policy": "from-base", **({"outside_help": {}} if lossy else {})},
        run={"duration": "2000 d", "replications": 10},
    )
    plan = rescuesim.Plan([("A", "ambulance", 2), ("B", "ambulance", 1), ("C", "ambulance", 1)])
    result = rescuesim.compare(toy.path, plan)
    rows = result.tables["compare"].fillna({"zone": ""}).set_index(["estimate", "zone"])
    simulated, model = rows.loc["simulation"], rows.loc["hypercube"]
    half = simulated.on_time_high - simulated.on_time
    assert (half < 0.005).all()
    assert ((model.on_time - simulated.on_time).abs() < 2 * half).all()
    assert model.mean_response_min[""] == approx(simulated.mean_response_min[""], rel=0.03)

    world = build_world(toy.load())
    busy = formulas.queueing(world, plan_workload(world, plan)).busy
    by_site = result.tables["scores"].query("by == 'site'").utilisation
    assert by_site.tolist() == approx([busy[:2].mean(), busy[2], busy[3]], abs=0.004)


@pytest.mark.parametrize("load", [0.1, 0.3, 0.6])
def test_approximation_with_four_vehicles_at_each_site(load):
    for seed in range(2):
        spread, post = random_system(seed, 12, load, True), np.repeat([0, 1, 2], 4)
        system = System(spread.rate, spread.response[post], spread.service[post], queues=True)
        assert np.abs(solve_exactly(system).busy - approximate(system).busy).max() < 0.03


def test_a_result_that_did_not_converge_says_so(toy, monkeypatch):
    monkeypatch.setattr(larson_jarvis, "_MOST_ROUNDS", 2)
    plan = rescuesim.Plan([("A", "ambulance", 14)])
    with pytest.warns(rescuesim.InputWarning, match="did not converge"):
        found = rescuesim.compare(toy.set(incidents__call__rate="20 /h").path, plan, duration="1 d")
    assert found.summary["plans"]["plan"]["estimates"]["hypercube"]["converged"] is False


def test_formulas_follow_shifts_and_assignments(toy):
    """A is on shift for half the day, with a day's work of 6.4 h; B alone would be in time."""
    toy.places("sites", A=(0, 0), B=(6, 0)).set(vehicles__van=toy.keys["vehicles"]["ambulance"])
    toy.set(vehicles__ambulance__shifts=[{"start": "06:00", "end": "18:00"}])
    world, rows = build_world(toy.load()), [("A", "ambulance", 1), ("B", "van", 1)]
    work = plan_workload(world, rescuesim.Plan(rows, assignments=[("P", "A")]))
    assert formulas.static_coverage(work).response == approx([6])
    assert formulas.expected_coverage(world, work).on_time == approx(
        [0.5 * (1 - 6.4 / 12)], abs=1e-3
    )
    load = 16 / 60  # M/M/1 while on shift: a call may wait for 4 min
    assert formulas.queueing(world, work).on_time == approx(
        [0.5 * (1 - load * np.exp(-(1 - load) * 4 / 16))]
    )
