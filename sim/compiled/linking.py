"""Leaves the rules' optimizing and machine code to the entry that calls them.

Numba would optimize each rule with all that it calls, and make machine code of it that never runs.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _ForLinking(JITCodeLibrary):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Numba sets a variable for each function, so the engine gets those and no code."""
        self._finalize_dynamic_globals()
        self._finalized = True
        self._get_module_for_linking()
        own = (v for v in self._final_module.global_variables if "NumbaEnv" in v.name)
        self._final_module = llvm.parse_assembly("\n".join(map(str, own)))
        self._finalized = False
        super()._finalize_final_module()


class RuleCompiler(Compiler):
    """For a function that only compiled code calls."""

    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _ForLinking(target.codegen(), "rule"), *rest)
