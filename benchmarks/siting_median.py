"""The p-median model on OR-Library, beside spopt on HiGHS: `python -m benchmarks.siting_median`.

Times are CPU seconds from the distance matrix to the answer. Needs the `peers` extra.
"""

import sys
from time import process_time

import numpy as np
import pandas as pd
import pulp
from scipy.stats import gmean
from spopt.locate import PMedian

from benchmarks.common import print_header, print_row
from benchmarks.siting_common import ORLIB, orlib_instance, orlib_optima
from optim.siting import solve_matrix
from scenarios.schema.models import Loaded

COMPARED = [f"pmed{number}" for number in range(1, 11)]
TARGET = 10


def main() -> bool:
    print_header(
        "Instance", "Nodes", "p", "Optimum", "Ours", "Ours (s)", "spopt", "spopt (s)", "Ratio"
    )
    ratios, right = [], True
    for name, optimum in orlib_optima().items():
        distance, p = orlib_instance(name)
        labels, ones = [str(n) for n in range(len(distance))], np.ones(len(distance))
        began = process_time()
        ours = solve_matrix(pd.DataFrame(distance, labels, labels), ones, "p-median", Loaded(p=p))
        seconds, peer = process_time() - began, ["", "", ""]
        right &= ours.optimal and ours.objective == optimum
        if name in COMPARED:
            began = process_time()
            theirs = PMedian.from_cost_matrix(distance, ones, p)
            theirs.solve(pulp.HiGHS(msg=False), results=False)
            spent = process_time() - began
            ratios.append(spent / seconds)
            peer = [f"{theirs.problem.objective.value():.0f}", f"{spent:.1f}", f"{ratios[-1]:.0f}"]
        print_row(
            [
                name,
                len(labels),
                p,
                f"{optimum:.0f}",
                f"{ours.objective:.0f}",
                f"{seconds:.2f}",
                *peer,
            ]
        )
    print(f"\nAll proven optimal: {right}. Geometric mean: {gmean(ratios):.1f} (target {TARGET}).")
    return right and gmean(ratios) >= TARGET


if __name__ == "__main__":
    if not ORLIB.exists():
        print("Skipped: $RESCUESIM_DATA/orlib is absent.")
    else:
        sys.exit(not main())
