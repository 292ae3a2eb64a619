"""Users' own dispatchers, vehicles and processes, and the guide to them."""

import re
from pathlib import Path

import pandas as pd
import pytest

import rescuesim
from reports.tracks import REPLAY
from rescuesim import Dispatcher, InputError, Plan, Simulation, Vehicle
from sim.agents import simulation as model
from sim.agents.parts import Parts
from sim.agreement import differences
from sim.records import read_records
from tests.sim.random_worlds import random_features, random_model

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
GUIDE = Path(__file__).parents[2] / "docs" / "extending.md"
PLAN = Plan([("A", "ambulance", 1), ("B", "ambulance", 1)])


@pytest.fixture(scope="module")
def guide():
    """The names that the guide's examples leave behind."""
    names = {}
    for block in re.findall(r"^```python\n(.*?)^```", GUIDE.read_text("utf-8"), re.M | re.S):
        exec(compile(block, str(GUIDE), "exec"), names)
    return names


@pytest.fixture
def town(toy):
    """Along one road: A at km 0, the calls at 6, hospitals at 8 and 11, and B at 13."""
    toy.places("sites", A=(0, 0), B=(13, 0))
    toy.places("hospitals", near=(8, 0, {"bays": 1}), far=(11, 0, {"bays": 1}))
    return toy.set(incidents__call__transport=1, incidents__call__handover="30 min")


def start(town, *times, plan=PLAN, **parts):
    trace = pd.DataFrame({"time_min": times, "zone": "P"})
    return Simulation(town.path, plan, trace=trace, **parts)


def test_the_guides_examples_change_the_run(guide):
    usual = guide["usual"].tables["incidents"]
    for name in ("spread", "covered", "roaming", "cleaned", "rested"):
        own = guide[name].tables["incidents"]
        assert own.time_min.equals(usual.time_min)
        assert not own.equals(usual), name
        assert guide[name].documents[REPLAY]["plans"]["current"]["vehicles"]
    first = guide["spread"].tables["incidents"].query("replication == 0")
    stepped = guide["simulation"].incidents()
    pd.testing.assert_frame_equal(stepped, first[stepped.columns])


def test_the_guides_hospital_choice_avoids_a_queue(guide, town):
    # A is at `near` from minute 18 to 48, and B would be there at minute 20.
    usual = start(town, 0, 1).run().incidents()
    assert usual[["destination", "bay_wait_min"]].values.tolist() == [["near", 0], ["near", 28]]
    own = start(town, 0, 1, dispatcher=guide["AvoidCrowds"]).run().incidents()
    assert own[["destination", "bay_wait_min"]].values.tolist() == [["near", 0], ["far", 0]]
    assert own.to_hospital_min.tolist() == [6 + 10 + 2, 7 + 10 + 5]


def test_the_guides_choice_of_post_moves_a_vehicle(guide, town):
    alone = Plan([("A", "ambulance", 1)])
    own = start(town, 0, 100, plan=alone, dispatcher=guide["NearestPost"]).run()
    assert own.incidents().response_min.tolist() == [6, 7]


def test_the_guides_process_gives_each_crew_its_break(guide, town):
    # A rests until minute 30, and B then until 60.
    own = start(town, 10, 31, processes=guide["meal_breaks"]).run()
    assert own.incidents()[["site", "response_min"]].values.tolist() == [["B", 7], ["A", 6]]
    breaks = own.events().query("activity == 'off_duty'")
    assert breaks[["site", "time_min"]].values.tolist()[:2] == [["A", 0], ["B", 65]]


def test_the_guides_cleaning_keeps_the_vehicle_busy(guide, town):
    town.keys["incidents"]["trauma"] = town.keys["incidents"].pop("call")
    own = start(town, 0, 1, plan=Plan([("A", "ambulance", 1)]), vehicle=guide["Cleaned"]).run()
    assert own.incidents().wait_min.tolist() == [0, 6 + 10 + 2 + 30 + 10 - 1]


def test_a_job_that_is_held_back_is_offered_again(town):
    class NotBeforeEight(Dispatcher):
        def choose_mission(self, job, missions):
            return missions[-1] if self.env.now >= 8 else None

    def tick(simulation):
        while True:
            yield simulation.env.timeout(4)

    own = start(town, 1, dispatcher=NotBeforeEight, processes=[tick]).run().incidents()
    assert own[["site", "wait_min", "response_min"]].values.tolist() == [["B", 7, 14]]


def test_a_run_can_be_stepped_looked_at_and_changed(town):
    simulation = start(town, 0, 1, 2, 200)
    a, b = simulation.vehicles
    simulation.run(6)
    assert (simulation.now, a.activity, b.activity) == (6, "on_scene", "to_scene")
    assert [job.id for job in simulation.queue] == [2]
    assert simulation.incidents().empty
    near = simulation.run("48 min").hospitals["near"]
    assert (near.present, near.queue, len(simulation.incidents())) == (1, 0, 1)
    assert simulation.events().time_min.max() == 48
    simulation.run("3 h").move(a, "B")
    assert not simulation.finished
    assert simulation.run().incidents().response_min.iloc[-1] == 7
    assert simulation.finished


