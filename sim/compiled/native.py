"""Compiles the rules with Numba.

With NUMBA_DISABLE_JIT=1 the same rules run as plain Python, for debugging.
"""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import types
from numba.core.registry import CPUDispatcher

from scenarios.cache import digest
from sim.compiled.cache import sources_digest
from sim.compiled.linking import RuleCompiler

F = TypeVar("F", bound=Callable[..., Any])
# No reference counting, so no allocation either; and division by zero gives inf, not an error.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_COMPILED_MODULES = ("sim.compiled.rules.", "sim.compiled.state", "sim.compiled.engine")


class _Rule(CPUDispatcher):
    """Compiled once, not again for each integer width or constant that it is called with."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        plain = [types.int64 if isinstance(a, types.Integer) else types.unliteral(a) for a in args]
        return super().get_call_template(tuple(plain), kws)


def rule(function: F, **options: Any) -> F:
    """Marks a function over a `State` that only other rules and entries call."""
    if numba.config.DISABLE_JIT:
        return function
    inner = {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    inner |= {"forceinline": False, "fastmath": False}  # else they are inherited from the caller
    return cast(
        F, _Rule(function, targetoptions=OPTIONS | inner | options, pipeline_class=RuleCompiler)
    )


def inlined(function: F) -> F:
    """A rule that is compiled into its callers. Keep it small: each copy costs compile time."""
    return rule(function, forceinline=True)


def _constants() -> list[tuple[str, str, str]]:
    """The values that the rules' modules hold, wherever they came from. They are compiled in."""
    modules = sorted(name for name in sys.modules if name.startswith(_COMPILED_MODULES))
    return [
        (module, name, repr(value))
        for module in modules
        for name, value in sorted(vars(sys.modules[module]).items())
        if isinstance(value, int | float | tuple | np.dtype | np.ndarray) and name[:2] != "__"
    ]


def cache_key() -> str:
    """A hash of all that goes into the compiled code."""
    return digest(sources_digest(), _constants())[:12]


def entry(function: F) -> F:
    """Marks a function that Python calls with a `Handle.key`. It is cached on disk."""
    # Numba notices changes only in the function's own file, so name the cache by all that goes in.
    function.__qualname__ += "_" + cache_key()
    options = OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # no writable folder for the cache
        return numba.njit(function, **options)
