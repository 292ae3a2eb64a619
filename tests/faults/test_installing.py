"""A user's own modules may have our packages' names, and an extra may be missing."""

import os
import subprocess
import sys
import tomllib
from datetime import date
from importlib import metadata

import numpy as np
import pytest
from packaging.requirements import Requirement

from rescuesim.packages import ROOT
from scenarios import imports
from scenarios.cache import cache_folder
from scenarios.drafts.document import Document


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    options = {"cwd": folder, "env": environment, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, *arguments], **options)


def own_module(folder, file):
    (folder / file).parent.mkdir(exist_ok=True)
    (folder / file).write_text("print('mine ran')\n")
    return folder / file.removesuffix("/__init__.py")


@pytest.mark.parametrize(
    "file", ["sim.py", "scenarios/__init__.py", "reports/__init__.py", "optim.py"]
)
def test_a_clash_is_named(tmp_path, file):
    own = own_module(tmp_path, file)
    ended = python(tmp_path, "-c", "import rescuesim; rescuesim.solve('urban-depots')")
    assert f"{own} hides the package '{own.stem}'" in ended.stderr.splitlines()[-1]


def test_a_script_that_is_itself_the_clash_does_not_run_twice(tmp_path):
    (tmp_path / "sim.py").write_text("print('once'); import rescuesim; rescuesim.simulate")
    ended = python(tmp_path, "sim.py")
    assert (ended.stdout, "sim.py hides the package" in ended.stderr) == ("once\n", True)


def test_the_command_line_works_beside_such_modules(tmp_path):
    for file in ("sim.py", "scenarios/__init__.py", "reports.py"):
        own_module(tmp_path, file)
    ended = python(tmp_path, "-m", "rescuesim", "cases")
    assert ("coquimbo" in ended.stdout, "mine ran" in ended.stdout) == (True, False)


def test_a_plain_folder_is_no_clash(tmp_path):
    own_module(tmp_path, "scenarios/notes.py")
    assert "coquimbo" in python(tmp_path, "-c", "import rescuesim as r; print(r.cases())").stdout


@pytest.mark.parametrize("is_clone", [True, False])
def test_the_hint_for_an_extra_names_its_libraries(monkeypatch, tmp_path, is_clone):
    if not is_clone:
        monkeypatch.setattr(imports, "__file__", str(tmp_path / "scenarios" / "imports.py"))
    hint = imports.install_command("parquet")
    assert sys.executable in hint
    assert '-m pip install "pyarrow>=' in hint


def declared(name):
    """The versions of a library that pyproject.toml allows."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return next(r for r in map(Requirement, project["dependencies"]) if r.name == name).specifier


@pytest.mark.parametrize("version", ["1.8.0", "1.10.0"])
def test_a_highspy_whose_callbacks_cannot_interrupt_is_ruled_out(version):
    assert version not in declared("highspy")


def test_numba_is_capped_above_the_release_that_runs_these_tests():
    assert metadata.version("numba") in declared("numba")
    assert "1.0" not in declared("numba")


def test_the_cache_can_be_moved(monkeypatch, tmp_path):
    monkeypatch.setenv("RESCUESIM_CACHE", str(tmp_path))
    assert cache_folder() == tmp_path
    monkeypatch.delenv("RESCUESIM_CACHE")
    assert "rescuesim" in cache_folder().parts


def test_a_written_scenario_reads_back_as_it_was_given():
    awkward = 'a "b".c\\\x1b\x7f\n[é]'
    values = {
        awkward: awkward,
        "day": date(2025, 3, 1),
        "long": [np.float64(n / 7) for n in range(30)],
        "words": [f"{n} min" for n in range(30)],
        "inline": {awkward: [True, 1], "values": [f"{n} min" for n in range(30)], "in": {"a": 1}},
    }
    document = Document(None)
    for section in (("a", awkward), ("b",), ("a", "second")):
        document.section(*section)
        for key, value in values.items():
            document.set(key, value, awkward)
            document.set("off", value, awkward, active=False)
    assert tomllib.loads(document.text()) == {"a": {awkward: values, "second": values}, "b": values}


def test_workers_start_afresh_as_on_windows_without_running_the_script_again(tmp_path):
    script = """
import os, sys
from rescuesim.workers.pool import Pool
from rescuesim.workers.tasks import Call, Task
print("once")
sys.inherited = True
with Pool(2) as pool:
    pool.warm_up(abs)
    found = pool.map([Task(0, (), Call(lambda: (os.getpid(), hasattr(sys, "inherited"))))])
print(found[0][0] != os.getpid(), found[0][1])
"""
    (tmp_path / "no_main_guard.py").write_text(script)
    assert python(tmp_path, "no_main_guard.py").stdout == "once\nTrue False\n"
