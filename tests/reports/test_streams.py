"""incidents.csv written part by part is the file that pandas writes whole."""

import io
import sys

import numpy as np
import pandas as pd
import pytest

import rescuesim
from reports.storage.csv_files import write_csv
from reports.storage.streams import Stream
from rescuesim.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
TEXTS = [
    "plain",
    "a,b",
    'say "no"',
    "two\nlines",
    "cr\r",
    "=1+1",
    "-7",
    "",
    " ",
    "Łódź ÿ",
]
EDGES = [0, -0.0, 1e-4, 9.99999e-5, 4e-11, -1.5, 1e5, 2**19, 2**19 - 1e-10, 1e16, np.inf, np.nan]


def test_the_bytes_are_those_of_pandas():
    rng, size = np.random.default_rng(1), 9000
    wide = 10 ** rng.uniform(-6, 7, size)
    table = pd.DataFrame(
        {
            "wide": wide,
            "short": [round(x, n) for x, n in zip(wide, rng.integers(0, 10, size), strict=True)],
            "late": rng.uniform(2**17, 2**19, size),
            "edges": rng.choice(EDGES, size),
            "nothing": np.nan,
            "whole": 10 ** rng.integers(0, 10, size) - rng.integers(0, 2, size),
            "signed": rng.integers(-3, 3, size),
            "flag": rng.random(size) < 0.5,
            "maybe": pd.array(rng.choice([True, False, None], size), dtype="boolean"),
            "number": pd.array(rng.choice([1, 20, None], size), dtype="Int32"),
            "=label": pd.Categorical.from_codes(
                rng.integers(-1, len(TEXTS), size), pd.Index(TEXTS, dtype=object)
            ),
            "text": pd.Series(rng.choice([*TEXTS, None], size), dtype=object),
        }
    )
    whole, streamed = io.BytesIO(), io.BytesIO()
    write_csv(table, whole)
    Stream(lambda: iter([table[:0], table[:100], table[100:]]), "csv").write(streamed)
    assert streamed.getvalue().split(b"\n") == whole.getvalue().split(b"\n")


def test_each_format_holds_the_same_incidents(toy):
    toy.places("sites", A=(0, 0), B=(9, 0)).set(plans={"a": "a.csv", "b": "b.csv"})
    toy.write("a.csv", "site,vehicle,count\nA,ambulance,1\n")
    toy.write("b.csv", "site,vehicle,count\nB,ambulance,2\n").set(run__duration="1 d")
    held = rescuesim.simulate(toy.path, engine="simpy", out=toy.folder / "table")
    for form in ("csv", "parquet", "none"):
        words = ["simulate", toy.path, "--engine=simpy", "--incidents", form]
        with pytest.raises(SystemExit, match="0"):
            main([*map(str, words), "--out", str(toy.folder / form)])
    written = [(toy.folder / form / "incidents.csv").read_bytes() for form in ("table", "csv")]
    assert written[0] == written[1]
    stored = rescuesim.load_result(toy.folder / "parquet").tables["incidents"]
    assert stored.to_csv() == held.tables["incidents"].to_csv()
    without = rescuesim.load_result(toy.folder / "none")
    assert "incidents" not in without.tables
    assert without.summary["plans"] == held.summary["plans"]


def test_a_format_that_cannot_be_written_is_refused_before_the_work(monkeypatch):
    with pytest.raises(rescuesim.InputError, match="did you mean 'parquet'"):
        rescuesim.simulate("no such scenario", incidents="parket")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(rescuesim.InputError, match=r"pip install .pyarrow"):
        rescuesim.simulate("no such scenario", incidents="parquet")
