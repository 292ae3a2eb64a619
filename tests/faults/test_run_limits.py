"""Runs that are too large, overloaded or interrupted, and the cache of compiled code."""

import os
import subprocess
import sys
from pathlib import Path
from threading import Event

import pytest

import rescuesim
from scenarios.world import build_world
from sim.compiled import engine as twin
from sim.compiled import native
from sim.compiled.rules import travel
from sim.compiled.start import start
from sim.model import Model

READING = Path(__file__).parent / "reading"
pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


@pytest.mark.parametrize(
    ("case", "message"),
    [("no-limit-casualties", "casualties"), ("no-limit-downtime", "breakdowns")],
)
def test_a_replication_beyond_any_memory_is_refused(case, message):
    with pytest.raises(rescuesim.InputError, match=message):
        rescuesim.simulate(READING / case, workers=1)


def test_a_large_fleet_with_shifts_for_a_century_is_refused(toy):
    toy.set(run__duration="100 y", vehicles__ambulance__shifts=[{"start": "08:00", "end": "20:00"}])
    with pytest.raises(rescuesim.InputError, match=r"vehicles\.ambulance\.shifts"):
        toy.simulate(("A", "ambulance", 10_000))


def test_a_compiled_run_stops_when_it_is_asked_to():
    model, stop = Model(build_world(rescuesim.load_scenario(READING / "ctrl-c-compiled"))), Event()
    model.calendar.horizon = model.calendar.last = 3_000.0
    run = start(model, model.reference, model.draw(1))
    stop.set()
    with pytest.raises(KeyboardInterrupt):
        twin.finish(run, stop)
    assert 0 < run.clock["next_call"][0] < len(run.jobs) / 2


COUNT_CALLS = """
import cProfile, pstats, sys, rescuesim
from scenarios.world import build_world
from sim.engines import play
from sim.model import Model

def calls(days, engine):
    values = {"run.duration": f"{days} d", "run.warmup": "0 d"}
    model = Model(build_world(rescuesim.load_scenario(sys.argv[1]).with_values(values)))
    play(model, rescuesim.Plan([]), draws := model.draw(1), engine)
    with cProfile.Profile() as profile:
        play(model, model.reference, draws, engine)
    return pstats.Stats(profile).total_calls / len(draws.jobs)

print(max(calls(5, engine) / calls(0.5, engine) for engine in ("simpy", "compiled")))
"""


def test_the_work_for_each_call_does_not_grow_with_an_overloaded_queue():
    """It counts function calls, with the twin run as plain Python."""
    command = [sys.executable, "-c", COUNT_CALLS, str(READING / "overload-quadratic")]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert float(done.stdout) < 1.5


@pytest.mark.parametrize("cells", [256, 512])
def test_the_twin_reads_a_zone_grid_of_any_size(monkeypatch, cells):
    monkeypatch.setattr("scenarios.networks.matrix.GRID", cells)
    case = READING / "stale-compiled-cache"
    result = rescuesim.simulate(case, trace=case / "trace.csv", engine="compiled")
    assert result.tables["incidents"].response_min.tolist() == [20, 0]


@pytest.mark.parametrize("constant", ["MATRIX", "EXACT"])
def test_compiled_code_is_cached_under_the_constants_that_it_imports(monkeypatch, constant):
    before = native.cache_key()
    monkeypatch.setattr(travel, constant, 7)
    assert native.cache_key() != before
