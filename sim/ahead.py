"""Compiles the twin in another process, while this one reads files and builds travel tables.

Compiling holds Python's lock, so a thread would gain nothing. The other process leaves the machine
code in Numba's cache, where this one finds it. If that fails, the twin is compiled here as usual.
"""

import atexit
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from sim.compiled.cache import is_compiled, is_loaded, note_compiled

_COMMAND = """
import gc, sys
gc.set_threshold(100_000)
sys.path.insert(0, sys.argv[1])
import sim.ahead
sim.ahead.compile_here()
"""
_started: list[subprocess.Popen] = []


def start() -> None:
    """Begin, unless the twin has been compiled or that has been tried."""
    with suppress(OSError, ImportError, ValueError):
        if _started or is_loaded() or is_compiled() or not find_spec("numba"):
            return
        words = [sys.executable, "-P", "-c", _COMMAND, str(Path(__file__).parents[1])]
        nowhere = subprocess.DEVNULL
        _started.append(subprocess.Popen(words, stdin=nowhere, stdout=nowhere, stderr=nowhere))
        atexit.register(_stop)


def is_under_way() -> bool:
    """Whether the other process is still at work."""
    return bool(_started) and _started[0].poll() is None


def wait() -> None:
    """Return once it has ended."""
    while is_under_way():
        with suppress(subprocess.TimeoutExpired):  # in short waits, so that Windows hears Ctrl-C
            _started[0].wait(0.2)


def _stop() -> None:
    _started[0].kill()
    _started[0].wait()


def compile_here() -> None:
    """Compile the twin, or load it, with no run. With no folder for a cache, do nothing."""
    from numba import int64

    from sim.compiled.engine import _advance

    if _advance.stats.cache_path:  # type: ignore[attr-defined]
        # The cache knows code by its signature as given, and a call gives a tuple.
        _advance.compile((int64, int64))  # type: ignore[attr-defined]
        note_compiled(_advance)
