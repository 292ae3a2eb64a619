"""Covering models with loads, against every plan and every assignment."""

from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rescuesim
from optim.limits import Limits
from optim.siting.checker import Breach, audit
from optim.siting.classic.capacitated import CapacitatedSetCover
from optim.siting.classic.reach import Reach

SITES, POINTS, RADIUS, BUSY = 4, 5, 7, 0.4


def values(model, within, weights, load, sites):
    """The objective of each assignment to these sites that keeps to the loads."""
    reached = within[:, sites].sum(1)
    optional = [-1] * (model in ("max-cover", "mexclp"))
    for served in product(*([s for s in set(sites) if row[s]] + optional for row in within)):
        served = np.array(served)
        if np.bincount(served + 1, weights, 2)[1:].max() <= load:
            yield {
                "set-cover": -len(sites),
                "max-cover": weights @ (served >= 0),
                "backup-cover": weights @ (reached > 1),
                "mexclp": weights @ ((served >= 0) * (1 - BUSY**reached)),
            }[model]


@pytest.mark.parametrize("model", ["set-cover", "max-cover", "backup-cover", "mexclp"])
def test_loads_agree_with_enumeration(model):
    binding = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        distance, weights = rng.integers(1, 10, (POINTS, SITES)), rng.integers(1, 6, POINTS)
        load, p = int(rng.integers(5, 9)), 3 if model == "backup-cover" else 2
        pick = combinations_with_replacement if model == "mexclp" else combinations
        sizes = range(1, SITES + 1) if model == "set-cover" else [p]
        plans = [list(sites) for size in sizes for sites in pick(range(SITES), size)]
        best, unlimited = (
            max(
                (v for s in plans for v in values(model, distance <= RADIUS, weights, most, s)),
                default=None,
            )
            for most in (load, 99)
        )
        binding += best != unlimited
        keys = {"load": load, "radius": RADIUS, "p": None if model == "set-cover" else p}
        keys |= {"busy_fraction": BUSY} if model == "mexclp" else {}
        given = {"matrix": pd.DataFrame(distance), "weights": dict(enumerate(weights))}
        if best is None:
            with pytest.raises(rescuesim.InputError, match="has no plan"):
                rescuesim.solve(**given, model=model, options=keys)
            continue
        found = rescuesim.solve(**given, model=model, options=keys)
        assert (found.summary["objective"], found.summary["optimal"]) == (approx(abs(best)), True)
        served = found.tables["assignment"].query("covered")
        assert served.groupby("site").weight.sum().max() <= load
    assert binding >= 2


def test_the_checker_catches_a_site_over_its_load():
    model = CapacitatedSetCover(Reach(np.ones((2, 2)), 5.0), 1, Limits.of(range(2), upper=1), 1)
    model.assign = lambda plan: np.zeros(2, int)
    with pytest.raises(Breach, match="load"):
        audit(model, np.ones(2, int))
