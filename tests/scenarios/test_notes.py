"""Every column is used, refused or listed, and every default is listed."""

import shutil
import warnings

import numpy as np
import pandas as pd
import pytest

import rescuesim
from rescuesim.studies.calibrate.log import read_log
from rescuesim.studies.common.inputs import named_plans
from rescuesim.studies.common.matrices import matrix_and_weights
from scenarios import notes
from scenarios.errors import reading_input
from scenarios.schema.base import Source
from scenarios.trace import read_trace
from scenarios.world import build_world
from tests.toy import Toy

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")

FILES = {
    "sites": "id,name,x,y,vehicles,capacity,cost,status\n"
    "S,South,0,0,ambulance|helicopter,3,5,open\nT,Top,4,0,ambulance,2,7,closed\n",
    "demand": "id,x,y,weight,zone,landing\nA,4,0,1,east,no\nB,4,3,4,north,yes\n",
    "hospitals": "id,x,y,bays,helipad,capabilities\nH,0,0,2,no,stroke\nK,4,3,1,yes,burns\n",
    "transfers": "id,x,y,cost,status\nU,4,0,3,closed\nV,0,0,2,open\n",
    "nodes": "id,x,y\nn1,0,0\nn2,4,0\nn3,4,3\n",
    "edges": "from,to,length_m,highway,maxspeed,oneway\n"
    "n1,n2,4500,primary,70,yes\nn2,n3,3300,secondary,,yes\nn3,n1,5900,tertiary,30,no\n",
    "weather": "time_h,wind_kn,visibility_km\n0,10,8\n200,40,1\n400,5,9\n",
    "plan": "site,vehicle,count\nS,ambulance,2\nS,helicopter,1\n",
    "trace": "id,time_min,class,zone,dispatch_delay_min,on_scene_min,transport,hospital,"
    "handover_min,casualties\nc1,5,call,east,1,20,yes,K,9,2\nc2,50,minor,north,2,30,no,,8,1\n",
    "trips": "from,to,minutes\n"
    + "".join(f"{a},{b},{3 * i + j}\n" for i, a in enumerate("SKH") for j, b in enumerate("SKH")),
    "orders": "id,x,y,early_kg,priority,window_start,window_end\n"
    "A,4,0,10,2,01:00,05:00\nB,4,3,30,1,02:00,09:00\n",
}
SOLVED = ("pairs.csv", "weights.csv")
OPTION_FILES = {
    "pairs": "site,demand,minutes\nS,A,1\nS,B,2\nT,A,3\nT,B,5\n",
    "weights": "id,weight\nA,2\nB,7\n",
    "log": "call_id,unit,unit_type,priority,station,lat,lon,received,dispatched,en_route,on_scene,"
    "left_scene,at_hospital,available\n"
    + "".join(
        f"{n},M{n},medic,A,S,52.{n},5.{n},"
        + ",".join(f"2025-01-0{n} 08:{minute:02}" for minute in (0, 1, 2, 9, 25, 35, 50))
        + "\n"
        for n in (1, 2, 3)
    ),
}


@pytest.fixture
def full(tmp_path):
    """A scenario that depends on every column of every kind of file."""
    toy = Toy(tmp_path).with_helicopter(max_wind="30 kn", min_visibility="2 km", turnout="2 min")
    for name, text in FILES.items():
        toy.write(f"{name}.csv", text)
    minor = {"rate": "1 /h", "target": "20 min", "on_scene": "5 min"}
    return toy.set(
        places__hospitals="hospitals.csv",
        places__transfers="transfers.csv",
        networks__road={"edges": "edges.csv", "nodes": "nodes.csv"},
        networks__zones={"matrix": "trips.csv", "unit": "min"},
        vehicles__ambulance={"network": "road", "turnout": "1 min"},
        incidents__call={**minor, "transport": 0.5, "handover": "5 min", "capability": "stroke"},
        incidents__minor=minor,
        weather__series="weather.csv",
        plans__current="plan.csv",
    )


def with_relief(toy):
    toy.write("depots.csv", "id,x,y,stock_kg\nS,0,0,100\n").write(
        "none.csv", "site,vehicle,count\nS,truck,1"
    )
    stage = {"demand": "early_kg", "stock": "stock_kg", "priority": "priority"}
    return toy.set(
        places={"sites": "depots.csv", "demand": "orders.csv"},
        vehicles={"truck": {"network": "road", "load": "1 t"}},
        incidents=None,
        relief__stages__early=stage,
        plans__current="none.csv",
    )


def everything_read(path, with_trace):
    """All that a simulation would be given, and all that would be said of it."""
    with reading_input(path.parent) as noted:
        scenario = rescuesim.load_scenario(path)
        world = build_world(scenario)
        plans, region = named_plans(world, None), scenario.region
        trace = read_trace(path.parent / "trace.csv", world)[1] if with_trace else None
    everywhere = np.arange(len(world.places))
    parts = [region.sites, region.hospitals, region.transfers, *region.demand]
    parts += [scenario.weather, scenario.relief, trace]
    # Labels change no figure.
    labels = {"table", "names", "ids", "digest", "outlines"}
    values = [{k: v for k, v in vars(p).items() if k not in labels} for p in parts if p is not None]
    trips = [world.costs(name, everywhere, everywhere) for name in world.tables]
    return repr([values, trips, plans]), {*noted.warned(), *noted.assumed(), *noted.unused()}


def changed_headers(header, rng):
    """Misspellings: two letters swapped, one left out, and a word added."""
    at = rng.integers(max(len(header) - 1, 1))
    yield header[:at] + header[at + 1 : at + 2] + header[at] + header[at + 2 :]
    yield header[:at] + header[at + 1 :]
    yield rng.choice([f"my_{header}", f"{header}_2024"])


