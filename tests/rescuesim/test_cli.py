"""The commands' fixed names, files and exit statuses."""

import json
import subprocess
import sys

import pandas as pd
import pytest

from rescuesim.cli import main


@pytest.fixture
def run(toy, capsys, monkeypatch):
    monkeypatch.chdir(toy.folder)
    toy.places("sites", A=(0, 0), B=(5, 0, {"name": "[bold]B\x1b[2J"}))
    toy.write("a.csv", "site,vehicle,count\nA,ambulance,2\n").write(
        "b.csv", "site,vehicle,count\nB,ambulance,2\n"
    )
    scenario = str(toy.set(plans__current="a.csv", incidents__call__target="5 min").path)

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([scenario if argument == "SCENARIO" else argument for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return command


def test_simulate(run, toy):
    status, out, err = run(
        "simulate", "SCENARIO", "--plan", "current", "b.csv", "--out", "o", "--seed", "5"
    )
    assert (status, "Plan 'b' does better" in out, "Simulating" in err) == (0, True, True)
    summary = json.loads((toy.folder / "o" / "summary.json").read_text())
    assert (summary["format"], summary["seed"], len(summary["inputs_hash"])) == (1, 5, 64)
    incidents = pd.read_csv(toy.folder / "o" / "incidents.csv")
    fixed = "plan replication id time_min wait_min response_min site vehicle mode outcome"
    assert set(fixed.split()) <= set(incidents)
    for name, plan in summary["plans"].items():
        assert plan["incidents"] == (incidents.plan == name).sum()
        assert (
            plan["mean_response_min"]["low"]
            < plan["mean_response_min"]["mean"]
            < plan["mean_response_min"]["high"]
        )
        assert set(plan["on_time"]) == set(plan["p90_response_min"]) == {"mean", "low", "high"}


def test_optimize_writes_a_plan_that_simulate_takes(run, toy):
    status, out, _ = run("optimize", "SCENARIO", "--evaluations", "50")
    folder = toy.folder / "results" / f"{toy.folder.name}-optimize"
    assert status == 0
    assert {"plan.csv", "candidates.csv", "report.html"} <= {path.name for path in folder.iterdir()}
    assert (folder / "plan.csv").read_text() == "site,vehicle,count\nB,ambulance,2\n"
    assert "[bold]B\\x1b[2J" in out, "a user's text must not steer the terminal"
    assert run("simulate", "SCENARIO", "--plan", str(folder / "plan.csv"))[0] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["simulate", "coquimbu"], "did you mean 'coquimbo'"),
        (["simulate", "missing.toml"], "missing.toml"),
        (["simulate", "a.csv"], "a.csv"),
        (["simulate", "SCENARIO", "--plan", "curent"], "did you mean 'current'"),
        (["simulate", "SCENARIO", "--duration", "30"], "option duration: '30' has no unit"),
        (["simulate", "SCENARIO", "--replications", "0"], "option replications"),
        (["simulate", "SCENARIO", "--seed", "-1"], "option seed"),
        (["simulate", "SCENARIO", "--engine", "fast"], "fast"),
        (["simulate", "SCENARIO", "--engine", "compiled", "--event-log"], "only the SimPy engine"),
        (["simulate", "SCENARIO", "--trace", "a.csv"], "time"),
        (["simulate", "SCENARIO", "--out", "a.csv"], "cannot write there"),
        (["optimize", "SCENARIO", "--fleet", "many"], "write TYPE=N"),
        (["optimize", "SCENARIO", "--time-limit", "soon"], "time"),
        (["optimise"], "optimise"),
    ],
)
def test_bad_input_exits_with_2(run, arguments, message):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_cases(run):
    assert "coquimbo" in run("cases")[1]


def test_help_loads_nothing_heavy():
    heavy = {"numpy", "pandas", "pydantic", "numba"}
    script = f"import sys, rescuesim.cli; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
