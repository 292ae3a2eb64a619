from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from optim.limits import Infeasible, Limits
from optim.methods import solve
from optim.problem import Settings
from optim.siting.checker import verify
from optim.siting.relief_supply.checker import audit_shipments
from optim.siting.relief_supply.model import ReliefSupply, Supplies


def supplies(rng):
    km = rng.uniform(20, 200, (2, 3))
    return Supplies(
        km=km,
        minutes=km / 0.75,
        demand=rng.uniform(300, 900, 3),
        priority=rng.uniform(0.1, 1, 3),
        opens=rng.uniform(60, 200, 3),
        closes=km.min(0) / 0.75 + rng.uniform(0, 200, 3),
        stock=rng.uniform(400, 2000, 2),
        storage=0.1,
    )


def enumerate_links(model, most_centres):
    """The scores of each set of links that ships the most, by SciPy's linear programming."""
    data, tables = model.supplies, []
    rows = np.vstack([np.kron(np.eye(2), np.ones(3)), np.kron(np.ones(2), np.eye(3))])
    worth = np.tile(-data.priority, 2) if model.early else data.km.ravel() / 1000
    for links in product((0, 1), repeat=6):
        links = np.reshape(links, (2, 3))
        late = model.early and (links * (data.minutes > data.closes)).any()
        if not late and links.any(1).sum() <= most_centres:
            bounds = [(0, 1e4 * link) for link in links.ravel()]
            tables.append(
                linprog(worth - 100, rows, np.r_[data.stock, data.demand], bounds=bounds).x
            )
    most = max(table.sum() for table in tables)
    assert model.total == pytest.approx(most)
    full = [table.reshape(2, 3).round(8) for table in tables if table.sum() > most - 1e-6]
    return sorted(tuple(model.costs(np.array(audit_shipments(model, kg))).round(5)) for kg in full)


@pytest.mark.parametrize("early", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_exact_method_agrees_with_enumeration_and_heuristics_are_valid(seed, early):
    rng, most_centres = np.random.default_rng(seed), 1 if seed == 4 else 2
    centres = Limits.of(
        [0, 1],
        upper=1,
        site_cost=[300, 200],
        open_sites=(0, most_centres),
        keep_open=[1] * (seed == 3),
    )
    model = ReliefSupply(supplies(rng), centres, early=early)
    exact, best = solve(model), enumerate_links(model, most_centres)[0]
    verify(model, exact)
    assert exact.optimal
    assert model.costs(exact.scores) == pytest.approx(best, rel=1e-6, abs=1e-4)
    for method in ("greedy", "vboa", "mojs"):
        found = solve(model, method, Settings(population=6, iterations=3, local_search=True))
        verify(model, found)
        assert found.scores[0] == pytest.approx(exact.scores[0])


def scarce():
    km = np.array([[30.0, 90.0]])
    windows = {"opens": np.zeros(2), "closes": np.full(2, 600.0)}
    return Supplies(
        km, km, np.full(2, 900.0), np.array([1, 0.5]), stock=np.array([900.0]), **windows
    )


def test_scarce_stock_trades_cost_against_fairness():
    model = ReliefSupply(scarce(), Limits.of([0], upper=1), early=False)
    found = solve(model)
    verify(model, found)
    # Cheapest: all to the near point. Fairest: shares of 1/3 and 2/3, equal once weighted.
    assert model.shipments(found)[0] == pytest.approx([900, 0], abs=0.01)
    assert model.shipments(found, -1)[0] == pytest.approx([300, 600], abs=1)
    far = found.amounts[:, 1]
    assert found.front_scores[:, 0] == pytest.approx(
        18_000 + 3 * (30 * (900 - far) + 90 * far) / 1800
    )
    assert found.front_scores[:, 1] == pytest.approx(((900 - 1.5 * far) / 1800) ** 2, abs=1e-6)
    assert len(far) > 3


def test_a_missed_window_says_how_much_sooner_to_leave():
    data = replace(scarce(), closes=np.array([600.0, 70.0]), names=["town", "farm"])
    with pytest.raises(Infeasible, match="'farm' by the window's end: leaving 20 min sooner"):
        ReliefSupply(data, Limits.of([0], upper=1), early=True)


def test_positions_round_trip():
    rng = np.random.default_rng(0)
    model = ReliefSupply(supplies(rng), Limits.of([0, 1], upper=1), early=False)
    plans = model.decode(rng.random((30, model.dimensions)), rng)
    assert (model.decode(model.encode(plans), rng) == plans).all()
