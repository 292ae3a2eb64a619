"""Every example in the README and the docs runs, every link leads somewhere, and the reference
pages match the code."""

import importlib
import inspect
import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import rescuesim
from docs import generate, notebook
from rescuesim.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)


def commands(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def pages(keep=lambda page: True):
    return pytest.mark.parametrize("page", list(filter(keep, PAGES)), ids=lambda page: page.name)


@pytest.fixture
def dask():
    """Starts `dask …` commands on loopback, with a free port in place of the usual one."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    started = []

    def start(words):
        assert "127.0.0.1" in words
        arguments = [word.replace(":8786", f":{port}") for word in words[1:]]
        arguments += ["--port", str(port)] * (words[1] == "scheduler")
        command = [sys.executable, "-m", "dask", *arguments]
        started.append(subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(ROOT)}))

    yield port, start
    for program in reversed(started):
        program.terminate()
        program.wait(60)


@pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
@pages(lambda page: page.name not in ("tutorial.md", "extending.md"))  # these have their own tests
def test_examples_run(page, tmp_path, monkeypatch, dask):
    """A page's examples run in order, in a folder that holds the tutorial's files."""
    monkeypatch.chdir(shutil.copytree(ROOT / "docs" / "tutorial", tmp_path / "page"))
    names, (port, start) = {}, dask
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        assert language in ("python", "sh", "toml", "text", "json", "csv", "powershell")
        if language == "python":
            exec(compile(block, str(page), "exec"), names)
        for words in commands(block) if language == "sh" else ():
            if words[0] == "rescuesim":
                with pytest.raises(SystemExit, match=r"^0$"):
                    main([word.replace(":8786", f":{port}") for word in words[1:]])
            elif words[0] == "dask":
                start(words)
            elif words[:2] == ["python", "-m"]:  # a benchmark: too long to run, but it must load
                importlib.import_module(words[2])
            else:  # these install the project; .ci/run and test_installed.py do so
                assert page.name in ("README.md", "installing.md")


@pages()
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text("utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles}


@pytest.mark.parametrize("page", generate.PAGES)
def test_reference_is_in_step_with_the_code(page):
    assert (ROOT / "docs" / page).read_text("utf-8") == generate.current(page), (
        "python -m docs.generate"
    )


def test_the_notebook_is_the_tutorial(monkeypatch):
    """test_tutorial.py runs the commands. Here, their calls must fit the functions' signatures."""
    text = notebook.NOTEBOOK.read_text("utf-8")
    assert text == notebook.notebook(), "python -m docs.generate"
    studies, calls, names = ["calibrate", "check", "optimize", "simulate", "init", "check"], [], {}

    def record(function, *arguments, **keywords):
        inspect.signature(function).bind(*arguments, **keywords)
        calls.append(function.__name__)

    for study in set(studies):
        monkeypatch.setitem(vars(rescuesim), study, partial(record, getattr(rescuesim, study)))
    for cell in json.loads(text)["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert calls == studies


def test_the_reference_example_is_a_scenario(toy):
    blocks = BLOCK.findall((ROOT / "docs" / "scenario.md").read_text("utf-8"))
    example, shifts, *_ = (text for language, text in blocks if language == "toml")
    text = example + shifts
    toy.write("plan.csv", "site,vehicle,count\nA,ambulance,4\n").write(
        "town.toml", 'crs = "km"\n' + text
    )
    toy.places("hospitals", H=(3, 3))
    assert rescuesim.simulate(toy.folder / "town.toml", duration="1 d").summary["plans"]["current"][
        "incidents"
    ]


def test_every_public_name_is_documented():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in rescuesim.__all__ if f"`{name}" not in text] == ["__version__"]
    signatures = (ROOT / "docs" / "signatures.md").read_text("utf-8")
    listed = re.findall(r"^::: rescuesim\.(\w+)$", signatures, re.M)
    assert set(rescuesim.__all__) - set(listed) == {"__version__"}
