"""Results are written whole, overwrite nothing, and come back as they were."""

import pandas as pd
import pytest

import rescuesim
from reports.storage.folder import write_folder

NAMES = ["=1+1", "007", "-5", "@x", "NA", "+1 unit", "a,b", "Ñuñoa"]


@pytest.fixture
def result(toy):
    toy.places("sites", **{name: (i, 0) for i, name in enumerate(NAMES)})
    return toy.simulate(*NAMES, duration="2 d")


def test_a_result_comes_back_whole(result, tmp_path):
    stored = rescuesim.load_result(result.save(tmp_path / "out"))
    assert (stored.summary, stored.documents) == (result.summary, result.documents)
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(
            *(
                t.reset_index(drop=True).astype(object).fillna(0)
                for t in (stored.tables[name], table)
            ),
            atol=1e-9,
        )


def test_no_cell_is_a_formula_and_the_plan_reads_back(result, toy, tmp_path):
    plans = result.save(tmp_path / "out") / "plans.csv"
    assert "'=1+1" in plans.read_text("utf-8")
    assert toy.load().plan(plans) == result.plan()


def test_an_earlier_result_is_kept(result, tmp_path):
    folder = result.save(tmp_path / "out")
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    (folder / "notes.txt").write_text("mine")
    with pytest.warns(rescuesim.InputWarning, match="earlier result"):
        result.save(folder)
    assert {path.name: path.read_bytes() for path in (folder / "earlier" / "1").iterdir()} == before
    assert (folder / "notes.txt").read_text() == "mine"


def test_a_users_own_file_is_never_overwritten(result, tmp_path):
    (tmp_path / "incidents.csv").write_text("mine")
    with pytest.raises(rescuesim.InputError, match=r"incidents\.csv exists"):
        result.save(tmp_path)
    assert (tmp_path / "incidents.csv").read_text() == "mine"


def test_a_failed_write_changes_nothing(result, tmp_path):
    def full(stream):
        raise OSError("no space left")

    folder = result.save(tmp_path / "out")
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(OSError, match="no space"):
        write_folder(
            folder, {"summary.json": lambda stream: stream.write(b"{}"), "zones.csv": full}
        )
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before


def test_a_fitted_scenario_makes_way_only_for_another(result, tmp_path):
    listing = b'{"files": ["scenario.toml"], "text_columns": {}}'
    fitted = {"scenario.toml": lambda f: f.write(b"1"), "summary.json": lambda f: f.write(listing)}
    write_folder(tmp_path / "fitted", fitted)
    with pytest.raises(rescuesim.InputError, match="holds a fitted scenario"):
        result.save(tmp_path / "fitted")
    with pytest.warns(rescuesim.InputWarning, match="earlier result"):
        write_folder(tmp_path / "fitted", fitted)
