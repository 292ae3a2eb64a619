import warnings
from functools import reduce

import numpy as np
import pytest
import shapely

import rescuesim
from reports import maps
from reports.maps import map_of
from rescuesim.cli import main
from scenarios.networks import build, routing


def test_problems_in_keys_files_columns_and_plans_are_listed_at_once(toy):
    toy.set(vehicles__ambulance__turnot="1 min", incidents__call__rate="3", plans={"a": "a.csv"})
    toy.set(incidents__call__vehicles=["ambulence"], places__hospitals="gone.csv")
    toy.write("sites.csv", "id,x,y,capacity,cost\nA,0,oops,1.5,-1\n")
    toy.write("demand.csv", "id,x,y,weight\nP,1,1,many\n")
    toy.write("a.csv", "site,vehicle,count\nB,ambulance,1\n")
    with pytest.raises(rescuesim.InputError) as raised:
        rescuesim.check(toy.path)
    expected = [
        "turnot: unknown key; did you mean 'turnout'?",
        "rate: '3' has no unit",
        "did you mean 'ambulance'?",
        "row 2: y is 'oops'",
        "capacity is '1.5'",
        "cost is '-1'",
        "weight is 'many'",
        "gone.csv: No such file",
        "there is no site 'B'",
    ]
    assert [sum(text in problem for problem in raised.value.problems) for text in expected] == [
        1
    ] * 9
    assert len(raised.value.problems) == 9


def test_a_misspelt_key_hides_no_problem_of_the_plan_and_invents_none(toy):
    toy.set(vehicles__ambulance__speed=None, vehicles__ambulance__sped="60 km/h")
    toy.places("sites", A=(0, 0, {"capacity": 1})).set(plans={"a": "a.csv"})
    toy.write("a.csv", "site,vehicle,count\nA,ambulance,2\n")
    first, second = rescuesim.check(toy.path, strict=False).summary["problems"]
    assert "did you mean 'speed'?" in first
    assert "room for 1" in second


def test_a_million_year_run_is_refused(toy):
    with pytest.raises(rescuesim.InputError, match="over 200 years"):
        rescuesim.check(toy.set(run__duration="1000000 y").path)


@pytest.fixture
def coast(toy):
    toy.set(networks={}, vehicles={}).with_vessel()
    land = toy.polygons("land.geojson", shapely.box(0, -20, 20, 20))
    toy.set(networks__sea={"land": land, "spacing": "10 km"})
    return toy.places("demand", P=(-5, 0, {"weight": 3}), Q=(10, 0, {"weight": 1}))


def test_the_result_says_what_snapped_where(coast):
    with pytest.warns(rescuesim.InputWarning):
        result = rescuesim.check(coast.places("sites", A=(2, 0)).path)
    snaps = result.tables["snaps"].set_index("id")
    assert snaps["joined"].to_dict() == {"A": True, "P": True, "Q": False}
    assert snaps.loc["A", ["snap_km", "snapped_x"]].tolist() == pytest.approx([2, 0], abs=0.02)
    assert result.summary["classes"]["call"]["reachable"] == 0.75
    far, lost = result.summary["warnings"]
    assert "2.0 km from 'A'" in far
    assert "25.0% of its calls" in lost


def test_a_failed_check_still_draws_its_map(coast, capsys):
    coast.places("sites", A=(0, 0), Inland=(10, 5))
    with pytest.raises(SystemExit, match="2"):
        main(["check", str(coast.path), "--out", str(coast.folder / "out")])
    assert "'Inland' lies off network 'sea'" in capsys.readouterr().err
    assert "Inland: off network 'sea'" in (coast.folder / "out" / "report.html").read_text("utf-8")


def test_a_thinned_network_states_its_approximation(toy, monkeypatch):
    monkeypatch.setattr(routing, "FEWEST_WAYPOINTS", 4)
    monkeypatch.setattr(build, "graph_table", lambda graph, n: routing.graph_table(graph, n, 1))
    toy.write("roads.csv", f'wkt\n"{shapely.LineString([(x, 0) for x in range(30)]).wkt}"\n')
    toy.places("demand", **{f"p{x}": (x, 0) for x in range(30)})
    toy.set(networks__road={"map": "roads.csv", "measure": "distance"})
    summary = rescuesim.check(toy.path).summary
    assert 0 < summary["networks"]["road"]["mean_lead"] < 30 / 4
    assert "estimated from the nearest of 4 waypoints" in summary["findings"][-1]


