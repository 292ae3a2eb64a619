"""Answers Ctrl-C promptly, even while a library's compiled code keeps Python from hearing it.

Python runs a signal's handler only between its own steps, but it writes the signal's number to a
socket at once. A thread listens there, and ends the program if it has not ended by itself.
"""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

STOPPED = "Stopped by Ctrl-C."
GRACE_SECONDS = 1.2  # for the program to tidy up and end by itself
_SHOW_CURSOR = "\x1b[?25h\n"  # which a progress bar hides
_winding_up = threading.Event()


def wind_up() -> None:
    """For a handler to say that it takes this press, and that the work will end in good order."""
    _winding_up.set()


def watch_for_interrupts() -> Callable[[], bool]:
    """From now on, Ctrl-C ends this program. Returns a test of whether it has been interrupted."""
    interrupted = threading.Event()
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return interrupted.is_set

    def interrupt(*_: object) -> None:
        if not interrupted.is_set():  # a second press must not break off the tidying up
            interrupted.set()
            raise KeyboardInterrupt

    def watch(listener: socket.socket, _kept_open: socket.socket) -> None:
        presses = 0
        while number := listener.recv(1):
            if number[0] != signal.SIGINT:
                continue
            presses += 1
            taken = presses == 1 and (
                signal.getsignal(signal.SIGINT) is not interrupt or _winding_up.wait(0.2)
            )
            if taken and not interrupted.is_set():
                _say("Stopping with what has been found so far. Press Ctrl-C again to quit now.")
                continue
            time.sleep(GRACE_SECONDS)
            _say(_SHOW_CURSOR * sys.stderr.isatty() + STOPPED)
            os._exit(1)

    def unraisable(event: "sys.UnraisableHookArgs") -> None:
        if not interrupted.is_set():  # else it is the interrupt itself, lost in a callback
            sys.__unraisablehook__(event)

    listener, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.set_wakeup_fd(alarm.fileno())
    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = unraisable
    threading.Thread(target=watch, args=(listener, alarm), daemon=True).start()
    return interrupted.is_set


def _say(text: str) -> None:
    with suppress(OSError):  # straight to the stream, whose lock the main thread may hold
        os.write(2, f"{text}\n".encode())
