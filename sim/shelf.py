"""Keeps the arrays of many replications in a temporary file, so that memory does not grow."""

import tempfile
import weakref
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from threading import Lock
from typing import Any, BinaryIO

import numpy as np

from sim.records import Records

Fetch = Callable[[], np.ndarray]
IN_MEMORY = 16 << 20  # bytes of each shelf; most studies never open a file


class Shelf:
    """The file goes once nothing refers to an array in it, or with the process."""

    def __init__(self) -> None:
        self._room, self._lock = IN_MEMORY, Lock()
        self._file: BinaryIO | None = None

    def has_room(self, size: int) -> bool:
        """Whether so many more bytes may stay in memory. If so, they are counted."""
        self._room -= size
        return self._room >= 0

    def put(self, array: np.ndarray) -> Fetch:
        """A function that gives the array again. What it gives must not be changed."""
        return (lambda: array) if self.has_room(array.nbytes) else self.store(array)

    def store(self, array: np.ndarray) -> Fetch:
        """The same for an array of one dimension that is not to stay in memory."""
        data = np.ascontiguousarray(array).view(np.uint8)
        if array.dtype.names is None and len(array) and _all_alike(data, array.itemsize):
            return partial(np.full, len(array), array[0])
        try:
            with self._lock:
                if self._file is None:
                    self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                    weakref.finalize(self, self._file.close)
                start, left = self._file.seek(0, 2), data.data
                while left:
                    left = left[self._file.write(left) :]
        except OSError as error:
            raise OSError(
                f"{tempfile.gettempdir()}: cannot keep the replications there ({error.strerror}); "
                "make room, or name another folder in the environment variable TMPDIR"
            ) from None
        return partial(self._read, start, array.dtype, len(array))

    def _read(self, start: int, dtype: np.dtype, count: int) -> np.ndarray:
        assert self._file is not None
        array = np.empty(count, dtype)
        left = array.view(np.uint8).data
        with self._lock:
            self._file.seek(start)
            while left:
                if not (done := self._file.readinto(left)):  # type: ignore[attr-defined]
                    raise OSError("the temporary file of the replications was cut short")
                left = left[done:]
        return array

    def records(self, run: Records) -> Records:
        """The same records, whose columns may be read from the file each time they are used."""
        own = {field.name: getattr(run, field.name) for field in fields(Records)}
        arrays = {name: value for name, value in own.items() if isinstance(value, np.ndarray)}
        if self.has_room(sum(array.nbytes for array in arrays.values())):
            return run
        shelved = object.__new__(_ShelvedRecords)
        vars(shelved).update((name, own[name]) for name in own.keys() - arrays)
        vars(shelved)["_columns"] = {name: self.store(array) for name, array in arrays.items()}
        return shelved


def _all_alike(data: np.ndarray, size: int) -> bool:
    bits = data.view(f"u{size}")  # since NaN does not equal itself
    return bool(bits[0] == bits[-1] and (bits == bits[0]).all())


class _ShelvedRecords(Records):
    def __getattr__(self, name: str) -> np.ndarray:
        if name not in self.__dataclass_fields__:
            raise AttributeError(name)
        return vars(self)["_columns"][name]()

    def __reduce__(self) -> tuple[Any, ...]:
        return Records, tuple(getattr(self, field.name) for field in fields(Records))
