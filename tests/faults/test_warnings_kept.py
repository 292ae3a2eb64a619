"""A warning about the input travels with the result of every command."""

import json
import shutil
from pathlib import Path

import pytest

import rescuesim
from rescuesim.cli import main

ONE = ["--workers", "1"]
COMMANDS = {
    "simulate": ONE,
    "optimize": ["--evaluations", "20", *ONE],
    "solve": ["--model", "p-median"],
    "compare": ONE,
    "stress": ["--stress", "each-site", *ONE],
    "sweep": ["--vary", "vehicles.ambulance.speed_factor=1,2", *ONE],
    "check": [],
}
TOTALS = "id,x,y,weight\nA,15,10,1\nB,10,13,2\nSum,40,10,3\n"


@pytest.fixture(autouse=True)
def _in_a_small_town(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "reading" / "small-town", tmp_path / "town")
    monkeypatch.chdir(tmp_path / "town")


def kept(folder, *words):
    """Whether the summary has a warning with these words, and the report has them too."""
    warnings = json.loads(Path(folder, "summary.json").read_bytes())["warnings"]
    report = Path(folder, "report.html").read_text("utf-8")
    return all(word in report for word in words) and any(
        all(word in warning for word in words) for warning in warnings
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_a_doubtful_row_and_a_guessed_encoding_are_in_every_result(command):
    Path("demand.csv").write_text(TOTALS)
    Path("sites.csv").write_bytes("id,x,y,name\nS,10,10,Église\nT,17,10,Gare\n".encode("cp1252"))
    with pytest.raises(SystemExit, match=r"^0$"):
        main([command, "scenario.toml", *COMMANDS[command], "--out", "out"])
    assert kept("out", "demand.csv", "totals")
    assert kept("out", "sites.csv", "1252")


@pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
def test_a_file_that_only_one_cell_of_a_sweep_reads_keeps_its_warning():
    Path("later.csv").write_text(TOTALS)
    scenario = rescuesim.load_scenario("scenario.toml")
    for files, expected in ((["demand.csv"], False), (["demand.csv", "later.csv"], True)):
        for _ in ("afresh", "resumed"):
            rescuesim.sweep(scenario, vary={"places.demand": files}, workers=1, out="out")
            assert kept("out", "later.csv", "totals") == expected


@pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
def test_a_scenario_loaded_earlier_brings_its_warnings_to_each_study():
    Path("demand.csv").write_text(TOTALS)
    scenario = rescuesim.load_scenario("scenario.toml").with_values({"run.seed": 3})
    for folder in ("first", "second"):
        rescuesim.stress(scenario, stress="each-site", workers=1, out=folder)
        assert kept(folder, "demand.csv", "totals")
