"""Sweeps: their designs, their tables, and what they save."""

import numpy as np
import pandas as pd
import pytest

import rescuesim
from rescuesim.cli import main
from rescuesim.studies.sweep import cells as sweep_cells
from rescuesim.studies.sweep.design import make_design
from rescuesim.studies.sweep.effects import curves, sensitivity
from scenarios import world
from sim.metrics.estimates import ANY

RATE, SPEED = "incidents.call.rate", "vehicles.ambulance.speed"


@pytest.fixture
def case(toy):
    toy.write("plan.csv", "site,vehicle,count\nA,ambulance,2\n")
    return toy.set(plans={"current": "plan.csv"})


def sweep(case, vary, **options):
    return rescuesim.sweep(case.path, vary=vary, **({"workers": 1} | options))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,2.5", [1, 2.5]),
        ("6 /h, 8/h", ["6 /h", "8/h"]),
        ("true,false", [True, False]),
        ('["a","b"],["a"]', [["a", "b"], ["a"]]),
        ("../a.csv,../b.csv", ["../a.csv", "../b.csv"]),
        ("3..5", [3, 4, 5]),
        ("0..1:3", [0, 0.5, 1]),
        ("4..8 min:3", ["4 min", "6 min", "8 min"]),
        ("0.5/h..1/h:2", ["0.5 /h", "1 /h"]),
    ],
)
def test_values_from_text(text, values):
    assert make_design({"key": text}, None, 1).axes[0].values == values


def test_a_latin_hypercube_has_one_cell_in_each_stratum():
    design = make_design({"x": "10..30 km", "n": "1..4", "word": "a,b"}, 20, 1)
    cells = pd.DataFrame(map(design.values, range(20)))
    assert sorted(int(float(x.split()[0])) for x in cells["x"]) == list(range(10, 30))
    assert cells["n"].value_counts().to_dict() == dict.fromkeys((1, 2, 3, 4), 5)
    assert cells["word"].value_counts().to_dict() == {"a": 10, "b": 10}


@pytest.mark.parametrize("samples", [None, 2000])
def test_the_ranking_gives_the_shares_of_a_known_function(samples):
    """On [-1, 1], x has the variance 1/3 and 3y² has 4/5. z does nothing."""
    steps = "" if samples else ":101"
    design = make_design(
        {"x": f"-1.0..1.0{steps}", "y": f"-1.0..1.0{steps}", "z": "a,b"}, samples, 1
    )
    x, y = (design.axes[a].numbers[design.levels[:, a]] for a in (0, 1))
    scores = (x + 3 * y**2)[:, None] + np.array([0, 0.1])
    shares = {row["key"]: row["share"] for row in sensitivity(design, scores, 1)}
    assert list(shares) == ["y", "x", "z"]
    assert shares == pytest.approx({"x": 5 / 17, "y": 12 / 17, "z": 0}, abs=0.03)
    curve = curves(design, scores, ANY).query("key == 'x'")
    assert (curve["score_low"] < curve["x"] + 1.05).all()
    assert (curve["score_high"] > curve["x"] + 1.05).all()


def test_each_cell_is_the_simulation_of_its_values(case):
    plans = {"two": "current", "one": rescuesim.Plan([("A", "ambulance", 1)])}
    vary = {RATE: ["1 /h", "2 /h"], "networks.road.detour": [1, 1.5], "run.replications": [3, 2]}
    result = sweep(case, vary, plans=plans)
    table = result.tables["sweep"]
    assert len(table) == 16
    assert list(table[f"{RATE} (/h)"]) == [1] * 8 + [2] * 8
    for _, rows in table.groupby("cell"):
        variant = case.load().with_values(rows[list(vary)].to_dict("records")[0])
        alone = rescuesim.simulate(variant, plans, engine="compiled").summary
        for row in rows.to_dict("records"):
            ours = [row[f"on_time{side}"] for side in ("", "_low", "_high")]
            assert ours == list(alone["plans"][row["plan"]]["on_time"].values())
        assert row["on_time_change_low"] == alone["differences"]["one"]["on_time"]["low"]
    curve = result.tables["curves"].query("plan == 'one' and figure == 'on_time' and key == @RATE")
    means = table[table["plan"] == "one"].groupby(RATE)["on_time"].mean()
    assert list(curve["score"]) == pytest.approx(list(means))


