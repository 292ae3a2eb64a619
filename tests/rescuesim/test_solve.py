import json
import signal

import numpy as np
import pandas as pd
import pytest

import rescuesim
from rescuesim.cli import main
from rescuesim.cli.solve import MODELS as HELP
from rescuesim.studies.common.stopping import interruptible
from rescuesim.studies.reproduce.papers import PAPERS
from scenarios.schema.models import MODELS

MATRIX = "point,007,=B,C\np,0,10,25\nq,4,6,21\nr,10,0,15\ns,30,,5\n"


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture
def matrix(tmp_path):
    (tmp_path / "km.csv").write_text(MATRIX)
    return tmp_path / "km.csv"


@pytest.mark.parametrize("case", PAPERS)
def test_each_case_runs_through_solve_and_simulate(case, tmp_path):
    solved, simulated = tmp_path / "solved", tmp_path / "simulated"
    assert run("solve", case, "--out", solved) == 0
    found = summary(solved)
    assert (found["model"], found["optimal"]) == (case, True)
    assert set(found["sites"]) == set(pd.read_csv(solved / "plan.csv", dtype=str).site.dropna())
    assert (
        rescuesim.load_result(solved).plan().rows
        == rescuesim.load_scenario(case).plan(solved / "plan.csv").rows
    )
    short = ["--replications", 2, "--duration", "10d", "--engine", "compiled"]
    assert run("simulate", case, "--plan", solved / "plan.csv", "--out", simulated, *short) == 0
    scores = summary(simulated)["plans"]["plan"]
    if case == "relief-supply":
        assert scores["relief_unmet"]["mean"] == pytest.approx(0, abs=1e-9)
    else:
        assert scores["unserved"]["mean"] == 0 < scores["on_time"]["mean"]


@pytest.mark.parametrize(
    ("options", "objective", "sites"),
    [
        (["--model", "p-median", "--p", 2], 19, ["007", "C"]),
        (["--model", "p-median", "--p", 2, "--option", "keep_closed=007"], 21, ["=B", "C"]),
        (["--model", "p-center", "--p", 1], 25, ["C"]),
        (["--model", "set-cover", "--radius", 5], 3, ["007", "=B", "C"]),
        (["--model", "max-cover", "--p", 1, "--radius", 4, "--method", "vboa"], 2, ["007"]),
        (
            ["--model", "mexclp", "--p", 2, "--radius", 4, "--option", "busy_fraction=0.6"],
            1.28,
            ["007"],
        ),
    ],
)
def test_a_matrix_by_hand(matrix, tmp_path, options, objective, sites):
    assert run("solve", "--matrix", matrix, "--out", tmp_path / "out", *options) == 0
    found = summary(tmp_path / "out")
    assert (found["objective"], found["sites"]) == (pytest.approx(objective), sites)
    assert found["optimal"] == ("vboa" not in options)


def test_a_data_frame_with_weights():
    table = pd.DataFrame({"A": [0, 4, 9], "B": [9, 5, 0], "C": [1, np.nan, 1]}, index=[1, 2, 3])
    result = rescuesim.solve(matrix=table, weights={3: 10, 2: 1, 1: 1}, model="p-median", p=1)
    assert (result.summary["objective"], result.summary["sites"]) == (14, ["B"])
    assert list(result.tables["assignment"].distance) == [9, 5, 0]
    with pytest.raises(rescuesim.InputError, match="'3' does not match"):
        rescuesim.solve(matrix=table, weights={1: 1, 2: 1}, model="p-median", p=1)


def test_a_seed_fixes_a_heuristic_and_its_convergence():
    runs = [
        rescuesim.solve("air-centres", method="mojs", evaluations=300, seed=s) for s in (4, 4, 5)
    ]
    fronts = [result.tables["front"] for result in runs]
    assert fronts[0].equals(fronts[1])
    assert not fronts[0].equals(fronts[2])
    assert runs[0].tables["convergence"].iloc[-1].tolist()[2:] == [
        300,
        runs[0].summary["objective"],
    ]


def test_a_run_out_of_time_warns_and_claims_no_optimum():
    with pytest.warns(rescuesim.InputWarning, match="stopped early"):
        found = rescuesim.solve("urban-depots", time_limit=1e-9).summary
    assert (found["optimal"], found["stopped"], len(found["sites"])) == (False, True, 8)


def test_ctrl_c_asks_to_stop_and_a_second_interrupts():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with interruptible() as pressed:
            assert not pressed()
            signal.raise_signal(signal.SIGINT)
            assert pressed()
            with pytest.raises(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve"], "either a SCENARIO or --matrix"),
        (["solve", "urban-depots", "--model", "p-centre"], "did you mean 'p-center'"),
        (["solve", "urban-depots", "--method", "annealing"], "option method: should be 'ilp'"),
        (["solve", "urban-depots", "--p", 0], "option p: should be greater"),
        (["solve", "urban-depots", "--radius", 12], "option radius: it has no unit"),
        (["solve", "urban-depots", "--option", "wieghts=1"], "did you mean 'weights'"),
        (["solve", "urban-depots", "--time-limit", "soon"], "option time_limit"),
        (["solve", "urban-depots", "--radius", "2km"], "a radius of 6.04 km would do"),
        (["solve", "--matrix", "MATRIX"], "option model: missing"),
        (["solve", "--matrix", "MATRIX", "--model", "p-median"], "option p: missing"),
        (["solve", "--matrix", "MATRIX", "--model", "air-ground"], "needs a scenario"),
        (["solve", "--matrix", "MATRIX", "--model", "set-cover", "--radius", "5km"], "bare number"),
        (["reproduce", "coquimbo"], "no paper has the case 'coquimbo'"),
    ],
)
def test_bad_input_exits_with_2_and_the_remedy(arguments, message, matrix, tmp_path, capsys):
    assert run(*(matrix if a == "MATRIX" else a for a in arguments), "--out", tmp_path / "o") == 2
    assert message in capsys.readouterr().err


def test_the_help_names_every_model():
    assert [model for model in MODELS if model not in HELP] == []


def test_reproduce_shows_published_ours_and_simulated(tmp_path, capsys):
    short = ["--replications", 2, "--duration", "5d", "--engine", "compiled"]
    assert run("reproduce", "--out", tmp_path, *short) == 0
    figures = rescuesim.load_result(tmp_path).tables["figures"]
    assert list(figures.case.unique()) == list(PAPERS)
    assert set(figures.status[figures.case == "urban-depots"]) == {"agrees"}
    assert list(figures.figure[figures.status == "differs"]) == ["Radii in km (Table 4)"]
    assert figures.note[figures.status.isin(["differs", "cannot be had"])].notna().all()
    printed = capsys.readouterr().out
    assert all(f"{case}, simulated" in printed for case in PAPERS)
