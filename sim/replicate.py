"""Plays plans on common replications, on all cores. The number of workers changes no result."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd

from scenarios.errors import InputError, suggest
from scenarios.plan import Plan
from sim.compiled.state import ROSTER, Run
from sim.engines import ENGINES, Engine
from sim.engines.compiled import run_compiled
from sim.engines.event_log import EventLog
from sim.engines.policy import DispatchPolicy, PolicyHook
from sim.engines.processes import Hook, Simulation
from sim.model import Draws, Model
from sim.records import Records, read_records

T = TypeVar("T")
U = TypeVar("U")
Progress = Callable[[str, float, float], None]  # what is going on, how much is done, and of what
_WORTH_A_PROCESS = 300_000  # incidents; fewer are simulated sooner than workers can start
_CHANGED = ("clock", "vehicles", "progress", "deliveries")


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
    if workers is None:
        return (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )
    if workers < 1:
        raise InputError(f"workers is {workers}; give at least 1")
    return workers


def threaded(function: Callable[[T], U], items: Iterable[T], workers: int) -> Iterator[U]:
    """`map` on threads, for work that spends its time in the compiled engine."""
    if workers == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(workers)
    try:
        yield from pool.map(function, items)
    finally:
        pool.shutdown(cancel_futures=True)


def play(
    model: Model,
    plan: Plan,
    draws: Draws,
    engine: Engine = "compiled",
    policy: DispatchPolicy | None = None,
    log: EventLog | None = None,
) -> Run:
    """One plan on one replication, to the end."""
    run = model.start(plan, draws)
    if engine == "compiled":
        run_compiled(run)
        return run
    hooks: list[Hook] = [log] if log else []
    if policy:
        run = run._replace(options=run.options.copy())
        run.options["manual"] = True
        hooks.insert(0, PolicyHook(policy, model, plan, draws))
    Simulation(run, tuple(hooks)).play()
    return run


def load_engines(model: Model, draws: Draws, engines: Sequence[Engine] = ENGINES) -> None:
    """Compile the engines, or load them from disk, by playing a run in which nothing happens."""
    for engine in engines:
        simulate = run_compiled if engine == "compiled" else _play_simpy
        run = model.start(Plan([]), draws)
        run.due[:] = np.inf
        run.due[ROSTER] = model.calendar.first  # one step, which finds no duty to change
        simulate(run._replace(roster=run.roster[:0]))


def log_events(
    model: Model, plan: Plan, draws: Draws, policy: DispatchPolicy | None = None
) -> pd.DataFrame:
    """The event log of one plan on one replication."""
    log = EventLog()
    return log.to_frame(model, plan, draws, play(model, plan, draws, "simpy", policy, log))


def check_engine(model: Model, engine: str, policy: DispatchPolicy | None = None) -> None:
    """Raise unless the engine exists and can run the policy."""
    if engine not in ENGINES:
        raise InputError(f"there is no engine '{engine}'; {suggest(engine, ENGINES)}")
    if policy and engine == "compiled":
        raise InputError('the compiled engine cannot call a Python policy; use engine="simpy"')
    if policy and model.world.settings.dispatch.divert:
        raise InputError(
            f"{model.world.scenario.path}: dispatch.divert: a Python policy chooses among free "
            "vehicles only; turn diversion off"
        )


def replicate(
    model: Model,
    plans: Mapping[str, Plan],
    seed: int,
    replications: int,
    *,
    engine: Engine = "compiled",
    workers: int | None = None,
    purpose: str = "report",
    policy: DispatchPolicy | None = None,
    progress: Progress = silent,
) -> dict[str, list[Records]]:
    """Each plan's records, replication by replication."""
    check_engine(model, engine, policy)
    workers, label = worker_count(workers), f"Simulating ({engine} engine)"

    def one(replication: int) -> list[Records]:
        draws = model.draw(seed, replication, purpose)
        return [read_records(play(model, p, draws, engine, policy), draws) for p in plans.values()]

    progress(label, 0, replications)
    done = [one(0)]  # alone, so that the engine is compiled once
    rest = range(1, replications)
    workload = len(done[0][0].time) * len(plans) * len(rest)
    if engine == "compiled":
        results = threaded(one, rest, workers)
    elif workers > 1 and workload > _WORTH_A_PROCESS and not policy:  # a policy may keep state
        draws = (model.draw(seed, replication, purpose) for replication in rest)
        results = _in_processes(model, list(plans.values()), draws, workers)
    else:
        results = map(one, rest)
    progress(label, 1, replications)
    for records in results:
        done.append(records)
        progress(label, len(done), replications)
    return {name: [records[p] for records in done] for p, name in enumerate(plans)}


def _in_processes(
    model: Model, plans: Sequence[Plan], replications: Iterable[Draws], workers: int
) -> Iterator[list[Records]]:
    """SimPy holds the GIL, so it needs processes. They share the travel tables' memory."""
    from joblib import Parallel, delayed

    begun: list[tuple[Run, Draws]] = []

    def tasks() -> Iterator[object]:
        for draws in replications:
            for plan in plans:
                begun.append((model.start(plan, draws), draws))
                yield delayed(_play_simpy)(begun[-1][0])

    records = []
    pool = Parallel(workers, return_as="generator", mmap_mode="c", max_nbytes="16M", batch_size=1)
    for changed in pool(tasks()):
        run, draws = begun.pop(0)
        records.append(read_records(run._replace(**changed), draws))
        if len(records) == len(plans):
            yield records
            records = []


def _play_simpy(run: Run) -> dict[str, np.ndarray]:
    Simulation(run).play()
    return {name: np.asarray(getattr(run, name)) for name in _CHANGED}
