"""A recommendation claims no more than its figures show, and ignores no option."""

import pytest

import rescuesim
from reports.sections.answer import answer_of

RUN = {"evaluations": 100, "workers": 1}
pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


@pytest.fixture
def today(toy):
    toy.write("now.csv", "site,vehicle,count\nA,ambulance,2\n")
    return toy.set(plans__current="now.csv")


def test_a_plan_on_a_closed_site_must_change_even_for_no_gain(today):
    today.places("sites", A=(0, 0, {"status": "closed"}), B=(12, 0))
    answer = answer_of(rescuesim.optimize(today.path, **RUN).summary)
    assert answer.lead.startswith("Move 2 vehicles, since 'current' cannot stay")
    assert "The plan 'current' cannot stay: it uses A, which must close." in answer.findings
    assert not any("no reason to change" in finding for finding in answer.findings)


def test_a_type_with_no_fleet_stays_out_of_the_smallest_fleet(today):
    """Only a helicopter could be in time."""
    today.with_helicopter(fleet=0).set(incidents__call__target="3 min")
    result = rescuesim.optimize(today.path, target="80 %", evaluations=500, workers=1)
    assert set(result.plan().fleet()) == {"ambulance"}
    assert not result.summary["sizing"]["met"]


@pytest.fixture
def island(today):
    """A tenth of the calls lie beyond an ambulance's range."""
    today.places("demand", P=(3, 0, {"weight": 9}), far=(90, 0, {"weight": 1}))
    return today.set(vehicles__ambulance__range="50 km")


def test_reaching_far_calls_is_not_marked_as_a_worse_mean(island):
    path = island.with_helicopter().path
    result = rescuesim.optimize(path, objective="mean-response", add={"helicopter": 1}, **RUN)
    tile = answer_of(result.summary).tiles[0]
    assert (tile.label, tile.change[0], tile.verdict) == ("Mean response", "+", "")


def test_a_target_missed_for_unreachable_calls_says_so(island):
    result = rescuesim.optimize(island.path, objective="mean-response", target="9 min", **RUN)
    assert "24 hours" in answer_of(result.summary).lead


def test_fixed_shipments_are_not_credited_to_moves():
    start = rescuesim.solve("relief-supply").plan()
    summary = rescuesim.optimize("relief-supply", start=start, moves=0, **RUN).summary
    assert start.shipments
    assert summary["differences"]["recommended"]["relief_mean_lateness_min"]["mean"] == 0
    assert "without its fixed shipments" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 1}, "has a cost"),
        ({"objective": ["on-time", "mean-response"], "alternatives": 3}, "give a front"),
    ],
)
def test_an_option_that_would_do_nothing_is_refused(today, options, message):
    with pytest.raises(rescuesim.InputError, match=message):
        rescuesim.optimize(today.path, **options)
