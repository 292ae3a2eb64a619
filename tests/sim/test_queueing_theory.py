"""With no travel, the simulator is a queue whose behaviour is known."""

from math import factorial

import numpy as np
import pytest
from pytest import approx

import rescuesim

EXPONENTIAL = {"dist": "exponential", "mean": "30 min"}


def erlang_b(servers, load):
    return (
        load**servers / factorial(servers) / sum(load**k / factorial(k) for k in range(servers + 1))
    )


def erlang_c(servers, load):
    blocked = erlang_b(servers, load)
    return blocked / (1 - load / servers * (1 - blocked))


def agrees(interval, expected):
    """Within twice the 95 % interval, which itself must be tight enough to tell."""
    half = (interval["high"] - interval["low"]) / 2
    return half < 0.03 * expected and abs(interval["mean"] - expected) < 2 * half


@pytest.fixture
def queue(toy):
    run = {"duration": "500 d", "warmup": "5 d", "replications": 12}
    return toy.places("demand", P=(0, 0)).set(run=run, incidents__call__on_scene=EXPONENTIAL)


def figures(toy, servers, **options):
    return toy.simulate(("A", "ambulance", servers), **options).summary["plans"]["plan"]


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_erlang_c(queue, engine):
    plan, waits = (
        figures(queue.set(incidents__call__rate="3 /h"), 3, engine=engine),
        erlang_c(3, 1.5),
    )
    assert agrees(plan["waited"], waits)
    assert agrees(plan["mean_wait_min"], waits * 30 / 1.5)
    assert agrees(plan["on_time"], 1 - waits * np.exp(-1.5 * 10 / 30))
    assert agrees(plan["utilisation"], 0.5)
    assert plan["p90_response_min"]["mean"] == approx(np.log(waits / 0.1) * 30 / 1.5, rel=0.04)
    assert plan["overloaded"] == []


@pytest.mark.parametrize(
    ("service", "second_moment"),
    [
        ("30 min", 900),
        ({"dist": "uniform", "min": "0 min", "max": "60 min"}, 1200),
        ({"dist": "lognormal", "mean": "30 min", "sd": "20 min"}, 1300),
    ],
)
def test_pollaczek_khinchine(queue, service, second_moment):
    plan = figures(queue.set(incidents__call__on_scene=service, run__duration="1000 d"), 1)
    assert agrees(plan["mean_wait_min"], second_moment / 60 / (2 * (1 - 0.5)))


def test_two_priority_classes(queue):
    queue.set(incidents__low=queue.keys["incidents"]["call"] | {"priority": 2, "rate": "1.5 /h"})
    classes, first = figures(queue, 2, duration="1500 d")["classes"], erlang_c(2, 1.25) * 30 / 2
    assert agrees(classes["call"]["mean_wait_min"], first / (1 - 0.25))
    assert agrees(classes["low"]["mean_wait_min"], first / ((1 - 0.25) * (1 - 0.625)))


@pytest.mark.parametrize("service", [EXPONENTIAL, "30 min"])
def test_hand_off_follows_erlang_b_whatever_the_service_time(queue, service):
    queue.set(
        incidents__call__rate="5 /h", incidents__call__on_scene=service, dispatch__outside_help={}
    )
    assert agrees(figures(queue, 3)["handed_off"], erlang_b(3, 2.5))


def test_bays_are_a_queue_of_their_own(queue):
    queue.places("hospitals", H=(0, 0, {"bays": 2})).set(
        incidents__call__rate="2 /h",
        incidents__call__transport=1.0,
        incidents__call__handover=EXPONENTIAL,
    )
    assert agrees(figures(queue, 60, duration="1500 d")["mean_bay_wait_min"], erlang_c(2, 1) * 30)


def test_overload_is_flagged_and_heavy_load_is_not(queue):
    queue.set(run={"duration": "60 d", "replications": 4}, incidents__call__rate="4.3 /h")
    with pytest.warns(rescuesim.InputWarning, match="overloaded"):
        rescuesim.simulate(queue.path, rescuesim.Plan([("A", "ambulance", 2)]), engine="compiled")
    assert figures(queue.set(incidents__call__rate="3.6 /h"), 2)["overloaded"] == []


def test_overload_is_flagged_after_a_long_warm_up(queue):
    queue.set(run={"duration": "30 d", "warmup": "128 d", "replications": 4})
    assert figures(queue.set(incidents__call__rate="4.4 /h"), 2)["overloaded"] == ["call"]
    assert figures(queue.set(incidents__call__rate="3.8 /h"), 2)["overloaded"] == []


def test_overload_of_one_site_is_flagged(queue):
    """Each point brings 1.5 erlangs, and A has one vehicle for its own."""
    queue.places("sites", A=(0, 0), B=(0, 0)).places("demand", P=(0, 0), Q=(0, 0))
    queue.set(run={"duration": "10 d", "replications": 2}, incidents__call__rate="6 /h")
    rows = [("A", "ambulance", 1), ("B", "ambulance", 5)]
    plans = {
        "shared": rescuesim.Plan(rows),
        "bound": rescuesim.Plan(rows, assignments=[("P", "A")]),
    }
    with pytest.warns(rescuesim.InputWarning, match="plan 'bound' is overloaded"):
        summary = rescuesim.simulate(queue.path, plans, engine="compiled", workers=1).summary
    assert summary["plans"]["shared"]["overloaded"] == []
