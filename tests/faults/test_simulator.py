"""Inputs on which the simulator's rules can go wrong. Each is played by both engines."""

import warnings
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import rescuesim
from rescuesim import Plan

SCORES = Path(__file__).parent / "scores"
pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


@pytest.fixture(params=["simpy", "compiled"])
def simulate(request):
    def run(case, plans=None, values=None, **options):
        scenario = rescuesim.load_scenario(SCORES / case).with_values(values or {})
        if (SCORES / case / "trace.csv").exists():
            options["trace"] = SCORES / case / "trace.csv"
        return rescuesim.simulate(scenario, plans, engine=request.param, workers=1, **options)

    return run


def on_time(result, plan="current"):
    return result.summary["plans"][plan]["on_time"]["mean"]


def test_every_patient_counts_in_the_wait_for_a_bay(simulate):
    result = simulate("bay-wait-first-vehicle")
    assert result.summary["plans"]["current"]["mean_bay_wait_min"]["mean"] == (0 + 30 + 60) / 3
    assert result.tables["incidents"].bay_wait_min.tolist() == [30]


def test_a_vehicle_that_moves_keeps_its_breakdowns(simulate):
    change = simulate("breakdowns-follow-site").summary["differences"]["moved"]["on_time"]
    assert change["mean"] == 0


def test_vehicles_that_stay_keep_their_outages_when_another_moves_past_them(toy):
    outage = {"every": "9 h", "duration": {"dist": "exponential", "mean": "2 h"}}
    toy.places("sites", A=(0, 0), B=(1, 0), C=(2, 0), D=(3, 0))
    toy.set(vehicles__ambulance__breakdowns=outage, vehicles__ambulance__maintenance=outage)
    toy.set(incidents__call__rate="0 /h", run__replications=1)
    plans = {sites: Plan((site, "ambulance", 1) for site in sites) for sites in ("ABC", "BCD")}
    events = rescuesim.simulate(toy.path, plans, event_log=True).tables["events"]
    off = events[events.activity == "off_duty"].groupby(["plan", "site"]).time_min.agg(list)
    assert [off["BCD", site] for site in "DBC"] == [off["ABC", site] for site in "ABC"]
    assert off["ABC", "A"] != off["ABC", "B"]


def test_a_closed_transfer_point_is_not_used(simulate):
    assert simulate("closed-transfer-point").tables["incidents"].to_hospital_min[0] == approx(38)


def test_a_closed_airfield_is_no_way_into_a_hospital(toy):
    strip = {"airfield": "yes"}
    toy.places("sites", A=(0, 0, strip)).places("demand", P=(6, 0, strip))
    toy.places("transfers", T=(9, 0, strip | {"status": "closed"}), U=(30, 0, strip))
    toy.places("hospitals", H=(9, 1, {"airfield": "T"}), G=(30, 1, {"airfield": "U"}))
    toy.with_helicopter(fixed_wing=True).set(incidents__call__transport=1.0)
    assert toy.replay([("A", "helicopter", 1)], (0, "P")).destination[0] == "G"


def test_diversion_knows_only_the_mean_turnout(simulate):
    incidents = simulate("diversion-knows-turnout").tables["incidents"]
    assert incidents.query("`class` == 'urgent'").site.tolist() == ["Near"] * 10


def test_a_policy_sees_the_traces_own_ids():
    seen, case = [], SCORES / "policy-call-id"

    def nearest(call, candidates):
        seen.append(call.id)
        return candidates[0]

    rescuesim.simulate(case, trace=case / "trace.csv", policy=nearest)
    assert seen == [501, 502]


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_nobody_stands_by_at_a_site_while_it_is_lost(engine):
    case = SCORES / "relocation-lost-site"
    result = rescuesim.stress(case, stresses=["flood", "lasting"], engine=engine, workers=1)
    shares = result.tables["stress"].set_index("stress")["on_time"]
    assert (shares[["flood", "lasting"]] < 0.1).all()  # Hamlet alone is within reach in time


def test_relocation_uses_only_sites_that_the_plan_pays_for(simulate):
    rows = rescuesim.load_scenario(SCORES / "relocation-unbuilt-site").plan("current").rows
    plans = {"current": Plan(rows), "both": Plan(rows, sites=["Unbuilt"])}
    result = simulate("relocation-unbuilt-site", plans)
    assert on_time(result) == approx(0.05, abs=0.03)
    assert on_time(result, "both") > 0.85
    assert [plan["cost"] for plan in result.summary["plans"].values()] == [100, 1000]


