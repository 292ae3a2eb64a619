"""Replications that are kept on disk give the same results, in memory that does not grow."""

import pickle
import tempfile
import tracemalloc
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import rescuesim
from scenarios.world import build_world
from sim import shelf
from sim.metrics import ranks
from sim.model import Model
from sim.replicate import replicate

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
PLAN = rescuesim.Plan([("A", "ambulance", 2)])


@pytest.fixture
def no_room(monkeypatch):
    monkeypatch.setattr(shelf, "IN_MEMORY", 0)
    monkeypatch.setattr(ranks, "MOST_POOLED", 50)


@pytest.mark.parametrize("margin", [3.0, 0.01])  # the second misses, and has to look again
@pytest.mark.parametrize("size", [1, 7])
def test_pooled_ranks_are_those_of_one_sorted_list(no_room, monkeypatch, size, margin):
    monkeypatch.setattr(ranks, "_MARGIN", margin)
    rng = np.random.default_rng(size)
    values = [rng.exponential(1 + run, 300 * (run != 2)) for run in range(6)]
    values = [np.where(own > 9, np.inf, np.where(own < 1, own.round(), own)) for own in values]
    groups = [rng.integers(max(size - 1, 1), size=len(own)) for own in values]  # the last is empty
    runs = [partial(copy, ranks.Ranked.of(*own, size)) for own in zip(values, groups, strict=True)]
    every, group = np.concatenate(values), np.concatenate(groups)
    pooled = ranks.Pooled(runs, np.bincount(group, minlength=size))
    for level in (0.5, 0, 1, *rng.random(30)):
        wanted = (level * (pooled.counts - 1)).astype(int)
        expected = [np.append(np.sort(every[group == g]), np.nan)[wanted[g]] for g in range(size)]
        np.testing.assert_array_equal(pooled.at(wanted), expected)


def test_the_shelf_changes_no_result(toy, request):
    toy.places("sites", A=(0, 0), B=(9, 0)).places("demand", P=(6, 0), Q=(1, 4), R=(12, 3))
    toy.places("hospitals", H=(3, 3)).set(incidents__call__transport=0.5)
    toy.set(incidents__minor={"rate": "6 /d", "target": "9 min", "stand_down": {"on_the_way": 0.3}})
    held = toy.simulate("A", "B")
    request.getfixturevalue("no_room")
    shelved = toy.simulate("A", "B")
    assert shelved.summary == held.summary
    for name, table in held.tables.items():
        pd.testing.assert_frame_equal(shelved.tables[name], table, check_exact=True)


def test_shelved_records_can_be_copied_and_sent(toy, no_room):
    [run] = replicate(Model(build_world(toy.load())), {"": PLAN}, 1, 1)[""]
    for other in (pickle.loads(pickle.dumps(run)), replace(run, week=None)):
        np.testing.assert_array_equal(other.response, run.response)


def test_memory_does_not_grow_with_the_replications(toy, no_room, monkeypatch):
    monkeypatch.setattr("rescuesim.studies.simulate.replay", lambda *_: {})
    monkeypatch.setattr(ranks, "MOST_POOLED", 3000)
    toy.set(run__duration="400 d")

    def peak(replications):
        tracemalloc.start()
        try:
            result = toy.simulate("A", "A", replications=replications, incidents="csv", workers=1)
            with tempfile.TemporaryFile() as file:
                result.streams["incidents"].write(file)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    toy.simulate("A", duration="1 d")
    peak(3)  # makes the buffers that are used again
    calls = 6 * 400 * 24
    assert peak(9) - peak(3) < 4 * calls  # the records alone take 80 bytes a call


def test_a_full_disk_is_named(no_room, monkeypatch):
    def full(**_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with pytest.raises(OSError, match=r"No space left.*TMPDIR"):
        shelf.Shelf().put(np.arange(3))
