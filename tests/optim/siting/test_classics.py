import numpy as np
import pandas as pd
import pytest

from benchmarks.siting_common import ORLIB, orlib_instance, orlib_optima
from optim.limits import Infeasible
from optim.siting import solve_matrix
from optim.siting.classic.solve import CLASSICS
from scenarios.errors import InputError
from scenarios.schema.models import Models

# Sites A, B and C, and points at 0, 4, 10 and 30 along the same line.
LINE = pd.DataFrame(
    np.abs(np.subtract.outer([0.0, 4, 10, 30], [0, 10, 25])), list("pqrs"), list("ABC")
)


def on_matrix(matrix, model, weights=1.0, **keys):
    options = Models.model_validate({model: keys}).named(model)
    return solve_matrix(matrix, np.full(len(matrix), weights, float), model, options)


def labelled(distance):
    return pd.DataFrame(distance).rename(index=str, columns=str)


@pytest.mark.skipif(not ORLIB.exists(), reason="$RESCUESIM_DATA is absent")
def test_p_median_proves_the_or_library_optima():
    optima = orlib_optima()
    del optima["pmed6"]  # it takes seconds, so only the benchmark has it
    for name, optimum in optima.items():
        distance, p = orlib_instance(name)
        answer = on_matrix(labelled(distance), "p-median", p=p)
        assert (answer.objective, answer.optimal, len(answer.sites)) == (optimum, True, p)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(2))
