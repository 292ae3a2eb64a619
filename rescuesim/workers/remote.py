"""Workers of a Dask scheduler. They are sent all that they need, and read none of our files.

Each task is pinned to one worker, which holds its own copy of each shared value. Dask would
otherwise drop copies between batches, and send them again.
"""

import pickle
import sys
import time
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from rescuesim.workers.installation import check_report, cluster_error, inspector
from rescuesim.workers.tasks import Call, Shared, Task, Worker, describe
from scenarios.errors import InputError
from scenarios.imports import install_command

CONNECT_SECONDS = 10.0
WAIT_SECONDS = 120.0  # for a worker, when there is none
_REFRESH_SECONDS = 1.0


class DaskWorker(Worker):
    """One Dask worker."""

    def __init__(self, client: Any, address: str, threads: int, module: str) -> None:
        super().__init__()
        self.client, self.address, self.threads = client, address, threads
        self.name = f"the worker at {address}"
        self._report: Any = client.submit(inspector(module), workers=[address], pure=False)

    def ready(self) -> bool:
        """Whether the worker has answered. Raises if it cannot run our code."""
        if self._report is not None and self._report.done():
            if self._report.status == "error" and not self.died(error := self._report.exception()):
                raise cluster_error(self.name, f"cannot run a task ({describe(error)})")
            check_report(self.name, self._report.result())
            self._report = None
        return self._report is None

    def died(self, error: BaseException) -> bool:
        from distributed import KilledWorker

        return isinstance(error, KilledWorker | CancelledError | OSError)

    def send(self, shared: Shared) -> Any:
        where = {"workers": [self.address], "direct": False, "timeout": CONNECT_SECONDS}
        return self.client.scatter([_Opaque(shared.value)], hash=False, **where)[0]

    def submit(self, task: Task) -> Any:
        arguments = task.call, *self.references(task)
        return self.client.submit(_run, *arguments, workers=[self.address], pure=False)

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            self.client.cancel([*self.tasks.values(), *self._held.values()])


class _Opaque:
    """Keeps Dask from taking a value apart, and from dropping an error in loading it."""

    def __init__(self, value: Any, error: Exception | None = None) -> None:
        self.value, self.error = value, error

    def __reduce__(self) -> tuple[Any, ...]:
        from distributed.protocol.pickle import dumps

        if self.error:
            return _Opaque, (None, self.error)
        arrays: list[pickle.PickleBuffer] = []  # sent beside the rest, without a copy
        return _load, (dumps(self.value, buffer_callback=arrays.append), arrays)


def _load(data: bytes, arrays: list[Any]) -> _Opaque:
    try:
        return _Opaque(pickle.loads(data, buffers=arrays))
    except Exception as error:
        return _Opaque(None, RuntimeError(f"its input cannot be loaded: {describe(error)}"))


def _run(call: Call, *values: _Opaque) -> Any:
    for each in values:
        if each.error:
            raise each.error
    return call(*(each.value for each in values))


class DaskCluster:
    """Provides the workers, as they come and go."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                f"option scheduler: Dask is not installed; run {install_command('dask')}"
            ) from None
        try:
            self.client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"option scheduler: cannot connect to {address} ({error}); "
                "start `dask scheduler`, and give the address that it prints"
            ) from None
        self.address, self._asked, self._last_had_workers = address, -float("inf"), time.monotonic()
        self._threads: dict[str, int] = {}
        self._imported: set[str] = set()  # by the scheduler, which loads each task too
        try:
            self._check_pythons()
            self._check_scheduler(__name__)
        except BaseException:
            self.close()
            raise

    def _check_pythons(self) -> None:
        """Code that is sent whole may crash another version of Python, so ask before sending."""
        versions: Any = self.client.get_versions()
        machines = {f"the worker at {at}": found for at, found in versions["workers"].items()}
        ours = "{}.{}.".format(*sys.version_info)
        for machine, found in ({"the scheduler": versions["scheduler"]} | machines).items():
            if not (theirs := found.get("host", {}).get("python", ours)).startswith(ours):
                raise cluster_error(machine, f"has Python {theirs}, and this machine {ours}x")

    def _check_scheduler(self, module: str) -> None:
        if module not in self._imported:
            self._imported.add(module)
            try:
                report = self.client.run_on_scheduler(inspector(module))
            except Exception:  # it may be set to take no such calls; then a task's error will tell
                return
            check_report(f"the scheduler at {self.address}", report)

    @property
    def size(self) -> int:
        """How many tasks can run at once."""
        return max(sum(self._present().values()), 1)

    def _present(self) -> dict[str, int]:
        if time.monotonic() - self._asked > _REFRESH_SECONDS:
            try:
                self._threads, self._asked = self.client.nthreads(), time.monotonic()
            except Exception as error:
                raise ConnectionError(f"the scheduler at {self.address} is gone") from error
        return self._threads

    def lost(self, workers: list[Worker]) -> list[Worker]:
        """The workers that have left."""
        present = self._present()
        return [s for s in workers if isinstance(s, DaskWorker) and s.address not in present]

    def more(self, workers: list[Worker], task: Task) -> list[Worker]:
        """The workers that have joined."""
        self._check_scheduler(module := task.call.function.__module__)
        known = {worker.address for worker in workers if isinstance(worker, DaskWorker)}
        new = {a: threads for a, threads in self._present().items() if a not in known}
        found: list[Worker] = [DaskWorker(self.client, a, new[a], module) for a in new]
        if workers or found:
            self._last_had_workers = time.monotonic()
        elif time.monotonic() - self._last_had_workers > WAIT_SECONDS:
            raise ConnectionError(
                f"the scheduler at {self.address} has had no worker for {WAIT_SECONDS:.0f} s; "
                f"start some with `dask worker {self.address}`"
            )
        return found

    def close(self) -> None:
        """Disconnect, and leave the cluster running."""
        self.client.close()
