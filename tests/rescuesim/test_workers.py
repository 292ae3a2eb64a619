"""The same results on any workers, and after any of them, the sweep or the disk gives out."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

import rescuesim
from rescuesim.cli import main
from rescuesim.workers import installation, local, remote
from rescuesim.workers.pool import Pool
from rescuesim.workers.tasks import Call, Failure, Shared, Task
from tests.sim.random_worlds import FEATURES, random_world
from tests.toy import Toy

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
posix = pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL and limits on file size")
ROOT = Path(__file__).parents[2]
VARY = {"incidents.call.rate": "1..2/h:3", "networks.road.speeds.default": "30km/h,40km/h"}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A real scheduler with two worker processes, on loopback only."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",  # Dask serves its health checks even with no dashboard
        scheduler_kwargs={"dashboard": False},
        worker_dashboard_address=None,
        local_directory=str(tmp_path_factory.mktemp("dask")),
    ) as running:
        yield running


@pytest.fixture
def case(toy):
    features = set(FEATURES) - {"relief", "plane", "coast", "no_fly", "daylight", "compliance"}
    random_world(toy, features, 5).to_frame().to_csv(toy.folder / "plan.csv", index=False)
    return toy.set(plans={"current": "plan.csv"}, run__duration="36 h", run__replications=2)


def assert_same_tables(result, expected):
    assert result.tables.keys() == expected.tables.keys()
    for name, table in expected.tables.items():
        pd.testing.assert_frame_equal(result.tables[name], table, check_exact=True)
    assert result.summary["findings"] == expected.summary["findings"]


@pytest.fixture
def processes_take_part(monkeypatch):
    """Holds this process's own worker back, or it would finish before the others had started."""
    monkeypatch.setattr(local, "START_DELAY", 0)
    monkeypatch.setattr(local.ThreadWorker, "ready", lambda worker: len(begun) > 0)
    begun, submit = [], local.ProcessWorker.submit
    monkeypatch.setattr(local.ProcessWorker, "submit", lambda *a: begun.append(1) or submit(*a))
    return begun


STUDIES = {
    "sweep": lambda path, **on: rescuesim.sweep(path, vary=VARY, stress="all", **on),
    "optimize": lambda path, **on: rescuesim.optimize(
        path, stresses=["all", "each-site"], evaluations=30, objective="worst-zone", **on
    ),
    "stress": lambda path, **on: rescuesim.stress(
        path, stresses=["all", "storm", "each-site", "worst-pair", "breaking-point"], **on
    ),
}


@pytest.mark.parametrize("name", STUDIES)
def test_one_worker_two_workers_and_dask_agree(case, cluster, processes_take_part, name):
    alone = STUDIES[name](case.path, workers=1)
    assert not alone.summary.get("cells", {}).get("failed")
    assert_same_tables(STUDIES[name](case.path, workers=2), alone)
    assert processes_take_part or name == "optimize"  # a local search runs on threads
    assert_same_tables(STUDIES[name](case.path, scheduler=cluster.scheduler_address), alone)


def test_workers_get_a_world_once_and_read_no_file(case, cluster, monkeypatch, tmp_path_factory):
    sent, send = [], remote.DaskWorker.send

    def spy(worker, shared):
        sent.append((worker.address, shared.token))
        shutil.rmtree(case.folder, ignore_errors=True)
        return send(worker, shared)

    options = {"scenario": case.load(), "vary": {"incidents.call.rate": "1..2/h:12"}}
    alone = rescuesim.sweep(**options, workers=1)
    monkeypatch.setattr(remote.DaskWorker, "send", spy)
    assert_same_tables(rescuesim.sweep(**options, scheduler=cluster.scheduler_address), alone)
    assert len(sent) == len(set(sent)) == 2 * 2  # the world and the stress, to each worker


