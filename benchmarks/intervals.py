"""How often do the 95 % intervals hold the truth, and how wide are they?

python -m benchmarks.intervals [SEEDS] [CASE...]
"""

import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.common import print_header, print_row
from benchmarks.interval_cases import CASES, Queue
from sim.metrics.estimates import Estimate


def _trials(case: Queue, folder: Path, seeds: int) -> Iterator[tuple[str, Estimate, float]]:
    """Each seed's estimates, with their true values."""
    model, plans = case.model(folder), case.plans()
    before, after = (case.truth(model, plan) for plan in plans)
    for seed in range(seeds):
        ours, more = (case.figures(model, plan, seed) for plan in plans)
        for key in (key for key, value in before.items() if np.isfinite(value + after[key])):
            yield key, ours[key], before[key]
            yield f"change in {key}", more[key] - ours[key], after[key] - before[key]


@dataclass(frozen=True)
class Coverage:
    """One figure's intervals over many seeds."""

    given: float  # the share of seeds with an interval
    held: float  # the share of those that hold the truth
    student: float  # the same for Student's interval
    width: float  # their mean width over that of Student's


def coverage(case: Queue, folder: Path, seeds: int) -> dict[str, Coverage]:
    """How the intervals of each figure fare."""
    rows = defaultdict(list)
    for key, estimate, truth in _trials(case, folder, seeds):
        for low, high in (estimate.limits(), Estimate(estimate.values, estimate.bounds).limits()):
            rows[key].append([low - 1e-9 <= truth <= high + 1e-9, high - low])
    found = {}
    for key, own in rows.items():
        both = np.array(own, dtype=float).reshape(seeds, 4)
        given = both[np.isfinite(both[:, 1])]
        with np.errstate(invalid="ignore", divide="ignore"):
            held, width, student, plain = given.sum(axis=0) / len(given)
            found[key] = Coverage(len(given) / seeds, held, student, width / plain)
    return found


def main(seeds: int, names: list[str]) -> None:
    """Print a table for each case."""
    for name in names or CASES:
        print_header(name, "Given", "Holds the truth", "Student's does", "Width over Student's")
        with tempfile.TemporaryDirectory() as folder:
            for key, own in coverage(CASES[name], Path(folder), seeds).items():
                cells = [f"{100 * x:.1f} %" for x in (own.given, own.held, own.student)]
                cells.append(f"{own.width:.2f}")
                print_row([key, *("–" if cell[:3] in ("nan", "inf") else cell for cell in cells)])


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400, sys.argv[2:])
