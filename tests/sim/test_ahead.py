"""Compiling the twin in another process."""

import subprocess
import sys
from pathlib import Path

from sim import ahead

CHECK = """
from sim import ahead
from sim.compiled.engine import _advance
ahead.compile_here()
assert _advance.stats.cache_hits and not _advance.stats.cache_misses
"""


def test_it_compiles_the_very_code_that_a_run_uses(toy):
    """Or else a first run would compile twice."""
    toy.simulate("A", duration="1 d")
    subprocess.run([sys.executable, "-c", CHECK], cwd=Path(__file__).parents[2], check=True)


def test_a_process_that_fails_costs_nothing_more(toy, monkeypatch):
    monkeypatch.setattr(ahead, "_COMMAND", "raise SystemExit(1)")
    monkeypatch.setattr(ahead, "_started", [])
    monkeypatch.setattr(ahead.atexit, "register", id)
    for known in ("is_loaded", "is_compiled"):
        monkeypatch.setattr(ahead, known, bool)
    ahead.start()
    assert toy.simulate("A", duration="2 d").summary["plans"]["plan"]["incidents"]
    assert [process.returncode for process in ahead._started] == [1]
