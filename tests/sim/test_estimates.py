import numpy as np
import pytest
from pytest import approx
from scipy import stats

import rescuesim
from sim.metrics.estimates import SHARE, Estimate, ratio
from sim.metrics.intervals import quantiles
from sim.metrics.zones import worst_zone, zone_spread


def test_intervals_are_students():
    a, b = np.random.default_rng(0).normal(size=(2, 7))
    assert Estimate(a).limits() == approx(stats.ttest_1samp(a, 0).confidence_interval())
    assert (Estimate(a) - Estimate(b)).limits() == approx(
        stats.ttest_rel(a, b).confidence_interval()
    )
    assert Estimate(a[:1]).interval() == {"mean": a[0], "low": None, "high": None}


def test_a_ratio_weighs_replications_by_their_calls():
    assert ratio(np.array([1.0, 0, 90]), np.array([1.0, 0, 99])).mean == approx(0.91)


def test_quantiles_are_those_of_all_replications_together():
    rng = np.random.default_rng(1)
    values, groups = list(rng.exponential(size=(4, 50))), list(rng.integers(2, size=(4, 50)))
    [high] = quantiles(values, groups, 3, 0.9)
    expected = [np.quantile(np.array(values)[np.array(groups) == g], 0.9) for g in (0, 1)]
    assert high.mean == approx([*expected, np.nan], nan_ok=True)


def test_equity_by_hand():
    met, calls = np.array([[45, 10, 0], [45, 10, 0]]), np.array([[50, 25, 1], [50, 25, 1]])
    zone, share = worst_zone(met, calls)  # the third zone has too few calls to be named
    assert (zone, share.mean) == (1, approx(0.4))
    assert zone_spread(met[:, :2], calls[:, :2]).mean == approx(0.5 * np.sqrt(2 / 3 * 1 / 3))


@pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
def test_scores_follow_from_the_incident_table():
    result = rescuesim.simulate("coquimbo", duration="10 d", replications=3, engine="compiled")
    incidents = result.tables["incidents"]
    zones = result.tables["zones"].rename(columns={"zone": "group"}).assign(by="zone")
    for by, table in (
        *((by, result.tables["scores"]) for by in ("class", "vehicle", "site")),
        ("zone", zones),
    ):
        ours = table[(table["by"] == by) & (table.incidents > 0)].set_index("group")
        groups = incidents.groupby(incidents[by].astype(object))
        for key, expected in {
            "incidents": groups.size(),
            "on_time": groups.on_time.mean(),
            "mean_response_min": groups.response_min.mean(),
            "median_response_min": groups.response_min.median(),
            "mean_wait_min": groups.wait_min.mean(),
            "mean_to_hospital_min": groups.to_hospital_min.mean(),
        }.items():
            assert ours[key].to_dict() == approx(expected.to_dict(), nan_ok=True), (by, key)


def test_few_calls_that_were_all_on_time_prove_little(toy):
    plan = toy.simulate(("A", "ambulance", 5), duration="6 h").summary["plans"]["plan"]
    exact = stats.binomtest(plan["incidents"], plan["incidents"]).proportion_ci()
    assert (plan["on_time"]["low"], plan["on_time"]["high"]) == approx((exact.low, 1))


def test_a_percentile_among_unanswered_calls_leaves_no_interval():
    values = [np.arange(20.0), np.arange(20.0) + 1, np.append(np.arange(17.0), [np.inf] * 3)]
    [high] = quantiles(values, [np.zeros(20, dtype=int)] * 3, 1, 0.9)
    # Rank 53.1 of 0 to 59; ranks 52 and 53 are 18, and 54 is 19.
    assert high[0].interval() == {"mean": approx(18.1), "low": None, "high": None}


def test_a_difference_is_that_of_the_figures_when_one_replication_has_none():
    def p90(usual, tail):
        runs = [np.full(100, usual)] * 3 + [np.append(np.full(85, usual), np.full(15, tail))]
        return quantiles(runs, [np.zeros(100, int)] * 4, 1, 0.9)[0][0]

    gap = p90(12.0, 30.0) - p90(10.0, np.inf)
    assert gap.interval() == {"mean": approx(2), "low": None, "high": None}


def test_a_difference_of_shares_stays_within_a_hundred_points():
    none, nearly_all = np.zeros(3), np.array([1.0, 1.0, 0.8])
    low, high = (Estimate(none, SHARE) - Estimate(nearly_all, SHARE)).limits()
    assert low == -1
    assert high == approx(-14 / 15 + 4.3027 / 15, abs=1e-4)  # Student's, with 2 degrees
