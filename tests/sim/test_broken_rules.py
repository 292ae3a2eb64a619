"""The comparison of the engines can fail. `benchmarks.mutations` tries every broken rule."""

import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

from benchmarks.broken_rules import BROKEN_RULES

ONE_OF_EACH = """
import sys
from benchmarks.mutations import BROKEN_RULES, broken, first_catch

for rule in {rule.engine: rule for rule in reversed(BROKEN_RULES)}.values():
    with broken(rule):
        print(rule.engine, first_catch(sys.argv[1])[1])
"""


def test_every_broken_rule_still_fits_the_source():
    for rule in BROKEN_RULES:
        compile(rule.applied(), rule.module, "exec")
    assert Counter(rule.engine for rule in BROKEN_RULES) == {"model": 16, "twin": 16}


def test_a_rule_broken_in_either_engine_is_caught(tmp_path):
    lines = subprocess.check_output(
        [sys.executable, "-W", "ignore", "-c", ONE_OF_EACH, tmp_path],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        text=True,
    ).splitlines()
    assert {line.split()[0] for line in lines} == {"model", "twin"}
    assert all(" incident " in line and "in the SimPy model" in line for line in lines)
