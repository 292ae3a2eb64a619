"""What the papers' models propose to a search."""

import pytest

from optim.search.space import plan_space
from optim.siting.proposals import paper_proposals
from scenarios.scenario import load_scenario
from scenarios.world import build_world


def proposed(scenario, fleet=None, **options):
    world = build_world(scenario)
    limits = plan_space(world, fleet=fleet).limits
    proposals, reasons = paper_proposals(world, limits, seed=1, effort=100, **options)
    return {proposal.name: proposal for proposal in proposals}, reasons


@pytest.mark.parametrize(
    ("case", "method"),
    [("air-centres", "mojs"), ("air-ground", "greedy"), ("relief-supply", "vboa")],
)
def test_a_paper_proposes_by_its_own_method_and_exactly(case, method):
    found, _ = proposed(load_scenario(case))
    assert found[case].optimal
    assert not found[f"{case}-{method}"].stopped
    again, _ = proposed(load_scenario(case), exact=False)
    assert all(proposal.method != "ilp" for proposal in again.values())
    assert again[f"{case}-{method}"].plan == found[f"{case}-{method}"].plan


def test_the_fleet_is_the_search_s():
    found, _ = proposed(load_scenario("urban-depots"), fleet=[7])
    assert found["urban-depots"].plan.fleet() == {"truck": 7}
    assert found["urban-depots"].promise["figures"]["value"] == pytest.approx(65.24, abs=0.005)


def test_models_that_are_not_set_up_propose_where_the_data_is_there(toy):
    toy.places("sites", A=(0, 0), B=(9, 0)).places("hospitals", H=(0, 0))
    toy.set(vehicles__ambulance__fleet=1)
    assert list(proposed(toy.load())[0]) == ["urban-depots"]
    toy.with_helicopter(fleet=1).set(incidents__call__hospital_target="30 min")
    models = {proposal.model for proposal in proposed(toy.load())[0].values()}
    assert models == {"urban-depots", "air-centres", "air-ground"}


def test_a_model_without_a_plan_says_why():
    found, reasons = proposed(load_scenario("air-centres"), fleet=[3])
    assert not found
    assert "takes 6 vehicles" in reasons["air-centres"]
    assert proposed(load_scenario("urban-depots"), deadline=0) == (
        {},
        {"urban-depots": "the time ran out"},
    )
