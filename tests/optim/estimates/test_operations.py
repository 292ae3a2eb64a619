"""The formulas under real operations, against times that are worked out by hand."""

import pandas as pd
import pytest
from pytest import approx

import rescuesim
from optim.estimates import formulas
from optim.estimates.workload import plan_workload
from scenarios.world import build_world


def town(**changes):
    """Site a is 6 km from the only place and b is 12 km, at 60 km/h with a turnout of 2 min."""
    keys = {
        "crs": "km",
        "run": {"duration": "7 d", "replications": 2},
        "places": {
            "sites": pd.DataFrame(
                {"id": ["a", "b"], "x": [6, 12], "y": 0, "turnout_factor": [2, 1]}
            ),
            "demand": pd.DataFrame({"id": ["p"], "x": 0, "y": 0, "speed_factor": 1.5}),
        },
        "networks": {"road": {"detour": 1}},
        "vehicles": {"car": {"network": "road", "speed": "60 km/h", "turnout": "2 min"}},
        "shifts": {"day": {"start": "06:00", "end": "12:00"}},
        "incidents": {"call": {"rate": "1 /d", "target": "13 min", "speed_factor": 0.5}},
        "plans": {"current": pd.DataFrame({"site": ["a", "b"], "vehicle": "car", "count": 1})},
    }
    return rescuesim.load_scenario(keys).with_values(changes)


def work_of(scenario):
    world = build_world(scenario)
    return world, plan_workload(world, scenario.plans["current"])


def test_turnouts_and_speeds_are_those_of_the_site_the_class_and_the_place():
    world, work = work_of(town())
    assert work.response.ravel() == approx([4 + 6 / 0.75, 2 + 12 / 0.75])
    assert formulas.without_delays(world, work).response.ravel() == approx([8, 16])


def test_calls_that_are_stood_down_are_shorter_jobs():
    shares = {"before_leaving": 0.1, "on_the_way": 0.2}
    changes = {"incidents.call.on_scene": "30 min", "incidents.call.stand_down": shares}
    assert work_of(town(**changes))[1].service[0, 0] == approx(0.1 * 2 + 0.2 * 8 + 0.7 * 42)


@pytest.mark.parametrize(("months", "share"), [(range(1, 13), 0.25), ([7], 0.25 * 31 / 365.25)])
def test_a_vehicle_covers_only_during_its_own_shift(months, share):
    plan = pd.DataFrame({"site": ["a", "b"], "vehicle": "car", "count": 1, "shift": ["day", ""]})
    changes = {"plans.current": plan, "shifts.day.months": list(months)}
    world, work = work_of(town(**changes, **{"incidents.call.rate": "0.001 /d"}))
    for formula in (formulas.expected_coverage, formulas.queueing):
        assert formula(world, work).on_time == approx([share], rel=1e-3)


@pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
def test_compare_puts_a_plans_shifts_under_shifts_and_names_what_it_ignores():
    plan = pd.DataFrame({"site": ["a", "b"], "vehicle": "car", "count": 1, "shift": ["day", ""]})
    changes = {"plans.current": plan, "incidents.call.rate": "6 /d"}
    result = rescuesim.compare(town(**changes, **{"dispatch.estimate_error": "1 s"}), workers=1)
    steps = result.tables["breakdown"].set_index("step")["on_time"]
    assert steps["demand peaks"] > 0.8 > 0.5 > steps["weather and shifts"]
    assert "the dispatcher's errors" in result.summary["ignored_by_formulas"]
