"""Calls that are called off: their timelines, and their place in the figures."""

import numpy as np
import pytest
from pytest import approx

import rescuesim
from optim.search.objectives import Trial, goal, group_goal
from scenarios.trace import read_trace
from scenarios.world import build_world
from sim.model import Model
from sim.replicate import replicate

VAIN = {"class": "vain"}


def called_off(toy, when):
    """Adds a class whose every call is stood down. It arises only where a trace names it."""
    vain = toy.keys["incidents"]["call"] | {"stand_down": {when: 1}, "rate": "0 /h"}
    return toy.set(incidents__vain=vain, vehicles__ambulance__turnout="2 min")


def drawn_share(toy):
    """Of the turnout or trip, for the first call of the last replay."""
    world, trace = read_trace(toy.folder / "trace.csv", build_world(toy.load()))
    return float(Model(world, trace).draw(world.settings.run.seed).stand_down[0] % 1)


def test_before_leaving_the_vehicle_is_idle_again(toy):
    incidents = called_off(toy, "before_leaving").replay(["A"], (0, "P", VAIN), (0, "P"))
    assert incidents.outcome.tolist() == ["stood_down", "treated"]
    assert incidents.site.tolist() == ["A", "A"]
    assert incidents.loc[0, ["response_min", "on_time"]].isna().all()
    assert incidents.response_min[1] == approx(2 * drawn_share(toy) + 2 + 6)


def test_on_the_way_it_is_clear_where_it_is(toy):
    toy.places("demand", P=(6, 0), Q=(-1, 0))
    incidents = called_off(toy, "on_the_way").replay(["A"], (0, "P", VAIN), (0, "Q"), (60, "P"))
    gone = 6 * drawn_share(toy)
    assert incidents.response_min[1] == approx(2 + gone + gone + 1)
    km = toy.result.summary["plans"]["plan"]["km_per_12h"]["mean"]
    assert km == approx(12 * (gone + gone + 1 + 1))


def test_a_moving_vehicle_stands_down_at_once(toy):
    called_off(toy, "before_leaving").replay(["A"], (0, "P"), (20, "P", VAIN))
    assert toy.timeline("ambulance")[-3:] == [(20, "to_scene"), (20, "returning"), (24, "idle")]


def test_support_that_still_waits_is_called_off(toy):
    called_off(toy, "on_the_way").set(incidents__vain__support={"ambulance": 1})
    toy.replay(["A"], (0, "P", VAIN), (60, "P"))
    activities = [activity for time, activity in toy.timeline("ambulance") if time < 60]
    assert activities == ["turnout", "to_scene", "returning", "idle"]
    assert not toy.result.summary["plans"]["plan"]["support_missing"]["mean"]


@pytest.fixture
def half_in_vain(toy):
    """Ample vehicles reach two zones in 6 and 12 minutes, and the target is 10."""
    toy.places("demand", P=(6, 0), Q=(0, 12)).set(dispatch__policy="from-base")
    return toy.set(incidents__call__stand_down={"before_leaving": 0.2, "on_the_way": 0.3})


def test_figures_leave_them_out_of_the_responses_only(half_in_vain):
    half_in_vain.set(incidents__call__survival={"minutes": [6, 12], "chances": [0.4, 0.2]})
    result = half_in_vain.simulate(("A", "ambulance", 9))
    plan, incidents = result.summary["plans"]["plan"], result.tables["incidents"]
    near = (incidents.query("outcome != 'stood_down'").zone == "P").mean()
    assert plan["incidents"] == len(incidents)
    assert plan["stood_down"]["low"] < 0.5 < plan["stood_down"]["high"]
    assert plan["on_time"]["mean"] == approx(near) == incidents.on_time.mean()
    assert plan["survival"]["mean"] == approx(0.2 + 0.2 * near)
    assert plan["p90_response_min"]["mean"] == approx(12)
    assert result.tables["zones"].set_index("zone").on_time.to_dict() == {"P": 1, "Q": 0}
    assert result.tables["response_curves"].share.max() == approx(1)
    assert plan["zone_spread"]["mean"] == approx((near * (1 - near)) ** 0.5)


def test_those_that_find_no_vehicle_are_handed_off_but_not_late(toy):
    called_off(toy, "on_the_way").set(dispatch__outside_help={"after": "0 min", "response": "1 h"})
    toy.replay(["A"], (0, "P"), (1, "P", VAIN))
    plan = toy.result.summary["plans"]["plan"]
    figures = ("handed_off", "stood_down", "on_time", "mean_response_min")
    assert [plan[figure]["mean"] for figure in figures] == [0.5, 0, 1, 8]


def test_a_search_does_not_pay_for_them(half_in_vain):
    model = Model(build_world(half_in_vain.load()))
    plan = rescuesim.Plan([("A", "ambulance", 9)])
    (run,) = replicate(model, {"": plan}, 1, 1)[""]

    def cost(aim):
        return aim.combine(np.array([aim.tally(Trial(model, plan, run))]))[0]

    far = np.mean(run.response[~np.isnan(run.response)] > 10)
    assert cost(goal(model, "on-time")) == approx(far, abs=1e-4)
    assert cost(goal(model, "mean-response")) == approx(6 + 6 * far)
    assert cost(goal(model, "p90-response")) == approx(12)
    assert cost(goal(model, "worst-zone")) == approx(1 + 1e-3 * far)
    assert sorted(np.nan_to_num(cost(group_goal(model, "zone"))))[-2:] == [0, 1]
