import numpy as np
import pytest

from optim.siting.relief_supply.priorities import anp, local_weights, topsis
from scenarios.errors import InputError

CLUSTERS = {"demand": "goods", "population": "people", "injured": "people"}
HIERARCHY = [("goal", [("people", "goods", 3)]), ("goal", [("injured", "population", 2)])]


def test_topsis_by_hand():
    # Both columns have length 5: (0, .6, .8) and, negated and halved, (-.4, -.3, 0).
    found = topsis(
        np.array([[0.0, 4], [3, 3], [4, 0]]), np.array([1, 0.5]), np.array([True, False])
    )
    assert found == pytest.approx(
        [0, np.hypot(0.6, 0.1) / (np.hypot(0.6, 0.1) + np.hypot(0.2, 0.3)), 1]
    )


def test_three_judgements_give_their_geometric_means_and_the_known_ratio():
    weights, ratio = local_weights([("a", "b", 3), ("a", "c", 5), ("b", "c", 3)])
    means = np.cbrt([15, 1, 1 / 15])
    assert list(weights.values()) == pytest.approx(means / means.sum())
    twist = np.cbrt(3 * 3 / 5)  # for three things, the largest eigenvalue is 1 + twist + 1 / twist
    assert ratio == pytest.approx((twist + 1 / twist - 2) / 2 / 0.58)


def test_a_hierarchy_multiplies_down():
    assert anp(CLUSTERS, HIERARCHY) == pytest.approx(
        {"demand": 0.25, "population": 0.25, "injured": 0.5}
    )


def test_a_network_settles_at_its_stationary_weights():
    clusters = {"a": "x", "b": "x", "c": "y", "d": "y"}
    cycle = [
        ("a", [("c", "d", 3)]),
        ("b", [("c", "d", 1)]),
        ("c", [("a", "b", 4)]),
        ("d", [("a", "b", 1)]),
    ]
    # Each cluster holds half. Within them a = .8c + .5(1 - c) and c = .75a + .5(1 - a).
    a = 0.65 / 0.925
    c = 0.5 + 0.25 * a
    assert list(anp(clusters, cycle).values()) == pytest.approx(np.array([a, 1 - a, c, 1 - c]) / 2)


@pytest.mark.parametrize(
    ("judgement", "message"),
    [
        (("goal", [("a", "b", 5), ("b", "c", 5), ("c", "a", 5)]), "consistency ratio"),
        (("goal", [("a", "b", 2), ("b", "c", 2)]), "'a' is not compared with 'c'"),
        (("goal", [("a", "b", 2), ("b", "a", 2)]), "more than once"),
        (("goal", [("a", "bb", 2)]), "did you mean 'b'"),
        (("goal", [("a", "x", 2)]), "indicators of one cluster"),
    ],
)
def test_bad_judgements_are_refused(judgement, message):
    with pytest.raises(InputError, match=message):
        anp(dict.fromkeys("abc", "x"), [judgement])
