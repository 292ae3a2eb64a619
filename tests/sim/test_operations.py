"""Head starts, speeds, turnouts and the priority list, on worked timelines."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats


@pytest.fixture
def three_sites(toy):
    """They are 2, 5 and 9 minutes from P."""
    sites = {"A": (2, 0, "east"), "B": (5, 0, "west"), "C": (9, 0, "west")}
    toy.places("sites", **{s: (x, y, {"district": d}) for s, (x, y, d) in sites.items()})
    return toy.places("demand", P=(0, 0, {"district": "west"}))


def order_of_sending(toy):
    return "".join(toy.replay(["A", "B", "C"], (0, "P"), (0, "P"), (0, "P")).site)


@pytest.mark.parametrize(("minutes", "sent"), [(2.9, "A"), (3, "A"), (3.1, "B")])
def test_a_preferred_type_goes_unless_another_is_much_sooner(three_sites, minutes, sent):
    toy = three_sites.set(vehicles__advanced=three_sites.keys["vehicles"]["ambulance"])
    toy.set(incidents__call__prefer={"advanced": f"{minutes} min"})
    assert toy.replay(["A", ("B", "advanced", 1)], (0, "P")).site[0] == sent


def test_the_own_district_is_preferred_by_so_many_minutes(three_sites):
    assert order_of_sending(three_sites.set(dispatch__district_preference="4 min")) == "BAC"


def test_a_run_card_comes_before_the_nearest(three_sites):
    three_sites.write("cards.csv", "zone,site,rank\nP,B,2\nP,C,1\n")
    assert order_of_sending(three_sites.set(dispatch__run_cards="cards.csv")) == "CBA"


def test_a_misjudging_dispatcher_sends_the_second_nearest_as_often_as_theory_says(three_sites):
    toy = three_sites.set(dispatch__estimate_error="3 min", dispatch__policy="from-base")
    toy.set(incidents__call__rate="3 /h", incidents__call__on_scene="0 min")
    sites = toy.simulate(("A", "ambulance", 5), ("B", "ambulance", 5)).tables["incidents"].site
    # B is three minutes further, and the difference of two errors has 3√2 minutes' deviation.
    assert (sites == "B").mean() == approx(stats.norm.sf(2**-0.5), abs=0.03)


def test_speeds_by_class_and_place_hold_for_road_vehicles(toy):
    toy.places("demand", P=(6, 0, {"speed_factor": 0.5})).places("hospitals", H=(6, 9))
    speeds = {"speed_factor": 1.5, "transport_speed_factor": 0.5, "transport": 1}
    toy.with_helicopter().keys["incidents"]["call"].update(speeds)
    times = ["response_min", "to_hospital_min"]
    assert toy.replay(["A"], (0, "P")).loc[0, times].tolist() == approx([8, 8 + 10 + 18])
    flown = toy.replay([("A", "helicopter", 1)], (0, "P"))
    assert flown.loc[0, times].tolist() == approx([2, 2 + 10 + 3])


def test_the_dispatcher_allows_for_a_sites_turnout_but_not_for_the_hour(toy):
    toy.places("sites", A=(0, 0, {"turnout_factor": 3}), B=(-3, 0, {"turnout_factor": 1}))
    by_hour = [1, 0.25, *[1] * 22]
    toy.set(vehicles__ambulance__turnout="2 min", vehicles__ambulance__turnout_by_hour=by_hour)
    incidents = toy.replay(["A", "B"], (0, "P"), (1, "P"), (70, "P"))
    assert incidents.site.tolist() == ["B", "A", "B"]
    assert incidents.response_min.tolist() == [2 + 9, 6 + 6, 0.5 + 9]


def test_spread_shrinks_as_a_share_of_a_longer_trip(toy):
    toy.set(vehicles__ambulance__travel_spread="2 min", vehicles__ambulance__travel_sigma=0.3)
    trips = np.array([1, 4, 20])
    # The first call of a trace has the same draw, wherever it is.
    took = [toy.places("demand", P=(km, 0)).replay(["A"], (0, "P")).response_min[0] for km in trips]
    draws = np.log(took / trips) / np.hypot(0.3, [1, 0.5, 0.1])
    assert draws[0] != 0
    assert draws == approx(draws[0])


@pytest.mark.parametrize(
    ("policy", "post", "km"),
    [
        ({"sites": ["B", "C"]}, "C", 9),  # the other vehicle fills B
        ({"sites": ["B", "B", "C"]}, "B", 5),
        ({"sites": ["B"]}, "A", 2),
        ({"sites": ["C", "B", "B"], "max_trip": "6 min"}, "B", 5),
    ],
)
def test_a_priority_list_fills_its_first_gap(three_sites, policy, post, km):
    toy = three_sites.set(dispatch__relocation__ambulance={"method": "priority-list", **policy})
    toy.replay(["A", "B"], (0, "P"), (360, "P"))
    back = toy.events.query("site == 'A' and activity == 'idle' and 0 < time_min < 360")
    assert (back.place.tolist(), back.time_min.tolist()) == ([post], [12 + km])
    figures = toy.result.summary["plans"]["plan"]  # two vehicles for six hours
    assert figures["moves_per_12h"]["mean"] == (post != "A")
    assert figures["km_per_12h"]["mean"] == approx(2 + km)


def test_max_trip_holds_dmexclp_back(toy):
    toy.places("sites", A=(0, 0), B=(30, 0))
    toy.places("demand", P=(6, 0, {"weight": 1}), Q=(30, 0, {"weight": 9}))
    for limit, response in (("24 min", 0), ("23 min", 30)):
        toy.set(dispatch__relocation__ambulance={"method": "dmexclp", "max_trip": limit})
        assert toy.replay(["A"], (0, "P"), (100, "Q")).response_min[1] == response


def test_kilometres_are_estimated_where_the_network_knows_only_minutes(toy):
    toy.places("sites", A=(0, 0, {"zone": "A"})).places("demand", P=(6, 0, {"zone": "P"}))
    toy.write("matrix.csv", "id,A,P\nA,0,9\nP,9,0\n")
    toy.set(networks__road={"matrix": "matrix.csv", "unit": "min"}, vehicles__ambulance__speed=None)
    toy.replay(["A"], (0, "P"), (720, "P"))
    assert toy.result.summary["plans"]["plan"]["km_per_12h"]["mean"] == approx(2 * 6 * 1.3)
