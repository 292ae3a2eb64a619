"""Tells whoever is listening which of the user's files are read, so that none is written over."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

Listener = Callable[[Path], object]
_listeners: ContextVar[tuple[Listener, ...]] = ContextVar("listeners", default=())


def reading(path: Path) -> None:
    """Say that a file is an input."""
    for listener in _listeners.get():
        listener(path.resolve())


@contextmanager
def on_reading(listener: Listener) -> Iterator[None]:
    """Within the block, call `listener` with the full path of each input."""
    token = _listeners.set((*_listeners.get(), listener))
    try:
        yield
    finally:
        _listeners.reset(token)