def test_travel_tables_are_built_only_where_a_cell_changes_them(case, monkeypatch):
    built, build = [], world.travel_table
    monkeypatch.setattr(world, "travel_table", lambda *given: built.append(1) or build(*given))
    sweep(case, {RATE: "1..3/h:3", SPEED: "50..70km/h:3"})
    assert len(built) == 1
    sweep(case, {RATE: "1..3/h:3", "networks.road.detour": "1,2"})
    assert len(built) == 1 + 2 * 2  # each once to check its cells, and once to run them


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({RATE: "1 /h,2 /h,3"}, r"cell 2 \(incidents.call.rate=3\).*has no unit"),
        ({"incidents.call.rat": "1/h,2/h"}, "and 1 more.*did you mean 'rate'"),
        ({"plans.current": "plan.csv,lost.csv"}, "cell 1 .*lost.csv"),
        ({RATE: "1..2/h"}, "in how many steps"),
        ({RATE: "1/h,,2/h"}, "a value is missing"),
        ({RATE: "1/d..2/h:3"}, "in one unit"),
        ({}, "nothing to sweep"),
    ],
)
def test_no_cell_runs_unless_all_are_valid(case, monkeypatch, vary, message):
    monkeypatch.setattr(sweep_cells, "run_cell", lambda *_: pytest.fail("a cell ran"))
    with pytest.raises(rescuesim.InputError, match=message):
        sweep(case, vary)


def test_a_key_that_changes_nothing_is_pointed_out(case):
    with pytest.warns(rescuesim.InputWarning, match="fleet changes no figure; only a search"):
        sweep(case, {"vehicles.ambulance.fleet": "1..2"})


def test_a_sweep_under_a_stress(case):
    case.set(stresses__ice={"roads": {"speed_factor": 0.5}}, incidents__call__rate="1 /wk")
    case.set(run__duration="100 d")
    table = sweep(case, {"stresses.ice.roads.speed_factor": "1,0.5,0.25"}, stress="ice").tables[
        "sweep"
    ]
    assert list(table["median_response_min"]) == pytest.approx([6, 12, 24])


def test_optimizing_again_in_each_cell(case):
    """The town that gets the one ambulance is the one with more calls."""
    case.places("sites", A=(0, 0), B=(50, 0)).places("demand", P=(1, 0))
    case.write("east.csv", "id,x,y\nQ,49,0\n").write(
        "plan.csv", "site,vehicle,count\nA,ambulance,1\n"
    )
    call = {"rate": "3 /d", "target": "10 min"}
    case.set(incidents={"call": call, "east": call | {"places": "east.csv"}})
    result = sweep(case, {RATE: "9/d,1/d"}, optimize=True, evaluations=60)
    assert list(result.tables["optimized_plans"]["site"]) == ["A", "B"]
    gains = result.tables["sweep"].query("plan == 'optimized'")["on_time_change"]
    assert list(gains) == pytest.approx([0, 0.5], abs=0.15)


def test_saved_cells_are_reused_and_changed_inputs_are_not(case):
    def run(values):
        return sweep(case, {RATE: values}, checkpoint=case.folder / "out")

    first = run("1/h,2/h")
    assert run("1/h,2/h,3/h").summary["cells"] == {"total": 3, "resumed": 2, "failed": 0}
    case.places("demand", P=(9, 0))
    with pytest.warns(rescuesim.InputWarning, match="3 saved cells come from other inputs"):
        moved = run("1/h,2/h")
    assert moved.summary["cells"]["resumed"] == 0
    assert moved.summary["inputs_hash"] != first.summary["inputs_hash"]
    assert (moved.tables["sweep"]["median_response_min"] == 9).all()


def test_a_file_that_changes_during_a_sweep_stops_it(case):
    def move_demand(label, done, total):
        if label == "Sweeping":
            case.places("demand", P=(9, 0))

    with pytest.raises(rescuesim.InputError, match="changed during the sweep"):
        sweep(case, {"networks.road.detour": "1,2"}, progress=move_demand)


