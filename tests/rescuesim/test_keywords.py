"""Each option of a command is a keyword of its function."""

import inspect

import pytest
import typer

import rescuesim
from reports.result import Result
from rescuesim.cli.commands import app
from rescuesim.studies.common.study import study

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_a_keyword(name):
    options = {p.opts[0].removeprefix("--").replace("-", "_") for p in COMMANDS[name].params}
    assert options <= set(inspect.signature(getattr(rescuesim, name)).parameters)


@study
def stress(scenario, plans=None, *, stresses=None, options=None, checkpoint=None):
    return Result({"given": (plans, stresses, options, checkpoint)})


def test_old_and_new_names_mean_the_same():
    new = stress("s", plan=1, stress=2, option=3)
    assert new.summary == stress("s", plans=1, stresses=2, options=3).summary
    assert new.summary["given"] == (1, 2, 3, None)


@pytest.mark.parametrize(("args", "kwargs"), [((1,), {}), ((), {"plans": 1})])
def test_both_names_at_once_are_refused(args, kwargs):
    with pytest.raises(TypeError, match="both 'plan' and 'plans'"):
        stress("s", *args, plan=2, **kwargs)


def test_out_saves_the_result_and_is_the_checkpoint(tmp_path, monkeypatch):
    saved = []
    monkeypatch.setattr(Result, "save", lambda _, folder: saved.append(folder))
    assert stress("s", out=tmp_path).summary["given"][3] == tmp_path
    assert saved == [tmp_path]


def test_read_and_keep_become_the_files_keys():
    @study
    def calibrate(log, *, sites):
        return Result({"log": log, "sites": sites})

    sites = {"file": "s.csv", "drop": {"id": "a"}}
    read = ["sites.drop.id=b", "log.columns.lat=N", "log.decimal=,"]
    summary = calibrate("l.csv", sites=sites, keep={"Type": ["A", "B"]}, read=read).summary
    assert {role: summary[role] for role in ("log", "sites")} == {
        "log": {
            "file": "l.csv",
            "keep": {"Type": ["A", "B"]},
            "columns": {"lat": "N"},
            "decimal": ",",
        },
        "sites": {"file": "s.csv", "drop": {"id": ["a", "b"]}},
    }
    assert sites == {"file": "s.csv", "drop": {"id": "a"}}