@pytest.mark.parametrize("seed", range(8))
def test_stepping_and_parts_that_follow_the_rules_change_nothing(toy, seed):
    class Same(Dispatcher):
        def choose_mission(self, job, missions):
            return missions[0]

        def choose_hospital(self, job, vehicle, hospitals):
            return hospitals[0]

    def watch(simulation):
        while True:
            yield simulation.env.timeout(17)

    world, plan = random_model(toy, random_features(seed), seed)
    draws = world.draw(seed)
    stepped = model.Simulation(world, plan, draws, Parts(dispatcher=Same, processes=[watch]))
    for minute in range(0, 3000, 45):
        stepped.run(minute)
    runs = stepped.run(), model.Simulation(world, plan, draws).run()
    records = (read_records(run.record(), draws) for run in runs)
    assert next(differences(world, plan, *records), None) is None


def test_an_activity_before_the_turnout_adds_to_it(town):
    class Dressing(Vehicle):
        def turn_out(self, minutes):
            yield self.spend(2, "dressing")
            yield from super().turn_out(minutes)

    town.set(vehicles__ambulance__turnout="3 min")
    assert start(town, 0, vehicle=Dressing).run().incidents().response_min.tolist() == [2 + 3 + 6]


def test_a_dispatcher_may_keep_a_log_and_take_a_mission_off_its_list(town):
    class Farthest(Dispatcher):
        def __init__(self, *args):
            super().__init__(*args)
            self.log = []

        def choose_mission(self, job, missions):
            self.log.append(job.id)
            return missions.pop()

    own = start(town, 0, dispatcher=Farthest).run()
    assert (own.incidents().site.tolist(), own.dispatcher.log) == (["B"], [0])


def test_a_run_does_not_go_on_after_an_error(town):
    simulation = start(town, 0, 100, policy=lambda call, candidates: candidates[2])
    with pytest.raises(IndexError):
        simulation.run()
    with pytest.raises(InputError, match="broken off"):
        simulation.run()


def subclass(base, **methods):
    return {base.__name__.lower(): type("Mine", (base,), methods)}


def moves_to(site):
    def process(simulation):
        yield simulation.env.timeout(1)
        simulation.move(simulation.vehicles[1], site)

    return {"processes": [process]}


def treats_in_no_time(self, job):
    yield self.spend(-1, "on_scene")


def forgets_to_yield(self, job):
    self.spend(5, "searching")
    yield from Vehicle.treat(self, job)


def forgets_the_patient(self, job, loading):
    Vehicle.transport(self, job, loading)
    yield self.spend(10, "cleaning")


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"dispatcher": print}, "give a subclass of rescuesim.Dispatcher"),
        ({"policy": "nearest"}, "give a function"),
        ({"processes": (n for n in ())}, "give functions, without calling them"),
        ({"processes": [lambda simulation: None]}, "must yield events"),
        (subclass(Dispatcher, choose_hospitals=lambda: 0), "did you mean 'choose_hospital'"),
        (subclass(Dispatcher, choose_hospital=lambda *_: "far"), "returned 'far'.*hospital near"),
        (subclass(Dispatcher, choose_mission=lambda *_: 0), "return one of the missions"),
        (subclass(Dispatcher, choose_post=lambda *_: None), "choose_post returned None.*A, B"),
        (subclass(Vehicle, treat=lambda self, job: None), "Mine.treat has no `yield`"),
        (subclass(Vehicle, handover=lambda: 0), "did you mean 'hand_over'"),
        (subclass(Vehicle, treat=treats_in_no_time), "is to take -1 minutes"),
        (subclass(Vehicle, treat=forgets_to_yield), "Mine calls `spend` without waiting"),
        (subclass(Vehicle, transport=forgets_the_patient), "Mine left <job .* unfinished"),
        (moves_to("b"), "no site 'b'; did you mean 'B'"),
    ],
)
def test_mistakes_are_named(town, parts, message):
    with pytest.raises(InputError, match=message):
        start(town, 0, **parts).run()


def test_mistakes_in_stepping_are_named(town):
    simulation = start(town, 0).run(5)
    for until, message in ((4, "give one from 5 on"), ("soon", "until: 'soon' is not a time")):
        with pytest.raises(InputError, match=message):
            simulation.run(until)
    with pytest.raises(InputError, match="move only `free` vehicles"):
        simulation.move(simulation.vehicles[0], "B")
    with pytest.raises(InputError, match="plays one plan"):
        Simulation(town.path, {"a": PLAN, "b": PLAN})
    with pytest.raises(InputError, match="compiled engine cannot call"):
        rescuesim.simulate(town.path, PLAN, engine="compiled", vehicle=Vehicle)
