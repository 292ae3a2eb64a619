"""Breaks one rule at a time, in either engine, and counts how often the comparison notices.

python -m benchmarks.mutations

No file is changed: each broken module exists only in memory. The twin runs as plain Python, since
compiling every broken version would take half a minute each.
"""

import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import Any

from benchmarks.broken_rules import BROKEN_RULES, BrokenRule
from benchmarks.common import print_header, print_row
from scenarios.plan import Plan
from sim.agreement import first_difference
from sim.model import Model
from tests.sim.random_worlds import WORLDS, random_features, random_model
from tests.toy import Toy

_RELOADED = ("sim.agents", "sim.compiled.rules", "sim.compiled.engine")


class _Breaker(MetaPathFinder):
    """Imports one module with one piece of its source replaced."""

    def __init__(self, rule: BrokenRule) -> None:
        self.rule = rule

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec, rule = PathFinder.find_spec(name, path), self.rule
        if name != rule.module or spec is None or spec.origin is None:
            return None

        class Loader(SourceFileLoader):
            def get_code(self, fullname: str) -> CodeType:
                return compile(rule.applied(), self.path, "exec")

        spec.loader = Loader(name, spec.origin)
        return spec


def _forget_engines() -> None:
    for name in [name for name in sys.modules if name.startswith(_RELOADED)]:
        del sys.modules[name]
    vars(sys.modules["sim.compiled"]).pop("engine", None)


@contextmanager
def broken(rule: BrokenRule) -> Iterator[None]:
    """While this lasts, the engines are imported afresh, with the rule broken."""
    _forget_engines()
    sys.meta_path.insert(0, breaker := _Breaker(rule))
    try:
        yield
    finally:
        sys.meta_path.remove(breaker)
        _forget_engines()


@cache
def _world(folder: str, seed: int) -> tuple[Model, Plan]:
    (own := Path(folder, str(seed))).mkdir()
    return random_model(Toy(own), random_features(seed), seed)


def first_catch(folder: str) -> tuple[int, str] | None:
    """The first of the tests' random worlds in which the engines differ, and how they do."""
    for seed in range(WORLDS):
        model, plan = _world(folder, seed)
        fresh = Model(model.world, model.trace, stress=model.stress)
        if difference := first_difference(fresh, plan, seed):
            return seed, difference
    return None


def main() -> None:
    """Print each broken rule's fate, and exit with 1 if any goes unnoticed."""
    os.environ["NUMBA_DISABLE_JIT"] = "1"
    warnings.simplefilter("ignore")
    caught = 0
    with tempfile.TemporaryDirectory() as folder:
        if found := first_catch(folder):
            sys.exit(f"The engines differ with nothing broken, in world {found[0]}: {found[1]}")
        print_header("Engine", "Broken rule", "Caught in world", "First difference")
        for rule in BROKEN_RULES:
            with broken(rule):
                found = first_catch(folder)
            caught += found is not None
            print_row([rule.engine, rule.what, *(found or ("none", ""))])
    print(f"\nThe comparison caught {caught} of {len(BROKEN_RULES)}.")
    sys.exit(caught < len(BROKEN_RULES))


if __name__ == "__main__":
    main()
