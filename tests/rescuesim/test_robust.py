"""Searches under stresses, on cases whose best plans follow from arithmetic."""

import pytest
from pytest import approx

import rescuesim

RUN = {"evaluations": 200, "workers": 1}
pytestmark = pytest.mark.usefixtures("brief_confirmation")


@pytest.fixture
def shore(toy):
    """The low site covers both towns. The high one covers only P, which has 70 % of the calls."""
    toy.places("sites", low=(5, 0), high=(-8, 0))
    toy.places("demand", P=(0, 0, {"weight": 7}), Q=(10, 0, {"weight": 3}))
    toy.set(incidents__call={"rate": "2 /d", "target": "10 s"}, run__duration="400 d")
    toy.set(vehicles__ambulance={"network": "road", "speed": "1000 m/s", "fleet": 1})
    flood = {"outage": {"sites": "low"}, "duration": "10 d", "every": "20 d"}
    return toy.set(stresses__flood=flood)


def sites(result, name=None):
    return sorted(row.site for row in result.plan(name).rows for _ in range(row.count))


def test_the_worst_case_and_what_it_costs_in_normal_times(shore):
    result = rescuesim.optimize(shore.path, stresses="flood", **RUN)
    assert (sites(result), sites(result, "normal-best")) == (["high"], ["low"])
    robust = result.summary["robust"]
    assert robust["gain"]["normal-best"]["mean"] == approx(0.7, abs=0.03)
    assert robust["normal_times"]["mean"] == approx(-0.3, abs=0.03)
    assert robust["plans"]["normal-best"]["worst"] == "flood"
    assert "What that costs in normal times: on time -" in repr(result)
    assert repr(rescuesim.load_result(result.save(shore.folder / "out"))) == repr(result)


@pytest.mark.parametrize(("weight", "site", "score"), [(0.25, "low", 0.8), (1, "high", 0.7)])
def test_the_weighted_mean(shore, weight, site, score):
    shore.set(stresses__flood__weight=weight)
    result = rescuesim.optimize(shore.path, robust="mean", **RUN)
    assert sites(result) == [site]
    assert result.summary["robust"]["plans"]["recommended"]["score"]["mean"] == approx(
        score, abs=0.03
    )


def test_guarding_against_any_lost_site_spreads_the_fleet(shore):
    result = rescuesim.optimize(shore.path, stresses="each-site", fleet=2, **RUN)
    assert sites(result) == ["high", "low"]
    assert result.summary["robust"]["plans"]["recommended"]["worst"] == "site:low"


def test_the_smallest_fleet_that_meets_a_target_under_stress(shore):
    result = rescuesim.optimize(shore.path, stresses="each-site", target="60 %", **RUN)
    assert (len(sites(result)), len(sites(result, "normal-best"))) == (2, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"robust": "worse"}, "did you mean 'worst'"), ({"robust": "mean"}, "declares no stress")],
)
def test_bad_options(toy, options, message):
    with pytest.raises(rescuesim.InputError, match=message):
        rescuesim.optimize(toy.path, fleet=1, **options)


@pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
@pytest.mark.parametrize(
    ("objective", "figure", "expected"),
    [
        ("on-time", "on_time", 1),
        ("worst-zone", "worst_zone_on_time", 1),
        ("mean-response", "mean_response_min", 5),
        ("p90-response", "p90_response_min", 5),
        ("time-to-hospital", "mean_to_hospital_min", None),
    ],
)
def test_patients_left_behind_stand_beside_the_figure_not_in_it(toy, objective, figure, expected):
    """Every call is 5 minutes away and calls hardly overlap. Half need the hospital that shuts."""
    toy.places("sites", A=(0, 0)).places("demand", P=(5, 0)).places("hospitals", H=(0, 0))
    call = {"rate": "1 /d", "target": "6 min", "transport": 0.5}
    toy.set(incidents__call=call, run__duration="300 d", stresses__shut__hospitals__closed=True)
    toy.set(vehicles__ambulance={"network": "road", "speed": "60 km/h", "fleet": 4})
    result = rescuesim.optimize(toy.path, objective=objective, stresses="shut", **RUN)
    ours = result.summary["robust"]["plans"]["recommended"]
    assert (result.summary["figures"], ours["worst"]) == ([figure], "shut")
    assert ours["score"]["mean"] == (expected and approx(expected, abs=0.05))
    assert ours["left_out"]["mean"] == approx(0.5, abs=0.07)
    assert "left out" in repr(result)


@pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
def test_the_cost_under_stress_has_no_charge_for_unmet_demand_in_it():
    options = {"stresses": "each-site", "replications": 1, "workers": 1}
    result = rescuesim.optimize("relief-supply", objective="cost", evaluations=40, **options)
    rows = result.tables["robustness"].query("plan == 'normal-best' and stress != 'normal'")
    played = rescuesim.stress("relief-supply", result.plan("normal-best"), **options).tables[
        "stress"
    ]
    assert played["relief_unmet"].max() > 0
    assert sorted(rows["left_out"]) == approx(sorted(played["relief_unmet"]))
    operating = rows["score"] - result.summary["plans"]["normal-best"]["cost"]
    assert sorted(operating) == approx(sorted(played["relief_operating_cost"]))
