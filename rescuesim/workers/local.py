"""Workers on this machine: processes, and a thread of this one unless they were started ahead.

Drawing and scoring hold the GIL, so threads alone would not fill the cores.
"""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from queue import SimpleQueue
from typing import Any

from rescuesim.workers.tasks import Call, Shared, Task, Worker
from scenarios.imports import import_quickly
from sim import ahead
from sim.compiled.cache import is_compiled

START_DELAY = 0.3  # seconds; work that is done sooner starts no process
_kept: dict[int, Any] = {}  # in a worker process: the shared values, by token


class ThreadWorker(Worker):
    """Works while the processes start. A daemon, so that Ctrl-C need not wait for its task."""

    def __init__(self) -> None:
        super().__init__()
        self._inbox: SimpleQueue[tuple[Future, Task] | None] = SimpleQueue()
        threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        while item := self._inbox.get():
            future, task = item
            if future.set_running_or_notify_cancel():
                future.set_result(task.call(*(shared.value for shared in task.shared)))

    def send(self, shared: Shared) -> Any:
        return shared.value

    def submit(self, task: Task) -> Future:
        future: Future = Future()
        self._inbox.put((future, task))
        return future

    def close(self) -> None:
        for future in self.tasks.values():
            future.cancel()
        self._inbox.put(None)


class ProcessWorker(Worker):
    """One process, which takes its messages in order. Loky's do not run the user's script again."""

    def __init__(self, module: str, engine: str = "") -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        super().__init__()
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        self._executor = ProcessPoolExecutor(
            1, initializer=_exit_with, initargs=(os.getpid(),), env=threads
        )
        with _deaf_to_interrupts():
            self._started = self._executor.submit(_load, module, engine)

    def died(self, error: BaseException) -> bool:
        from joblib.externals.loky.process_executor import TerminatedWorkerError

        return isinstance(error, TerminatedWorkerError)

    def ready(self) -> bool:
        return self._started.done() and self._started.result()

    def send(self, shared: Shared) -> int:
        self._executor.submit(_keep, shared.token, shared.value)
        return shared.token

    def drop(self, reference: int) -> None:
        self._executor.submit(_forget, reference)

    def submit(self, task: Task) -> Future:
        return self._executor.submit(_run, task.call, self.references(task))

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


class LocalCores:
    """Provides the workers."""

    def __init__(self, workers: int) -> None:
        self.size, self._since = workers, -float("inf")
        self._spare = 10 * workers  # processes that may still be started

    def lost(self, workers: list[Worker]) -> list[Worker]:
        """None: a process that dies says so through its futures."""
        return []

    def more(self, workers: list[Worker], task: Task) -> list[Worker]:
        """Workers to add, given a task that waits."""
        if not workers:
            self._since = time.monotonic()
            return [ThreadWorker()]
        if time.monotonic() - self._since < START_DELAY:
            return []
        return self.start(self.size - len(workers), task.call.function.__module__)

    def start(self, count: int, module: str, engine: str = "") -> list[Worker]:
        """Processes that import a module, and are ready once they have."""
        count = min(count, self._spare)
        self._spare -= count
        return [ProcessWorker(module, engine) for _ in range(count)]

    def close(self) -> None:
        """Nothing is held beyond the workers."""


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """A process that starts in this block hears no Ctrl-C, even before its own code runs."""
    if sys.platform == "win32":  # which has no signal masks
        yield
        return
    resource_tracker.ensure_running()  # now, since starting it clears the mask
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)


def _exit_with(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""

    def watch() -> None:
        import psutil

        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _load(module: str, engine: str) -> bool:
    import_quickly(module)
    if engine == "compiled" and is_compiled():
        with suppress(ImportError):  # the first task will say so
            import_quickly("sim.compiled.engine")
            ahead.compile_here()
    gc.freeze()
    return True


def _keep(token: int, value: Any) -> None:
    _kept[token] = value


def _forget(token: int) -> None:
    del _kept[token]


def _run(call: Call, tokens: list[int]) -> Any:
    return call(*(_kept[token] for token in tokens))
