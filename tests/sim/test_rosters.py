"""Shifts, rests and time out of service, as the draws give them to the engines."""

import copy
import pickle

import numpy as np
import pytest

import rescuesim
from rescuesim import Plan
from rescuesim.studies.stress.cases import pairs_of, units_of, without
from scenarios.feasibility import check_plan, plan_cost
from scenarios.plan import Posting
from scenarios.rosters import vehicle_hours
from scenarios.stresses.disruption import THROUGHOUT, Disruption, LostVehicles
from scenarios.units import DAY, HOUR, YEAR
from scenarios.world import build_world
from sim.model import Model

DAY_SHIFT, NIGHT = {"start": "07:00", "end": "19:00"}, {"start": "19:00", "end": "07:00"}
ROSTERED = Plan([("A", "ambulance", 2, "day", "red"), ("A", "ambulance", 1, "night")])


@pytest.fixture
def rostered(toy):
    return toy.set(shifts={"day": DAY_SHIFT, "night": NIGHT})


def model_of(toy):
    return Model(build_world(toy.load()))


def hours_on(model, plan, first=0.0, last=DAY, replication=0):
    """Each vehicle's hours on duty between two times."""
    spans = model.time_off(plan, model.draw(1, replication))
    return [(last - first - np.diff(own.clip(first, last)).sum()) / HOUR for own in spans]


def test_a_posting_unpacks_as_three_values_and_is_known_by_five():
    day, plain = Posting("A", "ambulance", 1, "day", "red"), Posting("A", "ambulance", 1)
    assert [*day] == [*plain] == ["A", "ambulance", 1]
    assert plain == ("A", "ambulance", 1) != day != plain
    assert len({day, plain, day._replace(crew="blue"), ("A", "ambulance", 1)}) == 3
    assert pickle.loads(pickle.dumps(day)) == copy.deepcopy(day) == day
    assert sorted([day, plain]) == [plain, day]
    assert repr(day) != repr(plain)  # hashes of inputs are taken from it


def test_a_roster_comes_back_whole_from_a_file_a_table_and_a_summary(rostered):
    ROSTERED.to_frame().to_csv(rostered.folder / "plan.csv", index=False)
    assert rostered.load().plan(rostered.folder / "plan.csv") == ROSTERED
    assert Plan(ROSTERED.to_frame()) == Plan.from_summary(ROSTERED.to_summary()) == ROSTERED
    assert ROSTERED.with_rows(ROSTERED.rows) == ROSTERED != Plan(map(tuple, ROSTERED.rows))


def test_a_named_shift_replaces_the_hours_of_the_type_and_a_site_narrows_both(rostered):
    rostered.set(vehicles__ambulance__shifts=[{"start": "10:00", "end": "20:00"}])
    rostered.places("sites", A=(0, 0), B=(1, 0, {"shift": "Day"}))
    rows = [("A", ""), ("A", "night"), ("A", "day|night"), ("B", "")]
    plan, model = Plan((site, "ambulance", 1, shift) for site, shift in rows), model_of(rostered)
    assert hours_on(model, plan) == [10, 12, 24, 9]
    assert vehicle_hours(model.world.scenario, plan) == pytest.approx(55)


def test_seasonal_hours_follow_the_month_and_spread_the_run_over_the_year(toy):
    summer = DAY_SHIFT | {"months": ["apr", "May", 6, 7, 8, 9]}
    winter = {"start": "07:00", "end": "17:00", "months": [10, 11, 12, 1, 2, 3]}
    toy.set(shifts={"summer": summer, "winter": winter})
    assert model_of(toy).period.spread == YEAR
    model = model_of(toy.set(run__start="2025-03-31"))
    plan = Plan([("A", "ambulance", 1, "summer|winter")])
    assert hours_on(model, plan) + hours_on(model, plan, DAY, 2 * DAY) == [10, 12]
    assert vehicle_hours(model.world.scenario, plan) == pytest.approx(10 + 2 * 183 / 365.25)


