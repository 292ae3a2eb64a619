"""New sites, and which sites to open or give up, against enumeration and geometry."""

from collections import Counter
from itertools import combinations_with_replacement

import numpy as np
import pytest
import shapely

import rescuesim
from scenarios.feasibility import built_sites, plan_cost
from scenarios.new_sites import NewSite, with_sites
from scenarios.site_offers import site_offers
from scenarios.world import build_world
from sim.metrics.estimates import Estimate
from sim.model import Model
from sim.replicate import replicate
from tests.rescuesim.test_optimize import SITES, assert_level_with_the_best, plan_of, town

pytestmark = pytest.mark.usefixtures("brief_confirmation")
TODAY = "AACF"


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A scenario with three stations, and the figures of every plan of four ambulances."""
    toy = town(tmp_path_factory.mktemp("town")).set(run__duration="30 d")
    toy.write("now.csv", plan_of(TODAY).to_frame().to_csv(index=False))
    plans = {"".join(s): plan_of(s) for s in combinations_with_replacement(SITES, 4)}
    runs = replicate(Model(build_world(toy.load())), plans, 99, 8)
    shares = {sites: [run.on_time.mean() for run in own] for sites, own in runs.items()}
    return toy.load(), {s: {"on_time": Estimate(np.array(own))} for s, own in shares.items()}


@pytest.mark.parametrize(("opens", "closes"), [(1, None), (None, 1), (1, 1), (2, 1)])
def test_open_and_close_against_enumeration(small, opens, closes):
    scenario, figures = small
    result = rescuesim.optimize(scenario, open=opens, close=closes, evaluations=500)
    wanted = opens or 0, closes or 0
    among = [s for s in figures if (len({*s} - {*TODAY}), len({*TODAY} - {*s})) == wanted]
    assert_level_with_the_best(result.plan(), figures, among)
    used = {*result.plan().open_sites()}
    assert {own["site"] for own in result.summary["opened"]} == used - {*TODAY}
    assert {own["site"] for own in result.summary["closed"]} == {*TODAY} - used


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"open": 4}, "at most 3 can open"),
        ({"close": 3}, "would leave no site"),
        ({"open": 2, "close": 0}, "1 short of a vehicle"),
        ({"close": -1}, "whole number"),
        ({"close": 1, "moves": 0}, "must move"),
        ({"open": 1, "method": "mojs"}, "leave out method"),
        ({"area": "town.geojson"}, "decide new-sites too"),
    ],
)
def test_impossible_questions(small, options, message):
    with pytest.raises(rescuesim.InputError, match=message):
        rescuesim.optimize(small[0], **options)


def test_no_vehicle_relocates_to_a_site_that_is_given_up(small, tmp_path):
    scenario = small[0].with_values({"dispatch.relocation.ambulance.method": "dmexclp"})
    result = rescuesim.optimize(scenario, close=1, evaluations=60, duration="5 d", out=tmp_path)
    world = build_world(rescuesim.load_scenario(tmp_path))
    usable = world.scenario.region.sites.ids[built_sites(world, result.plan())]
    [closed] = result.summary["closed"]
    assert {*usable} == {*SITES} - {closed["site"]}
    assert not any("no reason to change" in text for text in result.summary["findings"])


@pytest.mark.parametrize("question", [{"close": 1}, {"open": 1, "add": 1}])
def test_today_keeps_the_empty_sites_at_which_its_policy_stands_by(small, question):
    keys = {"dispatch.relocation.ambulance.method": "dmexclp", "run.duration": "5 d"}
    scenario = small[0].with_values(keys)
    real = rescuesim.simulate(scenario, engine="compiled").summary["plans"]["current"]["on_time"]
    summary = rescuesim.optimize(scenario, evaluations=40, **question).summary
    assert summary["plans"]["current"]["on_time"] == real
    assert len(summary["opened"]) == question.get("open", 0)
    assert len(summary["closed"]) == question.get("close", 0)
    swept = rescuesim.sweep(
        scenario, vary={"dispatch.divert": [False]}, optimize=True, evaluations=20, **question
    )
    assert swept.tables["sweep"]["on_time"][0] == pytest.approx(real["mean"])


@pytest.mark.parametrize(
    ("options", "message"),
    [({"objective": "survival"}, "give an incident class a curve"), ({"budget": 1}, "the budget")],
)
def test_a_refusal_gives_its_remedy(small, options, message):
    with pytest.raises(rescuesim.InputError, match=message):
        rescuesim.optimize(small[0].with_values({"vehicles.ambulance.cost": 10}), **options)


@pytest.fixture
def villages(toy):
    """Only a station near the midpoint, (30, 10), is in time for both far villages."""
    toy.places("sites", A=(0, 0)).places("demand", P=(0, 1), Q=(24, 10), R=(36, 10))
    toy.write("now.csv", "site,vehicle,count\nA,ambulance,1\n")
    calls = {"rate": "0.2 /h", "target": "8 min", "on_scene": "10 min"}
    return toy.set(
        plans__current="now.csv", incidents__call=calls, run={"duration": "60 d", "replications": 3}
    )


def test_a_new_site_stands_between_two_villages(villages, tmp_path):
    options = {"decide": "new-sites", "add": 1, "evaluations": 300, "out": tmp_path / "out"}
    result = rescuesim.optimize(villages.path, **options)
    [site] = result.summary["opened"]
    assert all(np.hypot(site["x_km"] - x, site["y_km"] - 10) <= 8 for x in (24, 36))
    gains = result.tables["site_gains"]
    assert gains["gain"].max() == pytest.approx(2 / 3, abs=0.1)
    assert gains["gain"][gains["x_km"].between(10, 14)].max() < 0.05
    assert "site_gains:ambulance" in result.figures()
    for engine in ("simpy", "compiled"):
        again = rescuesim.simulate(tmp_path / "out", engine=engine).summary["plans"]
        for name in ("current", "recommended"):
            assert again[name]["on_time"] == pytest.approx(result.summary["plans"][name]["on_time"])


def test_new_sites_keep_to_the_area(villages):
    area = [shapely.box(33, 5, 45, 15)]
    result = rescuesim.optimize(villages.path, decide="new-sites", add=1, area=area, evaluations=60)
    assert result.summary["opened"][0]["x_km"] >= 33
    assert result.tables["site_gains"].query("site != 'A'")["x_km"].min() >= 33


def test_a_site_that_no_plan_uses_changes_nothing(small):
    scenario = small[0].with_values({"dispatch.relocation.ambulance.method": "dmexclp"})
    more = with_sites(scenario, [NewSite("new", "In the middle", (8.0, 8.0))])
    before, after = (rescuesim.simulate(own, duration="3 d").summary for own in (scenario, more))
    assert before["plans"]["current"]["on_time"] == after["plans"]["current"]["on_time"]
    with pytest.raises(rescuesim.InputError, match="id 'A' is in"):
        with_sites(scenario, [NewSite("A", "Again", (8.0, 8.0))])


def test_each_type_is_offered_places_where_it_can_stand():
    world = build_world(rescuesim.load_scenario("coquimbo"))
    offers, media = site_offers(world, world.settings.vehicles), Counter()
    land = shapely.union_all([*world.scenario.region.obstacles.values()])
    for site in offers:
        medium = world.settings.medium(site.vehicles[0])
        media[medium] += 1
        if medium != "land":
            assert shapely.intersects_xy(land, *site.xy) == (medium == "air")
    assert min(media[own] for own in ("land", "air", "sea")) >= 50


def test_a_moved_vehicle_keeps_its_shift_and_its_crew(tmp_path):
    toy = town(tmp_path).set(run={"duration": "20 d", "replications": 3})
    toy.set(
        shifts={
            "day": {"start": "08:00", "end": "20:00"},
            "night": {"start": "20:00", "end": "08:00"},
        },
        vehicles__car={"network": "road", "speed": "70 km/h"},
    )
    rows = "".join(f"A,ambulance,1,{own}\n" for own in ("day,", "night,", ",", "day,red"))
    rows += "A,car,1,day,red\n"
    toy.write("now.csv", "site,vehicle,count,shift,crew\n" + rows)
    result = rescuesim.optimize(toy.path, evaluations=300)

    def roster(plan):
        return Counter((row.vehicle, row.shift, row.crew) for row in plan.vehicles())

    for name in result.summary["plans"]:
        if not name.startswith("urban"):
            assert roster(result.plan(name)) == roster(result.plan("current"))
    [site] = {row.site for row in result.plan().rows if row.crew == "red"}
    assert site != "A"
    assert result.summary["differences"]["recommended"]["on_time"]["low"] > 0


def test_a_list_that_names_a_closed_site_is_told_so(villages):
    villages.write("sites.csv", "id,x,y,status\nA,0,0,\nB,1,1,closed\n")
    villages.set(dispatch__relocation={"ambulance": {"method": "priority-list", "sites": ["B"]}})
    with pytest.raises(rescuesim.InputError, match="site 'B' has the status closed"):
        rescuesim.simulate(villages.load())


@pytest.mark.parametrize("support", [{}, {"car": 1}])
def test_a_type_that_no_call_gets_draws_a_warning(villages, support):
    villages.places("hospitals", H=(1, 1))
    car = {"network": "road", "speed": "60 km/h", "patients": 0}
    keys = {"vehicles.car": car, "incidents.call.transport": 0.5, "incidents.call.support": support}
    warnings = rescuesim.simulate(villages.load().with_values(keys), duration="1 d").summary
    assert any("no call gets it" in text for text in warnings["warnings"]) != bool(support)


def test_a_cost_is_the_same_in_whatever_parts_it_is_added(villages):
    shifts = {"a": {"start": "00:00", "end": "02:24"}, "b": {"start": "00:00", "end": "04:48"}}
    scenario = villages.load().with_values({"shifts": shifts, "vehicles.ambulance.cost": 1})
    plan = rescuesim.Plan([("A", "ambulance", 1, "a"), ("A", "ambulance", 1, "b")])
    assert plan_cost(build_world(scenario), plan) == 0.3


def test_a_new_site_at_sea_is_no_harbour(villages):
    boat = {"network": "sea", "speed": "20 kn"}
    scenario = villages.load().with_values({"networks.sea": {}, "vehicles.boat": boat})
    villages.write("new.csv", "id,x,y\nN,5,5\n")
    world = build_world(scenario.with_values({"places.new_sites": ["new.csv"]}))
    assert world.places.ids[world.harbours].tolist() == ["A"]


def test_every_place_gets_a_try_for_a_lone_station(villages):
    summary = rescuesim.optimize(
        villages.path, decide="new-sites", open=1, close=1, evaluations=150, duration="10 d"
    ).summary
    assert summary["search"]["plans"] > 20
    assert summary["plans"]["recommended"]["on_time"]["mean"] > 0.5  # it reaches both villages
