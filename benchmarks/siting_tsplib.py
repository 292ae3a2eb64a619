"""Exact p-median on TSPLIB's points, through the whole `solve` command.

    python -m benchmarks.siting_tsplib [INSTANCE [P...]]

It exits with status 1 unless every published optimum is reached and proven.
"""

import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from benchmarks.commands import measure
from benchmarks.common import SHARED, print_header, print_row

TSPLIB = SHARED / "tsplib"
PROVEN = "the published optimum, proven"


def median_rows(
    name: str = "rl1304", counts: Sequence[int] = (5, 10, 50)
) -> Iterator[tuple[str, str, str]]:
    """Each p's CPU time, against that of Duran-Mateluna, Ales and Elloumi on their machine."""
    points = pd.read_csv(TSPLIB / f"{name}.csv", index_col="id")
    published = pd.read_csv(TSPLIB / "optima.csv", index_col=["instance", "p"]).loc[name]
    distances = np.floor(cdist(points, points)).astype(int)
    with tempfile.TemporaryDirectory() as folder:
        matrix = Path(folder, "matrix.csv")
        pd.DataFrame(distances, points.index, points.index).to_csv(matrix)
        for p in counts:
            options = "--model", "p-median", "--p", p, "--time-limit", "300s"
            run = measure("solve", "--matrix", matrix, *options)
            optimum, theirs = published.loc[p]
            total, gap = run.summary["objective"], run.summary["gap"]
            verdict = f"{total / optimum - 1:.3%} above the optimum, with a gap of {gap:.3%}"
            verdict = PROVEN if run.summary["optimal"] and total == optimum else verdict
            yield (
                f"p-median on {name}, p = {p}, against the published time",
                f"{run.cpu_seconds / theirs:.1f} ×",
                f"{run.cpu_seconds:.1f} CPU s against {theirs:g}; {total:,.0f}: {verdict}",
            )


if __name__ == "__main__":
    if not TSPLIB.is_dir():
        sys.exit("skipped: this data may not be redistributed, and belongs in $RESCUESIM_DATA")
    print_header("Work", "Ratio", "Measured")
    instance, *given = sys.argv[1:] or ["rl1304"]
    right = True
    for row in median_rows(instance, [int(p) for p in given] or (5, 10, 50)):
        print_row(row)
        right &= row[2].endswith(PROVEN)
    sys.exit(not right)