def test_breaks_fall_due_within_their_window_and_a_cutoff_ends_the_shift(rostered):
    meal = {"after": "4 h", "within": "1 h", "duration": "30 min"}
    model = model_of(rostered.set(shifts__day__breaks=[meal], shifts__day__cutoff="15 min"))
    first, second, night = model.rests(ROSTERED, model.draw(1))
    assert np.array_equal(first, second)  # one crew
    assert len(night) == 0
    breaks, cutoffs = first[0::2], first[1::2]
    due = breaks[:, 0] % DAY / HOUR
    assert 11 <= due.min() < 11.25 < 11.75 < due.max() <= 12
    assert (breaks[:, 1:] % DAY == (30, 19 * HOUR)).all()
    assert (cutoffs % DAY == (18.75 * HOUR, 15, 19 * HOUR)).all()
    assert model.rests(Plan([("A", "ambulance", 1, "night")]), model.draw(1)) == []


def test_a_lost_vehicle_leaves_the_others_their_shifts_and_crews(rostered):
    model = model_of(rostered)
    assert model.crews(ROSTERED).tolist() == [0, 0, -1]
    stressed = model.under(Disruption(losses=(LostVehicles(THROUGHOUT, None, count=2),)))
    assert stressed.remaining(ROSTERED).rows == (Posting("A", "ambulance", 1, "day", "red"),)
    assert stressed.crews(ROSTERED).tolist() == [-1]
    assert hours_on(stressed, ROSTERED, 7 * HOUR, 19 * HOUR) == [12]


def test_servicing_takes_whole_days_and_follows_a_vehicle_that_moves(toy):
    dates = [{"start": "2023-03-02", "end": "2023-03-04", "site": "A"}]
    toy.places("sites", A=(0, 0), B=(1, 0), C=(2, 0)).set(vehicles__ambulance__servicing=dates)
    toy.write("plan.csv", "site,vehicle,count\nA,ambulance,1\nB,ambulance,1\n")
    model = model_of(toy.set(plans__current="plan.csv", run__start="2023-03-01"))
    for first in "AC":
        plan = Plan([(first, "ambulance", 1), ("B", "ambulance", 1)])
        assert [own.tolist() for own in model.time_off(plan, model.draw(1))] == [
            [[DAY, 4 * DAY]],
            [],
        ]
    # With no start, the run stands for any year, and each holds the three days.
    model = model_of(toy.set(run__start=None, run__duration="365 d", incidents__call__rate="1 /d"))
    assert hours_on(model, plan, 0, YEAR) == [362 * 24, 365 * 24]


def test_a_vehicle_is_unavailable_for_its_share_of_the_time_from_the_first_minute(toy):
    spells = {"share": 0.3, "duration": "5 d"}
    model = model_of(toy.set(vehicles__ambulance__unavailable=spells, run__warmup="0 min"))
    shares = np.array(hours_on(model, Plan([("A", "ambulance", 1000)]))) / 24
    assert shares.mean() == pytest.approx(0.7, abs=3 * (0.21 / 1000) ** 0.5)


def test_shifts_have_their_own_cost_and_take_turns_in_one_space(rostered):
    rostered.set(shifts__day__cost=10, vehicles__ambulance__cost=100)
    world = build_world(rostered.places("sites", A=(0, 0, {"capacity": 2})).load())
    assert plan_cost(world, ROSTERED) == 2 * 10 + 100 / 2
    check_plan(world, ROSTERED, "mine")
    with pytest.raises(rescuesim.InputError, match="room for 2 of 'ambulance', not 3"):
        check_plan(world, Plan([*ROSTERED.rows, ("A", "ambulance", 1)]), "mine")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shifts__day": None}, r"plan.csv, row 2: there is no shift 'day'"),
        ({"shifts": None}, r"add a \[shifts.NAME\] section"),
        ({"shifts__day__cutoff": "12 h"}, "shifts.day: the shift lasts 12 h"),
        ({"shifts__day__breaks": [{"after": "13 h", "duration": "1 h"}]}, "break 1 could end"),
        ({"shifts__day__months": [13]}, "shifts.day.months"),
        ({"vehicles__ambulance__servicing": [{"start": "2025-01-02", "site": "Z"}]}, "site 'Z'"),
        (
            {"vehicles__ambulance__servicing": [{"start": "2025-01-02", "end": "2025-01-01"}]},
            "swap",
        ),
        ({"dispatch__relocation__ambulance": {"method": "dmexclp"}}, "shares crew 'red'"),
    ],
)
def test_a_roster_that_cannot_be_worked_is_refused(rostered, keys, message):
    rostered.write("plan.csv", ROSTERED.to_frame()).set(plans__current="plan.csv", **keys)
    with pytest.raises(rescuesim.InputError, match=message):
        rescuesim.simulate(rostered.path)


