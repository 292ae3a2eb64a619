"""Intervals hold the truth when events are rare. benchmarks/intervals.py measures it in full."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import rescuesim
from benchmarks.interval_cases import CASES, MAIN
from benchmarks.intervals import coverage
from sim.metrics import intervals
from sim.metrics.estimates import poisson_margin
from sim.metrics.measures import ShareOf
from sim.metrics.metric import PERCENT, Metric
from sim.metrics.stress_scores import recovery_figures
from sim.metrics.table import METRICS
from sim.metrics.zones import worst_zone, zone_spread

SEEDS = 60
ENOUGH = 0.88  # of 60 seeds, true 95 % intervals fall short of this once in a hundred


def holds(estimate, truth):
    low, high = estimate.limits()
    return (low <= truth + 1e-12) & (truth <= high)


def test_a_service_that_is_seldom_late(tmp_path):
    found = coverage(CASES["99.5-short"], tmp_path, SEEDS)
    assert min(own.held for own in found.values()) >= ENOUGH
    assert all(found[key].given == 1 for key in MAIN)
    assert found["zone on_time"].student < 0.6  # so the measurement can fail


def test_the_price_of_a_load_that_is_seldom_late(tmp_path):
    case, keys = CASES["relief"], ("relief_mean_lateness_min", "relief_penalty", "total_cost")
    model, plan = case.model(tmp_path), case.plans()[0]
    truth = case.figures(model, plan, 10**6, replications=600)
    found = [case.figures(model, plan, seed) for seed in range(20)]
    assert any(own["relief_late"].mean == 0 for own in found)
    for key in keys:
        assert sum(holds(own[key], truth[key].mean) for own in found) >= 18


def test_a_recovery_that_was_seldom_needed_has_no_interval():
    seldom, often = (recovery_figures(30.0 * (np.arange(10)[:, None] < n)) for n in (2, 5))
    assert seldom["recovery_min"].interval() == {"mean": 6, "low": None, "high": None}
    down, up = often["recovery_min"].reach()
    assert up > down > 0


def test_a_mean_allows_for_a_remote_place_that_had_no_call(toy):
    toy.places("demand", P=(5, 0, {"weight": 999}), Far=(505, 0, {"weight": 1}))
    toy.set(dispatch__policy="from-base", run__duration="2 d")
    mean = toy.simulate(("A", "ambulance", 9)).summary["plans"]["plan"]["mean_response_min"]
    assert mean["mean"] == approx(5)
    assert 5.5 < mean["high"] < 5.7  # the truth is 5 + 500 / 1000


def test_with_plenty_of_calls_they_are_students(tmp_path):
    found = coverage(CASES["plenty"], tmp_path, 3)
    assert [found[key].width for key in MAIN] == approx([1, 1, 1])


@pytest.mark.parametrize("events", [0, 1, 2, 7])
def test_a_share_of_a_few_single_events_is_clopper_and_pearsons(events):
    estimate = intervals.share((np.arange(10) < events) * 1.0, np.full(10, 6.0))
    exact = stats.binomtest(events, 60).proportion_ci()
    low, high = estimate.limits()
    assert low <= exact.low + 1e-9 < exact.high <= high + 2e-9
    assert high == approx(exact.high, rel=0.3)  # Student's t for Gauss's z adds a little


@pytest.mark.parametrize("count", [0, 1, 3, 10, 100])
def test_the_margin_of_a_rare_count_is_poissons(count):
    exact = stats.gamma.ppf(0.975, count + 1) - count
    assert poisson_margin(1.96 * count**0.5, 1) == approx(exact, rel=0.02)


def test_the_worst_of_many_equal_zones_and_their_spread():
    rng, calls = np.random.default_rng(0), np.full((10, 40), 20)
    samples = [rng.binomial(calls, 0.8) for _ in range(100)]
    assert np.mean([holds(worst_zone(met, calls)[1], 0.8) for met in samples]) >= 0.92
    assert np.mean([holds(zone_spread(met, calls), 0) for met in samples]) >= 0.92


def test_the_percentile_of_six_calls_a_replication():
    values = np.random.default_rng(0).exponential(size=(10, 6 * 400))
    groups = [np.arange(6 * 400) % 400] * 10
    [high] = intervals.quantiles(list(values), groups, 400, 0.9)
    given = np.isfinite(high.limits()[0])
    assert given.mean() > 0.6
    assert holds(high, np.log(10))[given].mean() >= 0.92


def test_a_spare_that_was_never_needed_may_yet_matter_but_a_copy_cannot(toy):
    one, two = (rescuesim.Plan([("A", "ambulance", count)]) for count in (5, 6))
    plans = {"one": one, "copy": one, "spare": two}
    gaps = rescuesim.simulate(toy.path, plans, engine="compiled").summary["differences"]
    assert gaps["copy"]["on_time"] == {"mean": 0, "low": 0, "high": 0}
    assert gaps["spare"]["on_time"]["high"] > gaps["spare"]["on_time"]["mean"] == 0


def test_one_row_adds_a_metric(toy, monkeypatch):
    slow = ShareOf(lambda _, run: run.response > 1)
    monkeypatch.setitem(METRICS, "slow", Metric("slow", "Slow", PERCENT, "lower", measure=slow))
    result = toy.simulate("A")
    assert 0.5 < result.summary["plans"]["plan"]["slow"]["mean"] <= 1
    assert "slow_low" in result.tables["zones"]
    assert "Slow" in result.html()
