"""The checks that the five papers allow, on their bundled cases."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import shapely

from benchmarks.common import SHARED
from benchmarks.siting_common import case_model
from benchmarks.siting_fronts import hypervolume_share
from optim.limits import Infeasible, Limits
from optim.methods import solve
from optim.problem import Settings
from optim.siting.air_centres.model import AirCentres, radiance
from scenarios.cases import case_files
from scenarios.scenario import load_scenario
from scenarios.world import build_world

AREA_A = case_files()["air-centres"].with_name("area-a.toml")
FRONT = SHARED / "papers" / "air_area_a_front.csv"
NMI = 1.852


def test_air_table_1_sums_to_a_tenth_of_what_is_printed():
    radiated = {
        0.836: [0.786, 0.322, 0.336, 0.124, 0.833, 0.116, 0.812],
        0.545: [0.343, 0.712],
        0.326: [0.283, 0.452, 0.251, 0.097],
    }
    minutes = np.full((3, 16), np.inf)
    minutes[0, 3:10], minutes[1, 10:12], minutes[2, 12:] = (
        10 + 25 * np.cos(np.pi * np.array(taus) / 2) for taus in radiated.values()
    )
    own = np.eye(3, 16, dtype=bool)
    model = AirCentres(minutes, own, list(radiated), Limits.of([0, 1, 2], upper=1))
    assert model.evaluate(np.ones((1, 3), int))[0, 1] == pytest.approx(3.711, abs=5e-4)


def test_air_radiance_is_one_then_an_arc_then_zero():
    assert radiance([0, 10, 22.5, 35, np.inf], 10, 35) == pytest.approx([1, 1, 2 / 3, 0, 0])


def test_air_v1_radiates_as_in_table_5(solved):
    served = solved(AREA_A, "air-centres").tables["assignment"].set_index("point")
    assert set(served.site[["V2", "V3", "V15"]]) == {"V1"}
    assert list(served.radiation[["V2", "V3", "V15"]]) == pytest.approx(
        [0.711, 0.392, 0.626], abs=5e-4
    )


def test_air_area_a_has_2044_plans_and_51_on_the_front():
    model = case_model(AREA_A, "air-centres")
    plans = np.array(
        [np.isin(range(15), c) for n in range(1, 6) for c in combinations(range(15), n)], int
    )
    assert ((model.violation(plans) == 0) & model.limits.feasible(plans)).sum() == 2044
    assert len(solve(model).front) == 51


@pytest.mark.skipif(not FRONT.exists(), reason="$RESCUESIM_DATA is absent")
def test_air_area_a_front_is_the_enumerated_one(solved):
    expected = pd.read_csv(FRONT).set_index("sites").sort_index()
    front = solved(AREA_A, "air-centres").tables["front"]
    front = front.set_index(front.sites.str.replace("|", " ")).sort_index()
    assert list(front.index) == list(expected.index)
    assert front[expected.columns].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-4)


def test_air_mojs_reaches_99_percent_of_the_hypervolume():
    model = case_model(AREA_A, "air-centres")
    share = hypervolume_share(model, model.costs(solve(model).front_scores))
    assert share(solve(model, "mojs", Settings(seed=1))) >= 0.99


def test_air_the_full_case_picks_by_cost_then_radiation(solved):
    answer = solved("air-centres", "air-centres")
    front = answer.tables["front"]
    cheapest = front[front.cost == front.cost.min()]
    assert answer.optimal
    assert len(answer.tables["assignment"]) == 40
    assert (answer.objective, answer.figures["radiation"]) == (
        front.cost.min(),
        cheapest.radiation.max(),
    )


TABLE_3 = {
    "J2": [8, 9, 15, 25, 26],
    "J5": [2, 6, 13, 23],
    "J6": [7, 22, 24, 32],
    "J7": [17, 30],
    "J8": [11, 12, 14, 16, 20, 28],
    "J9": [10, 19, 21, 31],
    "J10": [1, 3, 4, 5, 18, 27, 29],
}
TABLE_4 = TABLE_3 | {"J4": [6, 24], "J5": [2, 13, 23], "J6": [7, 22, 32]}


@pytest.mark.parametrize(
    ("p", "table", "figures"),
    [(7, TABLE_3, [97.85, 32.63, 65.24]), (8, TABLE_4, [97.47, 32.51, 64.99])],
)
def test_depots_tables_3_and_4(solved, p, table, figures):
    answer = solved("urban-depots", "urban-depots", p=p)
    assert set(answer.sites) == set(table)
    assert [answer.figures[name] for name in ("distance_km", "cost", "value")] == pytest.approx(
        figures
    )
    served = dict(answer.tables["assignment"][["point", "site"]].to_numpy())
    published = {str(point): site for site, points in table.items() for point in points}
    # Point 29 is 2.38 km and 0.79 from both J7 and J10, so either is right.
    assert served.pop("29") in ("J7", published.pop("29"))
    assert served == published


def test_depots_a_ninth_gains_nothing(solved):
    assert solved("urban-depots", "urban-depots", p=9).objective == pytest.approx(64.99)


@pytest.fixture
def conflicting(tmp_path):
    """One point and four depots: (1 km, cost 9), (2, 4), (8, 1), and (5, 5), never the best."""
    files = {
        "sites": "id,safety\nnear,0\nmid,0\ncheap,0\npoor,50",
        "points": "id\nx",
        "km": "point,near,mid,cheap,poor\nx,1,2,8,5",
        "cost": "point,near,mid,cheap,poor\nx,9,4,1,5",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    keys = case_files()["urban-depots"].read_text().split("[plans]")[0]
    (tmp_path / "scenario.toml").write_text(
        keys.replace("distance_km", "km").replace("fleet = 8", "fleet = 1")
    )
    return tmp_path


def test_depots_alpha_finds_each_plan_and_its_range(solved, conflicting):
    front = solved(conflicting, "urban-depots").tables["front"]
    assert list(front.sites) == ["cheap", "mid", "near"]
    # 8a + (1 - a) = 2a + 4(1 - a), and 2a + 4(1 - a) = a + 9(1 - a).
    assert list(front.alpha_to) == pytest.approx([1 / 3, 5 / 6, 1])
    assert list(front.alpha_from) == pytest.approx([0, 1 / 3, 5 / 6])


def test_depots_limits_on_the_totals_narrow_alpha(solved, conflicting):
    both = solved(conflicting, "urban-depots", max_total_time="3 min", max_total_cost=5)
    assert [both.figures["alpha_from"], both.figures["alpha_to"]] == pytest.approx([1 / 3, 5 / 6])
    assert solved(conflicting, "urban-depots", max_total_cost=2).sites == ["cheap"]
    with pytest.raises(Infeasible, match="no alpha meets"):
        solved(conflicting, "urban-depots", max_total_time="3 min", max_total_cost=2)


def test_depots_safety_counts_against_distance(solved, conflicting):
    weights = {"distance": 0.9, "site_safety": 0.1}
    answer = solved(conflicting, "urban-depots", site_safety="safety", weights=weights)
    assert (answer.sites, answer.objective) == (["poor"], pytest.approx(0.9 * 5 - 0.1 * 50))


def test_air_ground_case_has_the_papers_shape():
    region = load_scenario("air-ground").region
    assert [int((room > 0).sum()) for room in region.sites.room.values()] == [18, 12]
    assert (len(region.transfers), len(region.demand[0])) == (20, 15)
    assert ((region.sites.xy >= 0) & (region.sites.xy <= [11, 15])).all()


@pytest.mark.parametrize("modes", [None, ["ground", "air", "transshipment"]])
@pytest.mark.parametrize("theta", [1, 0.5, 0.01])
def test_air_ground_at_each_theta_with_and_without_the_combined_mode(solved, theta, modes):
    exact = solved("air-ground", "air-ground", theta=theta, modes=modes)
    assert exact.optimal
    assert exact.figures["covered_share"] == 1
    assert theta == 1 or exact.figures["backup_share"] == 1
    assert exact.figures["cost"] <= exact.figures["full_cover_cost"]
    tight = {"theta": theta, "modes": modes, "budget": 30}
    greedy = solved("air-ground", "air-ground", method="greedy", **tight)
    assert 0 < greedy.objective <= solved("air-ground", "air-ground", **tight).objective + 1e-9


def test_air_ground_a_short_deadline_calls_for_the_helicopter(solved):
    answer = solved("air-ground", "air-ground", {"incidents.emergency.hospital_target": "20 min"})
    assert answer.figures["air_depots"] == 1
    assert answer.figures["transfer_points"] == len(answer.tables["transfers"]) > 0


def test_relief_optimum_is_what_arithmetic_gives(solved):
    folder = case_files()["relief-supply"].parent
    km, damage, points = (
        pd.read_csv(folder / f"{name}.csv", index_col=0)
        for name in ("distance_km", "road_damage", "points")
    )
    km = km * (1 + damage)
    answer = solved("relief-supply", "relief-supply")
    # Stock is ample, so early on each point takes its nearest centre.
    early = km.min(axis=1).sum() / 45 * 60 + points.early_demand_kg.sum() * 3.6 / 60
    assert answer.figures["early_time_min"] == pytest.approx(early)
    # Later S2 alone has the stock, and any second centre costs more than all transport.
    hours = {
        end: points[f"window_{end}"].str[:2].astype(int) - km.S2 / 45 for end in ("start", "end")
    }
    penalty = points.late_priority @ (2 * hours["start"].clip(0) + 6 * (-hours["end"]).clip(0))
    later = 2e6 + 23 * 20_000 + 3 * km.S2 @ points.late_demand_kg / 1800 + penalty
    assert answer.objective == pytest.approx(later, abs=0.01)
    priorities = answer.tables["priorities"].priority.to_numpy().reshape(2, -1).T
    assert priorities == pytest.approx(
        points[["early_priority", "late_priority"]].to_numpy(), abs=1e-6
    )
    sent = answer.tables["shipments"].groupby("stage").kg.sum()
    assert list(sent) == pytest.approx([points.early_demand_kg.sum(), points.late_demand_kg.sum()])


def test_relief_vboa_comes_within_one_percent(solved):
    exact = solved("relief-supply", "relief-supply").figures
    found = solved(
        "relief-supply", "relief-supply", method="vboa", local_search=True, evaluations=1000
    )
    for name in ("early_time_min", "later_cost"):
        assert exact[name] - 1e-6 <= found.figures[name] <= 1.01 * exact[name]


@pytest.mark.parametrize(("cap", "small"), [(False, 178.75), (True, 166.67)])
def test_sea_radii(solved, cap, small):
    radii = solved("sea-standby", "sea-standby", cap_range=cap).tables["radii"].radius_km / NMI
    assert list(radii) == pytest.approx([106.67, 92.27, small], abs=0.005)


def test_sea_four_points_snap_and_routes_go_round_shandong():
    world = build_world(load_scenario("sea-standby"))
    sites, region = world.places.sites, world.scenario.region
    assert shapely.contains_xy(region.obstacles["sea"], *region.sites.xy.T).sum() == 4
    assert not shapely.contains_xy(
        region.obstacles["sea"], *world.tables["sea"].snapped_xy[sites].T
    ).any()
    longkou, yantai, qingdao = (list(region.sites.ids).index(site) for site in ("4", "15", "22"))
    by_water = world.costs("sea", sites[[longkou, yantai]], sites[[qingdao]])[:, 0] / NMI
    straight = (
        region.frame.distance(region.sites.xy[[longkou, yantai]], region.sites.xy[[qingdao] * 2])
        / NMI
    )
    assert by_water == pytest.approx([268, 206], rel=0.05)
    assert straight == pytest.approx([98, 110], abs=0.6)


@pytest.mark.parametrize("routes", ["water", "straight"])
def test_sea_our_plan_keeps_the_required_points_and_is_no_worse_than_the_published(solved, routes):
    answer = solved("sea-standby", "sea-standby", routes=routes)
    assert {"6", "10", "16", "19", "22"} <= set(answer.sites)
    assert answer.plan.fleet() == {"large": 4, "medium": 3, "small": 1}
    scores = answer.tables["plans"].set_index("plan").round(6)
    assert tuple(scores.loc["(this plan)"]) >= tuple(scores.loc["published"])


def test_relief_one_large_move_closes_a_needless_centre():
    model = case_model("relief-supply", "relief-supply")["later"]
    split = (model.centre == (model.point < 5)).astype(int)  # S2 serves five points, S1 the rest
    large_moves = model.large_moves(split)
    costs = model.evaluate(large_moves[model.violation(large_moves) == 0])[:, 0]
    assert costs.min() == pytest.approx(solve(model).scores[0])
