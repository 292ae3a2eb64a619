"""What ten times the duration costs when the queue never stops growing.

python -m benchmarks.overload
"""

import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import print_header, print_row
from benchmarks.engines import rates
from rescuesim import Plan, Scenario, load_scenario
from scenarios.world import build_world
from sim.engines import ENGINES, Engine, play
from sim.model import Model

TOWN = """
format = 1
crs = "km"
run = { warmup = "0 d" }
places = { sites = "sites.csv", demand = "demand.csv" }
networks = { road = { detour = 1 }, air = {} }
vehicles.ambulance = { network = "road", speed = "60 km/h" }
vehicles.helicopter = { network = "air", speed = "200 km/h", range = "1 m" }
incidents.urgent = { rate = "0.5 /h", target = "8 min", on_scene = "30 min" }
incidents.routine = { rate = "9.5 /h", target = "20 min", on_scene = "30 min", priority = 2 }
"""
CASES: dict[str, dict[str, Any]] = {
    "A helicopter that can reach no call": {},
    "The same, with diversion": {"dispatch.divert": True},
    "A helicopter that reaches the nearest calls": {"vehicles.helicopter.range": "3 km"},
}
PLAN = Plan([("S", "ambulance", 2), ("S", "helicopter", 1)])
DAYS = 10


def town(folder: Path, places: int) -> Scenario:
    """Two ambulances for ten calls an hour, at made-up places within a square of 10 km."""
    x, y = np.random.default_rng(1).uniform(-5, 5, (2, places))
    x[0], y[0] = 1, 0
    pd.DataFrame({"x": x, "y": y}).to_csv(folder / "demand.csv", index_label="id")
    (folder / "sites.csv").write_text("id,x,y\nS,0,0\n")
    (folder / "scenario.toml").write_text(TOWN)
    return load_scenario(folder)


def ratio(scenario: Scenario, engine: Engine) -> float:
    """The time to play ten times as long a run, over that for the short one."""

    def job(days: int) -> Callable[[int], int]:
        model = Model(build_world(scenario.with_values({"run.duration": f"{days} d"})))
        return lambda turn: bool(play(model, PLAN, model.draw(turn), engine))

    measured = rates({"short": job(DAYS), "long": job(10 * DAYS)}, rounds=3)
    return median(measured["short"] / measured["long"])


def main() -> None:
    """Print the table."""
    print_header("Beside two overloaded ambulances", "Places", *ENGINES)
    for places in (20, 2_000):
        with tempfile.TemporaryDirectory() as folder:
            scenario = town(Path(folder), places)
            for case, values in CASES.items():
                own = scenario.with_values(values)
                print_row([case, places, *(f"{ratio(own, engine):.1f} ×" for engine in ENGINES)])


if __name__ == "__main__":
    main()
