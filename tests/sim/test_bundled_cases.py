"""Every bundled case runs on the model alone, and the twin repeats it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import rescuesim
from scenarios.cases import case_files
from scenarios.world import build_world
from sim.agreement import first_difference
from sim.model import Model

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")

WITHOUT_NUMBA = """
import sys

sys.modules["numba"] = sys.modules["llvmlite"] = None  # importing either now fails
from rescuesim.cli import main

for case in sys.argv[1:]:
    try:
        options = f"--engine simpy --duration 8d --replications 2 --out {case}-out"
        main(["simulate", case, *options.split()])
    except SystemExit as end:
        assert end.code == 0, case
"""


@pytest.mark.parametrize("case", case_files())
def test_the_engines_agree_on_every_plan(case):
    scenario = rescuesim.load_scenario(case).with_values({"run.duration": "90 d"})
    model = Model(build_world(scenario))
    assert scenario.plans
    for plan in scenario.plans.values():
        assert first_difference(model, plan, seed=1) is None


def test_the_model_needs_no_numba(tmp_path):
    environment = os.environ | {"PYTHONPATH": str(Path(rescuesim.__file__).parents[1])}
    command = [sys.executable, "-c", WITHOUT_NUMBA, *case_files()]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    for case in case_files():
        assert rescuesim.load_result(tmp_path / f"{case}-out").summary["plans"]
