"""A fault on a cluster is told by its own cause. Everything here listens on loopback only."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path

import pytest
from distributed import LocalCluster

from rescuesim import InputError
from rescuesim.packages import PACKAGES, ROOT
from rescuesim.workers import tasks
from rescuesim.workers.pool import Pool
from rescuesim.workers.tasks import Call, Shared, Task
from sim.engines import check_engine

NODE = """
import asyncio, sys
from distributed import Scheduler, Worker

class Without:
    def find_spec(self, name, *_):
        if name == sys.argv[1]:
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)

async def serve():
    where = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with Worker(sys.argv[2], **where) if sys.argv[2:] else Scheduler(port=0, **where) as node:
        print(node.address, flush=True)
        await node.finished()

sys.meta_path.insert(0, Without())
asyncio.run(serve())
"""


@contextmanager
def node_without(module, *scheduler):
    """A scheduler, or a worker of the given one, that cannot import a module."""
    command = [sys.executable, "-c", NODE, module, *scheduler]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


def cluster_of(workers, folder):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(folder),
    )


def run_on(address, function, value):
    with Pool(scheduler=address) as pool:
        return pool.map([Task(0, (Shared(value),), Call(function))])


def test_a_scheduler_without_rescuesim_is_named():
    with (
        node_without("rescuesim") as address,
        pytest.raises(InputError, match=f"the scheduler at {address} has no rescuesim"),
    ):
        run_on(address, abs, -1)


def test_a_workers_missing_library_is_named(tmp_path):
    with (
        cluster_of(0, tmp_path) as cluster,
        node_without("platformdirs", cluster.scheduler_address) as worker,
        pytest.raises(InputError, match=f"worker at {worker} lacks the module 'platformdirs'"),
    ):
        run_on(cluster.scheduler_address, abs, -1)


def test_a_worker_without_numba_is_no_failure_of_the_cells(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    with cluster_of(1, tmp_path) as cluster, pytest.raises(InputError, match=r"lacks a .*numba"):
        run_on(cluster.scheduler_address, partial(check_engine, None), "compiled")


class Unloadable:
    def __reduce__(self):
        return int, ("made by another release",)


class Unsendable:
    def __reduce__(self):
        raise TypeError("it holds an open file")


@pytest.mark.parametrize(
    ("function", "value", "cause"),
    [
        (import_module, "imported_late", "lacks a library.*No module named 'imported_late'"),
        (repr, Unloadable(), "cannot be loaded.*made by another release"),
        (repr, Unsendable(), "it holds an open file"),
    ],
    ids=["importing", "loading", "sending"],
)
def test_an_error_keeps_its_own_text(tmp_path, function, value, cause):
    with cluster_of(1, tmp_path) as cluster, pytest.raises(InputError, match=cause):
        run_on(cluster.scheduler_address, function, value)


def test_a_checkout_with_windows_line_ends_is_the_same_code(tmp_path, monkeypatch):
    ours = tasks.code_digest()
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package, copy_function=with_crlf)
    monkeypatch.setattr(tasks, "ROOT", tmp_path)
    assert tasks.code_digest.__wrapped__() == ours
    (tmp_path / "sim" / "new.py").write_text("x = 1\n")
    assert tasks.code_digest.__wrapped__() != ours


def with_crlf(source, target):
    if source.endswith(".py"):
        Path(target).write_bytes(Path(source).read_bytes().replace(b"\n", b"\r\n"))