def test_objectives_equal_spopts(seed):
    locate, pulp = pytest.importorskip("spopt.locate"), pytest.importorskip("pulp")
    rng, solver = np.random.default_rng(seed), pulp.HiGHS(msg=False, gapRel=0)
    distance = np.linalg.norm(rng.random((30, 1, 2)) - rng.random((10, 2)), axis=2)
    weights, radius = rng.integers(1, 20, 30), float(distance.min(1).max() * 1.1)
    load, kept = float(weights.sum() // 2.6), np.arange(10) == 0
    median, cover = locate.PMedian.from_cost_matrix, {"radius": radius}
    for model, weighted, keys, peer in [
        ("p-median", weights, {"p": 3}, median(distance, weights, 3)),
        ("p-median", weights, {"p": 3, "keep_open": ["0"]}, median(distance, weights, 3, kept * 1)),
        (
            "p-median",
            weights,
            {"p": 3, "load": load},
            median(distance, weights, 3, facility_capacities=np.full(10, load)),
        ),
        ("p-center", 1, {"p": 3}, locate.PCenter.from_cost_matrix(distance, 3)),
        ("set-cover", 1, cover, locate.LSCP.from_cost_matrix(distance, radius)),
        ("backup-cover", 1, cover, locate.LSCPB.from_cost_matrix(distance, radius, solver)),
        (
            "max-cover",
            weights,
            {"p": 2, **cover},
            locate.MCLP.from_cost_matrix(distance, weights, radius, 2),
        ),
    ]:
        peer.solve(results=False) if model == "backup-cover" else peer.solve(solver, results=False)
        ours = on_matrix(labelled(distance), model, weighted, **keys)
        # spopt also counts as backed up each point that only one candidate site can cover.
        lone = ((distance <= radius).sum(1) == 1).sum() if model == "backup-cover" else 0
        assert ours.objective == pytest.approx(peer.problem.objective.value() - lone), (model, keys)


@pytest.mark.parametrize(
    ("model", "keys", "messages"),
    [
        (
            "set-cover",
            {"radius": 3},
            ["reach of 'q', 's'", "is 5 from", "a radius of 5 would", "skip_unreachable"],
        ),
        (
            "set-cover",
            {"radius": 5, "p": 2},
            ["takes 3 vehicles, where the limit is 2", "radius of 10 would"],
        ),
        ("p-median", {"radius": 5, "p": 1}, ["takes 3 vehicles", "radius of 20 would"]),
        ("p-median", {"p": 1, "load": 2}, ["within the loads takes 2 vehicles"]),
        ("p-median", {"p": 3, "load": 1}, ["can serve 3 in all, but the weight is 4"]),
        ("p-median", {"p": 4}, ["4 vehicles must be placed, but the limits allow at most 3"]),
        ("p-center", {"p": 1, "keep_open": ["A", "B"]}, ["2 sites must stay open"]),
    ],
)
@pytest.mark.parametrize("method", ["ilp", "greedy"])
def test_infeasible_models_say_what_would_do(model, keys, messages, method):
    with pytest.raises(Infeasible) as refusal:
        on_matrix(LINE, model, method=method, **keys)
    assert [message for message in messages if message not in str(refusal.value)] == []


def test_unreachable_pairs_are_avoided_named_or_skipped():
    cut = LINE.copy()
    cut.loc["s", ["A", "B"]] = np.inf
    assert on_matrix(cut, "p-median", p=1).sites == ["C"]
    with pytest.raises(Infeasible, match="no site has a route to 's'"):
        on_matrix(cut, "p-median", p=1, keep_closed=["C"])
    rest = on_matrix(cut, "p-median", p=1, keep_closed=["C"], skip_unreachable=True)
    assert (rest.sites, rest.objective) == (["A"], 14)
    assert "25.0% of the demand" in rest.notes[0]


@pytest.mark.parametrize("model", CLASSICS)
def test_every_classic_keeps_a_scenarios_sites_open_and_closed(solved, model):
    answer = solved("urban-depots", model, p=4, radius="10 km", keep_open="J1", keep_closed="J10")
    assert "J1" in answer.sites
    assert "J10" not in answer.sites
    assert answer.plan.fleet()["truck"] == 4 or model == "set-cover"


def test_a_budget_decides_the_number_of_vehicles(solved):
    assert solved("air-ground", "p-median", budget=35, vehicles="ambulance").plan.fleet() == {
        "ambulance": 3
    }


def test_the_whole_fleet_is_shared_by_demand(solved):
    answer = solved("urban-depots", "p-median", p=2, whole_fleet=True)
    served = answer.tables["assignment"].site.value_counts()
    assert answer.plan.fleet() == {"truck": 8}
    assert {row.site: row.count for row in answer.plan.rows} == dict((served * 8 / 32).round())


def test_response_time_counts_delay_and_turnout(solved):
    plain = solved("urban-depots", "p-center", p=8).objective
    slower = {"vehicles.truck.turnout": "2 min", "incidents.request.dispatch_delay": "1 min"}
    assert plain == pytest.approx(6.04 / 50 * 60)  # point 11, from J8
    assert solved("urban-depots", "p-center", slower, p=8).objective == pytest.approx(plain + 3)


def test_the_busy_fraction_is_work_over_vehicles(solved):
    answer = solved("urban-depots", "mexclp", {"incidents.request.on_scene": "44 min"})
    busy = 4 / 60 * (44 + 97.47 / 32 / 50 * 60) / 8
    assert answer.figures["covered_share"] == pytest.approx(1 - busy**8, abs=1e-5)


@pytest.mark.parametrize(
    ("case", "model", "keys", "message"),
    [
        ("urban-depots", "max-cover", {"radius": 5}, "models.max-cover.radius: it has no unit"),
        ("urban-depots", "max-cover", {"raduis": "5 km"}, "did you mean 'radius'"),
        ("urban-depots", "p-median", {"keep_open": ["J11"]}, "no site 'J11'"),
        ("urban-depots", "p-median", {"load": "tonnes"}, "no column 'tonnes'"),
        ("urban-depots", "urban-depots", {"weights": {"workload": 1}}, "workload: missing"),
        ("urban-depots", "sea-standby", {}, "no sea vehicle type"),
        ("urban-depots", "relief-supply", {}, r"add a \[relief\] section"),
        ("urban-depots", "air-ground", {}, "needs hospitals"),
        ("relief-supply", "set-cover", {}, "radius: missing"),
        (
            "relief-supply",
            "relief-supply",
            {"departure": "5 h"},
            "'1', '5' by the window's end|'1' by",
        ),
        ("air-centres", "air-centres", {"radius": "9 km"}, "needs a time"),
        ("air-centres", "air-centres", {"p": 3}, "takes 6 vehicles, where the limit is 3"),
        ("air-centres", "air-centres", {"radius": "15 min"}, "no site is in reach of"),
        ("air-ground", "air-ground", {"radius": "1 min"}, "deadlines longer by"),
        ("air-ground", "max-cover", {"budget": 1}, "budget"),
    ],
)
def test_bad_options_name_the_key_or_the_reason(solved, case, model, keys, message):
    with pytest.raises(InputError, match=message):
        solved(case, model, **keys)


def test_a_capacitated_program_too_large_for_memory_is_refused():
    with pytest.raises(InputError, match="give a radius, merge points"):
        on_matrix(labelled(np.ones((4000, 251))), "p-median", p=2, load=3000)
