"""Tables and graphs in place of files."""

import pickle
import re
from pathlib import Path
from zoneinfo import ZoneInfo

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

import rescuesim
from scenarios.world import build_world
from tests.toy import KEYS

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
SITES = pd.DataFrame(
    {"id": ["007", "=B"], "x": [0.0, 1.25], "y": [0, -3.125], "cost": [2.125, None]}
)
DEMAND = [{"id": "P", "x": 6, "y": 0}]
PLAN = pd.DataFrame({"site": ["007"], "vehicle": ["ambulance"], "count": [2]})


class GeoFrame(pd.DataFrame):
    """What we use of a GeoDataFrame."""

    crs, active_geometry_name = "km", "shape"


def scenario(**places):
    return KEYS | {"places": {"sites": SITES, "demand": DEMAND} | places}


@pytest.mark.parametrize(
    "sites",
    [
        SITES,
        SITES.set_index("id"),
        SITES.set_index("id").rename_axis(None).convert_dtypes(),
        SITES.to_dict("records"),
        SITES.to_dict("list"),
        SITES.to_records(index=False),
        SITES.assign(capacity=[np.inf, 2]),
        SITES.set_index("id").to_dict("index"),
        [list(SITES), *SITES.to_numpy().tolist()],
        {"data": SITES.rename(columns={"id": "Post"}), "columns": {"id": "Post"}},
        GeoFrame(SITES[["id", "cost"]].assign(shape=shapely.points(SITES[["x", "y"]]))),
    ],
)
def test_every_form_of_a_table_reads_and_saves_alike(sites, tmp_path):
    loaded = rescuesim.load_scenario(scenario(sites=sites))
    for one in (loaded, rescuesim.load_scenario(loaded.save(tmp_path))):
        read = one.region.sites
        assert (read.ids.tolist(), read.cost.tolist()) == (["007", "=B"], [2.125, 0])
        assert read.xy.tolist() == [[0, 0], [1.25, -3.125]]
        assert not one.notes.warnings


def test_tables_give_the_figures_that_files_give(toy):
    trace = pd.DataFrame({"time_min": [0, 3, 4], "zone": "P"})
    toy.write("sites.csv", SITES).write("plan.csv", PLAN).write("trace.csv", trace)
    files = rescuesim.simulate(toy.path, toy.folder / "plan.csv", trace=toy.folder / "trace.csv")
    plan = rescuesim.Plan(PLAN)
    assert (
        plan == rescuesim.Plan(PLAN.to_dict("records")) == rescuesim.Plan([("007", "ambulance", 2)])
    )
    for given in (PLAN, PLAN.to_dict("records"), {"plan": PLAN}, {"data": PLAN, "keep": {}}):
        result = rescuesim.simulate(scenario(), plan=given, trace=trace)
        pd.testing.assert_frame_equal(result.tables["incidents"], files.tables["incidents"])
    whole = rescuesim.Plan(plan.rows, [("early", "007", "P", 2.5)], transfers=[], sites=["=B"])
    assert rescuesim.Plan(whole.to_frame()) == whole


def test_the_digest_follows_the_content_and_later_changes_do_not_reach_the_scenario():
    sites = SITES.copy()
    loaded = rescuesim.load_scenario(scenario(sites=sites))
    sites.loc[0, "x"] = 1e-9
    assert loaded.digest == rescuesim.load_scenario(scenario()).digest
    assert loaded.digest != loaded.with_values({"places.sites": sites}).digest
    assert loaded.with_values({"run.seed": 5}).region is loaded.region
    sent = pickle.loads(pickle.dumps(build_world(loaded))).scenario  # as a worker gets it
    assert sent.with_values({"crs": "m"}).region.sites.xy[0, 0] == 0


def test_a_graph_and_a_matrix_are_read_and_saved(tmp_path):
    graph = nx.MultiDiGraph(crs="km")
    graph.add_nodes_from([(1, {"x": 0, "y": 0}), (2, {"x": 6, "y": 0})])
    graph.add_edges_from([(1, 2), (2, 1)], length=9000.0, speed_kph=60.0, osmid=[1, 2])
    times = pd.DataFrame([[0, 4], [5, 0]], index=["007", "P"], columns=["007", "P"])
    networks = {"road": {"map": graph}, "zones": {"matrix": times, "unit": "min"}}
    vehicles = {"ambulance": {"network": "road"}, "car": {"network": "zones"}}
    keys = scenario(sites=SITES[:1]) | {"networks": networks}
    loaded = rescuesim.load_scenario(keys | {"vehicles": vehicles})
    graph.edges[1, 2, 0]["speed_kph"] = 30.0
    slower = loaded.with_values({"networks.road.map": graph, "plans.current": rescuesim.Plan(PLAN)})
    for one, minutes in (
        (loaded, 9),
        (slower, 18),
        (rescuesim.load_scenario(slower.save(tmp_path)), 18),
    ):
        world = build_world(one)
        trips = [world.costs(name, world.places.sites, world.points()) for name in networks]
        assert [trip.item() for trip in trips] == pytest.approx([minutes, 4])


def test_saving_copies_files_and_overwrites_nothing(toy, tmp_path):
    (tmp_path / "b").mkdir()
    toy.write("b/demand.csv", "id,x,y\nQ,1,1\n").set(places__demand=["demand.csv", "b/demand.csv"])
    loaded = toy.load()
    saved = rescuesim.load_scenario(loaded.save(tmp_path / "copy"))
    assert [layer.ids.tolist() for layer in saved.region.demand] == [["P"], ["Q"]]
    before = Path(saved.path).read_bytes()
    with pytest.raises(rescuesim.InputError, match=r"scenario\.toml exists"):
        loaded.with_values({"run.seed": 9}).save(tmp_path / "copy")
    assert Path(saved.path).read_bytes() == before


@pytest.mark.parametrize(
    ("sites", "cause"),
    [
        (SITES.assign(cost=["dear", 1]), "sites, row 1: cost is 'dear'"),
        (SITES[:0], "sites: there are no rows"),
        ({"id": ["a"], "x": [1, 2]}, "sites: its columns differ in length"),
        (nx.Graph(), "a graph is not a table"),
        (object(), "sites: this is not a table"),
        ({"data": SITES.assign(n=1), "columns": {"capcity": "n"}}, "did you mean capacity"),
        ({"fil": "a.csv"}, "did you mean 'file'"),
    ],
)
def test_bad_tables_name_the_cause(sites, cause):
    with pytest.raises(rescuesim.InputError, match=cause):
        rescuesim.load_scenario(scenario(sites=sites))


def test_keys_from_other_libraries_are_hashed_and_saved_as_plain_ones(toy, tmp_path):
    hours, loaded = np.arange(1.0, 25), toy.load()
    plain = loaded.with_values({"incidents.call.by_hour": hours.tolist(), "run.timezone": "UTC"})
    for pattern in (hours, pd.Series(hours), list(hours)):
        own = loaded.with_values(
            {"incidents.call.by_hour": pattern, "run.timezone": ZoneInfo("UTC")}
        )
        assert own.digest == plain.digest
        assert rescuesim.load_scenario(own.save(tmp_path / "copy")).settings == plain.settings
    with pytest.raises(rescuesim.InputError, match="by_hour: this Series may be out of order"):
        loaded.with_values({"incidents.call.by_hour": pd.Series(hours)[::-1]})


def test_the_manual_goes_from_a_graph_to_a_recommendation_without_a_file(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "notebooks.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page.split("## Saving")[0], re.S)), names)
    assert set(names["result"].plan().open_sites()) == {"south-west", "north-east"}
    assert not list(tmp_path.iterdir())
