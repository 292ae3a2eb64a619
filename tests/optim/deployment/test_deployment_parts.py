"""The integer program, the greedy list and the response surface, each against what is known."""

from itertools import combinations_with_replacement

import numpy as np
import pytest

from optim.deployment.periods import Periods
from optim.deployment.planner import Planner
from optim.deployment.priority_list import PriorityLists
from optim.deployment.roster_program import best_roster
from optim.deployment.surface import ResponseSurface
from optim.deployment.wishes import Wishes, rosters_for
from optim.search.deployment import relocation_of
from optim.search.objectives import goal
from optim.search.simulator import Simulator
from optim.search.space import plan_space
from reports.deployment_summary import MOVES
from reports.sections.relocation import over_caps
from scenarios.plan import Plan
from scenarios.rosters import Hours
from scenarios.world import build_world
from sim.model import Model

SHIFTS = {"day": {"start": "08:00", "end": "20:00"}, "night": {"start": "20:00", "end": "08:00"}}


@pytest.fixture
def villages(toy):
    """Three villages with 60, 30 and 10 % of the calls, each reached only from its own site."""
    toy.places("sites", A=(0, 0), B=(20, 0), C=(40, 0))
    shares = {"a": (0, 6), "b": (20, 3), "c": (40, 1)}
    toy.places("demand", **{name: (x, 1, {"weight": w}) for name, (x, w) in shares.items()})
    by_hour = [1] * 8 + [4] * 12 + [1] * 4
    toy.set(shifts=SHIFTS, vehicles__ambulance__fleet=3, incidents__call__by_hour=by_hour)
    return build_world(toy.load())


def test_periods_hold_their_share_of_time_and_calls(villages):
    day = villages.settings.shifts["day"]
    weekend = day.model_copy(update={"days": ("sat", "sun")})
    periods = Periods.of(villages.settings, [Hours((day,)), Hours((weekend,))])
    assert periods.time @ periods.on == pytest.approx([1 / 2, 1 / 7])
    assert periods.calls[:, 0] @ periods.on == pytest.approx([0.8, 0.8 * 2 / 7])


def test_the_program_finds_the_roster_that_covers_most(villages):
    model, base = Model(villages), Plan([("A", "ambulance", 3)])
    simulator = Simulator(model, plan_space(villages), [goal(model, "on-time")], 1, 1)
    wishes = Wishes(shifts={"ambulance": list(SHIFTS)}, hours={"ambulance": 72})
    rosters = rosters_for(simulator, wishes, base)
    moves = Planner(simulator, wishes, base).moves(rosters)
    found = rosters.plan(best_roster(moves, np.full(moves.load.shape, 0.4), 1.0, work=10))
    calls = {
        (site, shift): share * part
        for site, share in zip("ABC", (0.6, 0.3, 0.1), strict=True)
        for shift, part in (("day", 0.8), ("night", 0.2))
    }

    def covered(duties):
        return sum(share * (1 - 0.4 ** duties.count(duty)) for duty, share in calls.items())

    best = max(combinations_with_replacement(calls, 6), key=covered)
    assert sorted((row.site, row.shift) for row in found.vehicles()) == sorted(best)


def test_a_greedy_list_takes_the_largest_expected_gain_each_time(villages):
    """At a busy fraction of 0.4, the gains are 0.6, 0.3, 0.24, 0.12, 0.1 and 0.096."""
    base = Plan([("A", "ambulance", 6)])
    lists = PriorityLists(villages, base, "ambulance", np.arange(3), np.ones((1, 1)))
    assert relocation_of(lists.plan(lists.greedy(0.4)))["ambulance"].sites == tuple("ABABCA")


def test_the_surface_finds_the_features_that_matter_in_any_unit():
    rng, truth = np.random.default_rng(0), np.r_[300.0, -200.0, np.zeros(20)]
    surface = ResponseSurface(np.repeat([0, 1], [2, 20]))
    for _ in range(12):
        features, draws = rng.standard_normal((25, 22)), rng.normal(0, 1e4)
        surface.add(features, (features @ truth + draws + rng.normal(0, 100, 25))[:, None])
        surface.fit()
    assert surface.coefficients == pytest.approx(truth, abs=20)
    assert np.sqrt(surface.noise) == pytest.approx(100, rel=0.15)


def test_a_cap_that_the_report_does_not_confirm_is_named():
    figure = {"mean": 2.5, "low": 2.4, "high": 2.6}
    burden = {"plan": "recommended", "vehicle": "ambulance", "extra_km": figure, "moves": figure}
    assert not list(over_caps({"burdens": [burden], "caps": {MOVES: 3}}))
    [warning] = over_caps({"burdens": [burden], "caps": {MOVES: 2}})
    assert "over the cap of 2" in warning
