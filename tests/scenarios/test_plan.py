import pytest

import rescuesim
from rescuesim import Plan
from scenarios.feasibility import check_plan, plan_cost
from scenarios.world import build_world

ROWS = [("A", "ambulance", 2)]


@pytest.fixture
def region(toy):
    toy.places("sites", A=(0, 0, {"cost": 1}), B=(9, 0, {"cost": 10}))
    return toy.places(
        "transfers", T=(3, 3, {"cost": 100}), U=(4, 4, {"cost": 1000, "status": "closed"})
    )


@pytest.mark.parametrize("transfers", [None, (), ("T",)])
def test_a_plan_comes_back_whole_from_its_file_and_from_a_summary(region, transfers):
    plan = Plan(ROWS, transfers=transfers, assignments=[("P", "A")], sites=["B"])
    plan.to_frame().to_csv(region.folder / "plan.csv", index=False)
    assert region.load().plan(region.folder / "plan.csv") == plan
    assert Plan.from_summary(plan.to_summary()) == plan


def test_a_plan_pays_for_its_open_sites_and_chosen_transfer_points(region):
    world = build_world(region.load())
    assert plan_cost(world, Plan(ROWS)) == 1
    assert plan_cost(world, Plan(ROWS, sites=["A", "B"], transfers=["T"])) == 111


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"transfers": ["V"]}, "transfer point 'V'"),
        ({"transfers": ["U"]}, "'U' is closed"),
        ({"sites": ["C"]}, "site 'C'"),
        ({"assignments": [("Q", "A")]}, "demand point 'Q'"),
        ({"assignments": [("P", "B")]}, "'B' serves demand points but has no vehicle"),
    ],
)
def test_choices_that_the_scenario_cannot_honour_are_refused(region, choices, message):
    with pytest.raises(rescuesim.InputError, match=message):
        check_plan(build_world(region.load()), Plan(ROWS, **choices), "mine")
