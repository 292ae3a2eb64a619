"""What must hold in every world, whatever its mix of features."""

import numpy as np
import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from scenarios.stresses.resolve import disrupt
from scenarios.world import build_world
from sim.compiled import state
from sim.engines.event_log import EventLog
from sim.model import Model
from sim.records import read_records
from sim.replicate import play, replicate
from tests.sim.random_worlds import FEATURES, random_world
from tests.toy import Toy

mixes = st.lists(st.booleans(), min_size=len(FEATURES), max_size=len(FEATURES)).map(
    lambda flags: {feature for feature, on in zip(FEATURES, flags, strict=True) if on}
)
seeds = st.integers(0, 10**6)


def setting(factory, features, seed):
    toy = Toy(factory.mktemp("world"))
    plan = random_world(toy, features, seed)
    world = build_world(toy.load())
    model = Model(world, stress=disrupt(world, "all", world.settings.stresses))
    return model, plan, model.draw(seed)


def assert_same(a, b):
    for name, values in vars(a).items():
        if name == "vehicles":
            for field in ("busy_time", "off_time", "overtime", "home"):
                np.testing.assert_array_equal(values[field], b.vehicles[field], field)
        else:
            np.testing.assert_array_equal(values, getattr(b, name), name)


@settings(max_examples=120)
@given(mixes, seeds)
@example(set(FEATURES), 1)
@example(set(FEATURES) - {"graph", "dmexclp", "from_base", "outside", "fixed_times"}, 2)
def test_engines_agree_and_nothing_is_lost_or_doubled(tmp_path_factory, features, seed):
    model, plan, draws = setting(tmp_path_factory, features, seed)
    log = EventLog()
    run, compiled = play(model, plan, draws, "simpy", log=log), play(model, plan, draws)
    assert_same(read_records(run, draws), read_records(compiled, draws))
    for finished in (run, compiled):
        assert (finished.progress["endings"] == 1).all(), "every job ends exactly once"
        assert not finished.progress["abandoned"].any(), "no job is stranded"
        assert (finished.vehicles["activity"] == state.IDLE).all(), "no deadlock"
        assert (finished.free_bays == model.rules["free_bays"]).all()
        assert_stock_is_conserved(model, finished)
    events = log.to_frame(model, plan, draws, run)
    assert_one_place_at_a_time(events)
    assert_one_job_at_a_time(run, draws)


def assert_stock_is_conserved(model, run):
    trips = run.deliveries[: run.clock["deliveries"][0]]
    sent = np.bincount(run.vehicles["site"][trips["vehicle"]], trips["kg"], len(run.stock))
    np.testing.assert_allclose(sent + run.stock, run.supplies.sum(axis=0), atol=1e-6)
    assert (run.stock >= 0).all()
    assert (trips["arrived"] >= trips["loaded"]).all()
    if relief := model.world.scenario.relief:
        received = np.bincount(trips["order"], trips["kg"], len(run.wanted))
        asked = relief.demand[model.order_stage, model.order_point]
        np.testing.assert_allclose(received + run.wanted, asked, atol=1e-6)
        assert (run.wanted >= 0).all()
        assert (trips["kg"] <= 300).all()


def assert_one_place_at_a_time(events):
    """A vehicle is next seen where it stood, where its trip ended, or on a trip not yet over."""
    before = events.groupby(["site", "vehicle", "number"]).shift().dropna(subset="time_min")
    after = events.loc[before.index]
    stood, arrived = before.destination.isna(), after.time_min >= before.arrive_min
    assert (after.place[stood] == before.place[stood]).all()
    assert (after.time_min[arrived] == before.arrive_min[arrived]).all()
    assert ((after.place == before.destination) | after.place.isna())[arrived].all()
    cut_short = ~stood & ~arrived
    assert before.activity[cut_short].isin(["returning", "to_scene", "to_meeting"]).all()
    assert after.destination[cut_short].notna().all()


def assert_one_job_at_a_time(run, draws):
    """From the jobs' own records: a vehicle's spells at scenes never overlap."""
    jobs, progress = draws.arrays["jobs"], run.progress
    led = (
        np.isfinite(progress["arrived"])
        & ~progress["landed"]
        & (progress["mode"] != state.COMBINED)
    )
    solo = progress["carrier"] == state.NONE
    end = np.where(solo, progress["ended"], progress["arrived"] + jobs["on_scene"])
    spells = pd.DataFrame({"v": progress["vehicle"], "start": progress["arrived"], "end": end})[led]
    spells = spells.sort_values(["start", "end"])
    assert not (spells.start < spells.groupby("v").end.shift()).any()
    assert (progress["arrived"] >= jobs["ready"]).all()


@settings(max_examples=30)
@given(mixes, seeds)
def test_a_python_policy_of_nearest_first_is_the_default_rule(tmp_path_factory, features, seed):
    """The policy is shown each vehicle's own time, so this checks the default's short cuts."""
    model, plan, draws = setting(tmp_path_factory, features - {"divert", "modes"}, seed)
    own = play(model, plan, draws, "simpy", policy=lambda call, candidates: candidates[0])
    assert_same(read_records(own, draws), read_records(play(model, plan, draws), draws))


@settings(max_examples=25)
@given(mixes, seeds)
def test_earlier_runs_of_a_world_change_no_relocation(tmp_path_factory, features, seed):
    model, plan, draws = setting(tmp_path_factory, features - {"compliance"} | {"dmexclp"}, seed)
    play(model, type(plan)(plan.rows[1:]), model.draw(seed + 1))
    fresh = Model(model.world, stress=model.stress)
    assert_same(*(read_records(play(own, plan, draws), draws) for own in (model, fresh)))


def test_workers_change_nothing(tmp_path_factory, monkeypatch):
    model, plan, _ = setting(tmp_path_factory, set(FEATURES), 3)
    monkeypatch.setattr("sim.replicate._WORTH_A_PROCESS", 0)
    plans = {"all": plan, "some": type(plan)(plan.rows[1:])}
    alone = replicate(model, plans, 5, 4, workers=1)
    for engine in ("compiled", "simpy"):
        shared = replicate(model, plans, 5, 4, workers=2, engine=engine)
        for name in plans:
            for a, b in zip(alone[name], shared[name], strict=True):
                assert_same(a, b)


def test_one_class_draws_do_not_depend_on_another(toy):
    toy.set(incidents__call__on_scene={"dist": "exponential", "mean": "9 min"})
    alone = Model(build_world(toy.load())).draw(7).arrays["jobs"]
    toy.set(incidents={"other": {"rate": "3 /h", "target": "1 h"}, **toy.keys["incidents"]})
    mixed = Model(build_world(toy.load())).draw(7).arrays["jobs"]
    for field in ("call", "on_scene"):
        np.testing.assert_array_equal(mixed[field][mixed["category"] == 1], alone[field])
