"""Hands tasks to workers as they have room, and hands a lost worker's tasks to the others."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, Self

from rescuesim.workers.local import LocalCores
from rescuesim.workers.remote import DaskCluster
from rescuesim.workers.tasks import Call, Failure, Seat, Shared, Task
from scenarios.errors import InputError
from sim.replicate import worker_count

MOST_DEATHS = 3  # a task that has been running on this many lost workers is taken for the cause
_QUICK_SECONDS = 0.25  # workers with tasks this short keep a few in hand, so as never to wait
_IN_HAND = 4
_POLL_SECONDS = 0.1


class Pool:
    """This machine's cores, or with a `scheduler` address, a Dask cluster."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        if scheduler and workers is not None:
            raise InputError("a scheduler has its own workers; give workers or scheduler, not both")
        self._source = DaskCluster(scheduler) if scheduler else LocalCores(worker_count(workers))
        self._alone = not scheduler and self._source.workers == 1
        self._seats: list[Seat] = []
        self._waiting: deque[Task] = deque()
        self._done: SimpleQueue[tuple[Seat, Task, Any]] = SimpleQueue()
        self._last_result: dict[Seat, float] = {}
        self._quick = False
        self._shared: Shared | None = None

    @property
    def size(self) -> int:
        """How many tasks can run at once."""
        return self._source.workers

    def warm_up(self, function: Callable[..., Any]) -> None:
        """For many tasks of this function: start a process for each core while they are prepared.

        No thread works then, since it would lose a fifth of its time to the GIL.
        """
        if isinstance(self._source, LocalCores) and not self._seats and not self._alone:
            self._seats += self._source.start(self.size, function.__module__)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for seat in self._seats:
            seat.close()
        self._source.close()

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Any, Any]]:
        """Each task's tag with its result or `Failure`, as they finish. Tasks are taken lazily."""
        if self._alone:
            yield from ((t.tag, t.call(*(shared.value for shared in t.shared))) for t in tasks)
            return
        fresh = iter(tasks)
        while True:
            for seat in self._source.lost(self._seats):
                self._lose(seat)
            yield from self._hand_out(fresh)
            if not self._waiting and not any(seat.tasks for seat in self._seats):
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
        """Fill the seats, the emptiest first. A task is left waiting unless there are no more."""
        while task := self._waiting.popleft() if self._waiting else next(fresh, None):
            if task.deaths >= MOST_DEATHS:
                yield task.tag, Failure(f"its worker died {task.deaths} times; is memory short?")
                continue
            self._seats += self._source.more(self._seats, task)
            seat = min(self._with_room(), key=lambda s: len(s.tasks) / s.threads, default=None)
            if seat is None:
                self._waiting.appendleft(task)
                return
            self._start(seat, task)

    def _with_room(self) -> Iterator[Seat]:
        for seat in list(self._seats):
            try:
                ready = seat.ready()
            except InputError:
                raise
            except Exception:
                self._lose(seat)
                continue
            if ready and len(seat.tasks) < seat.threads * (_IN_HAND if self._quick else 1):
                yield seat

    def _start(self, seat: Seat, task: Task) -> None:
        if not seat.tasks:
            self._last_result[seat] = time.monotonic()
        try:
            future = seat.submit(task)
        except Exception:
            task.deaths += not seat.tasks  # so that one which cannot be sent fails in the end
            self._waiting.appendleft(task)
            self._lose(seat)
            return
        seat.tasks[task] = future
        future.add_done_callback(lambda future: self._done.put((seat, task, future)))

    def _collect(self, seat: Seat, task: Task, future: Any) -> Iterator[tuple[Any, Any]]:
        if task not in seat.tasks:
            return  # the seat was given up, and the task handed on
        try:
            result = future.result()
        except Exception:
            self._lose(seat)
            return
        del seat.tasks[task]
        now = time.monotonic()
        self._quick, self._last_result[seat] = now - self._last_result[seat] < _QUICK_SECONDS, now
        yield task.tag, result

    def _lose(self, seat: Seat) -> None:
        self._seats.remove(seat)
        self._last_result.pop(seat, None)
        seat.close()
        for task in list(seat.tasks)[: seat.threads]:  # the others had not begun
            task.deaths += 1
        self._waiting.extend(seat.tasks)
        seat.tasks.clear()
