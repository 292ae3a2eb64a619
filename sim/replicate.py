"""Plays plans on common replications, on all cores. The number of workers changes no result."""

import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from threading import Event
from typing import Any, Protocol, TypeVar

from scenarios import limits
from scenarios.errors import InputError
from scenarios.plan import Plan
from sim import ahead
from sim.draws.sizes import check_outages, check_records
from sim.engines import STOP, Engine, check_engine, chosen_engine, load_engines, play
from sim.model import Model
from sim.records import Records, read_records
from sim.shelf import Shelf
from sim.week import records_with_week

__all__ = ["check_engine", "load_engines", "play"]

T = TypeVar("T")
U = TypeVar("U")
Progress = Callable[[str, float, float], None]  # what is going on, how much is done, and of what
_WORTH_A_PROCESS = 100_000  # incidents; fewer are simulated sooner than workers can start


class Cluster(Protocol):
    """Workers in other processes, as the layers under the studies see them."""

    @property
    def size(self) -> int:
        """How many tasks can run at once."""

    def map_chunks(
        self, function: Callable[[Any, Sequence[T]], list[U]], shared: Any, items: Sequence[T]
    ) -> list[U]:
        """`function(shared, chunk)` over chunks of the items, joined in their order."""


def silent(_label: str, _done: float, _total: float) -> None:
    """Progress that shows nothing."""


def worker_count(workers: int | None) -> int:
    """By default, all the cores that this process may use."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    if workers is None:
        return cores
    if not 1 <= workers <= (most := max(limits.WORKERS, cores)):
        raise InputError(f"workers is {workers}; give at least 1, and at most {most}")
    return workers


def compile_ahead(engine: str, workers: int | None) -> None:
    """Start to compile the twin on a spare core, for a study that is sure to need it."""
    if engine == "compiled" and min(worker_count(workers), worker_count(None)) > 1:
        ahead.start()


def threaded(
    function: Callable[[T], U], items: Iterable[T], workers: int, lead: int = 64
) -> Iterator[U]:
    """`map` on threads, for work that spends its time in the compiled engine.

    Each worker may be `lead` items ahead of the one whose result is awaited.
    """
    if workers == 1:
        yield from map(function, items)
        return
    stop = Event()
    pool = ThreadPoolExecutor(workers, initializer=STOP.set, initargs=(stop,))
    try:
        waiting: deque[Future[U]] = deque()
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) > lead * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def replicate(
    model: Model,
    plans: Mapping[str, Plan],
    seed: int,
    replications: int,
    *,
    engine: Engine = "compiled",
    workers: int | None = None,
    purpose: str = "report",
    progress: Progress = silent,
    paired: bool = False,
    by_time: bool = True,
) -> dict[str, list[Records]]:
    """Each plan's records, replication by replication.

    A `paired` model has been through `for_plans` already, for these plans among others. Without
    `by_time`, the records cannot be scored by hour or weekday. Large ones are kept on a shelf.
    """
    check_engine(model, engine)
    model, workers = model if paired else model.for_plans(plans.values()), worker_count(workers)
    check_sizes(model, plans, replications)
    engine = chosen_engine(engine, model, plans, replications)
    one = partial(_replication, model, list(plans.values()), seed, purpose, engine, by_time)
    label, rest = f"Simulating ({engine} engine)", range(1, replications)
    progress(label, 0, replications)
    shelf = Shelf()
    done = [[*map(shelf.records, one(0))]]  # alone, so that the engine is compiled once
    workload = len(done[0][0].time) * len(plans) * len(rest)
    if engine == "compiled":
        results = threaded(one, rest, workers, lead=1)
    elif workers > 1 and workload > _WORTH_A_PROCESS:
        results = _in_processes(one, rest, workers, _WORTH_A_PROCESS * len(rest) // workload + 1)
    else:
        results = map(one, rest)
    progress(label, 1, replications)
    for records in results:
        done.append([*map(shelf.records, records)])
        progress(label, len(done), replications)
    return {name: [records[p] for records in done] for p, name in enumerate(plans)}


def check_sizes(model: Model, plans: Mapping[str, Plan], replications: int) -> None:
    """Raise before the work if it would not fit into memory."""
    for plan in plans.values():
        check_outages(model.world, model.calendar, plan)
    if not model.trace:
        check_records(model.world, len(plans), replications)


def _replication(
    model: Model,
    plans: Sequence[Plan],
    seed: int,
    purpose: str,
    engine: Engine,
    by_time: bool,
    replication: int,
) -> list[Records]:
    draws = model.draw(seed, replication, purpose)
    if not by_time:
        return [read_records(play(model, plan, draws, engine), draws) for plan in plans]
    return [records_with_week(model, p, draws, play(model, p, draws, engine)) for p in plans]


def _in_processes(
    function: Callable[[int], U], items: range, workers: int, most: int
) -> Iterator[U]:
    """SimPy holds the GIL, so it needs processes. Each takes at `most` so many items at a time."""
    from joblib import Parallel, delayed

    size = min(-(-len(items) // (4 * workers)), most)
    chunks = (items[at : at + size] for at in range(0, len(items), size))
    pool = Parallel(workers, return_as="generator", mmap_mode="c", max_nbytes="16M", batch_size=1)
    for results in pool(delayed(_in_worker)(function, chunk, os.getpid()) for chunk in chunks):
        yield from results


def _in_worker(function: Callable[[int], U], items: range, parent: int) -> list[U]:
    if os.getpid() != parent:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and ends us
    return [function(item) for item in items]
