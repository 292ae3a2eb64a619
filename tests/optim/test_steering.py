"""The margins of single runs against queueing theory, and the climb against enumeration."""

import numpy as np
import pytest

import rescuesim
from optim.methods.search import Spent
from optim.search.marginals import Marginals
from optim.search.objectives import goal
from optim.search.proposals import Proposer
from optim.search.simulator import Simulator
from optim.search.space import plan_space
from optim.search.steering import Climb, Steering
from scenarios.world import build_world
from sim.model import Model

FAR = 500  # km between towns, so that none helps another


def erlang_loss(vehicles, load):
    chance = 1.0
    for count in range(1, vehicles + 1):
        chance = load * chance / (count + load * chance)
    return chance


def towns(toy, loads, **calls):
    """Each has one site, and is a loss system: a call that finds nobody free is handed off."""
    places = {f"T{n}": (n * FAR, 0) for n in range(len(loads))}
    demand = {
        f"p{name}": (*xy, {"weight": load})
        for (name, xy), load in zip(places.items(), loads, strict=True)
    }
    toy.places("sites", **places).places("demand", **demand)
    toy.set(
        incidents__call={
            "rate": f"{sum(loads)} /h",
            "target": "8 min",
            "on_scene": {"dist": "exponential", "mean": "1 h"},
        }
        | calls,
        vehicles__ambulance__range="100 km",
        dispatch__outside_help={"after": "0 min"},
        run__duration="100 d",
    )
    return toy


def simulator_of(toy, plan):
    model = Model(build_world(toy.set(vehicles__ambulance__fleet=plan.fleet().total()).load()))
    return Simulator(model, plan_space(model.world), [goal(model, "on-time")], 1, 1)


def test_margins_are_those_of_erlangs_formula(toy):
    loads, counts = [2.0, 1.0, 0.5], [3, 1, 0]
    plan = rescuesim.Plan((f"T{n}", "ambulance", count) for n, count in enumerate(counts))
    gain, loss = Marginals(simulator_of(towns(toy, loads), plan)).of(plan, range(4))

    def worth(load, count):
        return load / sum(loads) * (erlang_loss(count - 1, load) - erlang_loss(count, load))

    pairs = list(zip(loads, counts, strict=True))
    assert gain.sum(axis=0) == pytest.approx([worth(a, n + 1) for a, n in pairs], rel=0.06)
    assert loss.sum(axis=0) == pytest.approx([n and worth(a, n) for a, n in pairs], rel=0.06)


def test_margins_fall_in_the_hours_of_the_calls(toy):
    plan = rescuesim.Plan([("T0", "ambulance", 1)])
    simulator = simulator_of(towns(toy, [1.0], by_hour=[0] * 8 + [1] * 4 + [0] * 12), plan)
    for by_period in Marginals(simulator).of(plan, 0):
        assert np.flatnonzero(by_period).tolist() == [4, 5]


def test_a_climb_shares_out_a_large_fleet_as_erlangs_formula_would(toy):
    loads = np.arange(1, 13) / 2
    plan = rescuesim.Plan((f"T{n}", "ambulance", 4) for n in range(12))
    simulator = simulator_of(towns(toy, loads.tolist()).set(run__duration="15 d"), plan)
    work = Proposer(simulator.model.world, simulator.space, 1, simulator.budget).work
    climb = Climb(Steering(simulator, work), simulator.space.counts(plan))
    simulator.budget.evaluations = 24
    with pytest.raises(Spent):
        climb.run()

    def lost(counts):
        return loads @ list(map(erlang_loss, counts, loads)) / loads.sum()

    best = np.zeros(12, dtype=int)
    for _ in range(48):  # Erlang's formula is convex, so adding greedily is exact
        best = min(best + np.eye(12, dtype=int), key=lost)
    assert lost([4] * 12) > lost(best) + 0.04
    assert lost(climb.plan) < lost(best) + 0.003
