"""A run that is too short for its scenario says so, and its warm-up suits every queue."""

import pytest

from rescuesim import Plan, load_scenario
from scenarios.world import build_world
from sim.draws.warmup import settling_time

WORKDAYS = [{"start": "00:00", "end": "00:00", "days": ["mon", "tue", "wed", "thu", "fri"]}]


def warnings_of(toy, **options):
    return " ".join(toy.simulate(("A", "ambulance", 9), **options).summary["warnings"])


@pytest.mark.parametrize(
    ("keys", "duration", "words"),
    [
        ({"vehicles__ambulance__shifts": WORKDAYS}, "2 d", "40 % more duty hours of 'ambulance'"),
        ({"incidents__call__by_weekday": [1, 1, 1, 1, 1, 4.5, 4.5]}, "3 d", "50 % fewer calls"),
        ({"incidents__call__by_hour": [1] * 12 + [3] * 12}, "6 h", "50 % fewer calls"),
    ],
)
def test_a_run_that_holds_part_of_a_week_says_what_it_misses(toy, keys, duration, words):
    summary = toy.set(**keys).simulate(("A", "ambulance", 9), duration=duration).summary
    assert words in " ".join(summary["warnings"])
    assert "2025-01-01" in summary["period"]["text"]  # a Wednesday
    assert "whole week" not in warnings_of(toy, duration="7 d")


def test_breakdowns_that_a_run_may_never_meet_are_named(toy):
    toy.set(vehicles__ambulance__breakdowns={"every": "265 d", "duration": "5 d"})
    assert "expect only 1.0 breakdowns of 'ambulance'" in warnings_of(toy)  # 9 × 3 × 10 days
    assert "breakdowns" not in warnings_of(toy, duration="41 d")


def test_the_warm_up_suits_a_slow_queue_at_the_hospital(toy):
    """M/M/1 at 0.8 erlangs: the mean wait is four handovers."""
    toy.places("hospitals", H=(6, 0, {"bays": 1})).set(incidents__call__transport=1.0)
    toy.set(incidents__call__handover={"dist": "exponential", "mean": "1 d"})
    toy.set(incidents__call__rate="0.8 /d")
    summary = toy.simulate(("A", "ambulance", 40), replications=100, workers=1).summary
    wait = summary["plans"]["plan"]["mean_bay_wait_min"]
    assert wait["low"] < 4 * 1440 < wait["high"]
    assert summary["period"]["warmup_min"] > 100 * 1440


def test_time_out_of_service_lengthens_the_warm_up(toy):
    toy.set(incidents__call__on_scene="3 h")  # 3.1 erlangs, for 7 vehicles or for half of that
    always = toy.simulate(("A", "ambulance", 7)).summary["period"]["warmup_min"]
    toy.set(vehicles__ambulance__maintenance={"every": "2 h", "duration": "1 h"})
    assert toy.simulate(("A", "ambulance", 7)).summary["period"]["warmup_min"] >= 16 * always


def test_the_warm_up_suits_the_queue_of_a_site_with_points_of_its_own(toy):
    """A's one vehicle alone has 0.81 erlangs, in jobs of an hour."""
    toy.places("sites", A=(0, 0), B=(9, 0)).places("demand", P=(0, 0), Q=(9, 0))
    toy.set(incidents__call__rate="1.62 /h", incidents__call__on_scene="1 h")
    world = build_world(load_scenario(toy.path))
    rows = [("A", "ambulance", 1), ("B", "ambulance", 9)]
    assert settling_time(world, Plan(rows)) == pytest.approx(5 * 60)
    assigned = Plan(rows, assignments=[("P", "A")])
    assert settling_time(world, assigned) == pytest.approx(3 * 60 / (1 - 0.9) ** 2)
