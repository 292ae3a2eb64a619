"""What the siting benchmarks and their tests share."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import shortest_path

from benchmarks.common import SHARED
from optim.siting import new_job
from optim.siting.air_centres import inputs as air_centres
from optim.siting.relief_supply import inputs as relief_supply
from optim.siting.sea_standby import inputs as sea_standby
from scenarios.scenario import load_scenario
from scenarios.world import build_world

ORLIB = SHARED / "orlib"


def orlib_optima() -> dict[str, float]:
    """The proven optimum of each instance that is at hand."""
    lines = [line.split() for line in (ORLIB / "pmedopt.txt").read_text().splitlines()[1:]]
    known = [words for words in lines if words and (ORLIB / f"{words[0]}.txt").exists()]
    return {name: float(value) for name, value in known}


def orlib_instance(name: str) -> tuple[np.ndarray, int]:
    """An instance's shortest paths and its p. A repeated edge takes its last cost."""
    (nodes, _, p), *edges = np.loadtxt(ORLIB / f"{name}.txt", dtype=int)
    lengths = np.zeros((nodes, nodes))
    for a, b, cost in edges:
        lengths[a - 1, b - 1] = lengths[b - 1, a - 1] = cost
    return shortest_path(lengths), int(p)


def case_model(case: str | Path, model: str) -> Any:
    """A published model, built from a case with the case's own options."""
    world = build_world(load_scenario(case))
    keys = world.settings.models.named(model)
    adapter = {
        "air-centres": air_centres,
        "relief-supply": relief_supply,
        "sea-standby": sea_standby,
    }
    return adapter[model].build(new_job(model, keys), world, keys)
