"""`optimize` deciding shifts and relocation, on towns small enough to enumerate."""

from collections import Counter
from itertools import combinations_with_replacement

import pytest

import rescuesim
from scenarios.rosters import vehicle_hours
from tests.rescuesim.test_optimize import town
from tests.toy import Toy

pytestmark = [
    pytest.mark.filterwarnings("ignore:plan .* is overloaded"),
    pytest.mark.usefixtures("brief_confirmation"),
]
BY_DAY = [1] * 8 + [6] * 12 + [1] * 4
DAY_AND_NIGHT = {
    "day": {"start": "08:00", "end": "20:00"},
    "night": {"start": "20:00", "end": "08:00"},
}


@pytest.fixture
def daily(tmp_path):
    run = {"duration": "15 d", "replications": 3}
    return town(tmp_path).set(run=run, incidents__call__by_hour=BY_DAY)


def optimize(toy, decide, **options):
    return rescuesim.optimize(
        toy.path, decide=decide, **{"evaluations": 120, "workers": 1} | options
    )


def rows(result, plan="recommended"):
    return result.summary["plans"][plan]["rows"]


def hours(result):
    staffing = result.summary["roster"]["staffing"]
    return sum(own["vehicle_hours"] for own in staffing if own["plan"] == "recommended")


def test_the_roster_is_the_best_of_all(tmp_path):
    """Homes are busy by night and offices by day, and the two lie too far apart to share."""
    toy = Toy(tmp_path).places("sites", homes=(0, 0), offices=(20, 0))
    toy.places("demand", h=(0, 1)).write("offices.csv", "id,x,y\no,20,1\n")
    toy.write(
        "now.csv", "site,vehicle,count,shift\nhomes,ambulance,2,day\nhomes,ambulance,2,night\n"
    )
    call = {"target": "8 min", "on_scene": {"dist": "exponential", "mean": "30 min"}}
    toy.set(
        shifts=DAY_AND_NIGHT,
        incidents__call=call | {"rate": "0.4 /h"},
        incidents__work=call
        | {"rate": "0.8 /h", "places": "offices.csv", "by_hour": [0] * 8 + [1] * 12 + [0] * 4},
        run={"duration": "40 d", "replications": 3},
        plans__current="now.csv",
    )
    duties = [
        (site, "ambulance", 1, shift) for site in ("homes", "offices") for shift in DAY_AND_NIGHT
    ]
    every = {
        str(n): rescuesim.Plan(own)
        for n, own in enumerate(combinations_with_replacement(duties, 4))
    }
    scores = rescuesim.simulate(toy.path, every, engine="compiled", workers=1).summary["plans"]
    best = every[max(scores, key=lambda name: scores[name]["on_time"]["mean"])]
    result = optimize(toy, "shifts")
    assert Counter(result.plan().vehicles()) == Counter(best.vehicles())
    assert {row.shift for row in best.rows if row.site == "offices"} == {"day"}


def test_the_usual_shifts_follow_the_calls_within_todays_hours(daily, tmp_path):
    result = optimize(daily, ["shifts", "relocation"], out=tmp_path / "out")
    written = rescuesim.load_scenario(tmp_path / "out" / "scenario.toml")
    assert vehicle_hours(written, written.plans["recommended"]) == hours(result) <= 96
    scores = result.tables["scores"].query("plan == 'recommended' and by == 'hour'")
    on_duty = scores["vehicles_on_duty"].to_numpy()
    assert on_duty[8:20].mean() > 4 > on_duty[:8].mean()
    assert on_duty.min() >= 1
    steps = result.summary["steps"]
    assert [own["decision"] for own in steps] == ["sites and shifts", "relocation"]
    total = result.summary["differences"]["recommended"]["on_time"]["mean"]
    assert sum(own["gain"]["mean"] for own in steps) == pytest.approx(total)
    for engine in ("simpy", "compiled"):
        again = rescuesim.simulate(written, "recommended", engine=engine, workers=1).summary
        for key in ("on_time", "moves_per_12h"):
            reported = result.summary["plans"]["recommended"][key]["mean"]
            assert again["plans"]["recommended"][key]["mean"] == pytest.approx(reported)


def test_a_long_warm_up_is_written_with_its_calls(daily, tmp_path):
    result = optimize(daily, "relocation", fleet=2, evaluations=20, out=tmp_path / "out")
    written = rescuesim.load_scenario(tmp_path / "out")
    assert written.settings.run.warmup > 1440
    again = rescuesim.simulate(written, "recommended", engine="compiled", workers=1).summary
    ours, theirs = (own["plans"]["recommended"] for own in (result.summary, again))
    assert ours["mean_response_min"] == pytest.approx(theirs["mean_response_min"])


def test_cutting_the_day_into_shifts_is_no_gain(tmp_path):
    """With calls even through the day, three crews would only add overtime to one vehicle."""
    toy = Toy(tmp_path).places("sites", A=(0, 0)).places("demand", p=(3, 0))
    toy.write("now.csv", "site,vehicle,count\nA,ambulance,3\n")
    call = {
        "rate": "2 /h",
        "target": "8 min",
        "on_scene": {"dist": "exponential", "mean": "45 min"},
    }
    toy.set(
        incidents__call=call, run={"duration": "60 d", "replications": 3}, plans__current="now.csv"
    )
    assert rows(optimize(toy, "shifts")) == [{"site": "A", "vehicle": "ambulance", "count": 3}]