def test_a_fleet_that_cannot_keep_up_draws_a_warning(toy):
    toy.write("plan.csv", "site,vehicle,count\nA,ambulance,2\n").set(plans__current="plan.csv")
    assert not rescuesim.check(toy.set(incidents__call__rate="11 /h").path).summary["warnings"]
    with pytest.warns(rescuesim.InputWarning, match="2 vehicles.*3.0 busy"):
        rescuesim.check(toy.set(incidents__call__rate="18 /h").path)


def drawn_map(toy):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rescuesim.InputWarning)
        result = rescuesim.check(toy.path)
    return result, map_of(result, [])


def area(rings):
    polygons = (shapely.Polygon(np.reshape(ring, (-1, 2))) for ring in rings)
    return reduce(shapely.symmetric_difference, polygons)


def test_the_map_shows_the_parts_of_the_roads_and_how_far_each_site_reaches(toy):
    roads = ["0 0, 30 0", "0 20, 4 20", "20 20, 21 20"]
    toy.write("roads.csv", "wkt;maxspeed\n" + "".join(f"LINESTRING ({r});60\n" for r in roads))
    toy.set(networks__road={"map": "roads.csv"}, vehicles__ambulance={"network": "road"})
    toy.places("demand", P=(6, 0, {"weight": 3}), island=(2, 20, {"weight": 1}))
    result, drawn = drawn_map(toy)
    parts = result.summary["networks"]["road"]["parts"]
    assert [(p["road_km"], p["sites"], p["demand"]) for p in parts] == [(30, 1, 0.75), (4, 0, 0.25)]
    assert "no site on 1, with 25.0% of the calls" in result.summary["findings"][2]
    assert {p["number"]: sorted(p["lines"][0][::2]) for p in drawn["parts"]} == {
        2: [0, 4],
        0: [20, 21],
    }
    (contours,) = drawn["contours"]
    ends = [area(rings).bounds[2] for rings in contours["sites"][0]["areas"]]
    assert ends == pytest.approx(contours["minutes"], abs=0.4)  # at 1 km a minute


def test_contours_at_sea_go_round_the_land(toy):
    land = toy.polygons("land.geojson", shapely.box(1, -30, 2, 2))
    toy.set(networks={}, vehicles={}).with_vessel(speed="60 km/h").set(networks__sea__land=land)
    (contours,) = drawn_map(toy.set(networks__sea__spacing="2 km"))[1]["contours"]
    within_10 = area(contours["nearest"][contours["minutes"].index(10)])
    assert within_10.bounds[0] == pytest.approx(-10, abs=0.1)
    behind = within_10 & shapely.LineString([(3, 2), (3, -20)])
    left = 10 - np.hypot(1, 2) - 1  # at the far corner of the land, (2, 2)
    assert behind.bounds[1] == pytest.approx(2 - np.sqrt(left**2 - 1), abs=0.2)


def test_every_long_snap_is_drawn_and_in_view(coast, monkeypatch):
    monkeypatch.setattr(maps, "_MOST_SHORT_SNAPS", 0)
    far = {f"p{y}": (3, y, {"weight": 0}) for y in range(-15, 16)}
    coast.places("demand", near=(0.1, 0, {"weight": 1}), **far)
    result, drawn = drawn_map(coast)
    assert [snap["long"] for snap in drawn["snaps"]] == [True] * len(far)
    assert drawn["focus"][1::2] == [-15, 15]
    assert "all 31 gaps" in repr(result)


def test_what_was_assumed_or_not_used_is_shown(toy):
    result = rescuesim.check(toy.places("sites", A=(0, 0, {"colour": "red"})).path)
    assert any("colour" in text for text in result.summary["unused"])
    for text in (repr(result), result.html()):
        assert "colour&#39;" in text or "Not used: sites.csv: column 'colour'" in text
