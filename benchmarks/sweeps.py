"""Times whole sweep and stress commands, from the start of Python to the written report.

python -m benchmarks.sweeps [memory] [stress]
"""

import sys
import tempfile

from benchmarks.commands import Measured, measure
from benchmarks.common import SHARED, print_header, print_row

UTRECHT = SHARED / "utrecht"


def utrecht(rates: int, speeds: int, workers: int, duration: str = "30d") -> Measured:
    """A grid of call rates and speeds, with 5 replications in each cell."""
    vary = (
        f"incidents.urgent.rate=6..10/h:{rates}",
        f"vehicles.ambulance.speed_factor=0.8..1.2:{speeds}",
    )
    run = "--duration", duration, "--replications", 5, "--workers", workers
    return measure("sweep", UTRECHT, "--vary", *vary, *run)


def memory() -> None:
    """1,000 cells and ten times as many. Short cells leave as much behind as long ones."""
    print_header("Cells", "Wall time, s", "CPU time, s", "Peak memory, MB")
    few, many = utrecht(40, 25, 1, "1d"), utrecht(100, 100, 1, "1d")
    print_row(["1,000", *few.cells()])
    print_row(["10,000", *many.cells()])
    print(f"\nTen times the cells take {many.megabytes / few.megabytes:.2f} times the memory.")


def stress() -> None:
    """The default suite on coquimbo."""
    print_header("Travel tables", "Wall time, s", "CPU time, s", "Peak memory, MB")
    with tempfile.TemporaryDirectory() as cache:
        for state in ("built", "cached"):
            print_row([state, *measure("stress", "coquimbo", RESCUESIM_CACHE=cache).cells()])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (memory, stress)}
    measure("sweep", "sea-standby", "--vary", "run.replications=1", "--duration", "1d")  # compiles
    for name in sys.argv[1:] or parts:
        if name == "stress" or UTRECHT.is_dir():
            parts[name]()
        else:
            print(f"{name}: skipped; the Utrecht data belongs in $RESCUESIM_DATA")
