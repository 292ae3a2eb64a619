"""Reuses the memory of large arrays, since fresh pages cost a fifth of a compiled run."""

import weakref
from collections import deque
from contextlib import suppress

import numpy as np

_SMALLEST, _LARGEST = 1 << 17, 1 << 24  # bytes
_BLOCK = 128  # records
_unused: deque[np.ndarray] = deque(maxlen=4)

# Once glibc has freed a block of this size, it keeps the pages of smaller ones for the next arrays
# instead of handing them back each time. The block is never touched, so it costs nothing.
np.empty(_LARGEST, "u1")


def repeated(record: np.ndarray, count: int) -> np.ndarray:
    """So many copies of one record, if possible in memory that no array uses any more."""
    size = count * record.itemsize
    flat = _borrow(size) if _SMALLEST <= size <= _LARGEST else np.empty(size, "u1")
    block = np.frombuffer(record.tobytes() * _BLOCK, "u1")  # a long copy beats many short ones
    whole = size - size % len(block)
    flat[:whole].reshape(-1, len(block))[:] = block
    flat[whole:] = block[: size - whole]
    return flat.view(record.dtype)


def _borrow(size: int) -> np.ndarray:
    memory = np.empty(0, "u1")
    with suppress(IndexError):  # another thread may take the last one
        memory = _unused.pop()
    if len(memory) < size:
        memory = np.empty(size + size // 8, "u1")
    # Every view of `flat` keeps it alive, because its own base is no array.
    flat = np.frombuffer(memory.data, "u1", size)
    weakref.finalize(flat, _unused.append, memory).atexit = False
    return flat
