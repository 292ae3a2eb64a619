import tomllib

import networkx as nx
import pytest

import rescuesim
from benchmarks.common import SHARED
from rescuesim.cli import main

SITES = "Station,Latitude,Longitude\nWest,52.09,5.04\nEast,52.09,5.16\n"
RNLI = SHARED / "rnli"


@pytest.fixture
def files(tmp_path):
    def write(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        return {name: tmp_path / f"{name}.csv" for name in texts}

    return write


def test_the_example_is_valid_and_is_never_overwritten(tmp_path):
    path = rescuesim.init(tmp_path)
    assert "The places are made up." in rescuesim.check(path).summary["scenario"]["assumptions"]
    with pytest.raises(rescuesim.InputError, match=r"scenario\.toml exists"):
        rescuesim.init(tmp_path)


def test_past_incidents_give_the_places_and_the_rate(tmp_path, files):
    log = "X_dest,Y_dest,X_base,Y_base,DateOfCall\n" + "".join(
        f"5.1,52.1,5,52,2025-01-{day:02} 10:00\n" for day in (1, 1, 1, 2, 4, 4)
    )
    with pytest.warns(rescuesim.InputWarning, match="one incident, at the time under 'DateOfCall'"):
        path = rescuesim.init(tmp_path / "case", **files(sites=SITES, demand=log))
    keys = tomllib.loads(path.read_text("utf-8"))
    assert keys["incidents"]["call"]["rate"] == "1.5 /d"
    assert keys["places"]["sites"] == "../sites.csv"
    snaps = rescuesim.check(path).tables["snaps"]
    assert snaps["id"].tolist()[:2] == ["West", "East"]
    assert snaps["lon"].tolist()[2:] == [5.1] * 6


def test_a_lone_column_of_numbers_is_named_as_the_weight(tmp_path, files):
    given = files(sites=SITES, demand="lat,lon,einwohner\n52.1,5.1,70\n52.1,5.2,30\n")
    with pytest.warns(rescuesim.InputWarning, match="'einwohner' is taken as the weight"):
        path = rescuesim.init(tmp_path, **given)
    assert rescuesim.load_scenario(path).region.demand[0].weight.tolist() == [70, 30]


def test_awkward_names_survive_the_scenario_file(tmp_path, files):
    given = files(sites='id,lat,lon,vehicles\n=a,52,5,"road ""x"""\n', demand="lat,lon\n52.1,5\n")
    path = rescuesim.init(tmp_path / 'Ø "case"', **given)
    assert rescuesim.load_scenario(path).plans["current"].rows == (("=a", 'road "x"', 1),)


def test_a_networkx_graph_becomes_the_roads(tmp_path, files):
    graph = nx.Graph()
    graph.add_nodes_from([("w", {"x": 5.04, "y": 52.09}), ("e", {"x": 5.16, "y": 52.09})])
    graph.add_edge("w", "e", minutes=7.0)
    given = files(sites="id,lat,lon\nw,52.09,5.04\n", demand="lat,lon\n52.09,5.16\n")
    path = rescuesim.init(tmp_path / "case", roads=graph, **given)
    result = rescuesim.simulate(path, engine="compiled", replications=1)
    assert result.tables["incidents"]["response_min"].median() == pytest.approx(1 + 1 + 7)


def test_every_file_is_complained_of_and_nothing_is_written(tmp_path, files, capsys):
    given = files(sites="id,x,y\na,155000,463000\n", demand="id,n\na,1\n")
    with pytest.raises(SystemExit, match="2"):
        main(["init", str(tmp_path / "case"), *(f"--{k}={v}" for k, v in given.items())])
    errors = capsys.readouterr().err
    assert all(text in errors for text in ("unknown system", "hold the positions", "--read"))
    assert not (tmp_path / "case").exists()


def test_reading_options_reach_the_scenario(tmp_path, files):
    given = files(sites="id,N,O\na,52,5\nb,52,6\n", demand="lat,lon\n52.1,5\n")
    options = ["sites.columns.lat=N", "sites.columns.lon=O", "sites.drop.id=b"]
    arguments = [*(f"--{k}={v}" for k, v in given.items()), *(f"--read={o}" for o in options)]
    with pytest.raises(SystemExit, match="0"):
        main(["init", str(tmp_path), *arguments])
    assert rescuesim.load_scenario(tmp_path).region.sites.ids.tolist() == ["a"]


@pytest.mark.skipif(not RNLI.is_dir(), reason="the RNLI data belongs in $RESCUESIM_DATA")
@pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
def test_the_rnli_files_need_no_edit(tmp_path):
    # One part of the coast keeps this quick; the benchmark sails all of it.
    sites = {"file": RNLI / "stations.csv", "keep": {"Station": ["Padstow", "Fowey", "Tower"]}}
    demand = {"file": RNLI / "launches_2020.parquet", "keep": {"Station": "fowey"}}
    path = rescuesim.init(tmp_path, sites=sites, demand=demand, sea=True)
    scenario = rescuesim.load_scenario(path)
    assert "Tower" in scenario.region.sites.ids  # on the Thames, which init opens
    assert scenario.settings.networks["sea"].world_rivers
    plans = {site: rescuesim.Plan([(site, "vessel", 1)]) for site in ("Fowey", "Padstow")}
    scores = rescuesim.simulate(path, plans, engine="compiled").summary["plans"]
    km = {s: (p["median_response_min"]["mean"] - 11) / 60 * 25 * 1.852 for s, p in scores.items()}
    assert km["Fowey"] < 15
    assert 150 < km["Padstow"] < 220  # round Land's End; 32 km across Cornwall


def test_a_station_far_from_any_water_is_left_out_with_a_warning(tmp_path):
    sites = {"id": ["Coast", "Moor"], "lat": [50.33, 50.57], "lon": [-4.63, -3.95]}
    shore = [[-6, 50.33], [-3, 50.33], [-3, 52], [-6, 52], [-6, 50.33]]
    sea = {
        "demand": [{"lat": 50.2, "lon": -4.6}],
        "land": {"type": "Polygon", "coordinates": [shore]},
    }
    with pytest.warns(rescuesim.InputWarning, match="Moor lie over 5 km from any water"):
        path = rescuesim.init(tmp_path, sites=sites, **sea)
    assert rescuesim.load_scenario(path).region.sites.ids.tolist() == ["Coast"]
