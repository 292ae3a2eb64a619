"""Workers of a Dask scheduler. They are sent all that they need, and read none of our files.

Each task is pinned to one worker, which holds its own copy of each shared value. Dask would
otherwise drop copies between batches, and send them again.
"""

import time
from contextlib import suppress
from typing import Any

from rescuesim.workers.tasks import Call, Seat, Shared, Task, code_digest
from scenarios.errors import InputError

CONNECT_SECONDS = 10.0
WAIT_SECONDS = 120.0  # for a worker, when there is none
_ROLL_CALL_SECONDS = 1.0


class DaskSeat(Seat):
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
        return self.client.scatter([_Parcel(shared.value)], hash=False, **where)[0]

    def submit(self, task: Task) -> Any:
        arguments = task.call, *self.references(task)
        return self.client.submit(_run, *arguments, workers=[self.address], pure=False)

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            self.client.cancel([*self.tasks.values(), *self._held.values()])


class _Parcel:
    """Keeps Dask from taking a value apart."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _run(call: Call, *parcels: _Parcel) -> Any:
    return call(*(parcel.value for parcel in parcels))


class DaskCluster:
    """Provides the seats, as workers come and go."""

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
        self.address, self._asked, self._manned = address, -float("inf"), time.monotonic()
        self._threads: dict[str, int] = {}

    @property
    def workers(self) -> int:
        """How many tasks can run at once."""
        return max(sum(self._roll_call().values()), 1)

    def _roll_call(self) -> dict[str, int]:
        if time.monotonic() - self._asked > _ROLL_CALL_SECONDS:
            try:
                self._threads, self._asked = self.client.nthreads(), time.monotonic()
            except Exception as error:
                raise ConnectionError(f"the scheduler at {self.address} is gone") from error
        return self._threads

    def lost(self, seats: list[Seat]) -> list[Seat]:
        """The seats whose workers have left."""
        present = self._roll_call()
        return [s for s in seats if isinstance(s, DaskSeat) and s.address not in present]

    def more(self, seats: list[Seat], task: Task) -> list[Seat]:
        """Seats for the workers that have none."""
        seated = {seat.address for seat in seats if isinstance(seat, DaskSeat)}
        new = {a: threads for a, threads in self._roll_call().items() if a not in seated}
        found: list[Seat] = [DaskSeat(self.client, a, new[a]) for a in new]
        if seats or found:
            self._manned = time.monotonic()
        elif time.monotonic() - self._manned > WAIT_SECONDS:
            raise ConnectionError(
                f"the scheduler at {self.address} has had no worker for {WAIT_SECONDS:.0f} s; "
                f"start some with `dask worker {self.address}`"
            )
        return found

    def close(self) -> None:
        """Disconnect, and leave the cluster running."""
        self.client.close()
