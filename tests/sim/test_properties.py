"""What must hold in every world, whatever its mix of features."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from scenarios.world import build_world
from sim import codes
from sim.agents.parts import Parts
from sim.agents.simulation import Simulation
from sim.agreement import differences
from sim.engines import play
from sim.model import Model
from sim.records import read_records
from sim.replicate import replicate
from tests.sim.random_worlds import FEATURES, HEAD_STARTS, WORLDS, random_features, random_model
from tests.toy import Toy

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


def setting(factory, features, seed):
    model, plan = random_model(Toy(factory.mktemp("world")), features, seed)
    return model, plan, model.draw(seed)


def assert_same(model, plan, a, b):
    assert next(differences(model, plan, a, b), None) is None


def test_engines_agree_and_nothing_is_lost_or_doubled(tmp_path_factory):
    everything = set(FEATURES)
    mixes = [random_features(seed) for seed in range(WORLDS)]
    mixes += [
        everything,
        everything - {"graph", "dmexclp", "from_base", "outside", "whole_minutes"},
    ]
    outcomes, modes, same_instant = Counter(), Counter(), 0
    for seed, features in enumerate(mixes):
        print(seed, sorted(features))  # shown if it fails
        model, plan, draws = setting(tmp_path_factory, features, seed)
        simulation = Simulation(model, plan, draws, log=True).run()
        run, records = simulation.record(), read_records(simulation.record(), draws)
        assert_same(model, plan, records, read_records(play(model, plan, draws), draws))
        assert not run.progress["abandoned"].any(), "no job is stranded"
        assert_stock_is_conserved(model, run)
        assert_one_place_at_a_time(events := simulation.events())
        assert_one_job_at_a_time(run)
        outcomes.update(codes.OUTCOMES[outcome] for outcome in records.outcome)
        modes.update(codes.MODES[mode] for mode in records.mode[records.mode >= 0])
        cleared = events.time_min[events.activity == "returning"]
        same_instant += np.isin(run.jobs["ready"], cleared).sum()
    assert min(outcomes[name] for name in set(codes.OUTCOMES) - {"not_sent"}) >= 100
    assert min(modes[name] for name in codes.MODES) >= 20
    assert same_instant >= 100, "calls come just as vehicles clear"


def assert_stock_is_conserved(model, run):
    trips, relief = run.deliveries, model.world.scenario.relief
    if relief:
        sent = np.bincount(run.vehicles["site"][trips["vehicle"]], trips["kg"], len(relief.stock.T))
        assert (sent <= relief.stock.sum(axis=0) + 1e-6).all()
        asked = relief.demand[model.order_stage, model.order_point]
        assert (np.bincount(trips["order"], trips["kg"], len(asked)) <= asked + 1e-6).all()
        assert (trips["arrived"] >= trips["loaded"]).all()
        assert ((trips["kg"] > 0) & (trips["kg"] <= 300)).all()


def assert_one_place_at_a_time(events):
    """A vehicle is next seen where it stood, where its trip ended, or on a trip not yet over."""
    before = events.groupby(["site", "vehicle", "number"]).shift().dropna(subset="time_min")
    after = events.loc[before.index]
    stood, arrived = before.destination.isna(), after.time_min >= before.arrive_min
    # A vehicle that is stood down on a trip of no length is still where it was.
    instant = (before.arrive_min == before.depart_min) & (before.activity == "to_scene")
    arrived &= ~instant | (after.activity == "on_scene")
    assert (after.place[stood] == before.place[stood]).all()
    assert (after.time_min[arrived] == before.arrive_min[arrived]).all()
    assert ((after.place == before.destination) | after.place.isna())[arrived].all()
    cut_short = ~stood & ~arrived
    assert before.activity[cut_short].isin(["returning", "to_scene", "to_meeting"]).all()
    assert after.destination[cut_short].notna().all()


def assert_one_job_at_a_time(run):
    """From the jobs' own records: a lone vehicle's jobs never overlap, and every job ends."""
    jobs, progress = run.jobs, run.progress
    own = progress["rides_with"] == codes.NONE
    alone = own & np.isfinite(progress["arrived"]) & (progress["carrier"] == codes.NONE)
    spells = pd.DataFrame(
        {"v": progress["vehicle"], "start": progress["arrived"], "end": progress["ended"]}
    )
    spells = spells[alone].sort_values(["start", "end"])
    assert not (spells.start < spells.groupby("v").end.shift()).any()
    assert (progress["arrived"] >= jobs["ready"]).all()
    assert (progress["ended"] >= jobs["ready"]).all()


@pytest.mark.parametrize("seed", range(25))
def test_a_python_policy_of_nearest_first_is_the_default_rule(tmp_path_factory, seed):
    """The policy is shown each vehicle's own time, so this checks the default's short cuts."""
    features = random_features(seed) - {"divert", "modes", *HEAD_STARTS}
    model, plan, draws = setting(tmp_path_factory, features, seed)
    nearest = Parts(policy=lambda call, candidates: candidates[0])
    runs = Simulation(model, plan, draws, nearest).run().record(), play(model, plan, draws)
    assert_same(model, plan, *(read_records(run, draws) for run in runs))


@pytest.mark.parametrize("seed", range(25))
def test_earlier_runs_of_a_world_change_no_relocation(tmp_path_factory, seed):
    features = random_features(seed) - {"compliance"} | {"dmexclp"}
    model, plan, draws = setting(tmp_path_factory, features, seed)
    play(model, type(plan)(plan.rows[1:]), model.draw(seed + 1))
    fresh = Model(model.world, model.trace, stress=model.stress)
    assert_same(model, plan, *(read_records(play(m, plan, draws), draws) for m in (model, fresh)))


def test_workers_change_nothing(tmp_path_factory, monkeypatch):
    model, plan, _ = setting(tmp_path_factory, set(FEATURES) - {"whole_minutes"}, 3)
    monkeypatch.setattr("sim.replicate._WORTH_A_PROCESS", 0)
    plans = {"all": plan, "some": type(plan)(plan.rows[1:])}
    for engine in ("compiled", "simpy"):
        alone, shared = (replicate(model, plans, 5, 4, workers=n, engine=engine) for n in (1, 2))
        for name in plans:
            for a, b in zip(alone[name], shared[name], strict=True):
                assert_same(model, plans[name], a, b)


def test_one_class_draws_do_not_depend_on_another(toy):
    toy.set(incidents__call__on_scene={"dist": "exponential", "mean": "9 min"})
    alone = Model(build_world(toy.load())).draw(7).jobs
    toy.set(incidents={"other": {"rate": "3 /h", "target": "1 h"}, **toy.keys["incidents"]})
    mixed = Model(build_world(toy.load())).draw(7).jobs
    for field in ("call", "on_scene"):
        np.testing.assert_array_equal(mixed[field][mixed["category"] == 1], alone[field])
