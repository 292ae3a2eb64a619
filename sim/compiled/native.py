"""Compiles the rules with Numba.

With NUMBA_DISABLE_JIT=1 the same rules run as plain Python, for debugging.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import types
from numba.core.registry import CPUDispatcher

from scenarios.cache import source_digest

F = TypeVar("F", bound=Callable[..., Any])
# No reference counting, so no allocation either; and division by zero gives inf, not an error.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}


class _Rule(CPUDispatcher):
    """Compiled once, not again for each integer width or constant that it is called with."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        plain = [types.int64 if isinstance(a, types.Integer) else types.unliteral(a) for a in args]
        return super().get_call_template(tuple(plain), kws)


def rule(function: F, **options: Any) -> F:
    """Marks a function over a `Run` that only other rules and entries call."""
    if numba.config.DISABLE_JIT:
        return function
    inner = {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    inner |= {"forceinline": False, "fastmath": False}  # else they are inherited from the caller
    return cast(F, _Rule(function, targetoptions=OPTIONS | inner | options))


def inlined(function: F) -> F:
    """A rule that is compiled into its callers. Keep it small: each copy costs compile time."""
    return rule(function, forceinline=True)


def entry(function: F) -> F:
    """Marks a function that Python calls with a `Handle.key`. It is cached on disk."""
    # Numba notices changes only in the function's own file, so name the cache by all the rules.
    here = Path(__file__).parent
    sources = [*here.glob("rules/*.py"), here / "state.py", here / "handle.py", Path(__file__)]
    function.__qualname__ += "_" + source_digest(*sorted(sources))[:12]
    options = OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # no writable folder for the cache
        return numba.njit(function, **options)
