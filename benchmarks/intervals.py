"""How often do the 95 % intervals hold the truth, and how wide are they?

python -m benchmarks.intervals [SEEDS] [CASE...]
"""

import math
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import rescuesim
from benchmarks.common import print_header, print_row
from scenarios.world import build_world
from sim.metrics.estimates import Estimate
from sim.metrics.figures import plan_figures
from sim.metrics.sample import Grouping
from sim.metrics.scores import score
from sim.model import Model
from sim.replicate import replicate

MAIN = ("on_time", "waited", "mean_response_min")
OVERALL = (*MAIN, "median_response_min", "p90_response_min", "utilisation", "worst_zone_on_time")
GROUPINGS: tuple[Grouping, ...] = ("zone", "class")
SCENARIO = """
format = 1
crs = "km"
run = {{ duration = "{days} d", warmup = "2 d", replications = 10 }}
places = {{ sites = "sites.csv", demand = "demand.csv" }}
networks.road = {{ detour = 1 }}
dispatch = {{ policy = "{policy}" }}
vehicles.unit = {{ network = "road", speed = "60 km/h" }}
"""
CLASS = """
[incidents.{name}]
rate = "{rate} /d"
target = "{target} min"
on_scene = {{ dist = "exponential", mean = "{job} min" }}
"""


@dataclass(frozen=True)
class Queue:
    """An M/M/c queue: every call arises at the only site, a fifth of them in a zone of its own.

    A tenth of them form a class of their own, which is served like the rest.
    """

    vehicles: int
    rate: float  # calls a day
    job: float  # minutes
    days: float
    late: float | None = None  # the share that the target is set to make late; else it is 10 min

    def waits(self, vehicles: int) -> tuple[float, float]:
        """Erlang's chance of waiting, and the rate at which a wait ends."""
        load, blocked = self.rate / 1440 * self.job, 1.0
        for count in range(1, vehicles + 1):
            blocked = load * blocked / (count + load * blocked)
        return blocked / (1 - load / vehicles * (1 - blocked)), (vehicles - load) / self.job

    @property
    def target(self) -> float:
        """In minutes."""
        chance, rate = self.waits(self.vehicles)
        return round(math.log(chance / self.late) / rate, 6) if self.late else 10.0

    def truth(self, model: Model, plan: rescuesim.Plan) -> dict[str, float]:
        """The figures in the long run, overall and of the small zone and class."""
        vehicles = plan.fleet().total()
        chance, rate = self.waits(vehicles)
        on_time = 1 - chance * math.exp(-rate * self.target)
        figures = {
            "on_time": on_time,
            "waited": chance,
            "mean_response_min": chance / rate,
            "median_response_min": max(math.log(chance / 0.5) / rate, 0),
            "p90_response_min": max(math.log(chance / 0.1) / rate, 0),
            "utilisation": self.rate / 1440 * self.job / vehicles,
            "worst_zone_on_time": on_time,
        }
        return figures | {f"{by} {key}": figures[key] for by in GROUPINGS for key in MAIN}

    def plans(self) -> dict[str, rescuesim.Plan]:
        """The fleet, and one with a vehicle more."""
        return {str(n): rescuesim.Plan([("A", "unit", self.vehicles + n)]) for n in (0, 1)}

    policy = "nearest"
    sites = "id,x,y\nA,0,0\n"
    demand = "id,x,y,weight\nsmall,0,0,1\nlarge,0,0,4\n"


class Town(Queue):
    """Two sites and five zones, one of them far out. The truth is a run 1,000 times as long."""

    sites = "id,x,y\nA,0,0\nB,12,0\n"
    demand = "id,x,y,weight\nsmall,7,0,20\nwest,1,2,45\neast,13,1,30\nedge,0,9,4\nfar,40,0,1\n"

    def truth(self, model: Model, plan: rescuesim.Plan) -> dict[str, float]:
        longer = model.world.scenario.with_values({"run.duration": f"{1000 * self.days} d"})
        found = _figures(Model(build_world(longer)), {"": plan}, seed=10**6)[""]
        return {key: float(own.mean) for key, own in found.items() if key != "worst_zone_on_time"}

    def plans(self) -> dict[str, rescuesim.Plan]:
        rows = [[("A", "unit", self.vehicles - 2 + n), ("B", "unit", 2)] for n in (0, 1)]
        return {str(n): rescuesim.Plan(own) for n, own in enumerate(rows)}


class Remote(Queue):
    """Vehicles enough that nobody waits. Calls are 5 minutes away, but one in 200 is 60."""

    policy = "from-base"
    demand = "id,x,y,weight,zone\nnear,5,0,99,small\nfar,60,0,1,small\ntown,0,5,100,large\n"

    def truth(self, model: Model, plan: rescuesim.Plan) -> dict[str, float]:
        found = {"waited": 0.0}
        for by, far in (("", 0.005), ("class ", 0.005), ("zone ", 0.01)):
            found |= {f"{by}on_time": 1 - far, f"{by}mean_response_min": 5 + 55 * far}
        return found


CASES = {
    "lifeboat": Queue(1, 0.2, 120, 30),
    "long-jobs": Queue(2, 1, 720, 30),
    "99.5-short": Queue(3, 24, 40, 3, late=0.005),
    "99.5": Queue(3, 24, 40, 30, late=0.005),
    "99.5-large": Queue(12, 240, 45, 3, late=0.005),
    "99.5-remote": Remote(12, 2, 1, 15),
    "plenty": Queue(3, 72, 30, 30),
    "town": Town(4, 24, 30, 2),
}


def _figures(
    model: Model, plans: dict[str, rescuesim.Plan], seed: int
) -> dict[str, dict[str, Estimate]]:
    runs, found = replicate(model, plans, seed, 10, workers=1), {}
    for name, plan in plans.items():
        overall = plan_figures(model, plan, runs[name])
        found[name] = {key: overall[key] for key in OVERALL}
        for by in GROUPINGS:
            groups = score(model, runs[name], by)
            small = list(groups.groups).index("small")
            found[name] |= {f"{by} {key}": groups.figures[key][small] for key in MAIN}
    return found


def _trials(case: Queue, folder: Path, seeds: int) -> Iterator[tuple[str, Estimate, float]]:
    """Each seed's estimates, with their true values."""
    scenario = SCENARIO.format(days=case.days, policy=case.policy) + "".join(
        CLASS.format(name=name, rate=part * case.rate, job=case.job, target=case.target)
        for name, part in (("small", 0.1), ("large", 0.9))
    )
    files = {"sites.csv": case.sites, "demand.csv": case.demand, "s.toml": scenario}
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    model, plans = Model(build_world(rescuesim.load_scenario(folder / "s.toml"))), case.plans()
    before, after = (case.truth(model, plan) for plan in plans.values())
    for seed in range(seeds):
        ours, more = _figures(model, plans, seed).values()
        for key, value in before.items():
            yield key, ours[key], value
            yield f"change in {key}", more[key] - ours[key], after[key] - value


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
                shares = (f"{100 * x:.1f} %" for x in (own.given, own.held, own.student))
                print_row([key, *shares, f"{own.width:.2f}"])


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400, sys.argv[2:])
