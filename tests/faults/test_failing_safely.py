"""No result and no input is lost, whatever is in the way, and Windows' habits do no harm."""

import errno
import io
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest

import rescuesim
from reports.storage import folder as storage
from rescuesim.cli import main
from scenarios.cache import file_digest

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
SIMULATE = ("simulate", "scenario.toml", "--engine", "simpy", "--workers", "1")
SOLVE = ("solve", "scenario.toml", "--model", "p-median")


@pytest.fixture(autouse=True)
def _in_a_small_town(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "reading" / "small-town", tmp_path / "town")
    monkeypatch.chdir(tmp_path / "town")


@pytest.fixture
def run(capsys):
    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        return stop.value.code, *capsys.readouterr()

    return command


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def own_file(name):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("mine")


@pytest.mark.parametrize("name", ["scores.csv", "map.json", "response_curves.csv"])
def test_a_file_in_the_way_is_found_before_the_search(run, name):
    own_file(f"mine/{name}")
    status, _, err = run("optimize", "scenario.toml", "--evaluations", "20", "--out", "mine")
    assert (status, "..." in err) == (2, False), "no step of the work has begun"
    assert f"{Path('mine', name)} exists" in err
    assert contents("mine") == {Path("mine", name): b"mine"}


def test_a_file_that_is_only_sometimes_written_sends_the_result_elsewhere(run):
    own_file("mine/assignment.csv")
    status, out, err = run(*SOLVE, "--out", "mine")
    assert (status, "saved in mine-2 instead" in err, "mine-2" in out) == (1, True, True)
    assert rescuesim.load_result("mine-2").plan().rows == (("T", "ambulance", 1),)
    assert contents("mine") == {Path("mine/assignment.csv"): b"mine"}


def test_another_programs_summary_is_no_earlier_result(run):
    own_file("mine/notes.txt")
    Path("mine/summary.json").write_text('{"files": ["notes.txt"]}')
    before = contents("mine")
    assert run(*SOLVE, "--out", "mine")[0] == 2
    assert contents("mine") == before


def test_a_closed_pipe_costs_no_result(monkeypatch):
    class Closed(io.StringIO):
        def write(self, text):
            if text:
                raise BrokenPipeError

    monkeypatch.setattr(sys, "stderr", Closed())
    with pytest.raises(SystemExit, match=r"^0$"):
        main([*SIMULATE, "--out", "out"])
    assert rescuesim.load_result("out").plan().rows == (("S", "ambulance", 1),)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_file_name_in_a_legacy_encoding_costs_no_result(run):
    name = os.fsdecode("café".encode("cp1252"))
    shutil.copy("plan.csv", f"{name}.csv")
    shutil.copy("scenario.toml", f"{name}.toml")
    arguments = f"{name}.toml", *SIMULATE[2:], "--plan", f"{name}.csv"
    assert run("simulate", *arguments, "--out", "out")[0] == 0
    assert list(rescuesim.load_result("out").summary["plans"]) == ["caf?"]


def test_a_fitted_results_own_tables_survive_opening_and_saving():
    log = pd.DataFrame({"time": pd.date_range("2025-03-03", periods=200, freq="61min")})
    log, sites = log.assign(x=[11, 13] * 100, y=10), pd.read_csv("sites.csv")
    fitted = rescuesim.calibrate(log, sites=sites, crs="km", workers=1)
    rescuesim.load_result(fitted.save("first")).save("second")
    assert rescuesim.load_scenario("second").region.sites.ids.tolist() == ["S", "T"]


def test_bad_input_leaves_no_empty_folder(run):
    assert run("simulate", "missing.toml", "--out", "a/b")[0] == 2
    assert not Path("a").exists()


def fill_disk(monkeypatch, is_full):
    def write(path, real=storage.atomic_write):
        if path.name == "plan.csv" and is_full(path):
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path)

    monkeypatch.setattr(storage, "atomic_write", write)