def test_a_compliance_table_leaves_an_unbuilt_site_empty_and_says_so(simulate):
    table = {"method": "compliance", "table": [["Unbuilt"]]}
    result = simulate("relocation-unbuilt-site", values={"dispatch.relocation.ambulance": table})
    assert on_time(result) == approx(0.05, abs=0.03)
    assert any("does not pay for Unbuilt" in text for text in result.summary["warnings"])


@pytest.mark.parametrize(
    ("speeds", "arrival"),
    [
        (None, 600),  # half speed from 06:00: it leaves at 08:00
        ([0.5] * 9 + [2] * 15, 600),  # 08:00 at half speed is as good as 09:30 at double
        ([0.5] * 7 + [2] * 17, 600),  # it leaves at 09:30, not at 08:00
        ([1] * 9 + [0.25] * 15, 599),  # from 09:00 it would come hours late
    ],
)
def test_a_timed_delivery_reckons_with_the_speed_at_its_departure(simulate, speeds, arrival):
    values = {"networks.road.speed_by_hour": speeds} if speeds else {}
    result = simulate("timed-delivery-traffic", values=values, replications=1, duration="1d")
    assert result.tables["deliveries"].arrival_min.tolist() == approx([arrival])


def test_a_default_run_stands_for_the_year():
    """M/D/1 gives 27 % for the 77 % of calls that fall in summer, and 94 % for the rest."""
    result = rescuesim.simulate(SCORES / "january-only", engine="compiled")
    share = result.summary["plans"]["current"]["on_time"]
    assert share["low"] < 0.42 < share["high"]
    assert share["mean"] == approx(0.42, abs=0.05)
    assert "the whole year" in result.summary["period"]["text"]
    assert "the whole year" in repr(result)


def test_a_given_start_is_kept_and_its_season_is_named(simulate):
    result = simulate("january-only", values={"run.start": "2025-01-01"})
    assert on_time(result) == approx(0.94, abs=0.03)
    assert "2025-01-01 to 2025-01-30" in result.summary["period"]["text"]
    assert any("by_month varies over the year" in text for text in result.summary["warnings"])


def test_replications_are_spread_over_a_whole_weather_series(simulate):
    result = simulate("weather-first-month", replications=24)
    assert on_time(result) == approx(0.25, abs=0.06)
    assert "whole weather series" in result.summary["period"]["text"]


def test_the_warm_up_suits_jobs_that_last_for_days():
    """M/M/4 at 3 erlangs: Erlang's C is 0.509."""
    result = rescuesim.simulate(SCORES / "start-up-bias", replications=400, engine="compiled")
    share = result.summary["plans"]["current"]["on_time"]
    assert share["low"] < 1 - 0.509 < share["high"]
    assert not [text for text in result.summary["warnings"] if "warm-up" in text]


def test_a_given_warm_up_that_is_too_short_is_named(simulate):
    result = simulate("start-up-bias", values={"run.warmup": "1 d"})
    assert any("set run.warmup" in text for text in result.summary["warnings"])


def test_a_point_waits_for_the_site_that_the_plan_assigns_to_it(toy):
    toy.places("sites", A=(0, 0), B=(5, 0)).places("demand", P=(6, 0), Q=(7, 0))
    toy.write("trace.csv", "time_min,zone\n0,P\n1,P\n2,Q\n")
    plan = Plan([("A", "ambulance", 1), ("B", "ambulance", 1)], assignments=[("P", "A")])
    for engine in ("simpy", "compiled"):
        with warnings.catch_warnings(action="ignore"):
            result = rescuesim.simulate(
                toy.path, plan, trace=toy.folder / "trace.csv", engine=engine
            )
        expected = pd.DataFrame({"site": ["A", "A", "B"], "response_min": [6, 16 - 1, 2]})
        assert (
            result.tables["incidents"][list(expected)].to_numpy().tolist()
            == expected.to_numpy().tolist()
        )


def test_shifts_follow_the_local_clock_when_daylight_saving_begins(toy):
    toy.set(run__timezone="Europe/Amsterdam", run__start="2025-03-29")
    toy.set(vehicles__ambulance__shifts=[{"start": "08:00", "end": "20:00"}])
    # The second day has 23 hours, so its 08:00 comes 31 hours after the first midnight.
    assert toy.replay(["A"], (7 * 60, "P"), (30 * 60, "P")).wait_min.tolist() == [60, 60]
