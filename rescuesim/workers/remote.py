"""Workers of a Dask scheduler. They are sent all that they need, and read none of our files.

Each task is pinned to one worker, which holds its own copy of each shared value. Dask would
otherwise drop copies between batches, and send them again.
"""

import time
from contextlib import suppress
from typing import Any

from rescuesim.workers.tasks import Call, Shared, Task, Worker, code_digest
from scenarios.errors import InputError

CONNECT_SECONDS = 10.0
WAIT_SECONDS = 120.0  # for a worker, when there is none
_REFRESH_SECONDS = 1.0


class DaskWorker(Worker):
    """One Dask worker."""

    def __init__(self, client: Any, address: str, threads: int) -> None:
        super().__init__()
        self.client, self.address, self.threads = client, address, threads

        def theirs() -> str:  # a local function travels whole, so it runs without rescuesim
            try:
                from rescuesim.workers.tasks import code_digest
            except ImportError:
                return ""
            return code_digest()

        self._code: Any = client.submit(theirs, workers=[address], pure=False)

    def ready(self) -> bool:
        """Whether the worker has answered. Raises if it has other code than ours."""
        if self._code is not None and self._code.done():
            found = "" if self._code.status == "error" else self._code.result()
            if found != code_digest():
                raise InputError(
                    f"option scheduler: the worker at {self.address} has "
                    f"{'another version of' if found else 'no'} rescuesim; "
                    "install the same version everywhere, and restart the workers"
                )
            self._code = None
        return self._code is None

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
    """Keeps Dask from taking a value apart."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _run(call: Call, *values: _Opaque) -> Any:
    return call(*(each.value for each in values))


class DaskCluster:
    """Provides the workers, as they come and go."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                'option scheduler: Dask is not installed; run pip install "rescuesim[dask]"'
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
        known = {worker.address for worker in workers if isinstance(worker, DaskWorker)}
        new = {a: threads for a, threads in self._present().items() if a not in known}
        found: list[Worker] = [DaskWorker(self.client, a, new[a]) for a in new]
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
