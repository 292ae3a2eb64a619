"""Breaks, the cut-off and shared crews, on worked timelines. A job at P takes 6 + 10 minutes."""

import pytest
from pytest import approx

LOW = {"class": "low"}
DAY_SHIFT = [("A", "ambulance", 1, "day")]
ONE_CREW = [("A", "helicopter", 1, "", "red"), ("A", "ambulance", 1, "", "red")]


@pytest.fixture
def rested(toy):
    """A shift from minute 0 to 240, with a break from 60 to 90 and a cut-off from 220."""
    meal = {"after": "1 h", "duration": "30 min"}
    day = {"start": "00:00", "end": "04:00", "cutoff": "20 min", "breaks": [meal]}
    return toy.set(shifts__day=day, incidents__low=toy.keys["incidents"]["call"] | {"priority": 2})


def test_a_call_waits_for_the_end_of_a_break(rested):
    assert rested.replay(DAY_SHIFT, (0, "P"), (60, "P")).wait_min.tolist() == [0, 30]
    assert (60, "resting") in rested.timeline("ambulance")


def test_a_break_that_falls_due_on_a_job_is_taken_whole_before_the_next(rested):
    # Clear at 71, and so resting until 101, by when it is home.
    incidents = rested.replay(DAY_SHIFT, (55, "P"), (56, "P"))
    assert incidents.response_min.tolist() == [6, 101 + 6 - 56]


def test_the_cut_off_leaves_a_call_to_the_next_shift(rested):
    assert rested.replay(DAY_SHIFT, (0, "P"), (219, "P")).wait_min.tolist() == [0, 0]
    assert rested.replay(DAY_SHIFT, (0, "P"), (220, "P")).wait_min.tolist() == [0, 1440 - 220]


def test_a_late_break_ends_with_its_shift(rested):
    rested.set(shifts__late={"start": "04:00", "end": "08:00"})
    plan = [("A", "ambulance", 1, "day|late")]
    incidents = rested.replay(plan, (59, "P", {"on_scene_min": 165}), (100, "P"))
    assert incidents.wait_min.tolist() == [0, 240 - 100]  # clear at 230, with ten minutes left


def test_an_urgent_class_interrupts_a_break_whose_clock_runs_on(rested):
    rested.set(incidents__call__interrupts_breaks=True)
    incidents = rested.replay(DAY_SHIFT, (61, "P", LOW), (62, "P", {"class": "call"}))
    assert incidents.wait_min.tolist() == [90 - 61, 0]


def test_a_resting_vehicle_is_no_reserve(rested):
    rested.set(dispatch__reserve={"ambulance": 1})
    incidents = rested.replay([*DAY_SHIFT, "A"], (10, "P", LOW), (70, "P", LOW))
    assert incidents.wait_min.tolist() == [0, 20]


def test_a_rest_is_time_on_duty(rested):
    rested.replay(DAY_SHIFT, (0, "P"), (200, "P"))
    assert rested.result.summary["plans"]["plan"]["utilisation"]["mean"] == approx(16 / 200)


def test_a_crew_is_out_until_its_vehicle_is_back(toy):
    call = toy.keys["incidents"]["call"]
    toy.with_helicopter(range="100 km", refuel="20 min")
    toy.set(incidents__low=call | {"vehicles": ["ambulance"]})
    # The helicopter is clear at 12 and back at 14. The car goes while it refuels, until 34.
    incidents = toy.replay(ONE_CREW, (0, "P"), (1, "P", LOW), (35, "P"))
    assert incidents.vehicle.tolist() == ["helicopter", "ambulance", "ambulance"]
    assert incidents.response_min.tolist() == approx([2, 14 + 6 - 1, 5])


def test_the_break_of_a_vehicle_waits_for_its_crew(rested):
    rested.with_helicopter().set(incidents__low__vehicles=["ambulance"])
    plan = [ONE_CREW[0], ("A", "ambulance", 1, "day", "red")]
    # The helicopter is back at 69.
    assert rested.replay(plan, (55, "P"), (56, "P", LOW)).wait_min.tolist() == [0, 99 - 56]


def test_one_crew_does_not_hand_a_patient_over_to_itself(toy):
    toy.with_helicopter().places("hospitals", H=(60, 0))
    toy.set(incidents__call__transport=1, incidents__call__modes=["ground", "combined"])
    two_crews = [row[:3] for row in ONE_CREW]
    assert toy.replay(two_crews, (0, "P"))["mode"].tolist() == ["combined"]
    assert toy.replay(ONE_CREW, (0, "P"))["mode"].tolist() == ["ground"]
