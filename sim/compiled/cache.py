"""Whether the twin has been compiled before. Asking imports no Numba, which takes a second."""

import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from scenarios.atomic import atomic_write
from scenarios.cache import cache_folder, digest, source_digest


def sources_digest() -> str:
    """A hash of the twin's source."""
    return source_digest(*sorted(Path(__file__).parent.rglob("*.py")))


def _note() -> Path:
    return cache_folder() / f"twin-{digest(sources_digest(), __file__, sys.version)[:16]}.txt"


@cache
def note_compiled(function: Any) -> None:
    """Write down where Numba keeps the machine code of the twin's entry, which has just run."""
    with suppress(OSError, AttributeError, StopIteration, TypeError):
        index = next(Path(function.stats.cache_path).glob(f"*{function.py_func.__qualname__}*.nbi"))
        cache_folder().mkdir(parents=True, exist_ok=True)
        with atomic_write(_note()) as draft:
            draft.write(str(index).encode())


def has_numba() -> bool:
    """Whether Numba can be imported. This does import it."""
    try:
        import_module("numba")
    except ImportError:
        return False
    return True


def is_loaded() -> bool:
    """Whether the twin has run in this process."""
    return note_compiled.cache_info().currsize > 0


def is_compiled() -> bool:
    """Whether the twin's machine code is on disk."""
    try:
        return Path(_note().read_text("utf-8")).is_file()
    except (OSError, ValueError):
        return False