def test_a_stress_test_loses_the_day_and_the_night_vehicle_of_a_site_in_turn(rostered):
    plan = Plan([("A", "ambulance", 1, "day"), ("A", "ambulance", 1, "night")])
    model = model_of(rostered)
    left = [model.under(without([unit])) for unit in units_of(plan, "vehicle")]
    assert [own.remaining(plan).rows for own in left] == [plan.rows[1:], plan.rows[:1]]
    assert [hours_on(own, plan, 7 * HOUR, 19 * HOUR) for own in left] == [[0], [12]]
    assert len(list(pairs_of(plan, "vehicle"))) == 1


def test_a_saved_result_says_which_shift_answered_each_call(rostered, tmp_path):
    rostered.simulate(*ROSTERED.rows, engine="simpy").save(tmp_path / "out")
    result = rescuesim.load_result(tmp_path / "out")
    assert result.plan() == ROSTERED
    calls = result.tables["incidents"]
    by_day = ((calls["time_min"] + calls["wait_min"]) % DAY).between(7 * HOUR, 19 * HOUR, "left")
    assert (calls["shift"] == np.where(by_day, "day", "night")).all()


def test_servicing_that_the_run_never_meets_draws_a_warning(toy):
    toy.set(vehicles__ambulance__servicing=[{"start": "2023-03-02"}], run__start="2025-03-01")
    assert any("servicing" in text for text in toy.simulate("A").summary["warnings"])
    assert not toy.set(run__start="2023-03-01").simulate("A").summary["warnings"]


def test_servicing_at_a_site_without_the_type_draws_a_warning(toy):
    toy.places("sites", A=(0, 0), B=(1, 0)).write("plan.csv", "site,vehicle,count\nA,ambulance,1")
    for site, warned in ("A", False), ("B", True):
        dates = [{"start": "2025-01-02", "site": site}]
        toy.set(plans__current="plan.csv", vehicles__ambulance__servicing=dates)
        warnings = rescuesim.check(toy.path).summary["warnings"]
        assert any("take nothing out of service" in text for text in warnings) == warned


@pytest.mark.parametrize(("shift", "warned"), [("", True), ("day", False)])
def test_hours_that_are_gained_by_leaving_a_part_time_site_draw_a_warning(
    rostered, brief_confirmation, shift, warned
):
    rostered.places("sites", A=(0, 0, {"shift": "day"}), B=(6, 0))
    rostered.write("plan.csv", Plan([("A", "ambulance", 1, shift)]).to_frame())
    path = rostered.set(plans__current="plan.csv", incidents__call__rate="6 /d").path
    found = rescuesim.optimize(path, evaluations=20, workers=1)
    assert found.plan().open_sites() == ["B"]
    for result in found, rescuesim.simulate(path, found.plan(), workers=1):
        warnings = result.summary["warnings"]
        assert any("gains 12.0 vehicle-hours a day" in text for text in warnings) == warned


def test_a_faulty_shift_is_not_also_reported_as_missing(rostered):
    rostered.write("plan.csv", ROSTERED.to_frame())
    with pytest.raises(rescuesim.InputError, match="the shift lasts 12 h") as error:
        rescuesim.check(rostered.set(plans__current="plan.csv", shifts__day__cutoff="15 h").path)
    assert "there is no shift" not in str(error.value)
