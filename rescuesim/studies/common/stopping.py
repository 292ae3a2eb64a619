"""Ending a long computation early: by a time limit, or by Ctrl-C."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rescuesim.interrupts import wind_up
from scenarios.errors import InputError
from scenarios.units import quantity


def seconds(time_limit: str | float | None) -> float | None:
    """A time limit such as `"90 s"` or `"2 min"`. A bare number is seconds."""
    if time_limit is None:
        return None
    try:
        limit = float(time_limit)
    except ValueError:
        try:
            limit = 60 * quantity(time_limit, "time")
        except ValueError as error:
            raise InputError(f"option time_limit: {error}") from None
    if not limit > 0:
        raise InputError("option time_limit: it must be above 0, such as 60s")
    return limit


@contextmanager
def interruptible() -> Iterator[Callable[[], bool]]:
    """Yields whether Ctrl-C has been pressed. A second press interrupts as usual."""
    pressed = threading.Event()
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield pressed.is_set
        return

    def note(*_: object) -> None:
        wind_up()
        pressed.set()
        signal.signal(signal.SIGINT, usual)

    signal.signal(signal.SIGINT, note)
    try:
        yield pressed.is_set
    finally:
        signal.signal(signal.SIGINT, usual)
