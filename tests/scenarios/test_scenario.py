"""Loading and varying scenarios and plans, and what bad ones are told."""

import numpy as np
import pytest
import shapely

import rescuesim
from scenarios.cache import cache_folder, cached_arrays
from scenarios.units import quantity
from scenarios.world import build_world


@pytest.mark.parametrize(
    ("text", "dimension", "value"),
    [
        ("90 s", "time", 1.5),
        ("2d", "time", 2880),
        ("7.5 /h", "rate", 0.125),
        ("720 per day", "rate", 0.5),
        ("60 kn", "speed", 1.852),
        ("10 nmi", "distance", 18.52),
        ("1.8 t", "mass", 1800),
    ],
)
def test_quantities(text, dimension, value):
    assert quantity(text, dimension) == pytest.approx(value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "format 2 is newer"),
        ({"format": None}, "format: missing; add format = 1"),
        ({"incidents__call__target": 10}, "incidents.call.target: 10 has no unit"),
        ({"incidents__call__rate": "3 min"}, "'min' is not a unit of rate"),
        ({"incidents__call__transport": 1.5}, "transport: should be less than or equal to 1"),
        ({"incidents__call__transport": "70 %"}, "write 0.15 for 15 %"),
        ({"incidents__call__stand_down": 0.2}, "table in {braces}, with keys such as before_leav"),
        ({"incidents__call__transport": 0.5}, "add places.hospitals"),
        ({"incidents__call__vehicles": ["ambulanse"]}, "did you mean 'ambulance'"),
        ({"incidents__call__modes": ["winch"]}, "no mode on land called 'winch'"),
        ({"incidents__call__by_hour": [1, 2]}, "at least 24"),
        ({"vehicles__ambulance__turnuot": "1 min"}, "turnuot: unknown key; did you mean 'turnout'"),
        ({"vehicles__ambulance__speed": None}, "speed: missing"),
        ({"vehicles__ambulance__network": "rail"}, "no network 'rail'"),
        ({"networks__road": {"detor": 1.2}}, "cannot tell what kind of network"),
        ({"networks__road__speeed_by_hour": []}, "did you mean 'speed_by_hour'"),
        ({"places__sites": "nowhere.csv"}, "nowhere.csv"),
        ({"crs": None}, "the unit of x,y is unknown"),
    ],
)
def test_a_bad_key_is_named_with_its_remedy(toy, changes, message):
    with pytest.raises(rescuesim.InputError, match=message):
        build_world(toy.set(**changes).load())


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Z,ambulance,1", r"plan.csv, row 2: there is no site 'Z'"),
        ("A,ambulance,1.5", "row 2: count is '1.5'"),
        ("A,ambulance,2\nA,ambulance,1", "room for 2 of 'ambulance', not 3"),
        ("A,ambulance,2\nA,helicopter,1", "room for 2 vehicles in all"),
        ("B,ambulance,1", "site 'B' cannot host 'ambulance'"),
        ("A,ambulance,0", "it has 0 vehicles"),
    ],
)
def test_a_plan_must_fit_its_sites(toy, rows, message):
    toy.places("sites", A=(0, 0, {"capacity": "2"}), B=(1, 1, {"vehicles": "helicopter"}))
    toy.with_helicopter().write("plan.csv", f"site,vehicle,count\n{rows}\n")
    with pytest.raises(rescuesim.InputError, match=message):
        rescuesim.simulate(toy.path, toy.folder / "plan.csv")


def test_a_variant_leaves_its_origin_alone_and_has_its_own_hash(toy):
    scenario = toy.load()
    busier = scenario.with_values({"incidents.call.rate": "3 /h"})
    rates = [s.settings.incidents["call"].rate for s in (scenario, busier)]
    assert rates == pytest.approx([1 / 60, 3 / 60])
    assert scenario.digest == toy.load().digest != busier.digest
    assert toy.places("demand", P=(7, 0)).load().digest != scenario.digest


def test_incidents_fall_on_points_by_weight_and_evenly_over_polygons(toy):
    toy.places("demand", P=(1, 0, {"weight": 3}), Q=(2, 0, {"weight": 1}), R=(3, 0, {"weight": 0}))
    zones = toy.simulate(("A", "ambulance", 5), duration="300 d").tables["incidents"].zone
    assert zones.value_counts(normalize=True)[["P", "Q", "R"]].tolist() == pytest.approx(
        [0.75, 0.25, 0], abs=0.01
    )
    disc = toy.polygons("disc.geojson", shapely.Point(0, 0).buffer(9)) | {"points_per_polygon": 500}
    toy.set(places__demand=disc, dispatch__policy="from-base")
    plan = toy.simulate(("A", "ambulance", 9), duration="300 d").summary["plans"]["plan"]
    assert plan["mean_response_min"]["mean"] == pytest.approx(2 / 3 * 9, rel=0.02)


def test_a_trace_may_give_positions_and_leave_the_rest_to_be_drawn(toy):
    toy.write("t.csv", "id,time_min,x,y,on_scene_min\nb,100,0,8,\na,0,3,4,200\n")
    incidents = toy.simulate("A", trace=toy.folder / "t.csv").tables["incidents"]
    assert (list(incidents.id), list(incidents.response_min)) == (["a", "b"], [5, 105 + 5])


def test_a_damaged_cache_is_rebuilt():
    def build():
        return {"a": np.arange(3)}

    cached_arrays("a key", build)
    assert cached_arrays("a key", pytest.fail)["a"].tolist() == [0, 1, 2]
    newest = max(cache_folder().glob("*.npz"), key=lambda path: path.stat().st_mtime_ns)
    newest.write_bytes(newest.read_bytes()[:-40])
    assert cached_arrays("a key", build)["a"].tolist() == [0, 1, 2]


def test_a_trace_row_outside_its_class_is_refused(toy):
    far = toy.keys["incidents"]["call"] | {"places": "far.csv"}
    toy.write("far.csv", "id,x,y\nF,9,9\n").set(incidents__far=far)
    toy.write("t.csv", "time_min,zone,class\n0,P,call\n1,P,far\n")
    with pytest.raises(rescuesim.InputError, match="row 3: its class has no place in its zone"):
        toy.simulate("A", trace=toy.folder / "t.csv")


def test_plans_of_one_name_are_told_apart_by_their_folders(toy):
    files = [toy.folder / name for name in ("a/current.csv", "a/plan.csv", "b/plan.csv")]
    for count, file in enumerate(files, start=2):
        file.parent.mkdir(exist_ok=True)
        file.write_text(f"site,vehicle,count\nA,ambulance,{count}\n")
    toy.write("today.csv", "site,vehicle,count\nA,ambulance,1\n").set(plans__current="today.csv")
    plans = rescuesim.simulate(toy.path, [*files, "current"]).summary["plans"]
    counts = {name: plan["rows"][0]["count"] for name, plan in plans.items()}
    assert counts == {"a-current": 2, "a-plan": 3, "b-plan": 4, "current": 1}


def test_a_plan_file_in_an_option_gets_a_remedy_that_can_be_used(toy):
    toy.write("plan.csv", "site,vehicle,cuont\nA,ambulance,1\n")
    with pytest.raises(rescuesim.InputError, match=r"--read plan\.KEY=VALUE"):
        rescuesim.simulate(toy.path, toy.folder / "plan.csv")


def test_an_unknown_unit_is_not_guessed_from_its_spelling(toy):
    with pytest.raises(rescuesim.InputError, match="use one of km/h, kn, mph"):
        toy.set(vehicles__ambulance__speed="45 mpm").load()