@posix
def test_killing_a_dask_worker_changes_nothing(case, cluster):
    vary, victim = {"incidents.call.rate": "1..2/h:24"}, cluster.workers[0].pid

    def kill_midway(label, done, total):
        if label == "Sweeping" and done == 8:
            os.kill(victim, signal.SIGKILL)

    options = {"scheduler": cluster.scheduler_address, "progress": kill_midway}
    result = rescuesim.sweep(case.path, vary=vary, checkpoint=case.folder, **options)
    assert_same_tables(result, rescuesim.sweep(case.path, vary=vary, workers=1))
    assert len((case.folder / "cells.jsonl").read_bytes().splitlines()) == 24
    wait_for(lambda: not psutil.pid_exists(victim))


def test_a_worker_with_other_code_is_refused(case, cluster, monkeypatch):
    monkeypatch.setattr(installation, "code_digest", lambda: "another")
    with pytest.raises(rescuesim.InputError, match="another version of rescuesim"):
        rescuesim.sweep(case.path, vary=VARY, scheduler=cluster.scheduler_address)


def test_a_task_that_kills_its_process_fails_alone(monkeypatch):
    monkeypatch.setattr(local, "START_DELAY", 0)
    monkeypatch.setattr(local.ThreadWorker, "ready", lambda worker: False)
    monkeypatch.setattr("rescuesim.workers.pool.MOST_LOSSES", 2)
    calls = [Call(pow, 2), Call(os._exit), Call(pow, 3)]
    with Pool(2) as pool:
        results = dict(pool.run(Task(n, (Shared(3),), call) for n, call in enumerate(calls)))
    assert (results[0], results[2]) == (9, 27)
    assert results[1] == Failure("its worker died 2 times; is memory short?")


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture(scope="module")
def long_sweep(tmp_path_factory):
    """A command, and the table of its undisturbed run."""
    toy, values = Toy(tmp_path_factory.mktemp("long")), "1..3/h:150"
    toy.write("plan.csv", "site,vehicle,count\nA,ambulance,2\n").set(plans={"current": "plan.csv"})
    result = rescuesim.sweep(toy.path, vary={"incidents.call.rate": values}, workers=1)
    table = (result.save(toy.folder / "whole") / "sweep.csv").read_bytes()
    return ["sweep", str(toy.path), "--vary", f"incidents.call.rate={values}", "--out"], table


def assert_resumes(arguments, out, table):
    saved = (out / "cells.jsonl").read_bytes()
    assert 0 < saved.count(b"\n") < 150
    with pytest.raises(SystemExit, match="0"):
        main([*arguments, str(out), "--workers", "1"])
    assert (out / "sweep.csv").read_bytes() == table
    assert (out / "cells.jsonl").read_bytes().startswith(saved)
    assert rescuesim.load_result(out).summary["cells"]["resumed"] == saved.count(b"\n")


@posix
def test_a_sweep_that_is_killed_resumes_and_leaves_no_process(long_sweep, tmp_path):
    (arguments, table), file = long_sweep, tmp_path / "cells.jsonl"
    code = "from rescuesim.workers import local; local.START_DELAY = 0; "
    code += "import rescuesim.cli as c; c.main()"
    command = [sys.executable, "-c", code, *arguments, str(tmp_path), "--workers", "2"]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: file.exists() and file.read_bytes().count(b"\n") >= 20)
            children = psutil.Process(process.pid).children(recursive=True)
        finally:
            process.kill()
    assert_resumes(arguments, tmp_path, table)
    assert children
    wait_for(lambda: not any(map(is_alive, children)))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@posix
def test_a_full_disk_leaves_the_saved_cells_intact(long_sweep, tmp_path):
    """A limit on the size of files stops a write partway, as a full disk does."""
    arguments, table = long_sweep
    code = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, [99999] * 2); "
    code += "import rescuesim.cli as c; c.main()"
    command = [sys.executable, "-B", "-c", code, *arguments, str(tmp_path), "--workers", "1"]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert ended.returncode == 1
    assert "cells saved so far are intact" in ended.stderr
    assert "Traceback" not in ended.stderr
    assert_resumes(arguments, tmp_path, table)
