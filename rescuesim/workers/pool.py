"""Hands tasks to workers as they have room, and hands a lost worker's tasks to the others."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, Self

from rescuesim.workers.installation import cluster_error
from rescuesim.workers.local import LocalCores
from rescuesim.workers.remote import DaskCluster, DaskWorker
from rescuesim.workers.tasks import Call, Failure, Shared, Task, Worker, describe
from scenarios import limits
from scenarios.errors import InputError
from sim.replicate import worker_count

MOST_LOSSES = 3  # a task that has been running on this many lost workers is taken for the cause
_QUICK_SECONDS = 0.25  # workers with tasks this short keep a few in hand, so as never to wait
_PREFETCH = 4
_POLL_SECONDS = 0.1


class Pool:
    """This machine's cores, or with a `scheduler` address, a Dask cluster."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        if scheduler and workers is not None:
            raise InputError("a scheduler has its own workers; give workers or scheduler, not both")
        most = max(limits.WORKERS, worker_count(None))
        limits.within(workers or 1, most, "option workers", "workers", "give one for each core")
        self._source = DaskCluster(scheduler) if scheduler else LocalCores(worker_count(workers))
        self._alone = not scheduler and self._source.size == 1
        self._workers: list[Worker] = []
        self._waiting: deque[Task] = deque()
        self._done: SimpleQueue[tuple[Worker, Task, Any]] = SimpleQueue()
        self._last_result: dict[Worker, float] = {}
        self._quick = False
        self._shared: Shared | None = None

    @property
    def size(self) -> int:
        """How many tasks can run at once."""
        return self._source.size

    def warm_up(self, function: Callable[..., Any], engine: str = "") -> bool:
        """For many tasks of this function: start a process for each core while they are prepared.

        No thread works then, since it would lose a fifth of its time to the GIL. The processes also
        load the `engine`. Returns whether there are any.
        """
        if isinstance(self._source, LocalCores) and not self._workers and not self._alone:
            self._workers += self._source.start(self.size, function.__module__, engine)
        return bool(self._workers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.close()
        self._source.close()

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Any, Any]]:
        """Each task's tag with its result or `Failure`, as they finish. Tasks are taken lazily."""
        if self._alone:
            yield from ((t.tag, t.call(*(shared.value for shared in t.shared))) for t in tasks)
            return
        fresh = iter(tasks)
        while True:
            for worker in self._source.lost(self._workers):
                self._lose(worker)
            yield from self._hand_out(fresh)
            if not self._waiting and not any(worker.tasks for worker in self._workers):
                return
            with suppress(Empty):
                finished = self._done.get(timeout=_POLL_SECONDS)
                yield from self._collect(*finished)

    def map_chunks(
        self, function: Callable[..., list[Any]], shared: Any, items: Sequence[Any]
    ) -> list[Any]:
        """`function(shared, chunk)` over chunks of the items, joined in their order."""
        if self._shared is None or self._shared.value is not shared:
            self._shared = Shared(shared)
        size = -(-len(items) // (2 * self.size))
        tasks = (
            Task(at, (self._shared,), Call(function, items[at : at + size]))
            for at in range(0, len(items), size)
        )
        return [result for chunk in self.map(tasks) for result in chunk]

    def map(self, tasks: Iterable[Task]) -> list[Any]:
        """The results in the order of the tasks' tags. Any failure raises."""
        results = {}
        for tag, result in self.run(tasks):
            if isinstance(result, Failure):
                raise ChildProcessError(f"a worker failed: {result.message}")
            results[tag] = result
        return [results[tag] for tag in sorted(results)]

    def _hand_out(self, fresh: Iterator[Task]) -> Iterator[tuple[Any, Failure]]:
        """Fill the workers, the emptiest first. A task is left waiting unless there are no more."""
        while task := self._waiting.popleft() if self._waiting else next(fresh, None):
            if task.losses >= MOST_LOSSES:
                yield task.tag, self._given_up(task)
                continue
            self._workers += self._source.more(self._workers, task)
            worker = min(self._with_room(), key=lambda s: len(s.tasks) / s.threads, default=None)
            if worker is None:
                self._waiting.appendleft(task)
                return
            self._start(worker, task)

    def _given_up(self, task: Task) -> Failure:
        if task.error and isinstance(self._source, DaskCluster):
            raise cluster_error("a task failed on", task.error)
        return Failure(task.error or f"its worker died {task.losses} times; is memory short?")

    def _with_room(self) -> Iterator[Worker]:
        for worker in list(self._workers):
            try:
                ready = worker.ready()
            except InputError:
                raise
            except Exception:
                self._lose(worker)
                continue
            if ready and len(worker.tasks) < worker.threads * (_PREFETCH if self._quick else 1):
                yield worker

    def _start(self, worker: Worker, task: Task) -> None:
        if not worker.tasks:
            self._last_result[worker] = time.monotonic()
        try:
            future = worker.submit(task)
        except Exception as error:
            if not worker.tasks:  # so that a task which cannot be sent fails in the end
                _blame(task, worker, error)
            self._waiting.appendleft(task)
            self._lose(worker, error)
            return
        worker.tasks[task] = future
        future.add_done_callback(lambda future: self._done.put((worker, task, future)))

    def _collect(self, worker: Worker, task: Task, future: Any) -> Iterator[tuple[Any, Any]]:
        if task not in worker.tasks:
            return  # the worker was given up, and the task handed on
        try:
            result = future.result()
        except Exception as error:
            self._lose(worker, error)
            return
        if isinstance(worker, DaskWorker) and getattr(result, "is_import_error", False):
            raise cluster_error(worker.name, f"lacks a library ({result.message})")
        del worker.tasks[task]
        now = time.monotonic()
        self._quick, self._last_result[worker] = (
            now - self._last_result[worker] < _QUICK_SECONDS,
            now,
        )
        yield task.tag, result

    def _lose(self, worker: Worker, error: Exception | None = None) -> None:
        self._workers.remove(worker)
        self._last_result.pop(worker, None)
        worker.close()
        for task in list(worker.tasks)[: worker.threads]:  # the others had not begun
            _blame(task, worker, error)
        self._waiting.extend(worker.tasks)
        worker.tasks.clear()


def _blame(task: Task, worker: Worker, error: Exception | None) -> None:
    task.losses += 1
    task.error = f"{worker.name}: {describe(error)}" if error and not worker.died(error) else ""
