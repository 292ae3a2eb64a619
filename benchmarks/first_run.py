"""A first `simulate` of the town in docs/scenario.md, with empty caches, against the second.

python -m benchmarks.first_run
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.common import print_header, print_row

ROOT = Path(__file__).parents[1]
ROUNDS = 3
FILES = {  # made up
    "demand.csv": "id,lat,lon\nnorth,52.12,5.10\ncentre,52.09,5.12\nsouth,52.05,5.11\n",
    "sites.csv": "id,lat,lon\nA,52.11,5.11\nB,52.07,5.12\n",
    "hospitals.csv": "id,lat,lon\nH,52.09,5.16\n",
    "plan.csv": "site,vehicle,count\nA,ambulance,2\nB,ambulance,2\n",
}


def two_runs(engine: str) -> list[float]:
    """The seconds of a first and a second run, with new folders for our cache and Numba's."""
    with tempfile.TemporaryDirectory() as name:
        folder, page = Path(name), (ROOT / "docs" / "scenario.md").read_text("utf-8")
        files = FILES | {"scenario.toml": re.findall(r"```toml\n(.*?)```", page, re.S)[0]}
        for file, text in files.items():
            (folder / file).write_text(text, "utf-8")
        caches = {key: str(folder / key) for key in ("RESCUESIM_CACHE", "NUMBA_CACHE_DIR")}
        environment, seconds = os.environ | caches | {"PYTHONPATH": str(ROOT)}, []
        for _ in range(2):
            began = time.perf_counter()
            command = [sys.executable, "-m", "rescuesim", "simulate", ".", "--engine", engine]
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            seconds.append(time.perf_counter() - began)
    return seconds


def main() -> None:
    """Print the table."""
    print_header("Engine", "First run, s", "Second run, s", "Ratio")
    for engine, rounds in (("auto", ROUNDS), ("compiled", 1)):
        runs = [two_runs(engine) for _ in range(rounds)]
        figures = [*map(median, zip(*runs, strict=True)), median(a / b for a, b in runs)]
        print_row([engine, *(f"{figure:.2f}" for figure in figures)])


if __name__ == "__main__":
    main()
