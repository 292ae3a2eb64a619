"""Devon Air Ambulance against its records. docs/validation.md discusses the figures."""

import pytest

from benchmarks import devon

MARGIN = 0.03


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    if not devon.DATA.is_dir():
        pytest.skip("the Devon data may not be redistributed; it belongs in $RESCUESIM_DATA")
    return devon.simulate(tmp_path_factory.mktemp("devon"), replications=6)


@pytest.mark.parametrize(
    "part",
    [
        "All day",
        pytest.param(
            "07:00 to 19:00",
            marks=pytest.mark.xfail(
                reason="the service misses more than its rota explains", strict=True
            ),
        ),
        "19:00 to 02:00",
    ],
)
def test_the_share_of_missed_calls_is_near_the_observed(result, part):
    """The simulated share's interval must come within three points."""
    simulated = devon.missed(result)[part]
    assert simulated["low"] - MARGIN <= devon.observed()[part] <= simulated["high"] + MARGIN


def test_the_crews_work_as_much_for_each_job_as_they_did(result):
    scores = result.tables["scores"].query("by == 'weekday'")
    calls = result.tables["incidents"].query("outcome != 'outside'")
    busy = scores.vehicles_busy.mean() * devon.DAYS * 1440 * result.summary["replications"]
    seen = devon.table("utilisation")
    assert busy / len(calls) == pytest.approx(seen.busy_min.sum() / seen.jobs.sum(), rel=0.05)
    assert (calls.outcome == "stood_down").mean() == pytest.approx(0.329, abs=0.01)