def test_damaged_cells_are_run_again(case):
    options = {"vary": {RATE: "1..3/h:3"}, "checkpoint": case.folder / "out"}
    whole, file = sweep(case, **options), case.folder / "out" / "cells.jsonl"
    file.write_bytes(file.read_bytes().replace(b'"on_time":0.', b'"on_time":9.', 1)[:-40])
    for resumed in (1, 3):
        again = sweep(case, **options)
        assert again.summary["cells"]["resumed"] == resumed
        pd.testing.assert_frame_equal(again.tables["sweep"], whole.tables["sweep"])


def test_a_failing_cell_is_reported_and_the_others_go_on(case, monkeypatch, capsys):
    def run_cell(bench, stress, values, *rest, real=sweep_cells.run_cell):
        return 1 / 0 if values[RATE] == "2 /h" else real(bench, stress, values, *rest)

    case.write("sweep.toml", f'[vary]\n{RATE} = {{ from = "1 /h", to = "3 /h", steps = 3 }}\n')
    out, design = case.folder / "out", case.folder / "sweep.toml"
    arguments = ["sweep", str(case.path), "--design", str(design), "--out", str(out), "--workers=1"]
    with monkeypatch.context() as patch:
        patch.setattr(sweep_cells, "run_cell", run_cell)
        with pytest.raises(SystemExit, match="1"):
            main(arguments)
    assert f"cell 1 ({RATE}=2 /h) failed: ZeroDivisionError" in capsys.readouterr().err
    table = rescuesim.load_result(out).tables["sweep"]
    assert list(table["on_time"].isna()) == list(table["error"].notna()) == [False, True, False]
    with pytest.raises(SystemExit, match="0"):
        main(arguments)
    assert rescuesim.load_result(out).summary["cells"] == {"total": 3, "resumed": 2, "failed": 0}


def test_a_misspelt_name_in_a_key_is_refused(toy):
    plan = rescuesim.Plan([("A", "ambulance", 1)])
    with pytest.raises(rescuesim.InputError, match="did you mean 'road'"):
        rescuesim.sweep(toy.path, plan, vary={"networks.raod.detour": [1, 2]})
    with pytest.warns(rescuesim.InputWarning, match="only a search reads it"):
        result = rescuesim.sweep(toy.path, plan, vary={"vehicles.ambulance.fleet": [2, 3]})
    assert result.summary["findings"][0].endswith("in every cell.")


WINTER = {"incidents__call__by_month": [3] * 3 + [1] * 9, "run__replications": 4}


def test_a_sweep_says_which_period_it_stands_for(case, tmp_path):
    case.set(**WINTER, run__duration="5 d")
    for _ in ("afresh", "resumed"):
        result = sweep(case, {RATE: ["1 /h", "2 /h"]}, checkpoint=tmp_path / "out")
        assert result.summary["period"]["spread_min"] == 365 * 24 * 60
        assert "stand for the whole year" in result.summary["period"]["text"]
    assert "stand for the whole year" in result.html()
    assert "period" not in result.tables["sweep"]


@pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
def test_cells_of_different_periods_name_their_own(case):
    case.set(**WINTER, run__duration="5 d")
    result = sweep(case, {"run.start": ["2025-01-06", "2025-07-07"]})
    assert "different periods" in result.summary["period"]["text"]
    assert result.tables["sweep"]["period"].tolist() == [
        "The figures stand for 2025-01-06 to 2025-01-10.",
        "The figures stand for 2025-07-07 to 2025-07-11.",
    ]
    [july] = [text for text in result.summary["warnings"] if "5 days from 2025-07-07" in text]
    assert july.startswith("cell 1 ")


@pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
@pytest.mark.parametrize("pattern", [{}, {"incidents__call__by_hour": [1] * 12 + [3] * 12}])
def test_cells_that_need_different_warm_ups_meet_the_same_calls(case, pattern):
    case.set(incidents__call__rate="2 /d", **pattern)
    case.keys["run"].pop("warmup", None)
    result = sweep(case, {"incidents.call.on_scene": ["5 min", "12 h"]})
    assert result.summary["period"]["warmup_min"] >= 5 * 12 * 60
    assert result.tables["sweep"]["incidents"].nunique() == 1