def test_a_type_with_next_to_no_calls_keeps_its_roster(daily):
    rare = {"rate": "0.02 /d", "target": "30 min", "on_scene": "5 min", "vehicles": ["helicopter"]}
    daily.with_helicopter().set(incidents__rare=rare, incidents__call__vehicles=["ambulance"])
    daily.write("now.csv", "site,vehicle,count\nA,ambulance,4\nF,helicopter,2\n")
    plan = optimize(daily, "shifts").plan()
    assert [row for row in plan.rows if row.vehicle == "helicopter"] == [("F", "helicopter", 2)]
    assert plan.is_rostered


def test_a_budget_buys_shifts_at_their_own_cost(daily):
    shifts = {
        "day": DAY_AND_NIGHT["day"] | {"cost": 1},
        "night": DAY_AND_NIGHT["night"] | {"cost": 3},
    }
    daily.set(shifts=shifts, vehicles__ambulance__cost=10)
    result = optimize(daily, "shifts", budget=13)
    worked = Counter(row.shift for row in result.plan().vehicles())
    assert (
        worked["day"] + 3 * worked["night"] == result.summary["plans"]["recommended"]["cost"] == 13
    )
    assert worked["night"] >= 1
    assert hours(result) > 96


@pytest.mark.parametrize(
    ("options", "changed", "most"), [({"moves": 1}, 1, 96), ({"add": 1}, 0, 120)]
)
def test_moves_count_changes_of_site_or_shift(daily, options, changed, most):
    result = optimize(daily, "shifts", evaluations=40, **options)
    duties = result.summary["roster"]["duties"]
    assert sum(max(own["before"] - own["after"], 0) for own in duties) == changed
    assert hours(result) == most


def test_quiet_hours_keep_a_vehicle_unless_that_is_waived(daily):
    daily.set(shifts=DAY_AND_NIGHT, incidents__call__by_hour=[0.01] * 8 + [6] * 12 + [0.01] * 4)
    for waived in (False, True):
        plan = optimize(daily, "shifts", allow_unserved=waived, evaluations=40).plan()
        assert all(row.shift == "day" for row in plan.rows) == waived


def test_the_card_is_the_policy_and_a_cap_holds(daily):
    free = optimize(daily, "relocation")
    found, card = free.summary["relocation"], free.tables["priority_list"]
    assert rows(free) == rows(free, "current")
    assert found["gains"]["stay-put"]["low"] > 0
    assert "dmexclp" in found["gains"]
    assert list(card["site"]) == found["cards"]["ambulance"]["sites"]
    assert list(card["wanted"]) == list(card.groupby("site").cumcount() + 1)
    assert "Dispatcher's card" in str(free)
    moves = found["burdens"][0]["moves"]["mean"]
    capped = optimize(daily, "relocation", max_relocations=moves / 2).summary
    assert 0 < capped["relocation"]["burdens"][0]["moves"]["mean"] <= moves / 2
    assert optimize(daily, "relocation", max_relocations=0, evaluations=40).summary["plans"][
        "recommended"
    ]["moves_per_12h"]["mean"] == pytest.approx(0)


def test_a_target_takes_fewer_hours_with_shifts(daily):
    plain = rescuesim.optimize(daily.path, target="80 %", evaluations=150, workers=1)
    result = optimize(daily, "shifts", target="80 %", evaluations=300)
    assert result.summary["sizing"]["met"]
    assert result.summary["plans"]["recommended"]["on_time"]["high"] >= 0.8
    assert hours(result) < 24 * plain.plan().fleet().total()


def test_a_front_trades_cost_for_time(daily):
    daily.set(vehicles__ambulance__cost=6)
    front = optimize(daily, "shifts", objective=["on-time", "cost"], evaluations=150).tables[
        "front"
    ]
    front = front.sort_values("total_cost")
    assert len(front) >= 3
    assert front["on_time"].is_monotonic_increasing


@pytest.mark.parametrize(
    ("decide", "options", "words"),
    [
        ("shifts", {"max_extra_km": 5}, "decide relocation too"),
        ("relocation", {"max_relocations": -1}, "0 or more"),
    ],
)
def test_caps_that_make_no_sense(daily, decide, options, words):
    with pytest.raises(rescuesim.InputError, match=words):
        optimize(daily, decide, **options)


def test_relief_has_no_shifts_to_decide():
    with pytest.raises(rescuesim.InputError, match="follow the calls"):
        rescuesim.optimize("relief-supply", decide="shifts")


def test_nobody_is_rostered_while_the_site_is_shut(tmp_path):
    toy = Toy(tmp_path).places("demand", p=(0, 1), q=(20, 1))
    toy.write("sites.csv", "id,x,y,capacity,shift\nA,0,0,2,\nB,20,0,2,day\n")
    toy.write("now.csv", "site,vehicle,count\nA,ambulance,2\n")
    call = {"rate": "0.5 /h", "target": "8 min", "on_scene": "30 min"}
    toy.set(shifts=DAY_AND_NIGHT, incidents__call=call, plans__current="now.csv")
    plan = optimize(toy, "shifts", evaluations=40, duration="10 d").plan()
    assert {row.shift for row in plan.rows if row.site == "B"} in ({"day"}, {""}, {"day", ""})