def assert_no_change_is_silent(file, read):
    """`read` gives what was read and what was said of it."""
    rng, table = np.random.default_rng(14), pd.read_csv(file, dtype=str, keep_default_na=False)
    before, said_before = read()
    trials = [("strange", table.assign(strange=rng.integers(2, 9, len(table))), "strange")]
    for column in table:
        trials += [(column, table.drop(columns=column), None)]
        trials += [
            (column, table.rename(columns={column: new}), new)
            for new in changed_headers(column, rng)
            if new and new not in table
        ]
    for column, changed, new in trials:
        changed.to_csv(file, index=False)
        try:
            after, said = read()
        except rescuesim.InputError:
            continue
        news = " ".join(said - said_before)
        assert after == before or file.name in news, f"{column} as {new} changes it in silence"
        if new == "strange":
            assert after == before
            assert "'strange'" in news


@pytest.mark.parametrize("name", FILES)
def test_no_change_to_a_column_is_silent(full, name):
    path = (with_relief(full) if name == "orders" else full).path
    file = path.parent / f"{name}.csv"
    assert_no_change_is_silent(file, lambda: everything_read(path, name == "trace"))


@pytest.mark.parametrize("name", OPTION_FILES)
def test_nor_is_one_in_the_files_of_solve_and_calibrate(toy, name):
    for stem, text in OPTION_FILES.items():
        toy.write(f"{stem}.csv", text)
    file = toy.folder / f"{name}.csv"

    def read():
        with reading_input(toy.folder) as noted:
            if name == "log":
                values = read_log(Source(file=str(file)), None).rows.to_csv()
            else:
                _, matrix, weights = matrix_and_weights(*(toy.folder / f for f in SOLVED))
                values = matrix.to_csv(), weights.tolist()
        return values, {*noted.warned(), *noted.assumed(), *noted.unused()}

    assert_no_change_is_silent(file, read)


def test_a_scenario_that_gives_everything_has_next_to_no_notes(full):
    summary = rescuesim.check(full.set(networks__zones=None).path).summary
    assert summary["unused"] == []
    assert all("edges.csv" in text for text in summary["assumed"])


def test_the_lists_are_true_and_reach_the_report_and_the_terminal(toy):
    toy.write("sites.csv", "Our sites\nid,x,y,capacity,<b>,cots,blank\nA,0,0,,1,2,\nB,1,1,2,1,3,\n")
    demand = {"file": "demand.csv", "drop": {"kind": "old"}}
    toy.write("demand.csv", "id,x,y,pop,kind\nP,6,0,3,new\nQ,1,1,4,old\n")
    result = rescuesim.check(toy.set(places__demand=demand).path)
    assert result.summary["unused"] == [
        "sites.csv: columns '<b>' and 'cots'",
        "sites.csv, row 1: above the header",
        "demand.csv: 1 of 2 rows, by keep and drop",
    ]
    assert result.summary["assumed"] == [
        "sites.csv: no column status (taken as optional) or cost (taken as 0)",
        "sites.csv, row 3: capacity is empty (taken as no limit)",
        "No time is given for turnout (ambulance), so it is taken as 0",
    ]
    (warning,) = result.summary["warnings"]
    assert warning.startswith("sites.csv: column 'cots' is not used; if it means 'cost'")
    page = result.html()
    assert page.index("&#39;&lt;b&gt;&#39; and") < page.index('id="tables"')
    assert "capacity is empty" in page
    assert "Not used: sites.csv: columns '<b>'" in repr(result)


def test_a_used_column_is_not_called_unused_and_cached_tables_keep_their_notes(
    full, tmp_path_factory
):
    full.write("edges.csv", "from,to,speed_kmh,colour\nn1,n2,50,é\nn2,n3,50,red\n")
    edges = full.folder / "edges.csv"
    edges.write_bytes(edges.read_text("utf-8").encode("cp1252"))
    first = rescuesim.check(full.path).summary
    assert first["unused"] == ["edges.csv: column 'colour'"]
    assert [text[:27] for text in first["warnings"]] == ["edges.csv, line 2: not UTF-"]
    copy = shutil.copytree(full.folder, tmp_path_factory.mktemp("elsewhere") / "copy")
    with pytest.warns(rescuesim.InputWarning, match="not UTF-8"):
        again = rescuesim.check(copy).summary
    assert all(again[key] == first[key] for key in ("warnings", "assumed", "unused"))


@pytest.mark.parametrize("header", ["coast", "height", "county", "state"])
def test_an_innocent_neighbour_is_not_refused(toy, header):
    toy.places("sites", A=(0, 0, {header: "a"})).places("demand", P=(6, 0, {header: "b"}))
    assert f"sites.csv: column '{header}'" in toy.load().notes.unused()


@pytest.mark.parametrize("case", ["air-centres", "air-ground", "relief-supply", "urban-depots"])
def test_the_bundled_cases_have_short_lists(case):
    with warnings.catch_warnings(), notes.collecting() as noted:
        warnings.simplefilter("error", rescuesim.InputWarning)
        build_world(rescuesim.load_scenario(case))
    assert len(noted.assumed()) <= 4
    assert len(noted.unused()) <= 1


def test_the_gaps_of_a_matrix_are_listed(toy):
    toy.write("times.csv", ",A,P\nA,,4\nP,,1\n")
    toy.set(networks__road={"matrix": "times.csv", "unit": "min"}, vehicles__ambulance__speed=None)
    assert (
        "times.csv: it lacks 1 of 4 pairs (taken as having no route) and the trip within "
        "1 of 2 zones (taken as 0)"
    ) in rescuesim.check(toy.path).summary["assumed"]