def test_a_full_disk_sends_the_result_to_another(run, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    fill_disk(monkeypatch, lambda path: path.resolve().is_relative_to(Path.cwd()))
    before = contents(".")
    status, _, err = run(*SOLVE, "--out", "out")
    (rescued,) = tmp_path.glob("rescuesim-solve-*")
    assert (status, "No space left" in err, str(rescued) in err) == (1, True, True)
    assert rescuesim.load_result(rescued).plan().rows == (("T", "ambulance", 1),)
    assert contents(".") == before


def test_a_result_that_fits_nowhere_is_printed(run, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    fill_disk(monkeypatch, lambda path: True)
    status, out, err = run(*SOLVE, "--out", "out")
    assert (status, "ambulance" in out, "anywhere else" in err) == (1, True, True)


def lock(monkeypatch, name):
    """As Windows treats a file that a spreadsheet has open."""

    def guarded(function):
        def call(*paths, **options):
            if os.path.abspath(name) in map(os.path.abspath, paths):
                raise PermissionError(13, "The file is in use by another process", name)
            return function(*paths, **options)

        return call

    for function in ("rename", "replace", "remove", "unlink"):
        monkeypatch.setattr(os, function, guarded(getattr(os, function)))


def test_a_result_that_is_open_elsewhere_is_found_before_the_work(run, monkeypatch):
    run(*SIMULATE, "--out", "out")
    before = contents("out")
    lock(monkeypatch, "out/scores.csv")
    status, _, err = run(*SIMULATE, "--seed", "2", "--out", "out")
    assert (status, "scores.csv" in err, "..." in err) == (2, True, False)
    assert contents("out") == before


def test_a_result_that_is_opened_during_the_work_costs_neither_result(monkeypatch):
    def open_it(*_):
        lock(monkeypatch, "out/scores.csv")

    options = {"engine": "simpy", "workers": 1, "out": "out"}
    rescuesim.simulate("scenario.toml", **options)
    before = contents("out")
    with pytest.warns(rescuesim.InputWarning, match=r"(?s)scores\.csv.*saved in out-2"):
        rescuesim.simulate(
            "scenario.toml",
            seed=2,
            progress=open_it,
            **options,
        )
    assert contents("out") == before
    assert rescuesim.load_result("out-2").summary["seed"] == 2


@pytest.mark.parametrize("error", [PermissionError, KeyboardInterrupt])
@pytest.mark.parametrize("failing", range(6))
def test_a_swap_that_fails_at_any_move_is_undone(monkeypatch, failing, error):
    def files(text):
        summary = b'{"files": ["a.csv", "b.csv"], "text_columns": {}}' + text
        listing = {"summary.json": lambda f: f.write(summary)}
        return dict.fromkeys(("a.csv", "b.csv"), lambda f: f.write(text)) | listing

    def rename(source, target, real=os.rename, moves=iter(range(99))):  # noqa: B008
        if source != target and next(moves) == failing:
            raise error
        real(source, target)

    storage.write_folder(Path("out"), files(b" "))
    before = contents("out")
    monkeypatch.setattr(os, "rename", rename)
    with pytest.raises((OSError, KeyboardInterrupt)):
        storage.write_folder(Path("out"), files(b"\n"))
    assert contents("out") == before


def test_a_plan_that_is_read_from_the_output_folder_stays_there(run):
    run(*SOLVE, "--out", "k")
    plan = Path("k/plan.csv").read_bytes()
    for _ in range(2):
        assert run(*SIMULATE, "--plan", "k/plan.csv", "--out", "k")[0] == 0
        assert Path("k/plan.csv").read_bytes() == plan
    assert rescuesim.load_result("k/earlier/1").tables["plan"]["site"].tolist() == ["T"]


@pytest.mark.parametrize("named_by", ["option", "scenario"])
def test_an_input_that_would_be_replaced_is_refused_before_the_work(run, named_by):
    run(*SOLVE, "--out", "k")
    before, scenario = contents("k"), Path("scenario.toml")
    start = ["--start", "k/../k/plan.csv"] * (named_by == "option")
    if not start:
        scenario.write_text(scenario.read_text().replace("plan.csv", "k/plan.csv"))
    status, _, err = run("optimize", "scenario.toml", *start, "--out", "k")
    assert (status, "plan.csv is an input" in err, "Search" in err) == (2, True, False)
    assert contents("k") == before


def test_saving_from_python_spares_the_inputs_of_a_scenario_loaded_earlier(run):
    run(*SOLVE, "--out", "k")
    scenario = rescuesim.load_scenario("scenario.toml").with_values({"plans.current": "k/plan.csv"})
    rescuesim.simulate(scenario, engine="simpy", workers=1).save("k")
    assert Path("k/plan.csv").exists()


def legacy_stdout(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    return sys.stdout.buffer


def test_commands_print_in_a_legacy_code_page(monkeypatch):
    printed = legacy_stdout(monkeypatch)
    for arguments in (["init", "Łódź 東"], ["check", "Łódź 東", "--out", "Łódź"]):
        with pytest.raises(SystemExit, match="0"):
            main(arguments)
    assert printed.getvalue().decode("cp1252").count("Lódz ?") >= 3


def test_a_result_prints_in_a_legacy_code_page(monkeypatch):
    printed = legacy_stdout(monkeypatch)
    print(rescuesim.check(rescuesim.init("Łódź")))
    assert "Lódz" in printed.getvalue().decode("cp1252")


def test_line_ends_leave_the_inputs_hash_alone():
    def inputs_hash():
        result = rescuesim.simulate("scenario.toml", trace="trace.csv", engine="simpy")
        return result.summary["inputs_hash"]

    usual = inputs_hash()
    for path in Path().iterdir():
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert inputs_hash() == usual
    Path("trace.csv").write_bytes(b"time_min,zone\r\n110,A\r\n")
    assert inputs_hash() != usual


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        (b"a\nb\n", b"a\rb", True),
        ("é\nb\n".encode("utf-16"), "é\r\nb\r\n".encode("utf-16"), True),
        (b"a" * (2**20 - 1) + b"\nb", b"a" * (2**20 - 1) + b"\r\nb", True),
        (b"a\nb\n", b"a\n\nb\n", False),
        (b"\0\n", b"\0\r\n", False),
    ],
    ids=["old Mac", "UTF-16", "long", "empty line", "binary"],
)
def test_only_text_is_hashed_without_its_line_ends(one, other, same):
    Path("one").write_bytes(one)
    Path("other").write_bytes(other)
    assert (file_digest(Path("one")) == file_digest(Path("other"))) == same
